"""Learns the pattern of a column from its own cells, for a page that has no form."""

import re
from collections import Counter
from collections.abc import Sequence

_MOSTLY = 0.6


def learnt(texts: Sequence[str]) -> str | None:
    """Return a pattern of the shapes that recur, if most cells have one of them. A column of words has none."""
    shapes = Counter(filter(None, map(_shape, texts)))
    usual = {shape: count for shape, count in shapes.items() if count >= max(2, 0.07 * shapes.total())}
    # A point is often missed and a speck taken for one, so of shapes that differ only so the commonest counts.
    kept = [
        shape
        for shape, count in usual.items()
        if not any(_is_flawed(shape, count, other, more) for other, more in usual.items() if other != shape)
    ]
    bare = {_bare(shape) for shape in kept}
    if not kept or sum(count for shape, count in shapes.items() if _bare(shape) in bare) < _MOSTLY * len(texts):
        return None
    return "|".join(re.sub("9+", lambda run: rf"\d{{{len(run[0])}}}", re.escape(shape)) for shape in sorted(kept))


def _shape(text: str) -> str | None:
    """Return the shape of a number, such as `9.99` for `3·14`, or None for words."""
    text = re.sub(r"(?<=[-+.,:]) | (?=[.,:])", "", " ".join(text.split()))
    shape = re.sub("[0-9]", "9", text.replace(",", ".").strip("| "))
    return shape if "9" in shape and 2 * sum(map(str.isalpha, shape)) <= len(shape) else None


def _bare(shape: str) -> str:
    return re.sub(r"(?<=.)-|[.: ]", "", shape)


def _is_flawed(shape: str, count: int, other: str, more: int) -> bool:
    if _bare(shape) != _bare(other):
        return False
    has_lost = "." not in shape and re.fullmatch(r"[-+]?9*\.9+", other) is not None
    has_outlasted = "." not in other and re.fullmatch(r"[-+]?9*\.9+", shape) is not None
    return count < 1.5 * more if has_lost else more >= 1.5 * count if has_outlasted else more > 3 * count
