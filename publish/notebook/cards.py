"""The HTML with which Jupyter shows a run, a comparison or an archive.

It has no script and no style sheet, which a notebook that is not trusted would strip, and takes its colours
from the notebook's theme.
"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

import pandas as pd

from ...catalogue.results import Run
from ...messages import counted, listed
from ...relocate.compare import Comparison
from ..palette import colours
from ..reports.summary import event_table, settings_in_words, summary_table, swarm_table
from ..templating import render
from .small_map import SIDE_PX, STATION_COLOUR, small_map

FIRST_ROWS = 5
_MOST_ROWS, _MOST_COLUMNS, _LONGEST_CELL, _LONGEST_FACT = 8, 10, 60, 400
_MEDIANS = {"depth_km": "depth {:z.2f} km", "rms_s": "RMS {:.3f} s", "radius90_km": "90 % radius {:.2f} km"}
_ON_ANY_THEME = {"#666666": "#999999", "#000000": "#8C6BB1", "#0072B2": "#1F8AD0"}
"""Stand-ins for those colours of the palette that are lost on a dark background."""


@dataclass(frozen=True)
class _Table:
    title: str
    headings: list[str]
    rows: list[list[str]]
    sides: list[str]
    """For each column, the side to which it is aligned."""
    left_out: str


def run_card(run: Run) -> str:
    facts = {
        "Method": run.method,
        "Made": f"at revision {run.revision}, by {run.author}, {_cell('time', pd.Timestamp(run.time).floor('s'))} UTC",
        "Selection": settings_in_words(asdict(run.selection)),
        "Options": settings_in_words(run.options),
    }
    layers, lead = [], None
    if run.locates:
        located = run.events.dropna(subset="latitude")
        medians = {name: located[name].dropna() for name in _MEDIANS if name in located}
        facts["Located"] = f"{len(located):,} of {counted(len(run.events), 'event')}"
        facts["Medians"] = ", ".join(_MEDIANS[name].format(own.median()) for name, own in medians.items() if len(own))
        if "status" in run.events:
            statuses = run.events["status"].value_counts().rename("events").reset_index()
            lead = _table("Events by status", statuses, _MOST_ROWS, longest=_LONGEST_FACT)
        layers = [("events", located)]
    else:
        facts["Summary"] = settings_in_words(run.summary)
    facts["Tables"] = ", ".join(f"{name} ({counted(len(table), 'row')})" for name, table in run.tables.items())
    tables = [_table(f"First rows of {name}", table, FIRST_ROWS) for name, table in list(run.tables.items())[:1]]
    stations = run.tables.get("stations")
    if stations is not None and "readings" in stations and stations["readings"].any():
        stations = stations[stations["readings"] > 0]
    return _card(f"Run {run.name}", facts, tables, run.warnings, lead=lead, **_map(layers, [run.method], stations))


def comparison_card(comparison: Comparison) -> str:
    runs, shifts = comparison.runs, comparison.shifts
    tables = []
    if len(shifts):
        tables.append(_table("Swarm by swarm", swarm_table(comparison), _MOST_ROWS, most_columns=12))
        largest = event_table(shifts.nlargest(FIRST_ROWS, "shift_km"))
        tables.append(_table(f"The largest of {counted(len(shifts), 'shift')}", largest, FIRST_ROWS))
    summary = summary_table(comparison)
    drawn = _map([(run.name, run.events) for run in runs], [run.method for run in runs], comparison.stations)
    return _card(comparison_title(comparison), {}, tables, lead=_table("", summary, len(summary)), **drawn)


def comparison_title(comparison: Comparison) -> str:
    first, *others = (run.name for run in comparison.runs)
    return f"Comparison of {listed(others)} with {first}" if others else f"Comparison of {first} alone"


def archive_card(
    location: str,
    revision: int,
    counts: Mapping[str, int],
    catalogues: Sequence[str],
    tables: Mapping[str, pd.DataFrame],
) -> str:
    """Show an archive. `counts` are by kind of record, and `tables` are by their titles."""
    facts = {
        "Revision": str(revision),
        "Holds": ", ".join(counted(count, kind) for kind, count in counts.items() if count) or "nothing yet",
        "Catalogues": listed(catalogues, 20),
    }
    shown = [_table(title, table, FIRST_ROWS, longest=100) for title, table in tables.items() if len(table)]
    return _card(f"Archive {location}", facts, shown)


def absent_archive_card(location: str, reason: str) -> str:
    return _card(f"Archive {location}", {"State": reason}, [])


def _card(
    title: str, facts: Mapping[str, str], tables: Sequence[_Table], warnings: Sequence[str] = (), **more: Any
) -> str:
    return render(
        "notebook.html",
        title=title,
        facts={label: _cut(text, _LONGEST_FACT) for label, text in facts.items() if text},
        tables=tables,
        warnings=[_cut(text, 2 * _LONGEST_FACT) for text in warnings[:_MOST_ROWS]],
        more_warnings=max(len(warnings) - _MOST_ROWS, 0),
        **{"lead": None, "map": None} | more,
    )


def _map(
    layers: Sequence[tuple[str, pd.DataFrame]], methods: list[str], stations: pd.DataFrame | None
) -> dict[str, Any]:
    if not layers:
        return {}
    palette = [_ON_ANY_THEME.get(colour, colour) for colour in colours(methods)]
    drawn = small_map([(table, colour) for (_, table), colour in zip(layers, palette, strict=True)], stations)
    legend = [(name, colour) for (name, _), colour in zip(layers, palette, strict=True)]
    return {"map": drawn, "legend": legend, "side_px": SIDE_PX, "station_colour": STATION_COLOUR}


def _table(
    title: str, table: pd.DataFrame, most_rows: int, *, most_columns: int = _MOST_COLUMNS, longest: int = _LONGEST_CELL
) -> _Table:
    shown = table.iloc[:most_rows, :most_columns]
    headings = [str(name) for name in shown.columns]
    rows = [
        [_cut(_cell(name, value), longest) for name, value in zip(headings, row, strict=True)]
        for row in shown.itertuples(index=False)
    ]
    sides = [_side([row[at] for row in rows]) for at in range(len(headings))]
    more = zip((len(table) - len(shown), table.shape[1] - shown.shape[1]), ("more row", "more column"), strict=True)
    return _Table(title, headings, rows, sides, " and ".join(counted(count, noun) for count, noun in more if count))


def _cell(column: str, value: Any) -> str:
    if pd.api.types.is_scalar(value) and pd.isna(value):
        return ""
    if isinstance(value, pd.Timestamp):
        utc = value if value.tz is None else value.tz_convert(None)
        return utc.round("ms").isoformat(" ", "milliseconds").removesuffix(".000")
    if isinstance(value, float):
        if column.endswith(("latitude", "longitude")):
            return f"{value:z.4f}"
        return f"{value:z.3f}" if value == 0 or 0.001 <= abs(value) < 1e6 else f"{value:.2e}"
    return f"{value:,}" if isinstance(value, int) and value >= 10_000 else str(value)


def _side(cells: list[str]) -> str:
    """Align a column to the right if it is mostly numbers."""
    return "right" if 2 * sum(not text.strip("0123456789+-.,e") for text in cells) > len(cells) else "left"


def _cut(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest - 1]}…"
