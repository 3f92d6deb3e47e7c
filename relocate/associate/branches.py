"""The times and errors of a whole-Earth model's phases, and what each name in a bulletin may stand for."""

import re
from functools import lru_cache

import numpy as np

from ...catalogue.phase_names import branch_of
from ...earth.arrays import Floats
from ...earth.model import VelocityModel
from ...earth.phases import PHASES, S_MINUS_P, UNNAMED, WAVES, P, S
from ..kernels.wave_trains import CODA, DEPTHS_KM, LARGEST, STEP_DEG, SURFACE, WATER
from .rough_times import EARTH_KM, first_arrivals_s

DEGREES = np.arange(0, 180 + STEP_DEG, STEP_DEG)
_GUIDED_KM_S, _GUIDED_DEG = {"Pg": 5.9, "Sg": 3.45}, 25.0  # The crust guides these far beyond their rays' ends.

# An analyst who has no location cannot tell these apart.
_FAMILIES = (
    ("P", "Pg", "Pb", "Pn", "Pdiff", "PKP", "PKPdf", "PKPbc", "PKPab", "PKiKP"),
    ("S", "Sg", "Sb", "Sn", "Sdiff", "SKS", "SKSac", "SKSdf"),
    ("pP", "sP", "pPKP", "sPKP"),
    ("pS", "sS"),
    ("PS", "SP"),
)
_SURFACE = re.compile(r"[IEie]?\(?(L(?!g|G)[A-Za-z0-9]*|M[A-Za-z0-9]*|[RQG][MmGg1]?|I?AM[Ss](_\w+)?)\)?")
_LARGEST = re.compile(r"M?LRZ?|L[Mm]\w*|M\w*|R[Mm]|I?AM[Ss]\w*")
_AMPLITUDES = {P: re.compile(r"I?[AV][Mm][Bb](_BB)?|[Pp]m(ax)?|PMZ"), S: re.compile(r"I?AML|[Ss]m(ax)?|SM[NEZ]")}
_CRUSTAL_BY_WAVE = {P: "Pg", S: "Sg"}


@lru_cache(2)
def travel_times_s(model: VelocityModel) -> Floats:
    """Tabulate every phase by `DEPTHS_KM` and `DEGREES`. P and S are whatever a station would first see of each."""
    distance_km, depth_km = EARTH_KM * np.radians(DEGREES), DEPTHS_KM[:, None]
    table = np.full((len(PHASES), len(DEPTHS_KM), len(DEGREES)), np.nan)
    for name in set(model.phases) - {PHASES[S_MINUS_P], PHASES[UNNAMED]}:
        table[PHASES.index(name)] = model.travel_time_s(name, distance_km, depth_km)
    table[P], table[S] = first_arrivals_s(model, distance_km, depth_km)
    for name, speed_km_s in _GUIDED_KM_S.items():
        code = PHASES.index(name)
        guided_s = np.where(DEGREES <= _GUIDED_DEG, np.maximum(distance_km / speed_km_s, table[WAVES[code]]), np.nan)
        table[code] = np.where(np.isnan(table[code]), guided_s, table[code])
    return table


def errors_s() -> Floats:
    """Tabulate by phase and `DEGREES` how far a sound reading is from its time, with the error of a rough location."""
    of_p = np.interp(DEGREES, [0, 2, 8, 20, 30, 95, 105, 150], [1.0, 1.5, 2.5, 2.5, 1.5, 1.5, 2.5, 2.5])
    errors = np.empty((len(PHASES), len(DEGREES)))
    for code, name in enumerate(PHASES):
        errors[code] = of_p * (2.5 if WAVES[code] == S else 1.0 if name in _FAMILIES[0] else 3.0)
        if name[1:] in ("g", "b"):
            errors[code] = np.hypot(errors[code], DEGREES * (1.3 if WAVES[code] == S else 0.75))  # 4 % of their times.
        elif name in ("SS", "SSS", "PPP", "PS", "SP"):
            errors[code] *= 3
    return errors


def shares_of(name: str) -> Floats:
    """Return how often a name stands for each phase, and then for the waves that have no rays."""
    shares, code = np.zeros(len(PHASES) + 4), branch_of(name)
    code = P if code == S_MINUS_P else code  # The time beside an S-P is that of its P.
    shares[: len(PHASES)], shares[CODA] = 0.05 / len(PHASES), 0.03
    if wave := [wave for wave, names in _AMPLITUDES.items() if names.fullmatch(name)]:
        shares[[wave[0], PHASES.index(_CRUSTAL_BY_WAVE[wave[0]]), CODA]] += 0.5, 0.2, 0.2
    elif code >= 0 and code != UNNAMED:
        family = next((family for family in _FAMILIES if PHASES[code] in family), (PHASES[code],))
        shares[[PHASES.index(other) for other in family]] += 0.3 / len(family)
        shares[code] += 0.6
    elif _SURFACE.fullmatch(name):
        shares[[SURFACE, LARGEST]] = (0.3, 0.6) if _LARGEST.fullmatch(name) else (0.8, 0.1)
    elif name in ("T", "eT", "iT"):
        shares[WATER] = 0.9
    else:
        shares[: len(PHASES)] = 0.3 / len(PHASES)
        shares[[P, S, SURFACE, CODA]] = 0.2, 0.05, 0.01, 0.45
    return shares
