"""The errors of double difference's locations, and the evidence by which the gate judges them.

The links give an event's error against its neighbours. Its error on the map has two more parts: the whole cluster lies
where its starts did, and a model that is too fast or too slow stretches it about its centre.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...earth.arrays import Flags, Floats, sums
from ...earth.geodesy import offset_km
from ...earth.model import VelocityModel
from ...earth.phases import PHASES, S_MINUS_P, UNNAMED
from .. import gate, locations, solution_errors
from . import link_legs
from .start import PLACE, Start, to_sensors_km
from .steps import Relocated

_AXES = ("east", "north", "depth")
_RELATIVE = ("radius90_km", "horizontal_error_km", "depth_error_km")
_HARMLESS_S = 0.15  # However sharp the other picks are, one that is off by less is no blunder.
_UNTOLD_DEPTH_KM = 10.0


def error_columns(start: Start, found: Relocated, model_share: float) -> dict[str, Floats]:
    """Return the columns of errors on the map, and those against the neighbours, whose names begin with `relative_`."""
    relative_km2 = np.where(found.kept[:, None, None], found.system.covariance_km2(found.weights.variance_s2), np.nan)
    relative_km2[found.is_held, 2, :] = relative_km2[found.is_held, :, 2] = np.nan
    whole = relative = locations.error_columns(relative_km2)
    if model_share > 0 and found.kept.any():
        whole = locations.error_columns(
            relative_km2 + _of_place_km2(start, found) + _of_shape_km2(start, found, model_share)
        )
    return whole | {f"relative_{name}": relative[name] for name in _RELATIVE}


def _of_place_km2(start: Start, found: Relocated) -> Floats:
    """Return the errors that an event shares with its neighbours, from those that they have when located alone."""
    alone, system, count = start.alone, found.system, len(found.places)
    names = [f"cov_{_AXES[min(i, j)]}_{_AXES[max(i, j)]}_km2" for i in range(3) for j in range(3)]
    alone_km2 = alone[names].fillna({names[-1]: _UNTOLD_DEPTH_KM**2}).fillna(0).to_numpy()
    # Of the formal error, the part that is the picks' own averages out over the cluster. The stations' delays do not.
    formal = (alone["formal_horizontal_error_km"] / alone["horizontal_error_km"]).clip(upper=1).fillna(
        0
    ).to_numpy() ** 2
    members = np.bincount(system.cluster, system.say)[system.cluster].clip(1)
    of_picks = _share_of_picks(start, found)
    shared_km2 = alone_km2 * (1 - formal * of_picks * (1 - 1 / members))[:, None]

    # An event that few stations read is tied to the map through its better placed neighbours.
    weight = np.nan_to_num(system.say / (alone["horizontal_error_km"].to_numpy() ** 2 + 1e-12))
    ends = system.linked.pairs[1]
    own, other = (np.concatenate([np.arange(count), ends[:, at], ends[:, 1 - at]]) for at in (0, 1))
    total = sums(own, weight[other], count) + 1e-300
    mean_km2 = np.column_stack([sums(own, (weight * part)[other], count) / total for part in shared_km2.T])
    # As far as the links cancel nothing, an event stays as uncertain as it was alone.
    own_share = (of_picks * (weight > 0))[:, None]
    return (own_share * shared_km2 + (1 - own_share) * mean_km2).reshape(-1, 3, 3)


def _share_of_picks(start: Start, found: Relocated) -> float:
    """Return the share of the residuals' variance, in events that are located alone, that is left in the links."""
    rays = found.system.linked.rays
    judged = np.isfinite(found.weights.leg_residual_s) & ~rays["derived"].to_numpy()
    alone_s = start.solutions.residual_s[rays["row"][judged]]
    if not np.isfinite(alone_s).any():
        return 0.0
    linked_s = np.median(np.abs(found.weights.leg_residual_s[judged]))
    return float(min(linked_s / (np.nanmedian(np.abs(alone_s)) + 1e-30), 1.0) ** 2)


def _of_shape_km2(start: Start, found: Relocated, model_share: float) -> Floats:
    """Return the errors of a stretch about the cluster's centre, and of a start that the readings disagree with."""
    places, cluster = found.places, found.system.cluster

    def from_km(others: Floats) -> pd.DataFrame:
        east_km, north_km = offset_km(*others[:, :2].T, *places[:, :2].T)
        return pd.DataFrame({"east": east_km, "north": north_km, "depth": places[:, 2] - others[:, 2]})

    within_km = from_km(places[np.unique(cluster, return_index=True)[1]][cluster])
    stretch_km = model_share * (within_km - within_km.groupby(cluster).transform("median")).to_numpy()
    apart_km = from_km(start.alone[PLACE].to_numpy()).groupby(cluster).transform("median").fillna(0).to_numpy()
    # Where the start and the readings put a cluster in two places, either may be the right one.
    return stretch_km[:, :, None] * stretch_km[:, None, :] + apart_km[:, :, None] * apart_km[:, None, :] / 2


@dataclass(frozen=True, eq=False)
class OwnReadings:
    """How each row of the observations fits at its event's final place."""

    start: Start
    found: Relocated
    travel_s: Floats
    residual_s: Floats
    weight: Floats
    """The given weight, times the share of it that the links left. It is 0 for a reading that is in no link."""
    rejected: Flags
    east_km: Floats
    north_km: Floats

    @classmethod
    def of(cls, start: Start, found: Relocated, model: VelocityModel) -> "OwnReadings":
        seen, rays, weights = start.observations, found.system.linked.rays, found.weights
        event, phase = seen.column("event"), seen.column("phase")
        places = np.where(found.kept[:, None], found.places, np.nan)
        travel_s, traceable = np.full(len(event), np.nan), found.kept[event] & (phase != UNNAMED)
        travel_s[traceable] = link_legs.traced(seen, model, places, seen.rows[traceable])[:, 0]
        residual_s = seen.corrected_s - travel_s - found.origin_s[event] * (phase != S_MINUS_P)
        if (own_clock := seen.rows["own_clock"].to_numpy() & (seen.column("weight") > 0)).any():
            by_station = pd.Series(residual_s[own_clock]).groupby([event[own_clock], seen.row_places[own_clock]])
            residual_s[own_clock] -= by_station.transform("median").to_numpy()

        share, rejected, is_row = np.zeros(len(event)), np.zeros(len(event), bool), ~rays["derived"].to_numpy()
        is_in_use = found.system.linked.by_leg(weights.weight) > 0
        share[rays["row"][is_row]] = (np.nan_to_num(weights.leg_share, nan=1.0) * is_in_use)[is_row]
        rejected[rays["row"][is_row]] = (~is_in_use & (np.abs(weights.leg_residual_s) > _HARMLESS_S))[is_row]
        return cls(
            start, found, travel_s, residual_s, seen.column("weight") * share, rejected, *to_sensors_km(seen, places)
        )

    def table(self) -> pd.DataFrame:
        """Return the run's table of residuals, without the rows that only stand for correlated times."""
        seen, read = self.start.observations, self.start.solutions.observations
        table = locations.by_reading(
            seen,
            residual_s=self.residual_s,
            weight=self.weight,
            given_weight=read.column("weight"),
            distance_km=np.hypot(self.east_km, self.north_km),
            azimuth_deg=np.degrees(np.arctan2(self.east_km, self.north_km)) % 360,
            error_s=self.start.solutions.error_s,
            read_as=pd.array(PHASES, dtype="str").take(read.column("phase")),
            reading=seen.column("reading"),
            own_clock=seen.rows["own_clock"].to_numpy(),
        )
        return table[table["reading"] >= 0].reset_index(drop=True)

    def evidence(self, radius90_km: Floats) -> gate.Evidence:
        """Gather what the gate asks. The misfit is the worse of two: that of the readings, and that of the links."""
        seen, found, per_event = self.start.observations, self.found, self.start.solutions.per_event
        event, given = seen.column("event"), seen.column("weight")
        in_use = (given > 0) & ~self.rejected & np.isfinite(self.residual_s)
        timed = in_use & (seen.column("phase") != S_MINUS_P) & ~seen.rows["own_clock"].to_numpy()
        spare = per_event(in_use) - 3 + found.is_held - (per_event(timed) > 0)
        rejected = per_event(self.rejected)
        # With no reading to spare, the rest always fit, and nothing shows that the right one was rejected.
        rejected_share = np.where(
            (spare < 1) & (rejected > 0), 1, rejected / np.maximum(per_event(in_use) + rejected, 1)
        )
        distance_km = np.hypot(self.east_km, self.north_km)
        is_linked = np.isin(np.arange(len(event)), found.system.linked.rays["row"]) & found.kept[event]
        return gate.Evidence(
            misfit=np.fmax(self._own_misfit(in_use, timed), self._linked_misfit()),
            spare=spare,
            radius90_km=radius90_km,
            distance_km=gate.typical(seen, distance_km, is_linked.astype(float)),
            rejected_share=rejected_share,
            rival_km=np.nan_to_num(solution_errors.rival_km(self.start.solutions)),
        )

    def _own_misfit(self, in_use: Flags, timed: Flags) -> Floats:
        """Return the χ² of the readings themselves, with the origin time that suits them best."""
        seen, alone = self.start.observations, self.start.solutions
        event, given = seen.column("event"), seen.column("weight")
        # A delay that a station always has is a blunder to `hypo`, and does the links no harm.
        weight = np.where(self.start.alone["latitude"].notna().to_numpy()[event], alone.weight, given) * in_use
        origin_s = np.nan_to_num(gate.typical(seen, self.residual_s, timed * weight / alone.error_s**2))
        residual_s = self.residual_s - origin_s[event] * timed
        error_s = gate.believable_s(seen, alone.settings.error_s)
        local = gate.misfit(seen, residual_s, weight, self.travel_s, error_s, alone.settings.model_share)
        regional = alone.per_event(
            np.where(weight > 0, weight / np.where(given > 0, given, 1) * (residual_s / alone.error_s) ** 2, 0)
        )
        return np.where(self.start.is_regional, regional, local)

    def _linked_misfit(self) -> Floats:
        """Return the χ² of the picks against their neighbours'."""
        seen, weights, rays = self.start.observations, self.found.weights, self.found.system.linked.rays
        is_row = np.isfinite(weights.leg_residual_s) & ~rays["derived"].to_numpy()
        is_row[is_row] = ~self.rejected[rays["row"][is_row]]
        squares = weights.leg_residual_s**2 / (weights.leg_variance_s2 + (_HARMLESS_S / 3) ** 2)
        return sums(rays["event"][is_row], squares[is_row], len(seen.events))
