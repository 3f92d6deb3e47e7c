"""The tables on which the kernels for regional and distant readings work."""

from typing import NamedTuple

from ...earth.arrays import Floats, Ints
from ...earth.tracing import RAY_COLUMNS

# An event's `rows` are a table of rays, in which a station's readings follow one another. These columns are given.
SECONDS, READ_AS, STATION, PLACE, OWN_CLOCK, IS_REPEAT, KEEPS_NAME = range(RAY_COLUMNS, _WEIGHTS := RAY_COLUMNS + 7)
GIVEN_WEIGHT, PICK_S, PICK_SHARE, ROUNDING_S = range(_WEIGHTS, _FOUND := _WEIGHTS + 4)
# `GIVEN_WEIGHT` is at most 1, and a greater weight lessens `PICK_SHARE`, the share of the onset's variance that counts.
# `PICK_S` is the error of the onset where the user states it, and else NaN. The kernels fill in the rest:
# - `NODE` and `LESS_NODE` number the shared errors that add to a reading and, in an S-P, that come off it.
#   `NODE_WAVE` is the wave of the first.
# - `KNOT` is the place of its distance among those of the table of errors, with a fraction.
# - `RESIDUAL` is less the origin time, and `DEPARTURE` less the errors that are common to the event as well.
# - `SIGMA` is the standard deviation of the departure, and `FULL_SIGMA` that of the residual.
# - `FACTOR` is what is left of a weight of 1, `LOSS` is -2 ln of the likelihood, and `TURN` is a state as below.
COLUMNS = _FOUND + 11
NODE, LESS_NODE, NODE_WAVE, KNOT, RESIDUAL, DEPARTURE, SIGMA, FULL_SIGMA, FACTOR, LOSS, TURN = range(_FOUND, COLUMNS)
WAITING, NAMED, REPEATS_ANOTHER, FITS_NOTHING = range(4)

# The columns of the table of errors, in seconds. Those from `COMMON` on are each one error that all rays share.
PICK, OWN, SHARED, COMMON = range(4)
CRUST, CRUST_S, LID, LID_S, MOHO, MANTLE_S, ABOVE_SOURCE, TILT_EAST, TILT_NORTH = range(COMMON_ERRORS := 9)
# The unknowns that follow the common errors in an event's `state`. The hypocentre's are a step, and then comes the data.
ORIGIN, EAST, NORTH, DOWN, DATA = range(COMMON_ERRORS, DENSE := COMMON_ERRORS + 5)


class Errors(NamedTuple):
    """How far an event's readings may be off, and how readily they take other names."""

    table: Floats
    """By phase, knot and column."""
    knots_km: Floats
    price: Floats
    """By the name that was read and the phase that it may be, -2 ln of the odds against that."""
    is_robust: bool
    pick_factor: float
    """By how much the instruments of the time were worse than today's."""
    clock_s: float
    model_factor: float
    """The model's errors, relative to those in the table."""
    scale: float
    """The event's errors, relative to those that were set beforehand."""
    crustal_shares: tuple[float, float]
    """The parts of the time that P and S take through the crust that add to a reading's error."""


class Work(NamedTuple):
    """An event's working space."""

    precision: Floats
    """The inverse of the correlation between the nodes' errors."""
    normal: Floats
    state: Floats
    """The common errors in standard deviations, and the origin time."""
    index: Ints
    values: Floats
