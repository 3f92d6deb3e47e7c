"""Inverts one window's amplitudes for a tensor and a depth, and again without each station and in other models."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from ...earth.arrays import Flags, Floats
from . import kernels
from .network import FEWEST_AMPLITUDES, Network
from .options import TremorOptions

_FREQUENCY_STEP_HZ = 0.005
"""Windows whose frequencies round to the same step share their Green's functions. No window resolves a step."""
_TRIAL_STARTS = 0.15
"""The share of the random starts that a trial takes; it has the best tensors as starts too."""
AS_GIVEN = "as given"


@dataclass(frozen=True, eq=False)
class Fit:
    """The result of one trial: the data as given, the data without one station, or another model."""

    trial: str
    tensors_nm_s: Floats
    """The best tensor at each depth."""
    misfits: Floats
    computed_m_s: Floats
    """The amplitude of every component, as computed at the best depth."""
    omits_station: bool = False

    @property
    def best(self) -> int:
        return int(self.misfits.argmin())


class Inverter:
    def __init__(self, network: Network, options: TremorOptions) -> None:
        self._network, self._quick = network, options.quick
        self._starts = np.random.default_rng(0).standard_normal((options.starts, 6))
        error, model = options.model_error_percent / 100, network.greens.model
        self._greens = {AS_GIVEN: network.greens}
        for change in (-error, error) if error else ():
            for name, vp in (("speeds", 1 + change), ("Vs", 1)):
                self._greens[f"{name} {100 * change:+g} %"] = replace(
                    network.greens, model=model.scaled(vp, 1 + change)
                )
        self._at = lru_cache(1000)(self._computed)

    def fits(self, rms_m_s: Floats, frequency_hz: float) -> list[Fit]:
        """Return the fit of every trial. The first is with all the data and the archive's model."""
        steps, used = max(round(frequency_hz / _FREQUENCY_STEP_HZ), 1), np.isfinite(rms_m_s)
        explosions = np.tile([1.0, 1, 1, 0, 0, 0], (len(self._network.greens.source_depths_km), 1))
        found = [_fit(AS_GIVEN, self._at(AS_GIVEN, steps), rms_m_s, used, self._starts, explosions)]
        if self._quick:
            return found
        starts, likely = self._starts[: int(_TRIAL_STARTS * len(self._starts)) + 1], found[0].tensors_nm_s
        codes = self._network.components["station"].to_numpy()
        for code in dict.fromkeys(codes[used]):
            if (others := used & (codes != code)).sum() >= FEWEST_AMPLITUDES:
                fit = _fit(f"without {code}", self._at(AS_GIVEN, steps), rms_m_s, others, starts, likely)
                found.append(replace(fit, omits_station=True))
        return found + [
            _fit(name, self._at(name, steps), rms_m_s, used, starts, likely) for name in list(self._greens)[1:]
        ]

    def _computed(self, model: str, steps: int) -> np.ndarray:
        """Compute the Green's functions, by depth, component and part of the tensor."""
        components = self._network.components
        return self._greens[model].at(steps * _FREQUENCY_STEP_HZ)[
            :, components["receiver"].to_numpy(), components["axis"].to_numpy()
        ]


def _fit(trial: str, greens: np.ndarray, rms_m_s: Floats, used: Flags, starts: Floats, likely: Floats) -> Fit:
    unit, logs = np.abs(greens).mean(), np.log(np.sqrt(2) * rms_m_s[used])
    scaled = greens[:, used].transpose(0, 2, 1) / unit
    likely = likely / np.linalg.norm(likely, axis=1, keepdims=True)
    tensors, misfits = kernels.fit(
        np.ascontiguousarray(np.stack([scaled.real, scaled.imag], axis=1)),
        np.exp(2 * (logs - logs.mean())),
        starts,
        likely,
    )
    # Amplitudes cannot tell a tensor from its negative.
    tensors *= np.exp(logs.mean()) / unit * np.where(tensors[:, :3].sum(axis=1, keepdims=True) < 0, -1, 1)
    best = misfits.argmin()
    return Fit(trial, tensors, misfits, np.abs((greens[best] * tensors[best]).sum(axis=1)) / np.sqrt(2))
