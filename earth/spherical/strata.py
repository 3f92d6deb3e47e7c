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
_THICKEST_SHELL_KM = 20.0
_SOURCE_DEPTHS_KM = np.concatenate(
    [[0, 0.5], np.arange(1, 6), np.arange(6, 40, 2), np.arange(40, 60, 5), np.arange(60, 801, 20)]
)
_BESIDE_BOUNDARY_KM = (-6.0, -1.5, 1.5, 6.0)  # Times bend sharply with depth where rays graze a boundary.
_CLOSELY_SPACED_KM = 30.0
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
        self.lid_km = {wave: _knot_near(knots, depth_km) for wave, depth_km in _LID_KM.items()}
        named_km = [0.0, self.conrad_km or 0, self.moho_km or 0, *self.lid_km.values(), self.floor_km]
        bounds_km = np.union1d(named_km, _folds_km(knots, self.moho_km or 0))

        jumps_km = knots[1:, DEPTH][np.diff(knots[:, DEPTH]) == 0]
        doubled_km = np.union1d(bounds_km, jumps_km)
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
        self.p = _ray_parameters([*self.mantle.values(), *filter(None, [self.core])])
        self.down = {wave: shells.descents(self.p) for wave, shells in self.mantle.items()}
        self.down_core = self.core.descents(self.p) if self.core else None

    def source_slowness(self, wave: int) -> Floats:
        """Return a wave's slowness at each source, in s per radian."""
        shells, shell = self.mantle[wave], self.source_shell
        return np.where(shell < self.source_face, shells.bottom[shell], shells.top[shell])

    def turning(self, wave: int, zone: tuple[int, int]) -> tuple[float, float]:
        """Return the least and greatest parameters of the rays that turn between two faces."""
        return float(self.mantle[wave].least[zone[1]]), float(self.mantle[wave].entering(zone[0]))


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


def _knot_near(knots: Floats, depth_km: float) -> float:
    """Return the depth of the model's own greatest jump near this one, or else of its nearest knot."""
    near = knots[np.abs(knots[:, DEPTH] - depth_km) <= 0.12 * depth_km]
    if not len(near):
        return depth_km
    jumps = np.append(np.where(np.diff(near[:, DEPTH]) == 0, np.diff(near[:, VP] + near[:, VS]), 0), 0)
    return float(near[np.argmax(jumps) if jumps.max() > 0 else np.argmin(np.abs(near[:, DEPTH] - depth_km)), DEPTH])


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


def _ray_parameters(stacks: list[Shells]) -> Floats:
    """Return, in falling order, the parameters of the rays that graze each face, and of some between them."""
    grazing = np.concatenate([side for shells in stacks for side in (shells.top, shells.bottom)])
    greatest = max(shells.top[0] for shells in stacks)
    marks = np.union1d(grazing[grazing <= greatest], np.linspace(0, greatest, 100))[::-1]
    return np.unique(np.append(marks[:-1, None] + np.diff(marks)[:, None] * _RAY_SHARES, 0.0))[::-1]
