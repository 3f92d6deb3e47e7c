"""Fills the tables of a profile, and packs them as the arrays that kernels read."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ...progress import track
from ..arrays import Floats
from ..phases import PHASES, P, S
from .branches import families
from .profile import RADIUS_KM
from .sheets import NODE_COLUMNS, NOWHERE_DEG, SQUARE, Sheet, tabulate
from .strata import DEEPEST_SOURCE_KM, Strata

# The columns of the table of sheets.
START, ROWS, COLUMNS, AXIS, SOURCE_WAVE, WAVE, UNTIL_DEG, SURFACE_S_KM, DEEPEST_S_KM = range(9)
# The rows of the table of axes. The direct waves need close nodes near the source, and the others do not.
DEPTHS, CLOSE, WIDE = range(3)
BINS_PER_ROOT = 64.0
"""An axis is searched from a guess, which is tabulated by the square root of the value in steps of one over this."""

_STEPS_DEG = {
    CLOSE: ((0.2, 0.01), (1, 0.025), (3, 0.05), (10, 0.125), (30, 0.25), (180, 1)),
    WIDE: ((1, 0.1), (5, 0.25), (60, 0.5), (180, 1)),
}
_DIFFRACTED_DEG = 60.0  # A wave that has crept this far round the core has died away.
_RIVAL_S = 2.0  # No sensor's height changes the order of two sheets that are further apart than this.
# Reverberations in the crust and lid carry these on, at their last slowness, far beyond the last ray that turns there.
_GUIDED_DEG = {"Pg": 15.0, "Sg": 30.0, "Pb": 10.0, "Sb": 10.0, "Pn": 15.0, "Sn": 15.0}
_LID_KM = 100.0  # A source below the lithosphere has no guided waves.
_GUIDED_FROM_DEG = 1.5  # From about here the whole crust guides Pg and Sg, so a source in the lower crust has them.

Tables = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class _Branch:
    """A named phase: a run of neighbouring sheets, and where it exists by source."""

    first: int
    last: int
    near_deg: Floats
    far_deg: Floats


def fill(knots: Floats, name: str) -> Tables:
    """Compute the arrays of a `SphericalMedium`."""
    strata = Strata(knots)
    axes = {DEPTHS: strata.source_km, CLOSE: _axis(CLOSE), WIDE: _axis(WIDE)}
    sheets: list[Sheet] = []
    rows: list[tuple[float, ...]] = []
    nodes: list[NDArray[np.float32]] = []
    branches: dict[str, _Branch] = {}
    traced = families(strata)
    for family, trace in track(traced.items(), f"Tabulating {name}", len(traced)):
        axis, first, numbers = CLOSE if family in ("P", "S") else WIDE, len(sheets), []
        for rays in trace():
            sheet = tabulate(rays, strata.source_km, axes[axis], _surface_s_km(strata, rays.wave))
            numbers.append(len(sheets) if sheet else None)
            sheets += [sheet] if sheet else []
        for sheet, following in zip(sheets[first:], [*sheets[first + 1 :], None], strict=False):
            reach_deg = 180.0 if sheet.is_diffracted else sheet.far_deg.max()
            kept = sheet.nodes[:, : np.searchsorted(axes[axis], reach_deg) + 2].astype(np.float32)
            until_deg = _rivals_until_deg(sheet, following, axes[axis])
            start = sum(map(len, nodes))
            waves = P if family[0] in "pP" else S, sheet.wave
            deepest_s_km = (strata.source_slowness(waves[0]) / (RADIUS_KM - strata.source_km))[len(kept) - 1]
            rows.append(
                (start, *kept.shape[:2], axis, *waves, until_deg, _surface_s_km(strata, sheet.wave), deepest_s_km)
            )
            nodes.append(kept.reshape(-1, NODE_COLUMNS))
        branches |= _named(strata, family, numbers, sheets)

    members = np.full((len(PHASES), 2), -1)
    ends_deg = np.tile([NOWHERE_DEG, -NOWHERE_DEG], (len(PHASES), len(strata.source_km), 1))
    for phase, branch in branches.items():
        members[PHASES.index(phase)] = branch.first, branch.last
        ends_deg[PHASES.index(phase)] = np.column_stack([branch.near_deg, branch.far_deg])
    longest = max(map(len, axes.values())) + 1
    bins = (np.arange(int(np.sqrt(DEEPEST_SOURCE_KM) * BINS_PER_ROOT) + 2) / BINS_PER_ROOT) ** 2
    guesses = [(np.searchsorted(axis, bins, "right") - 1).clip(max=len(axis) - 2) for axis in axes.values()]
    return {
        "nodes": np.concatenate(nodes),
        "sheets": np.array(rows, float),
        "starts_deg": np.array([_padded(sheet.near_deg, longest, sheet.near_deg[-1]) for sheet in sheets]),
        "members": members,
        "ends_deg": ends_deg,
        "axes": np.array([_padded(axis, longest, np.inf) for axis in axes.values()]),
        "guesses": np.array(guesses, np.int32),
    }


def _surface_s_km(strata: Strata, wave: int) -> float:
    return float(strata.mantle[wave].top[0] / RADIUS_KM)


def _axis(axis: int) -> Floats:
    parts, start = [np.zeros(1)], 0.0
    for end, step in _STEPS_DEG[axis]:
        parts.append(np.linspace(start, end, round((end - start) / step) + 1)[1:])
        start = end
    return np.concatenate(parts)


def _padded(values: Floats, length: int, filler: float) -> Floats:
    return np.append(values, np.full(length - len(values), filler))


def _rivals_until_deg(sheet: Sheet, following: Sheet | None, distances_deg: Floats) -> float:
    """Return the distance beyond which the next sheet is always the earlier, so that this one need not be tried."""
    rows = len(sheet.nodes)
    if following is None or len(following.nodes) < rows:
        return NOWHERE_DEG
    lag_s = np.sqrt(sheet.nodes[..., SQUARE].clip(0)) - np.sqrt(following.nodes[:rows, :, SQUARE].clip(0))
    is_rival = (lag_s < _RIVAL_S) | (distances_deg < following.near_deg.max())
    last = np.flatnonzero(is_rival.any(axis=0)).max(initial=0)
    return float(distances_deg[last + 1]) if last + 1 < len(distances_deg) else NOWHERE_DEG


def _named(strata: Strata, family: str, numbers: list[int | None], sheets: list[Sheet]) -> dict[str, _Branch]:
    """Return the phases that are made of a family's sheets, which have these numbers unless they have no rays."""
    parts = {family: numbers}
    if family in ("PKP", "SKS"):
        outer = len(numbers) - bool(strata.inner_face)
        parts |= {"PKPbc" if family == "PKP" else "SKSac": numbers[:outer], f"{family}df": numbers[outer:]}
    if family in ("P", "S"):
        parts |= _zones_by_name(strata, family, numbers)
    found = {}
    for name, chosen in parts.items():
        if not (present := [number for number in chosen if number is not None]):
            continue
        own, rows = [sheets[number] for number in present], len(strata.source_km)
        near_deg = np.min([_padded(sheet.near_deg, rows, NOWHERE_DEG) for sheet in own], axis=0)
        far_deg = np.max([_padded(sheet.far_deg, rows, -NOWHERE_DEG) for sheet in own], axis=0)
        if name.endswith("diff"):
            near_deg = far_deg
        if own[-1].is_diffracted:
            far_deg = far_deg + _DIFFRACTED_DEG
        if name in ("Pg", "Sg"):
            in_crust = strata.mantle[P].faces_km[strata.source_shell] < (strata.moho_km or 0)
            near_deg = np.where(in_crust, np.minimum(near_deg, _GUIDED_FROM_DEG), near_deg)
        if name in _GUIDED_DEG:
            far_deg = np.where(
                (near_deg < NOWHERE_DEG) & (strata.source_km <= _LID_KM),
                np.maximum(far_deg, _GUIDED_DEG[name]),
                far_deg,
            )
        found[name] = _Branch(present[0], present[-1], near_deg, far_deg)
    return found


def _zones_by_name(strata: Strata, family: str, numbers: list[int | None]) -> dict[str, list[int | None]]:
    """Share out the sheets of the direct P or S among the names of its branches."""
    parts = {f"{family}diff": numbers[-1:]} if strata.has_core else {}
    if strata.moho_km:
        tops_km = strata.mantle[P].faces_km[[top for top, _ in strata.zones]]
        bounds_km = 0, strata.conrad_km or strata.moho_km, strata.moho_km, strata.lid_km[P if family == "P" else S]
        for at, letter in enumerate("gbn"):
            inside = np.flatnonzero((tops_km >= bounds_km[at]) & (tops_km < bounds_km[at + 1]))
            parts[family + letter] = [numbers[zone] for zone in inside]
    return parts
