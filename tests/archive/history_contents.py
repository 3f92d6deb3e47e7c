"""What an archive shows of its past. A release records it in `histories/`, and the tests ask it again of today's."""

import csv
from functools import partial
from pathlib import Path

from sootline.publish.text import as_text

KEPT = Path(__file__).with_name("histories").absolute()
PASSWORD = "only for this test"
TABLES = ("stations", "events", "readings", "residuals", "differentials", "models", "channels", "waveforms")
TABLES += ("scans", "cells", "sources", "runs")
_BLAMED = {"old": ("E1", "E2", "E3", "E4", "E5", "L1", "R1", "P1", "X1"), "modern": ("E0000",)}
_EXPORTED = {
    "omori": (None, "readings", "stations"),
    "hypo": (None, "residuals", "readings"),
    "jhd": ("model",),
    "fitness": (None, "readings"),
    "statistics": ("monthly",),
}
_COMPARED = (("published", "omori", "fitness"), ("published", "hypo", "jhd"))
_SAME = "as at the revision before"


def questions(archive, newest):
    """Map each question, a tuple that begins with its subject, to the call that answers it with columns of text."""
    asked = {("log",): lambda: _columns(archive.log())}
    for what in TABLES:
        asked |= {("show", what, str(at)): partial(_show, archive, what, at) for at in range(1, newest + 1)}
    asked |= {("diff", str(at)): partial(_diff, archive, at) for at in range(1, newest + 1)}
    for catalogue, events in _BLAMED.items():
        asked |= {("blame", event): partial(_blame, archive, catalogue, event) for event in events}
    for run, layers in _EXPORTED.items():
        asked |= {("export", run, layer or "events"): partial(_export, archive, run, layer) for layer in layers}
    asked |= {("compare", *runs): partial(_compare, archive, runs) for runs in _COMPARED}
    return asked


def as_kept(archive):
    """Answer every question, in a form that suits JSON and repeats no unchanged table."""
    kept, last = {}, None
    for question, answer in questions(archive, archive.revision).items():
        table = answer()
        kept[" ".join(question)], last = _SAME if table == last else table, table
    return kept


def from_kept(kept):
    """Undo `as_kept`, so that each question has its table."""
    answers, last = {}, None
    for question, table in kept.items():
        answers[tuple(question.split())] = last = last if table == _SAME else table
    return answers


def _columns(table, digits=None):
    return as_text(table, digits).to_dict("list") if len(table) else {name: [] for name in table}


def _show(archive, what, revision):
    return _columns(archive.show(what, as_of=revision, provenance=True))


def _diff(archive, revision):
    """The wording of the values is free to change, and so is the order of the records."""
    names = ["kind", "catalogue", "record", "change"]
    return _columns(archive.diff(revision - 1, revision)[names].sort_values(names))


def _blame(archive, catalogue, event):
    return _columns(archive.blame(event, catalogue=catalogue).drop(columns="value"))


def _export(archive, run, layer):
    archive.export(path := Path(f"{run}-{layer}.csv"), run, layer=layer)
    with path.open(encoding="utf-8", newline="") as stream:
        return {name: cells for name, *cells in zip(*csv.reader(stream), strict=True)}


def _compare(archive, runs):
    return _columns(archive.compare(*runs).summary, digits=4)
