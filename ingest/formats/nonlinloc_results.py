"""NonLinLoc's results (`.hyp`): a block for each location, with or without its picks."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from itertools import pairwise
from math import sqrt
from typing import Any

from ...catalogue.kinds import EVENT
from ...messages import Message
from ..batch import Batch
from ..text.cards import free_number
from ..text.dates import after, step_of
from ..text.document import Document
from ..text.faults import Unreadable
from .nonlinloc_picks import OBSERVATION, Pick, add_picks, first_of, minute_at, public_name, read_pick
from .solutions import Magnitude, add_magnitude, further

_START = re.compile(r'\s*NLLOC\s+"[^"]*"\s+"(\w*)"(?:\s+"(.*)")?')
_GEOGRAPHIC = re.compile(
    r"\s*GEOGRAPHIC\s+OT((?:\s+-?\d{1,4}){5})\s+(\S+)\s+Lat\s+(\S+)\s+Long\s+(\S+)\s+Depth\s+(\S+)"
)
_SIGNER = re.compile(r'\s*SIGNATURE\s+"(.*?)\s*(?:\bobs:|\b\w+:v\d|"|$)')
_UNSOLVED = ("ABORTED", "IGNORED")
_MAGNITUDES = {"Mamp": "ML", "Mdur": "Md"}
_NO_MAGNITUDE = -9.9
_PLACE = ("latitude", "longitude", "depth_km")


@dataclass
class _Block:
    """The lines of one location."""

    line: int
    statements: dict[str, int] = field(default_factory=dict)
    """The number of each line that is no pick, by its first word."""
    picks: list[int] = field(default_factory=list)


def recognise(document: Document) -> bool:
    return document.has(_START)


def read(batch: Batch) -> None:
    batch.dates.format_zone, batch.pads_zeros = "UTC", True
    template = "passed over the search, the scatter, the mechanism, the rays and the stations' places on the grid"
    batch.notice(Message("nonlinloc-results-passed-over", template))
    blocks = list(_blocks(batch))
    for block in blocks:
        _read_block(batch, block)
    batch.has_origins_alone = not any(block.picks or _name(batch, block) for block in blocks)


def _blocks(batch: Batch) -> Iterator[_Block]:
    block: _Block | None = None
    for number, line in batch.document.numbered:
        word = "".join(line.split(None, 1)[:1])
        if not word or word.startswith("#"):
            continue
        if word == "NLLOC" or block is None or (word == "GEOGRAPHIC" and word in block.statements):
            yield from [block] if block else []
            block = _Block(number)
        in_phases = "PHASE" in block.statements and "END_PHASE" not in block.statements
        if word == "END_NLLOC":
            yield block
            block = None
        elif word != "END_PHASE" and (in_phases or OBSERVATION.match(line)) and word != "SCATTER":
            block.picks.append(number)
        elif word[0].isalpha():
            block.statements.setdefault(word, number)
    yield from [block] if block else []


def _text(batch: Batch, block: _Block, word: str) -> str:
    return batch.document.lines[block.statements[word] - 1] if word in block.statements else ""


def _name(batch: Batch, block: _Block) -> str | None:
    return public_name(_text(batch, block, "PUBLIC_ID").split())


def _read_block(batch: Batch, block: _Block) -> None:
    if not (start := _START.match(batch.document.lines[block.line - 1])):
        template = 'a location must begin with a line such as `NLLOC "name" "LOCATED" "Location completed."`'
        batch.fault(block.line, Message("nonlinloc-bad-first-line", template))
        for line in {*block.statements.values(), *block.picks} - {block.line}:
            batch.left_out(line, because_of=block.line)
        return
    if "PHASE" in block.statements and "END_PHASE" not in block.statements:
        template = "these picks have no END_PHASE; is the file cut short?"
        batch.fault(block.statements["PHASE"], Message("nonlinloc-picks-cut-short", template))
    status, picks = start[1], []
    is_global = "GLOBAL" in _text(batch, block, "TRANSFORM")
    for number in block.picks:
        with batch.on_line(number):
            picks.append(_read_fitted_pick(batch, number, is_global))
    notes: dict[str, Any] = {} if status == "LOCATED" else {"status": status, "reason": (start[2] or "").strip()}
    comment = _text(batch, block, "COMMENT").strip().removeprefix("COMMENT").strip().strip('"').strip()
    notes["comment"] = comment
    origin = None
    if status in _UNSOLVED:
        template = "NonLinLoc gave up this location, so only its picks are stored"
        batch.notice(Message("nonlinloc-location-aborted", template), [block.line])
    else:
        line = block.statements.get("GEOGRAPHIC", block.line)
        with batch.on_line(line):
            origin = _read_origin(batch, block, line)
        if status != "LOCATED":
            template = "NonLinLoc rejected this location; it is stored with the note `status`"
            batch.notice(Message("nonlinloc-location-rejected", template), [block.line])
        _weigh_as_located(picks)
    _add_event(batch, block, origin, picks, notes)


def _read_origin(batch: Batch, block: _Block, line: int) -> tuple[datetime, float, dict[str, Any]]:
    """Return the origin's minute and seconds as they are written, and its columns."""
    if not (match := _GEOGRAPHIC.match(batch.document.lines[line - 1])):
        template = "a location needs a line such as `GEOGRAPHIC OT 2006 07 15 17 21 20.2 Lat 51.6 Long 7.7 Depth 1.4`"
        raise Unreadable(Message("nonlinloc-bad-origin", template))
    minute, seconds = minute_at(batch, *map(int, match[1].split())), free_number(match[2], "the seconds")
    values: dict[str, Any] = {
        name: free_number(text, name) for name, text in zip(_PLACE, match.groups()[2:], strict=True)
    }
    if _text(batch, block, "TRANSFORM").split()[1:2] == ["NONE"]:
        template = "passed over an epicentre in km on a grid that has no place on the Earth"
        batch.notice(Message("nonlinloc-no-transform", template), [line])
        values = {"depth_km": values["depth_km"]}
    signer = _SIGNER.match(_text(batch, block, "SIGNATURE"))
    values |= {"time": after(batch.dates.utc_us(minute), seconds), "precision_s": step_of(match[2])}
    return minute, seconds, values | {"agency": (signer and signer[1].strip()) or None}


def _add_event(
    batch: Batch,
    block: _Block,
    origin: tuple[datetime, float, dict[str, Any]] | None,
    picks: list[Pick],
    notes: dict[str, Any],
) -> None:
    """Add the event under the name that its observations would give it, so that the two files meet."""
    first = first_of(picks) if picks else None
    if first:
        written = first.minute, first.seconds
        line, values = block.line, {name: first.reading[name] for name in ("time", "precision_s")}
    elif origin:
        written = origin[:2]
    else:
        return
    name = batch.unique(given) if (given := _name(batch, block)) else batch.event_name(*written)
    if origin:
        line, values, notes = block.statements["GEOGRAPHIC"], origin[2], notes | _quality(batch, block)
        if any(pick.clock for pick in picks):  # NonLinLoc's RMS then counts times that mean nothing.
            del notes["rms_s"]
        if first and first.clock:
            template = "no pick has an absolute time, so the event has that of its first pick and no origin time"
            batch.notice(Message("nonlinloc-origin-untimed", template), [line])
            values |= {column: first.reading[column] for column in ("time", "precision_s")}
        magnitudes = _magnitudes(batch, block, values["agency"])
        values |= magnitudes[0].as_preferred(values["agency"]) if magnitudes else {}
        for magnitude in magnitudes[1:]:
            add_magnitude(batch, name, magnitude)
    batch.add(EVENT, line, notes, event=name, **values)
    add_picks(batch, name, picks)


def _labelled(batch: Batch, block: _Block, word: str) -> dict[str, str]:
    """Map each field of a line to the one that follows it."""
    fields = _text(batch, block, word).split()
    return dict(pairwise(fields))


def _magnitudes(batch: Batch, block: _Block, agency: str | None) -> list[Magnitude]:
    found, fields = [], _labelled(batch, block, "QUALITY")
    for label in (label for label in _MAGNITUDES if label in fields):
        with further(batch, line := block.statements["QUALITY"]):
            if (value := free_number(fields[label], "the magnitude")) > _NO_MAGNITUDE:
                found.append(Magnitude(line, value, _MAGNITUDES[label], agency))
    return found


def _quality(batch: Batch, block: _Block) -> dict[str, Any]:
    """Return the notes on the fit. The errors are standard deviations, from the covariance."""
    quality, statistics = _labelled(batch, block, "QUALITY"), _labelled(batch, block, "STATISTICS")
    notes: dict[str, Any] = {"rms_s": quality.get("RMS"), "gap_deg": quality.get("Gap")}
    for note, labels in (("horizontal_error_km", ("CovXX", "YY")), ("depth_error_km", ("ZZ",))):
        written = [statistics.get(label, "") for label in labels]
        if all(re.fullmatch(r"\d+\.?\d*(e[-+]\d\d)?", text) for text in written):
            notes[note] = round(sqrt(sum(map(float, written))), 4)
    return notes


def _read_fitted_pick(batch: Batch, number: int, is_global: bool) -> Pick:
    """Read a pick, and keep as notes what the location made of it."""
    observed, _, fitted = batch.document.lines[number - 1].partition(">")
    pick, fit = read_pick(batch, number, observed.split()), fitted.split()
    if not fit:
        return pick
    if len(fit) < 8:
        template = "{count} fields after the >; a located pick has 11 or more"
        raise Unreadable(Message("nonlinloc-fit-fields", template, count=len(fit)))
    notes = pick.reading["notes"]
    if "nan" not in fit[2].lower():
        notes["location_weight"] = max(free_number(fit[2], "the weight"), 0.0)
    if re.search("[1-9]", fit[0]):  # A pick with no travel time has zeros in the other fields too.
        notes |= {"distance_deg" if is_global else "distance_km": fit[6], "azimuth_deg": fit[7]}
        notes["residual_s"] = None if pick.clock else fit[1]
    return pick


def _weigh_as_located(picks: list[Pick]) -> None:
    """Give no weight to a pick that the location did not use.

    A pick with an error keeps its prior weight, since the location's weight counts that error again. Any other takes
    the location's weight, as a share of the greatest.
    """
    fitted = [(pick.reading, pick.reading["notes"].get("location_weight")) for pick in picks]
    heaviest = max((weight or 0 for _, weight in fitted), default=0)
    for reading, weight in fitted:
        if weight == 0:
            reading["weight"] = 0.0
        elif weight and reading["weight"] and reading["uncertainty_s"] is None:
            reading["weight"] = round(weight / heaviest, 4)
