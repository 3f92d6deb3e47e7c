"""A person's work follows the row that it was made on, and no other."""

import pandas as pd
import pytest
from logbooks import AT_TWO, ROWS, decide_on_two, ingest, intervals, names, told
from support import STATIONS, faults, write

from sootline.errors import BadInput

BULLETIN = "event,agency,time,latitude,longitude,depth_km\nE1,{},1972-03-04T02:00:0{}Z,35.2,139.0,{}\n"


def numbered_files(name_of):
    """A table of events, and one of S-P times that has nothing but the numbers to go by."""
    events = "".join(f"{name_of(n)},1972-03-0{n}T02:00:01Z,35.2{n},139.0,{n}\n" for n in range(1, 7))
    readings = "".join(
        f"{name_of(n)},{code},S-P,{n + at / 10}\n" for n in range(1, 7) for at, code in enumerate(["AAA", "BBB"])
    )
    return [
        write("events.csv", "event,time,latitude,longitude,depth_km\n" + events),
        write("readings.csv", "event,station,phase,seconds\n" + readings),
    ]


@pytest.mark.parametrize(
    "name_of", [lambda n: str(n + 1), lambda n: f"H{n}", lambda n: str(7 - n)], ids=["shifted", "prefixed", "reversed"]
)
@pytest.mark.parametrize(
    "order", [[(0, 1)], [(0,), (1,)], [(1,), (0,)]], ids=["together", "events first", "readings first"]
)
def test_two_files_are_numbered_anew(archive, name_of, order):
    archive.ingest(write("stations.csv", STATIONS), *numbered_files(str))
    archive.amend_event("3", depth_km=9, message="Misread")
    archive.amend("3", "AAA", "S-P", seconds=3.5, message="Read again")
    archive.amend("3", "CCC", "S-P", seconds=3.9, add=True, message="In the margin")
    files = numbered_files(name_of)
    for group in order:
        archive.ingest([files[at] for at in group], replaces=files[group[0]].name if len(group) == 1 else None)
    assert archive.catalogue().events[["event", "depth_km"]].values.tolist() == [
        [name_of(n), 9 if n == 3 else n] for n in range(1, 7)
    ]
    assert intervals(archive)[name_of(3)] == {"AAA": 3.5, "BBB": 3.1, "CCC": 3.9} and archive.verify() == []


def test_decisions_do_not_pass_to_a_later_earthquake_with_the_same_values(archive):
    ingest(archive, *ROWS)
    decide_on_two(archive)
    ingest(archive, ROWS[0], *ROWS[2:], "1972-09-20,17:45,1.1,1.2,1.3")
    assert intervals(archive)["19720920_1745"] == {"AAA": 1.1, "BBB": 1.2, "CCC": 1.3} and AT_TWO not in names(archive)


def test_files_that_meet_in_one_minute_have_two_earthquakes_however_alike(archive):
    ingest(archive, *ROWS[:2], name="a.csv")
    ingest(archive, ROWS[1].replace("1.3", "1.4"), *ROWS[2:], name="b.csv")
    assert len(names(archive)) == 5
    assert ingest(archive, ROWS[0].replace("0.7", "0.8"), name="fix.csv").overridden["after"].tolist() == [
        "seconds 0.8"
    ]


def test_a_corrected_copy_under_another_name_is_pointed_out(archive):
    ingest(archive, *ROWS)
    corrected = [row.replace("02:00", "02:08") for row in ROWS]
    with pytest.raises(BadInput, match="replaces="):
        ingest(archive, *corrected, name="log.txt")
    assert told(ingest(archive, *corrected, name="final.csv", dry_run=True), "if it is a new edition")


def test_an_amendment_stays_with_its_agencys_origin(either):
    def depths():
        return either.show("origins")[["agency", "depth_km", "preferred"]].values.tolist()

    either.ingest(write("one.csv", BULLETIN.format("ONE", 1, 5)))
    either.amend_event("E1", depth_km=7, message="Misprinted")
    either.ingest(write("two.csv", BULLETIN.format("TWO", 2, 1)))
    assert depths() == [["ONE", 7, True], ["TWO", 1, False]]
    either.prefer("TWO")
    assert depths() == [["TWO", 1, True], ["ONE", 7, False]]
    either.prefer("ONE")
    assert told(
        either.ingest(write("one.csv", BULLETIN.format("ONE", 1, 6))), "now has depth_km 6, but was amended to 7"
    )
    assert either.check()["kind"].tolist() == ["amendment"] and depths()[0] == ["ONE", 7, True]


def test_an_amended_event_goes_with_its_row_and_comes_back_with_it(archive):
    ingest(archive, *ROWS)
    archive.amend_event(AT_TWO, magnitude=2.5, message="From the newspaper")
    ingest(archive, ROWS[0], *ROWS[2:])
    assert AT_TWO not in names(archive)
    ingest(archive, *ROWS, "1972-03-04,05:00,4.1,4.2,4.3")
    assert archive.show("events").set_index("event")["magnitude"].dropna().to_dict() == {AT_TWO: 2.5}


def test_a_stations_amendment_stays_with_its_site(archive):
    header = "station,latitude,longitude,elevation_m,start,end\n"
    archive.ingest(write("stations.csv", header + "AAA,35.24,139.02,1045,,\n"))
    archive.amend_station("AAA", elevation_m=1050, message="Surveyed")
    archive.ingest(write("stations.csv", header + "AAA,35.1,139.1,200,,1970\nAAA,35.24,139.02,1045,1970,\n"))
    assert archive.show("stations").set_index("latitude")["elevation_m"].to_dict() == {35.1: 200, 35.24: 1050}
    archive.epoch("AAA", "1980", latitude=35.3)
    moved = write("moved.csv", header + "AAA,35.3,139.02,1045,1981,\n")
    assert "withdraw=True" in faults(archive, moved)[2]


def test_associated_events_follow_their_readings_and_a_stray_comes_loose(archive):
    def book(code, hour):
        rows = (f"{code},1972-03-04 {at}:00,{seconds}" for at, seconds in (("02", 0.5), (hour, 0.9), ("04", 1.3)))
        return write(f"{code}/book.csv", "\n".join(["station,time,S-P", *rows]))

    def books(hour="03", **options):
        return archive.ingest(book("AAA", "03"), book("BBB", hour), book("CCC", "03"), **options)

    books(timezone="UTC")
    archive.associate()
    books(timezone="+09:00")
    assert archive.show("events")["time"].dt.hour.tolist() == [17, 18, 19]
    assert told(books("13", timezone="+09:00"), "line 3: its new time is far from the rest of its event")
    assert intervals(archive)[""] == {"BBB": 0.9} and len(names(archive)) == 3


def test_differentials_count_from_the_origin_times_in_use(either):
    events = "event,time,latitude,longitude\nE1,1972-03-04T02:00:01.00Z,35.2,139\nE2,1972-03-05T02:00:01.00Z,35.2,139\n"
    either.ingest(write("pairs.csv", "event,other_event,station,phase,difference_s\nE1,E2,AAA,P,0.05\n"))
    either.ingest(write("events.csv", events))

    def arrivals_apart_s(**where):
        """What the waveforms gave, which no origin time can change."""
        first, second = either.catalogue(**where).events["time"]
        return (first - second) / pd.Timedelta(seconds=1) + either.show("differentials", **where)["difference_s"][0]

    either.ingest(write("rival.csv", events.replace("04T02:00:01.00", "04T02:00:01.30")))
    either.amend_event("E2", time="1972-03-05T02:00:00.9Z", name="Second", message="Misprinted")
    assert [arrivals_apart_s(as_of=at) for at in (2, 3, 4)] == pytest.approx([-86_399.95] * 3, abs=1e-6)
    assert either.show("differentials")[["other_event", "difference_s"]].values.tolist() == [["Second", -0.35]]


@pytest.mark.parametrize(("prefix", "latitude"), [("B", 35.2), ("B", 35.3), ("A", 35.3)])
def test_another_folders_bulletin_of_the_same_name_is_no_edition(archive, prefix, latitude):
    def bulletin(folder, prefix, latitude, second):
        rows = "".join(f"{prefix}{n},1972-03-0{n}T02:00:0{second}Z,{latitude},139\n" for n in (1, 2, 3))
        return write(f"{folder}/bulletin.csv", "event,time,latitude,longitude\n" + rows)

    archive.ingest(bulletin("one", "A", 35.2, 1))
    archive.ingest(bulletin("two", prefix, latitude, 1 if latitude == 35.2 else 2))
    archive.merge(duplicates=True)
    assert names(archive) == ["A1", "A2", "A3"] and len(archive.show("origins")) == 6
