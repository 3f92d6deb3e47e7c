"""TauP's models of the whole Earth (Crotwell et al., 1999): `.tvel`, and `.nd` with its named discontinuities.

Each line is a knot: depth, Vp, Vs, and perhaps density, Qp and Qs. Values run linearly from knot to knot, and a depth
that stands twice is a discontinuity. The layers that are stored are constant, so the first of those between two knots
has both knots in its notes, as `top_vp_km_s`, `bottom_km`, `bottom_vp_km_s` and so on.
"""

import re
from dataclasses import replace
from itertools import pairwise

from ...messages import Message
from ..batch import COMMENT, Batch
from ..text.cards import free_number
from ..text.document import Document
from ..text.faults import Unreadable
from .velocity_models import Layer, add_model, cut_gradient, leave_out_model

_KNOT = re.compile(r"\s*[-+]?[\d.]+(e[-+]?\d+)?(\s+([\d.]+(e[-+]?\d+)?|nan)){2,5}\s*(#|//|$)", re.IGNORECASE)
_COLUMNS = ("top_km", "vp_km_s", "vs_km_s", "density_g_cm3", "qp", "qs")
_REMARK = re.compile(r"#.*|//.*|/\*.*?\*/")
_TITLE_LINES = 2


def recognise(document: Document) -> bool:
    """Know a model by its ending, or by knots that reach the Earth's centre under no table's header."""
    if _ending(document) in ("tvel", "nd"):
        return document.has(_KNOT)
    if not (_KNOT.match(last := document.head[-1]) and document.mostly(_KNOT)):
        return False
    has_header = any(re.search(r"\bvp(\b|_)", line, re.IGNORECASE) for line in document.head[:1] if "#" not in line)
    return bool(re.match(r"\s*6[34]\d\d\b", last)) and not has_header


def _ending(document: Document) -> str:
    return document.name.rpartition(".")[2].lower()


def read(batch: Batch) -> None:
    knots: list[Layer] = []
    names: dict[float, str] = {}
    first_name = None
    for number, line in batch.document.numbered:
        fields = _REMARK.sub("", line).split()
        if not fields or _is_title(batch.document, number, line):
            batch.notice(COMMENT, [number] * bool(line.strip()))
        elif len(fields) == 1 and fields[0][0].isalpha():
            if knots:
                names[knots[-1].top_km] = fields[0]
            else:
                first_name = fields[0]
        else:
            with batch.on_line(number):
                knots.append(_read_knot(number, fields, knots[-1] if knots else None))
    if batch.faults:
        leave_out_model(batch, (knot.line for knot in knots), min(filter(None, batch.faulty_lines)))
        return
    if first_name and knots:
        names.setdefault(knots[0].top_km, first_name)
    layers = []
    for top, bottom in pairwise(knots):
        if bottom.top_km > top.top_km:
            first, *rest = cut_gradient(batch, top, bottom) or [top]
            layers += [replace(first, notes=_notes(top, bottom) | {"discontinuity": names.get(top.top_km)}), *rest]
    if len(knots) == 1 or (knots and knots[-1].top_km == knots[-2].top_km):  # A half-space under the last knot.
        layers.append(replace(knots[-1], notes={"discontinuity": names.get(knots[-1].top_km)}))
    add_model(batch, layers)


def _is_title(document: Document, number: int, line: str) -> bool:
    """Tell whether this is one of the two lines of text with which a `.tvel` begins."""
    return number <= _TITLE_LINES and _ending(document) != "nd" and not _KNOT.match(line)


def _read_knot(number: int, fields: list[str], above: Layer | None) -> Layer:
    if not 3 <= len(fields) <= len(_COLUMNS):
        template = "{count} fields; a line has depth, Vp and Vs, and perhaps density, Qp and Qs"
        raise Unreadable(Message("tvel-fields", template, count=len(fields)))
    top_km, vp_km_s, vs_km_s = map(free_number, fields, ("the depth", "Vp", "Vs"))
    density, qp, qs = (
        None if field.lower() == "nan" else free_number(field, what)
        for field, what in zip([*fields[3:], "nan", "nan", "nan"], ("the density", "Qp", "Qs"), strict=False)
    )
    if above and top_km < above.top_km:
        raise Unreadable(Message("tvel-out-of-order", "this depth is above the one before"))
    if not 0 <= vs_km_s < vp_km_s:
        raise Unreadable(Message("tvel-speeds-impossible", "Vs must be less than Vp, and not negative"))
    return Layer(number, top_km, vp_km_s, vs_km_s, density or None, qp or None, qs or None)


def _notes(top: Layer, bottom: Layer) -> dict[str, object]:
    notes: dict[str, object] = {"bottom_km": bottom.top_km}
    for side, knot in (("top", top), ("bottom", bottom)):
        notes |= {f"{side}_{name}": getattr(knot, name) for name in _COLUMNS[1:]}
    return notes
