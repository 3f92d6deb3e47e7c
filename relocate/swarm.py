"""Learns where the events are from all of them together, and locates each under that prior."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.ndimage import gaussian_filter
from scipy.sparse import csr_array, vstack

from ..catalogue.options import option
from ..catalogue.results import Result
from ..catalogue.view import Catalogue
from ..earth.arrays import Floats
from ..messages import Message
from ..parallel import in_pieces
from ..progress import track
from . import model_error, posterior
from .kernels import likelihood
from .origin_times import with_origin_times

_SMOOTHINGS_CELLS = (0.4, 0.5, 0.63, 0.8, 1.0, 1.4, 2.0, 2.8, 4.0)
_FOLDS = 5
_CELLS_PER_EVENT = 256
_MOST_TO_VALIDATE = 10_000
_MOST_TO_HOLD_OUT = 5000  # Among more, an event's own part in the prior is too small to matter.


@dataclass(frozen=True)
class SwarmOptions(posterior.PosteriorOptions):
    smoothing_cells: float | None = option(
        None, "How much the prior is smoothed. By default, 0.4 to 4 cells by cross-validation.", within=(0, 50)
    )
    steps: int = option(30, "How often the prior is learnt again from the events.", within=(1, 1000))
    # The smoothed prior is wider than the clusters that it stands for, which covers a part of the model's error.
    model_error_percent: float = model_error.percent_option(3.0)


def locate(catalogue: Catalogue, options: SwarmOptions) -> Result:
    problem = posterior.pose(catalogue, options)
    if problem.count < 2 * _FOLDS:
        template = "There are too few events to learn from, so the prior is flat, as in `posterior`."
        problem.warnings.append(Message("swarm-prior-flat", template))
        return with_origin_times(catalogue, posterior.report(problem))
    likelihoods, shape = _likelihoods(problem), problem.grid.shape
    smoothing_cells = options.smoothing_cells
    if smoothing_cells is None:
        smoothing_cells = _validated_smoothing(likelihoods, shape, options.steps)
    prior = _learn(likelihoods, shape, smoothing_cells, options.steps)
    is_leaky = options.model_error_percent > 0 and problem.count <= _MOST_TO_HOLD_OUT
    held_out = _held_out(problem, likelihoods, smoothing_cells, options.steps) if is_leaky else None
    result = posterior.report(problem, prior.reshape(shape), held_out, smoothing_cells=smoothing_cells)
    return with_origin_times(catalogue, result)


def _held_out(problem: posterior.Problem, likelihoods: csr_array, smoothing_cells: float, steps: int) -> Floats:
    """Weigh each event under a prior that was learnt without it. Under its own it would confirm itself."""
    rows = np.full((len(problem.wanted), likelihood.COLUMNS), np.nan)
    events, fold = np.flatnonzero(problem.wanted), np.arange(problem.count) % _FOLDS
    for held in track(range(_FOLDS), "Finding the errors", _FOLDS):
        prior = _learn(likelihoods[fold != held], problem.grid.shape, smoothing_cells, steps)
        part = replace(problem, wanted=np.isin(np.arange(len(rows)), events[fold == held]))
        rows[part.wanted] = part.weigh(prior.reshape(problem.grid.shape))[0]
    return rows


def _likelihoods(problem: posterior.Problem) -> csr_array:
    """Return the likelihoods by event and cell, with the cells in the order of east, north and depth."""
    cells = int(np.prod(problem.grid.shape))
    order = problem.grid.in_blocks(np.arange(cells, dtype=np.int32).reshape(problem.grid.shape), -1).ravel()
    parts = [
        csr_array((weights, order[kept], np.append(0, counts.cumsum()).astype(np.int32)), (len(counts), cells))
        for _, (counts, kept, weights) in problem.in_pieces(_thinned, None, "Computing likelihoods", 256)
    ]
    return vstack(parts, "csr")


def _thinned(given: posterior.Given) -> tuple[np.ndarray, ...]:
    return likelihood.thinned(given.table, given.readings, given.prior, _CELLS_PER_EVENT)


def _learn(likelihoods: csr_array, shape: tuple[int, ...], smoothing_cells: float, steps: int) -> Floats:
    """Learn the prior. From a flat one, each step takes the mean of the events' posteriors and smooths it."""
    count, cells = likelihoods.shape
    prior = np.full(cells, 1 / cells, np.float32)
    for _ in range(steps):
        events = prior * (likelihoods.T @ (1 / (likelihoods @ prior)))
        # One more event, spread over the whole grid, leaves room for an earthquake away from all others.
        prior = (gaussian_filter(events.reshape(shape), smoothing_cells, truncate=3).ravel() + 1 / cells) / (count + 1)
    return prior


def _validated_smoothing(likelihoods: csr_array, shape: tuple[int, ...], steps: int) -> float:
    """Choose the smoothing whose prior best predicts events that it was not learnt from.

    Too little smoothing invents clusters.
    """
    sample = likelihoods[:: likelihoods.shape[0] // _MOST_TO_VALIDATE + 1]
    fold = np.arange(sample.shape[0]) % _FOLDS

    def foretold(smoothing_cells: float, held: int, _: int) -> float:
        prior = _learn(sample[fold != held], shape, smoothing_cells, steps)
        return float(np.log(sample[fold == held] @ prior, dtype=float).sum())

    scores: list[float] = []
    for smoothing_cells in track(_SMOOTHINGS_CELLS, "Choosing the smoothing", len(_SMOOTHINGS_CELLS)):
        scores.append(sum(in_pieces(partial(foretold, smoothing_cells), _FOLDS, "Cross-validating", 1)))
        if len(scores) - np.argmax(scores) > 2:
            break
    return _SMOOTHINGS_CELLS[int(np.argmax(scores))]
