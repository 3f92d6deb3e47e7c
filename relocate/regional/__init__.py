"""Locates events from regional and distant readings, in any model.

`starts` searches the globe. `event` fits an epicentre, with the names of `names` and the errors of `errors`. `depth`
follows it through the depths, and `hypocentre` chooses among the solutions. `suspects` tries a wrong clock at each of
a few stations, and `echoes` finds two earthquakes under one name. `routing` says which events come here.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from ...catalogue.observations import Observations
from ...earth.arrays import Flags, Floats, Ints
from ...earth.model import VelocityModel
from ...earth.tracing import DISTANCE, Medium
from ..kernels import hypocentres as quick
from ..kernels import regional_rows as at
from ..kernels.geiger import Fit
from ..kernels.regional import measure
from ..model_error import USUAL_PERCENT
from ..pieces import Piece, by_events
from . import errors, names, readings, results, routing, starts, suspects
from .event import Event
from .hypocentre import FEWEST_STATIONS, Hypocentre, located
from .priors import Prior
from .results import Regional as Regional
from .starts import Start

_EVENTS_A_PIECE = 8


class _Run(NamedTuple):
    """What all the pieces share."""

    medium: Medium
    sensors: Floats
    ground_km: Floats
    settings: quick.Settings
    phases: tuple[str, ...]
    suits_km: float
    curves: Floats
    whole_earth_curves: Floats | None
    """For the events of a local model whose stations are too widely spread for it."""


def locate(
    observations: Observations,
    model: VelocityModel,
    settings: quick.Settings,
    wanted: Flags,
    by_event: Floats,
    by_reading: Floats,
    phase: Ints,
    task: str,
) -> Regional:
    """Overwrite the wanted events' rows of the two tables, which hold the quick kernel's solutions or NaN.

    `phase` has the phase as which the quick kernel fitted each reading.
    """
    regional, events = Regional.blank(len(wanted), phase), np.flatnonzero(wanted)
    if not len(events):
        return regional
    taken, rows = observations.of_events(events), np.flatnonzero(wanted[observations.rows["event"].to_numpy()])
    sites = taken.sites[["latitude", "longitude", "sensor_depth_km"]].to_numpy(float)
    medium, sensors = model.for_kernels(np.unique(taken.rows["phase"]), tuple(sites.T))
    ground_km = np.maximum(np.array(0 - taken.sites["elevation_m"].fillna(0) / 1000, float), model.fluids.sea_floor_km)
    is_wide, whole_earth = np.zeros(len(events), bool), None
    if model.suits_km < np.inf:
        is_wide = routing.spans_km(taken, model.suits_km) > model.suits_km
        is_wide |= by_event[events, quick.NEAREST] > routing.LOCAL_KM
    if is_wide.any():
        from ...earth.spherical import built_in

        whole_earth = starts.curves_of(built_in("ak135"))
    is_uniform = model.is_spherical or model.has_layers
    curves = starts.curves_of(model) if is_uniform else starts.curves_of(model, tuple(sites[0].tolist()))
    run = _Run(medium, sensors, ground_km, settings, model.phases, model.suits_km, curves, whole_earth)

    # A piece holds only arrays by reading, so what is known of an event is repeated for each of its readings.
    year = taken.events["time"].dt.year.fillna(2000).to_numpy(float)
    lead = np.column_stack([year, is_wide, by_event[events][:, [0, 1, 2, quick.FIT + Fit._fields.index("origin_s")]]])
    columns = [taken.column("site"), readings.given_columns(taken, settings), lead[taken.rows["event"].to_numpy()]]
    whole = Piece(taken.offsets, np.ones(len(events), bool), columns)
    for some, own, (found, of_events, of_readings) in by_events(_locate_piece, run, whole, task, _EVENTS_A_PIECE):
        by_event[events[some]], by_reading[rows[own]] = of_events, of_readings
        for name, values in zip(found._fields, found, strict=True):
            getattr(regional, name)[rows[own] if name in results.BY_READING else events[some]] = values
    return regional


def _locate_piece(run: _Run, piece: Piece) -> tuple[Regional, Floats, Floats]:
    site, given, lead = piece.readings
    regional = Regional.blank(len(piece.wanted), given[:, at.READ_AS - at.SECONDS].astype(np.int64))
    by_event = np.full((len(piece.wanted), quick.EVENT_COLUMNS), np.nan)
    by_reading = np.full((len(site), len(quick.READING_COLUMNS)), np.nan)
    prior = Prior.of(run.settings)
    for number in range(len(piece.wanted)):
        own = slice(piece.offsets[number], piece.offsets[number + 1])
        rows, (year, is_wide, *first_guess) = (
            readings.rows_of(given[own], site[own], run.sensors),
            lead[own.start].tolist(),
        )
        event = Event(run.medium, rows, _errors(run, year, rows), run.settings, prior, run.suits_km)
        searching = (bool(is_wide), Start(*first_guess))
        if found := suspects.explained(event, partial(_located, run, run.ground_km[site[own]], *searching)):
            results.record(found, number, own, regional, by_event, by_reading)
        else:
            trials, too_far = _starts(run, event, *searching)
            regional.too_far[own], regional.beyond_model[number] = too_far, too_far.any() and not trials
            regional.lost[number] = too_far.any() or run.settings.far_km == np.inf
    return regional, by_event, by_reading


def _located(
    run: _Run, ground_km: Floats, is_wide: bool, first_guess: Start, event: Event, start: Start | None, to_beat: float
) -> Hypocentre | None:
    trials = [start] if start else _starts(run, event, is_wide, first_guess)[0]
    return located(event, trials, ground_km, trials[0] if is_wide and trials else None, to_beat)


def _errors(run: _Run, year: float, rows: Floats) -> at.Errors:
    settings, (pick_factor, clock_s) = run.settings, errors.of_era(year)
    model_factor, shares = 100 * settings.model_share / USUAL_PERCENT, settings.time_shares
    repeated = rows[rows[:, at.IS_REPEAT] > 0, at.READ_AS].astype(np.int64)
    price = names.prices(run.phases, bool(names.ARE_FIRST_ONSETS[repeated].any()))
    return at.Errors(
        errors.table(), errors.KNOTS_KM, price, settings.robust, pick_factor, clock_s, model_factor, 1.0, shares
    )


def _starts(run: _Run, event: Event, is_wide: bool, first_guess: Start) -> tuple[list[Start], Flags]:
    """Return an event's starts, and which of its readings are too far from the best for the model.

    A flat model cannot tell where an event is that lies beyond its reach, and would find some place for it among the
    stations. So there the search is made in a model of the whole Earth, and only its answers are followed up.
    """
    rows, settings = event.rows, run.settings
    curves = run.whole_earth_curves if is_wide and run.whole_earth_curves is not None else run.curves
    found = starts.search(curves, rows, event.beforehand.clock_s, settings.fixed_depth_km)
    if np.isfinite(first_guess.latitude) and not is_wide:
        found.append(first_guess)
    if event.prior.centre_km is not None:
        found.append(starts.at_place(curves, rows, np.array(event.prior.centre_km), event.prior.depth_km))
    if not found or run.suits_km == np.inf:
        return found, np.zeros(len(rows), bool)

    def beyond(start: Start) -> Flags:
        measure(rows, errors.KNOTS_KM, *start[:3])
        return rows[:, DISTANCE] > run.suits_km

    has_weight, too_far = (rows[:, at.GIVEN_WEIGHT] > 0) & (rows[:, at.IS_REPEAT] == 0), beyond(found[0])
    if is_wide and len(np.unique(rows[has_weight & ~too_far, at.STATION])) < FEWEST_STATIONS:
        return [], too_far & has_weight
    # Solutions can be compared only if they use much the same readings.
    return [start for start in found if not is_wide or (beyond(start) != too_far).mean() < 0.1], too_far & has_weight
