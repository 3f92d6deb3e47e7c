"""Broad changes of speed from side to side, which no layered model has, as a doubt in the joint inversion.

Corrections can take up a shift of all the events. Only a slight trend of the residuals across the events tells against
it, and uneven rock gives such trends too. The inversion allows for such rock so that it is not misled,
and does not map it.
"""

import numpy as np

from ...earth.arrays import Flags, Floats
from ...earth.phases import PHASES
from ..solutions import Solutions

_HALF_WAVES = np.array([(1, 0, 0), (0, 1, 0), (1, 0, 1), (0, 1, 1)])
"""East, north and down, across the box that holds the rays. Finer rock is left to the path errors."""
_ALONG_RAY = (np.arange(5) + 0.5) / 5


def columns(solutions: Solutions, used: Flags, time_s: Floats) -> Floats:
    """Return by how much each pattern of slowness delays each reading, beyond its station's mean for that phase.

    Rays are taken as straight. With coefficients of 1 at random, the slowness changes by about its own size.
    """
    seen = solutions.observations
    event, site = seen.column("event")[used], seen.column("site")[used]
    east_km, north_km = seen.map.to_km(*np.degrees(solutions.by_event[event, :2]).T)
    ends_km = np.stack([np.column_stack([east_km, north_km, solutions.by_event[event, 2]]), seen.sites_km[site]])
    low_km, high_km = np.quantile(ends_km.reshape(-1, 3), [0.02, 0.98], axis=0)
    source, sensor = (ends_km - low_km) / np.maximum(high_km - low_km, 0.1)
    mean, layered = np.zeros((len(event), len(_HALF_WAVES))), np.zeros((len(event), 4))
    normal, right = np.zeros((4, 4)), np.zeros((4, len(_HALF_WAVES)))
    for share in _ALONG_RAY:
        east, north, down = np.cos(np.pi * (source + share * (sensor - source)).clip(0, 1).T[:, :, None] * np.arange(4))
        patterns = east[:, _HALF_WAVES[:, 0]] * north[:, _HALF_WAVES[:, 1]] * down[:, _HALF_WAVES[:, 2]]
        mean, layered = mean + patterns, layered + down
        normal, right = normal + (down.T * time_s) @ down, right + (down.T * time_s) @ patterns
    # What a pattern has in common at each depth, over the rock that the rays cross, belongs to the layers.
    mean -= layered @ np.linalg.lstsq(normal, right, rcond=1e-6)[0]
    size = 1 / np.linalg.norm(_HALF_WAVES, axis=1)
    delay_s = time_s[:, None] * mean / len(_ALONG_RAY) * size / np.linalg.norm(size) * 2**0.5
    _, path, count = np.unique(seen.row_stations[used] * len(PHASES) + solutions.phase[used], False, True, True)
    means_s = np.column_stack([np.bincount(path, each) / count for each in delay_s.T])
    return np.asarray(delay_s - means_s[path])
