"""A layered half-space's answer to a buried source, at one frequency and many horizontal wavenumbers k.

z is down, fields vary as exp(iωt - ikx), and units are km, s and g/cm³. P-SV motion is (V, U) with u_x = -iV and
u_z = U, and its traction (S, P) likewise; SH motion is W, with traction T. An impedance gives traction from motion.
One is carried down from the free surface and one up from the half-space. Only decaying exponentials enter, so
nothing overflows.
"""

import cmath

import numpy as np
from numpy.typing import NDArray

from .arrays import Floats, Ints
from .compiled import inlined, vectorised

Complexes = NDArray[np.complex128]
Matrix = tuple[complex, complex, complex, complex]
"""A 2 × 2 matrix, row by row."""

TERMS = 10
"""The number of integrals for one source and receiver. `greens.py` combines them."""


@inlined
def _product(a: Matrix, b: Matrix) -> Matrix:
    return a[0] * b[0] + a[1] * b[2], a[0] * b[1] + a[1] * b[3], a[2] * b[0] + a[3] * b[2], a[2] * b[1] + a[3] * b[3]


@inlined
def _sum(a: Matrix, b: Matrix, sign: float) -> Matrix:
    return a[0] + sign * b[0], a[1] + sign * b[1], a[2] + sign * b[2], a[3] + sign * b[3]


@inlined
def _over(z: complex) -> complex:
    """Return 1/z, without the guards against overflow that make division slow."""
    return z.conjugate() * (1 / (z.real * z.real + z.imag * z.imag))


@inlined
def _inverse(a: Matrix) -> Matrix:
    scale = _over(a[0] * a[3] - a[1] * a[2])
    return scale * a[3], -scale * a[1], -scale * a[2], scale * a[0]


@inlined
def _get(values: Complexes) -> Matrix:
    return values[0], values[1], values[2], values[3]


@inlined
def _put(values: Complexes, a: Matrix, sh: complex) -> None:
    values[0], values[1], values[2], values[3], values[4] = a[0], a[1], a[2], a[3], sh


@inlined
def _waves(k: complex, a: complex, b: complex, rigidity: complex) -> tuple[Matrix, Matrix]:
    """Return the motion and the traction of P and SV (columns) that vary as exp(-az) and exp(-bz)."""
    mixed = rigidity * (k * k + b * b)
    return (k, -b, -a, k), (-2 * rigidity * k * a, mixed, mixed, -2 * rigidity * k * b)


@inlined
def _cross(
    k: complex,
    a: complex,
    b: complex,
    rigidity: complex,
    fade_p: complex,
    fade_s: complex,
    far: Complexes,
    near: Complexes,
    carry: Complexes,
) -> None:
    """Carry the impedance from a slice's far side to its near side.

    `carry` gets the matrix that takes motion from the near side to the far side. `a` and `b` have the sign that makes a
    wave fade toward the far side.
    """
    motion_on, traction_on = _waves(k, a, b, rigidity)
    motion_back, traction_back = _waves(k, -a, -b, rigidity)
    impedance = _get(far)
    unmet = _sum(_product(impedance, motion_on), traction_on, -1.0)
    reflection = _product(_inverse(_sum(traction_back, _product(impedance, motion_back), -1.0)), unmet)
    fade = (fade_p, 0j, 0j, fade_s)
    returned = _product(fade, _product(reflection, fade))
    waves_of_motion = _inverse(_sum(motion_on, _product(motion_back, returned), 1.0))
    sh_reflection = (rigidity * b + far[4]) * _over(rigidity * b - far[4])
    sh_returned = sh_reflection * fade_s * fade_s
    _put(
        near,
        _product(_sum(traction_on, _product(traction_back, returned), 1.0), waves_of_motion),
        rigidity * b * (sh_returned - 1) * _over(sh_returned + 1),
    )
    _put(
        carry,
        _product(_sum(motion_on, _product(motion_back, reflection), 1.0), _product(fade, waves_of_motion)),
        (1 + sh_reflection) * fade_s * _over(1 + sh_returned),
    )


@vectorised
def integrals(
    wavenumbers: Complexes,
    bessels: Complexes,
    media: Complexes,
    layers: Ints,
    depths_km: Floats,
    sources: Ints,
    receivers: Ints,
) -> Complexes:
    """Integrate over the wavenumbers, and return the integrals by source, receiver and term.

    The model is cut into slices at `depths_km`, each in one of the `layers`; sources and receivers are at their
    tops. `media` has each layer's (ω/Vp)², (ω/Vs)², μ and λ + 2μ. `bessels` has J0 to J3 by wavenumber and
    receiver, times the weights of the integration.
    """
    slices = len(depths_km)
    above, below = np.zeros((slices, 5), np.complex128), np.zeros((slices, 5), np.complex128)
    upward, downward = np.zeros((slices, 5), np.complex128), np.zeros((slices, 5), np.complex128)
    vertical, fades = np.empty((len(media), 2), np.complex128), np.empty((slices, 2), np.complex128)
    carried = np.empty((slices, 5), np.complex128)
    found = np.zeros((len(sources), len(receivers), TERMS), np.complex128)
    for node in range(len(wavenumbers)):
        k = wavenumbers[node]
        for layer in range(len(media)):
            for wave in range(2):
                vertical[layer, wave] = cmath.sqrt(k * k - media[layer, wave])
        for i in range(slices - 1):
            for wave in range(2):
                fades[i, wave] = cmath.exp(-vertical[layers[i], wave] * (depths_km[i + 1] - depths_km[i]))
            a, b, rigidity = vertical[layers[i], 0], vertical[layers[i], 1], media[layers[i], 2]
            _cross(k, -a, -b, rigidity, fades[i, 0], fades[i, 1], above[i], above[i + 1], upward[i])
        motion, traction = _waves(k, vertical[-1, 0], vertical[-1, 1], media[-1, 2])
        _put(below[-1], _product(traction, _inverse(motion)), -media[-1, 2] * vertical[-1, 1])
        for i in range(slices - 2, -1, -1):
            a, b, rigidity = vertical[layers[i], 0], vertical[layers[i], 1], media[layers[i], 2]
            _cross(k, a, b, rigidity, fades[i, 0], fades[i, 1], below[i + 1], below[i], downward[i])

        for r in range(len(receivers)):
            # What carries the motion at each depth to this receiver.
            _put(carried[receivers[r]], (1 + 0j, 0j, 0j, 1 + 0j), 1 + 0j)
            for i in range(receivers[r], sources[-1]):
                _put(carried[i + 1], _product(_get(carried[i]), _get(upward[i])), carried[i, 4] * upward[i, 4])
            for i in range(receivers[r] - 1, sources[0] - 1, -1):
                _put(carried[i], _product(_get(carried[i + 1]), _get(downward[i])), carried[i + 1, 4] * downward[i, 4])
            for s in range(len(sources)):
                i = sources[s]
                beyond = below[i] if receivers[r] <= i else above[i]
                _add(found[s, r], k, bessels[node, r], media[layers[i]], above[i], below[i], beyond, carried[i])
    return found


@inlined
def _add(
    terms: Complexes,
    k: complex,
    j: Complexes,
    medium: Complexes,
    above: Complexes,
    below: Complexes,
    beyond: Complexes,
    carried: Complexes,
) -> None:
    """Add one wavenumber's part to the terms of a source and a receiver.

    A moment tensor makes motion and traction jump: ΔV = iM_xz/μ, ΔU = M_zz/(λ + 2μ), ΔW = M_yz/μ, ΔS = k(M_xx -
    M_zz·λ/(λ + 2μ)) and ΔT = -ikM_xy. Averaging over the azimuth of k gives the Bessel functions.
    """
    of_traction = _product(_get(carried), _inverse(_sum(_get(below), _get(above), -1.0)))
    of_motion = _product(of_traction, _get(beyond))
    sh = carried[4] * _over(below[4] - above[4])
    compliance, softness = _over(medium[2]), _over(medium[3])
    v2, u2, w2 = k * of_traction[0], k * of_traction[2], k * sh
    v1, u1, w1 = -compliance * of_motion[0], -compliance * of_motion[2], -compliance * sh * beyond[4]
    lateral = 1 - 2 * medium[2] * softness
    v0, u0 = -softness * of_motion[1] - lateral * v2, -softness * of_motion[3] - lateral * u2
    odd_less, odd_more, even_less, even_more = (
        0.5 * (j[1] - j[3]),
        0.5 * (j[1] + j[3]),
        0.5 * (j[0] - j[2]),
        0.5 * (j[0] + j[2]),
    )
    terms[0] += u0 * j[0]
    terms[1] += u2 * j[0]
    terms[2] -= u2 * j[2]
    terms[3] += u1 * j[1]
    terms[4] -= v0 * j[1]
    terms[5] -= v2 * j[1]
    terms[6] -= v2 * odd_less + w2 * odd_more
    terms[7] += v1 * even_less + w1 * even_more
    terms[8] -= v2 * odd_more + w2 * odd_less
    terms[9] += v1 * even_more + w1 * even_less
