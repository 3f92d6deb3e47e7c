"""Measures each station's times against the location that its event would have without that station's clock.

A bad clock drags its event, and so hides in its own residuals. The event's equations are therefore linearised, and the
offset of each station in turn is added to them as an unknown, which takes one step of the Sherman-Morrison formula.
"""

import numpy as np
import pandas as pd

from ...earth.arrays import Floats, Ints, sums
from ...earth.ellipsoid import cartesian_km
from ...earth.phases import S_MINUS_P, UNNAMED, WAVES, P
from ..regional.names import ARE_FIRST_ONSETS
from ..solutions import linearised
from .trial import Trial

_PATH_SHARE = 0.012  # Of a travel time: how much a path's own rocks change it, from one source to another.
_MOST_PATH_S = 1.5  # Of P. Longer rays run through the lower mantle, which varies far less.
_LINEAR_KM = 5.0  # The equations hold for a move of about this much, or of the nearest station's distance.
_LINEAR_DEPTH_KM = 50.0  # In depth they never hold for more.


def offsets(trial: Trial) -> pd.DataFrame:
    """Return a row for each pair, with NaN where its event's other readings cannot check it.

    `offset_s` is how late its first arrival is, and `lag_s` how much later still its S is. `error_s` and `lag_error_s`
    are their standard deviations. `travel_s`, `by_east_s_km` and `by_north_s_km` describe the first arrival's ray.
    """
    pairs, observations = trial.pairs, trial.pairs.observations
    event, count, given = observations.column("event"), len(trial.events.sources), observations.column("weight")
    rays = _rays(trial)
    is_timed, travel_s = trial.rows.phase != S_MINUS_P, rays[:, 0]
    residual_s = observations.corrected_s - travel_s - np.where(is_timed, trial.events.origin_s[event], 0)
    most_s = np.where(np.take(WAVES, trial.rows.phase) == P, 1, 2) * _MOST_PATH_S
    variance_s2 = trial.settings.error_s**2 / np.where(given > 0, given, 1)
    variance_s2 += np.minimum(_PATH_SHARE * travel_s, most_s) ** 2
    is_regional = np.isfinite(trial.rows.regional_error_s)
    variance_s2[is_regional] = trial.rows.regional_error_s[is_regional] ** 2
    is_used = (given > 0) & np.isfinite(residual_s) & ~trial.rows.is_unfit & ~pairs.rows_of(trial.dropped)
    weight = np.where(is_used, 1 / variance_s2, 0.0)
    plain = np.nan_to_num(np.column_stack([rays[:, 1:], is_timed, residual_s]))

    # The arrivals on a clock that is not trusted count only by their differences from their own mean.
    is_free = pairs.rows_of(trial.freed) | (observations.rows["own_clock"].to_numpy(bool) & is_timed)
    clock = np.unique(((event << 32) + observations.row_stations)[is_free], return_inverse=True)[1]
    clock_weight = sums(clock, weight[is_free], 0)
    centred = plain.copy()
    centred[is_free] -= (_sums(clock, plain[is_free] * weight[is_free, None], 0) / clock_weight.clip(1e-30)[:, None])[
        clock
    ]

    normal = np.empty((count, 5, 5))
    for i, j in zip(*np.triu_indices(5), strict=True):
        normal[:, i, j] = normal[:, j, i] = sums(event, weight * centred[:, i] * centred[:, j], count)
    nearest_s = pd.Series(travel_s).where(is_used).groupby(event).min().reindex(range(count)).fillna(0).to_numpy()
    damping = np.maximum(_LINEAR_KM, 6 * nearest_s)[:, None] ** -2 * [0.25, 0.25, 1, 1e-4]
    damping[:, 2] = np.maximum(damping[:, 2], _LINEAR_DEPTH_KM**-2)
    inverse = np.linalg.inv(normal[:, :4, :4] + damping[:, :, None] * np.eye(4))
    step = np.einsum("eij,ej->ei", inverse, normal[:, :4, 4])
    cost = normal[:, 4, 4] - (step * normal[:, :4, 4]).sum(axis=1)
    unknowns = 3 + np.isnan(trial.settings.fixed_depth_km)
    spare = sums(event, is_used, count) - unknowns
    spare -= sums(event[is_free], weight[is_free] / clock_weight.clip(1e-30)[clock], count).round()
    residual_s = residual_s - (plain[:, :4] * step[event]).sum(axis=1)

    tied = np.flatnonzero(is_used & ~is_free & (pairs.of_row >= 0))
    own = _sums(
        pairs.of_row[tied], np.column_stack([plain[tied, :4], residual_s[tied]]) * weight[tied, None], len(pairs)
    )
    inverse = inverse[pairs.event]
    pull = np.einsum("pij,pj->pi", inverse, own[:, :4])
    known = (own[:, 3] - (pull * own[:, :4]).sum(axis=1)).clip(1e-12)
    shift_s = own[:, 4] / known
    spare = spare[pairs.event] - (own[:, 3] > 0)
    # An event whose other readings fit badly, as where the model does not suit, says less about this one.
    widening = np.sqrt(np.maximum((cost[pairs.event] - shift_s * own[:, 4] + 2) / (spare.clip(0) + 2), 1))

    def without_clock(value_s: Floats, slope: Floats, own_s2: Floats) -> tuple[Floats, Floats]:
        moved = (slope * pull).sum(axis=1)
        error_s = np.sqrt(own_s2 + np.einsum("pi,pij,pj->p", slope, inverse, slope) + moved**2 / known)
        return np.where(spare >= 1, value_s + moved * shift_s, np.nan), error_s

    first, s = pairs.first, pairs.first_s
    offset_s, error_s = without_clock(residual_s[first], plain[first, :4], variance_s2[first])
    lag_s, lag_error_s = without_clock(
        pairs.at_s(residual_s) - residual_s[first], plain[s, :4] - plain[first, :4], variance_s2[s] + variance_s2[first]
    )
    return pd.DataFrame(
        {
            "offset_s": np.where(ARE_FIRST_ONSETS[trial.rows.phase[first]], offset_s, np.nan),
            "error_s": error_s * widening,
            "least_error_s": error_s
            * np.where(is_regional[first], widening, min(1, pairs.good_error_s / trial.settings.error_s)),
            "formal_error_s": error_s,
            "lag_s": lag_s,
            "lag_error_s": lag_error_s,
            "travel_s": travel_s[first],
            "by_east_s_km": rays[first, 1],
            "by_north_s_km": rays[first, 2],
        }
    )


def _rays(trial: Trial) -> Floats:
    """Trace the rows of located events. Unnamed onsets, and readings beyond the model's range, get NaN."""
    observations = trial.pairs.observations
    rows = observations.rows[["event", "site"]].assign(phase=trial.rows.phase)
    event = observations.column("event")
    traced = (
        np.isfinite(trial.events.sources[event, 0])
        & (trial.rows.phase != UNNAMED)
        & (observations.column("weight") > 0)
    )
    if np.isfinite(trial.model.suits_km):
        sites = np.radians(observations.sites[["latitude", "longitude"]].to_numpy(float))
        sources_km = cartesian_km(*np.nan_to_num(trial.events.sources[:, :2]).T)
        away_km = np.linalg.norm(sources_km[event] - cartesian_km(*sites.T)[observations.column("site")], axis=1)
        traced &= away_km <= trial.model.suits_km
    rays = np.full((len(rows), 4), np.nan)
    if traced.any():
        rays[traced] = linearised(observations, trial.model, trial.events.sources, rows[traced])
    return rays


def _sums(group: Ints, columns: Floats, groups: int) -> Floats:
    return np.column_stack([sums(group, column, groups) for column in columns.T])
