"""The formulas of magnitude, and the amplitudes, periods, distances and depths that each was made for."""

import numpy as np
import pandas as pd

from ...earth.arrays import Floats
from ..statuses import AmplitudeStatus, first_that_holds
from .amplitudes import LONGEST_CRUSTAL_S, Wave
from .options import HUTTON_AND_BOORE, MD, MJ, ML, MS, MS_BB, ScaleOptions

KM_A_DEGREE = 111.195
NEAREST_KM = 0.1  # A formula with the logarithm of the distance has no value at the source itself.
SHALLOW_KM = 60.0
"""Deeper events make weak surface waves and no Lg, so none of these formulas holds for them."""
_LOCAL_KM = 1000.0  # IASPEI's limit for ML.
_DISTANCES_KM = {
    MJ: (0.0, 2000.0),
    ML: (0.0, _LOCAL_KM),
    MD: (0.0, _LOCAL_KM),
    MS: (20 * KM_A_DEGREE, 160 * KM_A_DEGREE),
    MS_BB: (2 * KM_A_DEGREE, 160 * KM_A_DEGREE),
}
_PERIODS_S = {MJ: (0.0, 6.0), MS: (10.0, 60.0), MS_BB: (3.0, 60.0)}
"""Those of MJ are what JMA's seismographs of 5 to 6 s pass. Those of Ms are the ISC's, and those of Ms_BB IASPEI's."""
_WOOD_ANDERSON_S, _WOOD_ANDERSON_DAMPING = 0.8, 0.7
_FASTEST_SURFACE_KM_S = 5.0


def tsuboi(amplitude_um: Floats, distance_km: Floats) -> Floats:
    """Return MJ = log A + 1.73 log Δ - 0.83, for the largest ground displacement and the epicentral distance."""
    return np.log10(amplitude_um) + 1.73 * np.log10(np.maximum(distance_km, NEAREST_KM)) - 0.83


def prague(um_a_second: Floats, distance_km: Floats) -> Floats:
    """Return Ms = log(A/T) + 1.66 log Δ + 3.3, for A/T in µm/s, and with Δ in degrees."""
    return np.log10(um_a_second) + 1.66 * np.log10(np.maximum(distance_km, NEAREST_KM) / KM_A_DEGREE) + 3.3


def wood_anderson_response(period_s: Floats) -> Floats:
    """Return the share of a ground displacement of some period that a Wood-Anderson of magnification 1 writes."""
    ratio = period_s / _WOOD_ANDERSON_S
    return 1 / np.hypot(1 - ratio**2, 2 * _WOOD_ANDERSON_DAMPING * ratio)


def with_magnitudes(rays: pd.DataFrame, options: ScaleOptions) -> pd.DataFrame:
    """Give each measurement its `magnitude_type`, and its `magnitude` or else the reason why not in `status`.

    The rays are measurements with their event's `depth_km`, its `distance_km`, and `travel_s` where that is known.
    """
    kind = _types(rays, options)
    size = _sizes(rays, kind, options)
    status = _statuses(rays, kind, size, options)
    magnitude = np.full(len(rays), np.nan)
    for name in set(kind) - {""}:
        at = (kind == name) & (status == AmplitudeStatus.USED)
        if at.any():
            distance_km, depth_km = (rays[column].fillna(0).to_numpy()[at] for column in ("distance_km", "depth_km"))
            magnitude[at] = _magnitudes(name, size[at], distance_km, depth_km, options)
    return rays.assign(magnitude_type=pd.Series(kind, rays.index, "str"), magnitude=magnitude, status=status)


def _types(rays: pd.DataFrame, options: ScaleOptions) -> np.ndarray:
    """Choose the one scale that each measurement may be for, or none."""
    wave, period_s = rays["wave"], rays["period_s"]
    is_plain = wave == Wave.MAXIMUM
    # Far away, the maximum of a long-period record is a surface wave. So is an unnamed swing, unless it is too early.
    is_early = rays["travel_s"] < rays["distance_km"] / _FASTEST_SURFACE_KM_S
    is_long = (period_s >= _PERIODS_S[MS][0]) & (is_plain | ((wave == Wave.UNNAMED) & ~is_early))
    is_near = ~(rays["distance_km"] > _DISTANCES_KM[MS][0])
    conditions = {
        MD: wave == Wave.DURATION,
        MS_BB: (wave == Wave.SURFACE) & rays["velocity_um_s"].notna(),
        MS: (wave == Wave.SURFACE) | is_long,
        ML: (wave == Wave.WOOD_ANDERSON)
        | ((wave == Wave.CRUSTAL_S) & is_near)
        | (is_plain & (options.plain_amplitudes.upper() == ML)),
        MJ: is_plain,
    }
    return np.select(list(conditions.values()), list(conditions), "")


def _sizes(rays: pd.DataFrame, kind: np.ndarray, options: ScaleOptions) -> Floats:
    """Return what each formula takes the logarithm of. For ML that is nm on a Wood-Anderson of magnification 1."""
    ground_um, period_s, is_crustal = rays["ground_um"], rays["period_s"], rays["wave"] == Wave.CRUSTAL_S
    filtered_nm = (1000 * ground_um).fillna(1e6 * rays["trace_mm"] / options.wood_anderson_gain)
    sizes = {
        MJ: ground_um,
        ML: filtered_nm.mask(is_crustal, 1000 * ground_um * wood_anderson_response(period_s.to_numpy())),
        MD: rays["duration_s"],
        MS: ground_um / period_s,
        MS_BB: rays["velocity_um_s"] / (2 * np.pi),
    }
    return np.select([kind == name for name in sizes], list(sizes.values()), np.nan)


def _statuses(rays: pd.DataFrame, kind: np.ndarray, size: Floats, options: ScaleOptions) -> np.ndarray:
    def limits(by_type: dict[str, tuple[float, float]]) -> list[Floats]:
        chosen = [kind == name for name in by_type]
        return [np.select(chosen, list(ends), np.nan) for ends in zip(*by_type.values(), strict=True)]

    table_km = options.distance_table()[0]
    nearest_km, farthest_km = limits(_DISTANCES_KM | ({ML: (table_km[0], table_km[-1])} if len(table_km) else {}))
    shortest_s, longest_s = limits(_PERIODS_S)
    wave, period_s, distance_km = rays["wave"], rays["period_s"], rays["distance_km"]
    is_crustal, is_duration = wave == Wave.CRUSTAL_S, kind == MD
    needs_place = ~is_duration | any(options.md_terms[2:])
    # The limit of depth is that of the published terms. The user's own may be made for a slab.
    is_own = is_duration | ((kind == ML) & bool(options.ml_terms or options.ml_table))
    conditions = {
        AmplitudeStatus.LEFT_OUT: rays["station"].isin(options.without),
        AmplitudeStatus.REJECTED: rays["is_rejected"],
        AmplitudeStatus.CLIPPED: rays["is_clipped"],
        AmplitudeStatus.BODY_WAVE: (kind == "") & wave.isin([Wave.BODY, Wave.CRUSTAL_S]),
        AmplitudeStatus.UNKNOWN_WAVE: kind == "",
        AmplitudeStatus.NO_TERMS: is_duration & (not options.md_terms),
        AmplitudeStatus.NO_PERIOD: ((kind == MS) | is_crustal) & rays["ground_um"].notna() & period_s.isna(),
        AmplitudeStatus.OTHER_UNIT: np.isnan(size),
        AmplitudeStatus.ZERO: size <= 0,
        AmplitudeStatus.PERIOD: (period_s < shortest_s)
        | (period_s > longest_s)
        | (is_crustal & (period_s > LONGEST_CRUSTAL_S)),
        AmplitudeStatus.NOT_LOCATED: needs_place & ~rays["is_located"],
        AmplitudeStatus.UNPLACED_STATION: needs_place & distance_km.isna(),
        AmplitudeStatus.DISTANCE: (distance_km < nearest_km) | (distance_km > farthest_km),
        AmplitudeStatus.DEPTH: (rays["depth_km"] > SHALLOW_KM) & ~is_own,
    }
    return first_that_holds(conditions, AmplitudeStatus.USED)


def _magnitudes(kind: str, size: Floats, distance_km: Floats, depth_km: Floats, options: ScaleOptions) -> Floats:
    if kind == MJ:
        return tsuboi(size, distance_km)
    if kind == MD:
        constant, of_log, of_distance, of_depth = (*options.md_terms, 0.0, 0.0)[:4]
        return constant + of_log * np.log10(size) + of_distance * distance_km + of_depth * depth_km
    if kind != ML:
        return prague(size, distance_km)
    if options.ml_table:
        trace_mm = size * options.wood_anderson_gain / 1e6
        return np.log10(trace_mm) + np.interp(distance_km, *options.distance_table())
    spreading, attenuation, constant = options.ml_terms or HUTTON_AND_BOORE
    ray_km = np.maximum(np.hypot(distance_km, depth_km), NEAREST_KM)
    return np.log10(size) + spreading * np.log10(ray_km) + attenuation * ray_km + constant
