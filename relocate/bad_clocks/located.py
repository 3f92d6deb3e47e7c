"""Measures each station's times against the location that its event would have without that station's clock.

A bad clock drags its event, and so hides in its own residuals. The event's equations are therefore linearised, and the
offset of each station in turn is added to them as an unknown, which takes one step of the Sherman-Morrison formula.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...earth.arrays import Flags, Floats, Ints, sums
from ...earth.ellipsoid import cartesian_km
from ...earth.model import VelocityModel
from ...earth.phases import FIRST, S_MINUS_P, UNNAMED, WAVES, P
from ..kernels import hypocentres as kernel
from ..solutions import Solutions, linearised, solve
from .pairs import Pairs

_PATH_SHARE = 0.012  # Of a travel time: how much a path's own rocks change it, from one source to another.
_MOST_PATH_S = 1.5  # Of P. Longer rays run through the lower mantle, which varies far less.
_LINEAR_KM = 5.0  # The equations hold for a move of about this much, or of the nearest station's distance.
_BLUNDER = 4.0  # Standard deviations.


@dataclass(frozen=True, eq=False)
class Trial:
    """The events as they are located with some pairs' clocks `freed`, and some pairs `dropped` altogether."""

    pairs: Pairs
    model: VelocityModel
    settings: kernel.Settings
    freed: Flags
    dropped: Flags
    sources: Floats
    """Each event's latitude and longitude in radians, and depth."""
    origin_s: Floats
    phase: Ints
    is_blunder: Flags
    scatter_s: Floats
    """For each event, the error of a reading that its misfit points to, or NaN."""

    @classmethod
    def of(cls, pairs: Pairs, solutions: Solutions, model: VelocityModel) -> "Trial":
        none = np.zeros(len(pairs), bool)
        found = _taken_from(solutions, pairs.observations.column("phase"))
        trial = cls(pairs, model, solutions.settings._replace(robust=True), none, none, *found)
        return trial if solutions.settings.robust else trial._solved(np.arange(len(solutions.by_event)))

    def with_marks(self, freed: Flags, dropped: Flags) -> "Trial":
        """Locate again the events whose marks differ."""
        events = np.unique(self.pairs.event[(freed != self.freed) | (dropped != self.dropped)])
        trial = replace(self, freed=freed, dropped=dropped)._solved(events)
        # Bad clocks swell the readings' error, and with it the size that a blunder must have.
        for _ in range(2):
            known_s = trial.scatter_s[np.isfinite(trial.scatter_s)]
            error_s = max(float(np.median(known_s)), self.pairs.least_error_s) if len(known_s) else np.inf
            if error_s > 0.7 * trial.settings.error_s:
                break
            trial = replace(trial, settings=_with_error(trial.settings, error_s))._solved(np.arange(len(self.sources)))
        return trial

    def _solved(self, events: Ints) -> "Trial":
        if not len(events):
            return self
        whole = self.pairs.observations
        rows = np.isin(whole.column("event"), events)
        part = whole.of_events(events)
        weight = part.rows["weight"].mask(self.pairs.rows_of(self.dropped)[rows], 0.0)
        part = replace(part, rows=part.rows.assign(weight=weight))
        part = part.on_bad_clocks(self.pairs.rows_of(self.freed)[rows])
        found = _taken_from(solve(part, self.model, self.settings, "Checking the clocks"), whole.column("phase")[rows])
        changed = {}
        for name, values in zip(("sources", "origin_s", "phase", "is_blunder", "scatter_s"), found, strict=True):
            changed[name] = getattr(self, name).copy()
            changed[name][rows if name in ("phase", "is_blunder") else events] = values
        return replace(self, **changed)


def _with_error(settings: kernel.Settings, error_s: float) -> kernel.Settings:
    """Change the readings' error, to which the prior's weights are tied."""
    prior, factor = settings.prior, (error_s / settings.error_s) ** 2
    prior = prior._replace(level_weight=prior.level_weight * factor, depth_weight=prior.depth_weight * factor)
    return settings._replace(error_s=error_s, prior=prior)


def _taken_from(solutions: Solutions, as_read: Ints) -> tuple[Floats, Floats, Ints, Flags, Floats]:
    # A late P may have been renamed as a later phase, which would hide its clock. Only names of one family may change.
    family, is_unnamed = np.take(FIRST, as_read), as_read == UNNAMED
    phase = np.where(is_unnamed | (family >= 0) & (np.take(FIRST, solutions.phase) == family), solutions.phase, as_read)
    is_blunder = solutions.rejected | (np.abs(solutions.residual_s) > _BLUNDER * solutions.error_s)
    is_blunder |= (phase != solutions.phase) & (solutions.phase != S_MINUS_P)
    spare = np.where(solutions.spare > 0, solutions.spare, np.nan)
    squares_s2 = solutions.per_event(solutions.weight * np.nan_to_num(solutions.residual_s) ** 2)
    scatter_s = np.sqrt(squares_s2 / (spare * (1 - 2 / (9 * spare)) ** 3))
    origin_s = np.where(solutions.timed, solutions.fit["origin_s"], np.nan)
    return solutions.by_event[:, : kernel.DEPTH + 1].copy(), origin_s, phase, is_blunder, scatter_s


def offsets(trial: Trial) -> pd.DataFrame:
    """Return a row for each pair, with NaN where its event's other readings cannot check it.

    `offset_s` is how late its first arrival is, and `lag_s` how much later still its S is. `error_s` and `lag_error_s`
    are their standard deviations. `travel_s`, `by_east_s_km` and `by_north_s_km` describe the first arrival's ray.
    """
    pairs, observations = trial.pairs, trial.pairs.observations
    event, count, given = observations.column("event"), len(trial.sources), observations.column("weight")
    rays = _rays(trial)
    is_timed, travel_s = trial.phase != S_MINUS_P, rays[:, 0]
    residual_s = observations.corrected_s - travel_s - np.where(is_timed, trial.origin_s[event], 0)
    most_s = np.where(np.take(WAVES, trial.phase) == P, 1, 2) * _MOST_PATH_S
    variance_s2 = trial.settings.error_s**2 / np.where(given > 0, given, 1)
    variance_s2 += np.minimum(_PATH_SHARE * travel_s, most_s) ** 2
    is_used = (given > 0) & np.isfinite(residual_s) & ~trial.is_blunder & ~pairs.rows_of(trial.dropped)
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
            "offset_s": offset_s,
            "error_s": error_s * widening,
            "least_error_s": error_s * min(1, pairs.good_error_s / trial.settings.error_s),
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
    rows = observations.rows[["event", "site"]].assign(phase=trial.phase)
    event = observations.column("event")
    traced = np.isfinite(trial.sources[event, 0]) & (trial.phase != UNNAMED) & (observations.column("weight") > 0)
    if np.isfinite(trial.model.suits_km):
        sites = np.radians(observations.sites[["latitude", "longitude"]].to_numpy(float))
        sources_km = cartesian_km(*np.nan_to_num(trial.sources[:, :2]).T)
        away_km = np.linalg.norm(sources_km[event] - cartesian_km(*sites.T)[observations.column("site")], axis=1)
        traced &= away_km <= trial.model.suits_km
    rays = np.full((len(rows), 4), np.nan)
    if traced.any():
        rays[traced] = linearised(observations, trial.model, trial.sources, rows[traced])
    return rays


def _sums(group: Ints, columns: Floats, groups: int) -> Floats:
    return np.column_stack([sums(group, column, groups) for column in columns.T])
