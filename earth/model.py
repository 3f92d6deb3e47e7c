"""Flat-layered velocity models."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ..errors import BadOption
from . import traveltime
from .arrays import Floats


@dataclass(frozen=True, eq=False)
class LayeredModel:
    """Constant layers. The first reaches up to any station and the last down without end."""

    top_km: Floats
    vp_km_s: Floats
    vs_km_s: Floats
    name: str = "model"

    def __post_init__(self) -> None:
        for field in ("top_km", "vp_km_s", "vs_km_s"):
            object.__setattr__(self, field, np.array(getattr(self, field), dtype=float, ndmin=1))
        if not 0 < len(self.top_km) == len(self.vp_km_s) == len(self.vs_km_s):
            raise BadOption(f"Model {self.name} needs a top, a Vp and a Vs for each of one or more layers.")
        if not np.all(np.diff(self.top_km) > 0):
            raise BadOption(f"The layer tops of model {self.name} must increase, but are {self.top_km}.")
        if not np.all((self.vs_km_s > 0) & (self.vs_km_s < self.vp_km_s)):
            raise BadOption(f"Every layer of model {self.name} needs 0 < Vs < Vp.")

    @cached_property
    def medium(self) -> traveltime.Medium:
        """The model as the kernels take it."""
        return traveltime.prepare(self.top_km, np.stack([self.vp_km_s, self.vs_km_s]))

    @property
    def layers(self) -> pd.DataFrame:
        """As the plain table."""
        return pd.DataFrame({"top_km": self.top_km, "vp_km_s": self.vp_km_s, "vs_km_s": self.vs_km_s})

    def travel_time_s(
        self, phase: str, distance_km: ArrayLike, source_depth_km: ArrayLike, station_depth_km: ArrayLike = 0.0
    ) -> Floats:
        """First-arrival time of `P`, `S` or `S-P`. The arguments broadcast; a station on a hill has depth < 0."""
        if phase not in traveltime.PHASES:
            raise BadOption(f"The phase must be P, S or S-P, not {phase!r}.")
        arrays = np.broadcast_arrays(distance_km, source_depth_km, station_depth_km)
        flat = [np.array(array, dtype=float).ravel() for array in arrays]
        return traveltime.times_s(self.medium, traveltime.PHASES.index(phase), *flat).reshape(arrays[0].shape)
