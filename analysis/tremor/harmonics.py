"""The analysis `harmonics`, which follows the modes of tremor piece by piece. The inversion takes the same pieces."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...catalogue.results import Result
from ...catalogue.times import from_microseconds, microseconds
from ...catalogue.view import Catalogue
from ...earth.arrays import Floats, Ints
from ...errors import BadOption
from ...messages import Message
from ...progress import track
from ..statuses import ModeStatus, first_that_holds
from ..waveforms.figure_data import Picture
from ..waveforms.preprocessing import Signals, State, conditions, pieces, read_signals
from ..waveforms.sensors import Sensors, chosen_sensors
from .mode_tracking import Track, Tracker
from .options import HarmonicsOptions

_PIECE_WINDOWS, _CONTEXT_WINDOWS = 200, 12
_PICTURE_ROWS = 400
_FEWEST_IN_EPISODE = 5


@dataclass(frozen=True, eq=False)
class Piece:
    """A group of consecutive windows, with their traces and the modes that were found in them."""

    signals: Signals
    """The traces, each moved earlier by its station's delay."""
    starts: Ints
    """The first sample of each window. Those in `own` are the piece's; the others only steady the track."""
    own: slice
    states: np.ndarray
    """The worst `State` of the samples, by window and channel."""
    track: Track
    modes: pd.DataFrame
    """A row for each mode in each of the piece's own windows."""


class Follower:
    """Follows the modes through a span. Iterate over it for the pieces, and then call `findings`."""

    def __init__(
        self, sensors: Sensors, options: HarmonicsOptions, step_s: float, delays_s: Floats, fewest: int
    ) -> None:
        if sensors.table.empty:
            raise sensors.too_few(Message("harmonics-no-channel", "No channel is left."))
        self._sensors, self._options, self._step_s, self._delays_s = sensors, options, step_s, delays_s
        window_s, usable_hz = options.window_s, 0.45 * float(sensors.table["sampling_hz"].min())
        low_hz, high_hz = options.fundamental_hz or (2 / window_s, 120 / window_s)
        if 2 * low_hz > usable_hz:
            template = (
                "The waveforms hold nothing above {usable_hz:g} Hz. "
                "Give a longer {@window_s}, or a lower {@fundamental_hz}."
            )
            raise BadOption(Message("harmonics-band-over-nyquist", template, usable_hz=usable_hz))
        highest_hz = min(usable_hz, (max(options.modes, 2) + 0.5) * high_hz)
        self.tracker = Tracker(
            2.5 * highest_hz, window_s, (low_hz, min(high_hz, 0.9 * highest_hz)), highest_hz, options.modes
        )
        self.band_hz = (low_hz / 4, 1.1 * highest_hz)
        last_us = microseconds(sensors.recordings.index["end"]).max() - round(1e6 * delays_s.max())
        heard = replace(sensors, end_us=max(min(sensors.end_us, last_us), sensors.start_us + round(1e6 * window_s)))
        self.starts_us = (heard if delays_s.any() else sensors).window_starts_us(window_s, step_s, fewest)
        # Rows are even in frequency for the low modes, and then ever wider.
        edges = np.geomspace(1, len(self.tracker.frequency_hz), 2 * _PICTURE_ROWS, endpoint=False)
        self._row_edges = np.unique(2 * (edges // 2).astype(int))
        self._picture = Picture(self.starts_us + round(5e5 * window_s), step_s, len(self._row_edges))
        self._lost_s = np.zeros((len(sensors.table), len(State)))

    def __iter__(self) -> Iterator[Piece]:
        window_s, reached_us = self._options.window_s, self._sensors.start_us
        groups = pieces(self.starts_us, _PIECE_WINDOWS * min(self._step_s, window_s))
        for group in track(groups, "Following the modes", len(groups)):
            piece, own_us = self._piece(group), self.starts_us[group]
            self._picture.add(
                own_us + round(5e5 * window_s), np.maximum.reduceat(piece.track.power_db[:, piece.own], self._row_edges)
            )
            from_us, to_us = max(reached_us, own_us[0]), own_us[-1] + 1e6 * window_s
            # The last seconds of a delayed channel are past the span, and no gap.
            self._lost_s += piece.signals.seconds_in_states(
                from_us, min(to_us, self._sensors.end_us - 1e6 * self._delays_s.max())
            )
            self._lost_s[:, State.GAP] += (from_us - reached_us) / 1e6 * (from_us - reached_us > self._step_s * 1e6)
            reached_us = to_us
            yield piece

    def findings(self) -> tuple[dict[str, pd.DataFrame], list[Message]]:
        """Return the spectrogram and the channels' conditions as tables, and the warnings."""
        frequency_hz = self.tracker.frequency_hz
        rows_hz = np.add.reduceat(frequency_hz, self._row_edges) / np.diff(self._row_edges, append=len(frequency_hz))
        channels, warnings = conditions(self._sensors, self._lost_s)
        return {
            "spectrogram": self._picture.table("frequency_hz", rows_hz, "power_db"),
            "channels": channels,
        }, self._sensors.warnings + warnings

    def _piece(self, group: slice) -> Piece:
        tracker, own_us = self.tracker, self.starts_us[group]
        context_us = 1e6 * _CONTEXT_WINDOWS * tracker.window_s
        first, last = np.searchsorted(self.starts_us, [own_us[0] - context_us, own_us[-1] + context_us])
        starts_us, shifts = self.starts_us[first:last], np.round(self._delays_s * tracker.rate_hz).astype(int)
        starts = np.round((starts_us - starts_us[0]) * tracker.rate_hz / 1e6).astype(np.int64)
        count = int(starts[-1]) + tracker.width
        read = read_signals(self._sensors, int(starts_us[0]), count + shifts.max(), tracker.rate_hz, self.band_hz)
        values, states = (
            np.take_along_axis(array, shifts[:, None] + np.arange(count), 1) for array in (read.values, read.states)
        )
        # Rounding may put a window's very first or last sample outside the waveform.
        worst = np.array([states[:, start + 1 : start + tracker.width - 1].max(axis=1) for start in starts])
        found, own = (
            tracker.track(values, starts, worst < State.CLIPPED),
            slice(group.start - first, group.stop - first),
        )

        frequency_hz, prominence_db, modes = (
            found.frequency_hz[own].ravel(),
            found.prominence_db[own].ravel(),
            tracker.modes,
        )
        best = worst[own].min(axis=1).repeat(modes)
        reasons = {
            ModeStatus.CLIPPED: best == State.CLIPPED,
            ModeStatus.GAP: best > State.CLIPPED,
            ModeStatus.ABOVE_BAND: np.isnan(frequency_hz),
            ModeStatus.WEAK: prominence_db < self._options.prominence_db,
        }
        table = pd.DataFrame(
            {
                "time": from_microseconds(own_us + round(5e5 * tracker.window_s)).repeat(modes),
                "mode": np.tile(np.arange(1, modes + 1), len(own_us)),
                "frequency_hz": frequency_hz,
                "prominence_db": prominence_db,
                "status": first_that_holds(reasons, ModeStatus.OK),
            }
        )
        return Piece(Signals(read.start_us, read.rate_hz, values, states), starts, own, worst, found, table)


def analyse(catalogue: Catalogue, options: HarmonicsOptions) -> Result:
    sensors = chosen_sensors(catalogue, options)
    if options.fundamental_hz:
        sensors = sensors.fit_for(min(options.fundamental_hz[1], sensors.table["sampling_hz"].max() / 2))
    sensors, step_s = sensors.best_of_each_station(3), options.step_s or options.window_s / 2
    follower = Follower(sensors, options, step_s, np.zeros(len(sensors.table)), 1)
    modes = pd.concat([piece.modes for piece in follower], ignore_index=True)
    tables, warnings = follower.findings()
    first = modes[modes["mode"] == 1]
    summary = {
        "channels": len(sensors.table),
        "step_s": step_s,
        "windows": len(first),
        "with_a_line": int((first["status"] == ModeStatus.OK).sum()),
    }
    return Result({"modes": modes, "episodes": _episodes(first, step_s, options.window_s), **tables}, summary, warnings)


def _episodes(first: pd.DataFrame, step_s: float, window_s: float) -> pd.DataFrame:
    """Return the episodes through which the fundamental is followed with no long break and no jump."""
    clear = first[first["status"] == ModeStatus.OK]
    is_new = (clear["time"].diff().dt.total_seconds() > 3 * max(step_s, window_s)) | (
        np.log(clear["frequency_hz"]).diff().abs() > 0.3
    )
    found = clear.groupby(is_new.cumsum()).agg(
        start=("time", "first"),
        end=("time", "last"),
        windows=("time", "size"),
        first_hz=("frequency_hz", "first"),
        median_hz=("frequency_hz", "median"),
        last_hz=("frequency_hz", "last"),
        prominence_db=("prominence_db", "median"),
    )
    return found[found["windows"] >= _FEWEST_IN_EPISODE * max(window_s / step_s, 1)].reset_index(drop=True)
