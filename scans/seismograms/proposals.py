"""Turns a traced sheet into a waveform for each line, and proposed readings that each have their pixels."""

from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from math import remainder
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ...catalogue.frames import to_json
from ...catalogue.pages import BOX, is_by_hand, machine
from ...catalogue.times import instant
from ...messages import Message, Option
from ..editing import PageEditor
from ..recipe import SEISMOGRAM_COLUMNS
from .options import TraceOptions
from .paths import lasting, spans
from .picks import Onset, Pick
from .trace import Line, Sheet

TRACER = machine("tracer")
_MARKS_AT_ODDS = "its line's time marks do not follow from the time that a turn of the drum takes"
PICK_COLUMNS = [
    "event",
    "line",
    "p_x_px",
    "s_x_px",
    "p_s",
    "s_s",
    "s_p_s",
    "swing_px",
    "swing_mm",
    "amplitude_um",
    "doubt",
]


class Waveform(NamedTuple):
    """One line of a sheet, sampled evenly in time."""

    station: str
    channel: str
    start_us: int
    sampling_hz: float
    samples: np.ndarray
    notes: dict[str, str]
    region: str
    """The line's page and box, in JSON."""


class Proposals:
    """The readings and waveforms that a traced sheet suggests. `picks` has a row for each earthquake."""

    def __init__(self, sheet: Sheet, scan: pd.Series, options: TraceOptions) -> None:
        self._sheet, self._scan, self._options = sheet, scan, options
        self._unsure_lines: set[int] = set()
        self._starts = dict(self._line_starts())
        self._found = [(line, pick) for line in sheet.lines for pick in line.picks]
        self.picks = pd.DataFrame([self._measures(*pair) for pair in self._found], columns=PICK_COLUMNS)
        again = self.picks.groupby("event").cumcount()
        self.picks["event"] = self.picks["event"].astype("str") + ("_" + (again + 1).astype("str")).where(again > 0, "")
        if options.event and self._found:
            self.picks.loc[self.picks["swing_px"].idxmax(), "event"] = options.event

    @property
    def notices(self) -> list[Message]:
        """What the tracer assumed, and what it could not date."""
        return [*self._sheet.notices, *self._dating_notices()]

    def _dating_notices(self) -> list[Message]:
        if self._sheet.px_per_s is None:
            return []
        if pd.isna(self._scan["station"]) or not self._starts:
            template = "its waveform, P and S are stored only with {@station} and {@start}"
            return [Message("sheet-without-station-or-start", template)]
        if self._unsure_lines:
            template = "from line {line} on, the time marks do not follow from {@turn_s}; check them"
            return [Message("trace-marks-against-turn", template, line=min(self._unsure_lines))]
        if len(self._starts) < len(self._sheet.lines):
            template = "only the first line is dated and stored as a waveform; {@turn_s} dates the others"
            return [Message("trace-first-line-only", template)]
        return []

    def put_into(self, editor: PageEditor) -> None:
        """Add the readings as rows of cells. They replace earlier proposals on their lines, never a person's work."""
        cells = editor.cells
        kept_rows = cells["row"][is_by_hand(cells) | (cells["accepted"] == 1)]
        is_replaced = pd.Series(False, cells.index)
        for line in self._sheet.lines:
            is_replaced |= _within(cells, self._band(line, 0, line.last - line.first))
        editor.cells = cells = cells[cells["row"].isin(kept_rows) | ~cells["row"].isin(cells["row"][is_replaced])]
        number, new = int(max(cells["row"], default=0)), []
        for (line, pick), measures in zip(self._found, self.picks.itertuples(), strict=True):
            if _within(cells, self._band(line, pick.p.column - self._sheet.pen_px, pick.end)).any():
                continue
            for phase, name, text, box, onset in self._readings(line, pick, measures):
                number += 1
                station = self._scan["station"]
                texts = {
                    "event": measures.event,
                    "station": "" if pd.isna(station) else station,
                    "phase": phase,
                    name: text,
                }
                for key, written in texts.items():
                    cell: dict[str, Any] = {
                        "row": number,
                        "column": SEISMOGRAM_COLUMNS.index(key) + 1,
                        "written": written,
                    }
                    cell["doubt"] = onset.doubt if key == name else None if written else "the station is not known"
                    new.append(cell | dict(zip(BOX, box, strict=True)) | {"confidence": round(onset.confidence, 3)})
        if new:
            editor.put(pd.DataFrame(new).assign(reader=TRACER))

    def waveforms(self) -> list[Waveform]:
        """Return a waveform for each line that is dated. There are none unless the station is known."""
        lines = self._sheet.lines if pd.notna(self._scan["station"]) else []
        return [self._waveform(line) for line in lines if line.number in self._starts]

    def _line_starts(self) -> Iterator[tuple[int, datetime]]:
        """Yield each line's number and the time at its zero, in the time zone that `start` was given in."""
        options, sheet = self._options, self._sheet
        if options.start is None or sheet.px_per_s is None:
            return
        start, first = instant(options.start, Option("start")), sheet.lines[0]
        start = start.astimezone(datetime.fromisoformat(options.start).tzinfo if len(options.start) > 10 else UTC)
        zeros_px = {line.number: line.first - line.time_s(0) * sheet.px_per_s for line in sheet.lines}
        yield first.number, start
        for last, line in pairwise(sheet.lines if options.turn_s else []):
            after_s = (options.turn_s or 0) + (zeros_px[line.number] - zeros_px[last.number]) / sheet.px_per_s
            if sheet.mark_s and len(line.marks_px) and len(last.marks_px):
                after_s -= (off_s := remainder(after_s, sheet.mark_s))
                if abs(off_s) > 0.25 * sheet.mark_s or last.number in self._unsure_lines:
                    self._unsure_lines.add(line.number)
            elif sheet.mark_s:
                self._unsure_lines.add(line.number)
            yield line.number, (start := start + timedelta(seconds=after_s))

    def _measures(self, line: Line, pick: Pick) -> list[Any]:
        sheet, columns = self._sheet, [pick.p.column, pick.s.column if pick.s else np.nan]
        p_s, s_s = (np.nan if line.seconds is None else line.time_s(column) for column in columns)
        name = f"{PurePath(self._scan['name']).stem}_{line.number}"
        if line.number in self._starts:
            name = f"{self._starts[line.number] + timedelta(seconds=p_s):%Y%m%d_%H%M}"
        swing_mm = pick.swing_px / (sheet.px_per_mm or np.nan)
        amplitude_um = float(f"{1000 * swing_mm / (self._options.magnification or np.nan):.3g}")
        doubt = pick.p.doubt or (pick.s.doubt if pick.s else "no S was found")
        numbers = np.round([*np.add(columns, line.first), p_s, s_s, s_s - p_s, pick.swing_px, swing_mm], 2)
        return [name, line.number, *numbers, amplitude_um, doubt]

    def _readings(self, line: Line, pick: Pick, measures: Any) -> Iterator[tuple[str, str, str, list[int], Onset]]:
        reach = 6 * self._sheet.pen_px
        for phase, onset, seconds in (("P", pick.p, measures.p_s), ("S", pick.s, measures.s_s)):
            if onset and line.number in self._starts:
                if line.number in self._unsure_lines:
                    onset = Onset(onset.column, 0.5, _MARKS_AT_ODDS)
                time = (self._starts[line.number] + timedelta(seconds=seconds)).isoformat(timespec="milliseconds")
                yield (
                    phase,
                    "time",
                    time[:22] + time[23:],
                    self._box(line, onset.column - reach, onset.column + reach),
                    onset,
                )
        if pick.s and line.seconds is not None:
            both = Onset(0, min(pick.p.confidence, pick.s.confidence), pick.p.doubt or pick.s.doubt)
            yield "S-P", "seconds", f"{measures.s_p_s:.2f}", self._box(line, pick.p.column, pick.s.column), both
        if pd.notna(measures.amplitude_um):
            is_guessed = line.path.off_ink[line.first + pick.peak] > self._sheet.pen_px
            sureness = Onset(0, 0.5, "the largest swing was partly guessed") if is_guessed else Onset(0, 1, None)
            text = np.format_float_positional(measures.amplitude_um, trim="-")
            yield "A", "amplitude_um", text, self._box(line, pick.peak - reach, pick.peak + reach), sureness

    def _waveform(self, line: Line) -> Waveform:
        assert line.seconds is not None and self._sheet.px_per_s
        rates = np.outer(10.0 ** np.arange(-3, 6), [1, 2, 5]).ravel()
        rate_hz, px_per_mm = float(rates[rates >= self._sheet.px_per_s][0]), self._sheet.px_per_mm
        times_s = np.arange(np.ceil(line.seconds[0] * rate_hz), np.floor(line.seconds[-1] * rate_hz) + 1) / rate_hz
        samples = np.interp(times_s, line.seconds, line.deflection_px / (px_per_mm or 1)).astype(np.float32)
        guessed = spans(~lasting(~line.is_guessed, 4 * self._sheet.pen_px))
        stretches = (f"{line.time_s(a) - times_s[0]:.2f}-{line.time_s(b) - times_s[0]:.2f}" for a, b in guessed)
        start = self._starts[line.number] + timedelta(seconds=times_s[0]) - datetime(1970, 1, 1, tzinfo=UTC)
        channel = "PEN" if pd.isna(self._scan["component"]) else self._scan["component"]
        notes = {"unit": "mm on the paper" if px_per_mm else "pixels", "guessed_s": " ".join(stretches)}
        box = dict(zip(BOX, self._box(line, 0, line.last - line.first), strict=True))
        region = to_json({"page": int(self._scan["page"]), **box, "reader": TRACER})
        start_us = start // timedelta(microseconds=1)
        return Waveform(self._scan["station"], channel, start_us, rate_hz, samples, notes, region)

    def _box(self, line: Line, first: float, last: float) -> list[int]:
        """Return the box round the ink between two of a line's columns, centred on the line at rest."""
        left, y_top, right, y_bottom = self._band(line, first, last)
        own = slice(max(left, line.first), min(right + 1, line.last))
        reach = max(-line.path.top[own].min(), line.path.bottom[own].max()) + self._sheet.pen_px
        middle = (y_top + y_bottom) / 2
        return [max(left, 0), max(round(middle - reach), 0), right, round(middle + reach)]

    def _band(self, line: Line, first: float, last: float) -> list[int]:
        """Return the box between two of a line's columns that reaches nearly halfway to the next lines."""
        left, right = round(line.first + first), round(line.first + last)
        base, reach = line.path.base[max(left, 0) : right + 1], 0.4 * self._sheet.spacing_px
        return [left, int(base.min() - reach), right, int(base.max() + reach)]


def _within(cells: pd.DataFrame, box: list[int]) -> pd.Series:
    """Tell for each cell whether its middle lies in the box."""
    x, y = (cells["x0"] + cells["x1"]) / 2, (cells["y0"] + cells["y1"]) / 2
    return (x.between(box[0], box[2]) & y.between(box[1], box[3])).fillna(False).astype(bool)
