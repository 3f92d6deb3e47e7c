"""Joint hypocentre determination, as in VELEST (Kissling et al., 1994).

The events are solved for together with what they share: the layers' speeds, the stations' corrections, and the drift of
bad clocks.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from ...catalogue.observations import Observations, arrivals
from ...catalogue.results import Result
from ...catalogue.view import Catalogue
from ...earth.arrays import Floats
from ...earth.geodesy import offset_km
from ...errors import BadOption, NotFound
from ...messages import Message
from .. import bad_clocks, hypo, water
from ..kernels import hypocentres as kernel
from ..solutions import Solutions, solve
from . import inversion, say, tables
from .anchor import is_regional
from .corrections import Corrections
from .damping import Prior
from .drift import Drift, Times
from .equations import Equations
from .options import JhdOptions as JhdOptions
from .unknowns import Unknowns, in_layers

_FEWEST_SPARE = 20
_FAR_SHIFT_KM = 2.0


def locate(catalogue: Catalogue, options: JhdOptions) -> Result:
    model = catalogue.model
    if not model.has_layers and (options.speed_percent or options.layers_km):
        template = (
            "jhd solves only for the speeds of flat layers, and the model {model} has none. To solve for station "
            "corrections alone, give neither {@speed_percent} nor {@layers_km}."
        )
        raise BadOption(Message("jhd-needs-layers", template, model=model.name))
    now, observations, bad, drift = _with_clocks(catalogue, options)
    _require_enough(alone := now)
    start_rms_s, reference = inversion.rms_s(now), _reference(observations, options)
    if model.has_layers:
        model = in_layers(model.as_layers(), now, options.layers_km, may_cut=options.speed_percent != 0)
    if model.has_layers or len(drift.start_s):
        late_s = drift.by_knot @ drift.start_s
        rows = observations.rows.assign(correction_s=observations.rows["correction_s"] + late_s)
        now = solve(replace(observations, rows=rows), model, now.settings)
    corrections = Corrections.by_wave(observations) if options.classic else Corrections.for_phases(now, model)
    unknowns = Unknowns(observations, model, corrections, drift.by_knot)
    prior = Prior.of(unknowns, now, options, reference)

    change = np.append(np.zeros(unknowns.of_knots.start), drift.start_s)
    if not options.classic and options.correction_s != 0:
        change[unknowns.of_corrections] = corrections.of_rejected_s(now) * (prior.sizes > 0)
        if change[unknowns.of_corrections].any():
            now = solve(unknowns.observations_at(change, now.phase), model, now.settings)
    found = inversion.invert(prior, now, change)
    gauge = prior.gauge(reference)
    change, model = gauge @ found.change, unknowns.model_at(found.change)
    final = hypo.solved(unknowns.observations_at(change, found.phase), model, options)
    equations = inversion.equations_at(prior, final, found.change, found.regions)
    covariance = _covariance(prior, found, final, equations)
    shared_km2 = Equations(unknowns, final, model, final.weight).passed_on_km2(covariance)
    shift_km = np.zeros(3) if options.classic else _common_shift_km(alone, final)
    # The readings hardly tell a shift of all the events from corrections, so either end of it may be the right one.
    result = hypo.with_errors(final, shared_km2 + np.outer(shift_km, shift_km) / 2)

    tables.add(result, unknowns, drift, change, np.sqrt((gauge @ (gauge @ covariance).T).diagonal().clip(0)))
    result.tables["steps"] = tables.steps([start_rms_s, *found.rms_s])
    result.summary.update(reference=reference, start_rms_s=round(start_rms_s, 4), rms_s=round(found.rms_s[-1], 4))
    if not options.classic:
        result.summary.update(prior.described(found.damping, equations))
        result.summary.update({"regional": True} if is_regional(final, share=0.5) else {})
        result.warnings.extend(say.warnings(final) + prior.warnings)
    if (level_km := float(np.hypot(*shift_km[:2]))) > _FAR_SHIFT_KM:
        template = (
            "The events moved {level_km:.1f} km together from where {@method=hypo} puts them. Such a shift trades off "
            "with the corrections, so it is in their errors; their places relative to each other are surer."
        )
        result.warnings.append(Message("jhd-common-shift", template, level_km=level_km))
    if not found.settled:
        template = "The misfit was still falling after {steps} steps; {@steps} allows more."
        result.warnings.append(Message("jhd-unsettled", template, steps=options.steps))
    result = bad.added_to(result)
    result.warnings.extend(drift.warnings)
    return result


def _common_shift_km(before: Solutions, after: Solutions) -> Floats:
    """Return the median move of the events east, north and down."""
    ends = np.degrees(before.by_event[:, :2]), np.degrees(after.by_event[:, :2])
    down_km = after.by_event[:, kernel.DEPTH] - before.by_event[:, kernel.DEPTH]
    moves_km = pd.DataFrame(np.column_stack([*offset_km(*ends[0].T, *ends[1].T), down_km]))
    return moves_km.median().fillna(0).to_numpy()


def _with_clocks(catalogue: Catalogue, options: JhdOptions) -> tuple[Solutions, Observations, bad_clocks.Found, Drift]:
    """Locate the events with only the differences of bad clocks, and decide which of those to solve for.

    The second value is the observations for the inversion, which have the times of those clocks again.
    """
    model = catalogue.model

    def observed(catalogue: Catalogue) -> Observations:
        return water.unweighted(arrivals(catalogue, None if options.classic else model.phases), model)

    def located(seen: Observations) -> Solutions:
        return hypo.solved(seen, model, options)

    seen = observed(catalogue)
    if not options.solves_drift:
        now, bad = bad_clocks.checked(located(seen), model, options.clocks, located, holds_speeds=False)
        return now, now.observations if bad else seen, bad, Drift.none(seen)

    records = catalogue.clocks
    is_marked = records is not None and records["clock"].notna().any()
    times = Times.of(catalogue, observed(replace(catalogue, clocks=_unmarked(catalogue))) if is_marked else seen)
    for code in sorted(set(options.drifting) - set(times.station[times.is_timed])):
        raise NotFound.among("station with arrivals", code, times.station[times.is_timed].unique())
    is_bad = times.marked(records) | (times.station.isin(options.drifting).to_numpy() & times.is_timed)
    if is_bad.any():
        seen = replace(times.observations.on_bad_clocks(is_bad), warnings=seen.warnings)
    now, bad = bad_clocks.checked(located(seen), model, options.clocks, located, holds_speeds=False)
    if not (is_bad := is_bad | bad.is_bad).any():
        return now, seen, bad, Drift.none(seen)
    drift = Drift.of(times, is_bad, bad.is_bad, now, model)
    if len(drift.start_s):  # With the other clocks back in use, each is measured far better.
        drift = Drift.of(times, is_bad, bad.is_bad, located(drift.applied_to(times, is_bad)), model)
    return now, times.observations.on_bad_clocks(is_bad & ~drift.is_solved), bad, drift


def _unmarked(catalogue: Catalogue) -> pd.DataFrame | None:
    """Return the clock records that are corrections, without those that mark a clock as bad."""
    assert catalogue.clocks is not None
    corrections = catalogue.clocks.dropna(subset="clock_correction_s")
    return corrections.assign(clock=None) if len(corrections) else None


def _require_enough(solutions: Solutions) -> None:
    if (spare := int(solutions.spare.sum())) < _FEWEST_SPARE:
        template = (
            "The events have {spare} readings beyond those that locate them, and jhd needs {needed} or more to learn "
            "from. Select more events, or use {@method=hypo}."
        )
        raise BadOption(Message("jhd-too-few-readings", template, spare=spare, needed=_FEWEST_SPARE))


def _reference(observations: Observations, options: JhdOptions) -> str | None:
    """Return the station that the user named. The classic inversion needs one, and takes that with most readings."""
    used = observations.rows[observations.rows["weight"] > 0]
    counts = observations.sites["station"].iloc[used["site"]].value_counts()
    if options.reference is not None and options.reference not in counts:
        raise NotFound.among("station with readings", options.reference, counts.index)
    return options.reference or (str(counts.index[0]) if options.classic else None)


def _covariance(prior: Prior, found: inversion.Inverted, final: Solutions, equations: Equations) -> Floats:
    error_s = inversion.unit_error_s(final, prior.options) if is_regional(final) else final.settings.error_s
    normal = equations.reduced(prior.free, prior.doubt(found.damping, error_s))[0]
    covariance = np.zeros((len(found.change),) * 2)
    inverse = normal / error_s**2 + prior.inverse(found.damping)
    covariance[np.ix_(prior.free, prior.free)] = np.linalg.inv(inverse)
    return covariance
