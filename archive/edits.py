"""Changes made by a person instead of a file: amending a reading, and undoing a revision."""

import math
import re

import pandas as pd
from sqlalchemy.engine import Connection

from ..errors import BadOption, Conflict, NotFound, listed
from . import history, records, revisions
from .kinds import READING
from .revisions import Change
from .times import When, instant
from .validation import bad_values, missing_values, overlapping_epochs


def amendment(
    connection: Connection,
    key: tuple[str, str, str, str, int],
    *,
    seconds: float | str | None = None,
    time: When | None = None,
    weight: float | None = None,
    withdraw: bool = False,
    add: bool = False,
    seen_at: int | None = None,
) -> Change:
    """Correct, withdraw or add the reading with this catalogue, event, station, phase and repeat.

    A corrected reading still points to its source line.
    """
    catalogue, event, station, phase, repeat = key
    values = _given_values(phase, seconds, time, weight)
    if withdraw == bool(values) or (withdraw and add):
        raise BadOption("Give a new value with --seconds, --time or --weight, or else --withdraw.")
    columns, newest = READING.table.c, revisions.head(connection)
    others = records.at(connection, READING, newest, columns.catalogue == catalogue, columns.event == event)
    old = others[(others["station"] == station) & (others["phase"] == phase) & (others["repeat"] == repeat)]
    if seen_at is not None and seen_at < newest:
        _require_unchanged(connection, key, seen_at, newest)
    if add and not old.empty:
        raise Conflict(f"Event {event} has a {phase} at {station} already; leave out --add to correct it.")
    if old.empty and not add:
        if others.empty:
            raise history.no_such_event(connection, catalogue, event, newest)
        held = listed(READING.labels(others).str.removeprefix(f"{event} "), 20)
        raise NotFound(f"Event {event} has no {phase} at {station} (--add makes one). It has: {held}.")
    if withdraw:
        return Change(READING, old.iloc[:0], old)

    base = pd.DataFrame([dict(zip(READING.key, key, strict=True))]) if add else old
    new = READING.conform(base.assign(**values, amended=1))
    if (written_s := _precision_s(seconds if time is None else time)) is not None:
        new["precision_s"] = new["precision_s"].fillna(written_s).clip(upper=written_s)
    for _, cause in (*bad_values(READING, new), *missing_values(READING, new)):
        raise BadOption(f"Nothing was amended: {cause}.")
    if READING.stated_in(new, old).all():
        raise BadOption("Nothing was amended: the reading has that value already.")
    return Change(READING, new, old)


def _require_unchanged(connection: Connection, key: tuple[str, str, str, str, int], since: int, newest: int) -> None:
    is_it = (READING.table.c[name] == value for name, value in zip(READING.key, key, strict=True))
    versions = records.versions(connection, READING, *is_it)
    if (versions["revision"] > since).any() or (versions["retired"] > since).any():
        blamed = history.blame(connection, *key[:2], newest)
        last = blamed[blamed["station"].eq(key[2]) & blamed["phase"].eq(key[3]) & blamed["repeat"].eq(key[4])].iloc[-1]
        what = "withdrew it" if last["state"] == "withdrawn" else f"made it {last['value']}"
        raise Conflict(
            f"Nothing was amended: since you saw {' '.join(key[1:4])}, {last['author']} {what} "
            f"in revision {last['revision']} ({last['message']})."
        )


def _given_values(
    phase: str, seconds: float | str | None, time: When | None, weight: float | None
) -> dict[str, object]:
    if (time if phase == "S-P" else seconds) is not None:
        raise BadOption("An S-P takes --seconds, and any other phase takes --time.")
    given: dict[str, object] = {}
    for name, value in (("seconds", seconds), ("weight", weight)):
        if value is not None:
            given[name] = number = pd.to_numeric(value, errors="coerce")
            if not math.isfinite(number):
                raise BadOption(f"--{name} '{value}' is not a number.")
    if time is not None:
        given["time"] = instant(time, "--time")
        if not re.search(r"\d[T ]\d", str(time)):
            raise BadOption(f"--time '{time}' needs a time of day as well as a date.")
    return given


def _precision_s(value: object) -> float | None:
    if value is None:
        return None
    fraction = re.search(r"\.(\d*[1-9])", str(value))
    return 10.0 ** -len(fraction[1][:6]) if fraction else 1.0


def reversal(connection: Connection, first: int, last: int) -> list[Change]:
    """Undo the revisions from `first` to `last`, unless later ones built on them."""
    changes = []
    for kind in history.touched(connection, first - 1, last):
        before, after = history.between(connection, kind, first - 1, last)
        touched = pd.concat([before, after])
        stored = records.versions_like(connection, kind, touched)
        live = stored[stored["retired"].isna()]
        held = live[kind.find(live, touched) >= 0]
        restored, retired = before[~kind.stated_in(before, held)], held[~kind.stated_in(held, before)]
        gone = restored[(kind.find(restored, held) < 0) & (kind.find(restored, after) >= 0)]
        clashes = pd.concat([retired[~kind.stated_in(retired, after)], gone])
        if kind.name == "station":
            epochs = pd.concat([live[~live["id"].isin(retired["id"])], restored], ignore_index=True)
            clashes = pd.concat([clashes, *overlapping_epochs(epochs)])
        if not clashes.empty:
            raise Conflict(
                f"Nothing was reverted: a later revision changed {kind.name} {listed(kind.labels(clashes))}. "
                f"Revert that first, or undo everything since with `revert --to {first - 1}`."
            )
        changes.append(Change(kind, restored, retired))
    if not revisions.tally(changes):
        raise Conflict("Nothing was reverted: the archive is in that state already.")
    return changes
