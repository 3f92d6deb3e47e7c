"""Old against new: how far the events of one run lie from those of another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..catalogue.results import Run
from ..catalogue.statuses import ShiftVerdict
from ..catalogue.view import SAME_EVENT
from ..earth.geodesy import LocalMap, offset_km
from ..errors import BadOption
from ..messages import Message
from .nearby import nearest_pairs

CLUSTER_KM = 2.0
BY_NAME, BY_TIME_AND_PLACE = "name", "time and place"
_ORIGIN_TIME_SLACK = pd.Timedelta(minutes=2)  # A run's origin time is not quite the catalogue's.


@dataclass(frozen=True, eq=False)
class Comparison:
    runs: list[Run]
    """The compared runs. The others' shifts are measured from the first."""
    stations: pd.DataFrame
    centre: LocalMap
    """The network's centre."""
    cluster_km: float
    summary: pd.DataFrame
    """One row for each run. Its `common` events are either `paired_by_name` or `paired_by_time_and_place`."""
    shifts: pd.DataFrame
    """One row for each event that both the first run and a later one have located."""
    swarms: pd.DataFrame
    """For each later run, one row a swarm and one for all events, with a verdict on their mean shift."""


def compare(runs: Sequence[Run], cluster_km: float = CLUSTER_KM, swarms: pd.DataFrame | None = None) -> Comparison:
    """Measure how far the events of each later run lie from those of the first.

    `swarms` has the name of each `swarm`, with its `start` and `end`. The summary counts the events that are within
    `cluster_km` of the network's centre.
    """
    for run in (run for run in runs if not run.locates):
        template = "{run} is a run of {method}, which locates no events."
        raise BadOption(Message("run-locates-nothing", template, run=run.name, method=run.method))
    if not runs or len({run.name for run in runs}) < len(runs):
        raise BadOption(Message("compare-needs-runs", "Name one or more runs, each of them once."))
    if not cluster_km > 0:
        raise BadOption(Message("compare-bad-cluster-radius", "{@cluster_km} must be above 0."))
    stations = pd.concat([run.table("stations") for run in runs]).query("readings > 0")
    stations = stations.drop_duplicates(["station", "latitude", "longitude"], ignore_index=True)
    places = stations if len(stations) else pd.concat([run.events for run in runs]).dropna(subset="latitude")
    centre = LocalMap.around(places["latitude"], places["longitude"]) if len(places) else LocalMap(0, 0)
    moves = [shifts(runs[0], run) for run in runs]
    rows = [
        _description(run, centre, cluster_km) | _movement(moved.iloc[:0] if run is runs[0] else moved)
        for run, moved in zip(runs, moves, strict=True)
    ]
    every = pd.concat([moves[0].iloc[:0], *moves[1:]], ignore_index=True)
    every.insert(1, "swarm", _swarm_of(every["time"], swarms))
    return Comparison(list(runs), stations, centre, cluster_km, pd.DataFrame(rows), every, _by_swarm(every))


def shifts(old: Run, new: Run) -> pd.DataFrame:
    """Return each event's shift, and whether it is more than the two runs' errors would give one time in ten.

    Events pair by name, unless their times are far apart, and those that are left by time and place. `paired_by` says
    which, and `from_event` is the name in the old run. A run with no errors counts as exact; if neither has any, there
    is no verdict.
    """
    columns = ["event", "latitude", "longitude", "depth_km", "radius90_km", "depth_error_km", "time"]
    pairs = _pairs(*(run.events.reindex(columns=columns).reset_index(drop=True) for run in (old, new)))
    east_km, north_km = offset_km(
        pairs["from_latitude"], pairs["from_longitude"], pairs["latitude"], pairs["longitude"]
    )
    error_km, depth_error_km = (
        np.sqrt((pairs[[f"from_{name}", name]] ** 2).sum(axis=1, min_count=1)) for name in columns[4:6]
    )
    shift_km = np.hypot(east_km, north_km)
    return pd.DataFrame(
        {
            "event": pairs["event"],
            "time": pairs["time"].fillna(pairs["from_time"]),
            "from_run": old.name,
            "run": new.name,
            "shift_km": shift_km,
            "azimuth_deg": np.degrees(np.arctan2(east_km, north_km)) % 360,
            "east_km": east_km,
            "north_km": north_km,
            "down_km": pairs["depth_km"] - pairs["from_depth_km"],
            "error90_km": error_km,
            "beyond_errors": (shift_km > error_km).astype("boolean").where(error_km.notna()),
            "depth_error90_km": 1.645 * depth_error_km,
            **pairs[[prefix + name for prefix in ("from_", "") for name in columns[1:4]]],
            **pairs[["from_event", "paired_by"]],
        }
    )


def _pairs(before: pd.DataFrame, after: pd.DataFrame) -> pd.DataFrame:
    """Put side by side the events that both runs have located.

    An event whose namesake in the other run has no position is not paired with any other.
    """
    named = before[["event", "time"]].reset_index().merge(after[["event", "time"]].reset_index(), on="event")
    named = named[~((named["time_y"] - named["time_x"]).abs() > SAME_EVENT)]
    near = nearest_pairs(before.drop(named["index_x"]), after.drop(named["index_y"]))
    old, new = (np.concatenate([named[name], more]) for name, more in zip(("index_x", "index_y"), near, strict=True))
    sides = [before.iloc[old].add_prefix("from_"), after.iloc[new]]
    pairs = pd.concat([side.reset_index(drop=True) for side in sides], axis=1)
    pairs["paired_by"] = pd.Series(np.where(pairs.index < len(named), BY_NAME, BY_TIME_AND_PLACE), dtype="str")
    return pairs.dropna(subset=["from_latitude", "latitude"], ignore_index=True)


def _swarm_of(times: pd.Series, swarms: pd.DataFrame | None) -> pd.Series:
    names = pd.Series(None, times.index, "str")
    for swarm in () if swarms is None else swarms.itertuples():
        names[times.between(swarm.start - _ORIGIN_TIME_SLACK, swarm.end + _ORIGIN_TIME_SLACK)] = swarm.swarm
    return names


def _by_swarm(moves: pd.DataFrame) -> pd.DataFrame:
    rows = []
    for run, own in moves.groupby("run", sort=False):
        groups = [*own.sort_values("time").groupby("swarm", sort=False), ("all events", own)]
        rows += [{"run": run, "swarm": name, **_verdict(group)} for name, group in groups]
    return pd.DataFrame(rows, columns=["run", "swarm", *_verdict(moves.iloc[:0])])


def _verdict(moves: pd.DataFrame) -> dict[str, object]:
    """Judge whether a group of events moved as a whole.

    Errors that differ from event to event average out, and the scatter of the shifts shows how far. Errors that a
    swarm shares, such as the model's, do not. So only a mean shift beyond one event's error is beyond doubt.
    """
    count, (east_km, north_km) = len(moves), moves[["east_km", "north_km"]].mean()
    shift_km, error_km, chance_km = np.hypot(east_km, north_km), moves["error90_km"].dropna().median(), np.nan
    if count > 2:
        along_km = moves["east_km"] * np.sin(turn := np.arctan2(east_km, north_km)) + moves["north_km"] * np.cos(turn)
        # Hotelling's T² for two dimensions, which is exceeded one time in ten.
        chance_km = np.sqrt((count - 1) * (0.1 ** (-2 / (count - 2)) - 1) * along_km.var() / count)
    down_km, depth_error_km = moves["down_km"].mean(), moves["depth_error90_km"].dropna().median()
    if _beyond_percent(moves) > 50 and shift_km <= error_km:
        verdict = ShiftVerdict.SCATTERED
    elif not shift_km > 1e-6 or shift_km <= chance_km:
        verdict = ShiftVerdict.WITHIN_CHANCE
    elif np.isnan(error_km):
        verdict = ShiftVerdict.BEYOND_CHANCE_NO_ERRORS if count > 2 else ShiftVerdict.TOO_FEW_EVENTS
    elif shift_km > error_km:
        verdict = ShiftVerdict.BEYOND_ERRORS
    else:
        verdict = ShiftVerdict.BEYOND_CHANCE_ONLY if count > 2 else ShiftVerdict.WITHIN_ERRORS
    depth_verdict = ShiftVerdict.BEYOND_ERRORS if abs(down_km) > depth_error_km else ShiftVerdict.WITHIN_ERRORS
    return {
        "events": count,
        "mean_shift_km": shift_km,
        "azimuth_deg": np.degrees(np.arctan2(east_km, north_km)) % 360,
        "mean_down_km": down_km,
        "chance90_km": chance_km,
        "error90_km": error_km,
        "beyond_errors_percent": _beyond_percent(moves),
        "verdict": verdict.value,
        "depth_error90_km": depth_error_km,
        "depth_verdict": None if np.isnan(down_km + depth_error_km) else depth_verdict.value,
    }


def _beyond_percent(moves: pd.DataFrame) -> float:
    return 100 * moves["beyond_errors"].dropna().astype(float).mean()


def _description(run: Run, centre: LocalMap, cluster_km: float) -> dict[str, object]:
    placed = run.events.dropna(subset="latitude")
    distance_km = pd.Series(np.hypot(*centre.to_km(placed["latitude"], placed["longitude"])))
    return {
        "run": run.name,
        "method": run.method,
        "events": len(run.events),
        "located": len(placed),
        "median_depth_km": placed["depth_km"].dropna().median(),
        "median_rms_s": placed["rms_s"].dropna().median(),
        "median_radius90_km": placed["radius90_km"].dropna().median(),
        "median_from_centre_km": distance_km.median(),
        "near_centre_percent": 100 * (distance_km <= cluster_km).mean(),
    }


def _movement(moves: pd.DataFrame) -> dict[str, object]:
    return {
        "common": len(moves),
        "median_shift_km": moves["shift_km"].median(),
        "shift90_km": moves["shift_km"].quantile(0.9),
        "median_depth_shift_km": moves["down_km"].dropna().abs().median(),
        "depth_shift90_km": moves["down_km"].abs().quantile(0.9),
        **{f"mean_{axis}_km": moves[f"{axis}_km"].mean() for axis in ("east", "north", "down")},
        "beyond_errors_percent": _beyond_percent(moves),
        "paired_by_name": int((moves["paired_by"] == BY_NAME).sum()),
        "paired_by_time_and_place": int((moves["paired_by"] == BY_TIME_AND_PLACE).sum()),
    }
