"""A table of events may give one event several rows, for other agencies' origins and other types of magnitude."""

import pandas as pd

from ...catalogue.kinds import MAGNITUDE, ORIGIN
from ..batch import Batch

_YES = r"(?i)true|yes|y|1|\*"
_HYPOCENTRE = ["agency", "time", "latitude", "longitude", "depth_km", "origin_type"]


def without_further_origins(batch: Batch, rows: pd.DataFrame) -> pd.DataFrame:
    """Give the batch the further origins and magnitudes, and return one row for each event.

    An event's row is the one marked as `preferred`, or else the last. Rows that nothing tells apart
    are all returned, to be refused as doubles.
    """
    marks = rows.columns.intersection(["agency", "magnitude_type", "origin_type", "preferred"]).tolist()
    if not marks or "event" not in rows or not rows["event"].dropna().duplicated().any():
        return rows
    key = rows.columns.intersection(["catalogue", "event"]).tolist()
    if "preferred" not in rows:
        rows = rows[~rows.duplicated([*key, *marks]) | ~rows.drop(columns=["line", "text"]).duplicated()]
        if rows.duplicated([*key, *marks]).any():
            return rows
    is_preferred = rows["preferred"].str.fullmatch(_YES) if "preferred" in rows else pd.Series(False, rows.index)
    ranked = rows.assign(rank=2 * is_preferred + rows.get("latitude", rows["event"]).notna()).sort_values(
        "rank", kind="stable"
    )
    is_main = ~ranked.duplicated(key, keep="last")
    main, further = ranked[is_main].sort_index(), ranked[~is_main].sort_index()
    if faulty := batch.faulty_lines:
        pairs = further[[*key, "line"]].merge(main.loc[main["line"].isin(faulty), [*key, "line"]], on=key)
        for line, main_line in pairs.loc[~pairs["line_x"].isin(faulty), ["line_x", "line_y"]].to_numpy().tolist():
            batch.left_out(line, because_of=main_line)
    if "latitude" in rows:
        columns = [*key, *rows.columns.intersection(_HYPOCENTRE)]
        is_again = pd.concat([main[columns], further[columns]]).duplicated().iloc[len(main) :]
        batch.add_table(ORIGIN, further[further["latitude"].notna() & ~is_again])
    if "magnitude" in rows:
        sizes = further.dropna(subset="magnitude")
        if "magnitude_agency" in sizes:
            sizes = sizes.assign(
                agency=sizes["magnitude_agency"].fillna(sizes.get("agency", sizes["magnitude_agency"]))
            )
        batch.add_table(MAGNITUDE, sizes)
    return main
