"""Leaves out a local event's odd far station, so that it does not make a regional event of it."""

from dataclasses import replace

import numpy as np
import pandas as pd

from ..catalogue.observations import Observations
from ..earth.ellipsoid import cartesian_km
from ..earth.model import VelocityModel
from ..messages import Message

_LOCAL_KM = 150.0
_MOSTLY = 0.75


def unweighted(observations: Observations, model: VelocityModel) -> Observations:
    """Give no weight, with a warning, to readings from beyond the model's reach of an event's other stations."""
    sites_km = cartesian_km(*np.radians(observations.sites[["latitude", "longitude"]].to_numpy(float)).T)
    if not len(sites_km) or np.linalg.norm(np.ptp(sites_km, axis=0)) <= model.suits_km:
        return observations
    rows = observations.rows
    used = rows[rows["weight"] > 0]
    places_km = pd.DataFrame(sites_km[used["site"]], used.index)
    away_km = np.sqrt(((places_km - places_km.groupby(used["event"]).transform("median")) ** 2).sum(axis=1))
    is_local = (away_km <= _LOCAL_KM).groupby(used["event"]).transform("mean") >= _MOSTLY
    if (far := used.index[is_local & (away_km > model.suits_km)]).empty:
        return observations
    template = (
        "Left out {count:#reading} from over {suits_km:g} km beyond their events' other stations, where the flat "
        "layers of {name} are no longer the Earth: {stations:list}. Check those positions; if they are right, "
        "{@model=ak135} can use them."
    )
    stations = sorted(observations.sites["station"].iloc[rows.loc[far, "site"]].unique())
    said = {"count": len(far), "suits_km": model.suits_km, "name": model.name, "stations": stations}
    rows = rows.assign(weight=rows["weight"].mask(rows.index.isin(far), 0.0))
    if "reserve_weight" in rows:  # Another agency's repeat of such a reading is as far away.
        pairs = pd.MultiIndex.from_frame(rows[["event", "site"]])
        rows["reserve_weight"] = rows["reserve_weight"].mask(pairs.isin(pairs[rows.index.isin(far)]), 0.0)
    warnings = [*observations.warnings, Message("far-stations-left-out", template, **said)]
    return replace(observations, rows=rows, warnings=warnings)
