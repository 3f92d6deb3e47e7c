"""Finds earthquakes that different sources have under different names."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from ..catalogue.times import microseconds
from ..catalogue.view import Catalogue
from ..earth.arrays import Flags
from ..errors import BadOption
from ..messages import Message, Option
from .nearby import WITHIN_KM, WITHIN_S, close_in_time, is_minute, separations

_COLUMNS = {"event": "str", "other": "str", "apart_s": float, "apart_km": float, "sure": bool, "reason": "str"}
_ORIGINS_S = 120.0  # Origins this far apart may still be one earthquake, if their readings say so.
_ARRIVALS_S = 1300.0  # An event with no origin has the time of an arrival, which may be from the antipode.
_SAME_ARRIVAL_S, _SAME_INTERVAL_S = 2.0, 0.35
_FITTING_MISFIT = 1.5  # Arrivals that fit count as origins this far apart.


def doubles(
    catalogue: Catalogue, sources: pd.DataFrame, within_s: float | None = None, within_km: float | None = None
) -> pd.DataFrame:
    """Find the pairs of events that are one earthquake.

    `sources` has a row for each `event` and each `source` that speaks of it. Two events of one source are never put
    together, even by way of a third. An earthquake under n names has n - 1 rows, which link them all.

    The columns are `event` (the earlier), `other`, `apart_s`, `apart_km` (NaN unless both have a place), `sure` and
    `reason`. A pair is not `sure` if another pairing is nearly as good. Origins may differ by 20 s and 100 km, or by
    more if their readings agree; `within_s` and `within_km`, if given, are limits that no pair may pass.
    """
    for keyword, value in (("within_s", within_s), ("within_km", within_km)):
        if value is not None and not value >= 0:
            template = "{option} must be 0 or more, not {given:g}."
            raise BadOption(Message("doubles-negative-limit", template, option=Option(keyword), given=value))
    nothing = pd.DataFrame(columns=list(_COLUMNS)).astype(_COLUMNS)
    if sources["source"].nunique() < 2:
        return nothing
    events = catalogue.events.reset_index(drop=True)
    told = pd.DataFrame({"at": pd.Index(events["event"]).get_indexer(sources["event"])})
    told = told.assign(source=pd.factorize(sources["source"])[0]).query("at >= 0").drop_duplicates()
    if told.empty or told["source"].value_counts().iloc[0] == len(events):
        return nothing
    pairs = _candidates(events, told, within_s, within_km)
    if pairs.empty:
        return nothing

    pairs = pairs.join(_common_readings(catalogue, pairs)).fillna({"common": 0, "agreeing": 0, "arrivals": 0})
    is_close = (pairs["gap_s"] <= (WITHIN_S if within_s is None else within_s)) & (
        pairs["apart_km"] <= (WITHIN_KM if within_km is None else within_km)
    )
    agree = (pairs["arrivals"] >= 2) & (2 * pairs["agreeing"] > pairs["common"])
    differ = (pairs["common"] >= 2) & (2 * pairs["agreeing"] < pairs["common"])
    fits = pairs["apart_km"].isna() & ~agree & ~differ
    if fits.any():
        from .associate.one_earthquake import fit_together  # It loads numba, which most checks can do without.

        fits[fits] = fit_together(catalogue, pairs["one"][fits].to_numpy(), pairs["other"][fits].to_numpy())
    pairs["misfit"] = np.select([agree, fits], [0, _FITTING_MISFIT], pairs["misfit"])
    time_us = microseconds(events["time"])
    in_minutes = is_minute(time_us[pairs["one"]]) | is_minute(time_us[pairs["other"]])
    pairs = pairs.assign(agree=agree, fits=fits, next_minute=fits & in_minutes & (pairs["apart_s"] >= 60))
    pairs = pairs[agree | fits | (is_close & ~differ)]
    return _one_to_one(pairs, events["event"], told).astype(_COLUMNS) if len(pairs) else nothing


def _candidates(
    events: pd.DataFrame, told: pd.DataFrame, within_s: float | None, within_km: float | None
) -> pd.DataFrame:
    """Return the pairs of events that are close enough in time to be looked at, and have no source in common."""
    time_us, placed = microseconds(events["time"]), events["latitude"].notna().to_numpy()
    origins_s = _ORIGINS_S if within_s is None else within_s + 60
    share_source = _sharing(told)
    batches = [np.empty((2, 0), np.int64)]
    for one, other in close_in_time(time_us, origins_s if placed.all() else max(origins_s, _ARRIVALS_S)):
        is_near = ~(placed[one] & placed[other]) | (time_us[other] - time_us[one] <= origins_s * 1e6)
        batch = np.stack([one, other])[:, is_near]
        batches.append(batch[:, ~share_source(batch)])
    pairs = separations(events, *np.hstack(batches))
    if within_s is not None:
        pairs = pairs[pairs["gap_s"] <= within_s]
    return pairs if within_km is None else pairs[~(pairs["apart_km"] > within_km)]


def _sharing(told: pd.DataFrame) -> Callable[[np.ndarray], Flags]:
    """Make a test of whether pairs of events have a source in common.

    It is true too for an event with no source at all, which is thus nobody's double.
    """
    from scipy.sparse import csr_array

    size = int(told["at"].max()) + 2
    matrix = csr_array((np.ones(len(told)), (told["at"], told["source"])), (size, told["source"].max() + 1))

    def share_source(pairs: np.ndarray) -> Flags:
        one, other = (matrix[np.minimum(side, size - 1)] for side in pairs)
        return ((one * other).sum(axis=1) > 0) | (one.sum(axis=1) * other.sum(axis=1) == 0)

    return share_source


def _common_readings(catalogue: Catalogue, pairs: pd.DataFrame) -> pd.DataFrame:
    """Count each pair's `common` stations and phases, those `agreeing`, and the exact `arrivals` among these."""
    readings = catalogue.readings[["station", "phase", "time", "seconds"]]
    readings = readings.assign(at=pd.Index(catalogue.events["event"]).get_indexer(catalogue.readings["event"]))
    readings = readings[readings["at"].isin(pairs[["one", "other"]].to_numpy().ravel())]
    # Agencies name one onset P, Pn or iPg, so a station's first P and first S are compared.
    wave = readings["phase"].str.extract(r"^[IEie]?(S-P|[PS])[GgNnBb*1]?$")[0]
    readings = readings.assign(wave=wave).dropna(subset="wave").sort_values("time", kind="stable")
    readings = readings.drop_duplicates(["at", "station", "wave"])
    both = pairs[["one", "other"]].reset_index(names="pair").merge(readings, left_on="one", right_on="at")
    both = both.merge(readings, left_on=["other", "station", "wave"], right_on=["at", "station", "wave"])

    one_us, other_us = microseconds(both["time_x"]), microseconds(both["time_y"])
    is_interval, in_minutes = both["wave"] == "S-P", is_minute(one_us) | is_minute(other_us)
    is_timed = both["time_x"].notna() & both["time_y"].notna()
    apart_s = np.abs(one_us.astype(float) - other_us) / 1e6
    in_time = ~is_timed | np.where(in_minutes, apart_s < 60, apart_s <= _SAME_ARRIVAL_S)
    agreeing = in_time & ~(is_interval & ((both["seconds_x"] - both["seconds_y"]).abs() > _SAME_INTERVAL_S))
    # In a swarm many earthquakes have one S-P and one minute, so only exact arrivals prove that two are the same.
    counts = {"common": is_timed | is_interval, "agreeing": agreeing & (is_timed | is_interval)}
    return pd.DataFrame(counts | {"arrivals": agreeing & is_timed & ~in_minutes}).groupby(both["pair"]).sum()


def _one_to_one(pairs: pd.DataFrame, names: pd.Series, told: pd.DataFrame) -> pd.DataFrame:
    """Link the pairs, from the best match to the worst.

    A pair that would join two events of one source is not linked, and may put the links in its way in doubt.
    """
    pairs = pairs.assign(name=names.to_numpy()[pairs["one"]], other_name=names.to_numpy()[pairs["other"]])
    rows = list(pairs.sort_values(["misfit", "apart_s", "name", "other_name"]).itertuples())
    sources: dict[int, set[int]] = {at: set() for row in rows for at in (row.one, row.other)}
    for at, source in told[told["at"].isin(sources)].to_numpy().tolist():
        sources[at].add(source)
    groups = {at: [at] for at in sources}
    links: dict[int, list[int]] = {at: [] for at in sources}
    rivals: dict[int, Message] = {}
    for number, row in enumerate(rows):
        if groups[row.one] is groups[row.other]:
            continue
        clashing = [(a, b) for a in groups[row.one] for b in groups[row.other] if sources[a] & sources[b]]
        for link in (link for pair in clashing for at in pair for link in links[at]):
            if row.misfit <= 3 * rows[link].misfit + _FITTING_MISFIT and (row.agree or not rows[link].agree):
                template = "{event} and {other} match nearly as well"
                rivals.setdefault(link, Message("double-has-rival", template, event=row.name, other=row.other_name))
        if not clashing:
            joined = groups[row.one] + groups[row.other]
            groups.update(dict.fromkeys(joined, joined))
            links[row.one].append(number)
            links[row.other].append(number)

    found = []
    for number in dict.fromkeys(link for at in sorted(links) for link in links[at]):
        row = rows[number]
        reason, doubt = _evidence(row), rivals.get(number)
        if doubt is None and row.next_minute:
            doubt = Message("double-minutes-differ", "they are written in different minutes")
        if doubt:
            reason = Message("double-in-doubt", "{evidence}, but {doubt}", evidence=reason, doubt=doubt)
        found.append((row.name, row.other_name, row.apart_s, row.apart_km, doubt is None, reason))
    return pd.DataFrame(found, columns=list(_COLUMNS))


def _evidence(pair: Any) -> Message:
    """Say why the two events of a pair are taken for one earthquake."""
    if pair.agree:
        template = "{agreeing} of their {common} common readings agree"
        return Message("double-readings-agree", template, agreeing=int(pair.agreeing), common=int(pair.common))
    if pair.fits:
        return Message("double-times-fit", "their times fit one earthquake")
    template = "their origins are {apart_s:.1f} s and {apart_km:.0f} km apart"
    return Message("double-origins-close", template, apart_s=pair.apart_s, apart_km=pair.apart_km)
