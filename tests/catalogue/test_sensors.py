"""A reading is located at the sensor that was picked, as it stood at that time."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from inventories import channel, inventory, station
from support import MODEL, errors_km, events_at, half_space_readings, stations_at, write

import sootline
from sootline.catalogue.kinds import CHANNEL, READING, STATION
from sootline.catalogue.observations import arrivals, intervals
from sootline.catalogue.sensors import sensor_positions
from sootline.catalogue.view import Catalogue, Selection
from sootline.errors import Conflict
from sootline.relocate import locations
from sootline.relocate.associate.picks import PLACE, picks_of
from sootline.relocate.dd import links


def frame(kind, rows, columns):
    table = pd.DataFrame(rows, columns=columns.split())
    times = {name: pd.to_datetime(table[name], utc=True) for name in ("start", "end", "time") if name in table}
    return kind.conform(table.assign(**times))


STATIONS = frame(STATION, [(code, 36, 140, 400) for code in "ABC"], "station latitude longitude elevation_m")
CHANNELS = frame(
    CHANNEL,
    [
        ("A", "00.SHZ", "1970", None, None),
        ("A", "00.HNZ", "1970", None, 3),
        ("A", "10.HNZ", "1970", None, 700),
        ("A", "10.EHZ", "1970", "1980", 700),
        ("A", "10.EHZ", "1980", None, 1200),
        ("A", "20.LKZ", "1970", None, 90),
        ("B", "EHZ", "1970", None, None),
        ("B", "10.EHZ", "1970", None, 200),
    ],
    "station channel start end depth_m",
)


def catalogue_of(*picks, channels=CHANNELS):
    rows = [("E", code, name, phase, f"1975-01-01T00:00:0{second}") for code, name, phase, second in picks]
    readings = frame(READING, rows, "event station channel phase time").assign(id=range(len(rows)))
    events = readings[["event", "time"]][:1]
    return Catalogue(1, Selection(), STATIONS, events, readings, pd.DataFrame(), channels=channels)


def used(observations):
    burial_m = observations.sites["depth_m"].fillna(0).to_numpy()[observations.rows["site"]]
    table = locations.by_reading(observations, burial_m=burial_m)[observations.rows["weight"] > 0]
    return [tuple(row) for row in table.drop(columns="event").to_numpy()]


def test_a_channel_finds_its_sensor():
    cases = [
        ("A", "10.EHZ", 1975, 700),
        ("A", "10.EHZ", 1980, 1200),  # It was lowered.
        ("A", "10.EHZ", 1969, 0),  # It was not there yet.
        ("A", "10.EHN", 1985, 1200),  # The inventory has only its sibling.
        ("A", "10.BHZ", 1975, 700),  # All at this location stood together then,
        ("A", "10.BHZ", 1985, 0),  # but not later.
        ("A", "EHZ", 1975, 700),  # Only one location has it.
        ("A", "EHE", 1975, 700),
        ("A", "HNZ", 1975, 0),  # Two locations have it.
        ("A", "00.HNZ", 1975, 3),
        ("A", "EZ", 1975, 700),  # Nordic's band and component.
        ("A", "S Z", 1975, 0),
        ("A", "EN", 1975, 700),
        ("A", "EH", 1975, 700),
        ("A", "Z", 1975, 0),
        ("A", None, 1975, 0),
        ("B", "EHZ", 1975, 0),  # A blank location code is one too.
        ("B", "10.EHZ", 1975, 200),
        ("C", "10.EHZ", 1975, 0),
    ]
    rows = [(code, name, str(year)) for code, name, year, _ in [*cases, ("GONE", "EHZ", 1975, 0)]]
    for channels in (CHANNELS, CHANNELS[::-1]):
        found = sensor_positions(STATIONS, channels, frame(READING, rows, "station channel time"))
        assert found["depth_m"].fillna(0).tolist()[:-1] == [case[-1] for case in cases]
        assert found["is_apart"].tolist() == [*(case[-1] > 30 for case in cases), False]
        assert found["site"].iloc[-1] == -1 and found["sensor"].iloc[0] == "10.EH? 10.HN?"


@pytest.mark.parametrize(("name", "warns"), [("HNZ", True), (None, True), ("30.EHZ", True), ("EHZ", False)])
def test_a_sensor_that_cannot_be_told_is_warned_of(name, warns):
    warnings = arrivals(catalogue_of(("A", name, "P", 1), ("C", None, "P", 2))).warnings
    assert [(each.code, each.parameters["stations"]) for each in warnings] == [("sensor-not-told", ["A"])] * warns


def test_sensors_that_stand_apart_both_count_but_are_one_station():
    picks = ("A", "10.EHZ", "P", 1), ("A", "00.SHZ", "P", 2), ("A", "00.HNZ", "P", 2), ("C", None, "P", 3)
    observations = arrivals(catalogue_of(*picks))
    assert used(observations) == [("A", "P", 700), ("A", "P", 0), ("C", "P", 0)]
    assert observations.station_counts.tolist() == [2]


def test_s_minus_p_is_made_only_at_one_place():
    picks = ("A", "00.SHZ", "P", 1), ("A", "00.HNE", "S", 2), ("B", "10.EHZ", "P", 1), ("B", "EHN", "S", 3)
    observations = intervals(catalogue_of(*picks))
    assert used(observations) == [("A", "S-P", 3)]
    assert [(each.code, each.parameters["stations"]) for each in observations.warnings] == [
        ("s-minus-p-across-sensors", ["B"])
    ]


def test_a_correlated_time_is_at_the_sensor_of_its_pick():
    catalogue = catalogue_of(("B", "10.EHZ", "Pg", 1))
    events = pd.concat([catalogue.events, catalogue.events.assign(event="F")], ignore_index=True)
    times = pd.DataFrame([{"event": "E", "other_event": "F", "station": "B", "phase": "S", "weight": 1.0}])
    observations, correlated = links.with_correlated(replace(catalogue, events=events, differentials=times), True)
    assert len(correlated) == 1 and observations.sites["depth_m"].tolist() == [200]


def test_associate_takes_a_pick_at_its_sensor():
    channels = frame(CHANNEL, [("A", "40.EHZ", 36.09, 140)], "station channel latitude longitude")
    catalogue = catalogue_of(("A", "40.EHZ", "P", 1), ("A", None, "P", 2), channels=channels)
    picks = picks_of(replace(catalogue, events=catalogue.events[:0]), catalogue.readings)
    assert np.linalg.norm(np.diff(picks[PLACE], axis=0)) == pytest.approx(10, abs=0.05)


def test_channels_that_stand_at_their_stations_are_not_loaded(archive):
    readings = write("picks.csv", "event,station,phase,time,channel\nE,A,P,1975-01-01T00:00:01Z,EHZ\n")
    archive.ingest(inventory(station("A", channel("EHZ", 300, 100))), readings)
    assert archive.catalogue().channels is None and "channel" not in archive.catalogue().readings


@pytest.fixture(scope="module")
def wells(tmp_path_factory):
    """Twelve events, read in a well at ST0 that was deepened after the sixth, and at its head too."""
    random, stations = np.random.default_rng(1), stations_at()
    truth = events_at(np.column_stack([random.uniform(-1.5, 1.5, (12, 2)), random.uniform(2.5, 4.5, 12)]))
    truth.loc[6:, "time"] += pd.Timedelta(days=365)
    parts = [half_space_readings(truth, stations[1:]), half_space_readings(truth[::3], stations[:1])]
    parts[1]["channel"] = "00.EHZ"
    for events, height_m in ((truth[:6], -300), (truth[6:], -900)):
        parts.append(half_space_readings(events, stations[:1].assign(elevation_m=height_m)).assign(channel="10.EHZ"))
    at = tuple(stations.loc[0, ["latitude", "longitude"]])
    channels = [
        channel("10.EHZ", -300, 1200, at=at, end="1973-01-01"),
        channel("10.EHZ", -900, 1800, at=at, start="1973-01-01"),
        channel("00.EHZ", 900, at=at),
    ]
    folder = tmp_path_factory.mktemp("wells")
    files = inventory(station("ST0", *channels, at=at, elevation=900), name=folder / "well.xml")
    with sootline.open(folder / "archive") as archive:
        stations[1:].to_csv(folder / "stations.csv", index=False)
        pd.concat(parts).to_csv(folder / "readings.csv", index=False)
        truth.to_csv(folder / "events.csv", index=False)
        archive.ingest(files, write(folder / "model.csv", MODEL), *sorted(folder.glob("[sre]*.csv")))
        yield archive, truth


@pytest.mark.slow
@pytest.mark.parametrize(
    ("method", "options", "within_km"),
    [("hypo", {}, 0.005), ("bayes", {}, 0.05), ("dd", {}, 0.005), ("fitness", {"cell_km": 0.1}, 0.2)],
)
def test_methods_find_the_true_depths(wells, method, options, within_km):
    archive, truth = wells
    run = archive.relocate(method, **options)
    assert [errors.size == 12 and errors.max() < within_km for errors in errors_km(run.events, truth)] == [True, True]
    assert run.table("stations").query("station == 'ST0'")["depth_m"].tolist() == [0, 1200, 1800]
    assert archive.rerun(run).identical


@pytest.mark.slow
def test_check_finds_nothing_and_a_replay_keeps_the_sensors(wells):
    archive, truth = wells
    assert archive.check().empty
    run = archive.replay(method="hypo", keep=True, round_s=0)
    assert errors_km(run.events, truth)[1].max() < 0.01 and not run.warnings and archive.rerun(run).identical


@pytest.mark.slow
def test_a_stations_sensors_share_the_corrections_that_are_adopted(wells):
    archive, truth = wells
    run = archive.relocate("jhd", speed_percent=0, reference="ST1")
    assert errors_km(run.events, truth)[1].max() < 0.01
    assert len(run.table("stations").query("station == 'ST0'").drop_duplicates(["p_correction_s", "p_error_s"])) == 1
    revision = archive.adopt(run, model="found")
    assert archive.show("stations").set_index("station").loc["ST0", ["depth_m", "p_correction_s"]].tolist() == [0, 0]
    archive.revert(revision)
    archive.amend_station("ST0", elevation_m=950, message="Surveyed")
    with pytest.raises(Conflict):
        archive.adopt(run, model="again")
    archive.revert(revision + 2)
