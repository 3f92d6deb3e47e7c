"""The events as they are located while some stations are under suspicion."""

from copy import deepcopy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...catalogue.observations import Observations
from ...earth.arrays import Flags, Floats, Ints
from ...earth.model import VelocityModel
from ...earth.phases import S_MINUS_P, WAVES
from ..kernels import hypocentres as kernel
from ..kernels.geiger import NO_PRIOR
from ..regional.names import ARE_FIRST_ONSETS
from ..solutions import Solutions, solve
from .pairs import Pairs

_BLUNDER = 4.0  # Standard deviations.


class ByEvent(NamedTuple):
    sources: Floats
    """Latitude and longitude in radians, and depth."""
    origin_s: Floats
    scatter_s: Floats
    """The error of a reading that a local event's misfit points to, or NaN."""


class ByRow(NamedTuple):
    phase: Ints
    is_unfit: Flags
    regional_error_s: Floats
    """The error that the locator for regional and distant readings gave it, or NaN in a local event."""


@dataclass(frozen=True, eq=False)
class Trial:
    """The solutions with some pairs' clocks `freed`, and some pairs `dropped` altogether."""

    pairs: Pairs
    model: VelocityModel
    settings: kernel.Settings
    freed: Flags
    dropped: Flags
    events: ByEvent
    rows: ByRow

    @classmethod
    def of(cls, pairs: Pairs, solutions: Solutions, model: VelocityModel) -> "Trial":
        none = np.zeros(len(pairs), bool)
        found = _taken_from(solutions, pairs.observations.column("phase"))
        trial = cls(pairs, model, solutions.settings._replace(robust=True), none, none, *found)
        return trial if solutions.settings.robust else trial._solved(np.arange(len(solutions.by_event)))

    def with_marks(self, freed: Flags, dropped: Flags) -> "Trial":
        """Locate again the events whose marks differ."""
        events = np.unique(self.pairs.event[(freed != self.freed) | (dropped != self.dropped)])
        trial = replace(self, freed=freed, dropped=dropped)
        trial = trial._without_prior(events) if len(events) and _has_prior(self.settings) else trial._solved(events)
        # Bad clocks swell the readings' error, and with it the size that a blunder must have.
        for _ in range(2):
            local = np.flatnonzero(np.isfinite(trial.events.scatter_s))
            if not len(events) or not len(local):
                break
            error_s = max(float(np.median(trial.events.scatter_s[local])), self.pairs.least_error_s)
            if error_s > 0.7 * trial.settings.error_s:
                break
            trial = replace(trial, settings=_with_error(trial.settings, error_s))._solved(local)
        return trial

    def _without_prior(self, events: Ints) -> "Trial":
        """Locate these events and the local ones as `hypo` does, so that all methods and `check` blame the same clocks.

        Errors that grow with the travel time let an event follow two bad clocks at far stations, which hides both.
        """
        local = np.flatnonzero(np.isfinite(self.events.scatter_s))
        error_s = np.median(self.events.scatter_s[local]) if len(local) else 0.0
        settings = self.settings._replace(
            prior=NO_PRIOR, time_shares=(0.0, 0.0), error_s=max(float(error_s), self.settings.error_s)
        )
        return replace(self, settings=settings)._solved(np.union1d(events, local))

    def _solved(self, events: Ints) -> "Trial":
        if not len(events):
            return self
        whole = self.pairs.observations
        rows = np.isin(whole.column("event"), events)
        part = without(whole.of_events(events), self.pairs.rows_of(self.dropped)[rows])
        part = part.on_bad_clocks(self.pairs.rows_of(self.freed)[rows])
        found = _taken_from(solve(part, self.model, self.settings, "Checking the clocks"), whole.column("phase")[rows])
        by_event, by_row = deepcopy((self.events, self.rows))
        for table, at, changes in ((by_event, events, found[0]), (by_row, rows, found[1])):
            for column, values in zip(table, changes, strict=True):
                column[at] = values
        return replace(self, events=by_event, rows=by_row)


def without(observations: Observations, left_out: Flags) -> Observations:
    """Return the same rows, with no weight for the marked ones."""
    names = observations.rows.columns.intersection(["weight", "reserve_weight"])
    rows = observations.rows.assign(**{name: observations.rows[name].mask(left_out, 0.0) for name in names})
    return replace(observations, rows=rows)


def _has_prior(settings: kernel.Settings) -> bool:
    return settings.prior.level_weight > 0 or settings.prior.depth_weight > 0 or any(settings.time_shares)


def _with_error(settings: kernel.Settings, error_s: float) -> kernel.Settings:
    """Change the readings' error, to which the prior's weights are tied."""
    prior, factor = settings.prior, (error_s / settings.error_s) ** 2
    prior = prior._replace(level_weight=prior.level_weight * factor, depth_weight=prior.depth_weight * factor)
    return settings._replace(error_s=error_s, prior=prior)


def _taken_from(solutions: Solutions, as_read: Ints) -> tuple[ByEvent, ByRow]:
    # A P on a fast clock may have been taken for a later phase, which would hide the clock.
    is_hidden = ARE_FIRST_ONSETS[as_read] & ~ARE_FIRST_ONSETS[solutions.phase]
    is_hidden |= ARE_FIRST_ONSETS[as_read] & (np.take(WAVES, as_read) != np.take(WAVES, solutions.phase))
    phase = np.where(is_hidden | (solutions.phase == S_MINUS_P), as_read, solutions.phase)
    is_unfit = solutions.rejected | (np.abs(solutions.residual_s) > _BLUNDER * solutions.error_s)
    is_unfit |= is_hidden & (solutions.phase != S_MINUS_P)
    is_unfit |= solutions.excused & (solutions.observations.column("weight") > 0)
    regional_error_s = np.full(len(phase), np.nan) if solutions.regional is None else solutions.regional.error_s

    is_local = solutions.per_event(np.isfinite(regional_error_s)) == 0
    spare = np.where(is_local & (solutions.spare > 0), solutions.spare, np.nan)
    squares_s2 = solutions.per_event(solutions.weight * np.nan_to_num(solutions.residual_s) ** 2)
    scatter_s = np.sqrt(squares_s2 / (spare * (1 - 2 / (9 * spare)) ** 3))
    origin_s = np.where(solutions.timed, solutions.fit["origin_s"], np.nan)
    return ByEvent(solutions.by_event[:, : kernel.DEPTH + 1], origin_s, scatter_s), ByRow(
        phase, is_unfit, regional_error_s
    )
