"""Origin times for the methods that locate by S-P alone, and so leave an event's `time` as the catalogue has it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..catalogue.observations import Observations, arrivals, wave_of
from ..catalogue.results import Result
from ..catalogue.view import Catalogue
from ..earth.phases import P, S

_USUAL_VP_VS = 1.73


def with_origin_times(catalogue: Catalogue, result: Result) -> Result:
    """Add the column `origin_time`, if any reading is an arrival. It is the median of P less its travel time."""
    if not (catalogue.readings["time"].notna() & (catalogue.readings["phase"] != "S-P")).any():
        return result
    events, seen = result.tables["events"], arrivals(_p_alone(catalogue) if catalogue.selection.model else catalogue)
    used = seen.rows.assign(seconds=seen.corrected_s)[seen.rows["weight"] > 0]
    first = used[used["phase"] == P]
    travel_s = _modelled_s(catalogue, seen, events, first) if catalogue.selection.model else _by_wadati_s(used, first)
    origin_s = (first["seconds"] - travel_s).groupby(first["event"]).median().reindex(range(len(events)))
    later = pd.to_timedelta((origin_s * 1e3).round(), "ms").astype("timedelta64[us]").array
    found = events.assign(origin_time=(events["time"] + later).where(events["latitude"].notna()))
    return replace(result, tables=result.tables | {"events": found})


def _p_alone(catalogue: Catalogue) -> Catalogue:
    """Leave out the other readings, if there are any P. A model needs no others, and placing them takes time."""
    phases = catalogue.readings["phase"]
    is_p = phases.isin([name for name in phases.unique() if wave_of(name) == P])
    return replace(catalogue, readings=catalogue.readings[is_p].reset_index(drop=True)) if is_p.any() else catalogue


def _modelled_s(catalogue: Catalogue, seen: Observations, events: pd.DataFrame, first: pd.DataFrame) -> np.ndarray:
    sensor = seen.sites[["latitude", "longitude", "sensor_depth_km"]].to_numpy(float)[first["site"]].T
    source = events[["latitude", "longitude", "depth_km"]].to_numpy(float)[first["event"]].T
    return catalogue.model.arrivals("P", (source[0], source[1], source[2]), (sensor[0], sensor[1], sensor[2])).time_s


def _by_wadati_s(used: pd.DataFrame, first: pd.DataFrame) -> np.ndarray:
    """Return each P's travel time from its station's S-P, for want of a model."""
    later = first[["event", "site"]].merge(used[used["phase"] == S].drop_duplicates(["event", "site"]), "left")
    return (later["seconds"].to_numpy() - first["seconds"].to_numpy()) / (_USUAL_VP_VS - 1)


def at_origin_times(events: pd.DataFrame) -> pd.DataFrame:
    """Return a run's events with the best origin time that it has as their `time`."""
    return events.assign(time=events["origin_time"].fillna(events["time"])) if "origin_time" in events else events
