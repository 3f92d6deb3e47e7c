"""Ingesting again: the same file, a corrected one, and a stranger with the same name."""

import random
from itertools import permutations

import pandas as pd
import pytest
from logbooks import HEADER, ROWS, ingest, intervals, names, told
from support import LOGBOOK, STATIONS, faults, small_files, write

import sootline
from sootline.errors import BadInput


def changes(archive):
    return archive.diff(archive.revision - 1)[["change", "record"]].values.tolist()


def test_the_same_records_again_change_nothing(either):
    either.ingest(small_files())
    assert either.ingest(small_files()).revision is None
    assert either.ingest(write("copy.csv", LOGBOOK.replace("0.5,", "0.50,"))).revision is None
    assert either.revision == 1


def test_a_corrected_file_records_only_its_differences(either):
    either.ingest(small_files())
    corrected = LOGBOOK.replace("0.7,0.7,0.8,0.7", "0.7,0.9,,0.7").replace("0.6,,,", "0.6,0.4,,")
    either.ingest(write("logbook.csv", corrected))
    assert changes(either) == [["changed", "E2 BBB S-P"], ["added", "E3 BBB S-P"], ["withdrawn", "E2 CCC S-P"]]
    assert (either.source("logbook.csv", as_of=1), either.source("logbook.csv")) == (
        LOGBOOK.encode(),
        corrected.encode(),
    )
    either.ingest(write("logbook.csv", corrected.replace("E1,", "E0,")))
    assert either.show("events")["event"].tolist() == ["E2", "E3", "E0"]


def test_an_amendment_outlives_a_file_that_only_repeats_the_old_value(archive):
    archive.ingest(small_files())
    archive.amend("E1", "AAA", "S-P", seconds=0.4, message="Read again")
    archive.amend("E1", "BBB", "S-P", withdraw=True, message="Illegible")
    done = archive.ingest(write("logbook.csv", LOGBOOK.replace("0.8", "0.9")))
    assert changes(archive) == [["changed", "E2 CCC S-P"]]
    assert any("line 2" in notice and "amendment stands" in notice for notice in done.notices)
    done = archive.ingest(write("logbook.csv", LOGBOOK.replace("0.8", "0.9").replace("Z,0.5", "Z,0.3")))
    assert changes(archive) == []
    assert any("E1 AAA S-P now has seconds 0.3, but was amended to 0.4" in notice for notice in done.notices)
    archive.amend("E1", "AAA", "S-P", restore=True, message="The new edition is right")
    assert archive.diff(archive.revision - 1)["after"].tolist() == ["seconds 0.3"]


def test_another_folders_file_of_the_same_name_withdraws_nothing(archive):
    archive.ingest(write("1972/logbook.csv", LOGBOOK))
    archive.ingest(write("1982/logbook.csv", LOGBOOK.replace("E", "F").replace("197", "198")))
    assert len(archive.show("readings")) == 18


def test_reused_event_names_are_not_taken_for_corrections(archive):
    archive.ingest(write("1972/logbook.csv", LOGBOOK))
    later = write("1982/logbook.csv", LOGBOOK.replace("197", "198"))
    assert any("E1 is stored as E1_1982" in notice for notice in archive.ingest(later).notices)
    assert archive.show("events")["event"].tolist() == ["E1", "E2", "E3", "E1_1982", "E2_1982", "E3_1983"]
    archive.ingest(later, catalogue="eighties")
    assert archive.show("events", catalogue="eighties")["event"].tolist() == ["E1", "E2", "E3"]
    assert len(archive.show("readings")) == 27


def test_replaces_names_the_file_that_is_corrected(archive):
    archive.ingest(small_files())
    archive.ingest(write("fixed.csv", "\n".join(LOGBOOK.splitlines()[:2])), replaces="logbook.csv")
    assert archive.show("events")["event"].tolist() == ["E1"]


def test_the_same_file_under_another_zone_is_a_correction(archive):
    path = write("logbook.csv", LOGBOOK.replace("Z", ""))
    archive.ingest(path, timezone="UTC")
    assert archive.ingest(path, timezone="+09:00").changes == {"event": {"added": 0, "changed": 3, "withdrawn": 0}}


def test_a_model_is_replaced_whole(archive):
    archive.ingest(write("crust.csv", "top_km,vp,vs\n0,4,2\n2,5,3\n9,6,3.5\n"))
    archive.ingest(write("crust.csv", "top_km,vp,vs\n0,4,2\n3,5,3\n"), write("other.csv", "top_km,vp,vs\n0,5,3\n"))
    assert archive.show("models")[["model", "top_km"]].values.tolist() == [["crust", 0], ["crust", 3], ["other", 0]]


def test_files_that_contradict_each_other_are_refused(archive):
    files = write("a.csv", STATIONS), write("b.csv", STATIONS.replace("600", "610"))
    assert "other values in a.csv, line 3" in faults(archive, *files)[3]


def test_a_new_epoch_may_not_overlap_a_stored_one(archive):
    archive.ingest(write("stations.csv", STATIONS))
    moved = write("moved.csv", "station,lat,lon,elev,start\nAAA,35.3,139.1,900,1975-01-01\n")
    assert "overlaps the stored one from stations.csv, line 2" in faults(archive, moved)[2]
    closed = STATIONS.replace("\n", ",\n").replace("m,\n", "m,end\n").replace("1000,", "1000,1975-01-01")
    archive.ingest(moved, write("stations.csv", closed))
    assert archive.show("stations")["station"].tolist().count("AAA") == 2


@pytest.mark.parametrize("together", [True, False])
def test_files_may_each_tell_part_of_an_event_in_any_order(together):
    files = [
        write("logbook.csv", LOGBOOK),
        write("bulletin.csv", "event,time,latitude,longitude\nE1,1972-01-03T02:37:12.5Z,35.2,139.1\n"),
        write("sizes.csv", "event,magnitude\nE1,2.5\nE2,1.5\n"),
    ]
    for number, order in enumerate(permutations(files)):
        with sootline.open(f"archive{number}") as archive:
            for group in [order] if together else order:
                archive.ingest(group)
            events = archive.show("events").set_index("event")
            assert events.loc["E1", ["time", "latitude", "magnitude"]].tolist() == [
                pd.Timestamp("1972-01-03T02:37:12.5Z"),
                35.2,
                2.5,
            ]
            assert events.loc["E2", ["time", "magnitude"]].tolist() == [pd.Timestamp("1972-02-04T04:09Z"), 1.5]
            assert archive.ingest(files).revision is None


def swarm(day, seed):
    """Twenty synthetic rows of one day, whose values repeat as a swarm's do."""
    chance = random.Random(seed)
    minutes = sorted(chance.sample(range(720), 20))
    cells = (",".join(chance.choice(["0.5", "0.5", "0.6"]) for _ in range(3)) for _ in minutes)
    return [f"1972-03-04,{day * 12 + at // 60:02}:{at % 60:02},{own}" for at, own in zip(minutes, cells, strict=True)]


def test_the_next_page_of_a_swarm_saved_over_the_last_is_no_edition(archive):
    ingest(archive, *swarm(0, 1))
    assert told(ingest(archive, *swarm(1, 2)), "goes beside it")
    assert len(names(archive)) == 40


@pytest.mark.parametrize(
    ("rows", "name"),
    [
        ([row.replace("1972", "1973") for row in ROWS], "log.csv"),  # Another year, or a mistyped one.
        ([row.replace(",0", ",1", 1) for row in ROWS], "elsewhere/log.csv"),  # Ten hours later.
        ([ROWS[1], "1972-03-05,01:00,5,6,7"], "log.csv"),
        ([ROWS[0].replace("0.5", "0.4"), ROWS[1]], "log.csv"),  # Cut short, and corrected too.
    ],
)
def test_in_between_it_asks_and_both_answers_work(archive, rows, name):
    ingest(archive, *ROWS)
    with pytest.raises(BadInput, match=r"replaces='\S*log.csv'.*new=True"):
        ingest(archive, *rows, name=name)
    assert set(ingest(archive, *rows, name=name, new=True, dry_run=True).overridden["change"]) <= {"changed"}
    ingest(archive, *rows, name=name, replaces="log.csv")
    assert len(names(archive)) == len(rows)


def test_blanks_and_missing_columns_erase_only_with_replaces(archive):
    ingest(archive, *(f"{row},felt,1.5" for row in ROWS), header=f"{HEADER},remarks,magnitude")
    shorter = [row.rpartition(",")[0] for row in ROWS]
    done = ingest(archive, *shorter, header="date,time,AAA,BBB")
    assert done.revision is None and told(done, "column for CCC") and told(done, "leaves magnitude blank")
    done = ingest(archive, *shorter, header="date,time,AAA,BBB", replaces="log.csv")
    assert done.changes["reading"]["withdrawn"] == done.changes["event"]["changed"] == 4


def test_a_question_mark_that_is_taken_away_takes_its_weight_along(archive):
    ingest(archive, ROWS[0] + "?", *ROWS[1:])
    assert ingest(archive, *ROWS).overridden[["before", "after"]].values.tolist() == [
        ['weight 0.5, notes {"doubtful": "yes"}', "weight 1.0, notes none"]
    ]


def test_a_long_file_is_matched_like_a_short_one(archive):
    times = pd.date_range("1972-01-01", periods=800, freq="37min")
    rows = [f"{time:%Y-%m-%d,%H:%M},0.{at % 7 + 1},0.{at % 5 + 1},0.{at % 3 + 1}" for at, time in enumerate(times)]
    ingest(archive, *rows)
    archive.amend("19720101_0037", "AAA", "S-P", seconds=2.0, message="Read again")
    rows[1], rows[400] = rows[1].replace("00:37", "00:39"), rows[400][:17] + "0.1,0.2,0.2"
    done = ingest(archive, *rows[:600][::-1], *rows[601:])
    assert done.changes == {
        "event": {"added": 0, "changed": 1, "withdrawn": 1},
        "reading": {"added": 0, "changed": 5, "withdrawn": 3},
    }
    assert intervals(archive)["19720101_0039"]["AAA"] == 2.0
