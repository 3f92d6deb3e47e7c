"""Finds the stored file that a new one corrects. A name is not enough, as every year's folder may have a `log.csv`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import Enum, auto
from itertools import takewhile
from pathlib import Path
from typing import Any

import pandas as pd
from sqlalchemy.engine import Connection

from ...catalogue import frames
from ...catalogue.editions import mentions
from ...catalogue.editions.alignment import Alignment, align
from ...catalogue.editions.evidence import Evidence, Verdict
from ...catalogue.frames import Row
from ...catalogue.kinds import EVENT, READING, SCAN, WAVEFORM
from ...catalogue.source_batch import UNREAD, SourceBatch
from ...catalogue.times import NO_TIME, microseconds
from ...messages import Message
from ...progress import track
from ..storage.files import sha256_of
from .stored_files import StoredFiles
from .unchanged import without_unchanged

_OF_OBJECTS = "memory"
"""The folder of the sources that were DataFrames or objects of ObsPy."""


class Caveat(Enum):
    """Something that the archivist should know of a new file, besides the verdict on it."""

    TAKES_BACK = auto()
    """The file has the bytes of an earlier edition."""
    SHARES_LITTLE = auto()
    """The file has the name and the folder of a stored one, but few of its values."""
    LOOKS_ALIKE = auto()
    """The file has another name than a stored one, but reads like a correction of it."""


@dataclass(eq=False)
class Predecessor:
    """A stored file that a new file may be an edition of, and how the two compare."""

    series: int
    certain: bool
    """Whether the new file has the same name and bytes, or the archivist said that it replaces this one."""
    is_replaced_whole: bool
    is_same_folder: bool | None
    verdict: Verdict = Verdict.OTHER
    caveat: Caveat | None = None
    share: float = 0.0
    read_in: int | None = None
    """If the new file has the bytes of the last edition, the revision that first stored them."""
    alignment: Alignment | None = None
    """The stored file's rows matched with the new file's, or None if it has no statements left."""
    waveforms: pd.DataFrame | None = field(default=None, repr=False)

    @property
    def rank(self) -> tuple[Any, ...]:
        """A key for sorting, which is greatest for the likeliest predecessor."""
        return -self.verdict.value, self.certain, bool(self.alignment), bool(self.is_same_folder), self.share


@dataclass(eq=False)
class NewFile:
    """A file that is being ingested, and how it relates to the stored files."""

    batch: SourceBatch
    source: Row
    """Its row for the table of sources. The id and the series are added later."""
    predecessor: Predecessor | None = None
    """The stored file whose new edition it is."""
    is_passed_over: bool = False
    """Whether it is an older state of a stored file, and so changes nothing."""

    @property
    def alignment(self) -> Alignment | None:
        return self.predecessor.alignment if self.predecessor else None


def find(
    connection: Connection, batches: Sequence[SourceBatch], *, replaces: str | None, new: bool, use_folders: bool
) -> list[NewFile]:
    """Find each file's predecessor, if it has one. Where the evidence is not plain, the file gets a fault that asks."""
    found = [NewFile(batch, _source(batch, use_folders)) for batch in batches]
    if files := [file for file in found if SCAN not in file.batch.records and file.batch.format != UNREAD]:
        stored = StoredFiles(connection, [file.source for file in files], replaces, new)
        for file, series in track(
            zip(files, stored.candidates, strict=True), "Comparing with the stored files", len(files)
        ):
            weighed = [_weighed(stored, file, each, bool(replaces), new) for each in series]
            if weighed:
                _place(stored, file, sorted(weighed, key=lambda each: (each.rank, each.series)), replaces)
        _part_rivals(files)
    return found


def _source(batch: SourceBatch, use_folders: bool) -> Row:
    """Make a file's row for the table of sources."""
    document = batch.document
    path = Path(document.path)
    # An object is the same source wherever its notebook is run.
    folders = (_OF_OBJECTS, *path.parent.parts) if document.is_object else path.absolute().parent.resolve().parts[1:]
    folder = "/".join(folders[-2:])
    columns = (microseconds(rows["time"]) for kind, rows in batch.records.items() if kind in (EVENT, READING))
    known = [values[values != NO_TIME] for values in columns]
    times_us = [int(time) for values in known if len(values) for time in (values.min(), values.max())]
    return {
        "name": document.name,
        "sha256": sha256_of(document.data),
        "size_bytes": len(document.data),
        "format": batch.format,
        "settings": frames.to_json(batch.settings),
        "folder": folder.encode("utf-8", "backslashreplace").decode() if use_folders else None,
        "start": min(times_us, default=None),
        "end": max(times_us, default=None),
    }


def _weighed(stored: StoredFiles, file: NewFile, series: int, is_named: bool, is_new: bool) -> Predecessor:
    """Compare a new file with one stored file, and give the verdict."""
    batch, source, editions = file.batch, file.source, stored.editions(series)
    here = _is_same_folder(source, editions)
    is_namesake = any(row["name"] == source["name"] for row in editions)
    same_bytes = [row["sha256"] == source["sha256"] for row in editions]
    certain = is_named or (same_bytes[-1] and is_namesake and not (is_new and here is False))
    # A file that is read again keeps what its earlier editions said and it is silent on.
    found = Predecessor(series, certain, is_named or (certain and all(same_bytes)), here)
    unchanged = list(takewhile(lambda row: row["sha256"] == source["sha256"], reversed(editions)))
    found.read_in = unchanged[-1]["revision"] if unchanged else None
    if WAVEFORM in batch.records:
        found.waveforms = old = stored.waveforms(series)
        found.share = (WAVEFORM.find(old, batch.records[WAVEFORM]) >= 0).sum() / max(len(old), 1)
    held = stored.statements(series, batch) if is_named or any(kind.statements for kind in batch.records) else {}
    if not held:
        is_edition = certain or (is_namesake and not is_new and found.share >= 0.5)
        found.verdict = Verdict.EDITION if is_edition else Verdict.OTHER
        return found

    was, now = without_unchanged(held, batch, stored.amended)
    testimonies = mentions.of_stored(was), mentions.of_batch(batch, now)
    found.alignment = align(*testimonies, same_place=certain or bool(here), same_bytes=all(same_bytes))
    found.alignment.unchanged_rows = sum(map(len, held.values())) - sum(map(len, was.values()))
    last_line = max(int(rows["line"].max()) for rows in batch.records.values())
    evidence = Evidence(found.alignment, here, last_line, source["end"])
    found.share = evidence.share
    if certain or evidence.is_copy:
        found.verdict = Verdict.EDITION
    elif is_new:
        pass
    elif any(same_bytes) and not same_bytes[-1]:
        # In its own place, and with all its rows, an earlier state may be a correction that was taken back.
        # A notebook that is run again gives every state of its objects in turn.
        is_unsure = evidence.has_every_row and is_namesake and here is not False and not batch.document.is_object
        found.verdict, found.caveat = (Verdict.UNSURE, Caveat.TAKES_BACK) if is_unsure else (Verdict.OLDER, None)
    elif is_namesake:
        found.verdict = evidence.verdict
        found.caveat = Caveat.SHARES_LITTLE if here and found.verdict is Verdict.OTHER else None
    elif evidence.is_like_an_edition:
        is_resaved = editions[-1]["name"].partition(".")[0] == source["name"].partition(".")[0]
        found.verdict, found.caveat = (Verdict.UNSURE, None) if is_resaved else (Verdict.OTHER, Caveat.LOOKS_ALIKE)
    elif batch.document.is_object and here and evidence.share >= 0.25:
        found.caveat = Caveat.LOOKS_ALIKE  # An unnamed object gets another name when a row is added or renamed.
    return found


def _is_same_folder(source: Row, editions: list[Row]) -> bool | None:
    """Say whether a new file is in the folder of any stored edition. Return None if a folder is not known."""
    if source["folder"] is not None and any(row["folder"] == source["folder"] for row in editions):
        return True
    return None if None in (source["folder"], editions[-1]["folder"]) else False


def _place(stored: StoredFiles, file: NewFile, weighed: list[Predecessor], replaces: str | None) -> None:
    """Act on the verdict on a new file's likeliest predecessor, which is the last in `weighed`."""
    best, batch = weighed[-1], file.batch
    if replaces and weighed[1:] and best.rank == weighed[-2].rank:
        first, second = (stored.path(each.series) for each in weighed[-2:])
        template = "several stored files are named {name}; say which it replaces, as in {first} or {second}"
        batch.fault(None, Message("replaces-ambiguous", template, name=replaces, first=first, second=second))
    elif best.verdict is Verdict.EDITION:
        file.predecessor = best
    elif best.verdict is Verdict.UNSURE:
        batch.fault(None, _edition_or_not(best, stored.path(best.series)))
    elif best.verdict is Verdict.OLDER:
        file.is_passed_over = True
        template = "it is an older state of the stored {path}, and changes nothing; {path:@replaces} goes back to it"
        batch.notice(Message("file-older-state", template, path=stored.path(best.series)))
    else:
        for each in [each for each in weighed if each.caveat][-1:]:
            batch.notice(_stored_beside(each, stored.path(each.series)))


def _edition_or_not(stored: Predecessor, path: str) -> Message:
    if stored.caveat is Caveat.TAKES_BACK:
        template = "it has the bytes of an earlier edition, so it would take back the corrections made since"
        reason = Message("edition-takes-back", template)
    else:
        reason = Message("edition-repeats-some", "it repeats {share:.0%} of that file's values", share=stored.share)
    template = (
        "it may be a new edition of the stored {path}, or another file: {reason}. "
        "Give {path:@replaces} if it takes that file's place, or {@new=True} to store it beside it"
    )
    return Message("edition-unsure", template, path=path, reason=reason)


def _stored_beside(stored: Predecessor, path: str) -> Message:
    if stored.caveat is Caveat.SHARES_LITTLE:
        template = "it has little of the stored {path}, and goes beside it; {path:@replaces} would take its place"
        return Message("file-beside-namesake", template, path=path)
    template = (
        "it repeats {share:.0%} of the stored {path}, and goes beside it; "
        "if it is a new edition, `revert` this and give {path:@replaces}"
    )
    return Message("file-beside-lookalike", template, path=path, share=stored.share)


def _part_rivals(found: list[NewFile]) -> None:
    """Let only one new file be the next edition of a stored one, by preference the file from the same folder."""
    by_series = defaultdict(list)
    for file in found:
        if before := file.predecessor:
            by_series[before.series].append(((bool(before.is_same_folder), not before.certain), before, file))
    for rivals in by_series.values():
        for _, before, file in sorted(rivals, key=lambda rival: rival[0])[:-1]:
            file.is_passed_over, file.predecessor = before.certain, None
