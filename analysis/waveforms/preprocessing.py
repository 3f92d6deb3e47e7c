"""Reads channels piece by piece: corrected for their responses, filtered, and resampled to common times."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd
from scipy import fft

from ...catalogue.recordings import Segment
from ...earth.arrays import Flags, Floats, Ints
from ...earth.response import Response
from ...messages import Message
from ...parallel import in_pieces
from .kernels import interpolated
from .sensors import Sensors, names

_RINGING_PERIODS = 6
_SAMPLES_PER_PERIOD = 10
"""Samples in a period of the highest frequency. With so many, cubic interpolation is good to 0.4 %."""
_FLAT_S, _FLAT_SAMPLES = 2.0, 100
_WATER_LEVEL = 1e-3


class State(IntEnum):
    """The condition of a sample, from the best to the worst."""

    SOUND = 0
    OVERLAP = 1
    CLIPPED = 2
    DEAD = 3
    GAP = 4


@dataclass(frozen=True, eq=False)
class Signals:
    start_us: int
    rate_hz: float
    values: Floats
    """The samples of each channel, which are 0 in a gap."""
    states: np.ndarray

    def seconds_in_states(self, start_us: float, end_us: float) -> Floats:
        """Return the seconds that each channel spends in each state between two times."""
        first, last = np.round((np.array([start_us, end_us]) - self.start_us) * self.rate_hz / 1e6).astype(int)
        counts = [np.bincount(row[max(first, 0) : last], minlength=len(State)) for row in self.states]
        return np.array(counts) / self.rate_hz


def pieces(starts_us: Ints, longest_s: float) -> list[slice]:
    """Group consecutive windows, so that those of a group all start within so many seconds of its first."""
    found, first = [], 0
    while first < len(starts_us):
        stop = int(np.searchsorted(starts_us, starts_us[first] + longest_s * 1e6, "right"))
        found.append(slice(first, stop))
        first = stop
    return found


def read_signals(sensors: Sensors, start_us: int, count: int, rate_hz: float, band_hz: tuple[float, float]) -> Signals:
    """Read `count` samples of each channel, through a zero-phase band-pass filter.

    They are ground velocity where the response is known, and else in the samples' own unit.
    """
    values, states = np.zeros((len(sensors.table), count)), np.full((len(sensors.table), count), State.GAP, np.int8)
    margin_us = round(1e6 * _RINGING_PERIODS / min(band_hz[0], band_hz[1] - band_hz[0]))
    end_us, responses = start_us + round(count * 1e6 / rate_hz), sensors.responses
    keys = sensors.table[["station", "channel"]].to_numpy()
    segments = [sensors.recordings.read(code, name, start_us - margin_us, end_us + margin_us) for code, name in keys]

    def fill(channel: int) -> None:
        for segment in segments[channel]:
            offset_s = (start_us - segment.start_us) / 1e6
            length_s = len(segment.samples) / segment.sampling_hz
            first, last = np.clip(
                np.ceil(np.array([-offset_s, length_s - offset_s]) * rate_hz - 1e-3), 0, count
            ).astype(int)
            if first >= last or len(segment.samples) < 4:
                continue
            from_s, flat = offset_s + first / rate_hz, _flat(segment)
            own = np.where(flat, State.DEAD, np.where(segment.clipped, State.CLIPPED, State.SOUND))
            repeated = np.where(states[channel, first:last] == State.GAP, State.SOUND, State.OVERLAP)
            states[channel, first:last] = np.maximum(
                _worst(own, (from_s + np.arange(last - first) / rate_hz) * segment.sampling_hz), repeated
            )
            if not flat.all():
                fine, fine_hz, lead_s = _filtered(segment, flat, responses[channel], band_hz, margin_us / 1e6)
                values[channel, first:last] = interpolated(
                    fine, (from_s + lead_s) * fine_hz, fine_hz / rate_hz, last - first
                )

    # Threads would only queue for the interpreter over a short piece.
    list(
        in_pieces(
            lambda first, last: [*map(fill, range(first, last))], len(keys), None, 1 if count > 10_000 else len(keys)
        )
    )
    return Signals(start_us, rate_hz, values, states)


def band_pass(frequency_hz: Floats, band_hz: tuple[float, float]) -> Floats:
    """Return the gain of a four-pole Butterworth filter that is run forwards and backwards."""
    low_hz, high_hz = band_hz
    scaled = frequency_hz * (high_hz - low_hz)
    return scaled**8 / (scaled**8 + (frequency_hz**2 - low_hz * high_hz) ** 8)


def conditions(sensors: Sensors, seconds_in_states: Floats) -> tuple[pd.DataFrame, list[Message]]:
    """Tabulate the seconds for which each channel was overlapping, clipped, dead or missing, and warn of them."""
    table = sensors.table.drop(columns=["is_dead", "largest", "zeros", "poles"]).astype({"unit": "str"})
    warnings: list[Message] = []
    for state in (State.OVERLAP, State.CLIPPED, State.DEAD, State.GAP):
        table[f"{state.name.lower()}_s"] = seconds = seconds_in_states[:, state].round(3)
        touched = seconds > (0 if state == State.CLIPPED else 1.5 / table["sampling_hz"].to_numpy())
        if touched.any():
            each = [f"{name} ({lost:g} s)" for name, lost in zip(names(table[touched]), seconds[touched], strict=True)]
            warnings.append(_warning_of(state, each))
    if table["sampling_hz"].nunique() > 1:
        rates_hz = sorted(set(table["sampling_hz"]))
        template = "Channels at {rates:list} Hz were brought to one rate."
        warnings.append(Message("channels-resampled", template, rates=[f"{hz:g}" for hz in rates_hz]))
    return table, warnings


def _warning_of(state: State, channels: list[str]) -> Message:
    if state == State.OVERLAP:
        template = "Waveforms that overlap disagree, and the later is taken: {channels:list}."
        return Message("channels-overlap", template, channels=channels)
    if state == State.CLIPPED:
        return Message("channels-clipped", "Clipped: {channels:list}.", channels=channels)
    if state == State.DEAD:
        return Message("channels-dead-for-a-time", "Dead for a time: {channels:list}.", channels=channels)
    return Message("channels-with-gaps", "Gaps: {channels:list}.", channels=channels)


def _flat(segment: Segment) -> Flags:
    """Flag the samples where one value stands for long: a gap that was filled, or a sensor that stopped."""
    changes = np.flatnonzero(np.diff(segment.samples)) + 1
    lengths = np.diff(changes, prepend=0, append=len(segment.samples))
    return np.repeat((lengths >= max(_FLAT_S * segment.sampling_hz, _FLAT_SAMPLES)) | (len(lengths) == 1), lengths)


def _worst(states: np.ndarray, positions: Floats) -> np.ndarray:
    """Return, for each position, the worst state from it to the next."""
    at = np.clip(positions.astype(np.int64), 0, len(states) - 1)
    return np.maximum.reduceat(states[: at[-1] + 1], at) if states.any() else np.zeros(len(at), np.int8)


def _filtered(
    segment: Segment, flat: Flags, response: Response | None, band_hz: tuple[float, float], margin_s: float
) -> tuple[Floats, float, float]:
    """Filter a segment, and return samples fine enough to interpolate, their rate, and their lead in seconds."""
    samples = segment.samples.astype(float)
    if flat.any():  # A step to the filling would ring.
        samples[flat] = np.interp(np.flatnonzero(flat), np.flatnonzero(~flat), samples[~flat])
    # The ends are mirrored and faded, so that the samples near a gap keep their size.
    lead = max(min(round(margin_s * segment.sampling_hz), 4 * len(samples)), 4)
    samples = np.pad(samples - samples.mean(), lead, "reflect")
    fade = np.sin(np.linspace(0, np.pi / 2, lead)) ** 2
    samples[:lead] *= fade
    samples[-lead:] *= fade[::-1]
    size = fft.next_fast_len(len(samples), real=True)
    frequency_hz = fft.rfftfreq(size, 1 / segment.sampling_hz)
    spectrum = fft.rfft(samples, size) * band_pass(frequency_hz, band_hz)
    if response is not None:
        counts = response.at(frequency_hz[1:])
        floor = _WATER_LEVEL * np.abs(response.at(np.geomspace(*band_hz, 9))).max()
        spectrum[1:] *= counts.conj() / np.maximum(np.abs(counts), floor) ** 2
    factor = int(np.ceil(_SAMPLES_PER_PERIOD * band_hz[1] / segment.sampling_hz))
    return factor * fft.irfft(spectrum, factor * size), factor * segment.sampling_hz, lead / segment.sampling_hz
