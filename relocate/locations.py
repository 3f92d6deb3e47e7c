"""The table of events that every method returns, so that runs can be swapped and compared."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..catalogue.observations import Observations
from ..catalogue.results import Result
from ..earth.arrays import Flags, Floats
from ..earth.phases import PHASES

COLUMNS = ["event", "time", "latitude", "longitude", "depth_km", "status", "rms_s", "radius90_km", "magnitude"]
OK = "ok"
ON_ONE_LINE = "the stations are on one line"


def located(events: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    """The standard columns and then the method's own. Nothing of a published location leaks into it."""
    table = events[["event", "time", "magnitude"]].assign(**columns)
    return table.reindex(columns=[*COLUMNS, *table.columns.difference(COLUMNS, sort=False)]).astype({"status": "str"})


def statuses(observations: Observations, fewest: int, remarks: Mapping[str, Flags]) -> pd.Series:
    """`ok`, or why there are too few readings, or else every remark that applies."""
    status = pd.Series("", range(len(observations.events)), dtype="str")
    for remark, applies in remarks.items():
        status[applies] += f"; {remark}"
    status = status.str.removeprefix("; ").replace("", OK)
    few = observations.station_counts < fewest
    counts = pd.Series(observations.station_counts).astype("str")
    status[few] = "too few stations: " + counts[few] + f" of the {fewest} needed"
    status[few & (observations.unplaced > 0)] += "; others have no position"
    return status


def result(
    observations: Observations,
    events: pd.DataFrame,
    summary: Mapping[str, Any],
    warnings: list[str] | None = None,
    **tables: pd.DataFrame,
) -> Result:
    """A method's result, with the stations that it used, so that it can be drawn by itself."""
    stations = observations.sites.drop(columns="sensor_depth_km")
    used = observations.rows["site"][observations.rows["weight"] > 0]
    stations["readings"] = np.bincount(used, minlength=len(stations))
    return Result(
        {"events": events, **tables, "stations": stations},
        {"events": len(events), "located": int(events["latitude"].notna().sum()), **summary},
        [*observations.warnings, *(warnings or [])],
    )


def by_reading(observations: Observations, **columns: Any) -> pd.DataFrame:
    """A table with a row for each observation."""
    rows = observations.rows
    names = {
        "event": observations.events["event"].array.take(rows["event"].to_numpy()),
        "station": observations.sites["station"].array.take(rows["site"].to_numpy()),
        "phase": pd.array(PHASES, dtype="str").take(rows["phase"].to_numpy()),
    }
    return pd.DataFrame(names | columns)


def error_columns(covariance_km2: Floats, widening: Floats | float = 1.0) -> dict[str, Floats]:
    """Errors from covariances in east, north and depth. The 90 % regions are widened by a factor."""
    ee, en, nn = covariance_km2[:, 0, 0], covariance_km2[:, 0, 1], covariance_km2[:, 1, 1]
    half_difference = np.hypot((ee - nn) / 2, en)
    major_km, minor_km = (np.sqrt(np.maximum((ee + nn) / 2 + sign * half_difference, 0)) for sign in (1, -1))
    with np.errstate(invalid="ignore"):
        circle = np.interp(minor_km / major_km, *_CIRCLE_OF_90)
    ellipse = np.sqrt(-2 * np.log(0.1)) * widening
    axes = ("east", "north", "depth")
    return {
        "radius90_km": major_km * circle * widening,
        "horizontal_error_km": np.sqrt(ee + nn),
        "east_error_km": np.sqrt(ee),
        "north_error_km": np.sqrt(nn),
        "depth_error_km": np.sqrt(covariance_km2[:, 2, 2]),
        "ellipse90_major_km": major_km * ellipse,
        "ellipse90_minor_km": minor_km * ellipse,
        "ellipse90_azimuth_deg": np.degrees(np.arctan2(2 * en, nn - ee) / 2) % 180,
        **{f"cov_{axes[i]}_{axes[j]}_km2": covariance_km2[:, i, j] for i in range(3) for j in range(i, 3)},
    }


def _circles_of_90() -> tuple[Floats, Floats]:
    """By the ratio of a Gaussian's axes, the radius that holds 90 % of it, in units of the longer axis.

    The share outside radius r is the mean over θ of exp(-r² / 2(cos²θ + ratio² sin²θ)).
    """
    ratios, radii = np.linspace(0, 1, 41), np.linspace(2.2, 1.6, 61)
    angles = (np.arange(64) + 0.5) * np.pi / 128
    spread = np.cos(angles) ** 2 + (ratios[:, None] * np.sin(angles)) ** 2
    outside = np.exp(-(radii[None, :, None] ** 2) / (2 * spread[:, None, :])).mean(axis=2)
    return ratios, np.array([np.interp(0.1, shares, radii) for shares in outside])


_CIRCLE_OF_90 = _circles_of_90()
