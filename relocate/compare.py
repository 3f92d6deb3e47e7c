"""Old against new: how far the events of one run lie from those of another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ..archive.results import Run
from ..earth.geodesy import LocalMap, offset_km
from ..errors import BadOption

CLUSTER_KM = 2.0


@dataclass(frozen=True, eq=False)
class Comparison:
    runs: list[Run]
    """The first is the one that the others are measured from."""
    stations: pd.DataFrame
    centre: LocalMap
    """The network's centre."""
    cluster_km: float
    summary: pd.DataFrame
    """One row a run."""
    shifts: pd.DataFrame
    """One row for each event that both the first run and a later one have located."""


def compare(runs: Sequence[Run], cluster_km: float = CLUSTER_KM) -> Comparison:
    if not runs or len({run.name for run in runs}) < len(runs):
        raise BadOption("Name one or more runs, each of them once.")
    if not cluster_km > 0:
        raise BadOption("--cluster-km must be above 0.")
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
    return Comparison(list(runs), stations, centre, cluster_km, pd.DataFrame(rows), every)


def shifts(old: Run, new: Run) -> pd.DataFrame:
    """Each event's move, and whether it is more than the two runs' errors would give one time in ten.

    A run with no errors counts as exact; if neither has any, there is no verdict.
    """
    columns = ["event", "latitude", "longitude", "depth_km", "radius90_km"]
    before, after = (run.events.dropna(subset="latitude")[columns] for run in (old, new))
    pairs = before.add_prefix("from_").merge(after, left_on="from_event", right_on="event")
    east_km, north_km = offset_km(
        pairs["from_latitude"], pairs["from_longitude"], pairs["latitude"], pairs["longitude"]
    )
    error_km = np.sqrt((pairs[["from_radius90_km", "radius90_km"]] ** 2).sum(axis=1, min_count=1))
    shift_km = np.hypot(east_km, north_km)
    return pd.DataFrame(
        {
            "event": pairs["event"],
            "from_run": old.name,
            "run": new.name,
            "shift_km": shift_km,
            "azimuth_deg": np.degrees(np.arctan2(east_km, north_km)) % 360,
            "east_km": east_km,
            "north_km": north_km,
            "down_km": pairs["depth_km"] - pairs["from_depth_km"],
            "error90_km": error_km,
            "beyond_errors": (shift_km > error_km).astype("boolean").where(error_km.notna()),
            **pairs[[prefix + name for prefix in ("from_", "") for name in columns[1:4]]],
        }
    )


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
        "beyond_errors_percent": 100 * moves["beyond_errors"].dropna().astype(float).mean(),
    }
