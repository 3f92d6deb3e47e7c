"""A station that disagrees with all the others in nearly every event, as one in the wrong place does.

In a small network it drags each event so far that it passes for noise, unless the events are located without it.
"""

import numpy as np

from ...catalogue.observations import Observations
from ...catalogue.statuses import FindingKind
from ...earth.arrays import Flags
from ...earth.model import VelocityModel
from ...messages import Message
from ..bad_clocks.trial import without
from ..hypo import USUAL_ERROR_S, HypoOptions, least_error_s
from ..regional.routing import are_regional
from ..solutions import solve_quickly
from .finding import Finding

_LARGEST_NETWORK, _FEWEST_EVENTS = 15, 5
_STANDS_OUT = 0.4  # The scatter without it, as a share of the least without any other.


def odd_one_out(observations: Observations, model: VelocityModel) -> Flags:
    """Flag the readings of the one station without which the others agree far better, if there is such."""
    first, site = observations.as_first_arrivals[0], observations.row_stations
    # Distant stations differ by their paths as much as by a wrong position, so only local events are asked.
    is_local = ~are_regional(first, model, HypoOptions().settings(USUAL_ERROR_S))
    sample = first.sample(100, (np.diff(first.offsets) > 4) & is_local)
    sites, settings = np.unique(sample.row_stations), HypoOptions(plain=True).settings(USUAL_ERROR_S)
    scatter_s = {}
    for tried in sites if len(sites) <= _LARGEST_NETWORK and not model.is_spherical else ():
        solutions = solve_quickly(
            without(sample, sample.row_stations == tried), model, settings, "Checking the stations"
        )
        if np.count_nonzero(solutions.spare) >= _FEWEST_EVENTS:
            scatter_s[tried] = max(solutions.scatter_s, least_error_s(observations))
    ranked = sorted(scatter_s, key=scatter_s.__getitem__)
    stands_out = len(ranked) > 1 and scatter_s[ranked[0]] < _STANDS_OUT * scatter_s[ranked[1]]
    return site == (ranked[0] if stands_out else -1)


def finding(observations: Observations, readings: Flags) -> Finding:
    template = "the other stations agree only without this one; check its position, its corrections and its column"
    reason = Message("check-odd-station", template)
    return Finding(observations.rows["reading"][readings].iloc[0], reason, FindingKind.STATION)
