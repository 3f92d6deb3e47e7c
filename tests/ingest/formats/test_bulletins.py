import contextlib
import os
import random
import zipfile
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from samples import BULLETINS, EVERY, MODELS, ORIGINS_ALONE, PICKS_ALONE, STATIONS, card
from support import faults

from sootline.errors import BadInput
from sootline.ingest import limits
from sootline.ingest.declared import Declared
from sootline.ingest.read import read_files

TIMES = list(map(pd.Timestamp, ["1984-12-31T23:59:59.8Z", "1985-01-01T00:00:01.2Z", "1985-01-01T00:00:00.4Z"]))
ORIGIN = [pd.Timestamp("1984-12-31T23:59:58.5Z"), -35.25, 139.5, 4.5, 1.5]
LESSER_WEIGHT = {"a.cnv": 0.25, "a.isf": 1, "a.gse": 1, "a.deck": 1, "a.pick": 1}


def sample(name, text=None):
    Path(name).write_text(EVERY[name] if text is None else text, encoding="utf-8")
    return name


def origins(archive):
    return archive.show("events")[["time", "latitude", "longitude", "depth_km", "magnitude"]].values.tolist()


@pytest.mark.parametrize("name", BULLETINS | PICKS_ALONE)
def test_every_bulletin_tells_the_same_earthquake(archive, name):
    archive.ingest(sample(name), century=1900)
    readings = archive.show("readings", provenance=True)
    assert readings[["station", "phase"]].values.tolist() == [["AAA", "P"], ["AAA", "S"], ["BBB", "P"]]
    assert readings["time"].tolist() == TIMES and readings["weight"].tolist() == [1, 1, LESSER_WEIGHT.get(name, 0.5)]
    assert "BBB" in "".join(EVERY[name].splitlines()[readings["source_line"][2] - 1 :][:2])
    assert name in PICKS_ALONE or origins(archive) == [ORIGIN]
    assert archive.ingest(name, century=1900).revision is None


@pytest.mark.parametrize("name", [name for name in BULLETINS if name != "a.xml"])
def test_two_bulletins_joined_are_two_events(archive, name):
    archive.ingest(sample(name, EVERY[name] + "\n" + EVERY[name].replace("77", "78")), century=1900)
    assert origins(archive) == [ORIGIN, ORIGIN] and len(archive.show("readings")) == 6


@pytest.mark.parametrize("name", ORIGINS_ALONE)
def test_solutions_alone(archive, name):
    archive.ingest(sample(name), century=1900)
    assert origins(archive) == [ORIGIN]


@pytest.mark.parametrize("together", [True, False])
@pytest.mark.parametrize("name", ["a.sum", "a.final"])
def test_a_summary_finds_its_readings(archive, name, together):
    files = [sample("a.obs"), sample(name)]
    for group in [files] if together else files:
        archive.ingest(group, century=1900)
    assert origins(archive) == [ORIGIN] and set(archive.show("readings")["event"]) == set(
        archive.show("events")["event"]
    )


@pytest.mark.parametrize("name", [*STATIONS, "a.pick"])
def test_every_station_file_tells_the_same_station(archive, name):
    archive.ingest(sample(name))
    station = archive.show("stations").iloc[0]
    assert station[["station", "latitude", "longitude", "elevation_m"]].tolist() == ["AAA", -35.2, 139.4, 720]
    assert pd.isna(station["end"]) and not abs(station["p_correction_s"] + 0.1) > 1e-9


@pytest.mark.parametrize("name", [*MODELS, "STATION0.HYP"])
def test_every_model_file_tells_the_same_speeds(archive, name):
    notices = archive.ingest(sample(name)).notices
    layers = archive.show("models")
    assert layers.drop_duplicates("vp_km_s")[["top_km", "vp_km_s"]].values.tolist() == [[0, 5], [4, 6]]
    assert layers["vs_km_s"].iloc[[0, -1]].tolist() == pytest.approx([2.9, 3.5], abs=0.05)
    assert any("`vp_vs=`" in notice for notice in notices) == (name in ("a.crh", "struct"))


def test_a_gradient_gives_the_travel_times_of_its_closed_form(archive):
    archive.ingest(sample("gradient.in", "LAYER 0 4 0.1 2 0.05 2.6 0\nLAYER 30 7 0 3.5 0 2.7 0\n"), sample("a.obs"))
    distance_km = np.array([0, 10, 30])
    expected_s = np.arccosh(1 + 0.1**2 * (distance_km**2 + 8**2) / (2 * 4 * 4.8)) / 0.1
    assert archive.catalogue().model.travel_time_s("P", distance_km, 8) == pytest.approx(expected_s, rel=0.003)


@pytest.mark.parametrize(
    ("name", "old", "new", "expected"),
    [
        ("a.sfile", "IP    ", "IP   9", [["S-P", 1.4]]),
        ("a.sfile", "ES    ", "ES   9", [["P", 0], ["S-P", 1.4]]),
        ("a.cnv", "AAA P0  1.30AAA S0  2.70", "AAA -0  1.40", [["S-P", 1.4]]),
        ("a.obs", "AAA ?", "AAA *", [["S-P", 1.4]]),
        ("y2000.arc", "IPU0", "IPU9", [["P", 0], ["S", 0]]),
    ],
)
def test_each_formats_mark_for_a_clock_that_is_not_trusted(archive, name, old, new, expected):
    archive.ingest(sample(name, EVERY[name].replace(old, new)), century=1900)
    readings = archive.show("readings").query("station == 'AAA'")
    assert readings[["phase", "seconds"]].fillna(0).values.tolist() == expected


@pytest.mark.parametrize(
    ("name", "text", "line", "cause"),
    [
        ("a.sfile", EVERY["a.sfile"] * 2, 6, "blank line"),
        ("y2000.arc", EVERY["y2000.arc"].replace(card(71, "77"), "") * 2, 5, "ends the one before"),
        ("a.isf", EVERY["a.isf"].replace("Event 77 Somewhere", ""), 5, "`Event` missing"),
        ("a.isf", EVERY["a.isf"].replace("IMS1.0:short", "GSE2.0"), 1, "GSE2"),
        ("a.cnv", EVERY["a.cnv"].replace("S0  2.70", "S0 2.70"), 2, "12 characters"),
        ("a.deck", EVERY["a.deck"].replace(" 1EP ", " 5EP "), 3, "of day 5"),
        ("a.mod", EVERY["a.mod"].replace(" 2\n", " 3\n"), 5, "3 layers are announced"),
        ("nll.in", "GTSRCE AAA XYZ 1 2 0 0\n", 1, "TRANS"),
        ("a.xml", EVERY["a.xml"].replace("</event>", ""), 14, "XML is broken"),
        ("a.xml", '<?xml version="1.0"?><html/>', None, "neither QuakeML"),
    ],
)
def test_a_damaged_bulletin_is_refused_with_its_line(archive, name, text, line, cause):
    assert cause in faults(archive, sample(name, text), century=1900)[line]


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_xml_with_a_byte_order_mark(archive, encoding):
    Path("a.xml").write_text(EVERY["a.xml"], encoding)
    archive.ingest("a.xml")
    assert origins(archive) == [ORIGIN]


def test_a_folder_of_files_with_one_event_each(archive):
    Path("REA/1984").mkdir(parents=True)
    for day in (29, 30, 31):
        sample(f"REA/1984/{day}.sfile", EVERY["a.sfile"].replace("1231", f"12{day}"))
    sample("REA/.hidden", "not a bulletin")
    assert archive.ingest("REA").changes["reading"]["added"] == 9


def test_one_code_in_two_networks(archive):
    other = EVERY["hinv.sta"].replace("XY", "ZZ").replace("35 12", "45 12")
    assert "`networks=True`" in faults(archive, sample("hinv.sta", EVERY["hinv.sta"] + other))[3]
    archive.ingest("hinv.sta", sample("y2000.arc"), networks=True)
    assert archive.show("stations")["station"].tolist() == ["XY.AAA", "ZZ.AAA"]
    assert archive.show("readings")["station"][0] == "XY.AAA"


def test_skip_and_a_zone_that_belongs_to_other_files(archive):
    archive.ingest(sample("a.pick"), skip="stations")
    archive.ingest(sample("a.xml"), timezone="+09:00", catalogue="other")
    assert archive.show("stations").empty and origins(archive) == [ORIGIN, ORIGIN]


def test_a_code_page_matters_only_where_a_record_takes_it(archive):
    Path("remark.sfile").write_bytes(EVERY["a.sfile"].replace("comment", "commént").encode("cp437"))
    assert archive.ingest("remark.sfile").revision == 1
    Path("code.sfile").write_bytes(EVERY["a.sfile"].replace("AAA", "ÅAA").encode("cp437"))
    assert "`encoding=" in faults(archive, "code.sfile")[3]


def test_the_limits(archive, monkeypatch):
    entities = '<!DOCTYPE quakeml [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>\n<quakeml>&b;</quakeml>'
    assert "DOCTYPE" in faults(archive, sample("entities.xml", entities))[1]
    assert "nest deeper" in faults(archive, sample("deep.xml", "<quakeml>" + "<a>" * 100_000))[1]
    assert "100,000 characters" in faults(archive, sample("long.csv", "event\n" + "x" * 200_000))[2]
    with Path("huge.csv").open("wb") as sparse:
        sparse.truncate(limits.FILE_BYTES + 1)
    assert "1,024 MiB" in faults(archive, "huge.csv")[None]
    monkeypatch.setattr(limits, "WORKBOOK_BYTES", 1 << 20)
    for text, cause in (("0" * (2 << 20), "over the limit"), (entities, "DOCTYPE"), ("<", "damaged")):
        with zipfile.ZipFile("book.xlsx", "w", zipfile.ZIP_DEFLATED) as package:
            package.writestr("xl/workbook.xml", text)
        assert cause in faults(archive, "book.xlsx")[None]
    assert not archive.database.exists()


def mutated(data, chance):
    lines, at = data.split(b"\n"), chance.randrange(len(data))
    junk = chance.choice(
        [b"", b" ", b"9", b"-", b".", b"\n", b"\t", b"X", b'"', b",", b"99999", b"\xff", "²".encode(), b"1e99"]
    )
    line = chance.randrange(len(lines))
    return chance.choice(
        [
            data[:at] + junk + data[at + 1 :],
            data[:at] + junk + data[at + len(junk) :],
            data[:at] + junk + data[at:],
            data[:at],
            b"\n".join(lines[:line] + lines[line + 1 :]),
            b"\n".join(lines[: line + 1] + lines[line:]),
        ]
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", [*EVERY, "book.xlsx"])
def test_a_mutated_file_is_read_or_refused_whole(archive, name):
    if name == "book.xlsx":
        book = openpyxl.Workbook()
        book.active.append(["event", "magnitude"])
        book.active.append(["E1", 1.5])
        book.save(name)
    original, chance = Path(name if name == "book.xlsx" else sample(name)).read_bytes(), random.Random(name)
    declared, stored = {"century": 1900, "timezone": "UTC"}, 0
    for turn in range(int(os.environ.get("SOOTLINE_MUTATIONS", 40))):
        Path(name).write_bytes(mutated(original, chance))
        with contextlib.suppress(BadInput):
            read_files([name], Declared(**declared))
            if turn % 20 == 0:
                stored += archive.ingest(name, **declared).revision is not None
    assert not archive.database.exists() or (archive.revision, archive.verify()) == (stored, [])
