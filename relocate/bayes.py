"""The method of hypomh (Hirata and Matsu'ura, 1987): `hypo` with a prior, and errors that grow with travel time."""

from dataclasses import dataclass

import numpy as np

from ..catalogue.observations import Observations, arrivals
from ..catalogue.options import check_position, option
from ..catalogue.results import Result
from ..catalogue.view import Catalogue
from ..earth.ellipsoid import cartesian_km
from ..earth.model import VelocityModel
from ..messages import Option
from . import bad_clocks
from .hypo import REGIONAL_ERROR_S, USUAL_ERROR_S, HypoOptions, least_error_s
from .kernels.geiger import Prior
from .kernels.hypocentres import Settings
from .regional.priors import USUAL_DEPTH_KM, USUAL_WIDTHS_KM
from .solution_tables import report
from .solutions import Solutions, pilot_sample, solve, solve_quickly

_FEWEST_SPARE = 3  # In the whole catalogue, for its residuals to say anything of its error.


@dataclass(frozen=True)
class BayesOptions(HypoOptions):
    prior_centre: tuple[float, float] | None = option(
        None, "The prior's epicentre. By default, each event's nearest station.", within=(-180, 360), metavar="LAT LON"
    )
    prior_depth_km: float = option(USUAL_DEPTH_KM, "The prior's depth.", within=(-9, 700))
    prior_width_km: tuple[float, float] = option(
        USUAL_WIDTHS_KM, "The prior's standard deviations.", within=(0.001, 5000), metavar="LEVEL DEPTH"
    )
    time_percent: tuple[float, float] = option(
        (1.0, 2.0), "The parts of the travel time that add to a reading's error.", within=(0, 50), metavar="P S"
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        check_position(self.prior_centre, Option("prior_centre"))

    def settings(self, error_s: float) -> Settings:
        x_km, y_km, z_km = cartesian_km(*np.radians(self.prior_centre or (np.nan, np.nan)))[0].tolist()
        level_weight, depth_weight = ((error_s / width_km) ** 2 for width_km in self.prior_width_km)
        prior = Prior(x_km, y_km, z_km, self.prior_depth_km, level_weight, depth_weight)
        p_percent, s_percent = self.time_percent
        return super().settings(error_s)._replace(prior=prior, time_shares=(p_percent / 100, s_percent / 100))


def locate(catalogue: Catalogue, options: BayesOptions) -> Result:
    model = catalogue.model
    found = solved(arrivals(catalogue, model.phases), model, options)
    found, bad = bad_clocks.checked(found, model, options.clocks, lambda seen: solved(seen, model, options))
    error_s = found.settings.error_s
    return bad.added_to(report(found, error_s**2, 1.0, {"error_s": error_s}))


def solved(
    observations: Observations, model: VelocityModel, options: BayesOptions, task: str = "Locating"
) -> Solutions:
    if not (error_s := options.error_s or observations.unit_error_s):
        sample = pilot_sample(observations, model, options.settings(USUAL_ERROR_S))
        error_s = REGIONAL_ERROR_S if sample is None else _estimated_error_s(observations, sample, model, options)
    return solve(observations, model, options.settings(error_s), task)


def _estimated_error_s(
    observations: Observations, sample: Observations, model: VelocityModel, options: BayesOptions
) -> float:
    """Find the smallest picking error that, with the travel time's share, accounts for a sample's residuals."""
    error_s = least_error_s(observations.as_first_arrivals[0])
    while True:
        pilot = solve_quickly(
            sample, model, options.settings(error_s)._replace(robust=True), "Estimating the readings' error"
        )
        if pilot.spare.sum() < _FEWEST_SPARE:
            return round(max(error_s, USUAL_ERROR_S), 4)
        if not pilot.scatter_s > 1.03 * error_s:
            return round(error_s, 4)
        error_s = max(pilot.scatter_s, 1.2 * error_s)
