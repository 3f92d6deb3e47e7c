"""What becomes of one station's rows in one event: repeats give way, and arrivals turn into differences.

The rows are those of `Observations`.
"""

import numpy as np
import pandas as pd

from ..earth.arrays import Flags, Ints
from ..earth.phases import FIRST, PHASES, S_MINUS_P, UNNAMED, P, S

ALL_BRANCHES_ALIKE_S = 10.0  # Within an S-P of this, Pg and Sg are the first arrivals.


def as_differences(rows: pd.DataFrame, is_bad: Flags) -> pd.DataFrame:
    """Return the rows with the marked arrivals freed of their clocks. They keep their number and their order.

    A station's P and S become an S-P, in the row of the S. Where it has more phases, or its branches are far enough
    apart to matter, they stay as arrivals with `own_clock`. A lone arrival loses its weight.
    """
    used = rows[rows["weight"] > 0]
    timed = rows[is_bad & (rows["phase"] != S_MINUS_P) & (rows["weight"] > 0)]
    by_station = timed.groupby(["event", "site"])["seconds"]
    count, span_s = by_station.transform("size"), by_station.transform("max") - by_station.transform("min")
    wave = np.take(FIRST, timed["phase"])
    is_plain = (wave >= 0) & ((timed["phase"] <= S) | (span_s < ALL_BRANCHES_ALIKE_S))
    is_pair = (count == 2) & is_plain.groupby([timed["event"], timed["site"]]).transform("all")
    pairs = timed.assign(phase=wave, at=timed.index)[is_pair].drop_duplicates(["event", "site", "phase"])
    derived = derived_intervals(pairs, used[used["phase"] == S_MINUS_P]).query("seconds >= 0").set_index("at")
    rows = rows.assign(own_clock=rows["own_clock"] | rows.index.isin(timed.index[(count > 1) & ~is_pair]))
    rows.loc[timed.index[is_pair | (count == 1)], "weight"] = 0.0
    for name in ("phase", "seconds", "correction_s", "weight", "precision_s"):
        rows.loc[derived.index, name] = derived[name]
    return rows


def derived_intervals(rows: pd.DataFrame, read: pd.DataFrame) -> pd.DataFrame:
    """Derive the S-P of each station that has both P and S among the rows, and no S-P that was `read`."""
    p, s = (rows[rows["phase"] == phase] for phase in (P, S))
    _, at_p, at_s = np.intersect1d(pair_codes(p), pair_codes(s), assume_unique=True, return_indices=True)
    p, s = p.iloc[at_p].reset_index(drop=True), s.iloc[at_s].reset_index(drop=True)
    derived = s.assign(
        phase=S_MINUS_P,
        seconds=(s["seconds"] - p["seconds"]).round(6),
        correction_s=s["correction_s"] - p["correction_s"],
        weight=2 / (1 / s["weight"] + 1 / p["weight"]),  # Variances add; two full weights make a full one.
        precision_s=np.fmax(s["precision_s"], p["precision_s"]),
    )
    return derived[~pd.Index(pair_codes(derived)).isin(pair_codes(read))]


def superseded_rows(rows: pd.DataFrame) -> pd.Index:
    """Return the rows that give way to another of their phase: a repeat to the better weighted, and else the later."""
    key = ["event", "site", "phase"]
    codes = len(PHASES) * pair_codes(rows) + rows["phase"].to_numpy()
    ordered = np.sort(codes)
    if not len(repeated := ordered[1:][ordered[1:] == ordered[:-1]]):
        return rows.index[:0]
    rivals = rows[pd.Index(codes).isin(repeated) & (rows["weight"] > 0)]
    rivals = rivals[rivals["phase"] != UNNAMED]
    best = rivals.sort_values("weight", ascending=False, kind="stable").drop_duplicates([*key, "name"])
    return rivals.index.difference(best.sort_values("seconds", kind="stable").drop_duplicates(key).index)


def pair_codes(rows: pd.DataFrame) -> Ints:
    """Return for each row one number that stands for its event and site."""
    return (rows["event"].to_numpy(np.int64) << 32) + rows["site"].to_numpy(np.int64)
