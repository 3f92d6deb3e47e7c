"""What the locator for regional and distant readings returns, in the quick kernel's terms and besides them."""

from typing import NamedTuple

import numpy as np

from ...earth.arrays import Flags, Floats, Ints
from ...earth.phases import S_MINUS_P, UNNAMED
from ...earth.tracing import BY_DEPTH, BY_EAST, COSINE, DISTANCE, PHASE, SINE
from ..kernels import geiger, hypocentres
from ..kernels import regional_rows as at
from .hypocentre import Hypocentre


class Regional(NamedTuple):
    """What the locator for regional and distant readings finds besides. It is NaN for all other events."""

    phase: Ints
    """For every reading of the run, the phase as which it was fitted."""
    covariance_km2: Floats
    """In east, north and depth, with the model's error. Its row and column of depth are NaN where that was held."""
    misfit: Floats
    """The χ² of the readings in use against errors that were set beforehand, the model's included."""
    rival_km: Floats
    """How far off a second epicentre lies that fits about as well, or 0 if there is none."""
    lost: Flags
    """Whether an event lies beyond the model's reach, or too few of its readings agree on any place."""
    beyond_model: Flags
    """Whether an event is lost because it lies too far from its stations for the model."""
    unconfirmed: Flags
    """Whether an event has too few spare readings to confirm the rejections and renamings on which it rests."""
    error_s: Floats
    """For every reading, the standard deviation of its residual if it is sound."""
    excused: Flags
    """Whether a reading went unused as a repeat, for its distance, or as a later or unnamed phase that fits nothing."""
    too_far: Flags
    """Whether a reading with weight was left out because the model does not suit its distance."""

    @classmethod
    def blank(cls, events: int, phase: Ints) -> "Regional":
        by_event = (
            np.full((events, 3, 3), np.nan),
            np.full(events, np.nan),
            np.full(events, np.nan),
            np.zeros(events, bool),
            np.zeros(events, bool),
            np.zeros(events, bool),
        )
        return cls(
            phase, *by_event, np.full(len(phase), np.nan), np.zeros(len(phase), bool), np.zeros(len(phase), bool)
        )


BY_READING = ("phase", "error_s", "excused", "too_far")


def record(
    found: Hypocentre, number: int, own: slice, regional: Regional, by_event: Floats, by_reading: Floats
) -> None:
    """Enter a solution as the event with this number, whose readings are `own`."""
    event, trial, error_s = found.event, found.trial, found.event.settings.error_s
    rows, used = event.rows, event.used
    phase, given = rows[:, PHASE].astype(np.int64), rows[:, at.GIVEN_WEIGHT]
    sigma_s = rows[:, at.FULL_SIGMA] / np.sqrt(np.where(given > 0, given, 1))
    if not event.settings.robust:  # The weights are those that were given, whatever the event's scatter.
        sigma_s = sigma_s / event.errors.scale
    weight = np.where(used, rows[:, at.FACTOR] * (error_s / sigma_s) ** 2, 0.0)

    # Each clock, the true one or a station's own, takes the mean of its readings.
    lines = np.column_stack([rows[:, BY_EAST : BY_DEPTH + 1], rows[:, at.RESIDUAL]])
    lines[phase == UNNAMED] = 0.0
    is_own, residual_s = rows[:, at.OWN_CLOCK] > 0, rows[:, at.RESIDUAL].copy()
    clock = np.where(phase == S_MINUS_P, 0, 1 + is_own * np.cumsum(np.diff(rows[:, at.STATION], prepend=-1) != 0))
    totals = np.bincount(clock, weight)
    for column in lines.T:
        column -= (np.bincount(clock, weight * column) / np.where(totals > 0, totals, 1))[clock] * (clock > 0)
    residual_s[is_own] = lines[is_own, 3]
    residual_s[(phase == UNNAMED) | event.too_far] = np.nan
    (ee, en, ez, e), (_, nn, nz, n), (_, _, zz, z), _ = np.einsum("i,ij,ik->jk", weight, lines, lines).tolist()
    level, deep = (error_s / event.prior.level_width_km) ** 2, (error_s / event.prior.depth_width_km) ** 2
    cost = float((weight * np.nan_to_num(residual_s) ** 2).sum())
    fit = geiger.Fit(cost, trial.state[at.ORIGIN], ee + level, en, ez, nn + level, nz, zz + deep, e, n, z)

    azimuths = np.unique(np.arctan2(rows[used, SINE], rows[used, COSINE]))
    out = by_event[number]
    out[[hypocentres.LATITUDE, hypocentres.LONGITUDE, hypocentres.DEPTH]] = trial.found[:3]
    out[hypocentres.DEPTH_STATE], out[hypocentres.NEAREST] = found.depth_state, rows[used, DISTANCE].min()
    out[hypocentres.GAP] = np.diff(azimuths, append=azimuths[0] + 2 * np.pi).max()
    out[hypocentres.FIT : hypocentres.FIT + len(fit)] = fit
    offered = event.offered
    model_s = np.sqrt(np.maximum(sigma_s**2 - error_s**2 / np.where(offered > 0, offered, 1), 0))
    columns = {geiger.RESIDUAL: residual_s, geiger.WEIGHT: weight, geiger.MODEL_ERROR: model_s}
    for column, values in (columns | {each: rows[:, each] for each in (DISTANCE, SINE, COSINE)}).items():
        by_reading[own, hypocentres.READING_COLUMNS.index(column)] = values

    regional.phase[own], regional.error_s[own] = phase, sigma_s
    regional.too_far[own] = event.too_far & (offered > 0) & (rows[:, at.IS_REPEAT] == 0)
    regional.excused[own] = ~used & ~event.expected
    regional.covariance_km2[number], regional.rival_km[number] = found.covariance_km2, found.rival_km
    regional.misfit[number], regional.unconfirmed[number] = found.misfit, found.is_unconfirmed
