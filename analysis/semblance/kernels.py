"""Semblance over a grid of slownesses, and its peak between the nodes.

    S(τ, p) = Σ_t [Σ_i f_i(t + p·X_i)]² / (M Σ_t Σ_i f_i(t + p·X_i)²)

Traces are sampled several times finer than the sums over t, so a shift is an index. Places are in fine samples
per s/km. These kernels leave out the 1/M.
"""

import numpy as np

from ...earth.arrays import Floats, Ints
from ...earth.compiled import inlined, kernel, vectorised

_REFINEMENTS = 7


@inlined
def _delay(place: Floats, east_s_km: float, north_s_km: float, rock_s_km: float) -> float:
    upward_s_km = np.sqrt(max(rock_s_km**2 - east_s_km**2 - north_s_km**2, 0.0))
    return place[0] * east_s_km + place[1] * north_s_km + place[2] * upward_s_km


@inlined
def _add_up(flat: np.ndarray, offsets: np.ndarray, beam: np.ndarray) -> None:
    """Sum into `beam` the traces that begin at these offsets.

    They are added eight at a time, since loading and storing the beam costs as much as reading a trace.
    """
    length, first = np.uint64(len(beam)), offsets[0]
    for t in range(length):
        beam[t] = flat[first + t]
    done = 1
    while done + 8 <= len(offsets):
        a, b, c, d, e, f, g, h = offsets[done : done + 8]
        for t in range(length):
            beam[t] += (
                flat[a + t]
                + flat[b + t]
                + flat[c + t]
                + flat[d + t]
                + (flat[e + t] + flat[f + t] + flat[g + t] + flat[h + t])
            )
        done += 8
    for offset in offsets[done:]:
        for t in range(length):
            beam[t] += flat[offset + t]


@vectorised
def scan(
    fine: np.ndarray,
    factor: int,
    reach: int,
    starts: Ints,
    width: int,
    places: Floats,
    east_s_km: Floats,
    north_s_km: Floats,
    rock_s_km: float,
) -> np.ndarray:
    """Return the semblance by north slowness, east slowness and window.

    `starts` and `width` are in coarse samples, and no shift exceeds `reach` of them.
    """
    stations, windows = len(places), len(starts)
    first, length = starts[0] - reach, starts[-1] + width - starts[0]
    # Each phase of the fine samples is laid out on its own, so that a shifted trace is a plain slice.
    phases = np.empty((stations, factor, length + 2 * reach), np.float32)
    energies = np.empty((stations, 2 * reach * factor, windows), np.float32)
    running = np.zeros(length + 2 * reach + 1)
    for i in range(stations):
        for phase in range(factor):
            for t in range(length + 2 * reach):
                phases[i, phase, t] = value = fine[i, (first + t) * factor + phase]
                running[t + 1] = running[t] + np.float64(value) ** 2
            for shift in range(2 * reach):
                for w in range(windows):
                    at = starts[w] - starts[0] + shift
                    energies[i, shift * factor + phase, w] = running[at + width] - running[at]

    # The beam is summed once between all the windows' ends, however much they overlap.
    is_edge = np.zeros(length + 1, np.int64)
    for w in range(windows):
        is_edge[starts[w] - starts[0]] = is_edge[starts[w] - starts[0] + width] = 1
    edges, rank = np.flatnonzero(is_edge), np.cumsum(is_edge) - 1
    opening, closing = rank[starts - starts[0]], rank[starts - starts[0] + width]

    found = np.empty((len(north_s_km), len(east_s_km), windows), np.float32)
    beam, energy = np.empty(length, np.float32), np.empty(windows, np.float32)
    flat, offsets, padded = phases.ravel(), np.empty(stations, np.uint64), length + 2 * reach
    offset_of = np.array([shift % factor * padded + shift // factor for shift in range(2 * reach * factor)])
    for row in range(len(north_s_km)):
        for column in range(len(east_s_km)):
            energy[:] = 1e-30
            for i in range(stations):
                shift = int(_delay(places[i], east_s_km[column], north_s_km[row], rock_s_km) + reach * factor + 0.5)
                own = energies[i, shift]
                for w in range(windows):
                    energy[w] += own[w]
                offsets[i] = i * factor * padded + offset_of[shift]
            _add_up(flat, offsets, beam)
            total = 0.0
            for e in range(len(edges) - 1):
                power = np.float32(0)
                for t in range(np.uint64(edges[e]), np.uint64(edges[e + 1])):  # Unsigned, so not checked for < 0.
                    power += beam[t] * beam[t]
                total += float(power)
                running[e + 1] = total
            for w in range(windows):
                found[row, column, w] = np.float32(running[closing[w]] - running[opening[w]]) / energy[w]
    return found


@inlined
def _sample(trace: np.ndarray, position: float) -> float:
    at = int(position)
    return trace[at] + (position - at) * (trace[at + 1] - trace[at])


@kernel
def _measure(
    fine: np.ndarray, factor: int, start: int, places: Floats, east: float, north: float, rock: float, beam: Floats
) -> float:
    """Return the semblance at any slowness, and leave the sum of the shifted traces in `beam`."""
    beam[:] = 0
    energy = 1e-30
    for i in range(len(places)):
        position = start * factor + _delay(places[i], east, north, rock)
        trace, share = fine[i, int(position) :], position - int(position)
        for t in range(len(beam)):
            value = (1 - share) * trace[t * factor] + share * trace[t * factor + 1]
            beam[t] += value
            energy += value * value
    power = 0.0
    for t in range(len(beam)):
        power += beam[t] ** 2
    return power / energy


@kernel
def refine(
    fine: np.ndarray,
    factor: int,
    starts: Ints,
    width: int,
    places: Floats,
    rock_s_km: float,
    peaks_s_km: Floats,
    step_s_km: float,
    limit_s_km: float,
) -> tuple[Floats, Floats, Floats]:
    """Move each peak to the maximum between the grid's nodes, in place.

    Return three arrays by window: the semblance; the power of the beam and of its slope per fine sample; and, by
    station, how many fine samples its trace lags the beam.
    """
    semblance, powers = np.empty(len(starts)), np.zeros((len(starts), 2))
    lags, beam, slope = np.zeros((len(starts), len(places))), np.empty(width), np.empty(width)
    for w in range(len(starts)):
        east, north, step = peaks_s_km[w, 0], peaks_s_km[w, 1], step_s_km / 2
        best, halvings = _measure(fine, factor, starts[w], places, east, north, rock_s_km, beam), 0
        for _ in range(8 * _REFINEMENTS):
            from_east, from_north = east, north
            for d_east, d_north in ((1, 0), (-1, 0), (0, 1), (0, -1)):
                x, y = from_east + step * d_east, from_north + step * d_north
                if max(abs(x), abs(y)) <= limit_s_km:
                    value = _measure(fine, factor, starts[w], places, x, y, rock_s_km, beam)
                    if value > best:
                        best, east, north = value, x, y
            if east == from_east and north == from_north:
                step, halvings = step / 2, halvings + 1
                if halvings == _REFINEMENTS:
                    break
        peaks_s_km[w, 0], peaks_s_km[w, 1] = east, north
        semblance[w] = _measure(fine, factor, starts[w], places, east, north, rock_s_km, beam)
        slope[:] = 0
        for i in range(len(places)):
            position = starts[w] * factor + _delay(places[i], east, north, rock_s_km)
            for t in range(width):
                slope[t] += _sample(fine[i], position + t * factor + 0.5) - _sample(
                    fine[i], position + t * factor - 0.5
                )
        for t in range(width):
            powers[w, 0] += beam[t] ** 2
            powers[w, 1] += slope[t] ** 2
        for i in range(len(places)):
            position = starts[w] * factor + _delay(places[i], east, north, rock_s_km)
            for t in range(width):
                lags[w, i] -= _sample(fine[i], position + t * factor) * slope[t] / (powers[w, 1] + 1e-30)
    return semblance, powers, lags
