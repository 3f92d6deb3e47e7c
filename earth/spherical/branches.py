"""The rays of each named phase.

A phase is the earliest of one or more sheets. A sheet holds the rays that turn in one zone of the Earth, so its time
is smooth in distance and depth and can be interpolated, while the kinks where one overtakes another stay sharp.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..arrays import Flags, Floats, Ints
from ..phases import P, S
from .legs import Leg, creeping
from .profile import RADIUS_KM
from .strata import Strata

TURNING, DIFFRACTED, CONTINUING = range(3)
"""The kinds of ray. A continuing one only gives a time where the branch has none of its own."""

_WAVES = {"p": P, "s": S}
_LEAST_FOLD = np.radians(0.3)  # The corners between a model's knots make smaller ones.
# Upward rays whose slowness is under this share of the grazing one change slowly, so one in so many is enough.
_STEEP, _STEEP_STRIDE = 0.9, 4
_CREPT = np.radians(np.arange(0, 181, 2.5))


@dataclass(frozen=True)
class Rays:
    """The rays of one sheet. The arrays go by source and ray, in the order in which a curve runs through them."""

    leg: Leg
    p: Floats
    by_depth: Floats
    """The derivative of the time by the source's depth, in s/km."""
    is_possible: Flags
    kind: Ints
    """`TURNING`, `DIFFRACTED` or `CONTINUING`."""
    wave: int
    """The wave that reaches the sensor."""

    def only(self, rays: Ints | slice) -> "Rays":
        """Return some of the rays of every source."""
        at = np.s_[:, rays]
        return Rays(self.leg[at], self.p[at], self.by_depth[at], self.is_possible[at], self.kind[at], self.wave)

    def then(self, more: "Rays") -> "Rays":
        """Return these rays followed by more."""
        leg = Leg(*(np.hstack(pair) for pair in zip(vars(self.leg).values(), vars(more.leg).values(), strict=True)))
        rest = ("p", "by_depth", "is_possible", "kind")
        p, by_depth, is_possible, kind = (np.hstack([getattr(self, name), getattr(more, name)]) for name in rest)
        return Rays(leg, p, by_depth, is_possible, kind, self.wave)


def families(strata: Strata) -> dict[str, Callable[[], list[Rays]]]:
    """Return, by the name of each phase that has sheets of its own, the function that traces them."""
    found = {name: partial(_direct, strata, _WAVES[name.lower()]) for name in ("P", "S")}
    found |= {name: partial(_depth_phase, strata, name) for name in ("pP", "sP", "pS", "sS")}
    found |= {name: partial(_bounced, strata, name) for name in ("PP", "PPP", "SS", "SSS", "SP", "PS")}
    if strata.has_core:
        found |= {name: partial(_off_core, strata, name) for name in ("PcP", "ScS", "ScP", "PcS")}
    if strata.core:
        found |= {name: partial(_through_core, strata, name) for name in ("PKP", "pPKP", "sPKP", "SKS")}
        found["PKPab"] = partial(_through_core, strata, "PKP", outermost=True)
    if strata.inner_face:
        found["PKiKP"] = partial(_off_inner_core, strata)
    return dict(found)


def _between(strata: Strata, least: float, greatest: float) -> Ints:
    return np.flatnonzero((strata.p >= least) & (strata.p <= greatest))


def _rays(strata: Strata, start: str, chosen: Ints, rest: Leg | None, wave: int) -> Rays:
    """Put the source into rays that are given from the surface on. `start` is `p` or `s` upward, or `P` or `S` down."""
    first, is_upward = _WAVES[start.lower()], start.islower()
    above = strata.down[first].to(strata.source_face[:, None], chosen)
    leg = above.back if rest is None else above.back + rest if is_upward else rest.after(above)
    slowness = strata.source_slowness(first)[:, None]
    p = np.broadcast_to(strata.p[chosen], leg.angle.shape)
    vertical = np.sqrt(np.maximum(slowness**2 - p**2, 0)) / (RADIUS_KM - strata.source_km[:, None])
    is_possible = p <= np.minimum(slowness, strata.mantle[first].least[strata.source_face, None])
    return Rays(leg, p, vertical if is_upward else -vertical, is_possible, np.full(p.shape, TURNING), wave)


def _arc(strata: Strata, wave: int, chosen: Ints, face: int = -1) -> Leg:
    """Return the leg from the surface down to where each ray turns, or to a face, and up again."""
    down = strata.down[wave].to(face, chosen)
    return down + down.back


def _turning(strata: Strata, start: str, wave: int, zone: tuple[int, int]) -> Rays:
    """Return the rays that turn once, in a zone. Those of the deepest zone go on round the core."""
    chosen = _between(strata, *strata.turning(wave, zone))
    rays = _rays(strata, start, chosen, _arc(strata, wave, chosen, zone[1]), wave)
    if zone != strata.zones[-1] or not strata.has_core or not len(chosen):
        return rays
    grazing = np.full(len(_CREPT) - 1, chosen[-1])
    down = strata.down[wave].to(-1, grazing)
    around = down + creeping(strata.p[grazing], _CREPT[1:], strata.floor_km) + down.back
    diffracted = _rays(strata, start, grazing, around, wave)
    return rays.then(replace(diffracted, kind=np.full_like(diffracted.kind, DIFFRACTED)))


def _direct(strata: Strata, wave: int) -> list[Rays]:
    """Return a sheet for each zone, in which are also the rays that go up from sources within it.

    Inside its critical distance a sheet goes on as the reflection from the zone's top. That meets the upward rays as
    the source sinks into the zone, so the time has no jump there.
    """
    sheets, shell = [], strata.source_shell[:, None]
    for zone in strata.zones:
        least, greatest = strata.turning(wave, zone)
        steep = _between(strata, 0, _STEEP * least)[::-_STEEP_STRIDE]
        rising = np.union1d(steep, _between(strata, _STEEP * least, greatest))[::-1]
        up = _rays(strata, "ps"[wave], rising, None, wave)
        up = replace(up, is_possible=up.is_possible & (shell >= zone[0]))
        mirrored = _rays(strata, "PS"[wave], rising, _arc(strata, wave, rising, zone[0]), wave)
        is_above = mirrored.is_possible & (shell < zone[0])
        mirrored = replace(mirrored, is_possible=is_above, kind=np.full_like(mirrored.kind, CONTINUING))
        rays = up.then(mirrored).then(_turning(strata, "PS"[wave], wave, zone))
        sheets.append(replace(rays, is_possible=rays.is_possible & (shell < zone[1])))
    return sheets


def _depth_phase(strata: Strata, name: str) -> list[Rays]:
    return [_turning(strata, name[0], _WAVES[name[1].lower()], zone) for zone in strata.zones]


def _bounced(strata: Strata, name: str) -> list[Rays]:
    """Return the sheets of a phase that is reflected at the surface, such as PP or SP."""
    waves, sheets = [_WAVES[letter] for letter in name.lower()], []
    for least, greatest in _common_ranges(strata, set(waves)):
        chosen = _between(strata, least, greatest)
        first, *others = (_arc(strata, wave, chosen) for wave in waves)
        sheets.append(_rays(strata, name[0], chosen, sum(others, first), waves[-1]))
    return sheets


def _common_ranges(strata: Strata, waves: set[int]) -> Iterator[tuple[float, float]]:
    """Yield the ranges of the ray parameter in each of which neither wave changes the zone that it turns in."""
    if len(waves) == 1:
        yield from (strata.turning(min(waves), zone) for zone in strata.zones)
        return
    least = max(strata.mantle[wave].least[-1] for wave in waves)
    greatest = min(strata.mantle[wave].top[0] for wave in waves)
    ends = [end for wave in waves for zone in strata.zones for end in strata.turning(wave, zone)]
    marks = np.unique(np.clip(ends, least, greatest))[::-1]
    yield from zip(marks[1:], marks[:-1], strict=True)


def _off_core(strata: Strata, name: str) -> list[Rays]:
    down, up = _WAVES[name[0].lower()], _WAVES[name[-1].lower()]
    chosen = _between(strata, 0, min(strata.mantle[wave].least[-1] for wave in (down, up)))[::-1]
    return [_rays(strata, name[0], chosen, strata.down[down].to(-1, chosen) + strata.down[up].to(-1, chosen).back, up)]


def _core_rays(strata: Strata, name: str, chosen: Ints, face: int) -> Rays:
    assert strata.down_core
    down, up = _WAVES[name[-3].lower()], _WAVES[name[-1].lower()]
    inside = strata.down_core.to(face, chosen)
    whole = strata.down[down].to(-1, chosen) + inside + inside.back + strata.down[up].to(-1, chosen).back
    return _rays(strata, name[0], chosen, whole, up)


def _through_core(strata: Strata, name: str, outermost: bool = False) -> list[Rays]:
    """Return the sheets that turn in the outer core and in the inner, or else the one before the caustic."""
    assert strata.core
    face = strata.inner_face or -1
    greatest = min(strata.core.top[0], *(strata.mantle[_WAVES[name[at].lower()]].least[-1] for at in (-3, -1)))
    outer = _core_rays(strata, name, _between(strata, strata.core.least[face], greatest), face)
    runs = _outward_runs(outer.leg.angle[0])
    if outermost:
        return [outer.only(slice(runs[0].start, None, -1))]
    sheets = [outer.only(run) for run in runs]
    if strata.inner_face:
        sheets.append(
            _core_rays(strata, name, _between(strata, 0, min(greatest, float(strata.core.entering(face)))), -1)
        )
    return sheets


def _outward_runs(angle: Floats) -> list[slice]:
    """Return the stretches in which deeper rays land farther out. They are parted by folds, each from its caustic."""
    runs, nearest, farthest = [], 0, 0
    for ray in range(len(angle)):
        if angle[farthest] - angle[ray] > _LEAST_FOLD and angle[farthest] - angle[nearest] > _LEAST_FOLD:
            runs.append(slice(nearest, farthest + 1))
            nearest = farthest = ray
        elif angle[ray] < angle[nearest] and angle[farthest] - angle[nearest] <= _LEAST_FOLD:
            nearest = farthest = ray
        elif angle[ray] > angle[farthest]:
            farthest = ray
    return [*runs, slice(nearest, None)]


def _off_inner_core(strata: Strata) -> list[Rays]:
    assert strata.core and strata.inner_face
    greatest = min(strata.core.least[strata.inner_face], strata.mantle[P].least[-1])
    return [_core_rays(strata, "PKP", _between(strata, 0, greatest)[::-1], strata.inner_face)]
