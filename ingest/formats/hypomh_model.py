"""hypomh's model (`struct`): speeds at the boundaries, which vary linearly between them."""

import re
from itertools import accumulate, pairwise

from ...messages import Message
from ..batch import Batch
from ..text.cards import free_number
from ..text.document import Document
from .velocity_models import Layer, add_model, cut_gradient

_START = re.compile(r"\s*(-?\d+\.\d*\s+){2}\d+\.\d*\s*$")
_COUNT = re.compile(r" {0,4}(\d{1,3})(  \S|\s*$)")
_PER_LINE = 7


def recognise(document: Document) -> bool:
    return len(document.head) > 3 and bool(_START.match(document.head[0]) and _COUNT.match(document.head[1]))


def _fields(line: str) -> list[str]:
    """Split a line on blanks, or into hypomh's fields of ten columns if its numbers touch."""
    if all(word.count(".") <= 1 for word in line.split()):
        return line.split()
    return [line[first : first + 10].strip() for first in range(0, len(line.rstrip()), 10)]


def read(batch: Batch) -> None:
    lines = [(number, line) for number, line in batch.document.numbered if line.strip()]
    if len(lines) < 4 or not (counted := _COUNT.match(lines[1][1])):
        template = "its second line should give the number of layers and a name"
        raise batch.document.refused(None, Message("hypomh-no-layer-count", template))
    rest, lists = lines[2:], []
    for what, count in (("speeds", int(counted[1]) + 2), ("thicknesses", int(counted[1]) + 1)):
        taken, rest = rest[: -(-count // _PER_LINE)], rest[-(-count // _PER_LINE) :]
        values = []
        for number, line in taken:
            with batch.on_line(number):
                values += [(number, free_number(field, f"one of the {what}")) for field in _fields(line)]
        if len(values) != count and not batch.faults:
            template = "there should be {count} {what}, and there are {found}"
            cause = Message("hypomh-value-count", template, count=count, what=what, found=len(values))
            batch.fault(taken[-1][0] if taken else None, cause)
        lists.append(values)
    if batch.faults:
        return
    depths_km = accumulate((thickness for _, thickness in lists[1]), initial=0.0)
    nodes = [
        Layer(number, round(top_km, 6), speed) for (number, speed), top_km in zip(lists[0], depths_km, strict=True)
    ]
    batch.notice(Message("hypomh-start-passed-over", "passed over the starting point and its uncertainties"))
    if lines[1][1][20:].strip(" 0."):
        template = "passed over the surface layer's speeds, by which hypomh turns a station's correction into a height"
        batch.notice(Message("hypomh-surface-passed-over", template), [lines[1][0]])
    layers = [layer for pair in pairwise(nodes) for layer in cut_gradient(batch, *pair)]
    add_model(batch, [*layers, nodes[-1]], usual=3**0.5)
