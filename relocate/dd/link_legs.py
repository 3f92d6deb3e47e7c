"""Prepares the legs that double difference links, so that only like is linked with like.

A leg is one event's ray to one station, or the difference of two such rays. A table of legs begins with one for each
row of the observations, in their order. It has their `event`, `site`, `phase`, `weight` and `precision_s`, and:

- `seconds`, less the station's correction;
- `less`, the phase whose time is taken from the leg's, or -1;
- `key`, which is the same for legs that may be linked;
- `derived`, which marks a difference of two other legs. It is linked only with an event that has nothing else there.
"""

import numpy as np
import pandas as pd

from ...catalogue.observations import Observations
from ...earth.arrays import Flags, Floats, Ints
from ...earth.model import VelocityModel
from ...earth.phases import FIRST, PHASES, S_MINUS_P, P, S
from ..solutions import linearised

_SAME_RAY_S = 0.05  # A branch that comes no later than this after the first arrival cannot be read apart from it.
_CODES = len(PHASES) + 1


def as_read(observations: Observations) -> pd.DataFrame:
    """Return a leg for each row, to be linked with those of the same phase."""
    legs = observations.rows[["event", "site", "phase", "weight", "precision_s"]]
    key = len(PHASES) * observations.row_places + observations.column("phase")
    return legs.assign(seconds=observations.corrected_s, less=-1, key=key, derived=False)


def alike(observations: Observations, model: VelocityModel, places: Floats, derive: bool = True) -> pd.DataFrame:
    """Return the legs of events at these places, with one key for all the names of one ray.

    Arrivals on their `own_clock` become differences from the earliest of them at their station.
    """
    legs = as_read(observations).assign(place=observations.row_places, less_ray=-1)
    legs["ray"] = _rays(observations, model, places, legs)
    if (legs["ray"] != legs["phase"]).any():
        used = legs[legs["weight"] > 0].sort_values("weight", ascending=False, kind="stable")
        legs.loc[used.index[used.duplicated(["event", "place", "ray"])], "weight"] = 0.0

    own = legs[observations.rows["own_clock"] & (legs["weight"] > 0)]
    if len(own):
        earliest = own.groupby(["event", "place"])["seconds"].transform("idxmin")
        legs.loc[own.index] = _difference(own, own.loc[earliest].set_axis(own.index))
        legs.loc[earliest.unique(), "weight"] = 0.0
    legs.loc[legs["phase"] == S_MINUS_P, ["ray", "less_ray"]] = S, P
    if derive and (legs["less_ray"] >= 0).any():
        legs = pd.concat([legs, _derived(legs)], ignore_index=True)
    key = (legs["place"] * _CODES + legs["ray"]) * _CODES + legs["less_ray"] + 1
    return legs.assign(key=key).drop(columns=["place", "ray", "less_ray"])


def are_timed(legs: pd.DataFrame) -> Flags:
    """Mark the legs that depend on the origin time."""
    return np.asarray((legs["phase"] != S_MINUS_P) & (legs["less"] < 0))


def traced(observations: Observations, model: VelocityModel, places: Floats, legs: pd.DataFrame) -> Floats:
    """Return each leg's time and its derivatives by east, north and depth. `places` are in degrees and km."""
    sources = np.column_stack([np.radians(places[:, :2]), places[:, 2]])
    found = linearised(observations, model, sources, legs)
    if "less" in legs and (has_less := legs["less"].to_numpy() >= 0).any():
        found[has_less] -= linearised(observations, model, sources, legs[has_less].assign(phase=legs["less"]))
    return found


def _rays(observations: Observations, model: VelocityModel, places: Floats, legs: pd.DataFrame) -> Ints:
    """Return each leg's phase, with a bare P or S for a named branch that is the first arrival on its path."""
    ray = observations.column("phase")
    first = np.take(FIRST, ray)
    for name, wave in (("Pdiff", P), ("Sdiff", S)):
        first[ray == PHASES.index(name)] = wave
    at = np.flatnonzero((first >= 0) & (first != ray) & np.isfinite(places.sum(axis=1))[legs["event"]])
    if len(at):
        named = legs.iloc[at]
        own_s, first_s = (
            traced(observations, model, places, of)[:, 0] for of in (named, named.assign(phase=first[at]))
        )
        at = at[own_s < first_s + _SAME_RAY_S]
        ray[at] = first[at]
    return ray


def _difference(later: pd.DataFrame, earlier: pd.DataFrame) -> pd.DataFrame:
    return later.assign(
        seconds=later["seconds"] - earlier["seconds"],
        weight=1 / (1 / later["weight"] + 1 / earlier["weight"]),
        less=earlier["phase"],
        less_ray=earlier["ray"],
    )


def _derived(legs: pd.DataFrame) -> pd.DataFrame:
    """Form from arrivals on sound clocks those differences that other events have at the same stations."""
    used, kind = legs[legs["weight"] > 0], ["place", "ray", "less_ray"]
    differences, arrivals = used[used["less_ray"] >= 0], used[used["less_ray"] < 0]
    ends = arrivals[["event", "place", "ray"]].assign(at=arrivals.index)
    both = ends.merge(differences[kind].drop_duplicates(), on=["place", "ray"])
    both = both.merge(ends.rename(columns={"ray": "less_ray", "at": "less_at"}), on=["event", "place", "less_ray"])
    later, earlier = (legs.loc[both[name]].reset_index(drop=True) for name in ("at", "less_at"))
    derived = _difference(later, earlier).assign(derived=True)
    return pd.concat([differences, derived]).drop_duplicates(["event", *kind]).query("derived")
