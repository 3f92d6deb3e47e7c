"""Each event's probability over the grid, from S-P times that were rounded, noisy and now and then wrong."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd
from scipy.special import ndtr

from ..catalogue.observations import Observations
from ..catalogue.options import option
from ..catalogue.results import Result
from ..catalogue.statuses import Status
from ..catalogue.view import Catalogue
from ..earth.arrays import Flags, Floats
from ..earth.model import VelocityModel
from ..messages import Message
from . import gate, locations, model_error
from .first_intervals import first_intervals
from .grid import SUITS_KM, Grid, GridOptions, edge_warning, lay_out
from .kernels import blocks, likelihood
from .origin_times import with_origin_times
from .pieces import Piece, by_events

T = TypeVar("T")
_USUAL_NOISE_S = 0.03
_SMALLEST_BLUNDER_S = 0.5
_LOCAL_S = 5.0


@dataclass(frozen=True)
class PosteriorOptions(GridOptions):
    noise_s: float | None = option(
        None, "The error of an S-P of weight 1 before it was rounded. By default, the likeliest.", within=(0.0001, 60)
    )
    blunder_percent: float = option(1.0, "The share of readings that are taken to be wrong.", within=(0, 50))
    model_error_percent: float = model_error.percent_option()


class Given(NamedTuple):
    """What a kernel is given for one piece of the events."""

    table: blocks.Table
    readings: likelihood.Readings
    prior: likelihood.LogPrior
    cell_km: float


@dataclass(frozen=True, eq=False)
class Problem:
    """The observations, the grid and the noise, which together give each cell's probability."""

    observations: Observations
    wanted: Flags
    grid: Grid
    table: blocks.Table
    noise_s: float
    options: PosteriorOptions
    warnings: list[Message]
    model: VelocityModel

    @property
    def count(self) -> int:
        return int(self.wanted.sum())

    @cached_property
    def readings(self) -> likelihood.Readings:
        """The readings of the wanted events. Those of like weight and precision share a curve of likelihood."""
        used = self.observations.of_events(np.flatnonzero(self.wanted))
        eighth_octaves = np.round(-4 * np.log2(used.column("weight")))
        curve, kinds = pd.MultiIndex.from_arrays(
            [np.nan_to_num(used.column("precision_s")), eighth_octaves]
        ).factorize()
        step_s, eighth_octaves = np.reshape(kinds.tolist(), (-1, 2)).T[:, :, None]
        noise_s = self.noise_s * 2 ** (eighth_octaves / 8)
        unit_s = np.maximum(noise_s, step_s / 4)
        miss_s = unit_s * (np.arange(likelihood.STEPS) / likelihood.STEPS_PER_ROOT) ** 2
        curves = np.log(density(miss_s, step_s, noise_s, self.options.blunder_percent / 100))
        seconds, curves, per_s = (x.astype(np.float32) for x in (used.corrected_s, curves, 1 / unit_s[:, 0]))
        return likelihood.Readings(used.offsets, used.column("site"), seconds, curve, curves, per_s)

    def log_prior(self, prior: Floats | None = None) -> likelihood.LogPrior:
        """Arrange a prior for the kernels, from probabilities by east, north and depth. By default it is flat."""
        logs = np.zeros(self.grid.shape) if prior is None else np.log(prior)
        cells = self.grid.in_blocks(logs, -np.inf).astype(np.float32)
        return likelihood.LogPrior(cells, cells.max(axis=1))

    def weigh(self, prior: Floats | None = None, task: str = "Weighing cells") -> tuple[Floats, Floats]:
        """Return the kernel's row for each wanted event, and the sum of their posteriors."""
        found, total = np.empty((self.count, likelihood.COLUMNS)), np.zeros(self.table.seconds.shape[1:])
        for run, (rows, part) in self.in_pieces(_summarise, prior, task, max(32, self.count // 128)):
            found[run] = rows
            total += part
        return found, total

    def in_pieces(
        self, work: Callable[[Given], T], prior: Floats | None, task: str, size: int
    ) -> Iterator[tuple[slice, T]]:
        every = self.readings
        whole = Piece(every.offsets, np.ones(self.count, bool), [every.site, every.seconds, every.curve])
        shared = (work, self.table, every.curves, every.per_s, self.log_prior(prior), self.grid.cell_km)
        return ((run, result) for run, _, result in by_events(_on_piece, shared, whole, task, size))


def _on_piece(shared: tuple[Any, ...], piece: Piece) -> Any:
    (work, table, curves, per_s, prior, cell_km), (site, seconds, curve) = shared, piece.readings
    return work(Given(table, likelihood.Readings(piece.offsets, site, seconds, curve, curves, per_s), prior, cell_km))


def _summarise(given: Given) -> tuple[Floats, Floats]:
    found = np.empty((len(given.readings.offsets) - 1, likelihood.COLUMNS))
    return found, likelihood.summarise(*given, found)


def density(miss_s: Floats, step_s: Floats, noise_s: Floats, blunder_share: float) -> Floats:
    """Return the probability density of a reading that misses the computed time by `miss_s`.

    A sound reading has Gaussian noise and is then rounded to `step_s`. The rest are blunders. Blunders are Cauchy's,
    not uniform, so that an event off the grid is still drawn to the nearer side.
    """
    step_s = np.maximum(step_s, noise_s / 1000)
    sound = (ndtr((step_s / 2 - miss_s) / noise_s) - ndtr((-step_s / 2 - miss_s) / noise_s)) / step_s
    width_s = np.maximum(5 * np.maximum(step_s, noise_s), _SMALLEST_BLUNDER_S)
    wrong = width_s / (np.pi * (width_s**2 + miss_s**2))
    return (1 - blunder_share) * sound + max(blunder_share, 1e-30) * wrong


def locate(catalogue: Catalogue, options: PosteriorOptions) -> Result:
    return with_origin_times(catalogue, report(pose(catalogue, options)))


def pose(catalogue: Catalogue, options: PosteriorOptions) -> Problem:
    observations = first_intervals(catalogue)
    wanted = observations.station_counts >= options.min_readings
    # On a long path the model's error outgrows the readings', and the circles round the stations may not meet.
    long_s = np.maximum(observations.corrected_s - _LOCAL_S, 0)
    slack_s = observations.step_s / 2 + 3 * (options.noise_s or 0.05) + 2 * options.model_error_percent / 100 * long_s
    grid, warnings = lay_out(observations, wanted, catalogue.model, options, slack_s)
    table = grid.table(catalogue.model, observations)
    noise_s = options.noise_s or _USUAL_NOISE_S
    problem = Problem(observations, wanted, grid, table, noise_s, options, warnings, catalogue.model)
    if not wanted.any():
        return problem
    problem = replace(problem, noise_s=options.noise_s or _likeliest_noise_s(problem))
    if _resolved_km(problem, catalogue.model) < grid.cell_km / 6:
        template = (
            "The readings tell far more than cells of {cell_km:g} km can hold, so the errors are understated. "
            "Give a smaller {@cell_km}, or use `hypo`."
        )
        warnings.append(Message("grid-too-coarse", template, cell_km=grid.cell_km))
    return problem


def _resolved_km(problem: Problem, model: VelocityModel) -> float:
    """Estimate roughly the typical event's standard error in its best known direction."""
    depth_km = problem.grid.axes_km[2].mean()
    middle = (problem.grid.map.latitude, problem.grid.map.longitude, depth_km)
    k_km_s = 1 / model.times_by_azimuth_s("S-P", middle, 0, depth_km + 1)[0]
    readings = np.median(problem.observations.station_counts[problem.wanted])
    return float(k_km_s * np.hypot(problem.noise_s, problem.observations.step_s / 12**0.5) / np.sqrt(readings / 3))


def _likeliest_noise_s(problem: Problem) -> float:
    """Find the noise under which a sample's readings are most probable, to a quarter of an octave.

    A weak prior holds it near the usual where the events have too few readings to tell.
    """
    sample = problem.observations.sample(300, problem.wanted)
    pilot = replace(problem, observations=sample, wanted=np.ones(len(sample.events), bool))
    usual_s = max(problem.observations.unit_error_s or _USUAL_NOISE_S, problem.observations.step_s / 4)
    evidence: dict[int, float] = {}
    best = 0
    for stride in (4, 2, 1):
        while True:
            for rung in {best - stride, best, best + stride} - evidence.keys():
                found, _ = replace(pilot, noise_s=usual_s * 2 ** (rung / 4)).weigh(task="Estimating the noise")
                evidence[rung] = found[:, likelihood.EVIDENCE].sum() - (rung / 4) ** 2 / 2
            before, best = best, max(sorted(evidence), key=evidence.__getitem__)
            if best == before:
                break
    return float(f"{usual_s * 2 ** (best / 4):.3g}")


def report(problem: Problem, prior: Floats | None = None, held_out: Floats | None = None, **summary: float) -> Result:
    """Locate the events under a prior. If it was learnt from them, `held_out` has each one's row under the others'."""
    observations, grid = problem.observations, problem.grid
    found = np.full((len(problem.wanted), likelihood.COLUMNS), np.nan)
    found[problem.wanted], total = problem.weigh(prior)
    mean_km, best_km = (found[:, column : column + 3] for column in (likelihood.MEAN, likelihood.BEST))
    touching = grid.touches_edge(best_km, best_km)
    rms_s = found[:, likelihood.RMS]
    weakest = observations.rows.groupby("event")["weight"].min().reindex(range(len(found))).to_numpy()
    remarks = {
        Status.AT_GRID_EDGE: touching,
        Status.NO_CELL_FITS_ALL: rms_s > 3 * np.hypot(problem.noise_s / weakest**0.5, observations.step_s / 3),
        Status.ON_ONE_LINE: observations.on_one_line,
    }
    latitude, longitude = grid.map.to_degrees(mean_km[:, 0], mean_km[:, 1])
    errors = _errors(problem, found, held_out, np.column_stack([latitude, longitude, mean_km[:, 2]]))
    noise_s = problem.options.noise_s or gate.believable_s(observations, problem.noise_s)
    share = problem.options.model_error_percent / 100
    evidence = gate.of_intervals(observations, grid.map, mean_km, rms_s, errors["radius90_km"], noise_s, share)
    verdicts = gate.judge(observations, problem.options.min_readings, remarks, evidence, SUITS_KM)
    events = locations.located(
        observations.events,
        latitude=latitude,
        longitude=longitude,
        depth_km=mean_km[:, 2],
        status=verdicts.status,
        rms_s=rms_s,
        readings=observations.station_counts,
        **grid.best_columns(best_km),
        **errors,
        trusted=verdicts.trusted,
    )
    cells = grid.layer(problem.table, np.where(total > 1e-4, total, 0))
    chosen = {"noise_s": problem.noise_s, **summary, **grid.summary}
    warnings = problem.warnings + edge_warning(touching) + verdicts.warnings
    return locations.result(observations, events, chosen, warnings, grid=cells)


def _errors(problem: Problem, found: Floats, held_out: Floats | None, places: Floats) -> dict[str, Floats]:
    """Return the columns of errors: the spread of each event's cells, and the moves that the model's error causes."""
    whole = formal = locations.error_columns(_covariance_km2(found)) | {"radius90_km": found[:, likelihood.RADIUS90]}
    if percent := problem.options.model_error_percent:
        cells = found if held_out is None else held_out
        own = locations.error_columns(_covariance_km2(cells))
        error_s = float(np.hypot(problem.noise_s, problem.observations.step_s / 12**0.5))
        appraisal = model_error.Appraisal.at(places, problem.observations, problem.model)
        moves_km2 = appraisal.moves_km2(percent, error_s, own["depth_error_km"])
        off_km = (cells - found)[:, likelihood.MEAN : likelihood.MEAN + 3]
        whole = locations.error_columns(_covariance_km2(cells) + off_km[:, :, None] * off_km[:, None, :] + moves_km2)
        # The cells' own radius knows their shape, so it grows by as much as a Gaussian's does.
        growth_km2 = np.maximum(whole["radius90_km"] ** 2 - own["radius90_km"] ** 2, 0)
        whole["radius90_km"] = np.sqrt(cells[:, likelihood.RADIUS90] ** 2 + growth_km2)
    return whole | locations.formal_columns(formal)


def _covariance_km2(found: Floats) -> Floats:
    return found[:, likelihood.COVARIANCE :].reshape(-1, 3, 3)
