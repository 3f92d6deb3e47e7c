"""An instrument's response, as poles and zeros. The time factor is exp(+iωt), as in NumPy's FFT."""

import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

_LENGTHS_M = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "µm": 1e-6, "nm": 1e-9}
_DERIVATIVES = {"": 0, "/s": 1, "/sec": 1, "/s/s": 2, "/s**2": 2, "/s^2": 2, "/s2": 2, "/(s**2)": 2, "/sec**2": 2}


@dataclass(frozen=True)
class Response:
    """A response in counts per `unit`: gain · Π(s − zero) / Π(s − pole), with s = iω in rad/s."""

    unit: str
    gain: float
    zeros: tuple[complex, ...] = ()
    poles: tuple[complex, ...] = ()

    @classmethod
    def from_columns(cls, unit: str, gain: float, zeros: str, poles: str) -> Self:
        return cls(unit, gain, *(tuple(complex(*pair) for pair in json.loads(text)) for text in (zeros, poles)))

    @property
    def columns(self) -> dict[str, object]:
        """The response as the columns of a channel's record."""
        return {"unit": self.unit, "gain": self.gain, "zeros": _pairs(self.zeros), "poles": _pairs(self.poles)}

    def at(self, frequency_hz: ArrayLike) -> NDArray[np.complex128]:
        s = 2j * np.pi * np.asarray(frequency_hz, float)[..., None]
        return self.gain * np.prod(s - np.array(self.zeros), axis=-1) / np.prod(s - np.array(self.poles), axis=-1)

    def to_velocity(self) -> "Response":
        """Return the response per m/s if it measures the ground's motion in any way, and else unchanged."""
        length, slash, time = self.unit.lower().replace(" ", "").partition("/")
        if length not in _LENGTHS_M or slash + time not in _DERIVATIVES:
            return self
        order = _DERIVATIVES[slash + time]
        zeros, poles = self.zeros + (0j,) * (order == 2), self.poles + (0j,) * (order == 0)
        return Response("m/s", self.gain / _LENGTHS_M[length], zeros, poles)


def _pairs(roots: Iterable[complex]) -> str:
    return json.dumps([[float(f"{part + 0:.12g}") for part in (root.real, root.imag)] for root in roots])
