"""From cells to records. The cells are typed here, so that no recogniser is needed."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest
from PIL import Image
from support import faults, write

import sootline
from sootline.demo import job, logbook
from sootline.errors import BadInput, BadOption, Unavailable
from sootline.messages import Option
from sootline.scans.entries import Clashed, Entry

FORM = r"""
timezone = "+09:00"
[page]
columns = [
  { name = "date", pattern = '\d{4}-\d\d-\d\d' },
  { name = "time", pattern = '\d\d:\d\d' },
  { names = ["AAA", "BBB"], pattern = '\d\.\d', range = [0.1, 5] },
]
"""
ROWS = [
    ["1972-03-04", "05:06", "0.5", "0.8"],
    ['"', "07:30", "—", "1.2"],
    ['"', "09:15", "7.4", ""],
    ["1972-03-05", "00:10", "0.9?", "1.0"],
    ["1972-03-06", "11:42", "0.3", "0.6"],
]
FREE_FORM = '{zone}\n[page]\ncolumns = [{{ names = ["time", "AAA", "BBB"] }}]\n'


def entries_of(rows):
    return [
        Entry(r, c, text, box=(c, r, c + 1, r + 1)) for r, row in enumerate(rows, 1) for c, text in enumerate(row, 1)
    ]


def typed(archive, name="page.png", rows=ROWS, **options):
    Image.new("L", (100 + len(name), 100), 255).save(name)
    archive.scan_add(name, form=write("form.toml", FORM))
    return archive.scan_enter(name, entries_of(rows), **options)


def seconds(archive):
    return archive.show("readings").set_index(["event", "station"])["seconds"].to_dict()


def test_a_page_is_read_reviewed_and_traced_back(command, either, location, ocr_model, monkeypatch):
    monkeypatch.setenv("SOOTLINE_ARCHIVE", location)
    table = pd.DataFrame(ROWS, columns=["date", "time", "AAA", "BBB"])
    logbook.page("Synthetic", table, np.random.default_rng(0)).save("page.png")
    reading = ["scan", "table", "page.png", "--form", write("form.toml", FORM), "--ocr-model", ocr_model]
    assert "7.4 *" in command(*reading, "--dry-run").out and not either.database.exists()
    command(*reading, "--accept")
    assert either.show("cells")["written"].to_numpy().reshape(5, 4).tolist() == ROWS
    assert either.scan_review()["doubt"].sort_values().tolist() == [
        "marked as doubtful on the page",
        "outside 0.1 to 5",
    ]
    assert len(seconds(either)) == 5 and seconds(either)["19720304_0730", "BBB"] == 1.2

    command("scan", "review", "review.xlsx")
    book = openpyxl.load_workbook("review.xlsx")
    assert len(book.active._images) == 2
    for row in book.active["B3:C4"]:
        row[1].value = {"7.4": "1,4", "0.9?": "OK"}[row[0].value]
    book.save("review.xlsx")
    assert "would have added 2 events, 3 readings" in command("ingest", "review.xlsx", "--dry-run").out
    command("ingest", "review.xlsx", "--author", "second")
    assert seconds(either)["19720304_0915", "AAA"] == 1.4 and either.show("readings")["weight"].min() == 0.5
    assert either.scan_review().empty and "Nothing new" in command(*reading).out

    blamed = either.blame("19720304_0915", "AAA", crop="crop.png").iloc[0]
    assert (blamed["file"], blamed["line"], blamed["text"], blamed["reader"]) == ("page.png", 3, "1.4", "second")
    assert 300 < blamed["y0"] < blamed["y1"] < 350 and np.asarray(Image.open("crop.png").convert("L")).min() < 60
    assert either.verify() == []


def test_records_follow_their_cells(either):
    typed(either, accept=True)
    either.amend("19720304_0506", "AAA", "S-P", seconds=0.6, message="Read again")
    either.scan_enter("page.png", [Entry(1, 4, "0.7"), Entry(2, 2, "07:31"), Entry(5, 3, "-")])
    found = seconds(either)
    assert (found["19720304_0506", "AAA"], found["19720304_0506", "BBB"], found["19720304_0731", "BBB"]) == (
        0.6,
        0.7,
        1.2,
    )
    assert len(found) == 7 and "19720304_0730" not in either.show("events")["event"].tolist()
    either.revert(either.revision)
    assert len(seconds(either)) == 8 and either.show("cells")["written"][3] == "0.8"


def test_a_row_that_makes_no_record_waits_and_holds_up_no_other(archive):
    saved = typed(
        archive,
        rows=[['"', "01:00", "0.5"], ["1972-02-30", "02:00", "0.6"], ["1972-03-01", "03:00", "0.7"]],
        accept=True,
    )
    assert list(seconds(archive).values()) == [0.7]
    assert "row 1: not accepted, as nothing stands above its date" in saved.notices[0] and "no date" in saved.notices[1]
    with pytest.raises(BadInput, match=r"row 3: '07' does not fit AAA"):
        archive.scan_enter("page.png", [Entry(3, 3, "07")])


@pytest.mark.parametrize("text", ["0.--", "--timezone"])
def test_a_cell_that_looks_like_a_flag_holds_back_only_its_row(archive, text):
    Image.new("L", (100, 100), 255).save("page.png")
    archive.scan_add("page.png", form=write("form.toml", FREE_FORM.format(zone='timezone = "UTC"')))
    rows = [["1972-03-04 05:06", "0.5", "0.6"], ["1972-03-04 07:30", text, "0.7"], ["1972-03-04 09:15", "0.9", "1.0"]]
    saved = archive.scan_enter("page.png", entries_of(rows), accept=True)
    assert sorted(seconds(archive).values()) == [0.5, 0.6, 0.9, 1.0]
    (held,) = (notice for notice in saved.notices if notice.code == "page-rows-held-back")
    assert held.parameters["rows"] == [2] and text in held
    assert archive.show("cells").groupby("row")["accepted"].all().tolist() == [True, False, True]


def test_a_missing_time_zone_refuses_the_whole_page(archive):
    Image.new("L", (100, 100), 255).save("page.png")
    archive.scan_add("page.png", form=write("form.toml", FREE_FORM.format(zone="")))
    with pytest.raises(BadInput, match=r"page\.png, row 1") as refusal:
        archive.scan_enter("page.png", entries_of([["1972-03-04 05:06", "0.5", "0.6"]]), accept=True)
    assert "timezone" in [part.keyword for part in refusal.value.message.parts if isinstance(part, Option)]
    assert archive.show("cells").empty


def test_a_notice_about_a_page_counts_rows_and_not_lines(archive):
    Image.new("L", (100, 100), 255).save("page.png")
    form = write("form.toml", '[page]\ncolumns = [{ names = ["station", "lat", "lon", "elevation_m"] }]\n')
    archive.scan_add("page.png", form=form)
    saved = archive.scan_enter("page.png", entries_of([["AAA", "35", "139"], ["BBB", "36", "139"]]), accept=True)
    assert [notice.partition(": ")[0] for notice in saved.notices] == ["page.png, rows 1, 2"]


def test_a_page_is_looked_at_and_tried_without_a_revision(archive):
    typed(archive, rows=ROWS[:2])
    before, page = archive.revision, archive.scan_page("page.png")
    assert page.rows[2].values["date"] == "1972-03-04" and archive.scan_picture("page.png").size == (108, 100)
    page.accept()
    assert page.cells["accepted"].all() and not archive.scan_page(page.scan["image"]).cells["accepted"].any()
    assert archive.scan_preview("page.png", entries_of(ROWS), 5).readings["seconds"].tolist() == [0.3, 0.6]
    assert archive.scan_preview("page.png", [], 1) is None and archive.revision == before


def test_the_rows_of_one_earthquake_are_previewed_together_though_they_have_no_times(archive):
    Image.new("L", (100, 100), 255).save("page.png")
    form = write("form.toml", '[page]\ncolumns = [{ names = ["event", "station", "phase", "seconds"] }]\n')
    archive.scan_add("page.png", form=form)
    rows = [["K1", "AAA", "S-P", "0.5"], ["K2", "AAA", "S-P", "0.6"], ["K1", "BBB", "S-P", "0.7"]]
    view = archive.scan_preview("page.png", entries_of(rows), 3)
    assert view.events["event"].tolist() == ["K1"] and view.readings["seconds"].tolist() == [0.5, 0.7]


def test_a_page_takes_the_recipe_of_another_but_no_unsound_one(archive):
    typed(archive)
    recipe = archive.scan_page("page.png").recipe
    Image.new("L", (50, 50), 255).save("next.png")
    archive.scan_add("next.png")
    with pytest.raises(BadOption, match=r"no \[page\] part"):
        archive.scan_form("next.png", replace(recipe, form_text='timezone = "UTC"'))
    archive.scan_form("next.png", recipe, catalogue="old")
    assert archive.scan_page("next.png").recipe == replace(recipe, catalogue="old")


def test_two_events_of_one_minute_on_two_pages_stay_two(archive):
    typed(archive, "a.png", ROWS[:1], accept=True)
    typed(archive, "bb.png", [["1972-03-04", "05:06", "0.9"]], accept=True)
    archive.scan_enter("bb.png", [Entry(1, 4, "1.1")])
    assert archive.show("readings").groupby("event")["seconds"].agg(list).tolist() == [[0.5, 0.8], [0.9, 1.1]]


def test_the_second_of_two_people_is_told(archive):
    typed(archive)
    archive.scan_enter("page.png", [Entry(1, 3, "0.6", was="0.5")])
    with pytest.raises(Clashed, match=r"row 1, column 3 to '0.6' \(tester\)"):
        archive.scan_enter("page.png", [Entry(1, 4, "0.9", was="0.8"), Entry(1, 3, "0.7", was="0.5")])
    assert archive.show("cells")["written"][2:4].tolist() == ["0.6", "0.8"]


def test_blind_double_entry_and_a_stale_review_sheet(archive):
    typed(archive, rows=ROWS[:2], blind=True)
    assert archive.show("cells").empty
    with sootline.open(author="second") as other:
        typed(other, rows=[ROWS[0], ['"', "07:30", "", "1.7"]], blind=True, accept=True)
    assert archive.scan_review(out="review.xlsx")["doubt"].tolist() == ["tester typed '1.2' and second typed '1.7'"]
    assert len(seconds(archive)) == 2
    sheet = pd.read_excel("review.xlsx", header=1)
    sheet.to_csv("review.csv", index=False)
    assert "nothing stands under" in faults(archive, "review.csv")[None]
    sheet.assign(**{"should read": "1.7"}).to_csv("review.csv", index=False)
    archive.scan_enter("page.png", [Entry(2, 4, "1.3")])
    assert "tester has since made this cell '1.3'" in faults(archive, "review.csv")[2]


def test_a_review_sheet_may_begin_with_a_doubtful_ditto_mark(archive):
    typed(archive, rows=ROWS[:2], blind=True)
    with sootline.open(author="second") as other:
        typed(other, rows=[ROWS[0], ["1972-03-09", *ROWS[1][1:]]], blind=True)
    assert archive.scan_review(out="review.xlsx")["written"].tolist() == ['"']
    pd.read_excel("review.xlsx", header=1).assign(**{"should read": "ok"}).to_csv("review.csv", index=False)
    archive.ingest("review.csv")
    assert seconds(archive) == {("19720304_0730", "BBB"): 1.2}


@pytest.mark.parametrize(
    ("page", "cause"),
    [
        ("columns = []", "needs its columns"),
        ("columns = [{ pattern = '(' }]", "not a regular expression"),
        ("columns = [{ range = [5, 1] }]", "least, most"),
        ("columns = [{ range = [1] }]", "least, most"),
        ("columns = [{ colour = 1 }]", "colour is not known"),
        ("columns = [{ names = ['a', 'a'] }]", "named a"),
    ],
)
def test_a_bad_form_is_refused(archive, page, cause):
    with pytest.raises(BadInput, match=cause):
        archive.scan_table("page.png", form=write("form.toml", f"[page]\n{page}\n"))


def test_a_missing_model_is_explained_and_leaves_no_archive(archive, monkeypatch):
    def offline(*_, **__):
        raise ConnectionError

    monkeypatch.setattr("huggingface_hub.hf_hub_download", offline)
    Image.new("L", (50, 50)).save("page.png")
    with pytest.raises(Unavailable, match=r"could not be downloaded.*ocr_model='FOLDER'"):
        archive.scan_table("page.png")
    with pytest.raises(BadOption, match="no recognition model"):
        archive.scan_table("page.png", ocr_model=".")
    with pytest.raises(BadOption, match="not a PaddleOCR"):
        archive.scan_table("page.png", ocr_model=write("model/inference.onnx", "No model").parent)
    assert not Path("sootline-archive").exists()


@pytest.mark.slow
def test_the_demo_reads_the_same_from_its_pages_as_when_they_are_typed(ocr_model, monkeypatch):
    found = []
    for place, model in (("read", ocr_model), ("typed", None)):
        monkeypatch.setattr("huggingface_hub.hf_hub_download", None)
        with sootline.open(place) as archive:
            said = job.fill(archive, Path(), model)[1]
            found.append(seconds(archive))
        assert ("OCR step was left out" in said[0]) == (model is None)
    assert pd.Series(found[0]).sort_index().equals(pd.Series(found[1]).sort_index())
