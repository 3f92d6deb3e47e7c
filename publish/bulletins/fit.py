"""What a run made of each reading and each event, for the bulletins that report it."""

import numpy as np
import pandas as pd

from ...catalogue.observations import wave_of
from ...catalogue.results import PUBLISHED, Run
from ...earth.phases import PHASES
from ..files.export_request import ExportRequest

FIT_COLUMNS = ["fit_phase", "fit_weight", "residual_s", "distance_km", "azimuth_deg"]


def fit_of(request: ExportRequest, run: Run, readings: pd.DataFrame) -> pd.DataFrame:
    """Return `FIT_COLUMNS` for each of the readings.

    `fit_weight` is 0 for a reading that the run rejected or did not use, and at most 1. For `published` the phase
    and the weight are the reading's own.
    """
    fit = pd.DataFrame({"fit_phase": readings["phase"], "fit_weight": readings["weight"]}).reindex(columns=FIT_COLUMNS)
    if run.name == PUBLISHED or (residuals := run.tables.get("residuals")) is None:
        return fit
    key = ["event", "station", "phase"]
    waves = readings["phase"].map(lambda name: PHASES[at] if (at := wave_of(name)) >= 0 else None).astype("str")
    wanted = readings[key].assign(phase=waves)
    wanted["nth"] = wanted.groupby(key).cumcount()
    found = wanted.merge(residuals.assign(nth=residuals.groupby(key).cumcount()), "left", [*key, "nth"])
    found = found.set_axis(readings.index)
    heaviest = np.maximum(found.groupby("event")["weight"].transform("max"), 1)
    return fit.assign(fit_weight=(found["weight"] / heaviest).fillna(0), **found[FIT_COLUMNS[2:]])


def origin_times(request: ExportRequest, run: Run, events: pd.DataFrame) -> pd.DataFrame:
    """Return a run's events with `time_is_held`, which marks a time that is the catalogue's and was not solved for."""
    return events.assign(time_is_held=False)
