"""The speeds of a whole Earth by depth: where they come from, and where the crust and the core lie in them.

A profile is an array of knots, each a row of depth in km, Vp and Vs. Speeds run linearly from knot to knot, and a
depth that stands twice is a discontinuity.
"""

import json
from importlib.util import find_spec
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from ...errors import Unavailable
from ...messages import Message
from ..arrays import Floats
from ..crust import crust_of

RADIUS_KM = 6371.0
DEPTH, VP, VS = range(3)

LEAST_MANTLE_KM = 2500.0
"""A model that reaches this depth has the lower mantle, through which every distant wave passes."""

_BASEMENT_VP_KM_S = 4.0
_DEEPEST_MOHO_KM = 100.0
_GREATEST_STAIR = 0.04
_LID_KM = 120.0  # The base of the lithosphere, below which a local network's rays tell nothing.
_LEAST_MERGE_KM = 50.0
_THINNEST_LAST_LAYER_KM = 5.0
_FILES = {"ak135": "ak135.tvel", "iasp91": "iasp91.tvel", "jb": "jb.nd"}


def built_in_knots(name: str) -> Floats:
    """Read a model from the file that ObsPy installs, without the wait of importing ObsPy."""
    spec = find_spec("obspy")
    path = Path(spec.origin if spec and spec.origin else "obspy/").with_name("taup") / "data" / _FILES[name]
    if not path.is_file():
        template = "The model {model} is read from ObsPy's file {path}, which is missing. Install ObsPy again."
        raise Unavailable(Message("built-in-model-missing", template, model=name, path=str(path)))
    rows = (line.split() for line in path.read_text(encoding="ascii").splitlines())
    return np.array([row[:3] for row in rows if row and row[0][0].isdigit()], float)


def is_whole_earth(layers: pd.DataFrame) -> bool:
    """Tell whether the stored layers of one model reach the base of the mantle, and so make a `SphericalModel`."""
    return len(layers) > 0 and bool(knots_of_layers(layers)[-1, DEPTH] >= LEAST_MANTLE_KM)


def knots_of_layers(layers: pd.DataFrame) -> Floats:
    """Return the knots of stored layers: those in their notes where there are any, or else their own tops and speeds.

    The last layer of a plain table has no bottom, so its top is the last knot.
    """
    layers = layers.sort_values("top_km")
    plain = layers[["top_km", "vp_km_s", "vs_km_s"]].to_numpy(float)
    notes = [_as_dict(note) for note in layers.get("notes", [None] * len(layers))]
    knots: list[tuple[float, ...]] = []
    at = 0
    while at < len(plain):
        top_km = plain[at, DEPTH]
        if gradient := _noted_gradient(notes[at], plain[at:]):
            knots += gradient
            at = int(np.searchsorted(plain[:, DEPTH], gradient[1][DEPTH] - 1e-6))
        else:
            at += 1
            knots += [(depth_km, *plain[at - 1, VP:]) for depth_km in (top_km, *plain[at : at + 1, DEPTH])]
    return np.array(knots)


def _as_dict(note: Any) -> dict[str, Any]:
    note = json.loads(note) if isinstance(note, str) and note.startswith("{") else note
    return note if isinstance(note, dict) else {}


def _noted_gradient(note: dict[str, Any], layers: Floats) -> list[tuple[float, ...]]:
    """Return the two knots in the first layer's note, unless the layers between them have since been given others."""
    try:
        top = (layers[0, DEPTH], float(note["top_vp_km_s"]), float(note["top_vs_km_s"]))
        bottom = (float(note["bottom_km"]), float(note["bottom_vp_km_s"]), float(note["bottom_vs_km_s"]))
    except (KeyError, TypeError, ValueError):
        return []
    cut = layers[layers[:, DEPTH] < bottom[DEPTH] - 1e-6]
    if not len(cut):
        return []
    middle_km = (cut[:, DEPTH] + np.append(cut[1:, DEPTH], bottom[DEPTH])) / 2
    expected = np.column_stack([speeds_at(np.array([top, bottom]), middle_km, column) for column in (VP, VS)])
    return [top, bottom] if np.allclose(cut[:, VP:], expected, rtol=0, atol=1e-3) else []


def speeds_at(knots: Floats, depth_km: Floats | float, column: int, below: bool = True) -> Floats:
    """Return the speeds just below these depths, or just above them. The end knots' speeds go on without end."""
    after = np.searchsorted(knots[:, DEPTH], depth_km, "right" if below else "left")
    upper, lower = knots[np.maximum(after - 1, 0)], knots[np.minimum(after, len(knots) - 1)]
    thickness_km = lower[..., DEPTH] - upper[..., DEPTH]
    share = (depth_km - upper[..., DEPTH]) / np.where(thickness_km > 0, thickness_km, np.inf)
    return np.asarray(
        np.where(share == 1, lower[..., column], upper[..., column] + share * (lower - upper)[..., column])
    )


def _knot_at(knots: Floats, depth_km: float, below: bool = True) -> Floats:
    return np.array([depth_km, *(speeds_at(knots, depth_km, column, below) for column in (VP, VS))])


def tidied(knots: Floats) -> Floats:
    """Return knots that begin at or above sea level, in rock, end at or above the centre, and do not repeat.

    A sea and its mud give way to the rock beneath: stations stand on land, where a global average ocean is not.
    """
    if knots[0, VS] == 0 and knots[:, VS].any():
        rock = np.argmax((knots[:, VS] > 0) & (knots[:, VP] >= _BASEMENT_VP_KM_S))
        knots = knots[rock:]
    if knots[0, DEPTH] > 0:
        knots = np.vstack([[0.0, *knots[0, VP:]], knots])
    if knots[-1, DEPTH] > RADIUS_KM:
        knots = np.vstack([knots[knots[:, DEPTH] < RADIUS_KM], _knot_at(knots, RADIUS_KM, below=False)])
    return knots[np.append(True, np.diff(knots, axis=0).any(axis=1))]


def with_smooth_core(knots: Floats) -> Floats:
    """Return the knots with each small step between two constant layers of the core turned into a slope.

    The core is well mixed, so such steps can only be a gradient cut into layers. Taken as they stand, each would fold
    the curve of PKP and make a caustic that the Earth has not.
    """
    outer_km, knots = core_km(knots)[0] or np.inf, knots.copy()
    given = knots.copy()
    for at in np.flatnonzero((np.diff(given[:, DEPTH]) == 0) & (given[1:, DEPTH] > outer_km)):
        if at + 2 >= len(given):
            break
        top, above, below, bottom = given[at - 1 : at + 3]
        is_stair = top[VP] == above[VP] and below[VP] == bottom[VP] and (above[VS] > 0) == (below[VS] > 0)
        if is_stair and abs(below[VP] / above[VP] - 1) < _GREATEST_STAIR:
            knots[at, DEPTH], knots[at + 1, DEPTH] = (top + above)[DEPTH] / 2, (below + bottom)[DEPTH] / 2
    return knots


def to_centre(knots: Floats) -> Floats:
    """Return the knots with their last speeds carried on to the centre."""
    return np.vstack([knots, [RADIUS_KM, *knots[-1, VP:]]]) if knots[-1, DEPTH] < RADIUS_KM else knots


def spliced(local: Floats, has_mantle: bool, whole: Floats) -> Floats:
    """Return the knots of local layers on top of those of a whole Earth.

    The last local layer has no bottom. If it is mantle, it merges linearly into the global mantle at the base of the
    lithosphere, since a step down in speed would cast a shadow that neither model has. If it is crust, it ends at the
    global Moho. A local sea takes the speeds of its floor, which changes no ray beneath it.
    """
    local, last_km, floor = local.copy(), local[-1, DEPTH], np.argmax(local[:, VS] > 0)
    local[:floor, VP:] = local[floor, VP:]
    if has_mantle:
        join_km = max(_LID_KM, last_km + _LEAST_MERGE_KM)
    else:
        join_km = max(boundaries_km(whole)[1] or 0.0, last_km + _THINNEST_LAST_LAYER_KM)
        local = np.vstack([local, [join_km, *local[-1, VP:]]])
    return np.vstack([local, _knot_at(whole, join_km), whole[whole[:, DEPTH] > join_km]])


def boundaries_km(knots: Floats) -> tuple[float | None, float | None]:
    """Return the depths of the Conrad and the Moho, by the rules for flat layers, where the model has them."""
    tops = knots[:-1][np.diff(knots[:, DEPTH]) > 0]
    conrad_km, moho_km = crust_of(*tops[tops[:, DEPTH] <= _DEEPEST_MOHO_KM].T)
    if not 0 < moho_km < np.inf:
        return None, None
    return conrad_km if 0 < conrad_km < moho_km else None, moho_km


def sliced(knots: Floats, bottom_km: float, step: float) -> Floats:
    """Return constant layers down to a depth, as rows of top, Vp and Vs. Gradients are cut into steps of this share."""
    knots = np.vstack([knots[knots[:, DEPTH] < bottom_km], _knot_at(knots, bottom_km, below=False)])
    layers = []
    for top, bottom in pairwise(knots):
        if bottom[DEPTH] > top[DEPTH]:
            count = max(int(np.ceil(np.abs(np.log(bottom[VP:] / top[VP:])).max() / step)), 1)
            layers += [top + (bottom - top) * (at + np.array([0, 0.5, 0.5])) / count for at in range(count)]
    return np.array(layers)


def core_km(knots: Floats) -> tuple[float | None, float | None]:
    """Return the depths of the tops of the fluid core and of the solid core within it, where the model has them."""
    if not (fluid := np.flatnonzero(knots[:, VS] == 0)).size:
        return None, None
    inner_km = knots[fluid[-1] + 1, DEPTH] if fluid[-1] + 1 < len(knots) else RADIUS_KM
    return float(knots[fluid[0], DEPTH]), float(inner_km) if inner_km < RADIUS_KM else None
