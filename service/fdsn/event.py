"""The FDSN's event service. Its `catalog` is a catalogue, and its `contributor` a run."""

import json
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement

import pandas as pd
from fastapi import HTTPException, Response

from ...catalogue.kinds import CLOCK, READING, RUN, STATION
from ...catalogue.results import PUBLISHED, Run
from ...catalogue.vocabulary import magnitude_type, standard
from ...messages import Message
from ...publish.bulletins import quakeml
from ...publish.bulletins.bulletin import Bulletin
from ...publish.bulletins.quakeml_readings import notes_of
from ...publish.files.export_request import ExportRequest
from ...publish.files.origins_and_magnitudes import EVENT_WORDS, described, magnitude_agencies
from ..run_cache import located, stored
from ..site import Visit
from .event_choice import chosen, event_ids, event_types, identified, in_order
from .protocol import SHARED, Parameter, no_data, parsed, service_router, text_table, xml

MOST_EVENTS = 20_000
_ARRIVAL_KINDS = {"readings": READING, "clocks": CLOCK, "stations": STATION}
"""The tables that only `includearrivals` needs."""
_PARAMETERS = (
    *SHARED,
    Parameter("mindepth", "double"),
    Parameter("maxdepth", "double"),
    Parameter("minmagnitude", "double", "minmag"),
    Parameter("maxmagnitude", "double", "maxmag"),
    Parameter("magnitudetype", alias="magtype"),
    Parameter("eventtype"),
    Parameter("includeallorigins", "boolean", default=False),
    Parameter("includeallmagnitudes", "boolean", default=False),
    Parameter("includearrivals", "boolean", default=False),
    Parameter("eventid"),
    Parameter("limit", "int", within=(1, 2**31)),
    Parameter("offset", "int", default=1, within=(1, 2**31)),
    Parameter("orderby", default="time", choices=("time", "time-asc", "magnitude", "magnitude-asc")),
    Parameter("catalog"),
    Parameter("contributor"),
    Parameter("updatedafter", "dateTime"),
)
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
    run = located(visit, name, catalogue, types="all")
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
    types = event_types(asked["eventtype"], is_by_id=asked["eventid"] is not None)
    every = in_order(visit.archive.catalogues())
    for catalogue in (name for name in every if asked["catalog"] in (None, name)):
        own = [name for name in known if known[name] == catalogue]
        if wanted in (None, PUBLISHED, *own):
            run = _located(visit, wanted or PUBLISHED, catalogue)
            runs.append(located(visit, own[-1], catalogue) if own and not wanted and run.events.empty else run)
    if asked["eventid"] is not None:
        runs = identified(asked["eventid"], runs)
    if not runs:
        return no_data(asked)
    has_others = asked["includeallorigins"] and asked["format"] == "xml"
    others = [_other_runs(visit, run, known) if has_others else [] for run in runs]
    parts = [chosen(visit, run, asked, types, others[at]).assign(at=at) for at, run in enumerate(runs)]
    by, _, rising = asked["orderby"].partition("-")
    found = pd.concat(parts, ignore_index=True)
    found = found.sort_values("time" if by == "time" else "size", ascending=bool(rising), kind="stable")
    found = found[asked["offset"] - 1 :][: asked["limit"]]
    if found.empty:
        return no_data(asked)
    if len(found) > MOST_EVENTS:
        template = "{count:,} events match, and the most is {most:,}. Use limit and offset."
        raise HTTPException(413, Message("fdsn-too-many-events", template, count=len(found), most=MOST_EVENTS))
    # Each run's rows get back their own columns, as those of another catalogue's run may differ.
    of_runs = {at: rows[parts[at].columns] for at, rows in found.groupby("at")}
    if asked["format"] == "text":
        lines = pd.concat(_text_rows(visit, runs[at], rows, every) for at, rows in of_runs.items())
        return text_table(dict(lines.loc[found.index].items()))
    texts = {
        at: quakeml.event_texts(_bulletin(visit, runs[at], rows, asked, others[at])) for at, rows in of_runs.items()
    }
    document = quakeml.enclosed(next(texts[at]) for at in found["at"])
    return Response("\n".join(document) + "\n", media_type="application/xml")


def _other_runs(visit: Visit, run: Run, known: dict[str, str]) -> list[Run]:
    """Return `published` and the stored runs of a run's catalogue, without that run."""
    catalogue = run.selection.catalogue
    names = [PUBLISHED, *(name for name in known if known[name] == catalogue)]
    return [_located(visit, name, catalogue) for name in names if name != run.name]


def _records(visit: Visit, what: str, run: Run, names: list[str], columns: list[str] | None = None) -> pd.DataFrame:
    """Fetch the records of some of a run's events, as they stood at the run's revision."""
    catalogue = run.selection.catalogue
    return visit.archive.browse(
        what, catalogue=catalogue, event=names, columns=columns, limit=None, as_of=run.revision
    ).rows


def _stated(visit: Visit, run: Run, more: list[str]) -> pd.DataFrame:
    """Fetch the agencies, types and notes that the catalogue gave to a run's events, and `more` of its columns."""
    columns = ["event", "magnitude", *EVENT_WORDS, "notes", *more]
    return _records(visit, "events", run, run.events["event"].tolist(), columns)


def _described(run: Run, stated: pd.DataFrame) -> pd.DataFrame:
    rows = described(run, stated)
    return rows if run.name == PUBLISHED else rows.assign(agency=run.name, origin_type=RUN)


def _text_rows(visit: Visit, run: Run, found: pd.DataFrame, catalogues: list[str]) -> pd.DataFrame:
    """Return the columns of the text format for some of a run's events."""
    run, catalogue = replace(run, tables={"events": found}), str(run.selection.catalogue)
    rows = _described(run, stated := _stated(visit, run, []))
    if "size_type" not in rows:
        rows = rows.assign(size_type=rows["magnitude_type"], size_agency=magnitude_agencies(rows))
    notes = stated.dropna(subset="notes").set_index("event")["notes"].map(notes_of)
    places = notes.map(lambda each: each.get("region") or each.get("earthquake_name"))
    columns = {
        "EventID": event_ids(rows["event"], catalogue, catalogues),
        "Time": rows["time"],
        "Latitude": rows["latitude"].round(6),
        "Longitude": rows["longitude"].round(6),
        "Depth/km": rows["depth_km"].round(4),
        "Author": rows["agency"],
        "Catalog": catalogue,
        "Contributor": run.name,
        "ContributorID": rows["event"],
        "MagType": rows["size_type"].map(magnitude_type),
        "Magnitude": rows["size"],
        "MagAuthor": rows["size_agency"],
        "EventLocationName": rows["event"].map(places),
        "EventType": rows["type"].map(partial(standard, "type")),
    }
    return pd.DataFrame(columns)


def _bulletin(visit: Visit, run: Run, rows: pd.DataFrame, asked: dict[str, Any], others: list[Run]) -> Bulletin:
    def cut(whole: Run, events: pd.DataFrame) -> Run:
        """Keep the events that were found, which may have had other names when that run was made."""
        renamed = visit.archive.named_as_of(replace(whole, tables={"events": events}), run.revision).events
        tables = whole.tables | {"events": (own := events[renamed["event"].isin(rows["event"])])}
        if asked["includearrivals"] and whole.name != PUBLISHED:
            for name, table in stored(visit, whole.name, "residuals").tables.items():
                tables[name] = table[table["event"].isin(own["event"])]
        return replace(whole, tables=tables)

    runs = {each.name: each for each in (*(cut(other, other.events) for other in others), cut(run, rows))}

    @cache
    def fetch(what: str, name: str) -> pd.DataFrame:
        if what == "events":
            return _stated(visit, runs[name], ["time", "precision_s"])
        if not asked["includearrivals"]:
            return _ARRIVAL_KINDS[what].conform(pd.DataFrame())
        if what == "readings":
            return _records(visit, what, runs[name], runs[name].events["event"].tolist())
        return visit.archive.browse(what, limit=None, as_of=runs[name].revision).rows

    def rivals(what: str, of: Run) -> pd.DataFrame:
        if asked[f"includeall{what}"]:
            return visit.archive.rival_solutions("origins" if what == "origins" else "magnitudes", of)
        if what == "origins" or "size_type" not in rows:
            return pd.DataFrame()
        # The magnitude that `magnitudetype` found is served too, where it is not the preferred one.
        own = rows[["event"]].merge(fetch("events", run.name), "left").set_axis(rows.index)
        is_same = (own["magnitude"] == rows["size"]) & (
            own["magnitude_type"].fillna("") == rows["size_type"].fillna("")
        )
        sizes = {"magnitude": rows["size"], "magnitude_type": rows["size_type"], "agency": rows["size_agency"]}
        return rows[["event"]].assign(**sizes, preferred=is_same)

    request = ExportRequest(
        Path(),
        list(runs.values()),
        None,
        lambda what, of: fetch(what, (of or run).name),
        lambda of: fetch("readings", of.name),
        visit.archive.recordings,
        events=lambda of: _described(of, fetch("events", of.name)),
        rivals=rivals,
        named_as_at=visit.archive.named_as_of,
    )
    return Bulletin(request, "QuakeML", most_runs=len(request.runs))
