"""Takes an event's depth and its error from the cost at many depths, since that has kinks and several minima."""

from typing import NamedTuple

import numpy as np

from ...earth.arrays import Floats
from ...earth.ellipsoid import MEAN_RADIUS_KM
from ...earth.phases import PB, PG
from ...earth.tracing import DISTANCE, PHASE, TIME
from ..kernels import hypocentres as states
from ..kernels import regional as kernel
from ..kernels import regional_rows as at
from ..kernels.geiger import DEEPEST_KM
from .errors import CORE_REFLECTIONS, CRUST_SHARE, DEPTH_PHASES
from .event import FINELY, Event, Trial
from .names import codes
from .priors import depth_density_per_km

HELD_DEPTH_KM = 10.0
"""The middle of the crust's seismic layer, at which the world's agencies hold a depth that they cannot tell."""

_LADDER_KM = np.array([0, 3, 6, 10, 14, 19, 25, 33, 43, 56, 72, 92, 118, 150, 190, 240, 300, 370, 450, 530, 610, 700.0])
_HOPELESS = 50.0  # A rise in the cost beyond which the ladder is followed no farther.
_REJECTED, _REJECTED_IF_GIVEN = 3.2, 6.6  # Odds of 5 and of 27 to 1 against the depth that would be held.
_BEYOND_DOUBT = 25.0  # Five standard deviations.
_NEAR_KM = 30.0  # A station tells the depth from within this, or from within twice the depth.
_TOLD_WITHIN_KM, _TOLD_WITHIN_SHARE = 10.0, 0.25
_FEWEST_DEPTH_PHASES = 2
_CRUSTAL = codes("Pg Pb Sg Sb")
_USUAL_MOHO_KM, _CROSSOVER_KM = 35.0, 150.0
# One analyst often names all stations' phases from one guess at the depth, so their evidence does not grow without end.
_CRUSTAL_NAME_PRICE, _MOST_FOR_CRUSTAL_NAMES = 3.0, 9.0
_TELLING = codes(DEPTH_PHASES + CORE_REFLECTIONS)


class Profile(NamedTuple):
    """The best epicentres at rising depths, and the probability of each depth on a finer scale."""

    trials: list[Trial]
    depth_km: Floats
    cost: Floats
    probability: Floats
    evidence: float
    """-2 ln of the likelihood, averaged over the prior of depth."""

    @property
    def likeliest_km(self) -> float:
        """The mean of the depths in the most probable valley of the cost. A mean of two valleys might fit nothing."""
        valley = np.cumsum(np.diff(self.cost < self.cost.min() + 6, prepend=False))
        inside = valley == np.bincount(valley, self.probability * (valley % 2)).argmax()
        if self.probability[inside].sum() < 0.5:  # The prior outweighs the valley.
            return float(self.depth_km[np.searchsorted(self.probability.cumsum(), 0.5)])
        return float(np.average(self.depth_km[inside], weights=self.probability[inside]))

    def nearest_to(self, depth_km: float) -> Trial:
        return min(self.trials, key=lambda trial: abs(trial.depth_km - depth_km))

    def spread_km2(self, about: Trial) -> Floats:
        """Return the covariance in east, north and depth that the depth's uncertainty gives a hypocentre."""
        found = np.array([trial.found for trial in self.trials])
        offsets_km = (*offset_km(about.found, found).T, found[:, kernel.DEPTH] - about.depth_km)
        offsets = np.array([np.interp(self.depth_km, found[:, kernel.DEPTH], each) for each in offsets_km])
        # A faint chance of a far depth would rule a variance, and say nothing of the 90 % region. The middle 96 % of a
        # Gaussian has 0.79 of its variance.
        weight = np.diff(np.clip(self.probability.cumsum(), 0.02, 0.98), prepend=0.02) / 0.96
        return np.asarray((offsets * weight) @ offsets.T / 0.79)


def offset_km(origin: Floats, others: Floats) -> Floats:
    """Return how far east and north of one place others lie along great circles. Each begins with its two angles."""
    latitude, turn = others[:, 0], others[:, 1] - origin[1]
    east, ahead = np.cos(latitude) * np.sin(turn), np.cos(latitude) * np.cos(turn)
    north = np.cos(origin[0]) * np.sin(latitude) - np.sin(origin[0]) * ahead
    level, up = np.hypot(east, north), np.sin(origin[0]) * np.sin(latitude) + np.cos(origin[0]) * ahead
    return np.column_stack([east, north]) * (MEAN_RADIUS_KM * np.arctan2(level, up) / (level + 1e-30))[:, None]


def profile_of(event: Event, start: Trial, top_km: float) -> Profile:
    """Follow the best epicentre up and down from a trial, and then look closely round the best depth."""
    ladder_km = np.append(top_km, _LADDER_KM[top_km + 1 < _LADDER_KM]).tolist()
    trials = {start.depth_km: start}

    def follow(trial: Trial, depths_km: list[float]) -> None:
        hopeless = 0
        for depth_km in depths_km:
            # The origin time is carried over along a straight line, which near stations' times do not follow.
            slack_s = 0.01 * step_km if (step_km := abs(depth_km - trial.depth_km)) > 25 else 0.0
            trials[depth_km] = trial = event.settled(trial, (depth_km, depth_km), slack_s, steps=6)
            hopeless = hopeless + 1 if trial.cost > _HOPELESS + min(each.cost for each in trials.values()) else 0
            if hopeless == 2:
                break

    follow(start, [each for each in ladder_km if each > start.depth_km + 0.5])
    follow(start, [each for each in ladder_km[::-1] if each < start.depth_km - 0.5 or each == top_km < start.depth_km])
    depths_km = sorted(trials)
    at_best = min(range(len(depths_km)), key=lambda k: trials[depths_km[k]].cost)
    above_km, below_km = depths_km[max(at_best - 1, 0)], depths_km[min(at_best + 1, len(depths_km) - 1)]
    if max(trials[above_km].cost, trials[below_km].cost) > trials[depths_km[at_best]].cost + 1:
        best = event.settled(trials[depths_km[at_best]], (above_km, below_km), until=0.01)
        trials[best.depth_km] = best
        error_km = max(_depth_error_km(best), 0.01)
        for side in (-1, 1):
            closer_km = best.depth_km + side * error_km * np.array([0.7, 1.5, 2.4, 3.5])
            if error_km < (below_km - above_km) / 2:
                follow(best, closer_km[(closer_km > above_km) & (closer_km < below_km)].tolist())
    return _weighed(event, [trials[each] for each in sorted(trials)])


def _depth_error_km(trial: Trial) -> float:
    coupling = trial.found[[kernel.EZ, kernel.NZ]]
    return float(max(trial.found[kernel.ZZ] - coupling @ trial.level_covariance_km2 @ coupling, 1e-8) ** -0.5)


def _weighed(event: Event, trials: list[Trial]) -> Profile:
    known_km, known = np.array([(trial.depth_km, trial.cost) for trial in trials]).T
    if len(trials) == 1:
        return Profile(trials, known_km, known, np.ones(1), known[0])
    edges_km = np.interp(np.arange(8 * len(trials) - 7) / 8, np.arange(len(trials)), known_km)
    depth_km = (edges_km[1:] + edges_km[:-1]) / 2
    # The root of the rise is straight on each side of a parabola's minimum, so it is that which is interpolated.
    cost = known.min() + np.interp(depth_km, known_km, np.sqrt(known - known.min())) ** 2
    has_own = event.prior.depth_width_km < np.inf or not event.settings.robust
    density = 1 / DEEPEST_KM if has_own else depth_density_per_km(depth_km)
    mass = np.exp((cost.min() - cost) / 2) * density * np.diff(edges_km)
    return Profile(trials, depth_km, cost, mass / mass.sum(), float(cost.min() - 2 * np.log(mass.sum())))


def doubted(event: Event, profile: Profile, top_km: float) -> Profile:
    """Weigh the depths again where they rest on the model more than on any reading. The epicentres stay as they are.

    Without a depth phase or a station above the source, a wrong speed in the crust or under the Moho passes for depth.
    So a depth below the usual one must stand with the model's errors at their full size, and against crustal names.
    """
    depth_km = profile.likeliest_km
    if not event.settings.robust or len(profile.trials) == 1 or depth_km <= HELD_DEPTH_KM:
        return profile
    trial = event.settled(profile.nearest_to(depth_km), steps=0)
    if _has_depth_phases(event) or event.rows[event.used, DISTANCE].min(initial=np.inf) <= depth_km / 2:
        return profile
    full = profile_of(*event.in_full(trial), top_km)
    price = _price_of_crustal_names(event, trial, full.depth_km)
    mass = full.probability * np.exp(-price / 2)
    evidence = float(full.evidence - 2 * np.log(mass.sum()))
    in_crust = (full.cost + price)[full.depth_km <= _USUAL_MOHO_KM].min(initial=np.inf)
    if in_crust > evidence + _BEYOND_DOUBT:
        return profile  # No error of the model brings it into the crust.
    return Profile(profile.trials, full.depth_km, full.cost + price, mass / mass.sum(), evidence)


def _price_of_crustal_names(event: Event, trial: Trial, depths_km: Floats) -> Floats:
    """Return the price at each depth of readings named Pg, Sg, Pb or Sb, which no source in the mantle has."""
    rows = event.rows[event.used & np.isin(event.rows[:, at.READ_AS], _CRUSTAL)]
    if not len(rows):
        return np.zeros(len(depths_km))
    rays = np.repeat(rows[[rows[:, DISTANCE].argmin()]], 2 * len(depths_km), axis=0)
    rays[:, PHASE] = np.tile([PG, PB], len(depths_km))
    sources = np.column_stack([np.tile(trial.found[:2], (len(rays), 1)), np.repeat(depths_km, 2)])
    kernel.time_rays(event.medium, sources, rays)
    moho_km = sources[np.isfinite(rays[:, TIME]), 2].max(initial=-np.inf)
    price = min(_CRUSTAL_NAME_PRICE * len(np.unique(rows[:, at.STATION])), _MOST_FOR_CRUSTAL_NAMES)
    # A far Pg that was really the first arrival pays for its name in the crust, and must not go free in the mantle.
    price += _CRUSTAL_NAME_PRICE * int(np.count_nonzero(rows[:, DISTANCE] > _CROSSOVER_KM))
    return np.where(depths_km > max(moho_km, _USUAL_MOHO_KM), price, 0.0)


def chosen(event: Event, profile: Profile, top_km: float) -> tuple[Trial, int]:
    """Fit the event at the depth that its profile tells, or else at one that is held. Return the depth's state too."""
    settings = event.settings
    if not np.isnan(settings.fixed_depth_km):
        return event.settled(profile.trials[0], steps=40, until=FINELY), states.AS_ASKED
    depth_km = profile.likeliest_km
    best = min(profile.trials, key=lambda trial: trial.cost)
    if not settings.robust:
        k = next(k for k, trial in enumerate(profile.trials) if trial is best)
        around = profile.trials[max(k - 1, 0) : k + 2]
        trial = event.settled(best, (around[0].depth_km, around[-1].depth_km), steps=40, until=FINELY)
    else:
        trial = event.settled(profile.nearest_to(depth_km), (depth_km, depth_km), steps=40, until=FINELY)
    if event.prior.depth_width_km < np.inf or _is_told(event, trial, profile):
        is_at_top, is_at_bottom = trial.depth_km <= top_km, trial.depth_km >= DEEPEST_KM
        return trial, states.AT_THE_GROUND if is_at_top else states.AT_THE_BOTTOM if is_at_bottom else states.FREE

    is_given = not np.isnan(settings.trial_depth_km)
    held_km = max(settings.trial_depth_km if is_given else HELD_DEPTH_KM, top_km)
    rise = np.interp(held_km, profile.depth_km, profile.cost) - profile.evidence
    # The readings cannot reject a depth that lies within the model's own error, or between what two fits give.
    is_within_model = 0 < depth_km - held_km < 2 * model_error_km(event, trial) or depth_km < held_km < best.depth_km
    most_rise = _REJECTED_IF_GIVEN if is_given or not settings.robust else _REJECTED
    if rise < most_rise or (settings.robust and is_within_model):
        trial = event.settled(profile.nearest_to(held_km), (held_km, held_km), steps=40, until=FINELY)
    return trial, states.UNRESOLVED


def model_error_km(event: Event, trial: Trial) -> float:
    """Return the error of depth that no number of readings lessens.

    A depth rests on the speeds above the source, and on those beside it as far as the nearest station. If none is near,
    it rests on where the depth phases were reflected, and on telling them from each other.
    """
    nearest_km = event.rows[event.used, DISTANCE].min(initial=_NEAR_KM)
    return float(event.beforehand.model_factor * np.hypot(CRUST_SHARE * trial.depth_km, 0.15 * nearest_km))


def _is_told(event: Event, trial: Trial, profile: Profile) -> bool:
    """Tell whether readings that bear on the depth itself hold it in. Others do so only as far as the model is true."""
    spread_km = np.sqrt(profile.spread_km2(trial)[2, 2])
    # A depth that is too great must not vouch for itself, so a station's distance is judged by the least that fits.
    is_near = event.rows[event.used, DISTANCE] <= max(_NEAR_KM, 2 * (trial.depth_km - 2 * spread_km))
    if event.independent < 3 or not (is_near.any() or _has_depth_phases(event)):
        return False
    return bool(spread_km <= max(_TOLD_WITHIN_KM, _TOLD_WITHIN_SHARE * trial.depth_km))


def _has_depth_phases(event: Event) -> bool:
    rows = event.rows[event.used]
    # An onset that was not read as such a phase may fit one by chance.
    was_read = np.isin(rows[:, at.READ_AS], _TELLING)
    return bool(np.isin(rows[:, PHASE], _TELLING) @ np.where(was_read, 1.0, 0.34) >= _FEWEST_DEPTH_PHASES)
