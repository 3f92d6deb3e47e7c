"""What the locators do with a model that has water: they fit no S at a sensor in it, and mark a source in it."""

from dataclasses import replace

import numpy as np

from ..catalogue.observations import Observations
from ..earth.arrays import Flags
from ..earth.model import VelocityModel
from ..earth.phases import WAVES, P
from ..messages import Message


def lack_waves(observations: Observations, model: VelocityModel) -> Flags:
    """Mark the rows that need an S at a sensor in the model's water."""
    if not model.fluids:
        return np.zeros(len(observations.rows), bool)
    is_wet = model.fluids.hold(observations.sites["sensor_depth_km"].to_numpy(float))
    return np.asarray(is_wet[observations.column("site")] & (np.take(WAVES, observations.column("phase")) != P))


def unweighted(observations: Observations, model: VelocityModel) -> Observations:
    """Give no weight to the S and S-P of sensors in water, with a warning."""
    rows = observations.rows
    if not model.fluids or not (lost := lack_waves(observations, model) & (rows["weight"] > 0).to_numpy()).any():
        return observations
    template = (
        "Left out {count:#reading} of S or S-P, as the model {model} has water, which carries no S, at the sensors of "
        "{stations:list}. A station on the sea floor needs an elevation at or below the water's base."
    )
    stations = sorted(observations.sites["station"].iloc[rows["site"][lost]].unique())
    warning = Message("s-in-water-left-out", template, count=int(lost.sum()), model=model.name, stations=stations)
    rows = rows.assign(weight=rows["weight"].mask(lost, 0.0))
    return replace(observations, rows=rows, warnings=[*observations.warnings, warning])


def left_out(observations: Observations, model: VelocityModel) -> Observations:
    """Drop the sensors in water and their S-P, with a warning, for a method that takes no rows of weight 0."""
    if (kept := unweighted(observations, model)) is observations:
        return observations
    rows = kept.rows[kept.rows["weight"] > 0].reset_index(drop=True)
    used, site = np.unique(rows["site"], return_inverse=True)
    return replace(kept, rows=rows.assign(site=site), sites=kept.sites.iloc[used].reset_index(drop=True))
