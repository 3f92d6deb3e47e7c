"""From amplitudes to stations' and events' magnitudes, at the locations of some runs."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...catalogue.sensors import epoch_of
from ...catalogue.times import microseconds
from ...catalogue.view import Catalogue
from ...earth.geodesy import offset_km
from ..statuses import AmplitudeStatus, MagnitudeStatus, first_that_holds
from .amplitudes import Wave, measurements
from .formulas import with_magnitudes
from .options import MD, MJ, ML, MS, ScaleOptions

_EVENT = ["origin", "magnitude_type"]
_STATION = [*_EVENT, "station"]
_WIDEST_DEVIATION = 1.0
"""Stations' magnitudes scatter by 0.2 to 0.4. A factor of ten in amplitude means a wrong unit or another event."""
_AMPLITUDE_COLUMNS = [
    *("run", "event", "station", "phase", "channel", "wave", "ground_um", "trace_mm", "velocity_um_s", "period_s"),
    *("duration_s", "distance_km", "magnitude_type", "magnitude", "status"),
]


@dataclass(frozen=True, eq=False)
class Magnitudes:
    events: pd.DataFrame
    """A row for each run, event and type."""
    stations: pd.DataFrame
    """A row for each run, event, type and station."""
    amplitudes: pd.DataFrame
    """A row for each run and each amplitude or duration, with its magnitude or the reason why it gives none."""


def magnitudes_at(catalogue: Catalogue, origins: pd.DataFrame, options: ScaleOptions) -> Magnitudes:
    """Compute the magnitudes of the catalogue's events at these origins, each of which names its `run`."""
    origins = origins.reset_index(drop=True)
    rays = with_magnitudes(_rays(catalogue, origins, options), options)
    stations = _by_station(rays[rays["status"] == AmplitudeStatus.USED], options)
    events = _by_event(stations, origins)
    stations = stations.merge(events[[*_EVENT, "magnitude", "status"]], on=_EVENT, suffixes=("", "_event"))
    stations["residual"] = stations["magnitude"] - stations["magnitude_event"]

    def named(table: pd.DataFrame, *columns: str) -> pd.DataFrame:
        return table.join(origins[["run", "event"]], "origin")[["run", "event", "magnitude_type", *columns]]

    return Magnitudes(
        named(events, "magnitude", "deviation", "stations", "status"),
        named(stations, "station", "distance_km", "magnitude", "residual", "correction", "status"),
        rays[_AMPLITUDE_COLUMNS].astype({"status": "str"}),
    )


def _rays(catalogue: Catalogue, origins: pd.DataFrame, options: ScaleOptions) -> pd.DataFrame:
    """Pair each origin with its event's measurements."""
    rows = measurements(catalogue, options.maximum_phases)
    rows["time"] = _own_times(rows, catalogue.readings)
    event_times = catalogue.events.set_index("event")["time"].reindex(rows["event"])
    site = epoch_of(catalogue.stations, rows["station"], microseconds(event_times))
    places = catalogue.stations[["latitude", "longitude"]].reset_index(drop=True).reindex(site).set_axis(rows.index)
    sources = origins[["run", "event", "time", "latitude", "longitude", "depth_km"]].reset_index(names="origin")
    rays = sources.merge(rows.join(places), on="event", suffixes=("", "_station"))
    ends = (rays[name] for name in ("latitude", "longitude", "latitude_station", "longitude_station"))
    return rays.assign(
        distance_km=np.hypot(*offset_km(*ends)),
        travel_s=(rays["time_station"] - rays["time"]).dt.total_seconds(),
        is_located=rays["latitude"].notna(),
    )


def _own_times(rows: pd.DataFrame, readings: pd.DataFrame) -> pd.Series:
    """Return the times of unnamed amplitudes, except where a bulletin only repeats that of a named onset."""
    key, unnamed = ["event", "station", "time"], rows[rows["wave"] == Wave.UNNAMED]
    if unnamed.empty:
        return rows["time"]
    onsets = readings[~readings["phase"].isin(unnamed["phase"].unique())]
    is_lent = pd.MultiIndex.from_frame(unnamed[key]).isin(pd.MultiIndex.from_frame(onsets[key]))
    return rows["time"].mask(rows.index.isin(unnamed.index[is_lent]))


def _by_station(used: pd.DataFrame, options: ScaleOptions) -> pd.DataFrame:
    """Take each component's largest magnitude, and average over the components. MJ takes the largest of all.

    Ms joins the two horizontals as a vector, and takes a lone one for both. An unknown component counts as vertical.
    """
    kind = used["magnitude_type"]
    component = used["component"].mask(kind == MJ, "").mask((kind == MS) & (used["component"] == ""), "Z")
    component = component.mask(kind.isin([ML, MD]), used["channel"].fillna("") + component)
    largest = used.assign(component=component).groupby([*_STATION, "component"], as_index=False)
    parts = largest[["magnitude", "distance_km"]].max()
    is_half = (parts["magnitude_type"] == MS) & parts["component"].isin(["N", "E"])
    if is_half.any():
        halves = parts[is_half].assign(power=100 ** parts["magnitude"][is_half]).groupby(_STATION, as_index=False)
        whole = halves[["power", "distance_km"]].mean()
        whole = whole.assign(component="H", magnitude=np.log10(2 * whole.pop("power")) / 2)
        parts = pd.concat([parts[~is_half], whole]).groupby([*_STATION, "component"], as_index=False).max()
    stations = parts.groupby(_STATION, as_index=False).agg({"magnitude": "mean", "distance_km": "max"})
    correction = np.zeros(len(stations))
    for (name, code), term in options.corrections().items():
        correction[(stations["magnitude_type"] == name) & (stations["station"] == code)] = term
    return stations.assign(magnitude=stations["magnitude"] + correction, correction=correction)


def _by_event(stations: pd.DataFrame, origins: pd.DataFrame) -> pd.DataFrame:
    """Take the stations' median, which one wrong gain cannot move. MJ is their mean, as JMA defines it."""
    groups = stations.groupby(_EVENT, as_index=False)["magnitude"]
    events = groups.agg(magnitude="median", mean="mean", deviation="std", stations="count")
    events["magnitude"] = events["magnitude"].mask(events["magnitude_type"] == MJ, events.pop("mean"))
    own = origins.reindex(columns=["latitude", "depth_km", "trusted"]).iloc[events["origin"]].set_axis(events.index)
    is_located = own["latitude"].notna()
    conditions = {
        MagnitudeStatus.UNTRUSTED: is_located & own["trusted"].astype("boolean").eq(False).fillna(False).astype(bool),
        MagnitudeStatus.SCATTERED: events["deviation"] > _WIDEST_DEVIATION,
        MagnitudeStatus.NO_DEPTH: is_located & own["depth_km"].isna(),
    }
    return events.assign(status=pd.Series(first_that_holds(conditions, MagnitudeStatus.OK), events.index, "str"))


def are_sound(magnitudes: pd.DataFrame) -> pd.Series:
    """Tell which of the events' magnitudes may be used further."""
    return magnitudes["status"].isin([MagnitudeStatus.OK, MagnitudeStatus.NO_DEPTH])
