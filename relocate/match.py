"""Match (Honda et al., 2011, section 3-1): an old event was where the modern ones with the same S-P times are.

It needs no velocity model.
"""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pandas as pd

from ..catalogue.observations import Observations, intervals
from ..catalogue.options import Needs, Options, option
from ..catalogue.results import Job, Result
from ..catalogue.statuses import Status
from ..catalogue.view import Catalogue
from ..earth.arrays import Floats
from ..errors import BadOption
from ..messages import Message
from ..parallel import in_pieces
from . import gate, locations
from .kernels import likeness
from .pairing import nearest, parse_pairs

_AXES = ["east_km", "north_km", "depth_km"]


@dataclass(frozen=True)
class MatchOptions(Options):
    modern: str | None = option(
        None,
        "The catalogue of modern events. By default, the old events' own outside the selection.",
        metavar="CATALOGUE",
    )
    from_run: str | None = option(None, "Where the modern events are. By default, as published.", metavar="RUN")
    pair: tuple[str, ...] = option(
        (), "The modern station that stands for an old one. By default, the nearest.", metavar="OLD=MODERN"
    )
    within_km: float = option(0.5, "Unless the pairs are named, a stand-in is no farther than this.", within=(0, 1000))
    max_rms_s: float = option(0.05, "Two events match if their S-P times differ by no more.", within=(0.0001, 60))
    min_readings: int = option(3, "The fewest sites that they have in common.", within=(1, 10_000))
    most_pairs: int = option(20, "How many of each event's best matches the layer `pairs` keeps.", within=(1, 10**6))

    @property
    def needs(self) -> Needs:
        return Needs(runs=(self.from_run,) if self.from_run else (), other=self.modern or "")


def match(catalogue: Catalogue, options: MatchOptions) -> Result:
    assert catalogue.other is not None
    old, modern = intervals(catalogue), intervals(catalogue.other)
    known = modern.events
    if catalogue.origins is not None:
        known = known[["event"]].merge(replace(catalogue.other, origins=catalogue.origins).own_origins, "left")
    wanted = known["latitude"].notna()
    if catalogue.other.selection.catalogue == catalogue.selection.catalogue:
        wanted &= ~known["event"].isin(old.events["event"])
    if not wanted.any():
        template = (
            "There is no located modern event to match with. Name their catalogue with {@modern}, or select the old "
            "events with {@end}; {@from_run} names a run that located them."
        )
        raise BadOption(Message("match-no-modern-events", template))
    modern, known = modern.of_events(np.flatnonzero(wanted)), known[wanted].reset_index(drop=True)
    sites = _stand_ins(catalogue, old, modern, options)
    known = known[["event", "time", "latitude", "longitude", "depth_km"]]
    places_km = np.column_stack([*old.map.to_km(known["latitude"], known["longitude"]), known["depth_km"]])

    times_s = (_by_site(old, sites["station"]), np.ascontiguousarray(_by_site(modern, sites["modern"]).T))
    work = partial(likeness.compare, *times_s, options.min_readings, options.max_rms_s)
    by_event, best, matched = [], [], np.zeros(len(known), np.int64)
    for piece in in_pieces(work, len(old.events), "Matching", 256):
        pairs = pd.DataFrame(dict(zip(("old", "modern", "sites", "rms_s"), piece, strict=True)))
        pairs[_AXES] = places_km[pairs["modern"]]
        matched += np.bincount(pairs["modern"], minlength=len(known))
        by_event.append(_centres(pairs))
        best.append(pairs.sort_values(["old", "rms_s"]).groupby("old").head(options.most_pairs))
    found, pairs = pd.concat(by_event).reindex(old.events.index), pd.concat(best, ignore_index=True)

    latitude, longitude = old.map.to_degrees(found["east_km"], found["north_km"])
    few = np.isfinite(times_s[0]).sum(axis=1) < options.min_readings
    remarks = {
        Status.TOO_FEW_STAND_INS: few,
        Status.NO_MATCH.filled(max_rms_s=options.max_rms_s): found["matches"].isna().to_numpy() & ~few,
    }
    # The matches scatter evenly over a disc, 90 % of which is within 1.34 times their RMS spread.
    measured = (found[_AXES].to_numpy(float), found["rms_s"].to_numpy(float), 1.34 * found["spread_km"].to_numpy(float))
    verdicts = gate.judge(old, options.min_readings, remarks, gate.of_intervals(old, old.map, *measured))
    events = locations.located(
        old.events,
        latitude=latitude,
        longitude=longitude,
        status=verdicts.status,
        **found[["depth_km", "rms_s", "spread_km"]],
        matches=found["matches"].fillna(0).astype(np.int64),
        trusted=verdicts.trusted,
    )
    listing = known.iloc[pairs["modern"]].reset_index(drop=True).add_prefix("modern_")
    listing = pd.concat(
        [old.events["event"].iloc[pairs["old"]].reset_index(drop=True), pairs[["sites", "rms_s"]], listing], axis=1
    )
    summary = {"stand_ins": [f"{row.station}={row.modern}" for row in sites.itertuples()]}
    tables = {"pairs": listing, "modern": known.assign(matches=matched)}
    return locations.result(old, events, summary, verdicts.warnings, **tables)


JOB = Job(match, MatchOptions, "Old events paired with modern ones that have the same S-P times")


def _stand_ins(catalogue: Catalogue, old: Observations, modern: Observations, options: MatchOptions) -> pd.DataFrame:
    """Pair each old `station` with its `modern` one. Unless they are named, no modern station stands for two."""
    sites = pd.DataFrame(parse_pairs(options.pair, catalogue.stations).items(), columns=["station", "modern"])
    used = modern.sites.iloc[modern.rows["site"].unique()]
    if sites.empty and len(used):
        at, distance_km = nearest(old.sites, used)
        sites = old.sites[["station"]].assign(modern=used["station"].array.take(at), km=distance_km)
        sites = sites[distance_km <= options.within_km].sort_values("km", kind="stable")
        sites = sites.drop_duplicates("station").drop_duplicates("modern").sort_index()
    if len(sites) < options.min_readings:
        template = (
            "A match needs {needed} common sites, and the modern events have S-P times for {count:#old station}. Name "
            "each stand-in with {@pair=OLD=MODERN}, or widen {@within_km}."
        )
        raise BadOption(Message("match-too-few-sites", template, needed=options.min_readings, count=len(sites)))
    return sites


def _by_site(observations: Observations, codes: pd.Series) -> Floats:
    """Return S-P as it was read, by event and station code."""
    rows = observations.rows.assign(code=observations.sites["station"].array.take(observations.column("site")))
    table = rows[rows["code"].isin(codes)].groupby(["event", "code"])["seconds"].first().unstack()
    return np.array(table.reindex(index=observations.events.index, columns=codes), float, order="C")


def _centres(pairs: pd.DataFrame) -> pd.DataFrame:
    """Return for each old event the mean place of its matches, their RMS spread on the map, and the best RMS."""
    groups = pairs.groupby("old")
    spread_km = np.sqrt(groups[_AXES[:2]].var(ddof=0).sum(axis=1))
    return groups[_AXES].mean().assign(spread_km=spread_km, rms_s=groups["rms_s"].min(), matches=groups.size())
