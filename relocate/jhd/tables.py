"""The tables of what a joint inversion found: the model, the corrections, the drift and the steps."""

import numpy as np
import pandas as pd

from ...catalogue.results import Result
from ...earth.arrays import Floats
from ...earth.phases import P, S
from . import drift as drifts
from .unknowns import Unknowns

PHASE_CORRECTIONS = "phase_corrections"


def add(result: Result, unknowns: Unknowns, drift: drifts.Drift, change: Floats, errors: Floats) -> None:
    """Put the unknowns and their errors into a result's tables."""
    seen, stations = unknowns.observations, unknowns.corrections.stations
    values_s, errors_s = change[unknowns.of_corrections], errors[unknowns.of_corrections]
    by_station = errors_s[: 2 * stations].reshape(2, -1)
    result.tables["stations"][["p_error_s", "s_error_s"]] = by_station.T[seen.site_stations]
    if unknowns.layers:
        start, found = unknowns.model.as_layers(), unknowns.model_at(change).as_layers()
        relative_error = errors[unknowns.of_speeds].reshape(2, -1)
        result.tables["model"] = found.layers.assign(
            vp_error_km_s=relative_error[P] * found.vp_km_s,
            vs_error_km_s=relative_error[S] * found.vs_km_s,
            start_vp_km_s=start.vp_km_s,
            start_vs_km_s=start.vs_km_s,
        )
    if (is_solved := errors_s[2 * stations :] > 0).any():
        families = unknowns.corrections.families
        sites = seen.sites.iloc[np.unique(seen.site_stations, return_index=True)[1][families["station"]]]
        table = sites[["station", "start"]].reset_index(drop=True)
        table = table.assign(
            phase=families["family"], added_s=values_s[2 * stations :].round(4), error_s=errors_s[2 * stations :]
        )
        result.tables[PHASE_CORRECTIONS] = table[is_solved].reset_index(drop=True)
    if len(drift.start_s):
        result.tables[drifts.TABLE] = drift.table(change[unknowns.of_knots], errors[unknowns.of_knots])


def steps(rms_s: list[float]) -> pd.DataFrame:
    return pd.DataFrame({"step": range(len(rms_s)), "rms_s": rms_s})
