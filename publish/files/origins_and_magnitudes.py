"""What the catalogue holds besides a run's locations: agencies, types, and other origins and magnitudes."""

from collections.abc import Collection

import pandas as pd

from ...catalogue.kinds import READING, RUN
from ...catalogue.results import PUBLISHED, Run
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


def magnitude_agencies(events: pd.DataFrame) -> pd.Series:
    """Return each magnitude's agency: its own, or else its origin's, unless that is a run, which gives none."""
    agencies = events["magnitude_agency"].fillna(events["agency"].mask(events["origin_type"] == RUN))
    return agencies.where(events["magnitude"].notna())


def further_tables(request: ExportRequest, taken: Collection[str]) -> dict[str, pd.DataFrame]:
    """Return the `origins`, `magnitudes` and `clocks` that there are, under names that are not `taken` by runs."""
    located = sorted((run for run in request.runs if run.locates), key=lambda run: (run.revision, len(run.events)))
    newest = {run.selection.catalogue: run for run in located}
    if not newest:
        return {}
    tables = {}
    for what in ("origins", "magnitudes"):
        parts = [request.rivals(what, run).assign(catalogue=name) for name, run in newest.items()]
        tables[what] = pd.concat(parts, ignore_index=True).drop(columns=["catalogue"] * (len(parts) == 1))
    tables["clocks"] = request.records("clocks", located[-1])
    folded = {name.lower() for name in taken}
    return {f"all_{what}" if what in folded else what: table for what, table in tables.items() if len(table)}
