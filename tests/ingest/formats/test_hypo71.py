"""HYPO71 and hypoDD, on synthetic cards."""

import pandas as pd
import pytest
from support import faults, write

STATIONS = """\
  AAA 3514.40N139 1.20E1000  0.10
 *BBB 3515.60S139 1.80W 600 -0.20
  CCC 3513.80 139 2.40
"""
MODEL = "  4.000  0.000\n  6.000  2.500\n"
CONTROL = "   5.  50. 100. 1.75    2\n"
PHASES = """\
AAA IPU0 691231235958.40       60.35ES 1                          0.10
BBB EP 2 691231235959.10
CCC IP 9 6912312359 5700       61.25 S 2
                 10
AAA IPU4 7001010100 2.60        7.90ES 1
                 00
"""
DECK = f"HEAD\nRESET TEST(01)=0.1\n\n{STATIONS}\n{MODEL}\n{CONTROL}{PHASES}"


def cards(name, text):
    path = write(name, "")
    path.write_text(text)
    return path


def test_a_whole_deck(archive):
    archive.ingest(cards("deck.inp", DECK), century=1900)
    stations, readings = archive.show("stations"), archive.show("readings")
    assert stations[["latitude", "longitude"]].values.tolist() == [[35.24, 139.02], [-35.26, -139.03], [35.23, -139.04]]
    assert stations.loc[0, ["elevation_m", "p_correction_s", "s_correction_s"]].tolist() == [1000, 0.1, 0.175]
    assert archive.show("models").loc[1, ["model", "top_km", "vs_km_s"]].tolist() == ["deck", 2.5, round(6 / 1.75, 6)]
    assert readings[["event", "station", "phase", "weight"]].values.tolist() == [
        ["19691231_2359", "AAA", "P", 1],
        ["19691231_2359", "AAA", "S", 0.75],
        ["19691231_2359", "BBB", "P", 0],  # A starred station.
        ["19691231_2359", "CCC", "S-P", 0.5],
        ["19700101_0100", "AAA", "P", 0],
        ["19700101_0100", "AAA", "S", 0],  # The closing card bars S.
    ]
    assert readings["time"][:2].tolist() == [
        pd.Timestamp("1969-12-31T23:59:58.5Z"),
        pd.Timestamp("1970-01-01T00:00:00.45Z"),
    ]
    assert readings["seconds"][3] == 4.25


def test_the_parts_of_a_deck_can_come_in_separate_files(archive):
    files = [cards(name, text) for name, text in (("net.sta", STATIONS), ("deck.mod", MODEL), ("picks.phs", PHASES))]
    found = faults(archive, *files)
    assert "`century=1900`" in found[1]
    assert archive.ingest(files[1], dry_run=True).notices[0].code == "vp-vs-assumed"
    done = archive.ingest(files, century=1900, vp_vs=1.75, timezone="+09:00")
    assert {kind: count["added"] for kind, count in done.changes.items()} == {
        "station": 3,
        "layer": 2,
        "event": 2,
        "reading": 6,
    }
    assert archive.show("readings")["time"][0] == pd.Timestamp("1969-12-31T14:59:58.5Z")


def test_the_other_station_layout(archive):
    archive.ingest(cards("net.sta", "1\nAAA  35-14.40N139-01.20E1000\n"))
    assert archive.show("stations").loc[0, ["latitude", "longitude", "elevation_m"]].tolist() == [35.24, 139.02, 1000]


@pytest.mark.parametrize(
    ("old", "new", "line", "cause"),
    [
        ("3514.40N", "3574.40N", 4, "not an angle"),
        ("1.20E", "1.20X", 4, "hemisphere"),
        ("  6.000", "  6.O00", 9, "not a number"),
        (" 1.75", " 0.75", 11, "Vp/Vs"),
        ("58.40", "5B.40", 12, "not a number"),
        ("58.40", "58   ", 12, "needs a point"),
        ("       60.35ES 1", "        60.35ES 1", 12, "shifted"),
        ("BBB EP 2 ", "BBB\tEP 2 ", 13, "tab"),
        ("BBB EP 2 691231", "BBB EP 2 691331", 13, "no date"),
        ("BBB EP 2 ", "    EP 2 ", 13, "needs a station"),
        ("BBB EP 2 691231", "BBB EP 2 691230", 13, "over an hour"),
    ],
)
def test_bad_cards_are_named(archive, old, new, line, cause):
    assert cause in faults(archive, cards("deck.inp", DECK.replace(old, new)), century=1900)[line]
