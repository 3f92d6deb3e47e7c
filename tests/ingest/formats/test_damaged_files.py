"""Lines that are shifted, stray NULs, and files that are not what they were given as."""

import pytest
from samples import EVERY, card

from sootline.errors import BadInput
from sootline.ingest.batch import Batch
from sootline.ingest.declared import Declared
from sootline.ingest.formats import FORMATS
from sootline.ingest.read import read_files
from sootline.ingest.text.document import Document

NAMES = "kind,name,written_as\nstation,LONGER,LONGE\n"
SFILE = EVERY["a.sfile"]


def batches(files, **options):
    declared = Declared(century=1900, **options)
    data = {name: text if isinstance(text, bytes) else text.encode() for name, text in files.items()}
    return read_files([Document(name, each, declared) for name, each in data.items()], declared)


def read(name, text, **options):
    (batch,) = batches({name: text}, **options)
    return {kind.name: rows for kind, rows in batch.records.items()}, {notice.code for notice in batch.notices}


def faults(name, text, **options):
    with pytest.raises(BadInput) as refusal:
        read(name, text, **options)
    return [(fault.line, fault.cause.code) for fault in refusal.value.faults]


def outcome(name, lines, format):
    batch = Batch(Document(name, "\n".join(lines).encode(), Declared(century=1900)), format)
    FORMATS[format].read(batch)
    return None if batch.faults else [[row | {"text": ""} for row in rows] for rows in batch._rows.values()]


@pytest.mark.parametrize(
    ("name", "format", "numbers"),
    [
        ("a.isf", "isf", [6, 12, 15]),
        ("a.gse", "gse2", [11, 12]),
        ("a.sfile", "nordic", [1, 3, 4, 5]),
        ("two.sfile", "nordic", [3, 4, 5]),
        ("a.deck", "jma", [1, 2, 3]),
        ("y2000.arc", "hypoinverse", [1, 2]),
        ("old.arc", "hypoinverse", [1, 2, 3]),
        ("a.pick", "win", [3, 4]),
        ("a.cnv", "velest", [1, 2]),
        ("velest.sta", "velest", [2]),
    ],
)
def test_a_blank_more_or_less_between_words_changes_nothing_or_is_a_fault(name, format, numbers):
    lines = EVERY[name].split("\n")
    sound = outcome(name, lines, format)
    assert sound
    for number in numbers:
        line = lines[number - 1]
        for at in (at for at, letter in enumerate(line) if letter == " " and line[at - 1 : at] != " "):
            for changed in (line[:at] + " " + line[at:], line[:at] + line[at + 1 :]):
                assert outcome(name, [*lines[: number - 1], changed, *lines[number:]], format) in (None, sound), changed


def test_a_defining_flag_in_the_next_column_is_a_fault():
    line = card(1, "BBB", 20, "P", 29, "00:00:00.4")
    assert faults("a.isf", EVERY["a.isf"].replace(line, card(1, line.rstrip(), 75, "T"))) == [(17, "card-out-of-field")]


@pytest.mark.parametrize(("old", "new"), [("E 720", "E  720"), ("  -0.10", " -0.10")])
def test_a_shifted_line_of_hypoinverse_stations_is_a_fault(old, new):
    assert faults("hinv.sta", EVERY["hinv.sta"].replace(old, new, 1)) == [(1, "card-out-of-field")]


def test_an_isf_origin_with_one_letter_of_quality_is_read():
    text = EVERY["a.isf"].replace(card(1, "  4.5", 58, "       1"), card(1, "  4.5", 41, "g ke Somebody  1"))
    records, _ = read("a.isf", text)
    assert records["event"][["type", "agency", "magnitude"]].to_numpy().tolist() == [["ke", "Somebody", 1.5]]


def test_a_gse2_title_may_have_a_region_and_a_sentence_is_no_title():
    text = EVERY["a.gse"].replace("EVENT 77", "Event times are UTC\nEVENT 77 Far Isles").replace("SOMEWHERE\n", "")
    records, _ = read("a.gse", text)
    assert records["event"]["event"].tolist() == ["77"]
    assert "Far Isles" in records["event"]["notes"][0]


def test_a_negative_weight_in_quakeml_is_unknown():
    records, notices = read("a.xml", EVERY["a.xml"].replace("<timeWeight>50", "<timeWeight>-1"))
    assert records["reading"]["weight"].tolist() == [1, 1, 1]
    assert "quakeml-weight-negative" in notices


def test_a_taup_model_may_name_its_first_layer():
    records, _ = read("a.nd", "crust\n0 5 3 2.6\n20 5 3 2.6\nmantle\n20 8 4.5 3.3\n90 8 4.5 3.3\n")
    assert ["crust" in notes for notes in records["layer"]["notes"]] == [True, False]


@pytest.mark.parametrize("text", [SFILE.replace("a comment", "a\0comment"), SFILE + "\0" * 12])
def test_a_nul_outside_the_records_is_passed_over(text):
    records, notices = read("a.sfile", text)
    assert len(records["reading"]) == 3
    assert "nul-byte-passed-over" in notices


def test_a_nul_in_a_record_is_the_fault_of_its_line():
    text = SFILE.replace("BBB ", "BBB\0")
    assert faults("a.sfile", text) == [(5, "record-has-nul-byte")]
    (batch,) = batches({"a.sfile": text}, keep_going=True)
    assert batch.stations == {"AAA"}
    assert [(fault.line, "\0" in line) for fault, line in batch.left_aside] == [(5, False)]


@pytest.mark.parametrize("data", [bytes(range(128)) * 9, b"words\n\0\0\0\0" * 50])
def test_a_binary_file_is_no_text(data):
    with pytest.raises(BadInput, match="neither text"):
        _ = Document("a.bin", data, Declared()).text


def test_an_accented_locality_is_kept_if_its_encoding_is_named():
    data = SFILE.replace("a comment      ", "LOCALITY: Cañón").encode("latin-1")
    assert "Cañón" in read("a.sfile", data, encoding="latin-1")[0]["event"]["notes"][0]
    assert "nordic-locality-undecoded" in read("a.sfile", data)[1]


@pytest.mark.parametrize(("name", "format"), [("a.isf", "nordic"), ("a.xml", "isf"), ("a.sfile", "quakeml")])
def test_a_wrong_format_is_named_first(name, format):
    found = faults(name, EVERY[name], format=format)
    assert found[0] == (None, "format-looks-otherwise")
    assert len(found) <= 4


def test_the_list_of_an_exports_names_is_passed_over_or_refused_alone():
    (batch,) = batches({"out.names.csv": NAMES, "out.nordic": SFILE})
    assert "names-list-passed-over" in {notice.code for notice in batch.notices}
    assert faults("out.names.csv", NAMES) == [(None, "names-list-alone")]
