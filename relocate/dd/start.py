"""What double difference knows of each event before it links any: its start, its phases and its clocks.

Every event is first located alone, as `hypo` does. That names the phases, finds the bad clocks, and shows whose
readings do not fit, even where the start is taken from elsewhere.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...catalogue import clocks
from ...catalogue.observations import Observations
from ...catalogue.times import microseconds
from ...catalogue.view import Catalogue
from ...earth.arrays import Flags, Floats
from ...earth.geodesy import offset_km
from ...earth.model import VelocityModel
from ...earth.phases import S_MINUS_P, UNNAMED
from ...messages import Message
from .. import bad_clocks, hypo, water
from ..solutions import Solutions
from . import link_legs, links

PLACE = ["latitude", "longitude", "depth_km"]
_ENOUGH_SPARE = 4


@dataclass(frozen=True, eq=False)
class Start:
    observations: Observations
    """The readings with the phases as which they were fitted. Those that cannot be linked have no weight."""
    correlated: pd.DataFrame
    solutions: Solutions
    alone: pd.DataFrame
    """The table of events that `hypo` gives."""
    bad: bad_clocks.Found
    origins: pd.DataFrame
    """Each event's starting time and place. All are blank for an event that lacks a part of its place."""
    in_doubt: Flags
    """Whether the start is a location that failed the gate."""
    distance_km: Floats
    """For each row of the observations, from the start."""

    @classmethod
    def of(cls, catalogue: Catalogue, options: hypo.HypoOptions, with_correlated: bool, plain: bool) -> "Start":
        model = catalogue.model
        observations, correlated = links.with_correlated(catalogue, with_correlated, model.phases)
        observations = water.unweighted(observations, model)
        correlated = correlated[~water.lack_waves(observations, model)[correlated["first"].to_numpy(int)]]
        found = hypo.solved(observations, model, options)
        found, bad = bad_clocks.checked(found, model, options.clocks, lambda seen: hypo.solved(seen, model, options))
        alone = hypo.with_errors(found).tables["events"]

        events = catalogue.events
        if catalogue.origins is not None:
            events = events[["event"]].merge(catalogue.own_origins, "left", "event")
        origins = events[["time", *PLACE]].where(events[PLACE].notna().all(axis=1))
        missing = np.flatnonzero(origins["latitude"].isna())
        trusted = ~events["trusted"].eq(False).to_numpy() if "trusted" in events else np.ones(len(events), bool)
        if catalogue.origins is None and len(missing):
            own = alone.iloc[missing]
            if plain and len(missing) < len(events):
                own = hypo.with_errors(hypo.solved(found.observations.of_events(missing), model, options))
                own = own.tables["events"].set_axis(missing)
            origins, trusted[missing] = origins.fillna(own[origins.columns]), own["trusted"]

        seen = found.as_fitted
        distance_km = np.hypot(*to_sensors_km(seen, origins[PLACE].to_numpy()))
        far = [warning for warning in found.observations.warnings if warning.code == "far-stations-left-out"]
        seen = _linkable(seen, found.observations, model, distance_km, warned=observations.warnings + far)
        correlated = _on_sound_clocks(catalogue, seen, correlated, bad)
        correlated = correlated[~(distance_km[correlated["first"]] > model.suits_km)]
        in_doubt = ~trusted & origins["latitude"].notna().to_numpy()
        return cls(seen, correlated, found, alone, bad, origins, in_doubt, distance_km)

    @property
    def places(self) -> Floats:
        return self.origins[PLACE].to_numpy(float, copy=True)

    @property
    def is_regional(self) -> Flags:
        """Whether an event went to the locator for regional and distant readings."""
        regional = self.solutions.regional
        return np.zeros(len(self.alone), bool) if regional is None else np.isfinite(regional.misfit)

    @property
    def sound(self) -> Flags:
        """Whether an event may move its neighbours: its start is not in doubt, and its readings are not.

        They are if it fails the gate alone, and has too few to spare for the links to tell which is wrong.
        Where most events fail alone, that is the model's fault, which double difference is there to cancel.
        """
        placed = self.alone["latitude"].notna().to_numpy()
        fails = placed & ~self.alone["trusted"].to_numpy(bool)
        is_frail = fails & (self.solutions.spare < _ENOUGH_SPARE)
        return ~self.in_doubt & ~(is_frail & (2 * fails.sum() < placed.sum()))

    def origins_s(self, model: VelocityModel) -> Floats:
        """Return each starting origin time, in seconds after the event's time in the catalogue.

        Where the picks put it more than a second away, as they do with a wrong date, it is taken from the picks.
        """
        rows, origins = self.observations.rows, self.origins
        is_timed = (rows["phase"] != S_MINUS_P) & ~rows["own_clock"] & (rows["weight"] > 0)
        picks = rows[is_timed & origins["latitude"].notna().array[rows["event"]]]
        computed_s = link_legs.traced(self.observations, model, self.places, picks)[:, 0]
        picked_s = (picks["seconds"] - computed_s).groupby(picks["event"]).median().reindex(origins.index)
        given_s = (origins["time"] - self.observations.events["time"]).dt.total_seconds().fillna(0)
        return given_s.mask((picked_s - given_s).abs() > 1, picked_s).to_numpy(copy=True)


def to_sensors_km(observations: Observations, places: Floats) -> tuple[Floats, Floats]:
    """Return how far east and north of its event each row's sensor is."""
    sensors = observations.sites[["latitude", "longitude"]].to_numpy(float)[observations.column("site")]
    return offset_km(*places[observations.column("event"), :2].T, *sensors.T)


def _linkable(
    fitted: Observations, read: Observations, model: VelocityModel, distance_km: Floats, warned: list[Message]
) -> Observations:
    """Take the weight from onsets that found no name, and from readings beyond the model's reach."""
    rows = fitted.rows
    # The rows that stand for correlated times have no time of their own to be named by.
    phase = rows["phase"].where(rows["reading"] >= 0, read.rows["phase"])
    is_far = (distance_km > model.suits_km) & (rows["weight"] > 0)
    if is_far.any():
        template = (
            "Linked none of the {count:#reading} from beyond {reach_km:g} km, where flat layers are no longer the "
            "Earth. To use them, give {@model=ak135}."
        )
        warned = [*warned, Message("dd-beyond-model", template, count=int(is_far.sum()), reach_km=model.suits_km)]
    rows = rows.assign(phase=phase, weight=rows["weight"].mask(is_far | (phase == UNNAMED), 0.0))
    return replace(fitted, rows=rows, warnings=warned)


def _on_sound_clocks(
    catalogue: Catalogue, observations: Observations, correlated: pd.DataFrame, bad: bad_clocks.Found
) -> pd.DataFrame:
    """Correct the correlated times for the clocks of their records, and drop those on clocks that are bad."""
    if correlated.empty or (catalogue.clocks is None and not bad):
        return correlated
    rows, ends = observations.rows, correlated[["first", "second"]].to_numpy()
    at_station = (observations.column("event") << 32) + observations.row_stations
    is_bad = np.isin(at_station, at_station[bad.is_bad])
    codes = observations.sites["station"].iloc[rows["site"]].reset_index(drop=True)
    for periods in (catalogue.clocks, bad.periods if bad else None):
        if periods is not None:
            is_bad |= clocks.are_bad(periods, codes, microseconds(observations.events["time"])[rows["event"]])
    # Such a row stands at its event's own time, so its seconds are the clock's correction alone.
    clock_s = rows["seconds"].to_numpy()[ends]
    corrected = correlated.assign(difference_s=correlated["difference_s"] + clock_s[:, 0] - clock_s[:, 1])
    return corrected[~is_bad[ends].any(axis=1)]
