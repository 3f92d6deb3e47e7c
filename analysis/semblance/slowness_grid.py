"""A grid of slownesses for one array, on which the semblance of any traces is computed and its peaks are found."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...earth.arrays import Flags, Floats, Ints
from ...parallel import in_pieces
from . import kernels

_SHIFTS_PER_PERIOD = 24
"""Shifts in a period of the highest frequency. Rounding to them costs under 1 % of the semblance there.

The peak is refined afterwards.
"""
_BLOCK_SAMPLES, _BLOCK_VALUES = 1024, 4_000_000
_MOST_NODES = 1001


@dataclass(frozen=True, eq=False)
class Peaks:
    """The greatest semblance in each window, and the slowness at which it is found."""

    semblance: Floats
    slowness_s_km: Floats
    """The peak's slowness east and north."""
    covariance: Floats
    beam_rms: Floats
    by_east: np.ndarray
    """The greatest semblance at each eastward slowness, by node and window."""
    by_north: np.ndarray


@dataclass(frozen=True, eq=False)
class SlownessGrid:
    places_km: Floats
    """Each station's km east, north and up from the array's centre."""
    rate_hz: float
    band_hz: tuple[float, float]
    window_s: float
    limit_s_km: float
    nodes: int
    rock_s_km: float = 0.0
    """The slowness of the rock between the stations' heights; 0 ignores them."""

    @cached_property
    def axis_s_km(self) -> Floats:
        return np.linspace(-self.limit_s_km, self.limit_s_km, self.nodes)

    @property
    def factor(self) -> int:
        """How many fine samples there are to each coarse one. Shifts are in fine samples, and sums over coarse ones."""
        return int(np.ceil(_SHIFTS_PER_PERIOD * self.band_hz[1] / self.rate_hz))

    @property
    def fine_hz(self) -> float:
        return self.factor * self.rate_hz

    @property
    def width(self) -> int:
        """The length of a window in coarse samples."""
        return max(round(self.window_s * self.rate_hz), 1)

    @cached_property
    def reach(self) -> int:
        """How many coarse samples the traces need before and after their windows."""
        longest_s = (np.abs(self.places_km) @ [self.limit_s_km, self.limit_s_km, self.rock_s_km]).max()
        return int(longest_s * self.rate_hz) + 3

    def semblance(self, fine: np.ndarray, starts: Ints, north_s_km: Floats | None = None) -> np.ndarray:
        """Return the semblance times the number of stations, by north slowness, east slowness and window."""
        north_s_km = self.axis_s_km if north_s_km is None else north_s_km
        return kernels.scan(
            fine, self.factor, self.reach, starts, self.width, self._places, self.axis_s_km, north_s_km, self.rock_s_km
        )

    grid = semblance  # The name in earlier releases.

    def along(self, fine: np.ndarray, starts: Ints, stations: Ints, direction: Floats) -> np.ndarray:
        """Return a line's semblance times its number of stations, by slowness along the line and window."""
        places_km = np.outer(self.places_km[stations, :2] @ direction, [1, 0, 0])
        line, own = replace(self, places_km=places_km), fine[stations]
        return np.hstack([line.semblance(own, starts[block], np.zeros(1))[0] for block in self._blocks(starts)])

    def peaks(self, fine: np.ndarray, starts: Ints, live: Flags) -> Peaks:
        """Find each window's peak. `fine` is float32 by station and fine sample; `live` is by window and station."""
        blocks, counts = list(self._blocks(starts)), np.maximum(live.sum(axis=1), 1)

        def work(number: int, _: int) -> tuple[np.ndarray, ...]:
            own = starts[blocks[number]]
            found = self.semblance(fine, own)
            by_east, by_north = found.max(axis=0), found.max(axis=1)
            rows = by_north.argmax(axis=0)
            best = self.axis_s_km[np.column_stack([found[rows, :, np.arange(len(own))].argmax(axis=1), rows])]
            step_s_km = 2 * self.limit_s_km / (self.nodes - 1)
            refined = kernels.refine(
                fine, self.factor, own, self.width, self._places, self.rock_s_km, best, step_s_km, self.limit_s_km
            )
            return best, by_east.T, by_north.T, *refined

        best, by_east, by_north, summed, powers, lags = map(
            np.concatenate, zip(*in_pieces(work, len(blocks), None, 1), strict=True)
        )
        semblance = np.minimum(summed / counts, 1)
        covariance = self._covariance(semblance, powers, lags * counts[:, None], live)
        beam_rms = np.sqrt(powers[:, 0] / self.width) / counts
        return Peaks(
            semblance,
            best,
            covariance,
            beam_rms,
            (by_east.T / counts).astype(np.float32),
            (by_north.T / counts).astype(np.float32),
        )

    @cached_property
    def _places(self) -> Floats:
        return np.ascontiguousarray(self.places_km * self.fine_hz)

    def _blocks(self, starts: Ints) -> Iterator[slice]:
        """Yield groups of windows whose traces and results stay in the processor's cache."""
        most = max(_BLOCK_VALUES // max(self.nodes**2, 2 * self.reach * self.factor * len(self.places_km)), 1)
        first = 0
        while first < len(starts):
            last = min(int(np.searchsorted(starts, starts[first] + max(_BLOCK_SAMPLES, 2 * self.width))), first + most)
            yield slice(first, last)
            first = last

    def _covariance(self, semblance: Floats, powers: Floats, lags: Floats, live: Flags) -> Floats:
        """Return the covariance of each peak's slowness, as that of a plane fitted to the stations' delays.

        The delays' variance is measured from the remaining lags. The variance that the incoherent power predicts is
        added with the weight of one more station.
        """
        counts = np.maximum(live.sum(axis=1), 3)
        lags = (lags - ((lags * live).sum(axis=1) / counts)[:, None]) * live
        independent = max(2 * (self.band_hz[1] - self.band_hz[0]) * self.window_s, 1)
        foreseen = (1 / np.maximum(semblance, 1e-6) - 1) * powers[:, 0] / (powers[:, 1] + 1e-30) / independent
        variance_s2 = ((lags**2).sum(axis=1) + foreseen) / (counts - 2) / self.fine_hz**2
        places_km = self.places_km[:, :2]
        mean_km = live @ places_km / counts[:, None]
        spread = np.einsum("wi,ia,ib->wab", live, places_km, places_km) - np.einsum(
            "w,wa,wb->wab", counts, mean_km, mean_km
        )
        return variance_s2[:, None, None] * np.linalg.inv(spread + 1e-9 * np.eye(2) * (places_km**2).sum())


def aperture_km(places_km: Floats) -> float:
    return float(np.linalg.norm(places_km[:, None, :2] - places_km[None, :, :2], axis=-1).max())


def nodes_for(places_km: Floats, high_hz: float, limit_s_km: float) -> int:
    """Choose the nodes along a side: three to the half-width of the narrowest peak, and no fewer than 101."""
    return int(np.clip(2 * np.ceil(3 * high_hz * aperture_km(places_km) * limit_s_km) + 1, 101, _MOST_NODES))
