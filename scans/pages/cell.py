"""Reads one cell: what several views of it agree on, held to its column's pattern."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ...progress import track
from ..form import Column
from .crops import VIEWS, Crop
from .decode import as_seen, texts
from .recogniser import Frame, Recogniser

SURE_FROM = 0.9
_FITS_FROM = 2e-5
"""A text whose chance is below this was forced on the cell by its pattern."""
_OUT_OF_RANGE_COST = 0.01
_LOT = 64


class Transcript(NamedTuple):
    """What the recogniser makes of one cell."""

    text: str
    confidence: float
    fits: bool
    """Whether the text matches the column's pattern."""
    is_mended: bool = False
    """Whether it has a point or a colon that was not seen."""
    wavers: frozenset[str] = frozenset()
    """The pairs of figures between which the recogniser wavered."""


@dataclass(eq=False)
class Cell:
    """A cell's picture, and the recogniser's frames for each view of it that has been looked at."""

    crop: Crop
    views: list[list[Frame]] = field(default_factory=list)
    _read: dict[tuple[Column, int], Transcript] = field(default_factory=dict)

    def read(self, column: Column) -> Transcript:
        if self.crop.sign is not None:
            return Transcript(self.crop.sign, 0.5 if self.crop.is_faint else 1.0, True)
        if (key := (column, len(self.views))) not in self._read:
            held, free = self._held_to(column) if column.pattern else None, self._free(fits=not column.pattern)
            # A clear 12.5 is not to be offered as 1.5.
            self._read[key] = held if held and (held.confidence > 0.3 or free.confidence < 0.95) else free
        return self._read[key]

    def _free(self, fits: bool) -> Transcript:
        seen = [as_seen(frames) for frames in self.views]
        votes: dict[str, float] = defaultdict(float)
        for text, chances in seen:
            letters = (chance for letter, chance in zip(text, chances, strict=True) if letter != " ")
            votes[text.replace(" ", "")] += min(letters, default=0) / len(seen)
        best = max((text for text, _ in seen), key=lambda text: votes[text.replace(" ", "")])
        return Transcript(" ".join(best.split()), votes[best.replace(" ", "")], fits)

    def _held_to(self, column: Column) -> Transcript | None:
        votes: dict[str, float] = defaultdict(float)
        weakest: dict[str, float] = defaultdict(float)
        mended: dict[str, bool] = {}
        for frames in self.views:
            found = texts(frames, column.with_doubts or "")
            found = {text: way for text, way in found.items() if way.chance > 1e-5 * max(found.values()).chance}
            chances = {
                text: way.chance * (_OUT_OF_RANGE_COST if column.fault(text) else 1) for text, way in found.items()
            }
            # Texts that mean the same, with and without a space, are one.
            meanings = {text: str(column.parts(text)).replace(" ", "") for text in found}
            for text, way in found.items():
                if text and way.chance > _FITS_FROM:
                    same = sum(chance for other, chance in chances.items() if meanings[other] == meanings[text])
                    votes[text] += (same + 1e-6 * chances[text]) / sum(chances.values())
                    weakest[text] += way.weakest
                    mended[text] = mended.get(text, True) and way.is_mended
        if not votes:
            return None
        best = max(votes, key=votes.__getitem__)
        confidence = min(votes[best] / len(self.views), weakest[best] / len(self.views), 1)
        # A point that had to be moved may mean a figure that was lost.
        if mended[best] and re.search(r"\d\.\d", self._free(True).text):
            confidence = min(confidence, 0.8)
        rivals = (text for text in votes if len(text) == len(best) and votes[text] > 0.05 * len(self.views))
        pairs = {"".join(sorted(pair)) for text in rivals for pair in zip(text, best, strict=True) if len({*pair}) == 2}
        return Transcript(best, confidence, True, mended[best], frozenset(filter(str.isdigit, pairs)))


def look_at(cells: Sequence[Cell], recogniser: Recogniser, views: int, task: str) -> None:
    """Show the recogniser each cell that has writing, until it has seen that many views of it."""
    wanted = [(cell, view) for cell in cells if cell.crop.sign is None for view in VIEWS[len(cell.views) : views]]
    starts = range(0, len(wanted), _LOT)
    for lot in (wanted[first : first + _LOT] for first in track(starts, task, len(starts))):
        found = recogniser.frames([cell.crop.image(view) for cell, view in lot])
        for (cell, view), frames in zip(lot, found, strict=True):
            cell.views.append(_with_spaces(frames, cell.crop.spaces(view)))


def _with_spaces(frames: list[Frame], spaces: list[tuple[float, float]]) -> list[Frame]:
    """Add the measured spaces to the frames, as recognisers often miss the gap that alone parts `10 7` from `1 07`."""
    frames = list(frames)
    for left, right in spaces:
        within = range(int(left * len(frames)), min(int(right * len(frames)) + 1, len(frames)))
        if not any(frames[at].get(" ", 0) > 0.5 for at in within):
            middle = (left + right) / 2 * len(frames) - 0.5
            at = max(within, key=lambda at: frames[at].get("", 0) - 0.01 * abs(at - middle))
            none = frames[at].get("", 0)
            frames[at] = frames[at] | {"": 0.1 * none, " ": frames[at].get(" ", 0) + 0.9 * none}
    return frames
