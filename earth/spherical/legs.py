"""The angle, time and sensitivity to ellipticity of the legs from which rays are put together.

The Earth is cut into thin shells, in each of which the slowness η = r / v is a power k of the radius. A ray with the
parameter p then has closed forms (Bullen's law): it gains the angle [arccos(p / η)] / k and the time [√(η² - p²)] / k.
Angles are in radians, and η and p in s per radian.

Ellipticity moves the level of radius r to r (1 + ε g), where g = 1/3 - sin²(latitude). By Fermat's principle the time
changes by the stretching of the unchanged ray, to first order in ε:

    δT = ∫ ε g (1 + (d ln ε / d ln r) cos² i) dT + ∫ ε (dg / dθ) p d ln r

Along a great circle g is a constant plus a wave in 2θ, so one real and one complex integral serve every latitude and
azimuth. They are a leg's `stretch_s` and `wave_s`.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..arrays import Floats, Ints
from .profile import RADIUS_KM

_BATCH = 500_000
_SURFACE_FLATTENING = 1 / 298.257
# The Earth's density in outline. The flattening of the levels depends on little else.
_DENSITY_KM = (0, 410, 660, 661, 2890, 2891, 4000, 5150, 5151, 6371)
_DENSITY_G_CM3 = (3.2, 3.55, 4.05, 4.38, 5.55, 9.95, 11.35, 12.15, 12.75, 13.1)


def flattening(depth_km: Floats) -> tuple[Floats, Floats]:
    """Return the flattening ε of the levels at these depths, and d ln ε / d ln r, by Radau's approximation."""
    radius_km = np.arange(0.5, RADIUS_KM)
    mass = np.interp(RADIUS_KM - radius_km, _DENSITY_KM, _DENSITY_G_CM3) * radius_km**2
    inertia = 2 / 3 * np.cumsum(mass * radius_km**2) / (np.cumsum(mass) * (radius_km + 0.5) ** 2)
    radau = np.where(radius_km > 100, 6.25 * (1 - 1.5 * inertia) ** 2 - 1, 0.0)
    growth = np.cumsum(radau / radius_km)
    at_km = RADIUS_KM - depth_km
    ratio = np.exp(np.interp(at_km, radius_km, growth) - growth[-1])
    return _SURFACE_FLATTENING * ratio, np.interp(at_km, radius_km, radau)


@dataclass(frozen=True)
class Leg:
    """A part of many rays. `a + b` is `a` and then `b`, and all four arrays broadcast."""

    angle: Floats
    time_s: Floats
    stretch_s: Floats
    wave_s: NDArray[np.complex128]

    def __add__(self, then: "Leg") -> "Leg":
        wave_s = self.wave_s + np.exp(2j * self.angle) * then.wave_s
        return Leg(self.angle + then.angle, self.time_s + then.time_s, self.stretch_s + then.stretch_s, wave_s)

    def __getitem__(self, index: Any) -> "Leg":
        return Leg(self.angle[index], self.time_s[index], self.stretch_s[index], self.wave_s[index])

    def after(self, start: "Leg") -> "Leg":
        """Return what is left of this leg once its beginning, `start`, is taken away."""
        wave_s = np.exp(-2j * start.angle) * (self.wave_s - start.wave_s)
        return Leg(self.angle - start.angle, self.time_s - start.time_s, self.stretch_s - start.stretch_s, wave_s)

    @property
    def back(self) -> "Leg":
        """The same leg, travelled the other way."""
        return Leg(self.angle, self.time_s, self.stretch_s, np.exp(2j * self.angle) * self.wave_s.conj())


def creeping(p: Floats, angle: Floats, depth_km: float) -> Leg:
    """Return a leg that runs along the level at this depth, as a diffracted wave does."""
    stretch = flattening(np.array(depth_km))[0] * p
    return Leg(angle, p * angle, stretch * angle, stretch * (np.exp(2j * angle) - 1) / 2j)


@dataclass(frozen=True)
class Descents:
    """The legs of a fan of rays from the top of a stack down to some of its faces."""

    legs: Leg
    row_of_face: Ints

    def to(self, face: Ints | int, rays: Ints) -> Leg:
        """Return the legs down to a face, or to where each ray turns above it."""
        return self.legs[self.row_of_face[face], rays]


@dataclass(frozen=True)
class Shells:
    """One wave's slowness in a stack of shells, which have one more face than there are shells."""

    faces_km: Floats
    top: Floats
    bottom: Floats

    @property
    def least(self) -> Floats:
        """By face, the least slowness above it. Only rays with a smaller parameter pass it."""
        return np.append(np.inf, np.minimum.accumulate(np.minimum(self.top, self.bottom)))

    def entering(self, shell: Ints | int) -> Floats:
        """Return the greatest parameter of a ray that gets from the top of the stack into a shell."""
        return np.asarray(np.minimum(self.least[shell], self.top[shell]))

    def descents(self, p: Floats, faces: ArrayLike) -> Descents:
        """Trace rays down to some faces and to the last, a few at a time, so that many shells need little memory."""
        kept = np.union1d(faces, len(self.top)).astype(np.int64)
        batches = np.array_split(p, 1 + len(p) * len(self.top) // _BATCH)
        parts = [vars(self._descend(batch)[kept]).values() for batch in batches]
        legs = Leg(*(np.hstack(part) for part in zip(*parts, strict=True)))
        return Descents(legs, np.searchsorted(kept, np.arange(len(self.faces_km))))

    def _descend(self, p: Floats) -> Leg:
        radius_km = np.maximum(RADIUS_KM - self.faces_km, 1e-9)
        log_radii = np.log(radius_km[:-1] / radius_km[1:])
        power = np.log(self.top / np.where(self.bottom > 0, self.bottom, self.top * np.exp(-log_radii))) / log_radii
        shell, ray = np.nonzero(p < self.entering(np.arange(len(self.top)))[:, None])
        top, bottom, p_in, power = self.top[shell], self.bottom[shell], p[ray], power[shell]
        turns = p_in >= bottom
        upper, lower = np.sqrt(top**2 - p_in**2), np.sqrt(np.maximum(bottom**2 - p_in**2, 0))
        is_level = np.abs(power) < 1e-6  # The closed forms are 0 / 0 where the slowness does not change.
        power = np.where(is_level, 1.0, power)
        swept = np.arctan2(upper, p_in) - np.where(turns, 0.0, np.arctan2(lower, p_in))
        angle = np.where(is_level, log_radii[shell] * p_in / upper, swept / power)
        time_s = np.where(is_level, log_radii[shell] * top**2 / upper, (upper - lower) / power)
        sunk = np.where(turns & ~is_level, np.log(top / np.maximum(p_in, 1e-30)) / power, log_radii[shell])
        epsilon, radau = (column[shell] for column in flattening((self.faces_km[1:] + self.faces_km[:-1]) / 2))
        stretch_s = epsilon * (time_s + radau * (time_s - p_in * angle))

        def summed(parts: NDArray[Any]) -> NDArray[Any]:
            table = np.zeros((len(self.faces_km), len(p)), parts.dtype)
            table[shell + 1, ray] = parts
            return table.cumsum(axis=0)

        angles = summed(angle)
        turned = np.exp(1j * (2 * angles[shell, ray] + angle)) * np.sinc(angle / np.pi)
        wave_s = turned * (stretch_s - 2j * epsilon * p_in * sunk)
        return Leg(angles, summed(time_s), summed(stretch_s), summed(wave_s))
