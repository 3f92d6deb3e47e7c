"""Gives each reading of an event the phase that explains it best, and the weight that its fit deserves.

A reading's loss as some phase is -2 ln of its likelihood: that of its residual, which has heavy tails, and the price of
the change of name. A loss that is greater than that of a blunder means that the reading is none of the model's phases.
"""

from math import exp, inf, isnan, log, nan, sqrt

from ...earth.arrays import Floats
from ...earth.compiled import inlined, kernel_part
from ...earth.phases import FIRST, PHASES, S_MINUS_P, UNNAMED, WAVES, P
from ...earth.tracing import (
    BY_DEPTH,
    BY_EAST,
    BY_NORTH,
    COSINE,
    DISTANCE,
    PHASE,
    SINE,
    TIME,
    Medium,
    Point,
    arrival,
    arrives,
    path_of,
)
from . import regional_rows as at
from .regional_rows import Errors

GAUSSIAN_TO = 2.0  # Standard deviations. Beyond them the density falls off as a power, like Student's.
_BLUNDER_LOSS = 13.0  # That of a residual of about six standard deviations.
_STRAY_LOSS = 6.5  # An onset with no name is often none of the model's phases, so it needs a closer fit.
_REPEAT_PRICE = 4.0  # A station's first report of a phase stands, unless another fits clearly better.
_SAME_BRANCH_S = 0.05
_CRUSTAL_PATH_KM, _CRUSTAL_SPEEDS_KM_S = 100.0, (6.0, 3.5)
_PHASE_COUNT = len(PHASES)


@inlined
def tabulated(errors: Errors, rows: Floats, i: int, phase: int, column: int) -> float:
    """Look up an error of a phase at a row's distance."""
    knot = int(rows[i, at.KNOT])
    near_s, far_s = errors.table[phase, knot, column], errors.table[phase, knot + 1, column]
    return float(near_s + (rows[i, at.KNOT] - knot) * (far_s - near_s))


@kernel_part
def common_s(errors: Errors, rows: Floats, i: int, phase: int, common: int) -> float:
    """Return what one standard deviation of a common error adds to a row's time."""
    size_s = tabulated(errors, rows, i, phase, at.COMMON + common) * errors.model_factor * max(errors.scale, 1.0)
    return float(
        size_s * (rows[i, SINE] if common == at.TILT_EAST else rows[i, COSINE] if common == at.TILT_NORTH else 1)
    )


@kernel_part
def variances_s2(errors: Errors, rows: Floats, i: int, phase: int) -> tuple[float, float, float]:
    """Return the variances that a row has by itself, with its neighbours, and with its station's clock."""
    pick_s = rows[i, at.PICK_S]
    if isnan(pick_s):
        pick_s = tabulated(errors, rows, i, phase, at.PICK) * errors.pick_factor
    own = pick_s**2 * rows[i, at.PICK_SHARE] + rows[i, at.ROUNDING_S] ** 2
    own += (tabulated(errors, rows, i, phase, at.OWN) * errors.model_factor) ** 2
    for wave in range(2):
        if WAVES[phase] in (wave, S_MINUS_P):
            crust_s = min(rows[i, DISTANCE], _CRUSTAL_PATH_KM) / _CRUSTAL_SPEEDS_KM_S[wave]
            own += (errors.crustal_shares[wave] * crust_s) ** 2
    shared_s = tabulated(errors, rows, i, phase, at.SHARED) * errors.model_factor * max(errors.scale, 1.0)
    clock_s = 0.0 if phase == S_MINUS_P or rows[i, at.OWN_CLOCK] else errors.clock_s * errors.scale
    return own * errors.scale**2, shared_s**2, clock_s**2


@kernel_part
def _sigma_s(errors: Errors, rows: Floats, i: int, phase: int, slack_s: float) -> float:
    own, shared, clock = variances_s2(errors, rows, i, phase)
    # On a clock of its own, a reading is judged against another, whose error is like its own.
    return sqrt(
        (own + shared + clock) * (1 + rows[i, at.OWN_CLOCK]) + (slack_s * (1 if WAVES[phase] == P else 1.7)) ** 2
    )


@kernel_part
def _is_taken(rows: Floats, begin: int, end: int, i: int, phase: int, time_s: float) -> int:
    """Return the row at the same sensors that has this phase already, under whichever name, or -1."""
    for j in range(begin, end):
        if rows[j, at.TURN] == at.NAMED and rows[j, at.PLACE] == rows[i, at.PLACE] and rows[j, at.FACTOR] > 0:
            other = int(rows[j, PHASE])
            is_alike = WAVES[other] == WAVES[phase] and abs(rows[j, TIME] - time_s) < _SAME_BRANCH_S
            if other == phase or is_alike:
                return j
    return -1


@kernel_part
def _choose(
    medium: Medium,
    errors: Errors,
    rows: Floats,
    span: tuple[int, int],
    i: int,
    point: Point,
    state: Floats,
    slack_s: float,
) -> None:
    """Give a row the phase of least loss that no row in the span has taken. If none will do, it keeps its name.

    The row's `RESIDUAL` comes in as its travel time, if that is known, and the first row of a clock's sets it.
    """
    read_as, path, observed_s = int(rows[i, at.READ_AS]), path_of(point, rows, i), rows[i, at.RESIDUAL]
    usual_s = _sigma_s(errors, rows, i, read_as, slack_s)
    limit = inf if not errors.is_robust else _STRAY_LOSS if read_as == UNNAMED else _BLUNDER_LOSS
    # A branch that does not reach the station stands for the first arrival, at no price.
    start = read_as
    if read_as != UNNAMED and FIRST[read_as] >= 0 and not arrives(medium, read_as, path):
        start = FIRST[read_as]
    least, rows[i, at.FACTOR], rows[i, PHASE] = limit, 0.0, read_as
    rows[i, at.SIGMA] = usual_s
    for turn in range(-1, _PHASE_COUNT if errors.is_robust and not rows[i, at.KEEPS_NAME] else 0):
        phase = start if turn < 0 else turn
        price = 0.0 if turn < 0 else errors.price[read_as, phase]
        if phase == UNNAMED or (turn >= 0 and (phase == start or price >= least)):
            continue
        is_there = not errors.is_robust or phase <= S_MINUS_P or arrives(medium, phase, path)
        if turn >= 0 and not is_there:
            continue
        time_s, by_east, by_north, by_depth = arrival(medium, phase, path)
        departure_s, sigma_s = observed_s - time_s, _sigma_s(errors, rows, i, phase, slack_s)
        if turn >= 0 and abs(departure_s) > 12 * sigma_s + 20:
            continue
        for common in range(at.COMMON_ERRORS):
            departure_s -= state[common] * common_s(errors, rows, i, phase, common)
        size, factor = 0.0 if isnan(observed_s) else abs(departure_s) / sigma_s, 1.0
        loss = size**2
        if errors.is_robust and size > GAUSSIAN_TO:
            loss, factor = GAUSSIAN_TO**2 * (1 + 2 * log(size / GAUSSIAN_TO)), (GAUSSIAN_TO / size) ** 2
        # A phase with a wide error must not win by its width, and one just beyond its end may still be seen.
        loss += price + (2 * log(sigma_s / usual_s) if sigma_s > usual_s else 0.0) + (0.0 if is_there else 3.0)
        is_better = loss < least and _is_taken(rows, span[0], span[1], i, phase, time_s) < 0
        if is_better or turn < 0:
            rows[i, PHASE], rows[i, TIME], rows[i, at.SIGMA], rows[i, at.DEPARTURE] = (
                phase,
                time_s,
                sigma_s,
                departure_s,
            )
            rows[i, BY_EAST], rows[i, BY_NORTH], rows[i, BY_DEPTH] = by_east, by_north, by_depth
        if is_better:
            least, rows[i, at.FACTOR] = loss, factor
    rows[i, at.LOSS] = least
    if errors.is_robust:
        doubt = exp((least - limit) / 2)
        rows[i, at.LOSS] -= 2 * doubt
        rows[i, at.FACTOR] *= 1 - doubt


@kernel_part
def name_station(
    medium: Medium, errors: Errors, rows: Floats, begin: int, end: int, point: Point, state: Floats, slack_s: float
) -> None:
    """Name one station's rows, so that no two have the same phase. The one that fits best chooses first."""
    first = -1
    for i in range(begin, end):
        rows[i, at.TURN] = at.WAITING
        rows[i, at.RESIDUAL] = rows[i, at.SECONDS] - (0.0 if rows[i, at.READ_AS] == S_MINUS_P else state[at.ORIGIN])
        is_named = rows[i, at.GIVEN_WEIGHT] > 0 and rows[i, at.READ_AS] != UNNAMED and not rows[i, at.IS_REPEAT]
        if rows[i, at.OWN_CLOCK] and is_named and (first < 0 or rows[i, at.SECONDS] < rows[first, at.SECONDS]):
            first = i
    clock_s = 0.0
    for turn in range(begin - (first >= 0), end):
        i = first if turn < begin else turn
        if rows[i, at.OWN_CLOCK]:
            rows[i, at.RESIDUAL] = nan if turn < begin else rows[i, at.SECONDS] - clock_s
        _choose(medium, errors, rows, (begin, begin), i, point, state, slack_s)
        if turn < begin:  # The station's earliest phase sets its clock.
            clock_s = rows[i, at.SECONDS] - rows[i, TIME]
            for common in range(at.COMMON_ERRORS):
                clock_s -= state[common] * common_s(errors, rows, i, int(rows[i, PHASE]), common)

    while True:
        i, least = -1, inf
        for j in range(begin, end):
            rank = rows[j, at.LOSS] + _REPEAT_PRICE * rows[j, at.IS_REPEAT] if errors.is_robust else rows[j, at.SECONDS]
            if rows[j, at.TURN] == at.WAITING and (i < 0 or rank < least):
                i, least = j, rank
        if i < 0:
            break
        holder = _is_taken(rows, begin, end, i, int(rows[i, PHASE]), rows[i, TIME])
        if rows[i, at.FACTOR] == 0 or rows[i, at.GIVEN_WEIGHT] == 0:
            rows[i, at.TURN], rows[i, at.FACTOR] = at.FITS_NOTHING, 0.0
        elif holder < 0:
            rows[i, at.TURN] = at.NAMED
        elif not errors.is_robust or abs(rows[i, at.SECONDS] - rows[holder, at.SECONDS]) < _same_onset_s(
            errors, rows, i
        ):
            rows[i, at.TURN], rows[i, at.FACTOR] = at.REPEATS_ANOTHER, 0.0
            rows[i, at.LOSS] = rows[i, at.LOSS] if errors.is_robust else 0.0
        else:
            _choose(medium, errors, rows, (begin, end), i, point, state, slack_s)
    for i in range(begin, end):
        rows[i, at.RESIDUAL] -= rows[i, TIME]


@kernel_part
def _same_onset_s(errors: Errors, rows: Floats, i: int) -> float:
    """Return how far apart two people may read one onset."""
    return 3 * sqrt(variances_s2(errors, rows, i, int(rows[i, PHASE]))[0])
