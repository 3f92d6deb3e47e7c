"""What follows from an array's geometry alone: its arms, its response, and the semblance that noise can reach."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import fft, ndimage

from ...earth.arrays import Floats, Ints
from ...earth.geodesy import LocalMap
from ...errors import NotFound
from ...messages import Message
from .slowness_grid import SlownessGrid, aperture_km

_OFF_THE_LINE = 0.025
"""How far a station of an arm may stand from its line, as a fraction of the arm's length."""
_MOST_ARMS, _FEWEST_IN_ARM = 4, 4
_NOISE_WINDOWS = 60


def places_km(stations: pd.DataFrame) -> tuple[LocalMap, Floats]:
    """Return a map about the array's centre, and each station's km east, north and up from there."""
    if len(stations) < 3:
        template = "An array needs three stations with a position and a live channel, and these are: {stations:list}."
        raise NotFound(Message("array-too-few-stations", template, stations=stations["station"].tolist() or ["none"]))
    centre = LocalMap.around(stations["latitude"], stations["longitude"])
    height_km = (
        stations["elevation_m"].fillna(stations["elevation_m"].mean()).fillna(0) - stations["depth_m"].fillna(0)
    ) / 1000
    places = np.column_stack([*centre.to_km(stations["latitude"], stations["longitude"]), height_km - height_km.mean()])
    if aperture_km(places) < 1e-4:
        raise NotFound(Message("array-in-one-place", "The stations all have one position, so they are no array."))
    return centre, places


def is_line(places: Floats) -> bool:
    across, along = np.linalg.eigvalsh(np.cov(places[:, :2].T))
    return bool(across < 1e-4 * along)


def arms(places: Floats) -> list[tuple[Ints, Floats]]:
    """Find the straight lines of stations, each with its direction, if together they make up most of the array."""
    found: list[tuple[Ints, Floats]] = []
    flat, taken = places[:, :2], np.zeros(len(places), bool)
    first, second = np.triu_indices(len(flat), 1)
    sample = slice(None, None, len(first) // 5000 + 1)
    origins, spans = flat[first[sample]], (flat[second] - flat[first])[sample]
    lengths = np.maximum(np.hypot(*spans.T), 1e-9)[:, None]
    offsets, directions = flat - origins[:, None], spans / lengths
    across = offsets[..., 0] * directions[:, 1:] - offsets[..., 1] * directions[:, :1]
    members = np.abs(across) <= _OFF_THE_LINE * lengths
    while len(found) < _MOST_ARMS:
        new = (members & ~taken).sum(axis=1)
        best = int(np.argmax(new + lengths[:, 0] / (2 * lengths.max())))
        if new[best] < 3 or members[best].sum() < min(_FEWEST_IN_ARM, len(flat)):
            break
        direction = directions[best] * np.sign(directions[best][np.abs(directions[best]).argmax()])
        found.append((np.flatnonzero(members[best]), direction))
        taken |= members[best]
    return found if taken.mean() >= 0.75 else []


def response(places: Floats, frequency_hz: Floats, power: Floats, axis_s_km: Floats) -> Floats:
    """Return the semblance of a plane wave with this spectrum, by the north and east errors of slowness."""
    middle = len(axis_s_km) // 2
    total = np.zeros((middle + 1, len(axis_s_km)))  # The other half is the same, turned round.
    for hz, weight in zip(frequency_hz, power / power.sum(), strict=True):
        east, north = (np.exp(2j * np.pi * hz * np.outer(axis_s_km, places[:, axis])) for axis in (0, 1))
        total += weight * np.abs(_sums(north[: middle + 1], east)) ** 2 / len(places) ** 2
    return np.vstack([total, total[-2::-1, ::-1]])


def _sums(north: np.ndarray, east: np.ndarray) -> np.ndarray:
    """Compute `north @ east.T` without waking BLAS's threads, which would then spin beside the kernels' own."""
    return np.asarray(np.einsum("ni,ei->ne", north.astype(np.complex64), east.astype(np.complex64)))


def worst_side_lobe(pattern: Floats, axis_s_km: Floats) -> tuple[float, float]:
    """Return the height of the highest side lobe, and its distance from the main lobe in s/km.

    A peak is a side lobe if the response falls below a half between it and the main lobe.
    """
    regions, _ = ndimage.label(pattern >= 0.5, np.ones((3, 3)))
    is_peak = pattern == ndimage.maximum_filter(pattern, 3)
    others = pattern * (is_peak & (regions != regions[len(pattern) // 2, len(pattern) // 2]))
    row, column = np.unravel_index(others.argmax(), others.shape)
    return float(others[row, column]), float(np.hypot(axis_s_km[row], axis_s_km[column]))


def noise_level(grid: SlownessGrid, frequency_hz: Floats, power: Floats, stations: int) -> float:
    """Return the peak semblance that noise of this spectrum reaches in one window in 20, at so many stations."""
    chosen = np.linspace(0, len(grid.places_km) - 1, stations).round().astype(int)
    grid = replace(grid, places_km=grid.places_km[chosen])
    starts = grid.reach + np.arange(_NOISE_WINDOWS) * grid.width
    size = fft.next_fast_len(int(starts[-1] + grid.width + grid.reach) * grid.factor, real=True)
    amplitude = np.sqrt(np.interp(fft.rfftfreq(size, 1 / grid.fine_hz), frequency_hz, power / power.max(), 0, 0))
    random = np.random.default_rng(0)
    fine = np.array([fft.irfft(amplitude * fft.rfft(random.standard_normal(size)), size) for _ in chosen], np.float32)
    found = grid.peaks(fine, starts, np.ones((len(starts), stations), bool)).semblance
    return float(min(found.mean() + 1.8 * found.std(), 1))  # Steadier than a quantile of so few.
