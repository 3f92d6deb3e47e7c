"""The FDSN's event service. Its `catalog` is a catalogue, and its `contributor` a run."""

import json
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import pandas as pd
from fastapi import HTTPException, Response

from ...catalogue.kinds import READING, RUN
from ...catalogue.results import PUBLISHED, Run
from ...catalogue.vocabulary import standard
from ...messages import Message
from ...publish.bulletins import quakeml
from ...publish.bulletins.bulletin import Bulletin
from ...publish.files.export_request import ExportRequest
from ...publish.files.origins_and_magnitudes import EVENT_WORDS, described, magnitude_agencies
from ..run_cache import located, stored
from ..site import Visit
from .protocol import SHARED, Parameter, in_region, no_data, parsed, service_router, text_table, xml

MOST_EVENTS = 20_000
_PARAMETERS = (
    *SHARED,
    Parameter("mindepth", "double"),
    Parameter("maxdepth", "double"),
    Parameter("minmagnitude", "double", "minmag"),
    Parameter("maxmagnitude", "double", "maxmag"),
    Parameter("includeallorigins", "boolean", default=False),
    Parameter("includeallmagnitudes", "boolean", default=False),
    Parameter("includearrivals", "boolean", default=False),
    Parameter("eventid"),
    Parameter("limit", "int", within=(1, 2**31)),
    Parameter("offset", "int", default=1, within=(1, 2**31)),
    Parameter("orderby", default="time", choices=("time", "time-asc", "magnitude", "magnitude-asc")),
    Parameter("catalog"),
    Parameter("contributor"),
)
_LIMITS = {
    "time": ("starttime", "endtime"),
    "depth_km": ("mindepth", "maxdepth"),
    "magnitude": ("minmagnitude", "maxmagnitude"),
}
router = service_router("event", _PARAMETERS, "catalogs", "contributors")


def _locating_runs(visit: Visit) -> dict[str, str]:
    """Return the catalogue of each run that locates events, by the run's name, oldest first."""
    listed = visit.archive.show("runs").query("method != 'replay'")
    return {
        run.name: json.loads(run.selection)["catalogue"]
        for run in listed.itertuples()
        if "located" in json.loads(run.summary)
    }


def _located(visit: Visit, name: str, catalogue: str | None) -> Run:
    """Return a run's locations, with `published` at the newest revision.

    The cached one is as old as the last change to an event or a station, and readings and origins may be newer.
    """
    run = located(visit, name, catalogue)
    return replace(run, revision=visit.archive.revision) if name == PUBLISHED else run


def _names(outer: str, inner: str, names: list[str]) -> Response:
    root = Element(outer)
    for name in names:
        SubElement(root, inner).text = name
    return xml(root)


@router.get("/catalogs")
def catalogs(visit: Visit) -> Response:
    return _names("Catalogs", "Catalog", visit.archive.catalogues())


@router.get("/contributors")
def contributors(visit: Visit) -> Response:
    return _names("Contributors", "Contributor", [PUBLISHED, *_locating_runs(visit)])


@router.get("/query")
def query(visit: Visit) -> Response:
    asked, known = parsed(visit.request.query_params.multi_items(), _PARAMETERS), _locating_runs(visit)
    runs, wanted = [], asked["contributor"]
    for catalogue in (name for name in visit.archive.catalogues() if asked["catalog"] in (None, name)):
        own = [name for name in known if known[name] == catalogue]
        if wanted in (None, PUBLISHED, *own):
            run = _located(visit, wanted or PUBLISHED, catalogue)
            runs.append(located(visit, own[-1], catalogue) if own and not wanted and run.events.empty else run)
    if not runs:
        return no_data(asked)
    found = pd.concat([_chosen(run.events, asked).assign(at=at) for at, run in enumerate(runs)], ignore_index=True)
    by, _, rising = asked["orderby"].partition("-")
    found = found.sort_values(by, ascending=bool(rising), kind="stable")[asked["offset"] - 1 :][: asked["limit"]]
    if found.empty:
        return no_data(asked)
    if len(found) > MOST_EVENTS:
        template = "{count:,} events match, and the most is {most:,}. Use limit and offset."
        raise HTTPException(413, Message("fdsn-too-many-events", template, count=len(found), most=MOST_EVENTS))
    if asked["format"] == "text":
        return _text(visit, found, runs)
    of_one_run = found.groupby((found["at"].diff() != 0).cumsum())
    bulletins = [_bulletin(visit, runs[rows["at"].iloc[0]], rows, asked, known) for _, rows in of_one_run]
    return Response("\n".join(quakeml.document(bulletins)) + "\n", media_type="application/xml")


def _chosen(events: pd.DataFrame, asked: dict[str, Any]) -> pd.DataFrame:
    is_in = in_region(events, asked) & events["time"].notna()
    for column, (low, high) in _LIMITS.items():
        is_in &= True if asked[low] is None else events[column] >= asked[low]
        is_in &= True if asked[high] is None else events[column] <= asked[high]
    if (wanted := asked["eventid"]) is not None:
        last = wanted.rpartition("/")[2]  # It may be a whole publicID.
        is_in &= (
            events["event"].map(quakeml.plain_name).eq(last) if "~" in last else events["event"].isin([wanted, last])
        )
    return events[is_in]


def _records(visit: Visit, what: str, run: Run, names: list[str], columns: list[str] | None = None) -> pd.DataFrame:
    """Fetch the records of some of a run's events, as they stood at the run's revision."""
    catalogue = run.selection.catalogue
    return visit.archive.browse(
        what, catalogue=catalogue, event=names, columns=columns, limit=None, as_of=run.revision
    ).rows


def _stated(visit: Visit, run: Run, names: list[str]) -> pd.DataFrame:
    """Fetch the agencies and types that the catalogue gave to some of a run's events."""
    rows = _records(visit, "events", run, names, ["event", "magnitude", *EVENT_WORDS])
    return rows.assign(notes=pd.Series(dtype="str"))


def _described(visit: Visit, run: Run, events: pd.DataFrame) -> pd.DataFrame:
    rows = described(replace(run, tables={"events": events}), _stated(visit, run, events["event"].tolist()))
    return rows if run.name == PUBLISHED else rows.assign(agency=run.name, origin_type=RUN)


def _text(visit: Visit, found: pd.DataFrame, runs: list[Run]) -> Response:
    found = pd.concat(_described(visit, runs[at], rows) for at, rows in found.groupby("at")).loc[found.index]
    names, catalogues = (
        found["at"].map(dict(enumerate(each)))
        for each in zip(*((run.name, run.selection.catalogue) for run in runs), strict=True)
    )
    place = {
        "Latitude": found["latitude"].round(6),
        "Longitude": found["longitude"].round(6),
        "Depth/km": found["depth_km"].round(4),
    }
    origin = {"Author": found["agency"], "Catalog": catalogues, "Contributor": names, "ContributorID": found["event"]}
    size = {
        "MagType": found["magnitude_type"],
        "Magnitude": found["magnitude"],
        "MagAuthor": magnitude_agencies(found),
        "EventLocationName": "",
        "EventType": found["type"].map(partial(standard, "type")),
    }
    return text_table(
        {"EventID": found["event"].map(quakeml.plain_name), "Time": found["time"], **place, **origin, **size}
    )


def _bulletin(visit: Visit, run: Run, rows: pd.DataFrame, asked: dict[str, Any], known: dict[str, str]) -> Bulletin:
    catalogue, names = run.selection.catalogue, rows["event"].tolist()

    def cut(whole: Run, events: pd.DataFrame) -> Run:
        """Keep the events that were found, which may have had other names when that run was made."""
        has_residuals = asked["includearrivals"] and whole.name != PUBLISHED
        tables = {"events": events, **(stored(visit, whole.name, "residuals").tables if has_residuals else {})}
        renamed = visit.archive.named_as_of(replace(whole, tables={"events": events}), run.revision).events
        own = events["event"][renamed["event"].isin(names)]
        return replace(whole, tables={key: table[table["event"].isin(own)] for key, table in tables.items()})

    def fetch(what: str, _: Run | None) -> pd.DataFrame:
        if what == "events":
            return _stated(visit, run, names)
        if what != "readings" or not asked["includearrivals"]:
            return READING.conform(pd.DataFrame())
        return _records(visit, "readings", run, names)

    def rivals(what: str, of: Run) -> pd.DataFrame:
        if not asked[f"includeall{what}"]:
            return pd.DataFrame()
        return visit.archive.rival_solutions("origins" if what == "origins" else "magnitudes", of)

    every = [PUBLISHED, *(name for name in known if known[name] == catalogue)] if asked["includeallorigins"] else []
    others = [cut(other := _located(visit, name, catalogue), other.events) for name in every if name != run.name]
    request = ExportRequest(
        Path(),
        [*others, cut(run, rows)],
        None,
        fetch,
        partial(fetch, "readings"),
        visit.archive.recordings,
        events=lambda of: _described(visit, of, of.events),
        rivals=rivals,
        named_as_at=visit.archive.named_as_of,
    )
    return Bulletin(request, "QuakeML", most_runs=len(request.runs))
