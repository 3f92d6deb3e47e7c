"""Double difference (Waldhauser and Ellsworth, 2000): neighbours share their paths, so their model errors cancel.

It gives the shape of a cluster, not its place: each cluster's centre stays where it started.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...catalogue.options import Needs, Options, option
from ...catalogue.results import Result
from ...catalogue.statuses import Status
from ...catalogue.view import Catalogue
from ...earth.arrays import Floats
from ...earth.model import VelocityModel
from .. import bad_clocks, gate, hypo, locations, model_error
from . import event_errors, link_legs, links
from .start import PLACE, Start
from .steps import Relocated, relocated
from .steps import in_space_km as in_space_km

_LOCAL_WITHIN_KM, _MOST_WITHIN_KM = 10.0, 200.0
_LEAST_FAR_KM = 30.0
_WITHIN_PER_DISTANCE = 0.1  # Rays from sources this far apart, as a share of their length, cross the same rock.


@dataclass(frozen=True)
class DdOptions(Options):
    from_run: str | None = option(
        None, "Start from this run. By default from the published locations, and else from `hypo`.", metavar="RUN"
    )
    within_km: float | None = option(
        None,
        "Neighbours lie no farther apart than this. By default 10, or more for distant stations or uncertain starts.",
        within=(0.001, 1000),
    )
    neighbours: int = option(15, "How many of its nearest neighbours each event is linked to.", within=(1, 1000))
    min_links: int | None = option(
        None,
        "The fewest readings that neighbours share. By default 8, or less for a small network.",
        within=(3, 10_000),
    )
    picks_only: bool = option(False, "Leave out the archive's cross-correlation times.")
    steps: int = option(12, "How many steps to take.", within=(1, 1000))
    plain: bool = option(
        False, "Link only the nearest neighbours of the start, and judge the links and not the picks.", before=True
    )
    model_error_percent: float = model_error.percent_option()
    clocks: str | None = bad_clocks.clocks_option()

    def __post_init__(self) -> None:
        super().__post_init__()
        bad_clocks.check_choice(self.clocks)

    @property
    def needs(self) -> Needs:
        return Needs(runs=(self.from_run,) if self.from_run else (), differentials=not self.picks_only)


def locate(catalogue: Catalogue, options: DdOptions) -> Result:
    model, clocks = catalogue.model, options.clocks or (bad_clocks.TRUST if options.plain else None)
    alone = hypo.HypoOptions(model_error_percent=options.model_error_percent, clocks=clocks)
    start = Start.of(catalogue, alone, not options.picks_only, options.plain)
    observations = start.observations
    legs = _legs(start, model, options.plain)
    readings = np.bincount(legs["event"], (legs["weight"] > 0) & ~legs["derived"], len(observations.events))
    fewest = options.min_links or int(np.clip(0.7 * np.median(readings), 4, 8))
    within_km, sound = options.within_km or _usual_within_km(start), None if options.plain else start.sound

    def link(points_km: Floats) -> links.Links:
        return links.between(legs, start.correlated, points_km, within_km, options.neighbours, fewest, sound)

    found = relocated(start, model, link, within_km, options.steps, options.plain)
    errors = event_errors.error_columns(start, found, options.model_error_percent / 100)
    own, kept = event_errors.OwnReadings.of(start, found, model), found.kept
    depth_km, has_start = np.where(kept, found.places[:, 2], np.nan), start.origins["latitude"].notna().to_numpy()
    remarks = {
        Status.NO_START: ~has_start,
        Status.NO_NEIGHBOUR.filled(within_km=within_km, readings=fewest): has_start & ~kept,
        Status.DEPTH_AT_GROUND: depth_km <= found.ground_km + 1e-9,
        Status.IN_FLUID: model.fluids.hold(depth_km),
        Status.DEPTH_UNRESOLVED: found.is_held & (depth_km > found.ground_km + 1e-9),
        Status.MAY_BE_MIRRORED: kept & observations.on_one_line & (observations.station_counts > 2),
        Status.START_IN_DOUBT: kept & start.in_doubt,
    }
    verdicts = gate.judge(observations, 0, remarks, own.evidence(errors["radius90_km"]), model.suits_km)
    events = _events(start, found, verdicts.status).assign(**errors, trusted=verdicts.trusted)
    linked = found.system.linked
    summary = {
        "clusters": int(events["cluster"].nunique()),
        "min_links": fewest,
        "within_km": within_km,
        "pick_links": int((~linked.correlated).sum()),
        "correlated_links": int(linked.correlated.sum()),
    }
    result = locations.result(
        observations, events, summary, verdicts.warnings, steps=found.history, residuals=own.table()
    )
    return start.bad.added_to(result)


def _legs(start: Start, model: VelocityModel, plain: bool) -> pd.DataFrame:
    """Return the legs, each with the `class` of picks whose scatter it is judged by, and its `taper` with distance.

    A class is a phase and a grade of weight. A regional reading's weight also has what its distance and era tell.
    """
    observations, alone = start.observations, start.solutions
    rows = observations.rows
    is_regional = start.is_regional[rows["event"]] & (rows["weight"] > 0) & np.isfinite(alone.error_s)
    weight = rows["weight"].mask(is_regional, (alone.settings.error_s / alone.error_s) ** 2)
    legs = link_legs.alike(replace(observations, rows=rows.assign(weight=weight)), model, start.places, not plain)
    grade = np.round(2 * np.log2(legs["weight"].clip(1e-12)))
    # A far station's ray runs deep and near a crossover, where layers are most often wrong about its direction.
    local_km = pd.Series(start.distance_km).where((rows["weight"] > 0) & ~is_regional)
    far = (local_km / max(2 * local_km.median(), _LEAST_FAR_KM)).reindex(legs.index).fillna(0)
    return legs.assign(taper=1 / (1 + far**2), **{"class": legs.groupby(["phase", "less", grade]).ngroup()})


def _usual_within_km(start: Start) -> float:
    """Choose a reach within which rays are alike, and that the errors of the start do not carry neighbours out of."""
    distance_km = pd.Series(start.distance_km[start.observations.column("weight") > 0]).median()
    reach_km = np.fmax(_WITHIN_PER_DISTANCE * distance_km, 2 * start.alone["formal_radius90_km"].median())
    return float(np.clip(np.round(np.nan_to_num(reach_km), -1), _LOCAL_WITHIN_KM, _MOST_WITHIN_KM))


def _events(start: Start, found: Relocated, status: pd.Series) -> pd.DataFrame:
    events, kept, weight = start.observations.events, found.kept, found.weights.weight
    shift = pd.to_timedelta((np.where(kept, found.origin_s, 0) * 1e6).round().astype(np.int64), "us")
    return locations.located(
        events,
        time=events["time"] + shift,
        **dict(zip(PLACE, np.where(kept, found.places.T, np.nan), strict=True)),
        status=status,
        rms_s=np.sqrt(found.per_event(weight * found.residual_s**2) / np.where(kept, found.per_event(weight), np.nan)),
        cluster=pd.Series(found.system.cluster + 1, dtype="Int64").where(kept),
        links=found.per_event(weight > 0).astype(np.int64),
    )
