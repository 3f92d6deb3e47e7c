"""What other programs would take wrongly from a bulletin unless it is marked or placed with care. Synthetic data."""

from pathlib import Path

import obspy
import pandas as pd
import pytest
from support import events_at, fill, half_space_readings, stations_at, write

import sootline

pytestmark = pytest.mark.slow
LAYOUT = [(0.3, 0.2, 900), (6, 1, 300), (2, 6, 500), (-5, 4, 100), (-6, -2, 700), (1, -6, 200), (5, -4, 0), (-2, 8, 0)]


def codes(exported):
    return {loss.code: loss.parameters["count"] for loss in exported.losses}


def lines_of(name):
    return Path(name).read_text().splitlines()


def test_origins_with_no_agency_or_no_time_and_stations_named_with_their_networks(archive):
    events = "event,time,latitude,longitude,depth_km\nhigh,1972-01-03T02:37Z,19.4,-155.28123,-1.2\n"
    picks = "event,station,phase,time\nhigh,AA.QX,P,1972-01-03T02:37:02.50Z\nbare,BB.QX,P,1972-01-04T02:37:03.20Z\n"
    archive.ingest([write("events.csv", events), write("picks.csv", picks)])
    nordic, isf, _ = (codes(archive.export(f"out.{ending}")) for ending in ("nordic", "isf", "xml"))

    fine = next(line for line in lines_of("out.nordic") if line.endswith("H"))
    assert (float(fine[42:50]), float(fine[44:52]), float(fine[33:43])) == (-1.2, -1.2, -155.2812)
    assert nordic["nordic-rounded-longitudes"] == nordic["nordic-written-with-lent-time"] == 1
    assert [line[10] for line in lines_of("out.nordic") if line.endswith("1")] == [" ", " "]
    assert [line[22] for line in lines_of("out.isf") if line.startswith("1972")] == [" ", "f"]
    assert isf["isf-written-at-first-arrival"] == 1 and "lost-precision" not in nordic

    high, bare = obspy.read_events("out.xml")
    assert [event.picks[0].waveform_id.id for event in (high, bare)] == ["AA.QX..", "BB.QX.."]
    assert high.origins[0].method_id is None
    for name in ("out.nordic", "out.xml"):
        with sootline.open(f"from-{name}", author="tester") as again:
            again.ingest(name)
            readings = again.show("readings")
            assert readings["station"].tolist() == ["AA.QX", "BB.QX"]
            assert readings["precision_s"].tolist() == pytest.approx([0.01, 0.01])
            assert again.show("events")["agency"].isna().all()


def test_a_run_has_an_agency_and_says_what_it_rejected_and_differenced(archive):
    readings = half_space_readings(events_at([(1, 1, 4)]), stations_at(LAYOUT), noise_s=0.01)
    readings.loc[(readings["station"] == "ST2") & (readings["phase"] == "P"), "time"] += pd.Timedelta(seconds=5)
    fill(archive, stations_at(LAYOUT), readings)
    archive.ingest(write("clocks.csv", "station,start,end,clock\nST3,1972-01-01T00:00Z,1973-01-01T00:00Z,bad\n"))
    archive.relocate("hypo")
    nordic, isf, xml = (codes(archive.export(f"out.{end}", runs=["hypo"])) for end in ("nordic", "isf", "xml"))
    assert lines_of("out.nordic")[0][45:48] == "HYP" and nordic["nordic-written-unused"] == 1
    assert [line[14] for line in lines_of("out.nordic") if line.startswith(" ST2")] == ["4", "0"]
    assert isf["isf-lost-used-intervals"] == 2
    assert isf["written-interval-residuals"] == xml["written-interval-residuals"] == 1
    assert sum(bool(arrival.comments) for arrival in obspy.read_events("out.xml")[0].origins[0].arrivals) == 2
    assert "nordic-written-unused" not in codes(archive.export("own.nordic"))


def test_a_differential_time_is_at_the_site_of_its_events(archive):
    stations = "station,latitude,longitude,elevation_m,start,end\nAAA,35.1,139,500,,1972-02-01T00:00Z\n"
    stations += "AAA,35.2,139,500,1972-02-01T00:00Z,\n"
    events = "event,time,latitude,longitude,depth_km\n"
    events += "".join(f"{at},1972-{day}T02:37Z,35,139,5\n" for at, day in enumerate(["01-03", "01-04", "03-03"], 1))
    picks = "event,station,phase,time\n1,AAA,P,1972-01-03T02:37:02Z\n3,AAA,P,1972-03-03T02:37:03Z\n"
    pairs = "# 1 2 0.0\nAAA 0.01 1.0 P\n# 1 3 0.0\nAAA 0.02 1.0 P\n"
    texts = {"stations.csv": stations, "events.csv": events, "picks.csv": picks, "dt.cc": pairs}
    archive.ingest([write(name, text) for name, text in texts.items()])
    assert codes(archive.export("out.pha"))["hypodd-differentials-across-sites"] == 1
    assert [line.split()[:2] for line in lines_of("out.cc")] == [["#", "1"], ["AAA1", "0.010000"]]
    assert lines_of("out.stations.dat")[0].split()[:2] == ["AAA1", "35.100000"]


@pytest.mark.slow
def test_a_first_arrival_that_stands_for_an_origin_time_does_not_come_back_as_one(archive):
    archive.ingest(write("picks.csv", "event,station,phase,time\nE1,AAA,P,1972-03-04T05:06:07.5Z\n"))
    archive.ingest(archive.export("out.nordic").files, catalogue="again")
    assert archive.show("events", catalogue="again")["time"].isna().all()
    assert len(archive.show("readings", catalogue="again")) == 1
