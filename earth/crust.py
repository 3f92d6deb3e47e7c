"""Finds the Conrad and the Moho of flat layers from their speeds, since a table of layers names neither."""

from typing import NamedTuple

import numpy as np

from .arrays import Floats

_MANTLE_KM_S = 7.6  # The usual definition of the Moho: no crustal rock is faster.
_HOT_MANTLE_KM_S = 7.4  # Pn is this slow under arcs and rifts. So is the fastest crust, so it takes a step to tell.
_MOHO_STEP_KM_S = 0.5
_LOWER_CRUST_KM_S = 6.4  # Granite and gneiss are slower.
_GABBRO_KM_S = 6.7  # No upper crust is as fast.
_CONRAD_STEP_KM_S = 0.2  # A smaller step is a slice of a gradient.
_THINNEST_UPPER_CRUST_KM = 8.0  # Fast rock above this is oceanic or volcanic crust, which has one crustal branch.
_VP_VS = np.sqrt(3)


class Crust(NamedTuple):
    """The depths at which the lower crust and the mantle begin. Each is infinite in a model that has none."""

    conrad_km: float
    moho_km: float


def crust_of(top_km: Floats, vp_km_s: Floats, vs_km_s: Floats) -> Crust:
    """Find the boundaries that part Pg from Pb, and Pb from Pn.

    >>> crust_of(np.array([0.0, 20.0, 35.0]), np.array([5.8, 6.5, 8.04]), np.array([3.46, 3.85, 4.48]))
    Crust(conrad_km=20.0, moho_km=35.0)
    """
    ground = int(np.argmax(vs_km_s > 0))
    moho = _moho(vp_km_s)
    conrad = _conrad(top_km[ground:moho], vp_km_s[ground:moho], vs_km_s[ground:moho])
    return Crust(conrad, float(top_km[moho]) if moho < len(top_km) else np.inf)


def _steps_km_s(speed_km_s: Floats) -> Floats:
    """Return how much faster each layer is than all above it, so that the floor of a slow layer is no step."""
    return np.diff(np.maximum.accumulate(speed_km_s), prepend=speed_km_s[0]).round(6)


def _moho(vp_km_s: Floats) -> int:
    """Return the first layer of the mantle, or the number of layers if there is none."""
    first = int(np.argmax(np.append(vp_km_s, np.inf) >= _MANTLE_KM_S))
    step_km_s = np.where(vp_km_s >= _HOT_MANTLE_KM_S, _steps_km_s(vp_km_s), 0)[: first + 1]
    return int(step_km_s.argmax()) if step_km_s.max() >= _MOHO_STEP_KM_S else first


def _conrad(top_km: Floats, vp_km_s: Floats, vs_km_s: Floats) -> float:
    """Return the depth of the largest step into lower-crustal speeds, or that at which a gradient reaches them."""
    if len(top_km) < 2:
        return np.inf
    step_km_s = np.maximum(_steps_km_s(vp_km_s), _VP_VS * _steps_km_s(vs_km_s))
    may_be = (np.maximum(vp_km_s, _VP_VS * vs_km_s) >= _LOWER_CRUST_KM_S) & (_steps_km_s(vp_km_s) > 0)
    may_be &= top_km - top_km[0] >= _THINNEST_UPPER_CRUST_KM
    may_be[1:] &= np.maximum.accumulate(vp_km_s)[:-1] < _GABBRO_KM_S
    if not may_be.any():
        return np.inf
    step_km_s = np.where(may_be, step_km_s, 0)
    return float(top_km[step_km_s.argmax() if step_km_s.max() >= _CONRAD_STEP_KM_S else may_be.argmax()])
