"""Reads a review sheet back: each cell that a person has confirmed or corrected."""

import re
import zlib
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from ...messages import Message
from ...scans import ANSWER, LABEL, REVIEW
from ...scans.editing import PageEditor
from ...scans.entries import Entry, fault_of, tidied
from ..batch import Batch
from ..tables.form import Form
from ..tables.sheet import read_sheet
from ..text.document import Document

CONFIRMED = "ok"
"""The answer which says that a cell was read right."""
_LABEL = re.compile(r"([0-9a-f]{16})-p(\d{1,5})-r(\d{1,6})-c(\d{1,4})-([0-9a-f]{8})")


class PageAnswers(NamedTuple):
    """The answers of a review sheet that concern one page."""

    image: str
    """The start of the scan's SHA-256."""
    page: int
    answers: pd.DataFrame
    """Each cell's `label` and `answer`, by its line in the sheet."""


def label_of(image: str, page: int, row: int, column: int, written: str) -> str:
    """Name a cell in a review sheet. The label ends with a checksum of the text, so a later change to it shows."""
    return f"{image[:16]}-p{page}-r{row}-c{column}-{zlib.crc32(written.encode()):08x}"


def read_answers(document: Document) -> tuple[Batch, list[PageAnswers]]:
    """Return the batch that collects a sheet's faults, and the sheet's answers, of which a faulty sheet gives none."""
    form = Form("", "", columns={LABEL: LABEL, ANSWER: ANSWER})
    document = replace(document, declared=replace(document.declared, form=form))
    batch, as_table = Batch(document, REVIEW), Batch(document, REVIEW)
    sheet = read_sheet(as_table)
    for fault in as_table.faults:
        # A ditto mark that was read from a page is quoted here, and stands for no cell of the sheet.
        if fault.code != "table-ditto-first" or fault.parameters["heading"] == ANSWER:
            batch.fault(fault.line, fault.cause)
    labels, answers = (sheet.cells[sheet.header.headings.index(name)] for name in (LABEL, ANSWER))
    given = pd.DataFrame({"label": labels, "answer": answers})[answers != ""]
    for line in given.index[~given["label"].str.fullmatch(_LABEL.pattern)]:
        batch.fault(line, Message("review-label-changed", "its {heading} has been changed", heading=LABEL))
    for line in given.index[given.duplicated("label") & ~given.duplicated()]:
        batch.fault(line, Message("review-two-answers", "the same cell is answered otherwise above"))
    if given.empty:
        template = "nothing stands under '{heading}'; type there what the page says, or {confirmed}"
        batch.fault(None, Message("review-no-answers", template, heading=ANSWER, confirmed=CONFIRMED))
    if batch.faults:
        return batch, []
    parts = given["label"].str.extract(_LABEL.pattern)
    return batch, [PageAnswers(image, int(page), own) for (image, page), own in given.groupby([parts[0], parts[1]])]


def entries_of(batch: Batch, editor: PageEditor, answers: pd.DataFrame, source: int) -> list[Entry]:
    """Turn the answers for one page into entries, and give the batch a fault for each that cannot be entered.

    `source` is the id that the review sheet will be stored under.
    """
    parts, entries = answers["label"].str.extract(_LABEL.pattern), []
    cells, form, scan = editor.agreed.set_index(["row", "column"]), editor.form, editor.scan
    for line, label, answer in answers.itertuples():
        place = int(parts.at[line, 2]), int(parts.at[line, 3])
        if place not in cells.index:
            batch.fault(line, Message("review-cell-gone", "its cell is no longer on the page; write a new sheet"))
            continue
        cell = cells.loc[place]
        is_confirmed = tidied(answer).lower() == CONFIRMED
        entry = Entry(*place, cell["written"] if is_confirmed else answer.removeprefix("'"), source=source, line=line)
        if fault_of(entry, form) and not fault_of(pointed := replace(entry, text=entry.text.replace(",", ".")), form):
            entry = pointed
        is_stale = label != label_of(scan["image"], scan["page"], *place, cell["written"])
        if is_stale and (is_confirmed or tidied(entry.text) != cell["written"]):
            template = "{reader} has since made this cell '{written}'; empty your answer to keep that"
            batch.fault(line, Message("review-cell-changed", template, reader=cell["reader"], written=cell["written"]))
        elif cause := fault_of(entry, form):
            batch.fault(line, cause)
        entries.append(entry)
    return entries
