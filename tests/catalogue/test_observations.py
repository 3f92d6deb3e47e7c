"""Which readings a method gets to fit."""

import pytest
from support import STATIONS, write

from sootline.catalogue.observations import arrivals, intervals
from sootline.relocate import locations

HEADER = "event,station,phase,time,seconds,weight\n"
T = "1972-01-01T00:00:0"


def used(archive, readings, gather, stations=STATIONS):
    archive.ingest(write("stations.csv", stations), write("readings.csv", HEADER + readings))
    observations = gather(archive.catalogue())
    table = locations.by_reading(observations, seconds=observations.corrected_s, weight=observations.column("weight"))
    return table[table["weight"] > 0].drop(columns="event").round(6).values.tolist()


def test_no_reading_counts_twice(archive):
    readings = f"E,AAA,P,{T}1Z,,1\nE,AAA,S,{T}2Z,,1\nE,AAA,S-P,,1.1,1\nE,BBB,P,{T}2Z,,1\nE,BBB,S-P,,1.5,1\n"
    assert used(archive, readings, arrivals) == [
        ["AAA", "P", 0, 1],
        ["AAA", "S", 1, 1],
        ["BBB", "P", 1, 1],
        ["BBB", "S-P", 1.5, 1],
    ]
    assert used(archive, readings, intervals) == [["AAA", "S-P", 1.1, 1], ["BBB", "S-P", 1.5, 1]]


def test_s_minus_p_is_derived_with_both_weights_and_both_corrections(archive):
    stations = "station,lat,lon,elev,p_correction_s,s_correction_s\nAAA,35,139,0,-0.04,-0.23\nBBB,35,139.1,0,,\n"
    readings = f"E,AAA,iP,{T}1Z,,1\nE,AAA,Sg,{T}2Z,,0.25\nE,BBB,P,{T}3Z,,1\nE,BBB,S,{T}2Z,,1\n"
    assert used(archive, readings, intervals, stations) == [["AAA", "S-P", 1.19, 0.4]]


def test_only_the_best_first_arrival_counts(archive):
    readings = f"E,AAA,Pg,{T}3Z,,1\nE,AAA,Pn,{T}2Z,,0.5\nE,AAA,pP,{T}4Z,,1\nE,BBB,P,{T}2Z,,0.5\nE,BBB,P,{T}5Z,,1\n"
    assert used(archive, readings, arrivals) == [["AAA", "P", 0, 0.5], ["BBB", "P", 3, 1]]


@pytest.mark.parametrize(("year", "latitude"), [(1969, []), (1972, [35]), (1975, [36]), (1990, [36])])
def test_a_reading_takes_its_stations_position_at_the_time(archive, year, latitude):
    stations = "station,lat,lon,elev,start,end\nA,35,139,0,1970-01-01,1975-01-01\nA,36,139,0,1975-01-01,\n"
    archive.ingest(write("stations.csv", stations), write("log.csv", f"time,A\n{year}-01-01T00:00Z,0.5\n"))
    observations = intervals(archive.catalogue())
    assert observations.sites["latitude"].tolist() == latitude
    assert bool(observations.warnings) == (not latitude)


def test_a_span_of_time_is_the_whole_catalogue_cut_to_it(either):
    rows = [
        f"{event},AAA,P,{year}-01-01T00:00:01Z,,1" for event, year in zip("DCBA", (1975, 1973, 1973, 1633), strict=True)
    ]
    readings = "\n".join([*rows, "D,BBB,S,1972-06-01T00:00:00Z,,1", "E,AAA,S-P,,1,1", "F,AAA,S-P,,1,1"])
    events = write("events.csv", "event,time\nA,1973-05-01T00:00Z\nF,1974-01-01T00:00Z\nG,1973-02-01T00:00Z\n")
    either.ingest(write("stations.csv", STATIONS), write("readings.csv", HEADER + readings), events)
    either.amend("D", "BBB", "S", withdraw=True, message="Another event's")
    for as_of, start, names in ((1, "1972", "DCBGAF"), (2, "1972", "CBGAF"), (2, "1974-06", "")):
        whole, part = either.catalogue(as_of=as_of), either.catalogue(start=start, end="1975", as_of=as_of)
        assert "".join(part.events["event"]) == names
        for ours, every in ((part.events, whole.events), (part.readings, whole.readings)):
            assert ours.equals(every[every["event"].isin(list(names))].reset_index(drop=True))
