"""Chooses the events that a query of the FDSN's event service asks for."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from typing import Any

import pandas as pd
from fastapi import HTTPException

from ...catalogue.results import PUBLISHED, Run
from ...catalogue.vocabulary import EVENT_TYPES, magnitude_type, standard
from ...ingest.formats.quakeml_readings import OWN_ROOT
from ...messages import Message
from ...publish.bulletins.quakeml import plain_name
from ...publish.files.origins_and_magnitudes import magnitude_agencies
from ...relocate.origin_times import at_origin_times
from ..site import Visit
from .protocol import in_region

_FIRST_CATALOGUE = "main"
_UNKNOWN, _NOT_EXISTING = "unknown", "not existing"
_LIMITS = {"time": ("starttime", "endtime"), "depth_km": ("mindepth", "maxdepth")}
_MAGNITUDE_COLUMNS = ["event", "magnitude", "magnitude_type", "agency"]


def in_order(catalogues: Sequence[str]) -> list[str]:
    """Return the catalogues in the order in which an event's bare name is looked for, with `main` first."""
    return sorted(catalogues, key=lambda name: (name != _FIRST_CATALOGUE, name))


def event_ids(names: pd.Series, catalogue: str, catalogues: Sequence[str]) -> pd.Series:
    """Return the identifiers of the text format. Outside the first catalogue, they begin with their catalogue."""
    return ("" if catalogue == in_order(catalogues)[0] else f"{plain_name(catalogue)}/") + names.map(plain_name)


def identified(wanted: str, runs: Sequence[Run]) -> list[Run]:
    """Return the run that has the event with an identifier, with that event alone. The runs are `in_order`.

    An identifier that the service gives out goes before a name that happens to look like one.
    """
    catalogue, _, plain = wanted.removeprefix(f"{OWN_ROOT}/").rpartition("/")
    tries = [(run, plain, True) for run in runs if plain_name(str(run.selection.catalogue)) == catalogue]
    tries += [(run, wanted, is_plain) for run in runs for is_plain in (True, False)]
    for run, name, is_plain in tries:
        events = run.events
        if is_plain and "~" in name:
            events = events[events["event"].str.len() == name.index("~")]
            events = events[events["event"].map(plain_name) == name]
        else:
            events = events[events["event"] == name]
        if len(events):
            return [replace(run, tables=run.tables | {"events": events})]
    return []


def event_types(text: str | None, *, is_by_id: bool = False) -> set[str]:
    """Return the types that `eventtype` asks for. By default they are all but `not existing`, or all for an id."""
    every = {*EVENT_TYPES, _UNKNOWN}
    if text is None:
        return every if is_by_id else every - {_NOT_EXISTING}
    wanted: set[str] = set()
    for pattern in (part.strip().lower().replace("_", " ") for part in text.split(",")):
        if not (found := {word for word in every if fnmatchcase(word, pattern)}):
            template = "eventtype should list event types of QuakeML, or unknown, and '{text}' is neither."
            raise HTTPException(400, Message("fdsn-bad-event-type", template, text=pattern))
        wanted |= found
    return wanted


def chosen(visit: Visit, run: Run, asked: Mapping[str, Any], types: set[str], others: Sequence[Run]) -> pd.DataFrame:
    """Return the events of a run that meet a query. `others` are the runs whose origins are served beside its own.

    The column `size` has the magnitude that was tested. With `magnitudetype`, it has a `size_type` and a `size_agency`.
    """
    events = at_origin_times(run.events)
    is_in = in_region(events, asked) & events["time"].notna()
    for column, (low, high) in _LIMITS.items():
        is_in &= _within(events[column], asked[low], asked[high])
    is_in &= _is_of_types(visit, run, events["event"], types)
    if (after := asked["updatedafter"]) is not None:
        is_in &= _is_updated(visit, run, events["event"], after, others)
    limits = asked["minmagnitude"], asked["maxmagnitude"]
    if (kind := asked["magnitudetype"] or "preferred").lower() == "preferred":
        return events.assign(size=events["magnitude"])[is_in & _within(events["magnitude"], *limits)]
    sizes = _magnitudes(visit, run)
    sizes = sizes[_within(sizes["size"], *limits) & (kind.lower() == "all" or sizes["folded"] == _folded(kind))]
    return events[is_in].merge(sizes.drop_duplicates("event").drop(columns="folded"), on="event")


def _within(values: pd.Series, low: Any, high: Any) -> pd.Series:
    is_in = pd.Series(True, values.index)
    return is_in & (True if low is None else values >= low) & (True if high is None else values <= high)


def _folded(kind: str) -> str:
    """Return a magnitude's type for comparison. Case says nothing, except that mB is not mb."""
    return "mB" if (customary := magnitude_type(kind) or "") == "mB" else customary.lower()


def _stated(visit: Visit, run: Run, columns: list[str]) -> pd.DataFrame:
    catalogue = run.selection.catalogue
    return visit.archive.browse("events", catalogue=catalogue, columns=columns, limit=None, as_of=run.revision).rows


def _is_of_types(visit: Visit, run: Run, names: pd.Series, types: set[str]) -> pd.Series:
    def known() -> pd.DataFrame:
        rows = _stated(visit, run, ["event", "type"]).dropna()
        words = {written: standard("type", written) for written in rows["type"].unique()}
        return rows.assign(type=rows["type"].map(words).astype("category")).dropna()

    mark = visit.archive.change_mark("events") if run.name == PUBLISHED else run.revision
    typed = visit.site.tables.get(("event types", run.selection.catalogue, mark), known)
    is_wanted = typed["type"].isin(types)
    return (
        ~_is_among(names, typed["event"][~is_wanted])
        if _UNKNOWN in types
        else _is_among(names, typed["event"][is_wanted])
    )


def _is_among(names: pd.Series, wanted: Any) -> pd.Series:
    """Mark the names that are wanted."""
    if not len(wanted):
        return pd.Series(False, names.index)
    return pd.Series(pd.Index(wanted, dtype="str").unique().get_indexer(names) >= 0, names.index)


def _is_updated(visit: Visit, run: Run, names: pd.Series, after: Any, others: Sequence[Run]) -> pd.Series:
    """Mark the events whose records changed after a time, or of which a later run is served."""
    is_updated = pd.Series(False, names.index)
    for each in (run, *others):
        if each.name == PUBLISHED:
            changed = visit.archive.changed_events(after, catalogue=run.selection.catalogue)
            own = replace(each, tables={"events": pd.DataFrame({"event": pd.array(changed, "str")})})
        elif each.time > after:
            own = replace(each, tables={"events": each.events[each.events["latitude"].notna()]})
        else:
            continue
        is_updated |= _is_among(names, visit.archive.named_as_of(own, run.revision).events["event"])
    return is_updated


def _magnitudes(visit: Visit, run: Run) -> pd.DataFrame:
    """Return all magnitudes of a run's catalogue at its revision, each event's preferred one first."""

    def listed() -> pd.DataFrame:
        stated = _stated(visit, run, [*_MAGNITUDE_COLUMNS, "magnitude_agency", "origin_type"])
        rows = visit.archive.rival_solutions("magnitudes", replace(run, tables={"events": stated}))
        if rows.empty:
            rows = stated.assign(agency=magnitude_agencies(stated), preferred=True).dropna(subset="magnitude")
        rows = rows.sort_values("preferred", ascending=False, kind="stable")[_MAGNITUDE_COLUMNS]
        folded = {kind: _folded(kind) for kind in rows["magnitude_type"].dropna().unique()}
        named = rows.set_axis(["event", "size", "size_type", "size_agency"], axis="columns")
        return named.assign(folded=rows["magnitude_type"].map(folded))

    return visit.site.tables.get(("magnitudes", run.selection.catalogue, run.revision), listed)
