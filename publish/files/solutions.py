"""What the catalogue says of a run's events beyond their locations: agencies, types, and rival solutions."""

from collections.abc import Collection

import pandas as pd

from ...catalogue.kinds import RUN
from ...catalogue.results import PUBLISHED, Run
from .export_request import ExportRequest

EVENT_WORDS = ["agency", "origin_type", "magnitude_type", "magnitude_agency", "type"]
READING_DETAILS = ["channel", "onset", "polarity", "period_s", "duration_s"]


def described(run: Run, stated: pd.DataFrame) -> pd.DataFrame:
    """Return a run's events with the words of the `stated` ones. Only `published` has the catalogue's origins."""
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
    """A magnitude with no agency of its own is its origin's, unless that is a run, which gives no magnitudes."""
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
