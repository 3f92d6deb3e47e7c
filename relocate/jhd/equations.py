"""The normal equations for what the events share, with each event's own unknowns eliminated.

No layered model with one correction for each station fits real rock. What is left over is much the same for all rays
from one source region to one station, so a thousand such readings tell little more than ten. Each region therefore has
a path error at each station, which is eliminated as the hypocentres are.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import solve_triangular

from ...earth.arrays import Floats, Ints
from ...earth.ellipsoid import cartesian_km
from ...earth.model import VelocityModel
from ...earth.phases import S_MINUS_P
from ..kernels import hypocentres as kernel
from ..solutions import Solutions, linearised
from . import rock
from .unknowns import Unknowns

_MOST_REGIONS = 16
"""A shift or a stretch of all the events shows in how the residuals change from one side of them to the other. So the
regions are a fixed share of the whole, whatever its size: with this many, each is about a third as wide."""
_EVENTS_A_REGION = 3  # With fewer, a path error could not be told from the error of a reading.


def source_regions(solutions: Solutions) -> Ints:
    """Number the events by source region, by halving the widest region again and again. Unplaced events get -1."""
    latitude, longitude, depth_km = solutions.by_event[:, :3].T
    placed, surface_km = np.flatnonzero(np.isfinite(latitude)), cartesian_km(latitude, longitude)
    points_km = surface_km * (1 - depth_km / np.linalg.norm(surface_km, axis=1))[:, None]

    def breadth(events: Ints) -> float:
        """Measure a region by its events' median offset, so that a few strays do not use up the regions."""
        offsets_km = points_km[events] - np.median(points_km[events], axis=0)
        return float(np.median(np.linalg.norm(offsets_km, axis=1)) * len(events))

    regions = [placed]
    while len(regions) < min(_MOST_REGIONS, len(placed) // _EVENTS_A_REGION):
        breadths = [breadth(events) for events in regions]
        if max(breadths) < 1e-6:
            break
        events = regions.pop(int(np.argmax(breadths)))
        offsets_km = points_km[events] - np.median(points_km[events], axis=0)
        directions = offsets_km / np.linalg.norm(offsets_km, axis=1, keepdims=True).clip(1e-9)
        along_km = offsets_km @ np.linalg.eigh(directions.T @ directions)[1][:, -1]
        regions += np.array_split(events[np.argsort(along_km, kind="stable")], 2)
    numbers = np.full(len(latitude), -1)
    for number, events in enumerate(regions):
        numbers[events] = number
    return numbers


class Doubt(NamedTuple):
    """The sizes of what is allowed for and not solved for, each divided by the error of a reading in s."""

    path_ratio: float = 0.0
    """Of a source region's path error at a near station."""
    rock_ratio: float = 0.0
    """Of the broad changes of slowness, as a share of it."""


@dataclass(frozen=True, eq=False)
class _Region:
    """One source region's path errors, turned so that the readings tell of each separately."""

    rows: Ints
    by_path: sparse.csr_array
    """How the region's weighted readings depend on its path errors, before the turn."""
    turn: Floats
    information: Floats
    touched: Ints
    """The columns of the reduced equations on which its readings bear."""
    coupling: Floats


class Equations:
    """The inversion, linearised about some solutions. Sums are in s² for readings of weight 1."""

    def __init__(
        self, unknowns: Unknowns, solutions: Solutions, model: VelocityModel, weight: Floats, with_rock: bool = False
    ) -> None:
        seen = solutions.as_fitted
        self.unknowns, self.weight, self._used = unknowns, weight, weight > 0
        rows, self._root = seen.rows[self._used], np.sqrt(weight[self._used])
        self._event, count = seen.column("event")[self._used], len(solutions.by_event)
        self._clocks = _own_clocks(rows.assign(place=seen.row_places[self._used]), self._root)

        own = linearised(seen, model, solutions.by_event[:, :3], rows)
        by_rock = rock.columns(solutions, self._used, own[:, 0]) if with_rock and len(own) else np.empty((len(own), 0))
        self._of_residual, self._of_rock = len(unknowns), len(unknowns) + 1 + np.arange(by_rock.shape[1])
        own[:, 0] = (rows["phase"] != S_MINUS_P) & ~rows["own_clock"]
        own[:, 3] *= solutions.by_event[self._event, kernel.DEPTH_STATE] == kernel.FREE
        own = self._off_clocks(own * self._root[:, None])
        columns = (4 * self._event[:, None] + np.arange(4)).ravel()
        self._by_event = sparse.csr_array((own.ravel(), columns, 4 * np.arange(len(rows) + 1)), (len(rows), 4 * count))
        blocks = np.zeros((count, 4, 4))
        np.add.at(blocks, self._event, own[:, :, None] * own[:, None, :])
        inverses = np.linalg.inv(blocks + 1e-7 * np.eye(4))
        self._inverse = sparse.bsr_array((inverses, np.arange(count), np.arange(count + 1)))
        self.freedom = len(rows) - self._clocks.shape[1] - float(np.einsum("eij,eji->", inverses, blocks))
        """How many readings are left when the events have been located."""

        residual_s = solutions.residual_s[self._used, None]
        shared = sparse.hstack([unknowns.columns(solutions, model, self._used), residual_s, by_rock], "csr")
        self._shared: sparse.csr_array = self._off_clocks(sparse.diags_array(self._root) @ shared)
        self._coupling = self._by_event.T @ self._shared
        self._response = sparse.csr_array(self._inverse @ self._coupling)
        self._reduced = sparse.csr_array(self._shared.T @ self._shared - self._coupling.T @ self._response)
        self._regions: list[_Region] = []

    def _off_clocks(self, weighted: Floats | sparse.csr_array) -> Floats | sparse.csr_array:
        """Take out of weighted columns whatever a station's own clock could explain."""
        return weighted - self._clocks @ (self._clocks.T @ weighted) if self._clocks.shape[1] else weighted

    @cached_property
    def response(self) -> sparse.csr_array:
        """How far each event's origin time and hypocentre go back as an unknown rises."""
        return self._response[:, : self._of_residual]

    @cached_property
    def own_moves(self) -> Floats:
        """How far each event's origin time and hypocentre would move by these weights, with no unknown changed."""
        return np.asarray(self._response[:, [self._of_residual]].toarray().reshape(-1, 4))

    def with_path_errors(self, regions: Ints, sizes: Floats) -> "Equations":
        """Give each source region an error for each correction, in proportion to `sizes`.

        With only one region, the corrections are its path errors.
        """
        region, first = regions[self._event], self.unknowns.of_corrections.start
        coupling = sparse.csr_array(self._coupling)
        for number in np.unique(region[region >= 0]) if regions.max() > 0 else ():
            rows, own = np.flatnonzero(region == number), np.flatnonzero(np.repeat(regions == number, 4))
            shared = self._shared[rows]
            touched = np.unique(shared.indices)
            paths = np.intersect1d(touched, first + np.flatnonzero(sizes))
            by_path = shared[:, paths]
            reduced = by_path.T @ shared[:, touched] - coupling[own][:, paths].T @ self._response[own][:, touched]
            size = sizes[paths - first]
            scaled = size[:, None] * reduced.toarray()
            information, turn = np.linalg.eigh(scaled[:, np.searchsorted(touched, paths)] * size)
            found = _Region(rows, by_path, size[:, None] * turn, information.clip(0), touched, turn.T @ scaled)
            self._regions.append(found)
        return self

    @property
    def has_rock(self) -> bool:
        return bool(len(self._of_rock))

    @property
    def has_path_errors(self) -> bool:
        return bool(self._regions)

    def reduced(self, free: Ints, doubt: Doubt) -> tuple[Floats, Floats, float, float]:
        """Return the normal matrix and right side for the free unknowns, the misfit, and the log determinant."""
        matrix, log_determinant = self._without_paths(np.r_[free, self._of_residual, self._of_rock], doubt.path_ratio)
        kept = len(free) + 1
        if doubt.rock_ratio and len(self._of_rock):
            lower = self._rock_root(matrix[kept:, kept:], doubt.rock_ratio)
            part = solve_triangular(lower, matrix[kept:, :kept], lower=True)
            matrix = matrix[:kept, :kept] - part.T @ part
            log_determinant += 2 * np.log(lower.diagonal() * doubt.rock_ratio).sum()
        last = kept - 1
        return matrix[:last, :last], matrix[:last, last], float(matrix[last, last]), log_determinant

    def _without_paths(self, columns: Ints, path_ratio: float) -> tuple[Floats, float]:
        matrix, log_determinant = self._reduced[columns][:, columns].toarray(), 0.0
        position = np.full(self._reduced.shape[0], -1)
        position[columns] = np.arange(len(columns))
        for region in self._regions if path_ratio else ():
            at = position[region.touched]
            part = region.coupling[:, at >= 0] / np.sqrt(region.information + path_ratio**-2)[:, None]
            matrix[np.ix_(at[at >= 0], at[at >= 0])] -= part.T @ part
            log_determinant += np.log1p(region.information * path_ratio**2).sum()
        return matrix, log_determinant

    @staticmethod
    def _rock_root(normal: Floats, rock_ratio: float) -> Floats:
        return np.asarray(np.linalg.cholesky(normal + np.eye(len(normal)) / rock_ratio**2), float)

    def misfit_s2(self, residual_s: Floats, doubt: Doubt) -> float:
        """Return the misfit of other residuals by the same weights, less what events and doubts would take up."""
        left = self._off_clocks(self._root * residual_s[self._used])
        left = left - self._by_event @ (self._inverse @ (self._by_event.T @ left))
        total, pulls = left @ left, self._shared.T @ left
        for region in self._regions if doubt.path_ratio else ():
            pull = region.turn.T @ (region.by_path.T @ left[region.rows])
            taken = pull / (region.information + doubt.path_ratio**-2)
            total -= pull @ taken
            pulls[region.touched] -= taken @ region.coupling
        if doubt.rock_ratio and len(self._of_rock):
            lower = self._rock_root(self._without_paths(self._of_rock, doubt.path_ratio)[0], doubt.rock_ratio)
            total -= np.sum(solve_triangular(lower, pulls[self._of_rock], lower=True) ** 2)
        return float(total)

    def passed_on_km2(self, covariance: Floats) -> Floats:
        """Return what the errors of the unknowns add to each hypocentre's covariance."""
        parts = []
        for first in range(0, self.response.shape[0], 4096):
            moves_km = self.response[first : first + 4096].toarray().reshape(-1, 4, len(covariance))[:, 1:]
            parts.append(moves_km @ covariance @ moves_km.transpose(0, 2, 1))
        return np.concatenate(parts)


def _own_clocks(rows: pd.DataFrame, root: Floats) -> sparse.csr_array:
    """Return a column of length 1 for each event and station whose arrivals tell only by their differences."""
    at = np.flatnonzero(rows["own_clock"])
    clock = rows.iloc[at].groupby(["event", "place"]).ngroup().to_numpy(np.int64)
    length = np.sqrt(np.bincount(clock, root[at] ** 2))
    return sparse.csr_array((root[at] / length[clock], (at, clock)), (len(rows), len(length)))
