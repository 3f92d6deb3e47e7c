"""Geiger's method, as in HYPO71: weighted least squares on P, S and S-P in any mix."""

from dataclasses import dataclass

import numpy as np

from ..catalogue.observations import Observations, arrivals
from ..catalogue.options import Options, option
from ..catalogue.results import Result
from ..catalogue.view import Catalogue
from ..earth.arrays import Floats
from ..earth.model import VelocityModel
from ..errors import BadOption
from ..messages import Message
from . import bad_clocks, model_error
from .kernels.hypocentres import PRIOR_READINGS, Settings
from .solution_tables import report
from .solutions import Solutions, pilot_sample, solve, solve_quickly

USUAL_ERROR_S = 0.05
REGIONAL_ERROR_S = 1.0
"""The error that has weight 1 where no event is local. Such events estimate their own errors, so it is only a unit."""


@dataclass(frozen=True)
class HypoOptions(Options):
    plain: bool = option(False, "Use the given weights alone, so that blunders keep theirs.")
    taper_km: tuple[float, float] | None = option(
        None, "Weights fall from full at NEAR to none at FAR.", within=(0, 20_000), metavar="NEAR FAR"
    )
    fixed_depth_km: float | None = option(None, "Hold every event at this depth.", within=(-9, 700))
    trial_depth_km: float | None = option(
        None,
        "The depth to start from, and to hold where the data cannot tell one. By default 5, or 10 if regional.",
        within=(-9, 700),
    )
    top_km: float | None = option(
        None, "The shallowest depth allowed. By default, the highest station's ground.", within=(-9, 700)
    )
    error_s: float | None = option(
        None,
        "The standard error of a reading of weight 1. By default, estimated from the catalogue's residuals.",
        within=(0.0001, 60),
    )
    model_error_percent: float = model_error.percent_option()
    clocks: str | None = bad_clocks.clocks_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        bad_clocks.check_choice(self.clocks)
        if self.taper_km and self.taper_km[0] >= self.taper_km[1]:
            raise BadOption(Message("taper-order", "{@taper_km} takes the nearer distance first."))
        if self.fixed_depth_km is not None and self.top_km is not None and self.fixed_depth_km < self.top_km:
            raise BadOption(Message("fixed-depth-above-top", "{@fixed_depth_km} must not be above {@top_km}."))

    def settings(self, error_s: float) -> Settings:
        near_km, far_km = self.taper_km or (0.0, np.inf)
        return Settings(
            robust=not self.plain,
            error_s=error_s,
            trial_depth_km=np.nan if self.trial_depth_km is None else self.trial_depth_km,
            fixed_depth_km=np.nan if self.fixed_depth_km is None else self.fixed_depth_km,
            top_km=np.nan if self.top_km is None else self.top_km,
            near_km=near_km,
            far_km=far_km,
            model_share=self.model_error_percent / 100,
            is_error_given=self.error_s is not None,
        )


def locate(catalogue: Catalogue, options: HypoOptions) -> Result:
    model = catalogue.model
    found = solved(arrivals(catalogue, model.phases), model, options)
    found, bad = bad_clocks.checked(found, model, options.clocks, lambda seen: solved(seen, model, options))
    return bad.added_to(with_errors(found))


def solved(observations: Observations, model: VelocityModel, options: HypoOptions, task: str = "Locating") -> Solutions:
    if not (error_s := options.error_s):
        sample = pilot_sample(observations, model, options.settings(USUAL_ERROR_S))
        error_s = REGIONAL_ERROR_S if sample is None else _estimated_error_s(observations, sample, model, options)
    return solve(observations, model, options.settings(error_s), task)


def with_errors(solutions: Solutions, shared_km2: Floats | float = 0.0) -> Result:
    """Report the solutions with their errors. Each event's variance is its own, pooled with the catalogue's.

    `shared_km2` is added to the covariances.
    """
    error_s = solutions.settings.error_s
    freedom = PRIOR_READINGS + solutions.spare
    # The variance is itself estimated, so the 90 % regions are those of Student's t, not of a Gaussian.
    widening = np.sqrt(freedom * (0.1 ** (-2 / freedom) - 1) / (-2 * np.log(0.1)))
    return report(solutions, solutions.pooled_variance_s2, widening, {"error_s": error_s}, shared_km2)


def least_error_s(observations: Observations) -> float:
    """Return the smallest believable error of a reading: that of its rounding, or else that of a good pick."""
    return max(observations.step_s / 12**0.5, 0.005)


def _estimated_error_s(
    observations: Observations, sample: Observations, model: VelocityModel, options: HypoOptions
) -> float:
    """Estimate a reading's error from the scatter of a sample of events, without their blunders.

    It is rounded so that amending one reading does not move every other event in its last digits.
    """
    error_s = observations.unit_error_s or USUAL_ERROR_S
    least_s = least_error_s(observations.as_first_arrivals[0])
    # Blunders are judged by the error and the error without them, so the two are brought to agree.
    for _ in range(4):
        pilot = solve_quickly(
            sample, model, options.settings(error_s)._replace(robust=True), "Estimating the readings' error"
        )
        estimate_s = pilot.scatter_s if np.count_nonzero(pilot.spare) >= 10 else error_s
        quarter_octaves = np.round(4 * np.log2(max(estimate_s, least_s) / USUAL_ERROR_S))
        before_s, error_s = error_s, round(float(USUAL_ERROR_S * 2 ** (quarter_octaves / 4)), 4)
        if error_s == before_s:
            break
    return error_s
