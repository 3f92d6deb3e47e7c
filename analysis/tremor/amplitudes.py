"""Measures each component's RMS amplitude near a mode, by complex demodulation.

The trace is turned back by the track's phase, so that the mode stands still at zero frequency however it glides, and is
then smoothed.
"""

from dataclasses import dataclass

import numpy as np
from scipy import signal

from ...earth.arrays import Floats
from ..waveforms.preprocessing import State, band_pass
from .harmonics import Follower, Piece
from .network import Network

_HALF_POWER_HZ_S = np.sqrt(np.log(2)) / (2 * np.pi)
"""A Gaussian's half-power frequency times its width in time."""
_WIDENINGS = 4
_HELD = 0.96
"""A band is wide enough if it holds this share of the mode's power."""
_WIDEST, _NOISE_PROBE = 0.25, 0.1
"""The widest half band, and the half band in which noise is measured, as fractions of the fundamental."""


@dataclass(frozen=True, eq=False)
class Amplitudes:
    rms_m_s: Floats
    """The RMS by window of the piece and component; NaN where a channel is clipped, dead or missing."""
    noise_m_s: Floats
    half_band_hz: Floats
    filtered_m_s: Floats
    """The traces filtered about the mode, by component and sample."""


def measured(piece: Piece, network: Network, follower: Follower, mode: int, half_band_hz: float) -> Amplitudes:
    """Measure one mode in each window, in the narrowest band that holds its power."""
    rate_hz, width, track_hz = piece.signals.rate_hz, follower.tracker.width, piece.track.frequency_hz
    feeds = np.abs(network.rotation) > 0.02 * np.abs(network.rotation).max(axis=1, keepdims=True)
    good = ~(feeds @ (piece.signals.states >= State.CLIPPED))
    traces = network.rotation @ piece.signals.values * good
    samples, middles = np.arange(traces.shape[1]), piece.starts + width / 2

    def along(frequency_hz: Floats) -> Floats:
        known = np.isfinite(frequency_hz)
        return np.interp(samples, middles[known], frequency_hz[known])

    mode_hz, first_hz = along(track_hz[:, mode - 1]), along(track_hz[:, 0])
    carrier, between = (np.exp(-2j * np.pi * hz.cumsum() / rate_hz) for hz in (mode_hz, mode_hz + first_hz / 2))
    traces = traces / band_pass(mode_hz, follower.band_hz)
    inside = piece.starts[piece.own, None] + np.arange(width)

    def smoothed(turned: np.ndarray, half_hz: float) -> np.ndarray:
        """Smooth, and divide by the weight of the good samples, so that a gap or an end costs no amplitude."""
        sigma = _HALF_POWER_HZ_S / half_hz * rate_hz
        bell = signal.windows.gaussian(2 * int(4 * sigma) + 1, sigma)[None]
        weights = np.maximum(signal.oaconvolve(good, bell, "same", axes=1), 1e-3)
        return np.asarray(signal.oaconvolve(turned, bell, "same", axes=1) / weights)

    def power(envelope: np.ndarray) -> Floats:
        return np.asarray(2 * (np.abs(envelope) ** 2)[:, inside].mean(axis=2).T)

    bands_hz = half_band_hz * 2.0 ** np.arange(_WIDENINGS)
    envelopes = np.array([smoothed(traces * carrier, hz) for hz in bands_hz])
    powers, own_first_hz = np.array([power(envelope) for envelope in envelopes]), first_hz[inside].mean(axis=1)
    probe_hz = _NOISE_PROBE * float(np.median(own_first_hz))
    noise = power(smoothed(traces * between, probe_hz)) / probe_hz * bands_hz[:, None, None]

    usable, windows = good[:, inside[:, 1:-1]].all(axis=2).T, np.arange(len(inside))
    widest = np.maximum(np.searchsorted(bands_hz, _WIDEST * own_first_hz, "right") - 1, 0)
    whole = np.maximum(powers[widest, windows], 1e-300)
    held = ((powers - noise) / whole * usable).sum(axis=2)
    # Stations hear a glide after delays that are only roughly known, so their lines lie apart.
    spread_hz = np.abs(np.gradient(mode_hz))[inside].mean(axis=1) * rate_hz * network.delays_s.max()
    enough = (held >= _HELD * held[widest, windows]) & (bands_hz[:, None] >= 2 * spread_hz)
    enough[widest, windows] = True
    chosen = enough.argmax(axis=0)
    by_sample = chosen[np.clip(np.searchsorted(inside[:, -1], samples), 0, len(inside) - 1)]
    filtered = np.where(good, 2 * (envelopes[by_sample, :, samples].T * carrier.conj()).real, np.nan)
    rms = np.sqrt(np.where(usable & (powers[chosen, windows] > 0), powers[chosen, windows], np.nan))
    return Amplitudes(rms, np.sqrt(noise[chosen, windows]), bands_hz[chosen], filtered)
