"""The errors of least-squares locations: the formal ones, and the whole ones, which hold on real data."""

import numpy as np
import pandas as pd

from ..earth.arrays import Flags, Floats
from . import locations, model_error
from .kernels import doubts
from .kernels import hypocentres as kernel
from .solutions import Solutions

_MOST_WIDENING = 10.0
_RIVAL_ODDS = 1 / 9  # A likelier rival has more than a tenth of the probability, so no 90 % region can leave it out.


def error_columns(
    solutions: Solutions, variance_s2: Floats | float, widening: Floats | float, shared_km2: Floats | float
) -> dict[str, Floats]:
    """Return the columns of errors, given the variance of a reading of weight 1. `shared_km2` is added to them all."""
    free = solutions.by_event[:, kernel.DEPTH_STATE] == kernel.FREE
    formal_km2 = _inverse(solutions.fit, free) * np.reshape(variance_s2, (-1, 1, 1)) + shared_km2
    whole = formal = locations.error_columns(formal_km2, widening)
    if solutions.settings.model_share > 0:
        read_km2, model_km2 = _from_misfit_and_model_km2(solutions)
        if solutions.regional is not None:
            is_regional = np.isfinite(solutions.regional.misfit)
            read_km2[is_regional], model_km2[is_regional] = 0.0, solutions.regional.covariance_km2[is_regional]
        whole_km2 = read_km2 + model_km2 + shared_km2
        whole_km2[~free, 2, :] = whole_km2[~free, :, 2] = np.nan
        # Only the part that rests on the readings' estimated variance is widened for it.
        read_share = (read_km2[:, 0, 0] + read_km2[:, 1, 1]) / (whole_km2[:, 0, 0] + whole_km2[:, 1, 1])
        whole = locations.error_columns(whole_km2, np.sqrt(1 + read_share * (np.square(widening) - 1)))
    return whole | locations.formal_columns(formal)


def judged_radius90_km(solutions: Solutions, errors: dict[str, Floats]) -> Floats:
    """Return the radius by which the gate judges an event. Near the stations it is at most ten times the formal one.

    A model that was wrong enough to make it larger could not fit the readings as closely as they do.
    """
    is_regional = False if solutions.regional is None else np.isfinite(solutions.regional.misfit)
    most_km = np.where(is_regional, np.inf, _MOST_WIDENING * errors["formal_radius90_km"])
    return np.minimum(errors["radius90_km"], most_km)


def rival_km(solutions: Solutions) -> Floats:
    """Return how far off a second epicentre lies that fits about as well, or 0."""
    found = solutions.by_event[:, kernel.DOUBTS : kernel.FIT]
    away_km = np.hypot(found[:, doubts.RIVAL], found[:, doubts.RIVAL + 1])
    away_km = np.where(found[:, doubts.RIVAL_ODDS] > _RIVAL_ODDS, away_km, 0)
    return away_km if solutions.regional is None else np.fmax(away_km, solutions.regional.rival_km)


def _from_misfit_and_model_km2(solutions: Solutions) -> tuple[Floats, Floats]:
    """Return the covariances that the shape of the misfit gives, and those that the model's error adds."""
    found, normal = solutions.by_event[:, kernel.DOUBTS : kernel.FIT], model_error.normal_matrices(solutions.fit)
    pull, spread_km2 = (model_error.symmetric(found[:, at : at + 6]) for at in (doubts.PULL, doubts.SPREAD))
    pull, variance_s2 = solutions.settings.model_share**2 * pull, solutions.pooled_variance_s2[:, None, None]
    level, valley, depth_weight = model_error.split(normal)
    pulled = pull @ valley
    along = variance_s2 * depth_weight + np.maximum(valley.mT @ pulled, 0) + 1e-30
    # The model's error moves the epicentre at a held depth, and the event along the valley, and the two go together.
    together_km2 = level @ pulled @ spread_km2[:, 2:] / np.sqrt(along * spread_km2[:, 2:, 2:] + 1e-30)
    read_share = np.minimum(variance_s2 * depth_weight / along, 1)
    rival, odds = found[:, doubts.RIVAL : doubts.RIVAL + 3, None], found[:, doubts.RIVAL_ODDS, None, None]
    read_km2 = level * variance_s2 + read_share * spread_km2 + odds / (1 + odds) * rival * rival.mT
    return read_km2, level @ pull @ level + (1 - read_share) * spread_km2 + together_km2 + together_km2.mT


def _inverse(fit: pd.DataFrame, free: Flags) -> Floats:
    """Invert each event's normal matrix, or only its horizontal part where the depth was held."""
    normal = fit[["ee", "en", "ez", "en", "nn", "nz", "ez", "nz", "zz"]].to_numpy(copy=True).reshape(-1, 3, 3)
    normal[~free, 2, :] = normal[~free, :, 2] = [0, 0, 1]
    known = np.isfinite(normal).all(axis=(1, 2))
    inverse = np.full_like(normal, np.nan)
    # A direction that the data say nothing of gets an error the size of the Earth, not a division by zero.
    inverse[known] = np.linalg.inv(
        normal[known] + 1e-11 * np.eye(3) * np.trace(normal[known], axis1=1, axis2=2).clip(1)[:, None, None]
    )
    inverse[~free, 2, :] = inverse[~free, :, 2] = np.nan
    return inverse
