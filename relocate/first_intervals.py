"""The S-P times that the grid methods can fit: those between first arrivals, at sensors that an S can reach."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..catalogue.observations import Observations, intervals
from ..catalogue.phase_names import branch_of
from ..catalogue.view import Catalogue
from ..earth.arrays import Flags
from ..earth.model import VelocityModel
from ..earth.phases import FIRST, PB, PG, SB, SG
from ..messages import Message
from . import water

_NEAREST_CROSSOVER_S = 5.0  # No crust is so thin that Pn overtakes Pg at a shorter S-P.
_CRUSTAL_DEPTH_KM = 10.0
_TOLERANCE_S = 0.3


def first_intervals(catalogue: Catalogue) -> Observations:
    """Return the S-P times, less those of Pg or Sg from so far that they are no longer the first arrivals."""
    observations = water.left_out(intervals(catalogue), catalogue.model)
    rows = observations.rows
    if not (is_long := rows["seconds"] > _NEAREST_CROSSOVER_S).any():
        return observations
    late = is_long & _has_crustal_names(catalogue.readings, rows["reading"])
    if not late.any() or not (late := late & (rows["seconds"] > _crossover_s(catalogue.model))).any():
        return observations
    template = (
        "Left out {count:#pair} of Pg and Sg from beyond the crossover, since the grid holds first arrivals. "
        "{@method=hypo} fits each as its own branch."
    )
    warning = Message("crustal-pairs-left-out", template, count=int(late.sum()))
    return replace(observations, rows=rows[~late].reset_index(drop=True), warnings=[*observations.warnings, warning])


def _has_crustal_names(readings: pd.DataFrame, ids: pd.Series) -> Flags:
    """Mark the readings whose station names its only P, or its only S, as a wave of the crust."""
    name, names = pd.factorize(readings["phase"])
    branch = np.array([branch_of(each) for each in names])[name]
    if not (is_crustal := np.isin(branch, (PG, PB, SG, SB))).any():
        return np.zeros(len(ids), bool)
    named = readings.assign(wave=np.where(branch < 0, -1, np.take(FIRST, branch)), is_crustal=is_crustal)
    named["is_crustal"] = named.groupby(["event", "station", "wave"])["is_crustal"].transform("all")
    by_reading = named.groupby(["event", "station"])["is_crustal"].transform("any").set_axis(readings["id"])
    return np.asarray(by_reading.loc[ids] & (readings.set_index("id")["phase"].loc[ids] != "S-P"))


def _crossover_s(model: VelocityModel) -> float:
    """Return the interval from Pg to Sg beyond which it is longer than that between the first arrivals."""
    if "Pg" not in model.phases or "Sg" not in model.phases:
        return np.inf
    distance_km = np.arange(20.0, 1000.0, 5.0)
    pg_s, sg_s, first_s = (model.travel_time_s(phase, distance_km, _CRUSTAL_DEPTH_KM) for phase in ("Pg", "Sg", "S-P"))
    return float((sg_s - pg_s)[sg_s - pg_s - first_s > _TOLERANCE_S].min(initial=np.inf))
