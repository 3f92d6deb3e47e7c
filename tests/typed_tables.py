"""Reads a table that a test has typed, with no archive."""

import json

import pandas as pd
import pytest

from sootline.catalogue.kinds import EVENT, READING
from sootline.errors import BadInput
from sootline.ingest.batch import Batch
from sootline.ingest.declared import Declared, Form
from sootline.ingest.formats import FORMATS
from sootline.ingest.read import read_document
from sootline.ingest.text.document import Document


def document(text, known=(), form=None, **declared):
    form = form and Form("series.toml", "# A form", **form)
    declared = Declared(**{"timezone": "UTC"} | declared, form=form, known_stations=lambda: known)
    return Document("table.csv", text.encode(), declared)


def read(text, **declared):
    return read_document(document(text, **declared))


def unchecked(text, format="table", **declared):
    """The batch as its reader leaves it, with any faults in it."""
    FORMATS[format].read(batch := Batch(document(text, **declared), format))
    return batch


def refused(text, **declared):
    """The line and the code of each fault."""
    with pytest.raises(BadInput) as refusal:
        read(text, **declared)
    return [(fault.line, fault.code) for fault in refusal.value.faults]


def notices(batch):
    return {notice.code for notice in batch.notices}


def intervals(batch):
    return batch.records[READING][["station", "seconds"]].values.tolist()


def times(batch, kind=EVENT):
    return [
        None if pd.isna(time) else time.isoformat()[:-6].replace("00000", "") for time in batch.records[kind]["time"]
    ]


def notes(batch, kind=EVENT):
    return [json.loads(text) for text in batch.records[kind]["notes"].fillna("{}")]
