"""Reads a text as a file, with no archive."""

from textwrap import dedent

from sootline.ingest.batch import Batch
from sootline.ingest.declared import Declared
from sootline.ingest.formats import FORMATS
from sootline.ingest.read import read_files
from sootline.ingest.text.document import Document


def document(name, text, **declared):
    return Document(name, dedent(text).removeprefix("\n").encode(), Declared(**declared))


def read(name, text, **declared):
    """The records by the name of their kind, and under `notices` the codes of the notices."""
    (batch,) = read_files([document(name, text, **declared)], Declared(**declared))
    return {kind.name: rows for kind, rows in batch.records.items()} | {"notices": {n.code for n in batch.notices}}


def read_past_faults(name, text, format, **declared):
    """The lines with faults, the lines that were left out for them, and the records of all other lines."""
    batch = Batch(document(name, text, **declared), format)
    FORMATS[format].read(batch)
    batch.finish()
    sound = {kind.name: rows[~rows["line"].isin(batch.faulty_lines)] for kind, rows in batch.records.items()}
    return batch.faulty_lines, batch.dependent_lines, sound
