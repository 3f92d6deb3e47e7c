"""A profile cut up for ray tracing: its shells, the zones in which rays turn, the source depths and the rays to try."""

from itertools import pairwise

import numpy as np

from ..arrays import Floats
from ..phases import P, S
from . import profile
from .legs import Shells
from .profile import DEPTH, RADIUS_KM, VP, VS

DEEPEST_SOURCE_KM = 800.0

_LID_KM = {P: 410.0, S: 210.0}  # The IASPEI tables end Pn and Sn with the rays that turn at these depths.
# A rise in speed or in its gradient folds the travel-time curves. Each strong one begins a new zone.
_LEAST_FOLD = 0.015
_GRADIENT_KM = 100.0  # A rise in gradient counts as the speed that it adds over this depth.
_MOST_FOLDS = 7  # In the crust, and as many in the mantle.
_MOST_JUMPS = 30  # A model with more is a gradient cut into steps, and the small ones need no rows of their own.
_MOST_GRAZING = 1500
_THICKEST_SHELL_KM = 20.0
_SOURCE_DEPTHS_KM = np.concatenate(
    [[0, 0.5], np.arange(1, 6), np.arange(6, 40, 2), np.arange(40, 60, 5), np.arange(60, 801, 20)]
)
_BESIDE_BOUNDARY_KM = (-6.0, -1.5, 1.5, 6.0)  # Times bend sharply with depth where rays graze a boundary.
_CLOSELY_SPACED_KM = 30.0
_UNDER_LID = np.geomspace(1e-5, 0.03, 7)  # Rays that only just pierce the lid of a slow layer run far along it.
_RAY_SHARES = np.array([0, 0.1, 0.45])  # Rays crowd under each face, where the angle changes as a square root.


class Strata:
    """The shells of one profile, and the legs of a fan of rays through them.

    `mantle` and `down` go by wave, and reach from sea level to the core. The sources are rows: each lies on a face and
    belongs to the shell above or below it, so a discontinuity has two.
    """

    def __init__(self, knots: Floats) -> None:
        outer_km, inner_km = profile.core_km(knots)
        self.floor_km = outer_km or float(knots[-1, DEPTH])
        self.has_core = self.floor_km < RADIUS_KM
        self.conrad_km, self.moho_km = profile.boundaries_km(knots)
        folds_km = _folds_km(knots, self.moho_km or 0)
        self.lid_km = {wave: _fold_near(folds_km, depth_km) for wave, depth_km in _LID_KM.items()}
        named_km = [0.0, self.conrad_km or 0, self.moho_km or 0, *self.lid_km.values(), self.floor_km]
        bounds_km = np.union1d(named_km, folds_km)

        doubled_km = np.union1d(bounds_km, _jumps_km(knots))
        doubled_km = doubled_km[(doubled_km > 0) & (doubled_km < DEEPEST_SOURCE_KM)]
        beside_km = np.add.outer(bounds_km[1:-1], _BESIDE_BOUNDARY_KM)
        beside_km = beside_km[(beside_km > _CLOSELY_SPACED_KM) & (beside_km < DEEPEST_SOURCE_KM)]
        plain_km = np.union1d(_SOURCE_DEPTHS_KM, beside_km)
        plain_km = plain_km[np.abs(plain_km[:, None] - doubled_km).min(axis=1) > 0.2]
        self.source_km = np.sort(np.concatenate([np.union1d(plain_km, [0, DEEPEST_SOURCE_KM]), doubled_km, doubled_km]))

        faces_km = _faces(np.concatenate([knots[:, DEPTH], self.source_km]), 0.0, self.floor_km)
        self.mantle = {P: _shells(knots, faces_km, VP), S: _shells(knots, faces_km, VS)}
        self.zones = list(pairwise(np.searchsorted(faces_km, bounds_km).tolist()))
        self.source_face = np.searchsorted(faces_km, self.source_km)
        self.source_shell = self.source_face - np.append(np.diff(self.source_km) == 0, False)

        self.core, self.inner_face = None, None
        if outer_km and knots[-1, DEPTH] > outer_km:
            self.core = _shells(knots, _faces(knots[:, DEPTH], outer_km, RADIUS_KM), VP)
            self.inner_face = int(np.searchsorted(self.core.faces_km, inner_km)) if inner_km else None
        self.p = self._ray_parameters()
        self.down = {wave: shells.descents(self.p, self.source_face) for wave, shells in self.mantle.items()}
        self.down_core = self.core.descents(self.p, [self.inner_face or 0]) if self.core else None

    def _ray_parameters(self) -> Floats:
        """Return, in falling order, the parameters of the rays that graze the faces, and of some between them."""
        stacks = [*self.mantle.values(), *filter(None, [self.core])]
        lids = np.concatenate([shells.bottom[:-1][shells.top[1:] > shells.bottom[:-1]] for shells in stacks])
        grazing = np.concatenate([side for shells in stacks for side in (shells.top, shells.bottom)])
        grazing = np.union1d(grazing, np.outer(lids, 1 - _UNDER_LID))
        ends = [end for wave in self.mantle for zone in self.zones for end in self.turning(wave, zone)]
        ends += [self.source_slowness(wave) for wave in self.mantle]  # type: ignore[misc]
        ends += [self.mantle[wave].least[self.source_face[1:]] for wave in self.mantle]  # type: ignore[misc]
        if self.core:
            ends += [self.core.top[0], self.core.least[self.inner_face or -1], self.core.top[self.inner_face or 0]]
        greatest = self.mantle[S].top[0]
        marks = np.hstack([*ends, grazing[:: 1 + len(grazing) // _MOST_GRAZING], np.linspace(0, greatest, 100)])
        marks = np.unique(marks[marks <= greatest])[::-1]
        return np.unique(np.append(marks[:-1, None] + np.diff(marks)[:, None] * _RAY_SHARES, 0.0))[::-1]

    def source_slowness(self, wave: int) -> Floats:
        """Return a wave's slowness at each source, in s per radian."""
        shells, shell = self.mantle[wave], self.source_shell
        return np.where(shell < self.source_face, shells.bottom[shell], shells.top[shell])

    def turning(self, wave: int, zone: tuple[int, int]) -> tuple[float, float]:
        """Return the least and greatest parameters of the rays that turn between two faces."""
        shells = self.mantle[wave]
        is_under_lid = shells.least[zone[0]] < shells.top[zone[0]]  # The ray that grazes a faster lid stays above it.
        return float(shells.least[zone[1]]), float(shells.entering(zone[0]) * (1 - 1e-9 * is_under_lid))


def _jumps_km(knots: Floats) -> Floats:
    """Return the depths of the greatest discontinuities that lie above the deepest source."""
    at = np.flatnonzero((np.diff(knots[:, DEPTH]) == 0) & (knots[1:, DEPTH] < DEEPEST_SOURCE_KM))
    size = np.abs(np.log(knots[at + 1, VP:] / knots[at, VP:])).max(axis=1, initial=0)
    return knots[at[np.argsort(-size, kind="stable")[:_MOST_JUMPS]], DEPTH]


def _folds_km(knots: Floats, moho_km: float) -> Floats:
    """Return the depths of the strongest folds that lie above the deepest source."""
    depth_km = np.unique(knots[:, DEPTH])
    depth_km = depth_km[(depth_km > 0) & (depth_km < DEEPEST_SOURCE_KM)]
    strength, apart_km = np.zeros(len(depth_km)), 1e-3
    for column in (VP, VS):
        above, below = (profile.speeds_at(knots, depth_km, column, side) for side in (False, True))
        higher, lower = (profile.speeds_at(knots, depth_km + way * apart_km, column) for way in (-1, 1))
        steepening = ((lower - below) - (above - higher)) / apart_km
        strength = np.maximum(strength, (np.abs(below - above) + _GRADIENT_KM * steepening.clip(0)) / above)
    strong_km = depth_km[np.argsort(-strength, kind="stable")[: np.count_nonzero(strength >= _LEAST_FOLD)]]
    return np.append(strong_km[strong_km < moho_km][:_MOST_FOLDS], strong_km[strong_km > moho_km][:_MOST_FOLDS])


def _fold_near(folds_km: Floats, depth_km: float) -> float:
    """Return the model's own fold that stands for the one at this depth, or the depth itself if it has none."""
    near_km = folds_km[np.abs(folds_km - depth_km) <= depth_km / 4]
    return float(near_km[np.argmin(np.abs(near_km - depth_km))]) if len(near_km) else depth_km


def _faces(wanted_km: Floats, top_km: float, bottom_km: float) -> Floats:
    wanted_km = np.union1d(wanted_km.clip(top_km, bottom_km), [top_km, bottom_km])
    parts = [
        np.linspace(upper, lower, int(np.ceil((lower - upper) / _THICKEST_SHELL_KM)), endpoint=False)
        for upper, lower in pairwise(wanted_km)
    ]
    return np.append(np.concatenate(parts), bottom_km)


def _shells(knots: Floats, faces_km: Floats, column: int) -> Shells:
    top = (RADIUS_KM - faces_km[:-1]) / profile.speeds_at(knots, faces_km[:-1], column)
    bottom = (RADIUS_KM - faces_km[1:]) / profile.speeds_at(knots, faces_km[1:], column, below=False)
    return Shells(faces_km, top, bottom)
