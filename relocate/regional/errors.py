"""What is known of a reading's error before it is fitted, by phase, distance and year.

The sizes are those of residuals from ak135 in world bulletins: a little over 1 s for P, more where rays turn
in the transition zone, and about twice as much for S.
"""

from functools import cache

import numpy as np

from ...earth.arrays import Floats
from ...earth.phases import PHASES, S_MINUS_P, WAVES, P, S
from ..kernels import regional_rows as at

USUAL_MODEL_SHARE = 0.04
"""The model's share of error for which the table holds."""
KNOTS_KM = np.array([0, 10, 30, 100, 150, 220, 400, 800, 1500, 2200, 2800, 3400, 10_000, 11_500, 13_000, 20_100.0])
DEPTH_PHASES = ("pP", "sP", "pS", "sS", "pPKP", "sPKP")
CORE_REFLECTIONS = ("PcP", "ScP", "PcS", "ScS")

_CRUST_KM_S, _LID_KM_S, _VP_OVER_VS = 6.0, 8.0, 1.75
_CROSSOVER_KM = (130.0, 220.0)  # Over these distances the first arrival passes from the crust to the mantle.
# Of each later phase: how much worse its onset is read than the first one's, and the error in seconds of the part of
# its path that the direct wave does not share.
_LATER = {
    **dict.fromkeys(("pP", "pPKP"), (1.6, 0.6)),
    **dict.fromkeys(("sP", "sPKP"), (2.0, 0.8)),
    **dict.fromkeys(("pS", "sS"), (1.5, 2.0)),
    **dict.fromkeys(("PcP", "PKiKP"), (2.0, 1.0)),
    **dict.fromkeys(("PKPbc", "PKPab"), (1.3, 0.7)),
    **dict.fromkeys(("SKS", "SKSac", "SKSdf", "ScS", "PcS"), (1.0, 1.5)),
    "ScP": (2.5, 1.5),
    "PP": (4.0, 2.0),
    "PPP": (6.0, 4.0),
    "SP": (6.0, 4.0),
    "PS": (2.0, 4.0),
    "SS": (2.5, 5.0),
    "SSS": (4.0, 8.0),
}
_UNLISTED = (4.0, 4.0)
FREED_SHARE = 0.25

# Smoked drums turned at 10 to 15 mm a minute, and were timed by pendulums. Radio signals came in the 1920s, the
# World-Wide Standardized network in the early 1960s, and digital records with satellite time in the 1990s.
_YEARS = (1900, 1915, 1930, 1950, 1964, 1980, 1995)
_PICK_FACTORS = (12.0, 8.0, 4.0, 2.5, 1.6, 1.3, 1.0)
_CLOCKS_S = (10.0, 5.0, 2.0, 1.0, 0.4, 0.2, 0.0)


def of_era(year: float) -> tuple[float, float]:
    """Return by how much onsets were read worse in a year than today, and the error of a station's clock in seconds."""
    return float(np.interp(year, _YEARS, _PICK_FACTORS)), float(np.interp(year, _YEARS, _CLOCKS_S))


def _by_km(values_by_km: dict[float, float]) -> Floats:
    return np.interp(KNOTS_KM, list(values_by_km), list(values_by_km.values()))


def _crustal_p() -> Floats:
    errors, time_s = np.zeros((len(KNOTS_KM), at.COMMON + at.COMMON_ERRORS)), np.minimum(KNOTS_KM, 1500) / _CRUST_KM_S
    errors[:, at.PICK] = _by_km({0: 0.1, 100: 0.25, 220: 0.5, 800: 1.0})  # Beyond the crossover it lies in a coda.
    # Sediments delay even the shortest ray. The rest is a random walk through the crust's blocks.
    errors[:, at.OWN] = np.hypot(0.45, 0.06 * np.sqrt(time_s))
    errors[:, at.SHARED] = np.hypot(0.3, 0.1 * np.sqrt(time_s))
    errors[:, at.COMMON + at.CRUST] = USUAL_MODEL_SHARE * time_s
    return errors


def _mantle_p() -> Floats:
    errors = np.zeros((len(KNOTS_KM), at.COMMON + at.COMMON_ERRORS))
    # The triplications lie near 2,200 km, and the core's shadow from 11,000 km to where PKP begins.
    errors[:, at.PICK] = _by_km(
        {100: 0.4, 400: 0.5, 1500: 0.55, 2200: 0.7, 3400: 0.5, 10_000: 0.5, 11_500: 1.5, 13_000: 0.9}
    )
    errors[:, at.OWN] = _by_km({100: 0.5, 1500: 0.6, 2200: 0.9, 3400: 0.6, 10_000: 0.6, 11_500: 1.5, 13_000: 0.8})
    errors[:, at.SHARED] = _by_km({100: 0.7, 400: 0.8, 1500: 0.9, 3400: 0.85})
    # The speed under the Moho is 7.8 to 8.3 km/s. From 15 degrees on, rays turn ever farther below the lid.
    errors[:, at.COMMON + at.LID] = 0.012 * _by_km({60: 0, 1000: 940, 1500: 1100, 3400: 0}) / _LID_KM_S
    errors[:, at.COMMON + at.CRUST] = USUAL_MODEL_SHARE * np.minimum(KNOTS_KM, 60) / _CRUST_KM_S
    errors[:, at.COMMON + at.MOHO] = _by_km({0: 0, 100: 1.0})  # That is 5 km of crust at both ends.
    return errors


def _as_s(of_p: Floats) -> Floats:
    errors = _VP_OVER_VS * of_p
    errors[:, at.PICK] *= _by_km({1500: 1.0, 3400: 2.0})  # The mantle leaves a distant S only its long periods.
    errors[:, at.SHARED] /= 1.5  # Much of what S rays share is the region's Vp/Vs, which is among the common errors.
    errors[:, at.COMMON + at.CRUST_S] = 0.5 * errors[:, at.COMMON + at.CRUST]
    errors[:, at.COMMON + at.LID_S] = errors[:, at.COMMON + at.LID]
    errors[:, at.COMMON + at.MANTLE_S] = errors[:, at.COMMON + at.MOHO] * _by_km({400: 0, 2200: 1.2})
    return errors


@cache
def table() -> Floats:
    """Return the errors in seconds, by phase, knot and column."""
    crustal, mantle = _crustal_p(), _mantle_p()
    for errors in (crustal, mantle):
        # Rock that is faster on one side of the source than on the other moves an event and leaves no residual.
        errors[:, at.COMMON + at.TILT_EAST] = errors[:, at.COMMON + at.TILT_NORTH] = 0.4 * errors[:, at.SHARED]
    beyond = np.interp(KNOTS_KM, _CROSSOVER_KM, (0, 1))[:, None]
    of_p = {"g": crustal, "b": crustal, "n": mantle, "": (1 - beyond) * crustal + beyond * mantle}
    direct = {P: of_p, S: {"": (1 - beyond) * _as_s(crustal) + beyond * _as_s(mantle)}}
    direct[S] |= {branch: _as_s(of_p[branch]) for branch in "gbn"}

    by_phase = np.zeros((len(PHASES), *crustal.shape))
    for code, (name, wave) in enumerate(zip(PHASES, WAVES, strict=True)):
        if wave == S_MINUS_P:
            by_phase[code] = direct[S][""] - direct[P][""]
            by_phase[code, :, : at.COMMON] = np.hypot(direct[S][""], direct[P][""])[:, : at.COMMON]
        elif name[1:] in direct[wave]:
            by_phase[code] = direct[wave][name[1:]]
        else:
            errors = direct[wave]["n"].copy()
            if name not in ("Pdiff", "Sdiff", "PKP", "PKPdf"):
                worse, path_s = _LATER.get(name, _UNLISTED)
                errors[:, at.PICK] *= worse
                errors[:, at.OWN] = np.hypot(errors[:, at.OWN], path_s)
                # Ground, sediment and water above the source delay all of its depth phases alike.
                errors[:, at.COMMON + at.ABOVE_SOURCE] = 0.8 * (name in DEPTH_PHASES)
            by_phase[code] = errors
    by_phase[PHASES.index("?"), :, at.PICK] *= 2
    return by_phase


@cache
def table_for_fitting() -> Floats:
    """Return the table with its common errors damped.

    One event's readings cannot tell a wrong mean speed from structure to one side, least of all where the stations are
    to one side too. So a fit frees only a part of those errors, and its covariance is worked out with all of them.
    """
    damped = table().copy()
    damped[:, :, at.COMMON :] *= FREED_SHARE
    return damped
