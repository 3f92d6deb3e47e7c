"""What the catalogue holds besides a run's locations: agencies, types, and other origins and magnitudes."""

from collections.abc import Collection, Iterable

import pandas as pd

from ...catalogue.kinds import READING, RUN
from ...catalogue.results import PUBLISHED, Run
from .catalogue_tables import RIVALS, catalogue_table, spread_notes, with_false_events_marked
from .export_request import ExportRequest

EVENT_WORDS = ["agency", "origin_type", "magnitude_type", "magnitude_agency", "type"]
"""The text columns that describe an event and its preferred origin and magnitude."""
_READING_BASICS = ("time", "seconds", "weight", "uncertainty_s", "amplitude_um", "notes")
READING_DETAILS = [name for name in READING.values if name not in _READING_BASICS]
"""A reading's other columns, such as its channel and onset. A newly declared column is among them."""


def described(run: Run, stated: pd.DataFrame) -> pd.DataFrame:
    """Add to a run's events the agencies and types of the `stated` ones.

    Only `published` has the catalogue's origins, so other runs get no origin's agency or type.
    """
    events = run.events
    own = stated.set_index("event").reindex(events["event"]).set_axis(events.index)
    if run.name == PUBLISHED:
        return events.join(own[EVENT_WORDS])
    # A file of events that stands for a run has magnitudes of its own.
    is_stated = own["magnitude"] == events["magnitude"]
    return events.assign(
        magnitude_type=own["magnitude_type"].where(is_stated),
        magnitude_agency=magnitude_agencies(own).where(is_stated),
        type=own["type"],
    )


def events_alone(request: ExportRequest, run: Run) -> pd.DataFrame:
    """Return a run's events as a table that stands alone.

    `published` is the catalogue, and has all its columns. Any other run gains only the types that have values, without
    which its events and magnitudes would be mistaken.
    """
    events = request.events(run)
    if run.name == PUBLISHED:
        return events
    return run.events.assign(**events[["magnitude_type", "type"]].dropna(axis=1, how="all"))


def magnitude_agencies(events: pd.DataFrame) -> pd.Series:
    """Return each magnitude's agency: its own, or else its origin's, unless that is a run, which gives none."""
    agencies = events["magnitude_agency"].fillna(events["agency"].mask(events["origin_type"] == RUN))
    return agencies.where(events["magnitude"].notna())


def further_tables(request: ExportRequest, taken: Collection[str], others: Iterable[str]) -> dict[str, pd.DataFrame]:
    """Return the `origins`, `magnitudes` and `others` that there are, under names that are not `taken` by runs."""
    located = sorted((run for run in request.runs if run.locates), key=lambda run: (run.revision, len(run.events)))
    newest = {run.selection.catalogue: run for run in located}
    tables = {}
    for what in RIVALS if newest else ():
        parts = [_rivals(request, what, run).assign(catalogue=name) for name, run in newest.items()]
        rows = pd.concat(parts, ignore_index=True).drop(columns=["catalogue"] * (len(parts) == 1))
        tables[what] = spread_notes(rows)
    tables |= {what: catalogue_table(request, what, located[-1] if located else None) for what in others}
    folded = {name.lower() for name in taken}
    return {f"all_{what}" if what in folded else what: table for what, table in tables.items() if len(table)}


def _rivals(request: ExportRequest, what: str, run: Run) -> pd.DataFrame:
    rows = request.rivals(what, run)
    return with_false_events_marked(rows, request.events(run)) if len(rows) else rows
