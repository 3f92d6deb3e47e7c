"""Turns the drift that a run solved for into clock records, beside those that the archive has."""

import numpy as np
import pandas as pd
from sqlalchemy.engine import Connection

from ...catalogue import clocks
from ...catalogue.kinds import CLOCK
from ...catalogue.rules import NOTE
from ...catalogue.times import DAY_US, NO_TIME, microseconds
from ...earth.arrays import Floats, Ints
from ...errors import Conflict
from ...messages import Message
from ..ledger import settlement
from ..ledger.ledger import Ledger
from ..queries import records
from ..versioning import revisions
from ..versioning.revisions import Change
from . import values

FOUND_BY = "found_by"
"""A clock record's note: the run that found it."""
_STEP_US = 1_000_000  # Records are joined by straight lines, so a step takes two that are this close.
_SAME_S = 0.001
_HELD_US = clocks.HELD_DAYS * DAY_US


def new_records(
    connection: Connection, drift: pd.DataFrame, run: str, run_revision: int
) -> tuple[list[Change], list[Message]]:
    """Add the records that give each clock the corrections that the run had, less the lateness that it found.

    No stored record is changed or withdrawn. The notices say where one stands in the way.
    """
    head = revisions.head(connection)
    ledger, notices = Ledger(connection, head), []
    then, now = (records.at(connection, CLOCK, revision) for revision in (run_revision, head))
    ledger.all_of(CLOCK)
    by_outcome: dict[str, list[str]] = {"stored": [], "already": [], "changed": [], "contradicted": [], "marked": []}
    marked_in: set[int] = set()
    for station, own in drift.groupby("station"):
        had, has = (_corrections_of(each, station) for each in (then, now))
        time_us, wanted_s, is_contradicted = _wanted(had, own)
        if len(has) and np.allclose(_at(has, time_us), wanted_s, rtol=0, atol=_SAME_S):
            by_outcome["already"].append(station)
        elif not had.equals(has):
            by_outcome["changed"].append(station)
        else:
            by_outcome["stored"].append(station)
            by_outcome["contradicted"] += [station] * is_contradicted
            for at_us, correction_s in zip(time_us.tolist(), wanted_s.tolist(), strict=True):
                row = {"station": station, "time": at_us, "clock_correction_s": correction_s, NOTE + FOUND_BY: run}
                ledger.say(record := ledger.new_record(CLOCK), values.filled(row))
                values.require_sound(CLOCK, [record.in_use], "stored")
        marked_in.update(of_marks := _revisions_of_marks(now, own))
        by_outcome["marked"] += [station] * bool(of_marks)
    if stations := by_outcome["changed"]:
        template = (
            "Nothing was stored: the clock records of {stations:list} have changed since the run, whose drift is "
            "counted from the old ones. Locate the events again."
        )
        raise Conflict(Message("drift-clock-records-changed", template, stations=stations))
    if stations := by_outcome["stored"]:
        template = "the drift at {stations:list} is stored as clock records, which every method applies from now on"
        notices.append(Message("drift-stored", template, stations=stations))
    if stations := by_outcome["already"]:
        template = "the clock records of {stations:list} have this drift already, so it is not added again"
        notices.append(Message("drift-stored-already", template, stations=stations))
    if stations := by_outcome["contradicted"]:
        template = (
            "the drift at {stations:list} disagrees with earlier clock records; those are kept, and now hold only at "
            "their own times"
        )
        notices.append(Message("drift-contradicts-records", template, stations=stations))
    if stations := by_outcome["marked"]:
        template = (
            "the clocks of {stations:list} are still marked as bad, so methods take only their differences; to use the "
            "drift, `revert` what brought the marks (revision {revisions:list}), or, if their table has other rows "
            "to keep, take these out and ingest it again"
        )
        notices.append(Message("drift-of-marked-clocks", template, stations=stations, revisions=sorted(marked_in)))
    return settlement.changes(ledger), notices


def _corrections_of(stored: pd.DataFrame, station: str) -> pd.DataFrame:
    own = stored[(stored["station"] == station) & stored["clock_correction_s"].notna()]
    return own[["station", "time", "clock_correction_s"]].sort_values("time", ignore_index=True)


def _at(own: pd.DataFrame, time_us: Ints) -> Floats:
    """Return the corrections that one station's records give. Far beyond them, times are taken as written."""
    if own.empty:
        return np.zeros(len(time_us))
    return np.nan_to_num(clocks.corrections_s(own, pd.Series(own["station"].iloc[0], range(len(time_us))), time_us))


def _wanted(had: pd.DataFrame, drift: pd.DataFrame) -> tuple[Ints, Floats, bool]:
    """Return the times and corrections of the new records, and whether the drift contradicts an old one.

    The old correction less the drift is a broken line, and a record goes at each of its corners.
    """
    knots_us, had_us = microseconds(drift["time"]), microseconds(had["time"])

    def late_s(time_us: Ints) -> Floats:
        return np.asarray(np.interp(time_us - knots_us[0], knots_us - knots_us[0], drift["late_s"], left=0, right=0))

    corners_us = knots_us
    if len(had_us):
        # The drift must not leak into the old records' span, nor draw their first and last values out to its own.
        edges_us = [knots_us[0] - _STEP_US, knots_us[-1] + _STEP_US]
        edges_us += [had_us[0] - _HELD_US - step for step in (0, _STEP_US)]
        edges_us += [had_us[-1] + _HELD_US + step for step in (0, _STEP_US)]
        first_us, last_us = min(knots_us[0], had_us[0]), max(knots_us[-1], had_us[-1])
        corners_us = np.append(corners_us, [at for at in edges_us if first_us < at < last_us]).astype(np.int64)
    contradicted_us = had_us[np.abs(late_s(had_us)) > _SAME_S]
    corners_us = np.setdiff1d(np.r_[corners_us, contradicted_us - _STEP_US, contradicted_us + _STEP_US], had_us)
    return corners_us, (_at(had, corners_us) - late_s(corners_us)).round(4) + 0.0, bool(len(contradicted_us))


def _revisions_of_marks(stored: pd.DataFrame, drift: pd.DataFrame) -> list[int]:
    """Return the revisions that marked the station's clock as bad while it drifted."""
    marks = stored[(stored["station"] == drift["station"].iloc[0]) & stored["clock"].notna()]
    solved_us, end_us = microseconds(drift["time"][drift["events"] > 0]), microseconds(marks["end"])
    overlaps = (microseconds(marks["start"]) <= solved_us.max()) & ((end_us > solved_us.min()) | (end_us == NO_TIME))
    return [int(revision) for revision in marks["revision"][overlaps]]
