"""What a record must satisfy to be stored, whether a file or a person supplies it."""

from collections.abc import Iterator

import pandas as pd

from .kinds import Kind

# Wide enough for any real value, and narrow enough to catch a wrong unit or swapped columns.
RANGES: dict[str, tuple[float, float]] = {
    "latitude": (-90, 90),
    "longitude": (-180, 360),
    "elevation_m": (-11_000, 9000),
    "depth_m": (0, 13_000),
    "depth_km": (-10, 800),
    "magnitude": (-10, 10),
    "p_correction_s": (-60, 60),
    "s_correction_s": (-60, 60),
    "seconds": (0, 3600),
    "weight": (0, 1),
    "uncertainty_s": (1e-6, 3600),
    "amplitude_um": (0, 1e9),
    "residual_s": (-3600, 3600),
    "difference_s": (-3600, 3600),
    "slowness_s_km": (0, 10),
    "back_azimuth_deg": (-180, 360),
    "azimuth_deg": (-360, 360),
    "dip_deg": (-90, 90),
    "top_km": (-10, 6371),
    "vp_km_s": (0.05, 20),
    "vs_km_s": (0.01, 20),
    "density_g_cm3": (0.1, 20),
    "dpi": (10, 100_000),
    "paper_speed_mm_s": (1e-4, 10_000),
    "qp": (0.1, 1e9),
    "qs": (0.1, 1e9),
}

LONGEST_NAME = 200

Broken = Iterator[tuple[int, str]]
"""The index of each bad row, with the cause."""


def bad_values(kind: Kind, rows: pd.DataFrame) -> Broken:
    """Values that cannot be right. The rows have all of their kind's columns."""
    for name in rows.columns.intersection(list(RANGES)):
        values, (low, high) = rows[name], RANGES[name]
        for index, value in values[(values < low) | (values > high)].items():
            yield index, f"{name} {value:g} is outside {low:g} to {high:g}"
    for name in (name for name in kind.key if rows[name].dtype == "str"):
        names = pd.Series(rows[name].unique())
        for bad, cause in (
            (names[names.str.len() > LONGEST_NAME], f"the {name} is over {LONGEST_NAME} characters"),
            (names[names.str.contains(r"[\x00-\x1f]")], f"the {name} holds a control character"),
        ):
            yield from _where(rows[name].isin(bad), cause) if len(bad) else ()
    if kind.name in ("station", "channel"):
        yield from _where(rows["end"] <= rows["start"], "the epoch must end after it starts")
    elif kind.name == "layer":
        yield from _where(rows["vs_km_s"] >= rows["vp_km_s"], "Vs must be less than Vp")
    elif kind.name == "differential":
        yield from _where(rows["event"] == rows["other_event"], "an event is paired with itself")
        yield from _where(rows["phase"].notna() & ~rows["phase"].isin(["P", "S"]), "the phase must be P or S")
    elif kind.name == "reading":
        misplaced = rows["phase"].notna() & (rows["phase"] != "S-P") & rows["seconds"].notna()
        yield from _where(misplaced, "seconds are for S-P alone; an arrival has its seconds in its time")


def missing_values(kind: Kind, rows: pd.DataFrame) -> Broken:
    """Blanks that a record cannot do with. The catalogue is filled in later."""
    for column in kind.table.columns:
        if not column.nullable and column.key in rows and column.key != "catalogue":
            yield from _where(rows[column.key].isna(), f"the {column.key} is blank")
    if kind.name == "event":
        half = rows["latitude"].isna() != rows["longitude"].isna()
        yield from _where(half, "a position needs both a latitude and a longitude")
    elif kind.name == "reading":
        interval, empty = rows["phase"] == "S-P", rows[["time", "seconds", "amplitude_um"]].isna().all(axis=1)
        yield from _where(interval & rows["seconds"].isna(), "an S-P needs its seconds")
        yield from _where(~interval & empty, "an arrival needs a time")


def overlapping_epochs(stations: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The epochs that are still open when their station's next begins, and those next epochs."""
    ordered = stations.sort_values(["station", "start"], na_position="first")
    earlier, later = ordered.iloc[:-1], ordered.iloc[1:]
    same = earlier["station"].array == later["station"].array
    clash = same & ~(earlier["end"].array <= later["start"].array)
    return earlier[clash], later[clash]


def _where(bad: pd.Series, cause: str) -> Broken:
    return ((index, cause) for index in bad.index[bad])
