"""A page is a source like any file: it changes no other's statements, and undoes no decision."""

import pytest
from logbooks import intervals
from PIL import Image
from support import write

from sootline.scans.entries import Entry

BOOK = 'timezone = "UTC"\n[page]\ncolumns = [{ names = ["event", "time", "AAA", "BBB"] }]\n'
READINGS = '[page]\ncolumns = [{ names = ["event", "station", "phase", "seconds"] }]\n'


def add_page(archive, name, form):
    Image.new("L", (100 + len(name), 100), 255).save(name)
    archive.scan_add(name, form=form and write("form.toml", form))


def type_row(archive, name, number, *texts):
    return archive.scan_enter(name, [Entry(number, at, text) for at, text in enumerate(texts, 1) if text], accept=True)


@pytest.mark.parametrize(
    ("form", "first", "second"),
    [
        (BOOK, ["1972-03-04 02:00", "0.5", "0.6"], ["1972-03-04 02:30", "1.5", "1.6"]),
        (BOOK, ["1972-03-04 02:00", "0.5", "0.6"], ["1972-03-04 02:00", "1.5", "1.6"]),
        (BOOK, ["1972-03-04 02:00", "0.5", ""], ["1972-03-04 02:30", "", "1.6"]),
        (BOOK, ["1972-03-04 02:00", "0.5", "0.6"], ["1972-03-04 02:40", "0.5", "0.6"]),
        (READINGS, ["AAA", "S-P", "0.5"], ["AAA", "S-P", "1.5"]),
    ],
)
def test_a_wrong_number_neither_overwrites_nor_withdraws_another_pages_earthquake(either, form, first, second):
    for name in ("one.png", "other.png"):
        add_page(either, name, form)
    type_row(either, "one.png", 1, "12", *first)
    before, readings = either.revision, intervals(either)["12"]
    saved = type_row(either, "other.png", 1, "12", *second)
    assert any("another earthquake has the same name" in notice for notice in saved.notices)
    assert set(either.diff(before)["change"]) == {"added"} and intervals(either)["12"] == readings
    type_row(either, "other.png", 1, "21")
    assert set(either.diff(before)["change"]) == {"added"} and set(intervals(either)) == {"12", "21"}


def test_a_row_that_joined_the_wrong_event_leaves_it_when_it_contradicts_it(archive):
    for name in ("one.png", "other.png"):
        add_page(archive, name, READINGS)
    type_row(archive, "one.png", 1, "12", "AAA", "S-P", "0.5")
    type_row(archive, "other.png", 1, "12", "BBB", "S-P", "1.6")
    assert intervals(archive) == {"12": {"AAA": 0.5, "BBB": 1.6}}
    type_row(archive, "other.png", 2, "12", "AAA", "S-P", "1.5")
    assert intervals(archive) == {"12": {"AAA": 0.5}, "12_2": {"AAA": 1.5, "BBB": 1.6}}


@pytest.mark.parametrize("book_first", [True, False])
def test_typing_a_logbook_row_does_not_undo_a_pick_on_the_seismogram(either, book_first):
    add_page(either, "book.png", BOOK)
    add_page(either, "seismogram.png", None)
    either.scan_form("seismogram.png", None)
    steps = [
        lambda: type_row(either, "book.png", 1, "12", "1972-03-04 02:00", "0.5", "0.6"),
        lambda: type_row(either, "seismogram.png", 1, "12", "AAA", "S-P", "", "0.57"),
    ]
    for step in steps if book_first else steps[::-1]:
        step()
    saved = type_row(either, "book.png", 1, "", "", "0.4", "0.7")
    assert intervals(either) == {"12": {"AAA": 0.57, "BBB": 0.7}}
    assert any("the pick on seismogram.png, which stands" in notice for notice in saved.notices)
    either.scan_enter("book.png", [Entry(1, at, "") for at in range(1, 5)])
    assert intervals(either) == {"12": {"AAA": 0.57}}


def test_an_amendment_outlives_more_typing_on_its_row(either):
    add_page(either, "book.png", BOOK)
    type_row(either, "book.png", 1, "12", "1972-03-04 02:00", "0.5", "0.6")
    either.amend("12", "AAA", "S-P", seconds=0.4, message="Read on the seismogram")
    type_row(either, "book.png", 1, "13", "1972-03-04 02:08", "", "0.7")
    assert intervals(either) == {"13": {"AAA": 0.4, "BBB": 0.7}} and either.verify() == []
