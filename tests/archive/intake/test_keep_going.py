"""`keep_going` stores the sound records of a file with faults, and `check` lists the rest. All data are synthetic."""

from pathlib import Path

import pytest

from sootline.errors import BadInput

HEADER = "event,station,phase,seconds\n"
SOUND = "E1,AAA,S-P,0.5\nE1,BBB,S-P,0.6\nE2,AAA,S-P,0.7\nE2,BBB,S-P,0.8\n"


def written(name, text):
    Path(name).write_text(text, encoding="utf-8")
    return name


def fault_lines(archive, **options):
    found = archive.check(**options)
    return found.loc[found["kind"] == "fault", ["file", "line"]].values.tolist()


def test_without_it_the_file_is_refused_whole_and_the_way_on_is_named(command):
    written("log.csv", HEADER + SOUND.replace("0.6", "O.6"))
    assert "--keep-going" in command("ingest", "log.csv", status=1).err
    assert not Path("sootline-archive").exists()


def test_the_sound_rows_are_stored_and_the_fault_is_a_finding_until_it_is_mended(either):
    written("log.csv", HEADER + SOUND.replace("0.6", "O.6"))
    done = either.ingest("log.csv", keep_going=True)
    assert done.changes["reading"]["added"] == 3 and done.changes["fault"]["added"] == 1
    assert any("log.csv, line 3: left out" in notice for notice in done.notices)
    finding = either.check().query("kind == 'fault'").iloc[0]
    assert (finding["line"], finding["text"]) == (3, "E1,BBB,S-P,O.6") and "O.6" in finding["reason"]
    assert either.ingest("log.csv", keep_going=True).revision is None

    either.ingest(written("log.csv", HEADER + SOUND))
    assert sorted(either.show("readings")["seconds"]) == [0.5, 0.6, 0.7, 0.8]
    assert fault_lines(either) == [] and fault_lines(either, as_of=1) == [["log.csv", 3]]
    either.revert(2)
    assert fault_lines(either) == [["log.csv", 3]] and either.verify() == []


def test_deleting_the_faulty_line_settles_it_and_a_dismissal_outlasts_lines_that_move(archive):
    bad = "E2,CCC,S-P,-1\nE2,DDD,S-P,x\n"
    archive.ingest(written("log.csv", HEADER + SOUND + bad), keep_going=True)
    archive.dismiss(archive.check().query("kind == 'fault'")["finding"].iloc[1], reason="Illegible on the paper too")
    assert fault_lines(archive) == [["log.csv", 6]]
    archive.ingest(written("log.csv", HEADER + SOUND + "E2,DDD,S-P,x\n"), keep_going=True)
    assert fault_lines(archive) == [] and fault_lines(archive, dismissed=True) == [["log.csv", 6]]


@pytest.mark.parametrize("options", [{}, {"replaces": "log.csv"}])
def test_a_slip_in_a_new_edition_withdraws_nothing_and_undoes_no_amendment(archive, options):
    archive.ingest(written("log.csv", HEADER + SOUND))
    archive.amend("E1", "BBB", "S-P", seconds=0.65, message="Read again")
    slipped = SOUND.replace("0.6", "O.6").replace("0.7", "0,7").replace("0.8", "0.9")
    archive.ingest(written("log.csv", HEADER + slipped), keep_going=True, **options)
    assert sorted(archive.show("readings")["seconds"]) == [0.5, 0.65, 0.7, 0.9]
    assert fault_lines(archive) == [["log.csv", 3], ["log.csv", 4]]


def test_a_file_of_which_nothing_can_be_read_is_kept_beside_the_others(archive):
    files = written("log.csv", HEADER + SOUND), written("more.csv", "What follows is no table.\n")
    archive.ingest(*files, keep_going=True)
    assert len(archive.show("readings")) == 4 and archive.check().query("kind == 'fault'")["file"].tolist() == [
        "more.csv"
    ]
    assert archive.ingest(*files, keep_going=True).revision is None
    archive.ingest(written("more.csv", HEADER + "E3,AAA,S-P,1.1\n"))
    assert fault_lines(archive) == []


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("event,time\nE1,1972-03-04 01:00\nE2,1972-03-04 02:00\n", "timezone-undeclared"),
        ("top_km,vp_km_s\n0,4\n2,x\n5,6\n9,7\n", None),
        ("event,time\n" + "".join(f"E{day},1972-{day:02}-03T01:00Z\n" for day in range(1, 32)), "source-mostly-faulty"),
    ],
    ids=["a question", "a model that lacks a layer", "days taken for months"],
)
def test_what_cannot_be_trusted_in_part_is_still_refused(archive, text, code):
    with pytest.raises(BadInput) as refused:
        archive.ingest(written("a.csv", text), keep_going=True)
    assert code is None or code in {fault.code for fault in refused.value.faults}
    assert not archive.exists()


def test_lines_that_contradict_other_lines_are_left_aside_too(archive):
    header = "station,latitude,longitude,elevation_m\n"
    first = written("a.csv", header + "AAA,35,139,10\nBBB,35.1,139,10\nBBB,35.2,139,10\n")
    second = written("b.csv", header + "AAA,36,139,10\nCCC,35.3,139,10\nDDD,135,139,10\n")
    archive.ingest(first, second, keep_going=True)
    assert archive.show("stations")[["station", "latitude"]].values.tolist() == [
        ["AAA", 35],
        ["BBB", 35.1],
        ["CCC", 35.3],
    ]
    assert fault_lines(archive) == [["a.csv", 4], ["b.csv", 2], ["b.csv", 4]]


def test_one_bad_pick_in_xml_on_a_single_line_costs_only_itself(archive):
    pick = '<pick publicID="smi:x/{0}"><time><value>{1}</value></time><waveformID stationCode="{0}"/></pick>'
    picks = pick.format("AAA", "1972-03-04T01:00:01Z") + pick.format("BBB", "1972-03-44T01:00:02Z")
    text = (
        '<?xml version="1.0"?><q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" '
        f'xmlns="http://quakeml.org/xmlns/bed/1.2"><eventParameters><event publicID="smi:x/E1">{picks}</event>'
        "</eventParameters></q:quakeml>"
    )
    archive.ingest(written("one.xml", text), keep_going=True)
    assert archive.show("readings")["station"].tolist() == ["AAA"] and fault_lines(archive) == [["one.xml", 1]]


def test_a_fault_holds_back_only_the_rows_that_are_older_than_it(archive):
    def stored(text):
        done = archive.ingest(written("log.csv", HEADER + text), keep_going=True)
        return sorted(archive.show("readings")["seconds"]), "edition-faulty-keeps" in [n.code for n in done.notices]

    old_fault, fewer = "E2,CCC,S-P,x\n", SOUND.replace("E2,BBB,S-P,0.8\n", "")
    assert stored(SOUND + old_fault) == ([0.5, 0.6, 0.7, 0.8], False)
    assert stored(fewer + old_fault) == ([0.5, 0.6, 0.7], False)
    assert stored(fewer.replace("0.6", "O.6") + old_fault) == ([0.5, 0.6, 0.7], True)
    assert stored(fewer.replace("0.6", "O.6").replace("0.5", "0.4")) == ([0.4, 0.6, 0.7], True)
