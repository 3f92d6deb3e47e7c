"""What a run made of each reading and each event, for the bulletins that report it."""

from typing import Any

import numpy as np
import pandas as pd

from ...catalogue.leaving_out import are_left_out
from ...catalogue.observations import wave_of
from ...catalogue.results import Run
from ...catalogue.statuses import Status
from ...earth.phases import PHASES, S_MINUS_P, UNNAMED, P, S
from ...relocate.origin_times import at_origin_times
from ..files.export_request import ExportRequest

_MEASURES = ["residual_s", "distance_km", "azimuth_deg"]
FIT_COLUMNS = ["fit_phase", "fit_weight", *_MEASURES, "is_differenced"]
SAME_READING = ["event", "station", "phase", "time", "seconds"]
_BY_S_MINUS_P = ("omori", "fitness", "posterior", "swarm")
_PLACE = ["event", "station"]
_HELD_DEPTHS = {Status.DEPTH_AS_ASKED, Status.DEPTH_UNRESOLVED, Status.DEPTH_AT_GROUND, Status.DEPTH_AT_BOTTOM}


def fit_of(request: ExportRequest, run: Run, readings: pd.DataFrame) -> pd.DataFrame:
    """Return `FIT_COLUMNS` for each of the readings, which must be in the order in which they were stored.

    `fit_phase` is the phase as which the run fitted a reading, or else its own. `fit_weight` is 0 for a reading that
    the run rejected or did not use, and at most 1. It is the reading's own weight for `published`, and in an event that
    the run did not locate. `is_differenced` marks the arrivals whose clock the run did not trust.
    """
    if (run.selection.without or run.selection.phases) and (unseen := are_left_out(run.selection, readings)).any():
        fit = fit_of(request, run, readings[~unseen]).reindex(readings.index)
        return fit.assign(
            fit_phase=fit["fit_phase"].fillna(readings["phase"]),
            fit_weight=fit["fit_weight"].fillna(0.0),
            is_differenced=fit["is_differenced"].eq(True),
        )
    own = {"fit_phase": readings["phase"], "fit_weight": readings["weight"], "is_differenced": False}
    fit = pd.DataFrame(own).reindex(columns=FIT_COLUMNS)
    if readings.empty or not ("residuals" in run.tables or run.method in (*_BY_S_MINUS_P, "dd")):
        return fit
    codes = {name: wave_of(name) for name in readings["phase"].unique()}
    waves = readings[[*_PLACE, "time", "weight"]].assign(wave=readings["phase"].map(codes).astype(int))
    waves = waves[(waves["wave"] == S_MINUS_P) | ((waves["wave"] >= 0) & waves["time"].notna())]
    if "stations" in run.tables:
        waves = waves[waves["station"].isin(run.tables["stations"]["station"])]
    if (residuals := run.tables.get("residuals")) is None:
        found = _as_chosen(waves, by_intervals=run.method in _BY_S_MINUS_P)
    elif "reading" in residuals:
        found = _by_identity(readings.assign(reading=_identities(request.readings(run), readings)), waves, residuals)
    else:
        found = _from_residuals(waves, residuals)
    found = found.reindex(index=readings.index, columns=["fit_phase", "weight", *_MEASURES, "is_differenced"])
    weight = (found["weight"] / np.maximum(found["weight"].groupby(readings["event"]).transform("max"), 1)).fillna(0)
    is_located = readings["event"].isin(run.events["event"][run.events["latitude"].notna()])
    is_named = is_located & found["fit_phase"].notna()
    return fit.assign(
        fit_phase=readings["phase"].mask(is_named, found["fit_phase"].astype("str")),
        fit_weight=weight.where(is_located, readings["weight"]),
        is_differenced=is_located & found["is_differenced"].eq(True),
        **found[_MEASURES],
    )


def numbered(readings: pd.DataFrame) -> pd.DataFrame:
    """Give readings the column `nth`, which tells apart those that are the same in all of `SAME_READING`."""
    return readings.assign(nth=readings.groupby(SAME_READING, dropna=False).cumcount())


def _identities(by_id: pd.DataFrame, readings: pd.DataFrame) -> pd.Series:
    """Return the id that each reading had when the run was made, or -1."""
    known = numbered(by_id[SAME_READING].sort_index()).reset_index(names="reading")
    found = numbered(readings[SAME_READING]).merge(known, "left", [*SAME_READING, "nth"])
    return found["reading"].fillna(-1).astype("int64").set_axis(readings.index)


def _by_identity(readings: pd.DataFrame, waves: pd.DataFrame, residuals: pd.DataFrame) -> pd.DataFrame:
    """Pair the readings with the residuals that name them."""
    rows = residuals.drop_duplicates("reading").set_index("reading")
    found = rows.reindex(readings["reading"]).set_axis(readings.index)
    is_made = (found["phase"] == PHASES[S_MINUS_P]) & (readings["phase"] != PHASES[S_MINUS_P])
    is_named = found["residual_s"].notna() & ~is_made & (found["phase"] != PHASES[UNNAMED])
    is_on_own_clock = found["own_clock"].eq(True) if "own_clock" in found else False
    found = found.assign(fit_phase=found["phase"].where(is_named), is_differenced=is_made | is_on_own_clock)
    # On a bad clock, an S gives its row to the S-P. The P shares that weight, and its own time has no residual.
    starts = _first_arrivals(waves[waves["wave"] == P])[_PLACE]
    starts = starts.join(found[is_made].drop_duplicates(_PLACE).set_index(_PLACE)["weight"], _PLACE, "inner")
    found.loc[starts.index, "weight"] = starts["weight"]
    found.loc[starts.index, "residual_s"] = np.nan
    found.loc[starts.index, "is_differenced"] = True
    return found


def _from_residuals(waves: pd.DataFrame, residuals: pd.DataFrame) -> pd.DataFrame:
    """Pair the readings with an older run's residuals, which call each P or S and keep the stored order."""
    key = [*_PLACE, "wave"]
    rows = residuals.assign(wave=pd.Index(PHASES).get_indexer(residuals["phase"]))
    rows = rows.assign(nth=rows.groupby(key).cumcount())
    wanted = waves[key].assign(nth=waves.groupby(key).cumcount())
    found = wanted.merge(rows, "left", [*key, "nth"], indicator=True).set_axis(waves.index)
    # On a bad clock, the run fitted an S-P that nobody read. Its S gets that residual, and both ends its weight.
    made = rows[rows["wave"] == S_MINUS_P].merge(wanted[wanted["wave"] == S_MINUS_P], "left", indicator=True)
    made = made[made["_merge"] == "left_only"].drop_duplicates(_PLACE).set_index(_PLACE)
    if len(made):
        ends = _first_arrivals(waves).drop(columns="weight").join(made[["weight", *_MEASURES]], _PLACE, "inner")
        ends["residual_s"] = ends["residual_s"].where(ends["wave"] == S)
        found.loc[ends.index, ["weight", *_MEASURES]] = ends[["weight", *_MEASURES]]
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


def doubt_about(event: Any) -> list[str]:
    """Return a comment for a location that has failed the gate, which a bulletin has no field for; or else none."""
    is_doubted = pd.notna(event.latitude) and not getattr(event, "trusted", True)
    return [f"Not trusted: {event.status}"] if is_doubted else []


def has_held_depth(status: str) -> bool:
    """Tell whether an event's status says that the run held its depth, and did not solve for it."""
    return not _HELD_DEPTHS.isdisjoint(status.split("; "))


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
