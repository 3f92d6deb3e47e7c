"""The model's own error, which moves an event even where it leaves no residual.

Each travel time is taken to be off by a share of itself: all together, those of S against those of P, those to one side
of the event against those to another, and each station's by itself. `kernels/doubts.py` has the patterns, and least
squares carries them into the hypocentre.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ..catalogue.observations import Observations
from ..catalogue.options import option
from ..earth.arrays import Floats, sums
from ..earth.model import VelocityModel
from ..earth.phases import S_MINUS_P
from ..parallel import on_all_cores
from . import gate
from .kernels import appraisal, doubts
from .kernels.geiger import Fit, Picks

USUAL_PERCENT = round(100 * gate.USUAL_MODEL_SHARE, 6)
_SYMMETRIC = np.array([0, 1, 2, 1, 3, 4, 2, 4, 5])


def percent_option() -> Any:
    """Declare the option `model_error_percent`, which every method that gives errors has."""
    help = "How far the model's travel times may be off. It widens the errors; with 0 they are the formal ones."
    return option(USUAL_PERCENT, help, within=(0, 50), before=0.0)


def symmetric(upper_half: Floats) -> Floats:
    """Turn rows of six numbers into symmetric matrices in east, north and depth."""
    return upper_half[:, _SYMMETRIC].reshape(-1, 3, 3)


def normal_matrices(fit: pd.DataFrame) -> Floats:
    return symmetric(fit[["ee", "en", "ez", "nn", "nz", "zz"]].to_numpy())


def split(normal: Floats) -> tuple[Floats, Floats, Floats]:
    """Split the inverse of normal matrices as L + v vᵀ / w, and return L, the columns v, and w.

    L is the inverse with the depth held. v is the misfit's valley: the move east and north that goes with 1 km down.
    A direction that nothing tells gets an error the size of the Earth.
    """
    damping = 1e-11 * np.maximum(normal[:, 0, 0] + normal[:, 1, 1], 1)
    ee, en, nn = normal[:, 0, 0] + damping, normal[:, 0, 1], normal[:, 1, 1] + damping
    level = np.zeros_like(normal)
    level[:, :2, :2] = np.stack([nn, -en, -en, ee], axis=1).reshape(-1, 2, 2) / (ee * nn - en**2)[:, None, None]
    valley = -level @ normal[:, :, 2:]
    valley[:, 2] = 1
    return level, valley, np.maximum(valley.mT @ normal[:, :, 2:], 0)


@dataclass(frozen=True, eq=False)
class Appraisal:
    """How the readings bear on hypocentres that were found without least squares. It is NaN for an unplaced event."""

    observations: Observations
    fit: pd.DataFrame
    pull: Floats
    residual_s: Floats
    travel_s: Floats
    distance_km: Floats
    """The last three are by reading. Arrivals have the origin time that fits them best."""

    @classmethod
    def at(cls, places: Floats, observations: Observations, model: VelocityModel) -> "Appraisal":
        """Fit the observations, with their own weights, at each event's latitude, longitude and depth."""
        site, phase, weight = map(observations.column, ("site", "phase", "weight"))
        ends = observations.sites[["latitude", "longitude", "sensor_depth_km"]].to_numpy(float).T
        medium, sensors = model.for_kernels(np.flatnonzero(np.bincount(phase)), tuple(ends))
        picks = Picks(observations.offsets, site, phase, observations.corrected_s, weight, sensors, np.zeros(0))
        points = np.column_stack([np.radians(places[:, :2]), places[:, 2]]).copy("C")
        fits, pulls = (np.full((len(points), columns), np.nan) for columns in (len(Fit._fields), doubts.SPREAD))
        readings = np.full((len(site), len(appraisal.READING_COLUMNS)), np.nan)

        def work(first: int, last: int) -> None:
            own, piece = slice(first, last), picks._replace(offsets=picks.offsets[first : last + 1])
            appraisal.appraise(medium, piece, points[own], fits[own], pulls[own], readings)

        on_all_cores(work, len(points), "Judging the locations", 4096)
        return cls(observations, pd.DataFrame(fits, columns=Fit._fields), symmetric(pulls), *readings.T)

    def moves_km2(self, percent: float, error_s: float, depth_error_km: Floats) -> Floats:
        """Return the covariance of the moves that the model's error causes, given that of a reading of weight 1.

        At a layer's top the slope says nothing of depth, and the move would be without end. So the readings are taken
        to hold the depth at least as well as `depth_error_km`. Where that is 0, the depth is held.
        """
        level, valley, depth_weight = split(normal_matrices(self.fit))
        with np.errstate(divide="ignore"):
            depth_weight = np.maximum(depth_weight, (error_s / depth_error_km[:, None, None]) ** 2)
        response = level + valley * valley.mT / depth_weight
        return (percent / 100) ** 2 * response @ self.pull @ response

    def evidence(self, error_s: float, percent: float, radius90_km: Floats) -> gate.Evidence:
        """Return what the gate asks, given the error of a reading of weight 1 and the method's own 90 % radii."""
        seen, weight = self.observations, self.observations.column("weight")
        event, count = seen.rows["event"], len(seen.events)
        timed = sums(event, (weight > 0) & (seen.column("phase") != S_MINUS_P), count) > 0
        return gate.Evidence(
            misfit=gate.misfit(seen, self.residual_s, weight, self.travel_s, error_s, percent / 100),
            spare=sums(event, weight > 0, count) - 3 - timed,
            radius90_km=radius90_km,
            distance_km=gate.typical(seen, self.distance_km, weight),
        )
