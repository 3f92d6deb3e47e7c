"""Velocity models: the one interface through which methods get travel times, and the model of flat layers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import BadOption
from ..messages import Message
from . import branches, rays, tracing, traveltime
from .arrays import Flags, Floats, Ints
from .crust import Crust, crust_of
from .flat import FlatMedium
from .fluids import Fluids, searchable_vs_km_s
from .geodesy import moved, offset_km
from .phases import PHASES, S_MINUS_P, WAVES, P

Positions = tuple[ArrayLike, ArrayLike, ArrayLike]
"""Latitude and longitude in degrees, and depth in km below sea level. The three broadcast together."""

_AZIMUTHS = np.radians(np.arange(0, 360, 45))


class Arrivals(NamedTuple):
    """Travel times, and their derivatives by a move of the source."""

    time_s: Floats
    by_east_s_km: Floats
    by_north_s_km: Floats
    by_depth_s_km: Floats


class VelocityModel(ABC):
    """What a method may ask of a model. A new kind of model needs only a `name` and `make_medium`."""

    name: str
    reach_km: ClassVar[float] = np.inf
    """A solution that is farther than this from all its stations has left the model."""

    suits_km: ClassVar[float] = np.inf
    """Readings from farther than this are left out, since the model's geometry is no longer the Earth's there."""
    is_spherical: ClassVar[bool] = False
    """Whether it is a model of the whole Earth, in which an event may be anywhere."""

    @property
    def phases(self) -> tuple[str, ...]:
        """Those of `PHASES` that the model has times for. With `?`, its locator names the onsets that have no name."""
        return ("P", "S", "S-P")

    @abstractmethod
    def make_medium(self, latitude: Floats, longitude: Floats, depth_km: Floats) -> tracing.Medium:
        """Return the model as kernels take it, for rays that end at these sensors. Angles are in degrees.

        A `Path` numbers its sensor in this order, so a model may tabulate times for each. A run calls this many times
        with the same sensors, so such tables should be cached.
        """

    def for_kernels(self, phases: Iterable[int], sensors: Positions) -> tuple[tracing.Medium, Floats]:
        """Return the medium and the table of sensors for a kernel that will ask for the phases with these codes."""
        for code in phases:
            self._code_of(PHASES[code])
        columns = [np.array(column, float).ravel() for column in np.broadcast_arrays(*sensors)]
        return self.make_medium(*columns), tracing.sensor_table(*columns)

    def arrivals(self, phase: str, source: Positions, sensor: Positions) -> Arrivals:
        """Compute a phase's travel times and their gradients.

        Parameters
        ----------
        phase
            One of the model's `phases`, such as `P`, `S` or `S-P`.
        source, sensor
            Latitude and longitude in degrees, and depth in km below sea level: a sensor on a hill has depth < 0.
            All six broadcast together, and the results have their shape. A NaN in any of them gives NaN,
            and so does an S or S-P that would have to pass through one of the model's `fluids`,
            and a named branch where it does not exist.

        Examples
        --------
        >>> model = LayeredModel([0], [5.0], [2.9])
        >>> found = model.arrivals("P", source=(35.0, 139.0, [4.0, 9.0]), sensor=(35.0, 139.0, -1.0))
        >>> found.time_s, found.by_depth_s_km
        (array([1., 2.]), array([0.2, 0.2]))
        """
        code, given = self._code_of(phase), np.broadcast_arrays(*source, *sensor)
        ends = np.column_stack([np.asarray(column, float).ravel() for column in given])
        found, known = np.full((4, len(ends)), np.nan), np.isfinite(ends).all(axis=1)
        if self.fluids and WAVES[code] != P:
            known &= ~self.fluids.part(ends[:, 2], ends[:, 5])
        if known.any():
            found[:, known] = self._trace(code, ends[known, :3], ends[known, 3:]).T
        return Arrivals(*found.reshape(4, *given[0].shape))

    def times_by_azimuth_s(
        self, phase: str, sensor: tuple[float, float, float], distance_km: ArrayLike, source_depth_km: ArrayLike
    ) -> Floats:
        """Compute times from sources all round one sensor, to size a search or to find a typical speed.

        The distances and depths broadcast. The result has one more axis in front, for as many azimuths as differ.
        """
        distance_km, depth_km = np.broadcast_arrays(distance_km, source_depth_km)
        east_km, north_km = (np.multiply.outer(part(_AZIMUTHS), distance_km) for part in (np.sin, np.cos))
        return self.arrivals(phase, (*moved(*sensor[:2], east_km, north_km), depth_km), sensor).time_s

    @property
    def search_depths_km(self) -> Floats:
        """The depths to try in a search for the source whose waves come soonest."""
        return np.geomspace(0.5, 700, 24)

    @property
    def fluids(self) -> Fluids:
        """The depths at which the model carries no S."""
        return Fluids()

    @property
    def has_layers(self) -> bool:
        """Whether the model is one of flat layers, so that `as_layers` will answer."""
        return isinstance(self, LayeredModel)

    def as_layers(self) -> "LayeredModel":
        """Return the model for work that only flat layers allow, such as solving for their speeds, or else refuse."""
        if not isinstance(self, LayeredModel):
            template = "This needs a model of flat layers, and {model} is not one."
            raise BadOption(Message("model-not-layered", template, model=self.name))
        return self

    def travel_time_s(
        self, phase: str, distance_km: ArrayLike, source_depth_km: ArrayLike, station_depth_km: ArrayLike = 0.0
    ) -> Floats:
        """Compute travel times from distances and depths alone, which only flat layers allow.

        The arguments broadcast, and a station on a hill has depth < 0. `arrivals` serves every kind of model.
        An S or S-P that would have to pass through one of the model's `fluids` is NaN.
        So is a named branch where it does not exist, such as Pn inside its critical distance.

        >>> LayeredModel([0], [5.0], [2.5]).travel_time_s("S-P", distance_km=[0, 3], source_depth_km=4)
        array([0.8, 1. ])
        """
        time_s, exists = self._flat_times_s(phase, distance_km, source_depth_km, station_depth_km)
        if self.fluids and WAVES[self._code_of(phase)] != P:
            exists &= ~self.fluids.part(source_depth_km, station_depth_km)
        return np.where(exists, time_s, np.nan)

    def _flat_times_s(
        self, phase: str, distance_km: ArrayLike, source_depth_km: ArrayLike, station_depth_km: ArrayLike
    ) -> tuple[Floats, Flags]:
        """Compute the times that kernels find in flat layers, which are finite for every path, and which are real."""
        medium, code = self.as_layers().flat_medium, self._code_of(phase)
        arrays = np.broadcast_arrays(distance_km, source_depth_km, station_depth_km)
        flat = [np.array(array, dtype=float).ravel() for array in arrays]
        if code > S_MINUS_P:
            time_s, exists = branches.times_s(*medium, code, *flat)
        else:
            time_s, exists = traveltime.times_s(medium.layers, code, *flat), np.ones(len(flat[0]), bool)
        return time_s.reshape(arrays[0].shape), exists.reshape(arrays[0].shape)

    def _code_of(self, phase: str) -> int:
        if phase not in self.phases:
            template = "The model {model} has no phase {phase!r}. It has {phases:all}."
            raise BadOption(Message("model-lacks-phase", template, model=self.name, phase=phase, phases=self.phases))
        return PHASES.index(phase)

    def _trace(self, phase: int, sources: Floats, sensors: Floats) -> Floats:
        """Return an `Arrival` for each row of sources and sensors, with the distance along the geodesic."""
        number = pd.DataFrame(sensors).groupby([0, 1, 2], sort=False).ngroup().to_numpy()
        medium, distinct = self.for_kernels([phase], tuple(sensors[np.unique(number, return_index=True)[1]].T))
        table = np.zeros((len(sources), tracing.RAY_COLUMNS))
        table[:, : tracing.SENSOR_COLUMNS] = distinct[number]
        table[:, tracing.SENSOR_NUMBER], table[:, tracing.PHASE] = number, phase
        east_km, north_km = offset_km(*sources[:, :2].T, *sensors[:, :2].T)
        table[:, tracing.DISTANCE] = distance_km = np.hypot(east_km, north_km)
        for column, part_km in ((tracing.SINE, east_km), (tracing.COSINE, north_km)):
            np.divide(part_km, distance_km, out=table[:, column], where=distance_km > 0)
        tracing.trace_rays(medium, np.column_stack([np.radians(sources[:, :2]), sources[:, 2]]).copy("C"), table)
        return table[:, tracing.TIME :]


@dataclass(frozen=True, eq=False)
class LayeredModel(VelocityModel):
    """Flat layers of constant speed. The first reaches up to any station, and the last down without end.

    A layer with Vs 0 is a fluid, which carries P alone.
    """

    top_km: Floats
    vp_km_s: Floats
    vs_km_s: Floats
    name: str = "model"
    boundaries: Crust | None = field(default=None, kw_only=True)
    """The Conrad and the Moho, if they are not to be found from the speeds. An inversion holds them with this."""

    reach_km: ClassVar[float] = 3000.0  # Flat layers have long stopped being the Earth by then.
    suits_km: ClassVar[float] = 600.0  # A flat Pn is about 0.4 s late there.

    def __post_init__(self) -> None:
        for column in ("top_km", "vp_km_s", "vs_km_s"):
            object.__setattr__(self, column, np.array(getattr(self, column), dtype=float, ndmin=1))
        if not 0 < len(self.top_km) == len(self.vp_km_s) == len(self.vs_km_s):
            template = "Model {model} needs a top, a Vp and a Vs for each of one or more layers."
            raise BadOption(Message("layers-incomplete", template, model=self.name))
        if not np.all(np.diff(self.top_km) > 0):
            template = "The layer tops of model {model} must increase, but are {tops_km:all}."
            raise BadOption(Message("layer-tops-unordered", template, model=self.name, tops_km=self.top_km.tolist()))
        if not np.all((self.vs_km_s >= 0) & (self.vs_km_s < self.vp_km_s)):
            template = "Every layer of model {model} needs a Vs that is less than its Vp, and not negative."
            raise BadOption(Message("layer-speeds-impossible", template, model=self.name))

    @cached_property
    def medium(self) -> traveltime.Medium:
        """The layers as the flat-layer kernels take them."""
        return traveltime.prepare(self.top_km, np.stack([self.vp_km_s, searchable_vs_km_s(self.vs_km_s)]))

    @cached_property
    def crust(self) -> Crust:
        """The depths of the Conrad and the Moho, which part the named branches."""
        return self.boundaries or crust_of(self.top_km, self.vp_km_s, self.vs_km_s)

    @cached_property
    def flat_medium(self) -> FlatMedium:
        """The layers and their boundaries, behind the interface for kernels."""
        conrad, moho = np.searchsorted(self.top_km, self.crust).tolist()
        return FlatMedium(self.medium, min(conrad, moho), moho)

    @cached_property
    def phases(self) -> tuple[str, ...]:
        """The first arrivals, and the named branches of those parts of the crust and mantle that the model has."""
        (_, conrad, moho), ground = self.flat_medium, int(np.argmax(self.vs_km_s > 0))
        zones = {"g": (ground, conrad), "b": (conrad, moho), "n": (moho, len(self.top_km))}
        roofs = {letter: roof for letter, (roof, floor) in zones.items() if roof < floor and moho > ground}
        solid = [letter for letter, roof in roofs.items() if self.vs_km_s[ground : roof + 1].all()]
        return ("P", "S", "S-P", *(f"P{letter}" for letter in roofs), *(f"S{letter}" for letter in solid))

    @cached_property
    def fluids(self) -> Fluids:
        """The depths of the layers that have Vs 0."""
        return Fluids.of_layers(self.top_km, self.vs_km_s)

    @property
    def layers(self) -> pd.DataFrame:
        """The layers as a plain table."""
        return pd.DataFrame({"top_km": self.top_km, "vp_km_s": self.vp_km_s, "vs_km_s": self.vs_km_s})

    def make_medium(self, latitude: Floats, longitude: Floats, depth_km: Floats) -> FlatMedium:
        """Return the layers behind the interface for kernels. They are the same for all sensors."""
        return self.flat_medium

    def times_by_azimuth_s(
        self, phase: str, sensor: tuple[float, float, float], distance_km: ArrayLike, source_depth_km: ArrayLike
    ) -> Floats:
        """Compute the times for one azimuth, which stands for all. They size a search, so they are finite in water."""
        return self._flat_times_s(phase, distance_km, source_depth_km, sensor[2])[0][None]

    @property
    def search_depths_km(self) -> Floats:
        """The layers' tops, since a head wave comes soonest from a source on its refractor."""
        return self.top_km

    def layer_times_s(self, phase: Ints, distance_km: Floats, source_km: Floats, sensor_km: Floats) -> Floats:
        """Compute the time that rays spend in each layer, by ray, wave and layer. That of P is negative in an S-P."""
        spent_s = rays.layer_times_s(self.medium, phase, distance_km, source_km, sensor_km)
        if (named := phase > S_MINUS_P).any():
            ends = distance_km[named], source_km[named], sensor_km[named]
            spent_s[named] = branches.layer_times_s(*self.flat_medium, phase[named], *ends)
        return spent_s

    def _trace(self, phase: int, sources: Floats, sensors: Floats) -> Floats:
        found = super()._trace(phase, sources, sensors)
        if phase > S_MINUS_P:
            distance_km = np.hypot(*offset_km(*sources[:, :2].T, *sensors[:, :2].T))
            found[~self._flat_times_s(PHASES[phase], distance_km, sources[:, 2], sensors[:, 2])[1]] = np.nan
        return found
