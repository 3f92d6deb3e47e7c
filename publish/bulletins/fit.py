"""What a run made of each reading and each event, for the bulletins that report it."""

import numpy as np
import pandas as pd

from ...catalogue.observations import wave_of
from ...catalogue.results import Run
from ...earth.phases import PHASES, S_MINUS_P, P, S
from ...relocate.origin_times import at_origin_times
from ..files.export_request import ExportRequest

FIT_COLUMNS = ["fit_phase", "fit_weight", "residual_s", "distance_km", "azimuth_deg"]
_BY_S_MINUS_P = ("omori", "fitness", "posterior", "swarm")
_PLACE = ["event", "station"]


def fit_of(request: ExportRequest, run: Run, readings: pd.DataFrame) -> pd.DataFrame:
    """Return `FIT_COLUMNS` for each of the readings, which must be in the order in which they were stored.

    `fit_weight` is 0 for a reading that the run rejected or did not use, and at most 1. It is the reading's own weight
    for `published`, and in an event that the run did not locate.
    """
    fit = pd.DataFrame({"fit_phase": readings["phase"], "fit_weight": readings["weight"]}).reindex(columns=FIT_COLUMNS)
    if readings.empty or not ("residuals" in run.tables or run.method in (*_BY_S_MINUS_P, "dd")):
        return fit
    codes = {name: wave_of(name) for name in readings["phase"].unique()}
    waves = readings[[*_PLACE, "time", "weight"]].assign(wave=readings["phase"].map(codes).astype(int))
    waves = waves[(waves["wave"] == S_MINUS_P) | ((waves["wave"] >= 0) & waves["time"].notna())]
    if "stations" in run.tables:
        waves = waves[waves["station"].isin(run.tables["stations"]["station"])]
    if "residuals" in run.tables:
        found = _from_residuals(waves, run.tables["residuals"])
    else:
        found = _as_chosen(waves, by_intervals=run.method in _BY_S_MINUS_P)
    found = found.reindex(index=readings.index, columns=["weight", *FIT_COLUMNS[2:]])
    weight = (found["weight"] / np.maximum(found["weight"].groupby(readings["event"]).transform("max"), 1)).fillna(0)
    is_located = readings["event"].isin(run.events["event"][run.events["latitude"].notna()])
    return fit.assign(fit_weight=weight.where(is_located, readings["weight"]), **found[FIT_COLUMNS[2:]])


def _from_residuals(waves: pd.DataFrame, residuals: pd.DataFrame) -> pd.DataFrame:
    """Pair the readings with the run's residuals, which call every first arrival P or S and keep the stored order."""
    key = [*_PLACE, "wave"]
    rows = residuals.assign(wave=pd.Index(PHASES).get_indexer(residuals["phase"]))
    rows = rows.assign(nth=rows.groupby(key).cumcount())
    wanted = waves[key].assign(nth=waves.groupby(key).cumcount())
    found = wanted.merge(rows, "left", [*key, "nth"], indicator=True).set_axis(waves.index)
    # On a bad clock, the run fitted an S-P that nobody read. Its S gets that residual, and both ends its weight.
    made = rows[rows["wave"] == S_MINUS_P].merge(wanted[wanted["wave"] == S_MINUS_P], "left", indicator=True)
    made = made[made["_merge"] == "left_only"].drop_duplicates(_PLACE).set_index(_PLACE)
    if len(made):
        ends = _first_arrivals(waves).drop(columns="weight").join(made[["weight", *FIT_COLUMNS[2:]]], _PLACE, "inner")
        ends["residual_s"] = ends["residual_s"].where(ends["wave"] == S)
        found.loc[ends.index, ["weight", *FIT_COLUMNS[2:]]] = ends[["weight", *FIT_COLUMNS[2:]]]
    return found


def _first_arrivals(waves: pd.DataFrame) -> pd.DataFrame:
    """Keep for each station and wave the reading that methods take: the earliest of those that have weight."""
    used = waves[waves["weight"] > 0].sort_values(["time", "weight"], ascending=[True, False], kind="stable")
    return used.drop_duplicates([*_PLACE, "wave"])


def _as_chosen(waves: pd.DataFrame, *, by_intervals: bool) -> pd.DataFrame:
    """Return the readings that a method with no residuals took. One that fits S-P takes arrivals only in pairs."""
    taken = _first_arrivals(waves)
    has_p, has_s, has_interval = (
        (taken["wave"] == wave).groupby([taken[name] for name in _PLACE]).transform("any") for wave in (P, S, S_MINUS_P)
    )
    is_interval = taken["wave"] == S_MINUS_P
    return taken[is_interval | (has_p & has_s & ~has_interval) if by_intervals else ~(is_interval & has_p & has_s)]


def origin_times(request: ExportRequest, run: Run, events: pd.DataFrame) -> pd.DataFrame:
    """Return a run's events at their origin times, with `time_is_held` where the run could only keep the catalogue's.

    Such a time may be a logbook's minute, or the first arrival.
    """
    is_held: pd.Series | bool = False
    if run.method in _BY_S_MINUS_P:
        is_held = events["origin_time"].isna() if "origin_time" in events else True
    elif (residuals := run.tables.get("residuals")) is not None:
        is_held = ~events["event"].isin(residuals["event"][(residuals["phase"] != "S-P") & (residuals["weight"] > 0)])
    elif run.method in ("hypo", "bayes", "jhd", "dd"):
        stated = request.records("events", run).set_index("event")["time"]
        is_held = events["time"] == stated.reindex(events["event"]).set_axis(events.index)
    return at_origin_times(events).assign(time_is_held=is_held & events["latitude"].notna())
