"""Gives notice of a table's values that are possible, but more likely to be in another unit or another column."""

from collections import defaultdict
from collections.abc import Iterable

import numpy as np
import pandas as pd

from ...catalogue.kinds import DIFFERENTIAL, EVENT, LAYER, READING, RESIDUAL, STATION, Kind
from ...messages import Message
from ..batch import Batch

_HIGHEST_STATION_M = 5800
_DEEPEST_EVENT_KM = 750


def notice_unlikely(batch: Batch, kind: Kind) -> None:
    """Look over the records of a kind that a table has given."""
    rows = batch.records[kind]
    if rows.empty:
        return
    if kind in (STATION, EVENT):
        _positions(batch, rows.dropna(subset=["latitude", "longitude"]))
    if kind is STATION:
        _elevations(batch, rows.dropna(subset="elevation_m"))
    elif kind is EVENT:
        _depths(batch, rows.dropna(subset="depth_km"))
    elif kind is LAYER:
        _layers(batch, rows)
    elif kind is READING:
        _readings(batch, rows)
    elif kind in (RESIDUAL, DIFFERENTIAL):
        values = rows[name := "residual_s" if kind is RESIDUAL else "difference_s"].dropna()
        if _are_whole(values) and values.abs().median() >= 20:
            _other_unit(batch, name, "milliseconds", 0.001)
    for name in ("agency", "magnitude_agency", "type") if kind is EVENT else ("station",) if "station" in rows else ():
        _spellings(batch, name, rows[name].dropna().unique())


def _spellings(batch: Batch, column: str, codes: Iterable[str]) -> None:
    """Give notice of codes that differ only in their case or in a full stop."""
    spellings = defaultdict(list)
    for code in codes:
        spellings[code.casefold().rstrip(".")].append(code)
    for alike in (alike for alike in spellings.values() if len(alike) > 1):
        template = "under {column}, {codes:all} are stored as different; if they are one, spell it one way"
        batch.notice(Message("table-codes-alike", template, column=column, codes=alike))


def _other_unit(batch: Batch, column: str, unit: str, factor: float, beyond: Iterable[int] = ()) -> None:
    """Say that a column seems to be in another unit. The first line that is `beyond` its range says so as a fault."""
    template = (
        "the values of {column} are unlikely, and may be in {unit}; if so, give that column the factor {factor:g} "
        "under [scale] in a form, with {@form}"
    )
    cause = Message("table-unlikely-unit", template, column=column, unit=unit, factor=factor)
    batch.notice(cause)
    for line in list(beyond)[:1]:
        batch.fault(line, cause)


def _are_whole(values: pd.Series) -> bool:
    return len(values) > 1 and bool((values % 1 == 0).all())


def _elevations(batch: Batch, rows: pd.DataFrame) -> None:
    heights = rows["elevation_m"]
    if heights.abs().max() < 6 and (heights % 1 != 0).any():
        _other_unit(batch, "elevation_m", "km", 1000)
    elif heights.max() > _HIGHEST_STATION_M:
        _other_unit(batch, "elevation_m", "feet", 0.3048, rows["line"][heights > 9000])


def _depths(batch: Batch, rows: pd.DataFrame) -> None:
    depths = rows["depth_km"]
    width_km = 111 * np.hypot(*(rows[name].max() - rows[name].min() for name in ("latitude", "longitude")))
    is_pipe = len(rows) > 2 and depths.median() > 50 and depths.max() - depths.min() > max(150, 10 * width_km)
    if depths.quantile(0.75) > _DEEPEST_EVENT_KM or (is_pipe and not np.isnan(width_km)):
        _other_unit(batch, "depth_km", "metres", 0.001, rows["line"][depths > 800])
    elif len(rows) > 1 and depths.max() <= 0 and depths.median() < -4:
        _other_unit(batch, "depth_km", "km above sea level, not below it", -1, rows["line"][depths < -10])


def _positions(batch: Batch, rows: pd.DataFrame) -> None:
    latitude, longitude, lines = rows["latitude"], rows["longitude"], rows["line"]
    swapped = Message("table-angles-swapped", "its latitude and longitude seem to be swapped")
    for line in lines[latitude.abs().between(90, 180, "right") & (longitude.abs() <= 90)]:
        batch.fault(line, swapped)
    is_nowhere = (latitude == 0) & (longitude == 0)
    template = "its latitude and longitude are both 0, which is unlikely; leave an unknown position blank"
    batch.notice(Message("table-position-zero", template), lines[is_nowhere])
    if len(rows) < 3:
        return

    def off_deg(north: pd.Series, east: pd.Series) -> pd.Series:
        return np.hypot(north - latitude.median(), (east - longitude.median() + 180) % 360 - 180)

    off = off_deg(latitude, longitude)
    if off.median() < 1:  # Only in a compact network or swarm does one row stand out.
        is_far = (off > 5) & ~is_nowhere
        batch.notice(swapped, lines[is_far & (off_deg(longitude, latitude) < 1)])
        is_mirrored = (off_deg(-latitude, longitude) < 1) | (off_deg(latitude, -longitude) < 1)
        template = "its position is unlikely: with the other sign or hemisphere it would lie among the rest"
        batch.notice(Message("table-position-mirrored", template), lines[is_far & is_mirrored])
    angles = pd.concat([latitude, longitude]).abs().drop_duplicates()
    if (angles % 1 > 0).sum() >= 20 and (angles // 1).nunique() >= 6 and (angles % 1).max() < 0.6:
        template = "no angle's decimals reach .6, which is unlikely; if they are minutes, write 35.14 as 35:14"
        batch.notice(Message("table-decimals-as-minutes", template))


def _layers(batch: Batch, rows: pd.DataFrame) -> None:
    vp, vs, lines = rows["vp_km_s"], rows["vs_km_s"], rows["line"]
    for name, unit in (("vp_km_s", "m/s"), ("vs_km_s", "m/s"), ("density_g_cm3", "kg/m³")):
        if rows[name].max() > 100 and not rows[name].between(0, 20, "right").any():
            _other_unit(batch, name, unit, 0.001, lines[rows[name] > 20])
    if ((rows["top_km"] >= 100) & (vp < 6.5)).any():
        _other_unit(batch, "top_km", "metres", 0.001, lines[rows["top_km"] > 6371])
    if len(rows) > 1 and vs.between(1.6, 1.95).all() and (vp / vs > 3).any():
        template = "the values of vs_km_s are unlikely, and may be the ratio Vp/Vs; if so, write the speeds of S"
        batch.notice(Message("table-vs-as-ratio", template))


def _readings(batch: Batch, rows: pd.DataFrame) -> None:
    weights = rows["weight"]
    if weights.max() in (2, 3, 4) and weights.min() == 0 and _are_whole(weights) and (weights > 1).mean() > 0.1:
        # Codes 0 and 1 would pass as weights with the opposite meaning, so the fault is the whole file's.
        template = "the weights seem to be codes from 0, the best, to 4; make them 1 to 0 under [replace] in a form"
        batch.fault(None, Message("table-weights-as-codes", template))
    intervals = rows.loc[rows["seconds"].notna(), ["station", "seconds", "line"]]
    seconds = intervals["seconds"]
    template = "an S-P of 0 is unlikely; leave the cell blank if there is no reading"
    batch.notice(Message("table-interval-zero", template), intervals["line"][seconds == 0])
    if _are_whole(seconds) and seconds.median() >= 4:
        _other_unit(batch, "S-P", "tenths of a second", 0.1)
    elif (is_whole := seconds % 1 == 0).any():
        by_station = intervals.assign(is_whole=is_whole).groupby("station", sort=False)
        stations = by_station.agg(is_whole=("is_whole", "all"), median=("seconds", "median"), count=("line", "size"))
        usual_s = stations["median"][~stations["is_whole"]].median()
        for code in stations.index[stations["is_whole"] & (stations["count"] > 1) & (stations["median"] > 5 * usual_s)]:
            _other_unit(batch, f"S-P at {code}", "tenths of a second", 0.1)
