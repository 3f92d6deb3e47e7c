"""Green's functions of a layered half-space with a free surface, at one frequency, by wavenumber integration.

Source axes are x north, y east and z down. Receivers have z up, r away from the source, and t clockwise from r.
The time factor is exp(+iωt), and attenuation makes each speed v(1 + i/2Q).
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from .arrays import Floats
from .wavenumbers import Complexes, integrals

TENSOR_PARTS = ("xx", "yy", "zz", "xy", "xz", "yz")
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_TO_M_PER_NM = 1e-15
"""The factor from 1/(GPa km²) to m per N m."""
_NEAREST_KM = 0.03


@dataclass(frozen=True, eq=False)
class ElasticModel:
    top_km: Floats
    """The layers' tops are measured from the free surface, so the first is 0."""
    vp_km_s: Floats
    vs_km_s: Floats
    density_g_cm3: Floats
    qp: Floats
    qs: Floats

    def scaled(self, vp: float, vs: float) -> "ElasticModel":
        return replace(self, vp_km_s=vp * self.vp_km_s, vs_km_s=vs * self.vs_km_s)


@dataclass(frozen=True, eq=False)
class Greens:
    """Sources at several depths under one epicentre, and their receivers. Depths are below the free surface."""

    model: ElasticModel
    source_depths_km: Floats
    """The sources' depths, from the shallowest."""
    distances_km: Floats
    azimuths_deg: Floats
    """The azimuth of each receiver from the epicentre."""
    receiver_depths_km: Floats

    def at(self, frequency_hz: float) -> Complexes:
        """Compute displacement in m per N m, by source depth, receiver, component (z, r, t) and `TENSOR_PARTS`.

        The part `xy` is M_xy = M_yx = 1. The same numbers are m/s per N m/s.
        """
        model, omega = self.model, 2 * np.pi * frequency_hz
        vp, vs = model.vp_km_s * (1 + 0.5j / model.qp), model.vs_km_s * (1 + 0.5j / model.qs)
        media: np.ndarray = np.column_stack(
            [(omega / vp) ** 2, (omega / vs) ** 2, model.density_g_cm3 * vs**2, model.density_g_cm3 * vp**2]
        )
        wavenumbers, weights = self._path(omega)
        terms = integrals(wavenumbers, self._bessels(wavenumbers) * weights[:, None, None], media, *self._slices)
        return np.asarray(np.einsum("srn,rncm->srcm", terms, self._patterns) * _TO_M_PER_NM / (2 * np.pi))

    @cached_property
    def _slices(self) -> tuple[np.ndarray, ...]:
        given = [np.round(depths, 6) for depths in (self.model.top_km, self.source_depths_km, self.receiver_depths_km)]
        depths_km = np.unique(np.concatenate(given)).astype(float)
        layers = np.searchsorted(given[0], depths_km, "right") - 1
        return layers, depths_km, np.searchsorted(depths_km, given[1]), np.searchsorted(depths_km, given[2])

    def _path(self, omega: float) -> tuple[Complexes, Complexes]:
        """Return the wavenumbers of the path of integration, and their weights, which include k dk.

        The path passes above the poles of the surface waves. Beyond them it is real, and is faded out slowly
        enough that the oscillating tail cancels, even for a source level with a receiver.
        """
        level_km = np.abs(self.source_depths_km[:, None] - self.receiver_depths_km).min(axis=0)
        nearest_km = max(np.hypot(self.distances_km, level_km).min(), _NEAREST_KM)
        farthest_km = max(
            self.distances_km.max(), self.source_depths_km.max(), self.receiver_depths_km.max(), nearest_km
        )
        past_poles = 1.3 * omega / self.model.vs_km_s.min()
        lift, fade = min(1 / farthest_km, past_poles / 4), 8 / nearest_km
        raised = np.linspace(lift, past_poles, int(past_poles / (2.5 * lift)) + 2) + 1j * lift
        # Panels widen away from the poles, up to one wave of the farthest Bessel function.
        widest = min(6 / farthest_km, fade)
        widths = np.minimum(lift * 1.5 ** np.arange(1, 40), widest)
        widths = np.append(widths[widths < widest], np.full(int(7 * fade / widest) + 1, widest))
        corners = np.concatenate([[0, raised[0] / 4], raised, past_poles + lift + np.append(0, widths.cumsum())])
        half = np.diff(corners)[:, None] / 2
        k = (corners[:-1, None] + half * (1 + _NODES)).ravel()
        return k, k * (half * _WEIGHTS).ravel() * special.erfc((k.real - past_poles) / fade - 3.5) / 2

    def _bessels(self, wavenumbers: Complexes) -> Complexes:
        x, raised = np.outer(wavenumbers, np.maximum(self.distances_km, 1e-4)), wavenumbers.imag != 0
        j0, j1 = special.j0(x.real).astype(complex), special.j1(x.real).astype(complex)
        j0[raised], j1[raised] = special.jv(0, x[raised]), special.jv(1, x[raised])
        j2 = 2 * j1 / x - j0
        return np.stack([j0, j1, j2, 4 * j2 / x - j1], axis=-1)

    @cached_property
    def _patterns(self) -> Floats:
        """The radiation patterns: how much of each term goes into each component, by receiver and tensor part."""
        c, s = np.cos(np.radians(self.azimuths_deg)), np.sin(np.radians(self.azimuths_deg))
        o, one, c2, s2 = 0 * c, 0 * c + 1, c * c - s * s, 2 * s * c
        zz, mean, difference = [o, o, one, o, o, o], [one / 2, one / 2, o, o, o, o], [c2 / 2, -c2 / 2, o, s2, o, o]
        rz, rt, tz = [o, o, o, o, c, s], [-s2 / 2, s2 / 2, o, c2, o, o], [o, o, o, o, -s, c]
        parts = np.array([zz, mean, difference, rz, zz, mean, difference, rz, rt, tz])
        components = np.repeat(np.diag([-1.0, 1, 1]), [4, 4, 2], axis=0)
        return np.asarray(np.einsum("nmr,nc->rncm", parts, components))
