"""Finds the stored file that a new one corrects. A name is not enough, as every year's folder may have a `log.csv`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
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
from ...catalogue.source_batch import SourceBatch
from ...catalogue.times import NO_TIME, microseconds
from ...progress import track
from ..storage.files import sha256_of
from .stored_files import StoredFiles
from .unchanged import without_unchanged

_ASKING = (
    "it may be a new edition of the stored {path}, or another file: {reason}. "
    "Give --replaces {path} if it takes that file's place, or --new to store it beside it"
)
_REPEATS = "it repeats {share:.0%} of that file's values"
_TAKES_BACK = "it has the bytes of an earlier edition, so it would take back the corrections made since"
_OLDER = "it is an older state of the stored {path}, and changes nothing; --replaces {path} goes back to it"
_OVERWRITTEN = "it has little of the stored {path}, and goes beside it; --replaces {path} would take its place"
_ALIKE = (
    "it repeats {share:.0%} of the stored {path}, and goes beside it; "
    "if it is a new edition, `revert` this and give --replaces {path}"
)


@dataclass(eq=False)
class Predecessor:
    """A stored file, as a new one compares with it."""

    series: int
    certain: bool
    """It has the same name and bytes, or the archivist named it."""
    is_replaced_whole: bool
    is_same_folder: bool | None
    verdict: Verdict = Verdict.OTHER
    remark: str = ""
    """What the archivist is to be told or asked."""
    share: float = 0.0
    alignment: Alignment | None = None
    """Its rows beside the new file's, if it still says anything."""
    waveforms: pd.DataFrame | None = field(default=None, repr=False)

    @property
    def rank(self) -> tuple[Any, ...]:
        """The likeliest is the greatest."""
        return -self.verdict.value, self.certain, bool(self.alignment), bool(self.is_same_folder), self.share


@dataclass(eq=False)
class Arrival:
    """A file, and how it stands to those that are stored."""

    batch: SourceBatch
    source: Row
    """Its row in the table of sources, but for its id and series."""
    predecessor: Predecessor | None = None
    """The stored file whose new edition it is."""
    is_passed_over: bool = False
    """It is an older state of a stored file, and changes nothing."""

    @property
    def alignment(self) -> Alignment | None:
        return self.predecessor.alignment if self.predecessor else None


def arrivals(
    connection: Connection, batches: Sequence[SourceBatch], *, replaces: str | None, new: bool, use_folders: bool
) -> list[Arrival]:
    """A file of which it is not plain whether it is an edition gets a fault, which asks."""
    found = [Arrival(batch, _source(batch, use_folders)) for batch in batches]
    if files := [arrival for arrival in found if SCAN not in arrival.batch.records]:
        stored = StoredFiles(connection, [arrival.source for arrival in files], replaces, new)
        for arrival, series in track(
            zip(files, stored.candidates, strict=True), "Comparing with the stored files", len(files)
        ):
            weighed = [_weighed(stored, arrival, each, bool(replaces), new) for each in series]
            if weighed:
                _place(stored, arrival, sorted(weighed, key=lambda each: (each.rank, each.series)), replaces)
        _part_rivals(files)
    return found


def _source(batch: SourceBatch, use_folders: bool) -> Row:
    document = batch.document
    folder = "/".join(Path(document.path).absolute().parent.resolve().parts[1:][-2:])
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


def _weighed(stored: StoredFiles, arrival: Arrival, series: int, is_named: bool, is_new: bool) -> Predecessor:
    batch, source, editions = arrival.batch, arrival.source, stored.editions(series)
    here = _is_same_folder(source, editions)
    is_namesake = any(row["name"] == source["name"] for row in editions)
    same_bytes = [row["sha256"] == source["sha256"] for row in editions]
    certain = is_named or (same_bytes[-1] and is_namesake and not (is_new and here is False))
    # A file that is read again keeps what its earlier editions said and it is silent on.
    found = Predecessor(series, certain, is_named or (certain and all(same_bytes)), here)
    if WAVEFORM in batch.records:
        found.waveforms = old = stored.waveforms(series)
        found.share = (WAVEFORM.find(old, batch.records[WAVEFORM]) >= 0).sum() / max(len(old), 1)
    held = stored.statements(series, batch) if is_named or any(kind.statements for kind in batch.records) else {}
    if not held:
        is_edition = certain or (is_namesake and not is_new and found.share >= 0.5)
        found.verdict = Verdict.EDITION if is_edition else Verdict.OTHER
        return found

    was, now = without_unchanged(held, batch, stored.amended)
    found.alignment = align(mentions.of_stored(was), mentions.of_batch(batch, now), same_place=certain or bool(here))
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
        is_unsure = evidence.has_every_row and is_namesake and here is not False
        found.verdict, found.remark = (Verdict.UNSURE, _TAKES_BACK) if is_unsure else (Verdict.OLDER, "")
    elif is_namesake:
        found.verdict = evidence.verdict
        found.remark = _OVERWRITTEN if here and found.verdict is Verdict.OTHER else ""
    elif evidence.is_like_an_edition:
        is_resaved = editions[-1]["name"].partition(".")[0] == source["name"].partition(".")[0]
        found.verdict, found.remark = (Verdict.UNSURE, "") if is_resaved else (Verdict.OTHER, _ALIKE)
    return found


def _is_same_folder(source: Row, editions: list[Row]) -> bool | None:
    """None where either is not known."""
    if source["folder"] is not None and any(row["folder"] == source["folder"] for row in editions):
        return True
    return None if None in (source["folder"], editions[-1]["folder"]) else False


def _place(stored: StoredFiles, arrival: Arrival, weighed: list[Predecessor], replaces: str | None) -> None:
    """`weighed` ends with the likeliest."""
    best, batch = weighed[-1], arrival.batch
    words = {"path": stored.path(best.series), "share": best.share}
    if replaces and weighed[1:] and best.rank == weighed[-2].rank:
        choices = " or ".join(stored.path(each.series) for each in weighed[-2:])
        batch.fault(None, f"several stored files are named {replaces}; say which it replaces, as in {choices}")
    elif best.verdict is Verdict.EDITION:
        arrival.predecessor = best
    elif best.verdict is Verdict.UNSURE:
        batch.fault(None, _ASKING.format(reason=(best.remark or _REPEATS).format(**words), **words))
    elif best.verdict is Verdict.OLDER:
        arrival.is_passed_over = True
        batch.notice(_OLDER.format(**words))
    else:
        for each in [each for each in weighed if each.remark][-1:]:
            batch.notice(each.remark.format(path=stored.path(each.series), share=each.share))


def _part_rivals(found: list[Arrival]) -> None:
    """Of several files that would each be the next edition of one, that from its own folder is. The rest are others."""
    by_series = defaultdict(list)
    for arrival in found:
        if before := arrival.predecessor:
            by_series[before.series].append(((bool(before.is_same_folder), not before.certain), before, arrival))
    for rivals in by_series.values():
        for _, before, arrival in sorted(rivals, key=lambda rival: rival[0])[:-1]:
            arrival.is_passed_over, arrival.predecessor = before.certain, None
