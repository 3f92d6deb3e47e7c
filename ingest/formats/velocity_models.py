"""Brings the models of other programs to constant layers that each have a Vp and a Vs."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from math import ceil, log

from ...catalogue.kinds import LAYER
from ...messages import Message
from ..batch import Batch

USUAL_VP_VS = 1.73
_STEP = 0.01  # A gradient is cut into layers whose speeds differ by this share.
_JUMP_KM = 0.02  # A thinner gradient only stands for a jump.
_MOST_CUTS = 100


@dataclass(frozen=True)
class Layer:
    line: int
    top_km: float
    vp_km_s: float
    vs_km_s: float | None = None
    """None where the file gives none, and 0 in a fluid."""
    density_g_cm3: float | None = None
    qp: float | None = None
    qs: float | None = None
    notes: Mapping[str, object] | None = None


def add_model(batch: Batch, layers: list[Layer], vp_vs: float | None = None, usual: float = USUAL_VP_VS) -> None:
    """Add a model. A missing Vs comes from the declared Vp/Vs, else the file's own, else the usual, with a notice."""
    ratio = batch.document.declared.vp_vs or vp_vs
    if any(layer.vs_km_s is None for layer in layers):
        if ratio is None:
            template = "the model has no Vs, so Vp/Vs is taken as {vp_vs:.4g} ({@vp_vs} says otherwise)"
            batch.notice(Message("vp-vs-assumed", template, vp_vs=usual))
        batch.settings["vp_vs"] = ratio = ratio or round(usual, 6)
    for layer in layers:
        vs_km_s = round(layer.vp_km_s / (ratio or usual), 6) if layer.vs_km_s is None else layer.vs_km_s
        values = {"top_km": layer.top_km, "vp_km_s": layer.vp_km_s, "density_g_cm3": layer.density_g_cm3}
        values |= {"vs_km_s": vs_km_s, "qp": layer.qp, "qs": layer.qs}
        batch.add(LAYER, layer.line, layer.notes, model=batch.document.stem, **values)


def leave_out_model(batch: Batch, lines: Iterable[int], because_of: int) -> None:
    """Leave out the sound lines of a model that has a faulty one, since the rest would be another model."""
    for line in set(lines) - batch.faulty_lines:
        batch.left_out(line, because_of=because_of)


def cut_gradient(batch: Batch, top: Layer, bottom: Layer) -> list[Layer]:
    """Return constant layers for speeds that run linearly from one depth to another."""
    thickness_km = bottom.top_km - top.top_km
    if (top.vp_km_s, top.vs_km_s) == (bottom.vp_km_s, bottom.vs_km_s) or not min(top.vp_km_s, bottom.vp_km_s) > 0:
        return [top]
    if 0 <= thickness_km <= _JUMP_KM:
        return []
    template = "a gradient is stored as constant layers, in steps of at most {step:.0%}"
    batch.notice(Message("gradient-cut-into-layers", template, step=_STEP), [top.line])
    ratios = [bottom.vp_km_s / top.vp_km_s]
    if top.vs_km_s and bottom.vs_km_s and bottom.vs_km_s / top.vs_km_s > 0:
        ratios.append(bottom.vs_km_s / top.vs_km_s)
    count = min(max(ceil(max(abs(log(ratio)) for ratio in ratios) / _STEP), 1), _MOST_CUTS)

    def between(upper: float, lower: float, share: float) -> float:
        return round(upper + share * (lower - upper), 6)

    def middle(upper: float | None, lower: float | None, at: int) -> float | None:
        return upper if upper is None or lower is None else between(upper, lower, (at + 0.5) / count)

    return [
        Layer(
            top.line,
            between(top.top_km, bottom.top_km, at / count),
            between(top.vp_km_s, bottom.vp_km_s, (at + 0.5) / count),
            middle(top.vs_km_s, bottom.vs_km_s, at),
            middle(top.density_g_cm3, bottom.density_g_cm3, at),
            top.qp,
            top.qs,
        )
        for at in range(count)
    ]


def corrections(batch: Batch, delay_s: float | None, vp_vs: float | None = None) -> dict[str, float | None]:
    """Return a station's corrections from a delay for P, which these programs scale by Vp/Vs for S."""
    ratio = batch.document.declared.vp_vs or vp_vs
    if delay_s and ratio is None:
        template = "the delays are for P alone; {@vp_vs} would scale them for S, as the program does"
        batch.notice(Message("delays-for-p-alone", template))
    elif delay_s:
        batch.settings["vp_vs"] = ratio
    return {
        "p_correction_s": delay_s,
        "s_correction_s": None if delay_s is None or not ratio else round(delay_s * ratio, 6),
    }
