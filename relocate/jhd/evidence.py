"""Chooses the damping by the evidence (MacKay, 1992).

The evidence is the probability of the readings when the unknowns are drawn from their prior. It falls if the damping is
too firm to fit them, and also if it is looser than they need.
"""

from functools import cache, lru_cache

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from ...earth.arrays import Floats
from .damping import Damping, Prior
from .equations import Doubt, Equations

_WORTHWHILE = 0.5  # The gain in log evidence for which a damping is loosened by a factor of two.
_FIRMEST = Damping(speed=0.002, layer=0.001, ratio=0.001, correction_s=0.002, path_s=0.001, rock=0.001)
_LOOSEST = Damping(speed=0.3, layer=0.1, ratio=0.1, correction_s=5.0, path_s=5.0, rock=0.04)


def chosen(
    prior: Prior, equations: Equations, change: Floats, damping: Damping, error_s: float, widely: bool
) -> Damping:
    """Climb to the damping of most evidence by factors of two. What the options give is kept.

    The evidence is flat where a size is far too small, so a first search looks `widely` over all that are larger.
    """
    names = ["path_s"] * equations.has_path_errors + ["rock"] * equations.has_rock
    if prior.options.speed_percent is None and prior.has_speeds:
        names += ["layer", "ratio", "speed"]
    if prior.options.correction_s is None:
        names += ["correction_s"]
    so_far = change[prior.free]

    @lru_cache(2)
    def from_start(doubt: Doubt) -> tuple[Floats, Floats, float, float]:
        normal, right, misfit_s2, log_determinant = equations.reduced(prior.free, doubt)
        explained = normal @ so_far
        return normal, right + explained, misfit_s2 + float(so_far @ (2 * right + explained)), log_determinant

    @cache
    def log_evidence(tried: Damping) -> float:
        normal, right, misfit_s2, log_determinant = from_start(prior.doubt(tried, error_s))
        inverse = prior.inverse(tried) * error_s**2
        lower = cholesky(normal + inverse, lower=True, check_finite=False)
        left_s2 = misfit_s2 - np.sum(solve_triangular(lower, right, lower=True, check_finite=False) ** 2)
        log_determinant += 2 * np.log(lower.diagonal() / cholesky(inverse, check_finite=False).diagonal()).sum()
        # The readings' own error is unknown too, and takes its best value for each damping.
        return float(-(equations.freedom * np.log(max(left_s2, 1e-12)) + log_determinant) / 2)

    def climbed(best: Damping, name: str, factor: float) -> Damping:
        toll = _WORTHWHILE * np.log2(factor)
        while getattr(_FIRMEST, name) <= (value := getattr(best, name) * factor) <= getattr(_LOOSEST, name):
            if log_evidence(tried := best._replace(**{name: value})) - toll <= log_evidence(best):
                break
            best = tried
        return best

    for name in names if widely else ():
        rises = np.arange(0, np.log2(getattr(_LOOSEST, name) / getattr(damping, name)) + 1e-9, 2).tolist() or [0]
        tried = {rise: damping._replace(**{name: getattr(damping, name) * 2**rise}) for rise in rises}
        damping = tried[max(rises, key=lambda rise: log_evidence(tried[rise]) - _WORTHWHILE * rise)]
    before = None
    while damping != before:
        before = damping
        for name in names:
            damping = climbed(climbed(damping, name, 0.5), name, 2.0)
    return damping
