"""What people can decide: each is a revision that says what it is, outlives editions and can be undone."""

import pandas as pd
import pytest
from logbooks import AT_TWO, HEADER, ROWS, ingest, intervals, names, told
from support import LOGBOOK, MODEL, STATIONS, events_at, fill, half_space_readings, small_files, stations_at, write

from sootline.errors import BadOption, Conflict, NotFound, SootlineError
from sootline.messages import Option

PICKS = """\
event,station,phase,time,onset,first_motion,component,period_s,duration_s
E1,AAA,P,1972-01-03T02:37:01.1Z,I,-,SHZ,0.2,35
E1,BBB,P,1972-01-03T02:37:01.4Z,E,,SHZ,,
E2,AAA,P,1972-02-04T04:09:02.5Z,,U,,,
"""
BULLETIN = """\
event,agency,time,latitude,longitude,depth_km,magnitude,magnitude_type,type
E1,ONE,1972-01-03T02:37:00.2Z,35.21,139.01,3,1.1,Md,earthquake
E1,TWO,1972-01-03T02:37:00.4Z,35.22,139.02,4,1.5,ML,earthquake
E2,TWO,1972-02-04T04:09:01.0Z,35.23,139.03,5,2.0,ML,quarry blast
"""


@pytest.fixture
def filled(archive):
    archive.ingest(small_files())
    return archive


def event(archive, name):
    return archive.show("events").set_index("event").loc[name]


def undone_whole(archive, done):
    """Revert a decision after other work, and see that nothing of it is left."""
    archive.ingest(write(f"later{done.revision}.csv", f"event,station,phase,seconds\nL{done.revision},AAA,S-P,9\n"))
    archive.revert(done.revision)
    return archive.diff(done.revision - 1)["record"].tolist() == [f"L{done.revision} AAA S-P"]


def test_an_event_is_amended_field_by_field_and_renamed(either):
    either.ingest(small_files())
    done = either.amend_event("E1", time="1972-01-03T02:38Z", type="explosion", name="Quarry", message="A blast")
    assert done.changes["event"]["changed"] == 1 and set(intervals(either)) == {"Quarry", "E2", "E3"}
    either.ingest(write("logbook.csv", LOGBOOK.replace("\n", ",1.5\n").replace("DDD,1.5", "DDD,magnitude")))
    assert event(either, "Quarry")[["time", "type", "magnitude"]].tolist() == [
        pd.Timestamp("1972-01-03T02:38Z"),
        "explosion",
        1.5,
    ]
    assert either.show("decisions")[["record", "field", "value", "was"]].fillna("").values.tolist() == [
        ["Quarry", "name", "Quarry", ""],
        ["Quarry", "time", "1972-01-03T02:38:00Z", "1972-01-03T02:37:00Z"],
        ["Quarry", "type", "explosion", "none"],
    ]
    either.amend_event("Quarry", restore=True, message="It was an earthquake")
    assert event(either, "E1")["time"] == pd.Timestamp("1972-01-03T02:37Z") and either.verify() == []


def test_a_withdrawn_event_takes_its_readings_along_and_stays_withdrawn(filled):
    done = filled.amend_event("E2", withdraw=True, message="A lorry")
    assert done.changes["reading"]["withdrawn"] == 4
    assert told(filled.ingest(write("logbook.csv", LOGBOOK.replace("0.8", "0.9"))), "amend")
    assert names(filled) == ["E1", "E3"]
    with pytest.raises(NotFound, match="restore=True"):
        filled.amend("E2", "AAA", "S-P", seconds=1, message="Read again")
    filled.amend_event("E2", restore=True, message="No lorry")
    assert intervals(filled)["E2"]["CCC"] == 0.9


@pytest.mark.parametrize(
    ("values", "error", "words"),
    [
        ({"latitude": 35}, BadOption, "both a latitude and a longitude"),
        ({"latitude": 135, "longitude": 35}, BadOption, "outside"),
        ({"depth": 3}, BadOption, "Did you mean `depth_km=`"),
        ({"name": "E2"}, Conflict, "`merge`"),
        ({"time": "1972-01-03T02:37Z"}, BadOption, "already"),
    ],
)
def test_a_bad_amendment_of_an_event_changes_nothing(filled, values, error, words):
    with pytest.raises(error, match=words):
        filled.amend_event("E1", message="Slip", **values)
    assert filled.revision == 1


def test_a_station_is_amended_and_moved(either):
    either.ingest(small_files())
    either.amend_station("AAA", elevation_m=1040, p_correction_s=0.1, message="Surveyed")
    either.epoch("AAA", "1973", latitude=35.3, message="Moved uphill")
    either.ingest(write("stations.csv", STATIONS.replace("139.02", "139.021")))
    epochs = either.show("stations").query("station == 'AAA'").sort_values("latitude")
    assert epochs[["latitude", "longitude", "elevation_m"]].values.tolist() == [
        [35.24, 139.021, 1040],
        [35.3, 139.02, 1040],
    ]
    assert epochs["end"].iloc[0] == epochs["start"].iloc[1] == pd.Timestamp("1973-01-01T00:00Z")
    assert epochs["p_correction_s"].fillna(0).tolist() == [0.1, 0]
    assert either.log()["message"][2] == "Open an epoch of AAA from 1973: Moved uphill"
    with pytest.raises(BadOption, match="`at="):
        either.amend_station("AAA", elevation_m=900, message="Which?")
    with pytest.raises(Conflict, match="overlap"):
        either.amend_station("AAA", at="1972", end="1974", message="Too late")
    either.revert(3)
    assert either.show("stations")["station"].tolist().count("AAA") == 1


def test_a_selection_of_readings_is_amended_in_one_revision(filled):
    filled.ingest(write("picks.csv", PICKS))
    done = filled.amend_readings(station="AAA", phase="s-p", start="1972-02", weight=0, message="Loose pen")
    assert done.diff["record"].tolist() == ["E2 AAA S-P", "E3 AAA S-P"] and undone_whole(filled, done)
    done = filled.amend_readings(file="picks.csv", station="AAA", shift_s=-60, message="A minute fast")
    assert done.diff["after"].tolist() == ["time 1972-01-03T02:36:01.1Z", "time 1972-02-04T04:08:02.5Z"]
    before = filled.amend_readings(station="DDD", withdraw=True, message="Another site").revision - 1
    assert "DDD" not in set(filled.show("readings")["station"])
    filled.amend_readings(station="DDD", restore=True, message="The same site")
    assert filled.diff(before).empty
    with pytest.raises(NotFound, match="no station 'AAB'"):
        filled.amend_readings(station="AAB", weight=0, message="Slip")
    with pytest.raises(BadOption, match="Choose the readings"):
        filled.amend_readings(withdraw=True, message="All of them")


def test_a_reading_has_its_fuller_columns_and_can_change_its_station_and_event(filled):
    filled.ingest(write("picks.csv", PICKS))
    columns = ["channel", "onset", "polarity", "period_s", "duration_s"]
    assert filled.show("readings").query("phase == 'P'")[columns].values.tolist()[0] == ["SHZ", "I", "-", 0.2, 35]
    filled.amend("E1", "BBB", "P", values={"polarity": "D", "onset": "", "station": "CCC"}, message="Read again")
    filled.amend("E3", "AAA", "S-P", values={"event": "E2"}, message="On the wrong line")
    filled.ingest(write("picks.csv", PICKS.replace("01.4Z", "01.5Z")))
    assert filled.diff(filled.revision - 1)[["record", "after"]].values.tolist() == [
        ["E1 CCC P", "time 1972-01-03T02:37:01.5Z"]
    ]
    assert filled.show("readings").query("event == 'E2' and station == 'AAA'")["seconds"].dropna().tolist() == [
        0.7,
        0.6,
    ]


def test_merging_and_splitting_lose_nothing(either):
    either.ingest(small_files(), write("other.csv", "event,station,phase,seconds\nX1,AAA,S-P,0.55\nX1,EEE,S-P,0.9\n"))
    either.amend("X1", "EEE", "S-P", seconds=1.0, message="Read again")
    before = either.revision
    done = either.merge("E1", "X1", message="One earthquake")
    assert either.log().iloc[-1][["action", "message"]].tolist() == ["merge", "Merge X1 into E1: One earthquake"]
    assert len(either.show("readings").query("event == 'E1'")) == 6 and "X1" not in names(either)
    either.ingest(write("other.csv", "event,station,phase,seconds\nX1,AAA,S-P,0.55\nX1,EEE,S-P,0.9\nX1,FFF,S-P,2\n"))
    assert intervals(either)["E1"]["FFF"] == 2 and "Read again" in set(either.blame("X1")["message"])
    either.split("E1")
    assert either.diff(before)[["change", "record"]].values.tolist() == [["added", "X1 FFF S-P"]]
    assert done.revision and either.verify() == []


def test_events_far_apart_are_not_merged_by_a_slip(filled):
    with pytest.raises(BadOption, match="force=True"):
        filled.merge("E1", "E2")
    with pytest.raises(BadOption, match="two or more"):
        filled.merge("E1", "E1")


@pytest.mark.parametrize("part", ["BBB", "BBB/log.csv"])
def test_an_event_is_split_by_station_or_by_file(archive, part):
    for code in ("AAA", "BBB"):
        ingest(
            archive, "1972-03-04,02:00,1.1", "1972-03-04,03:00,2.1", name=f"{code}/log.csv", header=f"date,time,{code}"
        )
    done = archive.split(AT_TWO, part, name="Later", time="1972-03-04T02:00:40Z")
    assert (intervals(archive)[AT_TWO], intervals(archive)["Later"]) == ({"AAA": 1.1}, {"BBB": 1.1})
    assert archive.merge(duplicates=True).revision is None and "duplicate" not in set(archive.check()["kind"])
    assert undone_whole(archive, done)
    archive.split(AT_TWO, part)
    ingest(archive, "1972-03-04,02:00,1.2", "1972-03-04,03:00,2.1", name="BBB/log.csv", header="date,time,BBB")
    assert intervals(archive)[f"{AT_TWO}_2"] == {"BBB": 1.2}


def test_an_agency_a_type_of_magnitude_or_a_run_is_preferred(either):
    either.ingest(small_files(), write("bulletin.csv", BULLETIN))
    assert event(either, "E1")[["agency", "latitude", "magnitude", "type"]].tolist() == [
        "TWO",
        35.22,
        1.5,
        "earthquake",
    ]
    assert either.prefer("one").changes == {"event": {"added": 0, "changed": 1, "withdrawn": 0}}
    either.prefer("Md", magnitudes=True)
    assert event(either, "E1")[["agency", "depth_km", "magnitude", "magnitude_type"]].tolist() == ["ONE", 3, 1.1, "Md"]
    assert either.show("magnitudes").query("event == 'E1'")[["agency", "preferred"]].values.tolist() == [
        ["ONE", True],
        ["TWO", False],
    ]

    run = either.relocate("omori")
    either.amend_event("E1", name="First", message="Renamed since the run")
    done = either.prefer("omori")
    origins = either.show("origins").query("event == 'First'")
    assert origins[["agency", "preferred"]].values.tolist() == [["omori", True], ["TWO", False], ["ONE", False]]
    assert either.run("published").events["latitude"].tolist()[:2] == run.events["latitude"].tolist()[:2]
    assert undone_whole(either, done) and either.verify() == []
    with pytest.raises(NotFound, match="omori, ONE, TWO"):
        either.prefer("THREE")


def test_origins_come_back_from_their_own_table(archive, command):
    archive.ingest(write("bulletin.csv", BULLETIN))
    archive.prefer("ONE")
    write("origins.csv", command("show", "origins", "--csv").out)
    archive.ingest("origins.csv", catalogue="again")
    first, again = (archive.show("origins", catalogue=name) for name in ("main", "again"))
    assert len(first) == 3 and again.equals(first)


def test_runs_are_compared_by_identity_when_rows_are_numbered_anew(archive):
    def book(rows):
        return ingest(archive, *(f"{number},{row}" for number, row in enumerate(rows, 1)), header=f"event,{HEADER}")

    rows = ["1972-03-04,01:00,0.5,0.6,0.5", "1972-03-04,02:00,0.8,0.7,0.9", "1972-03-04,03:00,1.0,1.2,1.1"]
    archive.ingest(write("stations.csv", STATIONS), write("model.csv", MODEL))
    book(rows)
    archive.relocate("omori", name="before")
    book(["1972-03-04,00:30,0.6,0.6,0.6", *rows])
    archive.relocate("omori", name="after")
    shifts = archive.compare("before", "after").shifts
    assert shifts["event"].tolist() == ["2", "3", "4"] and shifts["shift_km"].max() < 1e-6


def test_a_finding_stays_dismissed_until_its_value_changes(either):
    either.ingest(small_files(), write("rival.csv", "event,station,phase,seconds\nE1,EEE,S-P,0.9\n"))
    either.ingest(write("again.csv", "event,station,phase,seconds\nE1,AAA,S-P,0.55\n"))
    found = either.check().set_index("kind")
    assert (
        found.loc["conflict", "reason"]
        == "logbook.csv, line 2 gives seconds 0.5; in use is seconds 0.55 from again.csv, line 2"
    )
    either.dismiss(found.loc["conflict", "finding"], reason="The second reader is right")
    assert either.check()["kind"].tolist() == ["unknown station"]
    assert either.check(dismissed=True)["dismissed"].dropna().tolist() == ["The second reader is right"]
    assert either.log()["action"].iloc[-1] == "dismiss" and "E1 AAA S-P" in either.log()["message"].iloc[-1]
    either.ingest(write("again.csv", "event,station,phase,seconds\nE1,AAA,S-P,0.56\n"))
    assert "conflict" in set(either.check()["kind"])
    either.amend("E1", "AAA", "S-P", seconds=0.52, message="Read a third time")
    assert "conflict" not in set(either.check()["kind"])
    either.ingest(write("again.csv", "event,station,phase,seconds\nE1,AAA,S-P,0.57\n"))
    assert "now gives 0.57" in either.check().set_index("kind").loc["amendment", "reason"]
    with pytest.raises(NotFound, match="no finding"):
        either.dismiss("f12345678", reason="Which?")


def test_decisions_wait_for_a_row_that_was_dropped_by_mistake(archive):
    ingest(archive, *ROWS)
    archive.amend(AT_TWO, "AAA", "S-P", seconds=1.0, message="Read again")
    assert told(ingest(archive, ROWS[0], *ROWS[2:]), f"no longer has {AT_TWO} AAA S-P, on which a person has decided")
    ingest(archive, *ROWS, "1972-03-04,05:00,4.1,4.2,4.3")
    assert intervals(archive)[AT_TWO] == {"AAA": 1.0, "BBB": 1.2, "CCC": 1.3}


def test_a_revert_says_what_it_reverts(filled, command):
    filled.amend("E1", "AAA", "S-P", seconds=0.4, message="Read again")
    assert "seconds 0.4  seconds 0.5" in command("revert", 2).out
    filled.amend("E1", "BBB", "S-P", weight=0, message="Faint")
    filled.revert(1, to=True, message="Anew")
    assert filled.log()[["message", "reverts"]].values.tolist()[2::2] == [
        ["Revert revision 2: Read again", "2"],
        ["Anew", "2 to 4"],
    ]


@pytest.mark.parametrize(
    "record",
    [
        "station,time,clock_correction_s\nST0,1972-03-04T05:00Z,-3\nST0,1972-03-04T09:00Z,-7",
        "station,start,end,clock\nST0,1972,1973,bad",
    ],
)
def test_clock_records_are_applied_when_times_are_used(archive, record):
    stations, events = stations_at(), events_at([(0, 0, 3), (1, 2, 4), (-2, 1, 2)])
    readings = half_space_readings(events, stations)
    fast_s = 3 + (readings["time"] - pd.Timestamp("1972-03-04T05:00Z")) / pd.Timedelta(hours=1)
    readings["time"] += pd.to_timedelta((fast_s * (readings["station"] == "ST0") * 1e6).round(), "us")
    fill(archive, stations, readings)
    written = archive.show("readings")["time"]
    archive.ingest(write("clocks.csv", record))
    run = archive.relocate("hypo")
    assert run.events["depth_km"].tolist() == pytest.approx([3, 4, 2], abs=0.01) and run.events["rms_s"].max() < 0.002
    assert len(run.table("residuals").query("station == 'ST0' and weight > 0")) == (3 if "bad" in record else 6)
    assert archive.show("readings")["time"].equals(written) and len(archive.show("clocks")) == record.count("\n")


def test_loose_readings_are_associated_and_keep_their_events_through_an_edition(either):
    stations, events = stations_at(), events_at([(0, 0, 3), (1, 2, 4), (-2, 1, 2)])
    readings = half_space_readings(events, stations, step_s=0.01).drop(columns="event")
    fill(either, stations, readings)
    assert either.catalogue().events.empty and set(either.check()["kind"]) == {"loose"}
    assert either.associate(dry_run=True).revision is None
    done = either.associate()
    assert names(either) == ["19720304_0506", "19720304_0606", "19720304_0706"] and done.undecided.empty
    assert either.relocate("hypo").events["depth_km"].tolist() == pytest.approx([3, 4, 2], abs=0.1)
    readings.loc[0, "time"] += pd.Timedelta(seconds=0.2)
    readings[::-1].to_csv("readings.csv", index=False)
    assert either.ingest("readings.csv").overridden["record"].tolist() == ["19720304_0506", "19720304_0506 ST0 P"]
    assert either.associate().revision is None
    either.revert(done.revision)
    assert set(either.show("readings")["event"]) == {""} and either.show("events").empty and either.verify() == []


def test_the_commands_decide_and_show_old_and_new_values(filled, command):
    assert (
        "elevation_m 1000.0  elevation_m 1040.0"
        in command("amend", "--station", "AAA", "--elevation-m", 1040, "-m", "Surveyed").out
    )
    assert "type explosion" in command("amend", "E1", "--set", "type=explosion", "-m", "Quarry").out
    assert "Dry run" in command("amend", "--readings", "--station", "BBB", "--weight", 0, "--dry-run", "-m", "Pen").out
    assert "AAA from 1973-01-01" in command("epoch", "AAA", "1973", "--latitude", 35.3).out
    assert "Revision 5" in command("merge", "E1", "E2", "--force").out
    assert "Revision 6" in command("split", "E1").out
    assert "every reading has its event" in command("associate").err
    assert "EVENT STATION PHASE" in command("amend", "E1", "AAA", "--seconds", 1, "-m", "Slip", status=1).err
    write("logbook.csv", LOGBOOK.replace("0.7,0.8,0.7", "0.9,,0.7"))
    for flags in (["--dry-run"], []):
        lines = [" ".join(line.split()) for line in command("ingest", "logbook.csv", *flags).out.splitlines()]
        assert {
            "changed reading E2 BBB S-P seconds 0.7 seconds 0.9",
            "withdrawn reading E2 CCC S-P seconds 0.8",
        } <= set(lines)


def test_a_refusal_has_a_code_and_names_its_options_by_their_keywords(filled):
    def refusal(call, *arguments, **options):
        with pytest.raises(SootlineError) as caught:
            call(*arguments, message="Again", **options)
        return caught.value.code, [part.keyword for part in caught.value.message.parts if isinstance(part, Option)]

    amended, withdrawn = ("E1", "AAA", "S-P"), ("E1", "BBB", "S-P")
    filled.amend(*amended, seconds=0.4, message="Slip")
    filled.amend(*amended, seconds=0.3, message="Read again")
    filled.amend(*withdrawn, withdraw=True, message="Illegible")
    assert refusal(filled.amend, *amended, seconds=1, seen_at=1) == ("reading-changed-meanwhile", [])
    assert refusal(filled.amend, *withdrawn, seconds=1, seen_at=1) == ("reading-withdrawn-meanwhile", [])
    assert refusal(filled.amend, *withdrawn, seconds=1) == ("reading-withdrawn", ["restore"])
    assert refusal(filled.amend, "E3", "BBB", "S-P", seconds=1) == ("reading-not-found", ["add"])
    assert refusal(filled.amend, *amended, seconds="0.--") == ("amend-not-a-number", ["seconds"])
    assert refusal(filled.amend, *amended, weight=4) == ("record-out-of-range", [])
    assert refusal(filled.revert, 2) == ("revert-changed-later", ["to"])
