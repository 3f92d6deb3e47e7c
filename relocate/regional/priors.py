"""What is believed of a hypocentre before its readings are looked at."""

from typing import NamedTuple

import numpy as np

from ...earth.arrays import Floats
from ..kernels.hypocentres import Settings

USUAL_DEPTH_KM, USUAL_WIDTHS_KM = 10.0, (100.0, 30.0)
"""The prior of `bayes` if the user gives none. It describes an earthquake in the crust under a local network."""


class Prior(NamedTuple):
    """A run's prior, as it bears on regional and distant events. An infinite width says nothing."""

    centre_km: tuple[float, float, float] | None
    """The Earth-centred epicentre, or None for each event's nearest station."""
    level_width_km: float
    depth_km: float
    depth_width_km: float

    @classmethod
    def of(cls, settings: Settings) -> "Prior":
        """Keep what the user asked for, and drop what is only the usual prior for a local event."""
        given = settings.prior
        if not given.level_weight > 0:
            return cls(None, np.inf, 0.0, np.inf)
        level_km, depth_km = (settings.error_s / np.sqrt(weight) for weight in (given.level_weight, given.depth_weight))
        centre_km = None if np.isnan(given.x_km) else (given.x_km, given.y_km, given.z_km)
        if centre_km is None and np.isclose(level_km, USUAL_WIDTHS_KM[0]):
            level_km = np.inf
        if given.depth_km == USUAL_DEPTH_KM and np.isclose(depth_km, USUAL_WIDTHS_KM[1]):
            depth_km = np.inf
        return cls(centre_km, level_km, given.depth_km, depth_km)

    def for_kernel(self, nearest_station_km: Floats) -> Floats:
        centre_km = nearest_station_km if self.centre_km is None else self.centre_km
        return np.array([*centre_km, self.level_width_km**-2, self.depth_km, self.depth_width_km**-2])


def depth_density_per_km(depth_km: Floats) -> Floats:
    """Return how the world's earthquakes are spread in depth.

    Three in four are in the crust, and one in five is in a slab down to 300 km, with ever fewer downwards.
    """
    crustal = np.exp(-np.maximum(depth_km - 20, 0) / 12) / 32
    return 0.75 * crustal + 0.2 * np.exp(-np.maximum(depth_km, 0) / 110) / 110 + 0.05 / 700
