"""The agencies, types, further origins and further magnitudes of bulletins."""

from pathlib import Path

import pandas as pd
import pytest
from samples import EVERY, card


def write(name, text):
    Path(name).write_text(text)
    return name


def listed(archive, what, *columns):
    return archive.show(what)[list(columns)].astype(object).fillna("").values.tolist()


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("y2000.arc", ["EHZ", "I", "U", "Md"]),
        ("old.arc", ["VHZ", "I", "U", "Md"]),
        ("a.sfile", ["SZ", "I", "", "ML"]),
        ("a.deck", ["", "I", "", "Mv"]),
        ("a.pick", ["", "", "U", ""]),
        ("a.obs", ["Z", "i", "U", ""]),
        ("a.phs", ["", "I", "U", ""]),
    ],
)
def test_what_has_a_column_is_no_note(archive, name, expected):
    archive.ingest(write(name, EVERY[name]), century=1900)
    reading = listed(archive, "readings", "channel", "onset", "polarity")[0]
    assert reading + listed(archive, "events", "magnitude_type")[0] == expected
    headings = {*archive.show("readings"), *archive.show("events")}
    assert not [each for each in headings if each.endswith("_note") or each in ("remark", "component", "first_motion")]


def test_nordics_further_lines(archive):
    first, *rest = EVERY["a.sfile"].splitlines(keepends=True)
    more = [
        card(2, "1984 1231 2359 58.5 L", 46, "XYZ", 56, " 1.7WABC 1.8b", 80, "1"),
        card(2, "  84 1231 2359 57.1 L -35.300 139.600  9.0  ABC", 80, "1"),
        card(2, "1984 1231 2359 57.123 -35.30012  139.60034    9.012", 80, "H"),
        card(2, "1984 1231 2359 57.0 L -35.300 139.600999.0  BAD", 80, "1"),
    ]
    notices = archive.ingest(write("a.sfile", "".join([first, *more, *rest]))).notices
    assert listed(archive, "origins", "agency", "latitude", "preferred") == [
        ["XYZ", -35.25, True],
        ["ABC", -35.30012, False],
    ]
    assert archive.show("origins")["time"][1] == pd.Timestamp("1984-12-31T23:59:57.123Z")
    assert listed(archive, "magnitudes", "agency", "magnitude_type") == [["XYZ", "ML"], ["ABC", "MW"], ["XYZ", "mb"]]
    assert any("line 5: passed over a further origin" in notice for notice in notices)


def test_jmas_further_hypocentre_and_second_magnitude(archive):
    first, *rest = EVERY["a.deck"].splitlines(keepends=True)
    other = card(1, "U198501010859570 ", 22, "-3530  ", 33, " 1393000", 45, " 10  ", 53, "41B")
    archive.ingest(write("a.deck", "".join([first.rstrip() + "A2V  1\n", other, *rest])))
    assert listed(archive, "origins", "agency", "depth_km") == [["J", 4.5], ["U", 10]]
    assert listed(archive, "magnitudes", "agency", "magnitude") == [["J", 1.5], ["J", -1.2], ["U", 4.1]]
    assert archive.show("events")["type"].item() == "earthquake"


def test_isf_keeps_what_is_not_prime(archive):
    archive.ingest(write("a.isf", EVERY["a.isf"]))
    assert listed(archive, "origins", "latitude", "preferred") == [[-35.25, True], [-30, False]]
    assert listed(archive, "magnitudes", "magnitude_type", "preferred") == [["ML", True], ["mb", False]]


def test_the_notes_in_quakeml_of_an_older_archive_fill_the_columns(archive):
    own = """xmlns:s="urn:sootline:1" s:notes='{"remark": "IPU", "component": "Z", "ink": "faint"}' """
    archive.ingest(write("a.xml", EVERY["a.xml"].replace("<pick ", f"<pick {own}", 1)))
    assert listed(archive, "readings", "channel", "onset", "polarity", "ink")[0] == ["Z", "I", "U", "faint"]


def test_spitak_keeps_its_six_origins(archive, reference):
    archive.ingest(reference / "formats/isf/spitak_1967.isf")
    origins = archive.show("origins")
    assert sorted(origins["agency"]) == ["BCIS", "EHB", "IASPEI", "ISC", "MOS", "USCGS"]
    assert origins["agency"][origins["preferred"]].tolist() == ["ISC"]
    assert listed(archive, "events", "magnitude", "magnitude_type", "type") == [[5, "mb", "uk"]]
    assert archive.show("magnitudes")["agency"].tolist() == ["ISC", "BCIS", "USCGS", "IASPEI", "MOS"]
