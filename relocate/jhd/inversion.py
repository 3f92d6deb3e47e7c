"""The steps of the joint inversion.

Each solves for the shared unknowns with the hypocentres projected out, and then locates every event afresh, so that
none stays in a minimum that the last model made.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import solve as solve_dense
from scipy.special import chdtri

from ...earth.arrays import Floats, Ints
from ...progress import track
from .. import hypo
from ..solutions import Solutions, solve
from .damping import Damping, Prior
from .equations import Equations, source_regions

_LARGEST_CHANGE = 0.15  # Of a speed's logarithm, in one step.
_SETTLED_GAIN = 0.002
_SOUND_EVENT_CHANCE = 0.001  # A sound event's misfit is this seldom so large that it begins to lose its say.
_NO_SAY_FROM = 3.0  # An event with this many times that misfit has none.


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
    for _ in track(range(options.steps), "Inverting", options.steps):
        equations = equations_at(prior, now, change, regions)
        error_s = options.error_s or max(now.scatter_s, hypo.least_error_s(now.observations))
        if not options.classic:
            damping = prior.chosen(equations, change, damping, error_s)
        now, change, restraint, gain = _step(prior, equations, damping, error_s, now, change, restraint)
        history.append(rms_s(now))
        if settled := gain < _SETTLED_GAIN:
            break
    return Inverted(change, now.phase, damping, regions, history, settled)


def equations_at(prior: Prior, now: Solutions, change: Floats, regions: Ints) -> Equations:
    unknowns = prior.unknowns
    if prior.options.classic:
        return Equations(unknowns, now, unknowns.model_at(change), now.weight)
    weight = now.weight * say(now)[now.observations.column("event")]
    return Equations(unknowns, now, unknowns.model_at(change), weight).with_path_errors(regions, prior.sizes)


def say(solutions: Solutions) -> Floats:
    """Return how much each event counts for the shared unknowns, from 1 down to 0 for one that fits far worse than most.

    With few stations a slip spoils the whole event, and no single reading can be blamed. An event that has no reading
    to spare cannot show a slip, and tells nothing of the unknowns either.
    """
    spare, error_s = solutions.spare, max(solutions.scatter_s, hypo.least_error_s(solutions.observations))
    misfit = solutions.per_event(solutions.weight * np.nan_to_num(solutions.residual_s) ** 2) / error_s**2
    excess = (misfit / chdtri(np.maximum(spare, 1), _SOUND_EVENT_CHANCE) - 1) / (_NO_SAY_FROM - 1)
    # The smallest weight is not 0, so that the unknowns' errors are still passed on to the event.
    return np.asarray(np.maximum((1 - excess.clip(0, 1) ** 2) ** 2, 0))


def rms_s(solutions: Solutions) -> float:
    return float(np.sqrt(np.average(np.nan_to_num(solutions.residual_s) ** 2, weights=solutions.weight)))


def _step(
    prior: Prior,
    equations: Equations,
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
    normal, right, _, _ = equations.reduced(free, damping.path_ratio)
    matrix, downhill = normal / error_s**2 + inverse, right / error_s**2 - inverse @ change[free]

    def misfit(solutions: Solutions, at: Floats) -> float:
        residual_s = np.where(np.isnan(solutions.residual_s), now.residual_s, solutions.residual_s)
        if prior.options.classic:
            squares_s2 = np.nansum(now.weight * residual_s**2)
        else:
            squares_s2 = equations.misfit_s2(residual_s, damping.path_ratio)
        return float(squares_s2 / error_s**2 + at[free] @ inverse @ at[free])

    before = misfit(now, change)
    for _ in range(8):
        step = np.zeros(len(change))
        step[free] = solve_dense(matrix + restraint * inverse, downhill, assume_a="pos")
        step /= max(np.abs(step[unknowns.of_speeds]).max(initial=0) / _LARGEST_CHANGE, 1)
        at = change + step
        seen = unknowns.observations_at(at, now.phase)
        trial = solve(seen, unknowns.model_at(at), now.settings._replace(error_s=error_s))
        if (after := misfit(trial, at)) < before:
            return trial, at, restraint / 4, 1 - after / before
        restraint = max(8 * restraint, 1.0)
    return now, change, restraint, 0.0
