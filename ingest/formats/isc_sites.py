"""Makes stations of the ISC's lists and bulletins, in which one code may stand many times and for several places."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from itertools import pairwise
from math import inf
from typing import NamedTuple

import numpy as np

from ...catalogue.kinds import STATION
from ...earth.geodesy import offset_km
from ...messages import Message
from ..batch import Batch

REGISTRY = "IR"
"""The deployment of the stations that have no network, being those of the International Registry."""
_SAME_SITE_KM = 0.5
_DAY_US = 86_400_000_000


class Site(NamedTuple):
    """Where one line says that a station stood, and when."""

    line: int
    station: str
    deployment: str
    latitude: float
    longitude: float
    elevation_m: float | None
    depth_m: float | None = None
    start_us: int | None = None
    end_us: int | None = None
    notes: Mapping[str, str | None] | None = None

    @property
    def place(self) -> tuple[float | None, ...]:
        return self.latitude, self.longitude, self.elevation_m, self.depth_m

    @property
    def span(self) -> tuple[float, float]:
        return -inf if self.start_us is None else self.start_us, inf if self.end_us is None else self.end_us


def add_sites(batch: Batch, sites: Iterable[Site], *, are_sightings: bool = False) -> None:
    """Add a station for each code, with an epoch for each place at which it stood in turn.

    The times of a bulletin's sites `are_sightings`: the station was there then, and perhaps before and after too.
    A code that is at two places at once gets no position, unless one of them is the International Registry's.
    """
    by_code: dict[str, list[Site]] = defaultdict(list)
    for site in sites:
        if site.latitude or site.longitude:
            by_code[site.station].append(site)
        else:
            batch.notice(Message("isc-station-unplaced", "passed over a station with no position"), [site.line])
    for own in by_code.values():
        epochs = _epochs(batch, own, are_sightings) if len(own) > 1 else own
        for site, start_us, end_us in (_between_sightings if are_sightings else _as_dated)(epochs):
            network = None if site.deployment == REGISTRY else site.deployment
            batch.add(
                STATION,
                site.line,
                {"network": network, **(site.notes or {})},
                station=site.station,
                latitude=site.latitude,
                longitude=site.longitude,
                # The ISC and iLoc fill an unknown height with nines.
                elevation_m=None if site.elevation_m is None or abs(site.elevation_m) >= 9999 else site.elevation_m,
                depth_m=site.depth_m if site.depth_m is not None and 0 <= site.depth_m < 9999 else None,
                start=start_us,
                end=end_us,
            )


def _epochs(batch: Batch, sites: list[Site], are_sightings: bool) -> list[Site]:
    """Return one code's places in the order of time, or none if they cannot be told apart."""
    if not are_sightings and _are_in_turn(exact := _joined(sites, lambda a, b: a.place == b.place)):
        return exact
    chosen = sites
    if not _are_in_turn(epochs := _joined(sites, _are_near)):
        chosen = [site for site in sites if site.deployment == REGISTRY]
        epochs = _joined(chosen, _are_near)
        if not _are_in_turn(epochs):
            chosen, epochs = [], []
        template = (
            "passed over the position of a code that stands for several places at once; {@networks=True} keeps "
            "networks apart"
        )
        kept = {site.line for site in chosen}
        batch.notice(Message("isc-station-ambiguous", template), (s.line for s in sites if s.line not in kept))
    places = {site.place for site in epochs}
    template = "passed over other values for a station within 500 m of its first position"
    batch.notice(Message("isc-station-nearby", template), (site.line for site in chosen if site.place not in places))
    return epochs


def _are_near(a: Site, b: Site) -> bool:
    if a.place == b.place:
        return True
    return bool(np.hypot(*offset_km(a.latitude, a.longitude, b.latitude, b.longitude)) <= _SAME_SITE_KM)


def _joined(sites: list[Site], are_one: Callable[[Site, Site], bool]) -> list[Site]:
    """Join each site to the one before it in time, if they are at one place."""
    joined: list[Site] = []
    for site in sorted(sites, key=lambda each: each.span[0]):
        if not (joined and are_one(joined[-1], site)):
            joined.append(site)
        elif site.span[1] > joined[-1].span[1]:
            joined[-1] = joined[-1]._replace(end_us=site.end_us)
    return joined


def _are_in_turn(sites: list[Site]) -> bool:
    return all(a.span[1] <= b.span[0] and a.span[0] < b.span[0] for a, b in pairwise(sites))


def _as_dated(epochs: list[Site]) -> list[tuple[Site, int | None, int | None]]:
    """A closing date is the last day of operation, so the epoch lasts through it unless the next one has begun."""
    dated = []
    for at, site in enumerate(epochs):
        end_us = site.end_us
        if end_us is not None and end_us % _DAY_US == 0:
            end_us = int(min([end_us + _DAY_US, *(later.span[0] for later in epochs[at + 1 :])]))
        dated.append((site, site.start_us, end_us))
    return dated


def _between_sightings(epochs: list[Site]) -> list[tuple[Site, int | None, int | None]]:
    """A station moves at the start of the day on which it is first seen elsewhere, or after its last sighting."""
    moves = [int(max(b.span[0] - b.span[0] % _DAY_US, a.span[1] + 1)) for a, b in pairwise(epochs)]
    return list(zip(epochs, [None, *moves], [*moves, None], strict=False))
