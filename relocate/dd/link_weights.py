"""Weights the links of double difference by what their residuals show.

A pick's error is the same in all its links, so picks are judged one by one, each against its neighbours' at the same
station. A correlation's error is its own, so those are judged link by link. `progress` runs from 0 to 1: outliers lose
weight gently at first, when a large residual may only mean a poor start.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ...earth.arrays import Flags, Floats, Ints, sums
from ..kernels import differences
from . import link_legs
from .links import Links

_NO_WEIGHT_FROM = 5.0  # Standard deviations.
_NO_LINK_FROM = 3.0
_LEAST_ERROR_S = 0.0005
_WITHIN_ONE_ERROR = 0.68
_PRIOR_PICKS = 10  # How many picks the run's own scatter counts for beside those of one class.
_CLIPPED_AT = 3.0
_NEAR = 4.0  # A pair has half its weight at this many times the usual distance between neighbours.
_TREND_SHARE = 0.06  # Of a ray's slowness. Layers miss the direction in which it leaves by three or four degrees.
_FEWEST_FOR_TREND = 20  # A trend has three unknowns, and must not soak up the errors of a few events.


class Weights(NamedTuple):
    weight: Floats
    variance_s2: Floats
    """These two are by link, and the others by leg. They are NaN for a leg that was not judged by itself."""
    leg_residual_s: Floats
    leg_variance_s2: Floats
    leg_share: Floats
    """How much of its weight a pick has kept."""


def by_link(linked: Links, residual_s: Floats, apart_km: Floats, progress: float) -> Weights:
    """Judge every link by itself, against the scatter of all picks or of all correlations."""
    weight, variance_s2 = np.zeros((2, len(residual_s)))
    rounding_s = linked.rays["precision_s"].fillna(0).to_numpy()[linked.legs[~linked.correlated, 0]] / 6**0.5
    for kind, least_s in ((linked.correlated, _LEAST_ERROR_S), (~linked.correlated, rounding_s.clip(_LEAST_ERROR_S))):
        if kind.any():
            given = linked.weight[kind]
            weight[kind], variance_s2[kind] = _of_kind(residual_s[kind], given, apart_km[kind], least_s, progress)
    return Weights(weight, variance_s2, *np.full((3, len(linked.rays)), np.nan))


def _of_kind(
    residual_s: Floats, given: Floats, apart_km: Floats, least_s: Floats | float, progress: float
) -> tuple[Floats, Floats]:
    error_s = np.maximum(np.quantile(np.abs(residual_s) * np.sqrt(given), _WITHIN_ONE_ERROR), least_s)
    # Paths differ more the farther apart the events are, and so does what fails to cancel.
    far = apart_km / max(2 * np.median(apart_km), 0.01)
    variance_s2 = error_s**2 / given * (1 + progress * (far**2 - 0.25))
    excess = np.abs(residual_s) / np.sqrt(variance_s2) / _NO_WEIGHT_FROM
    return _share(excess**2, progress) / variance_s2, variance_s2


def _share(excess_squared: Floats, progress: float) -> Floats:
    return (1 - np.minimum(excess_squared, 1)) ** 2 if progress == 1 else 1 / (1 + 2 * excess_squared)


def by_pick(linked: Links, residual_s: Floats, apart_km: Floats, progress: float, say: Floats) -> Weights:
    """Judge the picks one by one, and the correlations link by link. The rays have a `class` and a `taper`."""
    weight, variance_s2 = np.zeros((2, len(residual_s)))
    picks = np.count_nonzero(~linked.correlated)
    if picks < len(weight):
        rest = slice(picks, None)
        found = _of_kind(residual_s[rest], linked.weight[rest], apart_km[rest], _LEAST_ERROR_S, progress)
        weight[rest], variance_s2[rest] = found
    if not picks:
        return Weights(weight, variance_s2, *np.full((3, len(linked.rays)), np.nan))

    legs, residual_s, apart_km = linked.legs[:picks], residual_s[:picks], apart_km[:picks]
    nearness = 1 / (1 + progress * (apart_km / max(_NEAR * np.median(_some(apart_km)), 0.01)) ** 2)
    own_s, own_s2, share = _judged_picks(linked.rays, legs, residual_s, nearness, progress, say)
    first, second = legs.T
    loose_s2, sound_s2 = own_s2 / np.maximum(share, 1e-12), own_s2[first] + own_s2[second]
    weight[:picks], variance_s2[:picks] = nearness / (loose_s2[first] + loose_s2[second]), sound_s2 / nearness
    weight[:picks] *= linked.rays["taper"].to_numpy()[first]
    if progress == 1:
        # Two sound picks still make a bad link where their rays part, as at a crossover that the model has misplaced.
        squares = residual_s**2 / sound_s2
        usual = max(np.quantile(_some(squares), _WITHIN_ONE_ERROR), 1.0)
        weight[:picks] *= _share(squares / (usual * _NO_LINK_FROM**2), 1) * (share[first] * share[second] > 0)
    return Weights(weight, variance_s2, own_s, own_s2, share)


def _some(values: Floats) -> Floats:
    """Return enough of the values for a quantile."""
    return values[:: len(values) // 20_000 + 1]


def _judged_picks(
    rays: pd.DataFrame, legs: Ints, residual_s: Floats, nearness: Floats, progress: float, say: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return each pick's residual against its neighbours', its variance, and the share of its weight that it keeps."""
    event, kind = rays["event"].to_numpy(), rays["class"].to_numpy()
    is_pick = np.bincount(legs.ravel(), minlength=len(rays)) > 0
    telling = is_pick & (say[event] == say[event[is_pick]].max())
    least_s2 = np.maximum(rays["precision_s"].fillna(0).to_numpy() ** 2 / 12, _LEAST_ERROR_S**2)
    given_s2 = 1 / rays["weight"].where(is_pick, 1).to_numpy()
    # The events have moved to fit their picks, so the residuals are smaller than the errors.
    timed = telling & link_legs.are_timed(rays)
    unknowns = 3 * len(np.unique(event[telling])) + len(np.unique(event[timed]))
    unfitted = 1 / max(1 - unknowns / telling.sum(), 0.1)

    variance_s2, share = given_s2, np.ones(len(rays))
    for _ in range(3):
        own_s = differences.against_neighbours(legs, residual_s, nearness, say[event] * (share + 1e-9) / variance_s2)
        shape_s2 = given_s2 * _class_factors(own_s**2 / given_s2, kind, telling)
        scale = np.quantile((own_s**2 / shape_s2)[telling], _WITHIN_ONE_ERROR)
        variance_s2 = np.maximum(unfitted * scale * shape_s2, least_s2)
        squares = own_s**2 / variance_s2
        # An event that fits badly all round is noisy or misplaced. It counts for less, but keeps its picks.
        noise = pd.Series(squares[is_pick]).groupby(event[is_pick]).median().reindex(event).to_numpy()
        noise = np.fmax(noise / _CLIPPED_AT, 1)
        share = _share(squares / (noise * _NO_WEIGHT_FROM**2), progress) / noise
    return np.where(is_pick, own_s, np.nan), np.where(is_pick, variance_s2, np.nan), np.where(is_pick, share, np.nan)


def _class_factors(squares: Floats, kind: Ints, telling: Flags) -> Floats:
    """Return for each pick the variance of its class over that of all, which mends the weights that were given.

    Networks grade their picks on different scales, and few say how much worse an S is read than a P.
    """
    factors = np.ones(kind.max() + 1)
    for _ in range(3):
        scaled = (squares / factors[kind])[telling]
        scaled = np.minimum(scaled / (np.quantile(_some(scaled), _WITHIN_ONE_ERROR) + 1e-30), _CLIPPED_AT**2) + 1e-30
        total, count = (sums(kind[telling], values, len(factors)) for values in (scaled / scaled.mean(), scaled > 0))
        factors = (factors * total + _PRIOR_PICKS) / (count + _PRIOR_PICKS)
    return factors[kind]


def trends_s(
    linked: Links, slopes: Floats, residual_s: Floats, weight: Floats, offset_km: Floats, region: Ints
) -> Floats:
    """Return the part of each picked link's residual that grows steadily across its region, for its station and phase.

    A ray that leaves in another direction than the model says gives such a trend. Left in, it moves each event by an
    amount that depends on which stations read it. `offset_km` is by pair, and `region` by event.
    """
    rays, (pair, ends) = linked.rays, linked.pairs
    of_leg = rays.groupby([region[rays["event"]], rays["key"]], sort=False).ngroup().to_numpy()
    group, legs = of_leg[linked.legs[:, 0]], np.bincount(of_leg)
    repeats = 2 * len(ends) / np.count_nonzero(np.bincount(ends.ravel()))  # A pick enters as many links.
    weight = weight * ~linked.correlated
    equations = differences.trend_sums(group, pair, offset_km, residual_s, weight / repeats, len(legs))
    prior_s2_km2 = _TREND_SHARE**2 * np.bincount(of_leg, (slopes[:, 1:] ** 2).sum(axis=1)) / legs + 1e-12
    trend = np.linalg.solve(equations[:, :, :3] + np.eye(3) / prior_s2_km2[:, None, None], equations[:, :, 3:])[:, :, 0]
    trend[legs < _FEWEST_FOR_TREND] = 0
    return np.asarray(np.vecdot(trend[group], offset_km[pair])) * ~linked.correlated
