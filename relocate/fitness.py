"""The fitness grid of Honda, Ito, Yukutake, Harada and Yoshida (2011).

Every cell that matches an event's S-P times scores, so a poorly constrained event spreads out instead of
landing at one false point. The sum over events is the map of a swarm.
"""

from dataclasses import dataclass

import numpy as np

from ..catalogue.options import option
from ..catalogue.results import Result
from ..catalogue.statuses import Status
from ..catalogue.view import Catalogue
from ..earth.arrays import Floats
from . import gate, locations, rough_errors
from .first_intervals import first_intervals
from .grid import SUITS_KM, GridOptions, edge_warning, lay_out
from .kernels import scores
from .kernels.blocks import Table
from .origin_times import with_origin_times
from .pieces import Piece, by_events


@dataclass(frozen=True)
class FitnessOptions(GridOptions):
    max_rms_s: float = option(0.05, "A cell scores if its RMS is at most this.", within=(0.0001, 60))
    floor_s: float = option(0.01, "A smaller RMS scores as this one does.", within=(0.00001, 60))


def locate(catalogue: Catalogue, options: FitnessOptions) -> Result:
    observations = first_intervals(catalogue)
    wanted = observations.station_counts >= options.min_readings
    grid, warnings = lay_out(observations, wanted, catalogue.model, options, slack_s=3 * options.max_rms_s)
    table = grid.table(catalogue.model, observations)
    event, site, weight = map(observations.column, ("event", "site", "weight"))
    share = weight / np.bincount(event, weight, len(wanted))[event]
    whole = Piece(
        observations.offsets, wanted, [site, *(x.astype(np.float32) for x in (observations.corrected_s, share))]
    )
    found, total = np.empty((len(wanted), scores.COLUMNS)), np.zeros(table.seconds.shape[1:])
    shared, size = (table, (options.floor_s, options.max_rms_s)), max(1024, len(wanted) // 128)
    for run, _, (rows, part) in by_events(_score, shared, whole, "Scoring cells", size):
        found[run] = rows
        total += part

    scored = found[:, scores.CELLS] > 0
    centre_km, best_km, low_km, high_km = (
        found[:, column : column + 3] for column in (scores.CENTRE, scores.BEST, scores.LOW, scores.HIGH)
    )
    low_km, high_km = (np.where(scored[:, None], corner_km, best_km) for corner_km in (low_km, high_km))
    extent_km = np.where(scored[:, None], high_km - low_km + grid.cell_km, np.nan)
    touching = grid.touches_edge(low_km, high_km)
    remarks = {
        Status.NO_CELL_WITHIN.filled(max_rms_s=options.max_rms_s): ~scored,
        Status.AT_GRID_EDGE: touching,
        Status.ON_ONE_LINE: observations.on_one_line & scored,
    }
    latitude, longitude = grid.map.to_degrees(centre_km[:, 0], centre_km[:, 1])
    rms_s, reach_km = found[:, scores.BEST_RMS], np.hypot(extent_km[:, 0], extent_km[:, 1]) / 2
    evidence = gate.of_intervals(observations, grid.map, centre_km, rms_s, reach_km)
    # On a coarse grid few cells may score by luck, so their extent alone can be far too small.
    typical_s = np.maximum(gate.typical(observations, observations.corrected_s, weight), 0.01)
    k_km_s = np.hypot(evidence.distance_km, centre_km[:, 2]) / typical_s
    evidence = evidence._replace(radius90_km=np.fmax(reach_km, rough_errors.radius90_km(observations, k_km_s)))
    verdicts = gate.judge(observations, options.min_readings, remarks, evidence, SUITS_KM)
    events = locations.located(
        observations.events,
        latitude=latitude,
        longitude=longitude,
        depth_km=centre_km[:, 2],
        status=verdicts.status,
        rms_s=rms_s,
        readings=observations.station_counts,
        cells=np.nan_to_num(found[:, scores.CELLS]).astype(np.int64),
        score=found[:, scores.SCORE],
        **grid.best_columns(best_km),
        extent_north_km=extent_km[:, 1],
        extent_east_km=extent_km[:, 0],
        extent_depth_km=extent_km[:, 2],
        trusted=verdicts.trusted,
    )
    warnings += edge_warning(touching) + verdicts.warnings
    result = locations.result(observations, events, grid.summary, warnings, grid=grid.layer(table, total))
    return with_origin_times(catalogue, result)


def _score(shared: tuple[Table, tuple[float, float]], piece: Piece) -> tuple[Floats, Floats]:
    (table, limits_s), (site, seconds, share) = shared, piece.readings
    found = np.full((len(piece.wanted), scores.COLUMNS), np.nan)
    return found, scores.score(table, piece.offsets, site, seconds, share, piece.wanted, limits_s, found)
