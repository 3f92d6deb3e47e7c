"""Keeps the faults of files that were stored in part, until an edition without them is stored."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue import frames
from ...catalogue.frames import Row
from ...catalogue.kinds import FAULT, LAYER
from ...catalogue.source_batch import UNREAD, SourceBatch
from ...errors import Fault, placed
from ...messages import Message, coded, plain
from .. import schema
from ..queries import records
from ..schema import table_of
from ..versioning.revisions import Change
from .predecessors import NewFile

_MOST_TOLD = 10


def changes(connection: Connection, new_files: Sequence[NewFile], revision: int) -> list[Change]:
    """Return the faults that the files bring, in the place of those of their earlier editions."""
    files = [file for file in new_files if not file.is_passed_over]
    stored = records.at(connection, FAULT, revision)
    rows = [row for file in files for row in _rows(file)]
    if stored.empty and not rows:
        return []
    sources = records.sources(connection, schema.source.c.id.in_(stored["source"].unique().tolist()))
    series = {file.source["series"] for file in files}
    places = {(file.source["name"], file.source["folder"] or "") for file in files}
    # A file of which nothing could be read has no rows by which to know its next edition.
    is_namesake = [place in places for place in zip(sources["name"], sources["folder"].fillna(""), strict=True)]
    mended = sources["id"][
        sources["series"].isin(series) | ((sources["format"] == UNREAD) & np.array(is_namesake, bool))
    ]
    old, new = stored[stored["source"].isin(mended)], FAULT.conform(pd.DataFrame(rows))
    return [Change(FAULT, new[~FAULT.stated_in(new, old)], old[~FAULT.stated_in(old, new)])]


def newest_from(connection: Connection, file: NewFile) -> int:
    """Return the id of the first edition that had the newest of a file's faults, or 0 if it has none."""
    if not (rows := _rows(file)):
        return 0
    editions = sa.select(schema.source.c.id).where(schema.source.c.series == file.source["series"])
    earlier = records.versions(connection, FAULT, table_of(FAULT).c.source.in_(editions))
    first = earlier.groupby([earlier["text"].fillna(""), "reason"])["source"].min().to_dict()
    return max(int(first.get((row["text"] or "", row["reason"]), file.source["id"])) for row in rows)


def _rows(file: NewFile) -> list[Row]:
    by_line: dict[int | None, tuple[list[Message], str | None]] = {}
    for fault, text in file.batch.left_aside:
        by_line.setdefault(fault.line or None, ([], text))[0].append(coded(fault.cause))
    path = "/".join(filter(None, [(file.source["folder"] or "").rpartition("/")[2], file.source["name"]]))
    rows = []
    for line, (causes, text) in sorted(by_line.items(), key=lambda item: item[0] or 0):
        cause = Message.joined(causes[0].code, causes, "; ") if causes[1:] else causes[0]
        said = {"place": path + f", line {line}" * bool(line), "reason": plain(cause), "line": line, "text": text}
        rows.append(said | {"message": frames.to_json(cause.to_json()), "source": file.source["id"]})
    return rows


def notices(batches: Sequence[SourceBatch]) -> list[Message]:
    """Tell the archivist of the first faults that were left aside, and of how many there are."""
    faults = [fault for batch in batches for fault, _ in batch.left_aside]
    told = [placed(coded(each.cause).after("left out: "), each.file, filter(None, [each.line])) for each in faults]
    count = len({(fault.file, fault.line) for fault in faults})
    template = (
        "{count:#fault} left aside, for `check` to list; ingest the mended file under its name or with {@replaces}, "
        "or `dismiss` the finding"
    )
    return [*told[:_MOST_TOLD], Message("faults-left-aside", template, count=count)] if faults else []


def left_aside(batches: Sequence[SourceBatch], faults: Sequence[Fault]) -> bool:
    """Leave aside lines that are at odds with other lines or with the archive. Say whether the files can go on."""
    by_path = {batch.document.path: batch for batch in batches}
    if not all(fault.line and fault.file in by_path for fault in faults):
        return False
    for path, batch in by_path.items():
        own = [fault for fault in faults if fault.file == path]
        lines = [fault.line for fault in own]
        sound = {kind: rows[~rows["line"].isin(lines)].reset_index(drop=True) for kind, rows in batch.records.items()}
        lost = [kind for kind, rows in sound.items() if len(rows) < len(batch.records[kind])]
        if own and (not lost or LAYER in lost or not any(map(len, sound.values()))):
            return False
        for fault in own:
            batch.set_aside(fault)
        batch.records = {kind: rows for kind, rows in sound.items() if len(rows)}
        batch.forget_faults()
    return True
