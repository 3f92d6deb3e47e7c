"""One event's readings while they are being fitted."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ...earth.arrays import Flags, Floats
from ...earth.phases import S_MINUS_P
from ...earth.tracing import DISTANCE, PHASE, Medium
from ..kernels import regional as kernel
from ..kernels import regional_rows as at
from ..kernels.correlated import set_nodes
from ..kernels.hypocentres import Settings
from ..kernels.regional_rows import Errors, Work
from .errors import FREED_SHARE, table_for_fitting
from .names import ARE_FIRST_ONSETS, are_far_fetched
from .priors import Prior
from .starts import Start

PRIOR_READINGS = 8.0
"""How many spare readings the errors that were set beforehand count for, beside an event's own scatter."""
ROUGHLY, FINELY = 0.1, 1e-5
"""Falls in the cost at which a descent stops."""
_LEAST_SCALE = 0.4


class Trial(NamedTuple):
    """A hypocentre that has been fitted, with all that is needed to go on from it."""

    found: Floats
    state: Floats
    normal: Floats

    @property
    def depth_km(self) -> float:
        return float(self.found[kernel.DEPTH])

    @property
    def cost(self) -> float:
        return float(self.found[kernel.COST])

    @property
    def level_covariance_km2(self) -> Floats:
        """The covariance of the epicentre at this depth. A direction that is unknown gets the size of the Earth."""
        ee, en, nn = self.found[[kernel.EE, kernel.EN, kernel.NN]].tolist()
        ee, nn = (max(each, 0) + 1e-8 + 1e-10 * abs(ee + nn) for each in (ee, nn))
        return np.array([[nn, -en], [-en, ee]]) / max(ee * nn - en * en, 1e-16)


@dataclass(eq=False)
class Event:
    """An event's rows, with the errors and the nodes that suit the neighbourhood of one epicentre."""

    medium: Medium
    rows: Floats
    errors: Errors
    settings: Settings
    prior: Prior
    suits_km: float

    def __post_init__(self) -> None:
        self.rows, self.beforehand = self.rows.copy(), self.errors
        self._given = self.rows[:, at.GIVEN_WEIGHT].copy()
        self._keeps_name = self.rows[:, at.KEEPS_NAME] > 0
        self.offered = self._given / self.rows[:, at.PICK_SHARE]
        self.errors = self.errors._replace(table=table_for_fitting())
        if not self.settings.robust:
            self.errors = self.errors._replace(clock_s=0.0, model_factor=0.0)
        self._columns, self._values = np.zeros((3, 2 + at.DENSE), np.int64), np.zeros((3, 3 + at.DENSE))

    def begin(self, start: Start) -> Trial:
        """Fit the epicentre from a rough start, at the start's depth."""
        found, state = np.zeros(kernel.FOUND), np.zeros(at.ORIGIN + 1)
        found[:3], state[at.ORIGIN] = start[:3], start.origin_s
        trial = Trial(found, state, np.empty((0, 0)))
        self.centre_on(trial, tapered=False)
        trial = self.settled(trial, slack_s=start.slack_s, steps=20)
        if self.errors.is_robust and (scale := self._median_scale()) > 1.5:
            self.errors = self.errors._replace(scale=scale)
        self.centre_on(trial)
        return self.settled(trial)

    def centre_on(self, trial: Trial, tapered: bool = True) -> None:
        """Set all that depends on the distances, and must stay the same while costs are compared."""
        rows, (latitude, longitude, self._usual_km) = self.rows, trial.found[:3].tolist()
        kernel.measure(rows, self.errors.knots_km, latitude, longitude, self._usual_km)
        distance_km, near_km, far_km = rows[:, DISTANCE], self.settings.near_km, self.settings.far_km
        self.too_far = distance_km > self.suits_km
        rows[:, at.GIVEN_WEIGHT] = np.where(self.too_far, 0.0, self._given)
        rows[:, at.KEEPS_NAME] = self.too_far | self._keeps_name
        if tapered and far_km < np.inf:
            rows[:, at.GIVEN_WEIGHT] *= np.clip((far_km - distance_km) / (far_km - near_km), 0, 1)
        nearest = np.where(self._given > 0, distance_km, np.inf).argmin()
        self._prior, self._straight_km = self.prior.for_kernel(rows[nearest, :3]), 30 + 0.5 * distance_km[nearest]
        if self.errors.model_factor:
            self._precision, self._log_determinant = set_nodes(rows)
        else:
            self._precision, self._log_determinant = np.zeros((0, 0)), 0.0
            rows[:, at.NODE] = rows[:, at.LESS_NODE] = -1

    def settled(
        self,
        trial: Trial,
        between_km: tuple[float, float] | None = None,
        slack_s: float = 0.0,
        steps: int = 12,
        until: float = ROUGHLY,
    ) -> Trial:
        """Descend from a trial, between two depths or at its own. One outside them must be of this centre."""
        top_km, bottom_km = between_km or (trial.depth_km, trial.depth_km)
        size = len(self._precision) + at.DENSE
        normal = np.zeros((size, size)) if top_km <= trial.depth_km <= bottom_km else trial.normal.copy()
        trial = Trial(trial.found.copy(), trial.state.copy(), normal)
        work = Work(self._precision, normal, trial.state, self._columns, self._values)
        limits = np.array([top_km, bottom_km, self._usual_km, slack_s, steps, until, self._straight_km])
        kernel.settle(self.medium, self.errors, self.rows, work, self._prior, limits, trial.found)
        return trial

    def rescaled(self, trial: Trial) -> Trial:
        """Bring the errors to agree with the scatter at a trial, which must be the last that was fitted."""
        for _ in range(3):
            if abs(np.log((scale := self.scale_at(trial)) / self.errors.scale)) < 0.04:
                break
            self.errors = self.errors._replace(scale=scale)
            trial = self.settled(trial)
        return trial

    def scale_at(self, trial: Trial) -> float:
        """Return the errors' scale that the scatter points to at a trial, which must be the last that was fitted."""
        squares = trial.found[kernel.CHI_SQUARED] * self.errors.scale**2 + PRIOR_READINGS
        return max(float(squares / (PRIOR_READINGS + max(self.independent - 3, 0))) ** 0.5, _LEAST_SCALE)

    def in_full(self, trial: Trial) -> tuple["Event", Trial]:
        """Fit the epicentre again from a trial, with all the errors that were set beforehand at their full size."""
        other = replace(self, errors=self.beforehand)
        other.errors, other._given = self.beforehand._replace(scale=self.errors.scale), self._given
        other._keeps_name = self._keeps_name
        if not self.settings.robust:
            other.rows[:, at.PICK_S], other.errors = np.nan, self.beforehand
        other.centre_on(trial)
        state = np.append(FREED_SHARE * trial.state[: at.ORIGIN], trial.state[at.ORIGIN])
        return other, other.settled(trial._replace(state=state), steps=4)

    def surprise(self, trial: Trial) -> float:
        """Return what must be added to a trial's cost, so that it can be compared with one that has other errors."""
        scale = self.errors.scale
        of_scale = PRIOR_READINGS * (2 * np.log(scale) + scale**-2)
        return float(trial.found[kernel.LOG_DETERMINANT] + self._log_determinant + of_scale)

    @property
    def used(self) -> Flags:
        return self.rows[:, at.FACTOR] * self.rows[:, at.GIVEN_WEIGHT] > 0

    @property
    def expected(self) -> Flags:
        """Whether a reading is a first onset with weight, which ought to fit."""
        rows = self.rows
        is_offered = (
            (rows[:, at.GIVEN_WEIGHT] > 0) & (rows[:, at.IS_REPEAT] == 0) & (rows[:, at.TURN] != at.REPEATS_ANOTHER)
        )
        return is_offered & ARE_FIRST_ONSETS[rows[:, at.READ_AS].astype(np.int64)]

    @property
    def far_fetched(self) -> Flags:
        """Whether a first onset is in use as a phase for which it is seldom mistaken."""
        read_as, phase = self.rows[:, [at.READ_AS, PHASE]].astype(np.int64).T
        return self.used & self.expected & are_far_fetched(read_as, phase, self.errors.price)

    @property
    def independent(self) -> int:
        """The readings in use, less one for the origin time and one for each clock of a station's own."""
        rows = self.rows[self.used]
        own = rows[:, at.OWN_CLOCK] > 0
        clocks = len(np.unique(rows[own, at.STATION])) if own.any() else 0
        return len(rows) - clocks - int((~own & (rows[:, PHASE] != S_MINUS_P)).any())

    def _median_scale(self) -> float:
        """Estimate the errors' scale from the median of the residuals that the fit has not made 0, despite blunders."""
        rows = self.rows[self.expected]
        sizes = np.sort(np.abs(rows[:, at.DEPARTURE]) / rows[:, at.SIGMA])
        return float(sizes[(len(sizes) + 2) // 2] / 0.675) if len(sizes) > 4 else 1.0
