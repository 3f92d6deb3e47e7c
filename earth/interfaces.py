"""Plane P and SV waves at a welded boundary between two solids. The time factor is exp(+iωt)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Solid(NamedTuple):
    vp_km_s: float
    vs_km_s: float
    density_g_cm3: float


def vertical_slowness(speed_km_s: float, slowness_s_km: float) -> complex:
    """Return the vertical slowness. Past the critical angle, it is the root that dies away from the boundary."""
    return complex(np.sqrt(complex(speed_km_s**-2 - slowness_s_km**2)).conjugate())


def coefficients(near: Solid, far: Solid, slowness_s_km: float) -> NDArray[np.complex128]:
    """Return the displacement coefficients of reflection and transmission.

    Rows are the reflected P and S and the transmitted P and S, and columns are the incident P and S. P is positive
    along its ray, and S where it moves along the boundary the way that the ray does. That is the same for a ray that
    goes up as for one that goes down.
    """
    outgoing = np.hstack([-_motion_and_stress(near, slowness_s_km, -1), _motion_and_stress(far, slowness_s_km, 1)])
    return np.asarray(np.linalg.solve(outgoing, _motion_and_stress(near, slowness_s_km, 1)), complex)


def _motion_and_stress(solid: Solid, p: float, way: int) -> NDArray[np.complex128]:
    """Return plane waves' u_x, u_z, τ_xz and τ_zz over -iω as rows, with columns for P and S."""
    vp, vs, density = solid
    qp, qs, rigidity = way * vertical_slowness(vp, p), way * vertical_slowness(vs, p), density * vs**2
    along, across, q = np.array([vp * p, way * vs * qs]), np.array([vp * qp, -way * vs * p]), np.array([qp, qs])
    normal = (density * vp**2 - 2 * rigidity) * (p * along + q * across) + 2 * rigidity * q * across
    return np.array([along, across, rigidity * (q * along + p * across), normal])
