"""Synthetic logbook pages, laid out as observers left them."""

import numpy as np
import pytest
from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFont
from support import write

from sootline.errors import BadInput, Conflict
from sootline.ingest.tables.form import declare
from sootline.scans.entries import Entry
from sootline.scans.pages.layout import boxes_of

FORM = r"""
timezone = "UTC"
[page]
columns = [
  { name = "date", pattern = '\d{4}-\d\d-\d\d', repeat = true },
  { name = "time", pattern = '\d\d:\d\d' },
  { names = ["AAA", "BBB", "CCC"], pattern = '\d\.\d' },
  { name = "remarks" },
]
"""
HEADER = ["Date", "Time", "AAA", "BBB", "CCC", "Remarks"]
EDGES = [40, 300, 460, 590, 720, 850, 1050]
# The date stands once a day, one station is down, and nothing is remarked.
ROWS = [
    ["1972-06-10", "01:36", "0.3", "", "1.4", ""],
    *(["", f"0{hour}:4{hour}", f"1.{hour}", "", f"2.{hour}", ""] for hour in range(2, 6)),
    ["1972-06-11", "", "", "", "", ""],
    ["", "07:26", "12.5", "", "1.6", ""],
    ["", "08:09", "2.4", "", "0.6", ""],
]


def drawn(rows, font, is_ruled):
    draw = ImageDraw.Draw(page := Image.new("L", (1100, 100 + 56 * len(rows)), 235))
    for number, row in enumerate(rows):
        for text, left in zip(row, EDGES, strict=False):
            draw.text((left + 20, 60 + 56 * number), text, 30, ImageFont.truetype(findfont(font), 28))
    for x in EDGES if is_ruled else ():
        draw.line([x, 45, x, page.height - 45], 60, 2)
    page.save("page.png")
    return "page.png"


@pytest.mark.parametrize(("font", "is_ruled"), [("DejaVu Serif", True), ("DejaVu Sans Mono", False)])
def test_columns_that_are_nearly_empty_keep_their_places(archive, ocr_model, font, is_ruled):
    form = write("form.toml", FORM)
    cells = archive.scan_table(
        drawn([HEADER, *ROWS], font, is_ruled), form=form, ocr_model=ocr_model, accept=True
    ).cells
    assert cells["text"].to_numpy().reshape(-1, 6).tolist() == ROWS and cells["text"][cells["review"]].tolist() == [
        "12.5"
    ]
    assert archive.show("events")["event"].tolist()[-2:] == ["19720610_0545", "19720611_0809"]
    boxes = np.array(boxes_of(np.asarray(Image.open("page.png")), declare(form).form.page))
    assert (boxes[1, :, 0] < np.add(EDGES[:-1], 25)).all() and (boxes[1, :, 2] > np.add(EDGES[:-1], 60)).all()


def test_a_missing_column_that_nothing_shows_is_not_guessed(archive, ocr_model):
    page = drawn([[*row[:5], "felt"] for row in ROWS], "DejaVu Serif", False)
    with pytest.raises(BadInput, match="5 columns were found, and the form has 6"):
        archive.scan_table(page, form=write("form.toml", FORM), ocr_model=ocr_model)


def test_a_row_that_others_take_their_date_from_is_not_reverted_alone(archive):
    archive.scan_add(drawn(ROWS, "DejaVu Serif", False), form=write("form.toml", FORM))
    for number, row in enumerate(ROWS[:2], 1):
        archive.scan_enter("page.png", [Entry(number, at, text) for at, text in enumerate(row, 1)], accept=True)
    for revision in (1, 2):
        with pytest.raises(Conflict, match="builds on it"):
            archive.revert(revision)
    for revision in (3, 2, 1):
        archive.revert(revision)
    assert archive.show("scans").empty and archive.show("readings").empty
