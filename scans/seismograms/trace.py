"""The steps from a sheet's image to its lines in time, with their earthquakes."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import ndimage
from scipy.interpolate import PchipInterpolator

from ...earth.arrays import Flags, Floats
from ...errors import BadOption
from ...messages import Message
from ...progress import track
from ..images import Unreadable
from .ink import ink_of
from .lines import lines_of
from .options import TraceOptions
from .paths import Arc, Follower, Path, grown, lasting
from .picks import Pick, picks_of
from .time_marks import Marks, marks_of

MM_PER_INCH = 25.4
_USUAL_DRIFT, _READ_TO_S = 0.04, 0.08
_USUAL_MARKS_S = np.array([1, 2, 5, 10, 15, 30, 60, 120, 300, 600])


@dataclass(frozen=True, eq=False)
class Line:
    """One turn of the drum, as it was traced. Its arrays are by column of the sheet, from `first` on."""

    number: int
    first: int
    path: Path
    deflection_px: Floats
    """The pen's deflection, positive upward."""
    is_guessed: Flags
    marks_px: Floats
    seconds: Floats | None
    """The time since the line's first mark, or else since its first column."""
    picks: list[Pick]

    @property
    def last(self) -> int:
        return self.first + len(self.deflection_px)

    def time_s(self, column: float) -> float:
        """Return the time at a column that is counted from `first`, as those of the picks are."""
        assert self.seconds is not None
        return float(np.interp(column, np.arange(len(self.seconds)), self.seconds))


@dataclass(eq=False)
class Sheet:
    """A traced paper seismogram: the lines that were asked for, and the scales that were measured."""

    lines: list[Line]
    lines_found: int
    spacing_px: float
    pen_px: float
    arc: Arc
    mark_spacing_px: float | None
    mark_s: float | None
    px_per_s: float | None
    px_per_mm: float | None
    is_scale_assumed: bool
    notices: list[Message] = field(default_factory=list)

    @property
    def summary(self) -> dict[str, Any]:
        measures = {
            "line_spacing_px": self.spacing_px if self.lines_found > 1 else None,
            "mark_spacing_px": self.mark_spacing_px,
            "mark_s": self.mark_s,
            "px_per_s": self.px_per_s,
            "paper_speed_mm_s": self.px_per_s and self.px_per_mm and self.px_per_s / self.px_per_mm,
            "guessed_percent": 100 * np.concatenate([line.is_guessed for line in self.lines]).mean(),
        }
        found = {name: float(f"{value:.4g}") for name, value in measures.items() if value is not None}
        pivot = {"pivot": "right" if self.arc.arm_px > 0 else "left"} if self.arc.arm_px else {}
        return {"lines": self.lines_found, **found, **pivot}

    def points(self) -> pd.DataFrame:
        """Return the points of each line in drawing order, about one pixel apart."""
        parts = []
        for line in self.lines:
            x, y, columns = line.path.pixels(self.arc, line.first, line.last)
            x[1:-1], y[1:-1] = (ndimage.uniform_filter1d(values, 3)[1:-1] for values in (x, y))
            seconds = np.nan if line.seconds is None else line.seconds[columns - line.first].round(4)
            known = {"line": line.number, "seconds": seconds, "guessed": line.is_guessed[columns - line.first]}
            parts.append(pd.DataFrame({"x_px": x.round(2), "y_px": y.round(2), **known}))
        return pd.concat(parts, ignore_index=True)


def trace_sheet(grey: np.ndarray, options: TraceOptions, dpi: float | None, speed_mm_s: float | None) -> Sheet:
    """Trace a sheet's lines, time them by their marks, and pick their earthquakes; or raise `Unreadable`."""
    for x, y in options.points:
        if not (0 <= round(x) < grey.shape[1] and 0 <= round(y) < len(grey)):
            template = "The point {x:g} {y:g} is off the image, which is {width_px} by {height_px} pixels."
            raise BadOption(
                Message("trace-point-off-image", template, x=x, y=y, width_px=grey.shape[1], height_px=len(grey))
            )
    if options.arm_mm and not dpi:
        raise BadOption(Message("trace-arm-without-dpi", "{@arm_mm} needs the scan's resolution; give {@dpi}."))
    if min(grey.shape) < 16 or (ink := ink_of(grey)) is None:
        raise Unreadable(Message("trace-no-ink", "no trace stands out from its background"))
    found = lines_of(ink)
    follower, px_per_mm = Follower(ink, found), dpi and dpi / MM_PER_INCH
    if options.arm_mm and px_per_mm and options.pivot:
        follower.arc = Arc(found.slope, options.arm_mm * px_per_mm * (1 if options.pivot == "right" else -1))
    elif options.arm_mm and px_per_mm:
        follower.choose_side(options.arm_mm * px_per_mm)
    guided = follower.guide(options.points) if options.points else None
    paths = follower.paths
    if not paths:
        template = (
            "no line was found; time must run from left to right, and {@from_px} and {@to_px} can guide the trace"
        )
        raise Unreadable(Message("trace-no-lines", template))
    if options.line and not guided and options.line > len(paths):
        template = "There is no line {line}; {found} were found."
        raise BadOption(Message("trace-no-such-line", template, line=options.line, found=len(paths)))
    follower.finish()

    nominal = px_per_mm and speed_mm_s and px_per_mm * speed_mm_s
    expected_px = nominal * np.atleast_1d(options.mark_s or _USUAL_MARKS_S) if nominal else np.empty(0)
    if options.marks_px:
        given = np.unique(options.marks_px)
        marks: Marks | None = Marks(float(np.diff(given).min()), 0, [given] * len(paths))
    else:
        marks = marks_of(ink, paths, found.spacing_px, expected_px.tolist())
    mark_s = None
    if marks:
        mark_s = options.mark_s or (_nearest_usual(marks.spacing_px / nominal) if nominal else 60)
    sheet = Sheet(
        [],
        len(paths),
        float(np.median(np.diff(found.left_y))) if len(found.left_y) > 1 else found.spacing_px,
        ink.pen_px,
        follower.arc,
        marks.spacing_px if marks else None,
        mark_s,
        marks.spacing_px / mark_s if marks and mark_s else nominal,
        px_per_mm,
        bool(marks and not nominal and not options.mark_s),
    )
    lines = [_line(sheet, paths, at, marks) for at in track(range(len(paths)), "Looking for onsets", len(paths))]
    for line in lines:
        if line.path is guided or (not guided and options.line in (None, line.number)):
            own = [pick for pick in line.picks if guided or not _is_a_neighbours(line, pick, lines)]
            sheet.lines.append(replace(line, picks=own))
    sheet.notices += _notices(sheet, options)
    return sheet


def _is_a_neighbours(line: Line, pick: Pick, lines: list[Line]) -> bool:
    """Tell whether a pick falls within a longer earthquake on another line, whose swings reach this line."""
    peak = line.first + pick.peak
    return any(
        other.first + earlier.p.column < peak < other.first + earlier.end
        and earlier.swing_px > 0.8 * abs(other.path.base[peak] - line.path.base[peak])
        and earlier.end - earlier.p.column > pick.end - pick.p.column
        for other in lines
        if other is not line
        for earlier in other.picks
    )


def _nearest_usual(seconds: float) -> float:
    return float(_USUAL_MARKS_S[np.abs(np.log(_USUAL_MARKS_S / seconds)).argmin()])


def _line(sheet: Sheet, paths: list[Path], at: int, marks: Marks | None) -> Line:
    path, pen_px = paths[at], sheet.pen_px
    first, last = (min(path.fixed), max(path.fixed)) if path.fixed else (path.first, path.last - 1)
    own, columns = slice(first, last + 1), np.arange(first, last + 1)
    starts = marks.starts[at] if marks else np.empty(0)
    in_mark, width_px = np.zeros(len(path.rows), bool), marks.width_px if marks else 0
    for start in starts if width_px else ():
        in_mark[max(int(start - pen_px / 2), 0) : int(start + width_px + pen_px / 2) + 1] = True

    # Where strokes run together, the blot belongs to the line that it is centred on.
    window = int(4 * pen_px) | 1
    top, bottom = ndimage.minimum_filter1d(path.top, window), ndimage.maximum_filter1d(path.bottom, window)
    middle = ndimage.median_filter((top + bottom) / 2, 5 * window, mode="reflect")
    is_overdrawn = (np.abs(middle) > 0.55 * sheet.spacing_px) & (top < pen_px) & (bottom > -pen_px)
    is_overdrawn = grown(is_overdrawn & (len(paths) > 1), window) & (not path.fixed)
    is_hidden = in_mark | is_overdrawn | lasting(path.off_ink > 0, 2 * pen_px)
    travel = ndimage.maximum_filter1d(path.rows, window) - ndimage.minimum_filter1d(path.rows, window)
    is_blot = lasting(path.bottom - path.top > 2 * travel + 3 * pen_px, pen_px)

    is_thin = (path.bottom - path.top < 1.6 * pen_px) & (path.off_ink == 0)
    rows = np.where(is_thin, (path.top + path.bottom) / 2, path.rows)
    if (shown := np.flatnonzero(~(in_mark | is_overdrawn))).size:
        rows = np.interp(np.arange(len(rows)), shown, rows[shown])
    rest = ndimage.median_filter(rows, int(150 * pen_px) | 1, mode="reflect").clip(-pen_px, pen_px)
    swings_px = (np.array([rest - path.top, path.bottom - rest]) + 0.5 - pen_px / 2).clip(0)
    picks = [_timed(sheet, pick, starts - first) for pick in picks_of(swings_px[:, own], is_hidden[own], pen_px)]
    is_guessed = is_hidden | is_blot | (path.off_ink > pen_px)
    return Line(at + 1, int(first), path, -rows[own], is_guessed[own], starts, _seconds(sheet, starts, columns), picks)


def _timed(sheet: Sheet, pick: Pick, marks_px: Floats) -> Pick:
    """Put a pick's S in doubt if the drum's speed is not known well enough between P and S."""
    if pick.s is None or pick.s.doubt or sheet.px_per_s is None:
        return pick
    is_between = len(marks_px) > 1 and marks_px[0] < pick.p.column and pick.s.column < marks_px[-1]
    drift = 0 if is_between else _USUAL_DRIFT / (2 if len(marks_px) > 1 else 1)
    if sheet.is_scale_assumed:
        return replace(pick, s=replace(pick.s, doubt="the marks are only assumed to be a minute apart"))
    if drift * (pick.s.column - pick.p.column) / sheet.px_per_s > _READ_TO_S:
        return replace(
            pick, s=replace(pick.s, doubt="it is not between two time marks, and the drum's speed may drift")
        )
    return pick


def _seconds(sheet: Sheet, marks_px: Floats, columns: np.ndarray) -> Floats | None:
    """Return the time at each column, from a smooth curve through the marks, since the drum's speed drifts."""
    if sheet.px_per_s is None:
        return None
    if not len(marks_px) or not sheet.mark_s or not sheet.mark_spacing_px:
        return np.asarray((columns - columns[0]) / sheet.px_per_s)
    counts = np.append(0, np.maximum((np.diff(marks_px) / sheet.mark_spacing_px).round(), 1).cumsum())
    within = columns.clip(marks_px[0], marks_px[-1])
    passed = PchipInterpolator(marks_px, counts)(within) if len(counts) > 1 else 0
    outer_px = (np.diff(marks_px) / np.diff(counts))[[0, -1]] if len(counts) > 1 else [sheet.mark_spacing_px] * 2
    passed = passed + (columns - within) / np.where(columns < within, *outer_px)
    # The first mark counts even if it is hidden.
    return np.asarray((passed - np.ceil(passed[0] - 1e-9)) * sheet.mark_s)


def _notices(sheet: Sheet, options: TraceOptions) -> list[Message]:
    notices = []
    if sheet.px_per_s is None:
        template = "no time marks were found, so it has no times; give {@paper_speed_mm_s} and {@dpi}, or {@marks_px}"
        notices.append(Message("trace-no-times", template))
    elif sheet.mark_s is None:
        template = "no time marks were found, so the paper speed is taken to be exact"
        notices.append(Message("trace-speed-assumed", template))
    elif sheet.is_scale_assumed:
        template = "the time marks are taken to be a minute apart ({@mark_s} says otherwise)"
        notices.append(Message("trace-minute-assumed", template))
    if not options.arm_mm and any(line.picks for line in sheet.lines):
        notices.append(Message("trace-arc-kept", "no arc was undone; if a pen on an arm drew it, give {@arm_mm}"))
    return notices
