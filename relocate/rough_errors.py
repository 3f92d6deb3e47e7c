"""A rough radius for the gate, for the methods that fit S-P and give no errors of their own."""

import numpy as np

from ..catalogue.observations import Observations
from ..earth.arrays import Floats
from . import gate

_USUAL_ERROR_S = 0.05
_OF_ONE_STATION = 0.03  # The share of its time by which one station's S-P is off.


def radius90_km(observations: Observations, k_km_s: Floats) -> Floats:
    """Circles round the stations cross with the error of a radius, times the radius over the network's width."""
    seconds = gate.typical(observations, observations.column("seconds"), observations.column("weight"))
    read_s = np.hypot(observations.step_s / 12**0.5, observations.unit_error_s or _USUAL_ERROR_S)
    error_km, circle_km = k_km_s * np.hypot(read_s, _OF_ONE_STATION * seconds), k_km_s * seconds
    with np.errstate(divide="ignore", invalid="ignore"):
        return 2 * error_km * circle_km / (observations.widths_km * np.sqrt(observations.station_counts))
