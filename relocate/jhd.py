"""Joint hypocentre determination, as in VELEST (Kissling et al., 1994): events, speeds and corrections together.

Each step solves for the speeds and corrections with the hypocentres projected out, and then locates every event
afresh, so that none stays in a minimum that the last model made.
"""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.linalg import solve as solve_dense

from ..catalogue.observations import Observations, arrivals
from ..catalogue.options import option
from ..catalogue.results import Result
from ..catalogue.view import Catalogue
from ..earth.arrays import Flags, Floats
from ..earth.model import LayeredModel, VelocityModel
from ..earth.phases import S_MINUS_P, WAVES, P, S
from ..errors import BadOption, NotFound
from ..messages import Message
from ..progress import track
from . import hypo, water
from .kernels import hypocentres as kernel
from .solutions import Solutions, linearised, solve

_CORRECTIONS = ["p_correction_s", "s_correction_s"]
_LARGEST_CHANGE = 0.15  # Of a speed's logarithm, in one step.
_RATIO_CHANGE = 0.05  # How far Vp/Vs is expected to change.
_FEWEST_SPARE = 20


@dataclass(frozen=True)
class JhdOptions(hypo.HypoOptions):
    reference: str | None = option(
        None, "The station whose P correction is held. By default, the one with most readings.", metavar="STATION"
    )
    layers_km: tuple[float, ...] = option(
        (),
        "The layers' tops. By default the model's; one of under three layers is cut to suit the events' depths.",
        within=(-10, 700),
        flag="--layers",
        metavar="KM,KM,…",
    )
    speed_percent: float = option(
        30.0, "Damping: how far a speed is expected to change. 0 holds the model.", within=(0, 1000)
    )
    correction_s: float = option(
        0.3, "Damping: how far a correction is expected to change. 0 holds them.", within=(0, 60)
    )
    steps: int = option(30, "The most steps to take.", within=(1, 1000))

    def __post_init__(self) -> None:
        super().__post_init__()
        if any(upper >= lower for upper, lower in pairwise(self.layers_km)):
            template = "{@layers_km} takes the tops from the shallowest down, each once."
            raise BadOption(Message("jhd-layers-unordered", template))
        if not self.speed_percent and not self.correction_s:
            template = "With both the speeds and the corrections held, use {@method=hypo}."
            raise BadOption(Message("jhd-nothing-to-solve", template))


@dataclass(frozen=True, eq=False)
class _Problem:
    """The joint inversion. Its unknowns are changes from the start.

    First come those in log slowness by wave and layer, and then those of the corrections in s by wave and station.
    A station's sensors share its corrections, since the archive has one pair for each epoch.
    """

    observations: Observations
    model: VelocityModel
    """The starting model. If it has no layers, there are no speeds among the unknowns."""
    free: Flags
    damping: Floats
    """The inverse of the unknowns' covariance before the data."""

    def model_at(self, change: Floats) -> VelocityModel:
        if not self.model.has_layers:
            return self.model
        start = self.model.as_layers()
        speeds = np.stack([start.vp_km_s, start.vs_km_s])
        vp, vs = (speeds * np.exp(-change[: speeds.size].reshape(2, -1))).round(4)
        return LayeredModel(start.top_km, vp, np.minimum(vs, (vp / 1.2).round(4)), start.name)

    def observations_at(self, change: Floats) -> Observations:
        rows, sites = self.observations.rows, self.observations.sites.copy()
        by_station = change[-2 * _station_count(self.observations) :].reshape(2, -1).T
        sites[_CORRECTIONS] = (sites[_CORRECTIONS].fillna(0) + by_station[self.observations.site_stations]).round(4)
        p_s, s_s = sites[_CORRECTIONS].to_numpy().T
        rows = rows.assign(correction_s=np.stack([p_s, s_s, s_s - p_s])[np.take(WAVES, rows["phase"]), rows["site"]])
        return replace(self.observations, rows=rows, sites=sites)


def locate(catalogue: Catalogue, options: JhdOptions) -> Result:
    if not catalogue.model.has_layers and (options.speed_percent or options.layers_km):
        template = (
            "jhd solves only for the speeds of flat layers, and the model {model} has none. To solve for station "
            "corrections alone, give {held:@speed_percent} without {@layers_km}."
        )
        raise BadOption(Message("jhd-needs-layers", template, model=catalogue.model.name, held=0))
    observations = water.unweighted(arrivals(catalogue), catalogue.model)
    now = hypo.solved(observations, catalogue.model, options)
    if now.spare.sum() < _FEWEST_SPARE:
        template = (
            "The events have {spare} readings beyond those that locate them, and jhd needs {needed} or more to learn "
            "from. Select more events, or use {@method=hypo}."
        )
        raise BadOption(Message("jhd-too-few-readings", template, spare=int(now.spare.sum()), needed=_FEWEST_SPARE))
    reference = _reference(observations, options.reference)
    start = _start(catalogue.model.as_layers(), now, options) if catalogue.model.has_layers else catalogue.model
    problem = _pose(observations, start, reference, options)
    change, history, settled = np.zeros(len(problem.free)), [_rms_s(now)], False
    now = solve(observations, problem.model, now.settings)
    restraint = 1.0
    for _ in track(range(options.steps), "Inverting", options.steps):
        normal, right, _ = _normal_equations(now, problem.model_at(change))
        now, change, restraint, gain = _step(problem, now, change, normal, right, restraint, options)
        history.append(_rms_s(now))
        if settled := gain < 0.002:
            break

    model = problem.model_at(change)
    final = hypo.solved(problem.observations_at(change), model, options)
    normal, _, response = _normal_equations(final, model)
    covariance, free = np.zeros_like(normal), np.ix_(problem.free, problem.free)
    covariance[free] = np.linalg.inv((normal / final.settings.error_s**2 + problem.damping)[free])
    result, errors = hypo.with_errors(final, _passed_on_km2(response, covariance)), np.sqrt(np.diag(covariance))
    by_layer, by_station = (part.reshape(2, -1) for part in np.split(errors, [2 * _layer_count(model)]))
    result.tables["stations"][["p_error_s", "s_error_s"]] = by_station.T[observations.site_stations]
    if model.has_layers:
        result.tables["model"] = _model_table(start.as_layers(), model.as_layers(), by_layer)
    result.tables["steps"] = pd.DataFrame({"step": range(len(history)), "rms_s": history})
    result.summary.update(reference=reference, start_rms_s=round(history[0], 4), rms_s=round(history[-1], 4))
    if not settled:
        template = "The misfit was still falling after {steps} steps; {@steps} allows more."
        result.warnings.append(Message("jhd-unsettled", template, steps=options.steps))
    return result


def _station_count(observations: Observations) -> int:
    return int(observations.site_stations.max()) + 1


def _layer_count(model: VelocityModel) -> int:
    return len(model.as_layers().top_km) if model.has_layers else 0


def _model_table(start: LayeredModel, found: LayeredModel, relative_error: Floats) -> pd.DataFrame:
    return found.layers.assign(
        vp_error_km_s=relative_error[P] * found.vp_km_s,
        vs_error_km_s=relative_error[S] * found.vs_km_s,
        start_vp_km_s=start.vp_km_s,
        start_vs_km_s=start.vs_km_s,
    )


def _rms_s(solutions: Solutions) -> float:
    return float(np.sqrt(np.average(np.nan_to_num(solutions.residual_s) ** 2, weights=solutions.weight)))


def _reference(observations: Observations, chosen: str | None) -> str:
    used = observations.rows[observations.rows["weight"] > 0]
    counts = observations.sites["station"].iloc[used["site"]].value_counts()
    if chosen is not None and chosen not in counts:
        raise NotFound.among("station with readings", chosen, counts.index)
    return chosen or str(counts.index[0])


def _start(model: LayeredModel, solutions: Solutions, options: JhdOptions) -> LayeredModel:
    """Return the starting model in the layers that are to be solved for.

    Layers that are cut here thicken downwards, since speeds change less at depth.
    """
    top_km = np.array(options.layers_km or model.top_km)
    if not options.layers_km and len(top_km) < 3 and options.speed_percent:
        ground_km = solutions.observations.sites_km[:, 2].mean()
        reach_km = max(np.nanquantile(solutions.by_event[:, kernel.DEPTH], 0.9) - ground_km, 1.0)
        cuts_km = (ground_km + 1.5 * reach_km * np.linspace(0, 1, 11) ** 1.5).round(2)
        top_km = np.union1d(cuts_km, top_km if model.fluids else top_km[1:])
    inside_km = top_km + np.diff(top_km, append=top_km[-1]) / 2
    layer = np.maximum(np.searchsorted(model.top_km, inside_km, "right") - 1, 0)
    return LayeredModel(top_km, model.vp_km_s[layer], model.vs_km_s[layer], model.name)


def _pose(observations: Observations, model: VelocityModel, reference: str, options: JhdOptions) -> _Problem:
    layers, stations = _layer_count(model), observations.site_stations
    used = observations.rows[observations.rows["weight"] > 0]
    read = np.zeros((2, _station_count(observations)), bool)
    # S-P alone cannot tell P's correction from S's.
    read[np.minimum(np.take(WAVES, used["phase"]), S), stations[used["site"]]] = True
    read[P if read[P].any() else S, stations[observations.sites["station"] == reference]] = False
    solid = model.as_layers().vs_km_s > 0 if layers else np.zeros(0, bool)  # A fluid keeps its speeds.
    free = np.append(np.tile(solid, 2) & (options.speed_percent > 0), read & (options.correction_s > 0))

    # Each layer is expected to change much as the one above does, so one that no ray reaches follows along.
    each = np.eye(layers)[solid]
    walk = np.vstack([each[:1], 3 * np.diff(each, axis=0)]) / (options.speed_percent / 100 or 1)
    speeds = np.kron(np.eye(2), walk.T @ walk) + np.kron([[1, -1], [-1, 1]], np.eye(layers) / _RATIO_CHANGE**2)
    damping = np.eye(len(free)) / (options.correction_s or 1) ** 2
    damping[: 2 * layers, : 2 * layers] = speeds
    return _Problem(observations, model, free, damping)


def _normal_equations(solutions: Solutions, model: VelocityModel) -> tuple[Floats, Floats, sparse.csr_array]:
    """Return the normal matrix and right side for the speeds and corrections, with the events eliminated.

    The third value is how each event's origin time and hypocentre respond to those unknowns.
    """
    observations, used = solutions.observations, solutions.weight > 0
    rows, root = observations.rows[used], np.sqrt(solutions.weight[used])
    event, site, phase = (observations.column(name)[used] for name in ("event", "site", "phase"))
    sources, count, stations = solutions.by_event[:, :3], len(solutions.by_event), _station_count(observations)

    own = linearised(observations, model, sources, rows)
    own[:, 0] = phase != S_MINUS_P
    own[:, 3] *= solutions.by_event[event, kernel.DEPTH_STATE] == kernel.FREE
    own *= root[:, None]
    columns = (4 * event[:, None] + np.arange(4)).ravel()
    by_event = sparse.csr_array((own.ravel(), columns, 4 * np.arange(len(rows) + 1)), (len(rows), 4 * count))
    blocks = np.zeros((count, 4, 4))
    np.add.at(blocks, event, own[:, :, None] * own[:, None, :])
    inverse = sparse.bsr_array((np.linalg.inv(blocks + 1e-7 * np.eye(4)), np.arange(count), np.arange(count + 1)))

    by_layer, wave = np.empty((len(rows), 0)), np.take(WAVES, phase)
    if model.has_layers:
        depths_km = (sources[event, kernel.DEPTH], observations.sites_km[site, 2])
        by_layer = (
            model.as_layers().layer_times_s(phase, solutions.by_reading[used, 2], *depths_km).reshape(len(rows), -1)
        )
    by_station = [
        sparse.csr_array((sign, observations.row_stations[used], np.arange(len(rows) + 1)), (len(rows), stations))
        for sign in ((wave == P) * 1.0 - (wave == S_MINUS_P), (wave != P) * 1.0)
    ]
    shared = sparse.hstack([sparse.csr_array(by_layer), *by_station, solutions.residual_s[used, None]], "csr")
    shared = sparse.diags_array(root) @ shared
    coupling = by_event.T @ shared
    response = sparse.csr_array(inverse @ coupling)
    reduced = (shared.T @ shared - coupling.T @ response).toarray()
    return reduced[:-1, :-1], reduced[:-1, -1], response[:, :-1]


def _passed_on_km2(response: sparse.csr_array, covariance: Floats) -> Floats:
    """Return what the errors of the speeds and corrections add to each hypocentre's covariance."""
    parts = []
    for first in range(0, response.shape[0], 4096):
        moves_km = response[first : first + 4096].toarray().reshape(-1, 4, len(covariance))[:, 1:]
        parts.append(moves_km @ covariance @ moves_km.transpose(0, 2, 1))
    return np.concatenate(parts)


def _step(
    problem: _Problem,
    now: Solutions,
    change: Floats,
    normal: Floats,
    right: Floats,
    restraint: float,
    options: JhdOptions,
) -> tuple[Solutions, Floats, float, float]:
    """Take one Levenberg-Marquardt step, raising the extra damping `restraint` until the misfit falls.

    Return the new solutions, the unknowns, the next step's restraint, and the share by which the misfit fell.
    """
    least_s, free = hypo.least_error_s(problem.observations), problem.free
    error_s = options.error_s or max(now.scatter_s, least_s)
    matrix = (normal / error_s**2 + problem.damping)[np.ix_(free, free)]
    downhill = (right / error_s**2 - problem.damping @ change)[free]

    def misfit(solutions: Solutions, at: Floats) -> float:
        residual_s = np.where(np.isnan(solutions.residual_s), now.residual_s, solutions.residual_s)
        return float(np.nansum(now.weight * residual_s**2) / error_s**2 + at @ problem.damping @ at)

    before = misfit(now, change)
    for _ in range(8):
        step = np.zeros(len(change))
        step[free] = solve_dense(matrix + restraint * problem.damping[np.ix_(free, free)], downhill, assume_a="pos")
        step /= max(np.abs(step[: 2 * _layer_count(problem.model)]).max(initial=0) / _LARGEST_CHANGE, 1)
        at = change + step
        trial = solve(problem.observations_at(at), problem.model_at(at), now.settings._replace(error_s=error_s))
        if (after := misfit(trial, at)) < before:
            return trial, at, restraint / 4, 1 - after / before
        restraint = max(8 * restraint, 1.0)
    return now, change, restraint, 0.0
