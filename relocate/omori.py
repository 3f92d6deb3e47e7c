"""Omori's graphical method: circles of radius k (S-P) round stations that all stand on one plane.

As on the old worksheets, it uses no layers and no station corrections.
"""

import re
from dataclasses import dataclass

import numpy as np

from ..catalogue.observations import Observations, intervals
from ..catalogue.options import Options, option
from ..catalogue.results import Result
from ..catalogue.statuses import Status
from ..catalogue.view import Catalogue
from ..earth.arrays import Floats
from ..earth.model import VelocityModel
from ..errors import BadOption, NotFound
from ..messages import Message
from ..parallel import on_all_cores
from . import gate, locations, rough_errors, water
from .kernels import circles
from .origin_times import with_origin_times

_SUITS_KM = 200.0  # Farther off, the first waves run through the mantle, and distance is no multiple of S-P.
_K_ERROR = 0.1  # One k stands for all layers and stations, so it suits each ray less well than a model does.


@dataclass(frozen=True)
class OmoriOptions(Options):
    k: float | str | None = option(
        None,
        "Distance per second of S-P, in km/s; or `fit`, to fit it to each event that has four stations. "
        "By default, Vp Vs / (Vp - Vs) of the model down to the typical depth.",
        within=(0.1, 100),
        metavar="KM_S|fit",
    )
    k_table: str | None = option(
        None, "k by an event's mean S-P, such as 0.5:2,1:2.5,2:3. It is linear in between.", metavar="S:K,…"
    )
    station_height_m: float | None = option(
        None,
        "The height of the stations' plane in m. By default, their mean elevation.",
        within=(-11_000, 9000),
        flag="--station-height",
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if isinstance(self.k, str) and self.k != "fit":
            template = "{@k} takes a number or `fit`, not '{given}'. For a table, use {@k_table}."
            raise BadOption(Message("omori-bad-k", template, given=self.k))
        if self.k_table is not None:
            _parse_table(self.k_table)
            if self.k is not None:
                raise BadOption(Message("omori-k-twice", "Give {@k} or {@k_table}, not both."))


def locate(catalogue: Catalogue, options: OmoriOptions) -> Result:
    observations = intervals(catalogue)
    if options.k is None and options.k_table is None and catalogue.has_model:
        observations = water.left_out(observations, catalogue.model)
    count, fewest = len(observations.events), 4 if options.k == "fit" else 3
    event, site, seconds, weight = map(observations.column, ("event", "site", "seconds", "weight"))
    height_m = options.station_height_m
    if height_m is None:
        height_m = -1000 * float(observations.sites_km[:, 2].mean()) if len(site) else 0.0

    solutions = np.full((count, 5), np.nan)
    solutions[:, circles.K] = k_km_s = _coefficient(catalogue, observations, options)
    wanted = (observations.station_counts >= fewest) & ~observations.on_one_line
    east_km, north_km = observations.sites_km[site, 0], observations.sites_km[site, 1]
    offsets = observations.offsets

    def work(first: int, last: int) -> None:
        piece = slice(first, last)
        circles.construct(
            offsets[first : last + 1], east_km, north_km, seconds, weight, wanted[piece], solutions[piece]
        )

    on_all_cores(work, count, "Locating", 4096)
    depth_squared = solutions[:, circles.DEPTH_SQUARED]
    latitude, longitude = observations.map.to_degrees(solutions[:, circles.EAST], solutions[:, circles.NORTH])
    remarks = {
        Status.ON_ONE_LINE: observations.on_one_line,
        Status.NO_K_FITS: wanted & np.isnan(depth_squared),
        Status.SPHERES_APART: depth_squared < 0,
    }
    measured = (solutions[:, circles.RMS], rough_errors.radius90_km(observations, solutions[:, circles.K]))
    places_km = solutions[:, [circles.EAST, circles.NORTH]]
    evidence = gate.of_intervals(observations, observations.map, places_km, *measured, model_share=_K_ERROR)
    verdicts = gate.judge(observations, fewest, remarks, evidence, _SUITS_KM)
    events = locations.located(
        observations.events,
        latitude=latitude,
        longitude=longitude,
        depth_km=np.sqrt(np.where(depth_squared < 0, np.nan, depth_squared)) - height_m / 1000,
        status=verdicts.status,
        rms_s=solutions[:, circles.RMS],
        readings=observations.station_counts,
        k_km_s=solutions[:, circles.K],
        trusted=verdicts.trusted,
    )
    drawn = locations.by_reading(
        observations,
        seconds=seconds,
        radius_km=seconds * solutions[event, circles.K],
        **{name: observations.sites[name].to_numpy()[site] for name in ("latitude", "longitude")},
    )
    summary = {"station_height_m": round(height_m, 1) + 0.0}
    if isinstance(k_km_s, float) and np.isfinite(k_km_s):
        summary["k_km_s"] = k_km_s
    result = locations.result(observations, events, summary, verdicts.warnings, circles=drawn)
    return with_origin_times(catalogue, result)


def _coefficient(catalogue: Catalogue, observations: Observations, options: OmoriOptions) -> float | Floats:
    """Return Omori's coefficient k, for all events or for each. It is NaN where it is to be fitted."""
    if options.k is not None:
        return np.nan if isinstance(options.k, str) else options.k
    mean_s = observations.rows.groupby("event")["seconds"].mean()
    if options.k_table is not None:
        return np.interp(mean_s.reindex(range(len(observations.events))), *_parse_table(options.k_table))
    try:
        model = catalogue.model
    except NotFound as error:
        template = "{cause} Or give {@k}, which needs none."
        raise BadOption(Message("omori-needs-model-or-k", template, cause=error.message)) from None
    if mean_s.empty:
        return np.nan
    station = (observations.map.latitude, observations.map.longitude, float(observations.sites_km[:, 2].mean()))
    return round(_typical_k(model, float(mean_s.median()), station), 3)


def _typical_k(model: VelocityModel, typical_s: float, station: tuple[float, float, float]) -> float:
    """Return k = Vp Vs / (Vp - Vs) for the mean speeds along the ray of a typical event.

    That event has the typical S-P, and is as deep as it is far. The speeds of one layer would make k jump whenever the
    typical depth crossed a boundary.
    """
    reach_km = np.geomspace(0.01, 700, 400)
    seconds = model.times_by_azimuth_s("S-P", station, reach_km, station[2] + reach_km).mean(axis=0)
    return float(np.interp(typical_s, seconds, np.sqrt(2) * reach_km / seconds))


def _parse_table(text: str) -> tuple[Floats, Floats]:
    number = r"\s*(?:\d+\.?\d*|\.\d+)\s*"
    if not re.fullmatch(rf"{number}:{number}(,{number}:{number})*", text):
        template = "{@k_table} takes pairs of mean S-P and k, such as 0.5:2,1:2.5,2:3; not '{given}'."
        raise BadOption(Message("omori-bad-k-table", template, given=text))
    seconds, k_km_s = np.array([pair.split(":") for pair in text.split(",")], dtype=float).T
    if np.any(np.diff(seconds) <= 0) or np.any(k_km_s <= 0):
        template = "In {@k_table} the S-P times must increase, and every k must be above 0."
        raise BadOption(Message("omori-k-table-unordered", template))
    return seconds, k_km_s
