"""Follows each line: first within its own band, and then, where that fails, across its neighbours."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import ndimage

from ...earth.arrays import Flags, Floats, Ints
from ...progress import track
from . import kernels
from .ink import Ink
from .lines import Lines

Point = tuple[float, float]

# What a path earns for a pixel, by its class. In its band a path gains nothing by a detour over a neighbour's strokes.
_IN_BAND = np.array([-3.0, -0.6, -0.03, -0.6])
_ACROSS = np.array([-3.0, -0.6, 1.0, -0.9])
_MOST_CELLS = 150_000_000
_MOST_REACH_PX = 16_000


@dataclass(frozen=True)
class Arc:
    slope: float
    arm_px: float | None = None
    """The length of the pen's arm. It is positive where a deflection carries the pen to the right."""

    def shift_px(self, deflection_px: np.ndarray) -> Floats:
        """Return how far along the paper a deflection y moves the pen: R - sqrt(R² - y²), plus the sheet's tilt."""
        arm = self.arm_px
        sag = 0 if arm is None else arm - np.sign(arm) * np.sqrt(np.maximum(arm**2 - deflection_px**2.0, 0))
        return np.asarray(sag - self.slope * deflection_px)


@dataclass(eq=False)
class Path:
    """The pen's course along one line. Its arrays are by column of the sheet, as the sheet would be with no arc."""

    base: Ints
    """The y of the line at rest."""
    rows: Ints
    """How far the pen is below `base`."""
    first: int = 0
    last: int = 0
    """The columns at which the line begins and ends."""
    top: Ints = field(init=False)
    bottom: Ints = field(init=False)
    """The top and bottom of the ink that the path is in, counted like `rows`."""
    off_ink: Ints = field(init=False)
    fixed: dict[int, int] = field(default_factory=dict)
    """The rows through which a person has guided the path, by column."""

    def pixels(self, arc: Arc, first: int, last: int) -> tuple[Floats, Floats, Ints]:
        """Return the x and y of each step in drawing order, and its column."""
        rows = self.rows[first:last]
        steps = np.append(0, np.maximum(np.abs(np.diff(rows)), 1)).cumsum()
        place = np.interp(np.arange(steps[-1] + 1), steps, np.arange(first, last))
        row, columns = np.interp(place, np.arange(first, last), rows), np.ceil(place).astype(int)
        return place + arc.shift_px(row), self.base[columns] + row, columns


def spans(flags: Flags) -> list[list[int]]:
    """Return where each run of true values begins and ends."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2).tolist()


def grown(flags: Flags, by: float) -> Flags:
    return np.asarray(ndimage.maximum_filter1d(flags.view(np.uint8), 2 * int(by) + 1).view(bool))


def lasting(flags: Flags, length: float) -> Flags:
    """Remove the runs of true values that are shorter than this length."""
    return grown(~grown(~flags, length / 2), length / 2)


class Follower:
    def __init__(self, ink: Ink, lines: Lines) -> None:
        self._classes, self._pen_px, self._spacing_px = ink.classes, ink.pen_px, lines.spacing_px
        self._reach = min(ink.classes.shape[1], _MOST_REACH_PX)
        self.arc = Arc(lines.slope)
        along = lines.slope * np.arange(len(ink.classes))
        self.paths = [self._in_band(y + along) for y in track(lines.left_y, "Following lines", len(lines.left_y))]
        for is_calm in (True, False):
            for path in self.paths:
                is_own = self._is_calm(path) if is_calm else path.off_ink == 0
                for first, last in spans(lasting(is_own, (8 if is_calm else 16) * self._pen_px)):
                    self._take(path, first, last)

    def guide(self, points: Sequence[Point]) -> Path:
        """Make the line that these points are on pass through them."""
        (first_x, first_y), last_x = points[0], points[-1][0]
        level = first_y + self.arc.slope * (np.arange(len(self._classes)) - first_x)
        trial = Path(level.round().astype(int), np.zeros(len(level), int))
        self._fix(trial, points)
        first, last = int(first_x), int(last_x) + 1
        self._across(trial, first, last, self.arc)
        y = (trial.base + trial.rows)[first:last]
        # Where it starts says much, but a trace may be taken up in mid-swing.
        gaps = [abs(np.median(y - p.base[first:last])) + 0.5 * abs(first_y - p.base[first]) for p in self.paths]
        if not gaps or min(gaps) > 2.5 * self._spacing_px:
            self.paths.append(path := self._in_band(level))
        else:
            path = self.paths[int(np.argmin(gaps))]
        self._fix(path, points)
        return path

    def choose_side(self, arm_px: float) -> None:
        """Choose the side of the pen's pivot, by which arc lets the largest swings be followed better."""
        arcs = [Arc(self.arc.slope, side * arm_px) for side in (1, -1)]
        largest = sorted(self._unsettled(), key=lambda stretch: stretch[1] - stretch[2])[:3]
        most = int(300 * self._pen_px)

        def score(arc: Arc) -> float:
            trials = (
                (Path(path.base, path.rows.copy(), path.first, path.last), first, last) for path, first, last in largest
            )
            return sum(self._across(path, first, min(last, first + most), arc) for path, first, last in trials)

        self.arc = max(arcs, key=score)

    def finish(self) -> None:
        """Follow the unsettled stretches anew. The guided line takes its ink first, and then the largest swings."""
        stretches = self._unsettled()
        stretches.sort(key=lambda stretch: (not stretch[0].fixed, -self._disturbance(*stretch)))
        for path, first, last in track(stretches, "Following large swings", len(stretches)):
            self._across(path, first, last, self.arc)
            self._take(path, first, last)
        for path in self.paths:
            self._measure(path)
        self.paths.sort(key=lambda path: path.base[0])

    def _in_band(self, level: Floats) -> Path:
        reach = max(int(min(0.45 * self._spacing_px, 40 * self._pen_px)), 2)
        rows, free = np.arange(-reach, reach + 1), np.full(len(level), -1)
        base = level.round().astype(int)
        for is_last in (False, True):
            strip = kernels.strip_of(self._classes, 0, base, -reach, np.zeros(len(rows), int), 0)
            path = Path(base, kernels.best_path(strip, _IN_BAND, 0.5 * (rows / reach) ** 2, free)[0] - reach)
            self._measure(path)
            if not is_last and (is_calm := lasting(path.off_ink == 0, 6 * self._pen_px)).any():
                # Paper stretches, and a pen's rest wanders.
                calm, window = np.flatnonzero(is_calm), int(max(6 * self._spacing_px, 100 * self._pen_px))
                wander = ndimage.median_filter((base + path.rows - level)[calm], min(window, len(calm)), mode="reflect")
                wander = ndimage.uniform_filter1d(np.interp(np.arange(len(level)), calm, wander), window // 2)
                base = (level + wander).round().astype(int)
        window = int(min(2 * self._spacing_px, 60 * self._pen_px))
        drawn = np.flatnonzero(lasting(ndimage.uniform_filter1d(1.0 * (path.off_ink == 0), window) > 0.4, 2 * window))
        path.first, path.last = (int(drawn[0]), int(drawn[-1]) + 1) if len(drawn) else (0, len(level))
        return path

    def _fix(self, path: Path, points: Sequence[Point]) -> None:
        for x, y in points:
            row = round(y) - path.base[round(x)]
            column = int(np.clip(np.round(x - self.arc.shift_px(row)), 0, len(path.rows) - 1))
            path.fixed[column] = round(y) - path.base[column]
            path.first, path.last = min(path.first, column), max(path.last, column + 1)

    def _is_calm(self, path: Path) -> Flags:
        near = np.abs(path.rows) < max(0.2 * self._spacing_px, self._pen_px)
        return np.asarray((path.off_ink == 0) & near & (path.bottom - path.top < 3 * self._pen_px))

    def _disturbance(self, path: Path, first: int, last: int) -> float:
        """Measure a stretch's swings by the ink that lies evenly on both sides, which is seldom a neighbour's."""
        even = np.minimum(-path.top[first:last], path.bottom[first:last]).clip(0)
        return float(even.sum() / self._pen_px + 3 * path.off_ink[first:last].sum())

    def _unsettled(self) -> list[tuple[Path, int, int]]:
        stretches = []
        for path in self.paths:
            is_thick = ndimage.uniform_filter1d(
                1.0 * (path.bottom - path.top > 3 * self._pen_px), int(8 * self._pen_px)
            )
            is_lost = (path.off_ink > 0) | (is_thick > 0.5)
            is_lost[list(path.fixed)] = True
            for column, row in path.fixed.items():
                if abs(path.rows[column] - row) > self._pen_px:
                    is_lost[max(column - int(self._spacing_px), 0) : column + int(self._spacing_px)] = True
            is_lost = grown(~lasting(~is_lost, 16 * self._pen_px), 5 * self._pen_px)
            is_lost[: path.first] = is_lost[path.last :] = False
            stretches += [(path, first, last) for first, last in spans(is_lost)]
        return stretches

    def _across(self, path: Path, first: int, last: int, arc: Arc) -> float:
        """Follow a stretch anew, free to cross its neighbours, and return its score."""
        base, length = path.base[first:last], last - first
        fixed = {column - first: row for column, row in path.fixed.items() if first <= column < last}
        ends = {
            column - first: path.rows[column] for column in (first, last - 1) if path.first < column < path.last - 1
        }
        fixed = ends | fixed
        most = min(self._reach - 1, _MOST_CELLS // length // 2, 12 * length, int(0.9 * abs(arc.arm_px or 1e9)))
        top = min(max(-base.max(), -most), 0, *fixed.values())
        rows = np.arange(top, max(min(self._classes.shape[1] - base.min(), most), 0, *fixed.values()) + 1)
        places = np.full(length, -1)
        places[list(fixed)] = np.array(list(fixed.values()), int) - top
        strip = kernels.strip_of(
            self._classes, first, base, top, arc.shift_px(rows).round().astype(int), self._owner(path)
        )
        found, score = kernels.best_path(strip, _ACROSS, 0.25 * np.abs(rows / self._spacing_px), places)
        path.rows[first:last] = found + top
        return score

    def _take(self, path: Path, first: int, last: int) -> None:
        x, y, _ = path.pixels(self.arc, first, last)
        kernels.take(
            self._classes, x.round().astype(int), y.round().astype(int), int(0.4 * self._pen_px) + 1, self._owner(path)
        )

    def _owner(self, path: Path) -> int:
        """Return the number that marks a path's ink. It is found by the path's base, which a trial of it shares."""
        return next((at % kernels.OWNERS + 1 for at, own in enumerate(self.paths) if own.base is path.base), 0)

    def _measure(self, path: Path) -> None:
        reach = max(self._reach, int(np.abs(path.rows).max()) + 1)
        shifts = self.arc.shift_px(np.arange(-reach, reach + 1)).round().astype(int)
        path.off_ink, path.top, path.bottom = kernels.along(self._classes, path.base, path.rows, shifts, reach)
