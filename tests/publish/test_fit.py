"""What a run used and found, as the bulletins get it. The data are synthetic, from straight rays."""

from pathlib import Path

import pandas as pd
import pytest
from support import ORIGIN, events_at, fill, half_space_readings, stations_at, write

from sootline.publish.bulletins.bulletin import Bulletin

LAYOUT = [(0.3, 0.2, 900), (6, 1, 300), (2, 6, 500), (-5, 4, 100), (-6, -2, 700), (1, -6, 200), (5, -4, 0), (-2, 8, 0)]


def bulletin_of(archive, run):
    return Bulletin(archive._export_request(Path("out"), [run], None, None), "test")


def by_reading(bulletin, column):
    return bulletin.readings.set_index(["station", "phase"])[column]


@pytest.fixture
def readings():
    return half_space_readings(events_at([(1, 1, 4)]), stations_at(LAYOUT), noise_s=0.01)


def test_a_rejected_reading_has_no_weight_and_every_first_arrival_its_residual(archive, readings):
    readings["phase"] = readings["phase"].where(readings["station"] != "ST1", readings["phase"] + "g")
    readings.loc[(readings["station"] == "ST2") & (readings["phase"] == "P"), "time"] += pd.Timedelta(seconds=5)
    later = readings[:1].assign(phase="PmP", time=ORIGIN + pd.Timedelta(seconds=9))
    fill(archive, stations_at(LAYOUT), pd.concat([readings, later]))
    bulletin = bulletin_of(archive, archive.relocate("hypo"))
    weight, residual_s = by_reading(bulletin, "fit_weight"), by_reading(bulletin, "residual_s")
    assert weight["ST2", "P"] == weight["ST0", "PmP"] == 0 and (weight > 0).sum() == 15
    assert residual_s["ST2", "P"] == pytest.approx(5, abs=0.05) and abs(residual_s["ST1", "Sg"]) < 0.05
    assert by_reading(bulletin, "distance_km")["ST1", "Pg"] == pytest.approx(5, abs=0.1)
    assert not bulletin.events["time_is_held"].any()


def test_a_bad_clock_gives_its_s_the_residual_of_the_s_minus_p(archive, readings):
    readings.loc[readings["station"] == "ST3", "time"] += pd.Timedelta(seconds=20)
    fill(archive, stations_at(LAYOUT), readings)
    archive.ingest(write("clocks.csv", "station,start,end,clock\nST3,1972-01-01T00:00Z,1973-01-01T00:00Z,bad\n"))
    bulletin = bulletin_of(archive, archive.relocate("hypo"))
    assert (by_reading(bulletin, "fit_weight")["ST3"] > 0).all()
    assert abs(by_reading(bulletin, "residual_s")["ST3", "S"]) < 0.05
    times = by_reading(bulletin, "time")["ST3"]
    bulletin.difference_bad_clocks()
    assert by_reading(bulletin, "seconds")["ST3", "S-P"] == pytest.approx((times["S"] - times["P"]).total_seconds())
    assert by_reading(bulletin, "weight")["ST3", "P"] == 0


@pytest.mark.parametrize("method", ["omori", "fitness"])
def test_a_method_of_s_minus_p_takes_pairs_and_finds_the_origin_time_from_p(archive, readings, method):
    fill(archive, stations_at(LAYOUT), readings[(readings["station"] != "ST4") | (readings["phase"] == "P")])
    run = archive.relocate(method)
    bulletin = bulletin_of(archive, run)
    weight = by_reading(bulletin, "fit_weight")
    assert weight["ST4", "P"] == 0 and (weight > 0).sum() == 14
    assert (run.events["time"][0] - ORIGIN).total_seconds() > 0.9  # The first arrival.
    assert abs((bulletin.events["time"][0] - ORIGIN).total_seconds()) < 0.1 and not bulletin.events["time_is_held"][0]
    archive.prefer(run)
    assert archive.show("events")["time"][0] == bulletin.events["time"][0]


@pytest.mark.parametrize("method", ["omori", "hypo"])
def test_with_no_arrival_the_time_is_marked_as_held(archive, method):
    events = events_at([(1, 1, 4)])
    fill(archive, stations_at(), half_space_readings(events, stations_at(), ["S-P"]), events)
    run = archive.relocate(method)
    assert bulletin_of(archive, run).events["time_is_held"].all() and "origin_time" not in run.events
