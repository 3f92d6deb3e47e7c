"""Tests of a tomographic model: resolution, standard errors, checkerboard and spike, and other layouts of blocks."""

from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

from ...earth.arrays import Floats
from ...errors import BadOption
from ...progress import track
from .blocks import Blocks, cross
from .inversion import MOST_DENSE, System
from .options import TomographyOptions
from .plane_waves import Waves

_PROBES, _PROBES_AT_ONCE = 48, 12
_SPIKE = 3  # Times the checkerboard's size, or one block would be lost in the noise of all the others.
_OTHER_LAYOUTS = ((0.5, 0.0), (0.0, 45.0), (0.5, 22.5))  # Shifts in blocks, and turns in degrees.


def resolution(system: System, strength: float, noise: float) -> dict[str, Floats]:
    """Return each block's resolution and standard error: exact, or for many blocks estimated from random probes."""
    if system.matrix.shape[1] <= MOST_DENSE:
        inverse = system.inverse(strength)
        resolving = inverse @ system.normal
        diagonal, variance = np.diag(resolving), (resolving * inverse).sum(axis=1)
    else:
        random, (diagonal, variance) = np.random.default_rng(0), np.zeros((2, system.matrix.shape[1]))
        for _ in track(range(0, _PROBES, _PROBES_AT_ONCE), "Estimating the resolution", _PROBES // _PROBES_AT_ONCE):
            probes = random.choice([-1.0, 1.0], (len(diagonal), _PROBES_AT_ONCE))
            diagonal += (probes * system.solve(system.predict(probes), np.array(strength))).sum(axis=1) / _PROBES
            errors = system.projected(random.standard_normal((system.matrix.shape[0], _PROBES_AT_ONCE)))
            variance += (system.solve(errors, np.array(strength)) ** 2).sum(axis=1) / _PROBES
    table, columns = system.blocks.table, np.full((2, len(system.solved)), np.nan)
    columns[:, system.solved] = diagonal.clip(0, 1), noise * np.sqrt(variance.clip(0))
    columns[:, ~table["sampled"]] = np.nan
    return {"resolution": columns[0], "error_s_km": columns[1] / table["background_km_s"].to_numpy()}


def known_anomalies(system: System, strength: float, size_s_km: float, noise: float, spike: int) -> dict[str, Floats]:
    """Recover two test models through the same rays: a checkerboard that alternates in depth too, and a spike."""
    table = system.blocks.table
    given = {
        "checkerboard": size_s_km * (1 - 2 * (table[["layer", "row", "column"]].sum(axis=1).to_numpy() % 2)),
        "spike": _SPIKE * size_s_km * (table.index == spike),
    }
    shares = np.column_stack(list(given.values())) * table[["background_km_s"]].to_numpy()
    data = system.matrix @ shares[system.solved]
    data += noise * np.random.default_rng(0).standard_normal(data.shape)
    found = system.solve(system.projected(data), np.array(strength))
    columns = {f"{name}_given_s_km": np.where(table["sampled"], values, np.nan) for name, values in given.items()}
    return columns | {
        f"{name}_s_km": system.anomalies_s_km(shares) for name, shares in zip(given, found.T, strict=True)
    }


def other_layouts(
    waves: Waves, blocks: Blocks, options: TomographyOptions, data: Floats, strength: float
) -> pd.DataFrame:
    """Return the anomaly that each shifted or turned layout finds over each block."""
    layout, table, found = blocks.layout, blocks.table, {}
    for shift, turn_deg in track(_OTHER_LAYOUTS, "Trying other layouts", len(_OTHER_LAYOUTS)):
        try:
            other = cross(waves, replace(layout, shift=shift, rotation_deg=layout.rotation_deg + turn_deg), options)
        except BadOption:  # It has too few rays in a block, which the first layout only just had.
            continue
        system = System.of(waves, other, options.smoothing, damped=bool(strength))
        values = np.append(system.anomalies_s_km(system.solve(data, np.array(strength))[:, 0]), np.nan)
        samples = []
        for inside in product((0.25, 0.75), repeat=2):
            places = other.layout.to_blocks(layout.to_km(table[["column", "row"]].to_numpy() + inside))
            column, row = np.floor(places).astype(np.int64).T
            samples.append(values[other.find(table["layer"], row, column)])
        found[f"shifted {shift:g}, turned {turn_deg:g}"] = pd.DataFrame(samples).mean()
    return pd.DataFrame(found, table.index)
