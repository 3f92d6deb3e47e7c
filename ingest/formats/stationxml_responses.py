"""Joins the stages of a StationXML response into one set of poles and zeros."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...earth.response import Response
from ...messages import Message
from ..batch import Batch
from ..text.faults import Unreadable
from ..text.xml import Node

SENSITIVITY_ALONE = Message("sensitivity-alone", "a response with a sensitivity alone is taken to be flat")
_DOUBLE = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_MOST_COEFFICIENTS = 100
_AGREEMENT = 0.05  # As in evalresp, which warns beyond it.


def double(text: str | None, what: str) -> float | None:
    """Read a number as XML Schema writes it. NaN and infinity are blanks."""
    if not text or text.lstrip("+-").lower() in ("nan", "inf"):
        return None
    if not _DOUBLE.fullmatch(text) or not math.isfinite(number := float(text)):
        raise Unreadable(Message("field-not-a-number", "{what} '{text}' is not a number", what=what, text=text))
    return number


def number_at(node: Node, path: str) -> float | None:
    return double(node.get(path), path)


def response_of(batch: Batch, channel: Node) -> Response | None:
    """Join the analogue stages, scaled to the stated sensitivity, or else to the stages' gains.

    Digital filters are taken as flat in their band.
    """
    if (response := channel.find("Response")) is None:
        return None
    stages, whole = response.all("Stage"), response.find("InstrumentSensitivity")
    is_listed = response.get("@own:shape") or response.find("InstrumentPolynomial")
    if is_listed or any(stage.find("ResponseList") or stage.find("Polynomial") for stage in stages):
        template = "passed over a response that is given as a list or a polynomial"
        batch.notice(Message("stationxml-response-listed", template), [channel.line])
        return None
    shapes = [_shape(batch, stage) for stage in stages]
    zeros, poles = (sum((getattr(shape, name) for shape in shapes), ()) for name in ("zeros", "poles"))
    filters = [part for stage in stages[:1] for part in stage.children]
    unit = next(filter(None, (node.get("InputUnits/Name") for node in (whole, *filters) if node)), None)
    joined = Response(unit or "", math.prod(shape.gain for shape in shapes), zeros, poles)

    stated, gains = _scaled(joined, whole), list(map(_scaled, shapes, (stage.find("StageGain") for stage in stages)))
    by_stages = math.prod(filter(None, gains)) if gains and all(gains) else None
    if not unit or not (gain := stated or by_stages) or not math.isfinite(gain):
        if unit and whole and number_at(whole, "Value"):
            template = "passed over a response that is nil at the frequency of its sensitivity"
            batch.notice(Message("stationxml-response-nil", template), [channel.line])
        elif stages or whole:
            template = "passed over a response that states no sensitivity"
            batch.notice(Message("stationxml-no-sensitivity", template), [channel.line])
        return None
    if not stages:
        batch.notice(SENSITIVITY_ALONE, [channel.line])
    elif stated and by_stages:
        if any((number_at(stage, "StageGain/Value") or 0) < 0 for stage in stages):
            gain = math.copysign(gain, by_stages)  # A reversed stage need not show in the sensitivity.
        if abs(abs(by_stages / stated) - 1) > _AGREEMENT:
            template = "the stages' gains differ from the stated sensitivity by over 5 %, and the sensitivity is used"
            batch.notice(Message("stationxml-gains-disagree", template), [channel.line])
    return replace(joined, gain=float(f"{gain:.12g}"))


def _scaled(shape: Response, gain: Node | None) -> float | None:
    """Return the factor that gives a shape the size which a `StageGain` or a sensitivity states at its frequency."""
    if gain is None or not (value := number_at(gain, "Value")):
        return None
    size = _size(shape.zeros, shape.poles, 2 * math.pi * (number_at(gain, "Frequency") or 0))
    return value * shape.gain / size if 0 < size < math.inf else None


def _size(zeros: Sequence[complex], poles: Sequence[complex], frequency: float) -> float:
    """Return |Π(s − zero) / Π(s − pole)| at s = i · frequency, in the unit of the roots."""
    above, below = (math.prod(math.hypot(z.real, frequency - z.imag) for z in each) for each in (zeros, poles))
    return above / below if below else math.inf


def _shape(batch: Batch, stage: Node) -> Response:
    """Return a stage's zeros and poles in rad/s, with its sign as the gain."""
    node = stage.find("PolesZeros") or stage.find("Coefficients") or stage.find("FIR")
    kind = ((node and (node.get("PzTransferFunctionType") or node.get("CfTransferFunctionType"))) or "").upper()
    if node is None or not kind.startswith(("LAPLACE", "ANALOG")):
        if node is not None:
            template = "passed over the responses' digital filters, which are taken to be flat in their band"
            batch.notice(Message("stationxml-filters-passed-over", template))
        return Response("", 1)
    if node.name == "PolesZeros":
        zeros, poles = (
            [complex(number_at(root, "Real") or 0, number_at(root, "Imaginary") or 0) for root in node.all(name)]
            for name in ("Zero", "Pole")
        )
        factor = number_at(node, "NormalizationFactor") or 1
        if hz := number_at(node, "NormalizationFrequency"):
            size = abs(factor) * _size(zeros, poles, hz if "HERTZ" in kind else 2 * math.pi * hz)
            if abs(size - 1) > _AGREEMENT:
                template = "a stage's normalization factor is out by over 5 %, and is worked out afresh"
                batch.notice(Message("stationxml-normalization-wrong", template), [stage.line])
    else:
        (zeros, above), (poles, below) = (_factorised(node.all(name)) for name in ("Numerator", "Denominator"))
        factor = above * below
    scale = 2 * math.pi if "HERTZ" in kind else 1
    return Response("", math.copysign(1, factor), *(tuple(scale * root for root in each) for each in (zeros, poles)))


def _factorised(terms: list[Node]) -> tuple[list[complex], float]:
    """Return the roots and the highest coefficient of a polynomial in s, whose terms begin with the constant."""
    if all(term.get("@number") for term in terms):
        terms = sorted(terms, key=lambda term: number_at(term, "@number") or 0)
    coefficients = np.trim_zeros([double(term.text.strip(), term.name) or 0 for term in terms] or [1.0], "b")
    try:
        with np.errstate(all="ignore"):
            if 0 < len(coefficients) <= _MOST_COEFFICIENTS:
                return [complex(root) for root in np.roots(coefficients[::-1])], coefficients[-1]
    except np.linalg.LinAlgError:
        pass
    template = "the analogue stage's {name} has no roots that can be found"
    raise Unreadable(Message("stationxml-coefficients-unusable", template, name=terms[0].name))
