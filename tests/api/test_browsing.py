"""Paged and filtered queries, against the whole tables that `show` gives."""

import pandas as pd
import pytest
from support import small_files, write

from sootline.archive.queries import records
from sootline.errors import BadOption, NotFound

EVENTS = """\
event,time,latitude,longitude,depth_km,magnitude
E2,1972-02-04T04:09:02Z,35.30,139.10,6,2.5
Far,1891-10-27T21:38:00Z,-17,179.9,500,8
"""
PICKS = "event,station,phase,time\nLate,AAA,P,1980-01-01T00:00:02Z\n"


@pytest.fixture
def filled(either):
    either.ingest(small_files(), write("events.csv", EVENTS), write("picks.csv", PICKS))
    return either


def test_excerpts_hold_still_and_add_up_to_the_table(filled, monkeypatch):
    monkeypatch.setattr(records, "NAMES_PER_QUERY", 2)
    whole = filled.show("readings")
    for chosen in ({}, {"event": ["Late", "E3", "E2", "E1", "E1"], "station": ["DDD", "CCC", "BBB", "AAA"]}):
        parts = [filled.browse("readings", limit=5, as_of=1, **chosen)]
        if not chosen:
            filled.amend("E3", "AAA", "S-P", withdraw=True, message="Gone")
        while parts[-1].next is not None:
            parts.append(filled.browse("readings", limit=5, after=parts[-1].next, as_of=parts[0].revision, **chosen))
        rows = pd.concat([part.rows for part in parts], ignore_index=True)
        assert [len(part.rows) for part in parts] == [5, 5]
        assert rows[["event", "station", "seconds"]].equals(whole[["event", "station", "seconds"]])
        assert (filled.count("readings", as_of=1, **chosen), filled.count("readings", **chosen)) == (10, 9)
    assert (rows["file"][0], rows["line"][0]) == ("logbook.csv", 2) and "checksum" not in rows


def test_filters(filled):
    def names(what, **chosen):
        rows = filled.browse(what, **chosen).rows
        assert filled.count(what, **chosen) == len(rows)
        return sorted(set(rows["event"]))

    assert names("events", within={"magnitude": (2.5, None)}) == ["E2", "Far"]
    assert names("events", within={"longitude": (170, -170)}) == names("events", end="1900") == ["Far"]
    assert names("events", start="1972-01-03T02:37Z", end="1972-02-04T04:09:02Z") == ["E1"]
    assert names("readings", start="1972-02") == ["E2", "E3", "Late"]  # An S-P goes by its event's time.
    assert names("readings", station="BBB", end="1972-02") == ["E1"]
    assert names("readings", event=[]) == names("readings", catalogue="other") == []
    filled.amend_event("E1", time="1975-01-01T00:00Z", force=True, message="Misdated")
    assert names("readings", end="1972-02") == [] and names("readings", end="1972-02", as_of=1) == ["E1"]
    filled.epoch("AAA", "1974", elevation_m=900)
    spans = ({"end": "1974"}, {"start": "1974"}, {"start": "1973", "end": "1975"})
    heights = [sorted(filled.browse("stations", station="AAA", **span).rows["elevation_m"]) for span in spans]
    assert heights == [[1000], [900], [900, 1000]]
    assert list(filled.browse("events", columns=["magnitude"]).rows) == ["id", "magnitude"]


def test_a_query_that_makes_no_sense_is_refused(archive):
    archive.ingest(small_files())
    for what, chosen, code in (
        ("stations", {"event": "E1"}, "inapplicable-filter"),
        ("models", {"start": "1972"}, "inapplicable-filter"),
        ("events", {"limit": 0}, "limit-below-one"),
        ("events", {"after": None}, "past-last-excerpt"),
        ("events", {"end": "soon"}, "bad-time"),
        ("events", {"within": {"agency": (0, 1)}}, "not-among"),
        ("events", {"columns": ["checksum"]}, "not-among"),
        ("quakes", {}, "not-among"),
    ):
        with pytest.raises((BadOption, NotFound)) as refusal:
            archive.browse(what, **chosen)
        assert refusal.value.code == code


def test_events_by_name_the_log_and_the_lookups(filled):
    first = filled.browse_events(limit=3)
    rest = filled.browse_events(first=first.next).rows
    assert first.rows["readings"].tolist() == [4, 4, 1] and rest["event"].tolist() == ["Far", "Late"]
    assert filled.overview().counts["reading"] == 10
    mark = filled.change_mark("events")
    filled.amend("E3", "AAA", "S-P", withdraw=True, message="Gone")
    assert filled.overview().counts["reading"] == 9 and filled.change_mark("events") == mark
    assert (filled.browse_log(limit=1).next, filled.browse_log(after=1, limit=1).next) == (1, None)
    assert filled.browse_log().rows.equals(filled.log())
    assert filled.revision_details(2).diff.equals(filled.diff(1, 2))
    source = filled.stored_source(filled.browse("readings", event="Late").rows["source"][0])
    assert source.read().decode() == PICKS and filled.stored_source(source.sha256).name == "picks.csv"
    for look_up, absent in ((filled.stored_source, 99), (filled.run_layers, "x"), (filled.revision_details, 0)):
        with pytest.raises(NotFound):
            look_up(absent)


def test_the_quick_locations_are_those_of_the_whole_run(filled):
    whole = filled.run("published").events.dropna(subset="latitude").sort_values("event", ignore_index=True)
    assert filled.locations().events.sort_values("event", ignore_index=True).equals(whole)
    run = filled.relocate("omori")
    assert filled.locations("omori").events.equals(run.events) and filled.run_layers("omori") == list(run.tables)
    with pytest.raises(BadOption, match="locates no events"):
        filled.locations(filled.analyse("statistics").name)
