"""Omori's construction as algebra.

A station at x with radius r gives |p - x|² + h² = r² for the epicentre p and the depth h under the
stations' plane. Less the mean of all such equations, it is linear: 2 (x - x̄)·p = |x|² - r² - mean(|x|² - r²).
Solving that by least squares is the same as using the common chord of every pair of circles.
"""

from math import isnan, sqrt

from ...earth.arrays import Flags, Floats, Ints
from ...earth.compiled import kernel, kernel_part

EAST, NORTH, DEPTH_SQUARED, K, RMS = range(5)


@kernel
def construct(
    offsets: Ints, east_km: Floats, north_km: Floats, seconds: Floats, weight: Floats, wanted: Flags, out: Floats
) -> None:
    """Fill a row of `out` for each wanted event. Its K is given, or NaN to be fitted; it stays NaN if none fits."""
    for event in range(len(wanted)):
        if wanted[event]:
            a, b = offsets[event], offsets[event + 1]
            _construct(east_km[a:b], north_km[a:b], seconds[a:b], weight[a:b], out[event])


@kernel_part
def _construct(x: Floats, y: Floats, t: Floats, w: Floats, out: Floats) -> None:
    total = x0 = y0 = 0.0
    for i in range(len(w)):
        total, x0, y0 = total + w[i], x0 + w[i] * x[i], y0 + w[i] * y[i]
    x0, y0 = x0 / total, y0 / total

    # Weighted moments of the offsets u and v, of a = u² + v², and of b = t².
    uu = uv = vv = ua = va = ub = vb = a0 = b0 = aa = ab = bb = 0.0
    for i in range(len(w)):
        u, v, b, share = x[i] - x0, y[i] - y0, t[i] * t[i], w[i] / total
        a = u * u + v * v
        uu, uv, vv = uu + share * u * u, uv + share * u * v, vv + share * v * v
        ua, va, ub, vb = ua + share * u * a, va + share * v * a, ub + share * u * b, vb + share * v * b
        a0, b0 = a0 + share * a, b0 + share * b
        aa, ab, bb = aa + share * a * a, ab + share * a * b, bb + share * b * b
    determinant = uu * vv - uv * uv
    a_east, a_north = (vv * ua - uv * va) / determinant, (uu * va - uv * ua) / determinant
    b_east, b_north = (vv * ub - uv * vb) / determinant, (uu * vb - uv * ub) / determinant

    k_squared = out[K] * out[K]
    if isnan(k_squared):
        # k² is the slope of a against b, once a plane is taken from each. Stations on one circle leave nothing.
        rest_aa, rest_bb = (aa - a0 * a0 - a_east * ua - a_north * va, bb - b0 * b0 - b_east * ub - b_north * vb)
        rest_ab = ab - a0 * b0 - a_east * ub - a_north * vb
        if rest_ab <= 0 or rest_aa <= 1e-6 * aa or rest_bb <= 1e-12 * bb:
            return
        k_squared = rest_ab / rest_bb
    east, north = (a_east - k_squared * b_east) / 2, (a_north - k_squared * b_north) / 2
    depth_squared = k_squared * b0 - a0 - east * east - north * north
    misfit = 0.0
    for i in range(len(w)):
        slant_squared = (x[i] - x0 - east) ** 2 + (y[i] - y0 - north) ** 2 + max(depth_squared, 0.0)
        misfit += w[i] * (t[i] - sqrt(slant_squared / k_squared)) ** 2
    out[EAST], out[NORTH], out[DEPTH_SQUARED] = x0 + east, y0 + north, depth_squared
    out[K], out[RMS] = sqrt(k_squared), sqrt(misfit / total)
