"""The likeliest texts that a recogniser's frames spell, of those that a pattern allows."""

import unicodedata
from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple, TypeVar

import regex

from .recogniser import Frame

K = TypeVar("K")
_BEAM, _PRUNED_BELOW = 20, 1e-5
_SAME = {".": "·•・‧∙⋅,'’`°", ",": ".·", "-": "‐‑‒–—−_~一", ":": ";", "+": "十"}
_ALIKE = dict(
    zip("0123456789", ["OoDQσ〇", "lIi|!/\\丨", "ZzL", "З", "Ah", "Ss", "bG", "T>y", "B&", "gq"], strict=True)
) | {"i": "1l", "l": "1I", "I": "1l", "O": "0", "o": "0", "S": "5", "e": "c", ".": '-:*"', ":": ".·", "+": "t"}
_SPECKS = " .·•,'’`°_:;|\"*-"
_ALIKE_COST, _SPECK_COST, _MISSED_COST, _DROPPED_COST, _NEEDLESS_COST = 0.3, 0.05, 0.02, 1e-4, 0.01
"""What a text's chance is multiplied by, for each way in which it departs from what was seen."""


class Text(NamedTuple):
    chance: float
    weakest: float
    """The chance of its least sure character."""
    is_mended: bool
    """Whether the text has a point or a colon that was not seen."""


def as_seen(frames: Sequence[Frame]) -> tuple[str, list[float]]:
    """Return the text that each frame's likeliest character spells, and the chance of each character."""
    text, chances, last = "", list[float](), ""
    for frame in frames:
        character, chance = max(frame.items(), key=lambda item: item[1], default=("", 1.0))
        if character and character == last:
            chances[-1] = max(chances[-1], chance)
        elif character:
            plain = unicodedata.normalize("NFKC", character)
            text += "." if character in "·•・‧∙⋅" else plain if len(plain) == 1 else character
            chances.append(chance)
        last = character
    return text, chances


def texts(frames: Sequence[Frame], pattern: str) -> dict[str, Text]:
    """Return the likely texts that match a pattern, by a beam search that keeps only what could still match."""
    may_begin, is_whole = _tests(pattern)
    beams: dict[tuple[str, str], Text] = {("", ""): Text(1, 1, False)}
    for frame, chances in zip(frames, _peaks(frames), strict=True):
        grown: dict[tuple[str, str], list[Text]] = defaultdict(list)
        choices = sorted(frame.items(), key=lambda item: -item[1])[:8] or [("", 1.0)]
        least = 0.0
        for (text, last), so_far in beams.items():
            for seen, chance in choices:
                if so_far.chance * chance < least:
                    break
                if seen in ("", last):
                    grown[text, seen].append(Text(so_far.chance * chance, *so_far[1:]))
                    least = max(least, so_far.chance * chance * _PRUNED_BELOW)
                    continue
                (plain, *_), *_ = meanings = _meanings(seen)
                for meant, cost, trust, is_mended in meanings:
                    if so_far.chance * chance * cost >= least and may_begin(text + meant):
                        if (
                            meant
                            and meant != plain
                            and not meant[-1] == plain in "0123456789"
                            and may_begin(text + plain)
                        ):
                            cost *= _NEEDLESS_COST
                        weakest = min(so_far.weakest, trust * chances.get(meant[-1:], 1))
                        grown[text + meant, seen].append(
                            Text(so_far.chance * chance * cost, weakest, so_far.is_mended or is_mended)
                        )
        beams = dict(sorted(_summed(grown).items(), key=lambda item: -item[1].chance)[:_BEAM])
    whole: dict[str, list[Text]] = defaultdict(list)
    for (text, _), found in beams.items():
        for ending, cost in (("", 1), (".", _MISSED_COST)):
            if is_whole(text + ending):
                whole[text + ending].append(found._replace(chance=found.chance * cost))
    return _summed(whole)


def _summed(ways: dict[K, list[Text]]) -> dict[K, Text]:
    return {
        key: Text(sum(way.chance for way in found), *max(found)[1:]) if found[1:] else found[0]
        for key, found in ways.items()
    }


def _peaks(frames: Sequence[Frame]) -> list[dict[str, float]]:
    """Return by frame how surely each letter or figure stands there or beside it, counting those that look like it."""
    meant: list[dict[str, float]] = [defaultdict(float) for _ in frames]
    for frame, found in zip(frames, meant, strict=True):
        for seen, chance in frame.items():
            for character, _, trust, is_mended in _meanings(seen) if seen else ():
                if character.isalnum() and not is_mended:
                    found[character] += chance * trust
    return [
        {key: min(sum(near.get(key, 0) for near in meant[max(at - 1, 0) : at + 2]), 1) for key in found}
        for at, found in enumerate(meant)
    ]


@lru_cache(4096)
def _meanings(seen: str) -> list[tuple[str, float, float, bool]]:
    """List what a character may stand for: the text, its cost, how far to trust it, and whether a point was added."""
    plain = unicodedata.normalize("NFKC", seen)
    costs = {plain: 1.0} | {meant: _ALIKE_COST for meant, others in _ALIKE.items() if plain in others}
    costs |= {meant: 0.8 for meant, others in _SAME.items() if seen in others}
    if plain.swapcase() != plain:
        costs.setdefault(plain.swapcase(), _ALIKE_COST)
    found = [(meant, cost, 1.0, False) for meant, cost in costs.items()]
    found += [(mark + meant, cost * _MISSED_COST, 1.0, mark != " ") for meant, cost in costs.items() for mark in ".: "]
    if plain in _SPECKS or seen in _SAME["."]:
        return [*found, ("", 0.5 if plain == " " else _SPECK_COST, 1.0, False)]
    return [*found, ("", _DROPPED_COST, 0.3, False)]


@lru_cache(256)
def _tests(pattern: str) -> tuple[Callable[[str], bool], Callable[[str], bool]]:
    compiled = regex.compile(pattern, regex.ASCII if "\\w" not in pattern else 0)
    may_begin = lru_cache(1 << 16)(lambda text: bool(compiled.fullmatch(text, partial=True, timeout=1)))
    return may_begin, lambda text: bool(compiled.fullmatch(text, timeout=1))
