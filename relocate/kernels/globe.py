"""Searches the globe for the epicentres that explain a few of an event's readings, with tabulated times.

Places are unit vectors. `curves` holds times by phase, guess, depth and distance, where the second guess is what a
reading of that name most often is instead. The distances go as the square of their index, up to the antipode.
"""

from math import asin, log, pi, sqrt

import numpy as np

from ...earth.arrays import Floats
from ...earth.compiled import inlined, kernel, kernel_part
from ...earth.ellipsoid import MEAN_RADIUS_KM

# The columns of the readings. One with a phase in `LESS` is the difference of two, and has no origin time.
X, Y, Z, SECONDS, PHASE, LESS, SIGMA, RESIDUAL, SLOPE, SORTED = range(COLUMNS := 10)
# A trial is a place, and then the index of its depth, its loss, its origin time and its residuals' size in errors.
LEVEL, LOSS, ORIGIN, SCALE = range(3, TRIAL_COLUMNS := 7)
_BLUNDER = 60.0  # The most by which 1 + z²/3 counts against a place.


@inlined
def _curve(curves: Floats, phase: int, guess: int, level: int, at: float) -> tuple[float, float]:
    knot = min(int(at), curves.shape[3] - 2)
    rise = curves[phase, guess, level, knot + 1] - curves[phase, guess, level, knot]
    return curves[phase, guess, level, knot] + (at - knot) * rise, rise


@kernel_part
def _insert(rows: Floats, count: int, value: float) -> None:
    while count and rows[count - 1, SORTED] > value:
        rows[count, SORTED] = rows[count - 1, SORTED]
        count -= 1
    rows[count, SORTED] = value


@kernel_part
def _residuals(curves: Floats, rows: Floats, trials: Floats, trial: int, origin_s: float) -> float:
    """Fill in the rows' residuals and slopes in s/km. Return the origin time, which is their median if it was NaN."""
    level, last, timed = int(trials[trial, LEVEL]), curves.shape[3] - 1, 0
    for i in range(len(rows)):
        chord = sqrt(
            (rows[i, X] - trials[trial, X]) ** 2
            + (rows[i, Y] - trials[trial, Y]) ** 2
            + (rows[i, Z] - trials[trial, Z]) ** 2
        )
        rows[i, SLOPE] = last * sqrt(2 / pi * asin(min(chord / 2, 1.0)))
        if rows[i, LESS] < 0 and origin_s != origin_s:
            _insert(rows, timed, rows[i, SECONDS] - _curve(curves, int(rows[i, PHASE]), 0, level, rows[i, SLOPE])[0])
            timed += 1
    if origin_s != origin_s:
        origin_s = (rows[(timed - 1) // 2, SORTED] + rows[timed // 2, SORTED]) / 2 if timed else 0.0
    for i in range(len(rows)):
        at, observed_s, less_rise = rows[i, SLOPE], rows[i, SECONDS] - origin_s, 0.0
        if rows[i, LESS] >= 0:
            less_s, less_rise = _curve(curves, int(rows[i, LESS]), 0, level, at)
            observed_s = rows[i, SECONDS] + less_s
        time_s, rise = _curve(curves, int(rows[i, PHASE]), 0, level, at)
        other_s, other_rise = _curve(curves, int(rows[i, PHASE]), 1, level, at)
        if abs(observed_s - other_s) + 1.5 * rows[i, SIGMA] < abs(observed_s - time_s):
            time_s, rise = other_s, other_rise
        rows[i, RESIDUAL] = observed_s - time_s
        slope = (rise - less_rise) * last**2 / (pi * MEAN_RADIUS_KM * (2 * int(at) + 1))
        rows[i, SLOPE] = max(-0.6, min(slope, 0.6))  # A curve jumps where one branch takes over from another.
    return origin_s


@kernel_part
def _loss(rows: Floats, scale: float) -> float:
    """Return -2 ln of Student's likelihood with three degrees of freedom, with the errors `scale` times as wide."""
    product = 1.0
    for i in range(len(rows)):
        product *= min(1 + (rows[i, RESIDUAL] / (scale * rows[i, SIGMA])) ** 2 / 3, _BLUNDER)
    return 4 * log(product)


@kernel
def score(curves: Floats, rows: Floats, trials: Floats, scale: float) -> None:
    """Fill in the loss of each trial where it stands."""
    for trial in range(len(trials)):
        _residuals(curves, rows, trials, trial, np.nan)
        trials[trial, LOSS] = _loss(rows, scale)


@kernel_part
def _scale(rows: Floats) -> float:
    """Return the residuals' size in errors, from the median of those that three unknowns cannot make 0."""
    for i in range(len(rows)):
        _insert(rows, i, abs(rows[i, RESIDUAL]) / rows[i, SIGMA])
    return float(max(rows[min((len(rows) + 2) // 2, len(rows) - 1), SORTED] / 0.675, 1.0))


@kernel
def descend(curves: Floats, rows: Floats, trials: Floats, steps: int) -> None:
    """Move each trial to the nearest minimum at its depth, by reweighted least squares, and fill in its loss."""
    for trial in range(len(trials)):
        origin_s, longest_km, last_x, last_y, last_z = np.nan, 1500.0, 0.0, 0.0, 0.0
        for turn in range(steps):
            origin_s = _residuals(curves, rows, trials, trial, origin_s if turn > 2 else np.nan)
            scale, x, y, z = _scale(rows), trials[trial, X], trials[trial, Y], trials[trial, Z]
            ring = sqrt(x * x + y * y) + 1e-12
            east_x, east_y, north_x, north_y = -y / ring, x / ring, -z * x / ring, -z * y / ring
            total, t = 1e-12, 0.0
            te = tn = ee = en = nn = e = n = 0.0
            for i in range(len(rows)):
                a = rows[i, X] * east_x + rows[i, Y] * east_y
                b = rows[i, X] * north_x + rows[i, Y] * north_y + rows[i, Z] * ring
                slope, r = -rows[i, SLOPE] / (sqrt(a * a + b * b) + 1e-12), rows[i, RESIDUAL]
                a, b, w = slope * a, slope * b, 1 / (3 * (scale * rows[i, SIGMA]) ** 2 + r * r)
                ee, en, nn, e, n = ee + w * a * a, en + w * a * b, nn + w * b * b, e + w * a * r, n + w * b * r
                if rows[i, LESS] < 0:
                    total, t, te, tn = total + w, t + w * r, te + w * a, tn + w * b
            damping = 0.01 / longest_km**2
            ee, en, nn = ee - te * te / total + damping, en - te * tn / total, nn - tn * tn / total + damping
            e, n, determinant = e - te * t / total, n - tn * t / total, ee * nn - en * en + 1e-40
            east_km, north_km = (nn * e - en * n) / determinant, (ee * n - en * e) / determinant
            length_km = sqrt(east_km**2 + north_km**2) + 1e-12
            dx, dy, dz = east_km * east_x + north_km * north_x, east_km * east_y + north_km * north_y, north_km * ring
            if dx * last_x + dy * last_y + dz * last_z < 0:
                longest_km = 0.6 * sqrt(last_x**2 + last_y**2 + last_z**2)
            share = min(longest_km / length_km, 1.0)
            last_x, last_y, last_z = share * dx, share * dy, share * dz
            origin_s += (t - share * (te * east_km + tn * north_km)) / total
            x, y, z = x + last_x / MEAN_RADIUS_KM, y + last_y / MEAN_RADIUS_KM, z + last_z / MEAN_RADIUS_KM
            size = sqrt(x * x + y * y + z * z)
            trials[trial, X], trials[trial, Y], trials[trial, Z] = x / size, y / size, z / size
            if share * length_km < 0.5 and turn > 2:
                break
        origin_s = _residuals(curves, rows, trials, trial, origin_s)
        # Wider errors have their price, so that a place that fits all badly does not beat one that fits most well.
        trials[trial, SCALE] = scale = _scale(rows)
        trials[trial, ORIGIN] = origin_s
        trials[trial, LOSS] = min(_loss(rows, 1.0), _loss(rows, scale) + 2 * (len(rows) + 1) * log(scale))


@kernel
def spread_out(places: Floats, chosen: np.ndarray) -> None:
    """Fill `chosen`, after its first, with the places that are each farthest from all before."""
    nearest = np.full(len(places), np.inf)
    for turn in range(1, len(chosen)):
        last, farthest = chosen[turn - 1], 0
        for i in range(len(places)):
            apart = 0.0
            for axis in range(3):
                apart += (places[i, axis] - places[last, axis]) ** 2
            nearest[i] = min(nearest[i], apart)
            if nearest[i] > nearest[farthest]:
                farthest = i
        chosen[turn] = farthest
