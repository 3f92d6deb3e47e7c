"""A run's residuals as the figures draw them: each with its wave, what the run made of it, and its event's standing."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...catalogue.results import Run
from ...earth.phases import PHASES, S_MINUS_P, UNNAMED, WAVES
from ...errors import BadOption, NotFound
from ...messages import Message

_NEEDED = {"event", "station", "phase", "residual_s", "weight", "distance_km", "azimuth_deg"}
_BRANCHES_OF_BARE_NAMES = {
    "P": ("Pg", "Pb", "Pn", "Pdiff"),
    "S": ("Sg", "Sb", "Sn", "Sdiff"),
    "PKP": ("PKPdf", "PKPbc", "PKPab"),
    "SKS": ("SKSac", "SKSdf"),
}
_ALIKE = [f"{bare} {branch}" for bare, branches in _BRANCHES_OF_BARE_NAMES.items() for branch in branches]


def has_residuals(run: Run) -> bool:
    rows = run.tables.get("residuals")
    return run.locates and rows is not None and set(rows) >= _NEEDED and bool(rows["residual_s"].notna().any())


def are_trusted(events: pd.DataFrame) -> pd.Series:
    """Tell which events passed the gate. In a run that had no gate, all that are located count as having passed."""
    return events["trusted"].fillna(False).astype(bool) if "trusted" in events else events["latitude"].notna()


def residual_rows(run: Run, event: str | None = None, stations: Sequence[str] | None = None) -> pd.DataFrame:
    """Return the residuals of a run, or of one event or some stations, with the readings that have none.

    The further columns are `wave`, the event's `time`, `is_trusted`, `is_used`, `is_rejected` and `is_renamed`. A
    reading that is neither used nor rejected was given no weight to begin with.
    """
    if not run.locates or not set(run.tables.get("residuals", ())) >= _NEEDED:
        template = "The run {run} keeps no residuals of readings. Runs of hypo, bayes and jhd do."
        raise BadOption(Message("figure-needs-residuals", template, run=run.name))
    rows, events = run.tables["residuals"], run.events
    if event is not None:
        if (own := events[events["event"] == event]).empty:
            raise NotFound.among("event", event, events["event"])
        rows = rows[rows["event"] == event]
        if rows["residual_s"].isna().all():
            template = "Event {event} has no residuals in {run}: {status}."
            status = own["status"].iloc[0]
            raise BadOption(
                Message("figure-event-without-residuals", template, event=event, run=run.name, status=status)
            )
    if rows["residual_s"].isna().all():
        raise BadOption(
            Message("figure-no-residuals", "The run {run} located no event, so it has no residuals.", run=run.name)
        )
    if stations:
        known = sorted(rows["station"][rows["residual_s"].notna()].unique())
        for code in (code for code in stations if code not in known):
            raise NotFound.among("station with residuals", code, known)
        rows = rows[rows["station"].isin(stations)]
    at = pd.Index(events["event"]).get_indexer(rows["event"])
    rows, at = rows[at >= 0], at[at >= 0]
    is_used = rows["weight"] > 0
    return rows.assign(
        wave=np.take(WAVES, pd.Index(PHASES).get_indexer(rows["phase"])),
        time=events["time"].array.take(at),
        is_trusted=are_trusted(events).to_numpy()[at],
        is_used=is_used,
        is_rejected=~is_used & (rows.get("given_weight", 1.0) > 0),
        is_renamed=_are_renamed(rows),
    )


def _are_renamed(rows: pd.DataFrame) -> pd.Series:
    """Mark the readings that were fitted as another phase than their names say, or that had no name.

    A bare P is not renamed by being fitted as Pn, nor an S by giving its row to the S-P of a bad clock.
    """
    is_renamed = pd.Series(False, rows.index)
    if "read_as" in rows:
        other = rows[(rows["read_as"] != rows["phase"]) & ~rows["phase"].isin([PHASES[S_MINUS_P], PHASES[UNNAMED]])]
        read, fitted = other["read_as"], other["phase"]
        is_renamed[other.index] = ~((read + " " + fitted).isin(_ALIKE) | (fitted + " " + read).isin(_ALIKE))
    return is_renamed
