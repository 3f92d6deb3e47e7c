"""The steps of the joint inversion.

Each solves for the shared unknowns with the hypocentres projected out, and then locates every event afresh, so that
none stays in a minimum that the last model made.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve as solve_dense

from ...earth.arrays import Floats, Ints
from ...progress import track
from .. import hypo
from ..solutions import Solutions, solve
from . import evidence
from .anchor import Anchor, is_regional
from .damping import Damping, Prior
from .equations import Equations, source_regions
from .options import JhdOptions
from .say import say

_LARGEST_CHANGE = 0.15  # Of a speed's logarithm, in one step.
_CIRCLING_STEPS = 4
_SETTLED_GAIN = 0.002
_SETTLED_GAIN_IF_REGIONAL = 0.02  # Such readings take other names and weights at each step, which alone gains so much.


@dataclass(frozen=True, eq=False)
class Inverted:
    """Where the steps ended."""

    change: Floats
    phase: Ints
    """The phase as which each reading was last fitted."""
    damping: Damping
    regions: Ints
    rms_s: list[float]
    """The RMS after each step."""
    settled: bool


def invert(prior: Prior, now: Solutions, change: Floats) -> Inverted:
    """Step from the unknowns `change`, with which the events were located as `now`, until the misfit stops falling."""
    options, damping, restraint = prior.options, prior.start, 1.0
    regions, history, settled = source_regions(now), [], False
    anchor = None if options.classic else Anchor.of(now)
    for step in track(range(options.steps), "Inverting", options.steps):
        equations = equations_at(prior, now, change, regions)
        error_s = unit_error_s(now, options)
        if not options.classic:
            damping = evidence.chosen(prior, equations, change, damping, error_s, widely=step == 0)
        now, change, restraint, gain = _step(prior, equations, anchor, damping, error_s, now, change, restraint)
        history.append(rms_s(now))
        # Weights and dampings are chosen afresh, so the steps may go round in a circle and each seem to gain.
        is_circling = not options.classic and step - int(np.argmin(history)) >= _CIRCLING_STEPS
        if settled := is_circling or gain < (_SETTLED_GAIN_IF_REGIONAL if is_regional(now) else _SETTLED_GAIN):
            break
    return Inverted(change, now.phase, damping, regions, history, settled)


def equations_at(prior: Prior, now: Solutions, change: Floats, regions: Ints) -> Equations:
    unknowns = prior.unknowns
    if prior.options.classic:
        return Equations(unknowns, now, unknowns.model_at(change), now.weight)
    weight = now.weight * say(now)[now.observations.column("event")]
    equations = Equations(unknowns, now, unknowns.model_at(change), weight, with_rock=not is_regional(now, share=0.5))
    return equations.with_path_errors(regions, prior.sizes)


def unit_error_s(solutions: Solutions, options: JhdOptions) -> float:
    """Return the error of a reading that has weight 1 in these solutions.

    The regional locator works out its weights from each reading's own error, so there the run's error is only a unit.
    """
    if options.error_s and not is_regional(solutions):
        return options.error_s
    return max(solutions.scatter_s, hypo.least_error_s(solutions.observations))


def rms_s(solutions: Solutions) -> float:
    return float(np.sqrt(np.average(np.nan_to_num(solutions.residual_s) ** 2, weights=solutions.weight)))


def _step(
    prior: Prior,
    equations: Equations,
    anchor: Anchor | None,
    damping: Damping,
    error_s: float,
    now: Solutions,
    change: Floats,
    restraint: float,
) -> tuple[Solutions, Floats, float, float]:
    """Take one Levenberg-Marquardt step, raising the extra damping `restraint` until the misfit falls.

    Return the new solutions, the unknowns, the next step's restraint, and the share by which the misfit fell.
    """
    unknowns, free, inverse = prior.unknowns, prior.free, prior.inverse(damping)
    normal, right, _, _ = equations.reduced(free, prior.doubt(damping, error_s))
    matrix, downhill = normal / error_s**2 + inverse, right / error_s**2 - inverse @ change[free]
    offset, by_unknown = np.zeros(0), np.zeros((0, len(change)))
    if anchor:
        offset, by_unknown = anchor.strain(now, equations)
        matrix, downhill = matrix + by_unknown[:, free].T @ by_unknown[:, free], downhill + offset @ by_unknown[:, free]

    def misfit(solutions: Solutions, at: Floats) -> float:
        residual_s = np.where(
            np.isnan(solutions.residual_s) | (solutions.phase != now.phase), now.residual_s, solutions.residual_s
        )
        if prior.options.classic:
            squares_s2 = np.nansum(now.weight * residual_s**2)
        else:
            squares_s2 = equations.misfit_s2(residual_s, prior.doubt(damping, error_s))
        strain = offset - by_unknown @ (at - change)
        return float(squares_s2 / error_s**2 + at[free] @ inverse @ at[free] + strain @ strain)

    before = misfit(now, change)
    settings = now.settings if is_regional(now) else now.settings._replace(error_s=error_s)
    for _ in range(8 if downhill.any() else 0):
        step = np.zeros(len(change))
        step[free] = solve_dense(matrix + restraint * inverse, downhill, assume_a="pos")
        step /= max(np.abs(step[unknowns.of_speeds]).max(initial=0) / _LARGEST_CHANGE, 1)
        at = change + step
        seen = unknowns.observations_at(at, now.phase)
        trial = solve(seen, unknowns.model_at(at), settings)
        if (after := misfit(trial, at)) < before:
            # Bringing the centroid back is no gain in fit.
            return trial, at, restraint / 4, abs(1 - after / (before - float(offset @ offset)))
        restraint = max(8 * restraint, 1.0)
    return now, change, restraint, 0.0
