"""The table of events that every method returns, so that runs can be swapped and compared."""

from collections.abc import Mapping
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from ..catalogue.observations import Observations
from ..catalogue.results import Result
from ..catalogue.statuses import Status, joined
from ..earth.arrays import Flags, Floats
from ..earth.phases import PHASES
from ..messages import Message

COLUMNS = ["event", "time", "latitude", "longitude", "depth_km", "status", "rms_s", "radius90_km", "magnitude"]
OK, ON_ONE_LINE = Status.OK, Status.ON_ONE_LINE  # The first release declared these two here.


def located(events: pd.DataFrame, **columns: Any) -> pd.DataFrame:
    """Build a table of events, with the standard columns and then the method's own.

    Only the name, time and magnitude are taken from `events`, so nothing of a published location leaks into it.
    """
    table = events[["event", "time", "magnitude"]].assign(**columns)
    return table.reindex(columns=[*COLUMNS, *table.columns.difference(COLUMNS, sort=False)]).astype({"status": "str"})


def statuses(
    observations: Observations, fewest: int, remarks: Mapping[str, Flags] | Mapping[Status, Flags]
) -> pd.Series:
    """Return each event's status: that it has too few stations, or else every remark that applies, or `ok`."""
    counts = observations.station_counts
    few = counts < fewest
    applying = {str(remark): applies & ~few for remark, applies in remarks.items()}
    for count in np.unique(counts[few]):
        applying[Status.TOO_FEW_STATIONS.filled(count=count, needed=fewest)] = counts == count
    applying[Status.UNPLACED_STATIONS] = few & (observations.unplaced > 0)
    # A million events have only a few different cases, so each is put into words once.
    cases = pd.DataFrame(applying)
    words = pd.array([joined(compress(applying, flags)) for flags in cases.drop_duplicates().to_numpy()], "str")
    return pd.Series(words.take(cases.groupby(list(cases), sort=False).ngroup().to_numpy()))


def result(
    observations: Observations,
    events: pd.DataFrame,
    summary: Mapping[str, Any],
    warnings: list[Message] | None = None,
    **tables: pd.DataFrame,
) -> Result:
    """Build a method's result. It includes the stations that were used, so that it can be drawn by itself."""
    stations = observations.sites.drop(columns="sensor_depth_km")
    used = observations.rows["site"][observations.rows["weight"] > 0]
    stations["readings"] = np.bincount(used, minlength=len(stations))
    return Result(
        {"events": events, **tables, "stations": stations},
        {**event_counts(events), **summary},
        [*observations.warnings, *(warnings or [])],
    )


def event_counts(events: pd.DataFrame) -> dict[str, int]:
    """Return the counts with which every run's summary begins."""
    return {"events": len(events), "located": int(events["latitude"].notna().sum())}


def by_reading(observations: Observations, **columns: Any) -> pd.DataFrame:
    """Build a table with a row for each observation: its event, station and phase, and then these columns."""
    rows = observations.rows
    names = {
        "event": observations.events["event"].array.take(rows["event"].to_numpy()),
        "station": observations.sites["station"].array.take(rows["site"].to_numpy()),
        "phase": pd.array(PHASES, dtype="str").take(rows["phase"].to_numpy()),
    }
    # Copying every column would be slow. Only a view of another table's must be, since it cannot be written to.
    views = {name: each for name, each in columns.items() if isinstance(each, np.ndarray) and not each.flags.writeable}
    return pd.DataFrame(names | columns | {name: view.copy() for name, view in views.items()}, copy=False)


def error_columns(covariance_km2: Floats, widening: Floats | float = 1.0) -> dict[str, Floats]:
    """Turn covariances in east, north and depth into the columns of errors. `widening` scales the 90 % regions."""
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


def formal_columns(errors: Mapping[str, Floats]) -> dict[str, Floats]:
    """Pick from `error_columns` that leave out the model's error those that other programs' can be compared with."""
    return {f"formal_{name}": errors[name] for name in ("radius90_km", "horizontal_error_km", "depth_error_km")}


def _circles_of_90() -> tuple[Floats, Floats]:
    """Tabulate the radius that holds 90 % of a Gaussian, in units of its longer axis, by the ratio of its axes.

    The share outside radius r is the mean over θ of exp(-r² / 2(cos²θ + ratio² sin²θ)).
    """
    ratios, radii = np.linspace(0, 1, 41), np.linspace(2.2, 1.6, 61)
    angles = (np.arange(64) + 0.5) * np.pi / 128
    spread = np.cos(angles) ** 2 + (ratios[:, None] * np.sin(angles)) ** 2
    outside = np.exp(-(radii[None, :, None] ** 2) / (2 * spread[:, None, :])).mean(axis=2)
    return ratios, np.array([np.interp(0.1, shares, radii) for shares in outside])


_CIRCLE_OF_90 = _circles_of_90()
