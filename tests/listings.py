"""Reads a text without an archive, and lists what a reader found in it."""

import json
from dataclasses import dataclass

import pandas as pd

from sootline.catalogue.kinds import KINDS
from sootline.ingest.batch import Batch
from sootline.ingest.declared import Declared
from sootline.ingest.formats import FORMATS
from sootline.ingest.read import read_files
from sootline.ingest.text.document import Document


@dataclass
class Found:
    batch: Batch

    def rows(self, kind, *names):
        """These columns or notes of each record, with None for a blank."""
        table = self.batch.records.get(KINDS[kind], pd.DataFrame())
        records = [
            json.loads(row["notes"]) | row if pd.notna(row["notes"]) else row for row in table.to_dict("records")
        ]
        for record, text in zip(records, table.get("notes", ()), strict=True):
            record["region"] = json.loads(text).get("region") if pd.notna(text) else None
        return [[None if pd.isna(row.get(name)) else row[name] for name in names] for row in records]

    @property
    def faulty(self):
        return sorted(fault.line for fault in self.batch.faults)


def read(text, **declared):
    return Found(read_files([Document("a.txt", text.encode(), Declared(**declared))], Declared(**declared))[0])


def damage(text):
    """What the reader alone makes of a text that has faults."""
    document = Document("a.txt", text.encode(), Declared())
    batch = Batch(document, next(name for name, module in FORMATS.items() if module.recognise(document)))
    FORMATS[batch.format].read(batch)
    batch.finish()
    return Found(batch)


def notices(found):
    return {notice.code for notice in found.batch.notices}
