"""The fits of all windows as the run's tables, with their ranges and the verdict on each."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ...earth.greens import TENSOR_PARTS
from ...earth.tensors import decomposed
from ..statuses import Resolved, first_that_holds
from .inversion import AS_GIVEN, Fit
from .network import Network

SHARES = ["iso_percent", "clvd_percent", "dc_percent"]
_RANGED = ["depth_km", *SHARES, "moment_rate_nm_s"]
_RESOLVED_POINTS, _RESOLVED_KM = 15, 0.25
_POOR_MISFIT = 0.3
_ABOUT_AS_GOOD = 1.3
"""A rival whose misfit is under so many times the best is not ruled out by the data."""


def solutions(rows: Sequence[int], fits: Sequence[list[Fit]], network: Network) -> pd.DataFrame:
    """List, for each `row` of the modes, the best solution of each trial and the other depths that fit as well."""
    found, omits_station = [], []
    for row, (main, *trials) in zip(rows, fits, strict=True):
        limit = _ABOUT_AS_GOOD * main.misfits.min()
        rivals = [
            (main, "another depth", at) for at in np.flatnonzero(main.misfits < limit).tolist() if at != main.best
        ]
        for fit, name, at in [(fit, fit.trial, fit.best) for fit in (main, *trials)] + rivals:
            admitted = fit.omits_station or fit.misfits[at] <= limit
            depth_km, tensor = network.greens.source_depths_km[at], fit.tensors_nm_s[at]
            found.append((row, name, admitted, depth_km, fit.misfits[at], *tensor))
            omits_station.append(fit.omits_station)
    parts = [f"m{part}_nm_s" for part in TENSOR_PARTS]
    table = pd.DataFrame(found, columns=["row", "trial", "admitted", "below_surface_km", "misfit", *parts])
    table = table.astype({"row": int, "trial": "str", "admitted": bool} | dict.fromkeys(table.columns[3:], float))
    table.insert(3, "depth_km", (table["below_surface_km"] + network.surface_km).round(6))
    table["omits_station"] = np.array(omits_station, bool)
    return pd.concat([table.drop(columns=parts), decomposed(table[parts].to_numpy()), table[parts]], axis=1)


def tensors(modes: pd.DataFrame, found: pd.DataFrame, network: Network, with_ranges: bool) -> pd.DataFrame:
    """Return a row for each window and mode. Ranges are over all trials; the verdict heeds only those that fit."""
    best = found[found["trial"] == AS_GIVEN].set_index("row").drop(columns=["trial", "admitted", "omits_station"])
    table = modes.join(best)
    first = ["time", "mode", "frequency_hz", "depth_km", *SHARES, "moment_rate_nm_s", "misfit", "status"]
    table = table[[*first, *table.columns.drop(first)]]
    depths_km, admitted = network.greens.source_depths_km, found[found["admitted"]].set_index("row")
    strays = (admitted[_RANGED] - best[_RANGED].reindex(admitted.index)).abs().groupby("row").max().reindex(table.index)
    resampled = admitted.index[admitted["omits_station"]]
    doubts = {
        Resolved.NOT_SOLVED: table["misfit"].isna(),
        Resolved.POOR_FIT: table["misfit"] > _POOR_MISFIT,
        Resolved.UNSTABLE_SHARES: (strays[SHARES] > _RESOLVED_POINTS).any(axis=1),
        Resolved.UNSTABLE_DEPTH: strays["depth_km"] > _RESOLVED_KM,
        Resolved.AT_END_OF_DEPTHS: table["below_surface_km"].isin(depths_km[[0, -1]]) & (len(depths_km) > 1),
        Resolved.NOT_TESTED: ~table.index.isin(resampled),
    }
    table.insert(len(first), "resolved", first_that_holds(doubts, Resolved.YES))
    for name in _RANGED if with_ranges else ():
        for end, extreme in (("low", "min"), ("high", "max")):
            table[f"{end}_{name}"] = found.groupby("row")[name].agg(extreme)
    return table


def medians(table: pd.DataFrame) -> pd.DataFrame:
    """Summarise each mode over the windows that were solved."""
    solved = table.dropna(subset="misfit").assign(resolved=table["resolved"] == Resolved.YES)
    middle = {name: (name, "median") for name in ("frequency_hz", *_RANGED, "axis_plunge_deg", "misfit")}
    return solved.groupby("mode", as_index=False).agg(windows=("mode", "size"), resolved=("resolved", "sum"), **middle)
