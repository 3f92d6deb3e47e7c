"""Computes semblance in sliding windows over a span of waveforms, which is read one piece at a time."""

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache

import numpy as np
import pandas as pd
from scipy import fft

from ...catalogue.times import from_microseconds
from ...earth.arrays import Flags, Floats, Ints
from ...parallel import spread
from ..statuses import WindowStatus, first_that_holds
from ..waveforms.figure_data import Outlines, Picture
from ..waveforms.preprocessing import Signals, State, pieces, read_signals
from ..waveforms.sensors import Sensors
from . import array_geometry
from .slowness_grid import Peaks, SlownessGrid

_PIECE_SAMPLES = 1 << 16
"""How many fine samples of each trace a piece holds."""
_PANEL_ROWS, _SPECTRUM_LINES = 101, 48


@dataclass(frozen=True, eq=False)
class Piece:
    """The filtered traces of a group of consecutive windows."""

    signals: Signals
    fine: np.ndarray
    scale: float
    """What `fine` was divided by, to suit single precision."""
    starts: Ints
    live: Flags
    rms: Floats


@dataclass(frozen=True, eq=False)
class Swept:
    """What `sweep` found over the whole span."""

    windows: pd.DataFrame
    tau_p: pd.DataFrame
    traces: pd.DataFrame
    spectrum: pd.DataFrame
    seconds_in_states: Floats
    rms: Floats
    grid_of: Callable[[int], np.ndarray]
    """Computes the semblance by north and east slowness, in the window of a given number."""


def _piece(sensors: Sensors, grid: SlownessGrid, starts_us: Ints, normalise: bool) -> Piece:
    starts = grid.reach + np.round((starts_us - starts_us[0]) * grid.rate_hz / 1e6).astype(np.int64)
    from_us = int(starts_us[0]) - round(grid.reach * 1e6 / grid.rate_hz)
    count = int(starts[-1] + grid.width + grid.reach) * grid.factor
    signals = read_signals(sensors, from_us, count, grid.fine_hz, grid.band_hz)
    live = _any_in(
        signals.states[:, :: grid.factor] < State.DEAD, starts - grid.reach, starts + grid.width + grid.reach
    )
    has_samples = signals.states < State.DEAD
    signals.values[~has_samples] = 0
    rms = np.sqrt(np.einsum("it,it->i", signals.values, signals.values) / np.maximum(has_samples.sum(axis=1), 1))
    scale = float(rms.mean()) or 1.0
    # A sensor that points down records the same wave upside down.
    gains = np.where(sensors.table["dip_deg"] > 45, -1, 1) / (np.where(rms > 0, rms, 1) if normalise else scale)
    return Piece(signals, (signals.values * gains[:, None]).astype(np.float32), scale, starts, live, rms)


def sweep(sensors: Sensors, grid: SlownessGrid, starts_us: Ints, step_s: float, normalise: bool) -> Swept:
    """Find the peak of every window, and gather what the figures and the warnings need."""
    arms, stations = array_geometry.arms(grid.places_km), len(grid.places_km)
    panels = [
        f"arm {at}, toward {round(np.degrees(np.arctan2(*way))) % 360}°" for at, (_, way) in enumerate(arms, 1)
    ] or ["east", "north"]
    row_edges = np.arange(0, grid.nodes, -(-grid.nodes // (2 * _PANEL_ROWS)))
    pictures = [Picture(starts_us, step_s, len(row_edges)) for _ in panels]
    end_us = min(int(starts_us[-1] + 1e6 * grid.window_s), sensors.end_us)
    outlines = Outlines(int(starts_us[0]), end_us, grid.rate_hz, stations)
    lines_hz = np.linspace(grid.band_hz[0] / 2, min(1.3 * grid.band_hz[1], grid.rate_hz / 2), _SPECTRUM_LINES + 1)
    parts, power, lost_s, energy = [], np.zeros(_SPECTRUM_LINES), np.zeros((stations, len(State))), np.zeros(stations)
    reached_us = sensors.start_us

    groups = pieces(starts_us, max(_PIECE_SAMPLES / grid.fine_hz, 2 * grid.window_s))

    @lru_cache(1)
    def piece_at(number: int) -> Piece:
        return _piece(sensors, grid, starts_us[groups[number]], normalise)

    def grid_of(window: int) -> np.ndarray:
        number = next(number for number, group in enumerate(groups) if window < group.stop)
        piece, at = piece_at(number), window - groups[number].start
        return grid.semblance(piece.fine, piece.starts[at : at + 1])[..., 0] / max(piece.live[at].sum(), 1)

    waiting: deque[Piece] = deque()

    def inputs() -> Iterator[tuple[np.ndarray, Ints, Flags]]:
        for piece in map(piece_at, range(len(groups))):
            waiting.append(piece)
            yield piece.fine, piece.starts, piece.live

    for group, (peaks, lines) in zip(
        groups, spread(_semblance_of, (grid, arms), inputs(), len(groups), "Semblance"), strict=True
    ):
        own_us, piece = starts_us[group], waiting.popleft()
        parts.append(_windows(own_us, grid, piece, peaks))
        for picture, values in zip(pictures, lines or (peaks.by_east, peaks.by_north), strict=True):
            picture.add(own_us, np.where(piece.live.sum(axis=1) >= 3, np.maximum.reduceat(values, row_edges), np.nan))

        inner = slice(grid.reach * grid.factor, -grid.reach * grid.factor, grid.factor)
        traces = np.where(piece.signals.states[:, inner] < State.DEAD, piece.signals.values[:, inner], np.nan)
        outlines.add(own_us[0] + np.round(np.arange(traces.shape[1]) * 1e6 / grid.rate_hz).astype(np.int64), traces)
        power += _spectrum(piece.fine[:, inner], grid.rate_hz, lines_hz)
        energy += piece.rms**2 * len(own_us)
        from_us, to_us = max(reached_us, own_us[0]), min(own_us[-1] + 1e6 * grid.window_s, sensors.end_us)
        lost_s += piece.signals.seconds_in_states(from_us, to_us)
        lost_s[:, State.GAP] += (from_us - reached_us) / 1e6 * (from_us - reached_us > step_s * 1e6)
        reached_us = to_us

    windows, middles_hz = pd.concat(parts, ignore_index=True), (lines_hz[1:] + lines_hz[:-1]) / 2
    power += 1e-12 * (power.max() or 1)

    @cache
    def noise(count: int) -> float:
        return array_geometry.noise_level(grid, middles_hz, power, count) if count >= 3 else np.nan

    windows.insert(2, "noise_semblance", windows["stations"].map(noise))
    rows_s_km = np.add.reduceat(grid.axis_s_km, row_edges) / np.diff(row_edges, append=grid.nodes)
    tau_p = [
        picture.table("slowness_s_km", rows_s_km, "semblance").assign(panel=at) for at, picture in enumerate(pictures)
    ]
    stacked = pd.concat(tau_p, ignore_index=True)
    stacked["panel"] = pd.Categorical.from_codes(stacked["panel"], panels)
    spectrum = pd.DataFrame({"frequency_hz": middles_hz, "power": power / power.max()})
    traces_table = outlines.table(sensors.table["station"].tolist())
    return Swept(windows, stacked, traces_table, spectrum, lost_s, np.sqrt(energy / len(starts_us)), grid_of)


def _semblance_of(
    shared: tuple[SlownessGrid, Sequence[tuple[Ints, Floats]]], piece: tuple[np.ndarray, Ints, Flags]
) -> tuple[Peaks, list[np.ndarray]]:
    """Return a piece's peaks over the whole grid, and its semblance along each arm."""
    (grid, arms), (fine, starts, live) = shared, piece
    lines = [
        grid.along(fine, starts, members, way) / np.maximum(live[:, members].sum(axis=1), 2) for members, way in arms
    ]
    return grid.peaks(fine, starts, live), lines


def _any_in(flags: Flags, firsts: Ints, lasts: Ints) -> Flags:
    """Tell, by window and station, whether any sample of the window is flagged."""
    running = np.pad(flags.cumsum(axis=1, dtype=np.int32), ((0, 0), (1, 0)))
    return np.asarray(running[:, lasts] > running[:, firsts]).T


def _spectrum(traces: np.ndarray, rate_hz: float, edges_hz: Floats) -> Floats:
    """Return the traces' mean power in each band between the edges."""
    size = fft.next_fast_len(max(traces.shape[1], int(2 * rate_hz / (edges_hz[1] - edges_hz[0]))), real=True)
    power = (np.abs(fft.rfft(traces * np.hanning(traces.shape[1] + 2)[1:-1].astype(np.float32), size)) ** 2).sum(axis=0)
    frequency_hz = fft.rfftfreq(size, 1 / rate_hz)
    return (
        np.histogram(frequency_hz, edges_hz, weights=power.astype(float))[0] / np.histogram(frequency_hz, edges_hz)[0]
    )


def _windows(starts_us: Ints, grid: SlownessGrid, piece: Piece, peaks: Peaks) -> pd.DataFrame:
    """Tabulate a piece's peaks as back azimuths and apparent velocities, with their errors."""
    east, north = peaks.slowness_s_km.T
    slowness = np.maximum(np.hypot(east, north), 1e-6)
    outward, around = (
        np.column_stack([east, north]) / slowness[:, None],
        np.column_stack([north, -east]) / slowness[:, None],
    )
    radial, turning = (
        np.sqrt(np.abs(np.einsum("wa,wab,wb->w", unit, peaks.covariance, unit))) for unit in (outward, around)
    )
    measured = pd.DataFrame(
        {
            "semblance": peaks.semblance,
            "back_azimuth_deg": np.degrees(np.arctan2(-east, -north)) % 360,
            "velocity_km_s": 1 / slowness,
            "back_azimuth_error_deg": np.minimum(np.degrees(turning / slowness), 180),
            "velocity_error_km_s": radial / slowness**2,
            "slowness_east_s_km": east,
            "slowness_north_s_km": north,
            "slowness_error_s_km": radial,
            "beam_rms": peaks.beam_rms * piece.scale,
        }
    )
    counts = piece.live.sum(axis=1)
    clipped = _any_in(
        piece.signals.states == State.CLIPPED, piece.starts * grid.factor, (piece.starts + grid.width) * grid.factor
    )
    statuses = {
        WindowStatus.TOO_FEW_STATIONS: (counts < 3) | (peaks.beam_rms == 0),
        WindowStatus.AT_EDGE: np.abs(peaks.slowness_s_km).max(axis=1) > 0.999 * grid.limit_s_km,
        WindowStatus.CLIPPED: clipped.any(axis=1),
    }
    measured[statuses[WindowStatus.TOO_FEW_STATIONS]] = np.nan
    measured.insert(0, "time", from_microseconds(starts_us))
    return measured.assign(stations=counts, status=first_that_holds(statuses, WindowStatus.OK))
