"""Where a group of a bulletin's readings was, and how well any reading fits the train of waves from there.

Places are unit vectors from the Earth's centre. A source is such a vector, a depth in km and an origin time. `table`
has the travel times by phase, depth and distance, and is NaN where a phase does not exist.
"""

from math import acos, degrees, exp, inf, isnan, log, log1p, pi, radians, sqrt

import numpy as np

from ...earth.arrays import Floats, Ints
from ...earth.compiled import kernel, kernel_part

DEPTH, ORIGIN, SCALE, SOURCE_COLUMNS = range(3, 7)
"""`SCALE` is by how much the event's first arrivals scatter more than their errors allow."""
TIME, VARIANCE = 3, 4
"""A pick's columns, after its station's place."""
SURFACE, LARGEST, WATER, CODA = range(-4, 0)
"""A name's last shares, after those of the phases: any surface wave, the largest, the T wave, and any time at all."""

DEPTHS_KM = np.array([0.0, 15, 35, 70, 120, 200, 300, 400, 500, 600, 700])
STEP_DEG = 0.25
LONGEST_S = 3 * 3600.0
_KM_PER_DEG = 111.195
# Each wave that has no ray, its group speed in km/s, and the spread of that speed's logarithm. Surface waves run from
# the onset of Love waves at 4.4 km/s to the tail of Rayleigh waves at 2.4, and are largest at periods of about 20 s.
_BY_SPEED = ((SURFACE, 3.2, 0.14), (LARGEST, 2.95, 0.07), (WATER, 1.5, 0.05))
_CODA_S = 30.0  # Unnamed onsets thin out as one over the time since the first, from about this long after it.
_S_PER_DEG = 8.0
_FIRST_STEP_DEG, _LAST_STEP_DEG, _MOST_MOVES = 4.0, 0.05, 10
_OWN_NAME = 0.02  # A phase with a smaller share of a name is what it was only mistaken for.


@kernel_part
def _travel_s(table: Floats, phase: int, depth_km: float, distance_deg: float) -> float:
    level = 0
    while level < len(DEPTHS_KM) - 2 and DEPTHS_KM[level + 1] < depth_km:
        level += 1
    down = (depth_km - DEPTHS_KM[level]) / (DEPTHS_KM[level + 1] - DEPTHS_KM[level])
    at = min(distance_deg / STEP_DEG, table.shape[2] - 1.001)
    near, out = int(at), at - int(at)
    upper = table[phase, level, near] * (1 - out) + table[phase, level, near + 1] * out
    lower = table[phase, level + 1, near] * (1 - out) + table[phase, level + 1, near + 1] * out
    return upper if isnan(lower) else lower if isnan(upper) else upper * (1 - down) + lower * down


@kernel_part
def _apart_deg(picks: Floats, pick: int, source: Floats) -> float:
    cosine = picks[pick, 0] * source[0] + picks[pick, 1] * source[1] + picks[pick, 2] * source[2]
    return degrees(acos(min(max(cosine, -1.0), 1.0)))


@kernel_part
def _variance_s2(errors: Floats, phase: int, distance_deg: float) -> float:
    return errors[phase, min(int(distance_deg / STEP_DEG), errors.shape[1] - 1)] ** 2


@kernel_part
def _middle(values: Floats) -> float:
    """Return the median, by Hoare's selection, which reorders the values and compiles far sooner than NumPy's."""
    wanted, low, high = len(values) // 2, 0, len(values) - 1
    while low < high:
        pivot, i, j = values[wanted], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        low, high = (i if j < wanted else low), (j if wanted < i else high)
    return values[wanted]


@kernel
def misfit(source: Floats, picks: Floats, phase: Ints, table: Floats, errors: Floats, slack_s: float) -> float:
    """Return the misfit of picks under Cauchy's law, and give the source the origin time and scale that they show."""
    origin_s, variance_s2, spare = np.empty(len(picks)), np.empty(len(picks)), np.empty(len(picks))
    for pick in range(len(picks)):
        distance_deg = _apart_deg(picks, pick, source)
        travel_s = _travel_s(table, phase[pick], source[DEPTH], distance_deg)
        origin_s[pick] = spare[pick] = picks[pick, TIME] - (0.0 if isnan(travel_s) else travel_s)
        variance_s2[pick] = picks[pick, VARIANCE] + _variance_s2(errors, phase[pick], distance_deg) + slack_s**2
    source[ORIGIN], total = _middle(spare), 0.0
    for pick in range(len(picks)):
        spare[pick] = (origin_s[pick] - source[ORIGIN]) ** 2 / variance_s2[pick]
        total += log1p(spare[pick]) + log(variance_s2[pick]) / 2
    source[SCALE] = max(1.48 * sqrt(_middle(spare)), 1.0)
    return total


@kernel
def descend(source: Floats, picks: Floats, phase: Ints, table: Floats, errors: Floats) -> float:
    """Move a source to the least misfit near it, in ever smaller steps, and return that misfit."""
    step_deg, trial, best = _FIRST_STEP_DEG, source.copy(), source.copy()
    while step_deg > _LAST_STEP_DEG:
        slack_s, step = _S_PER_DEG * step_deg / 2, radians(step_deg)
        least = misfit(source, picks, phase, table, errors, slack_s)
        for _ in range(_MOST_MOVES):
            before, x, y, z = least, source[0], source[1], source[2]
            level = sqrt(x * x + y * y) + 1e-12
            for move in range(27):
                east, north = step * (move % 3 - 1) / level, step * (move // 3 % 3 - 1) / level
                trial[0], trial[1] = x - east * y - north * z * x, y + east * x - north * z * y
                trial[2] = z + north * level**2
                length = sqrt(trial[0] ** 2 + trial[1] ** 2 + trial[2] ** 2)
                trial[0], trial[1], trial[2] = trial[0] / length, trial[1] / length, trial[2] / length
                trial[DEPTH] = min(max(source[DEPTH] + (move // 9 - 1) * step_deg * _KM_PER_DEG / 2, 0.0), 700.0)
                cost = misfit(trial, picks, phase, table, errors, slack_s)
                if cost < least - 1e-6:
                    least = cost
                    for column in range(SOURCE_COLUMNS):
                        best[column] = trial[column]
            if least == before:
                break
            for column in range(SOURCE_COLUMNS):
                source[column] = best[column]
        step_deg /= 2
    return misfit(source, picks, phase, table, errors, 0.0)


@kernel
def scan(sources: Floats, picks: Floats, phase: Ints, table: Floats, errors: Floats, slack_s: float) -> Floats:
    """Return the misfit at each of some sources."""
    found = np.empty(len(sources))
    for at in range(len(sources)):
        found[at] = misfit(sources[at], picks, phase, table, errors, slack_s)
    return found


@kernel_part
def _by_speed(since_s: float, distance_deg: float, speed_km_s: float, spread: float) -> tuple[float, float]:
    """Return the density of a time under a log-normal law of group speeds, and how many deviations out it is."""
    if since_s <= 0:
        return 0.0, inf
    out = abs(log((since_s + _CODA_S) / (distance_deg * _KM_PER_DEG / speed_km_s + _CODA_S))) / spread
    return exp(-(out**2) / 2) / (sqrt(2 * pi) * spread * (since_s + _CODA_S)), out


@kernel
def fits(source: Floats, picks: Floats, name: Ints, shares: Floats, table: Floats, errors: Floats) -> Floats:
    """Return each pick's probability density per second, its deviations from what its name says, and its distance.

    `shares` has for each name how often it stands for each phase. A residual follows Student's t with 3 degrees.
    """
    found = np.empty((len(picks), 3))
    for pick in range(len(picks)):
        distance_deg, since_s, own = _apart_deg(picks, pick, source), picks[pick, TIME] - source[ORIGIN], name[pick]
        density, nearest, first_s = 0.0, inf, inf
        for phase in range(len(table)):
            travel_s = _travel_s(table, phase, source[DEPTH], distance_deg)
            if not isnan(travel_s):
                variance_s2 = (picks[pick, VARIANCE] + _variance_s2(errors, phase, distance_deg)) * source[SCALE] ** 2
                squared, first_s = (since_s - travel_s) ** 2 / variance_s2, min(first_s, travel_s)
                density += shares[own, phase] * 2 / (pi * sqrt(3 * variance_s2) * (1 + squared / 3) ** 2)
                if shares[own, phase] >= _OWN_NAME:
                    nearest = min(nearest, sqrt(squared))
        for wave, speed_km_s, spread in _BY_SPEED:
            of_wave, out = _by_speed(since_s, distance_deg, speed_km_s, spread)
            density += shares[own, wave] * of_wave
            if shares[own, wave] >= _OWN_NAME:
                nearest = min(nearest, out)
        if since_s > first_s:
            density += shares[own, CODA] / ((since_s - first_s + _CODA_S) * log(LONGEST_S / _CODA_S))
        found[pick, 0], found[pick, 1], found[pick, 2] = density, nearest, distance_deg
    return found
