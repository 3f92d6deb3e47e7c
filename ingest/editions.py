"""Finds the stored file that a new one corrects. A name is not enough, as every year's folder may have a `log.csv`."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ..archive import frames, records, revisions, schema, statements
from ..archive.files import sha256_of
from ..archive.kinds import EVENT, KINDS, MAGNITUDE, ORIGIN, READING, SCAN, WAVEFORM, Kind
from ..archive.records import Row
from ..archive.statements import Statements
from ..archive.times import DAY_US, NO_TIME, microseconds
from ..errors import NotFound
from ..progress import track
from . import mentions
from .alignment import Alignment, align
from .batch import Batch
from .declared import SKIPPABLE
from .evidence import Evidence, Verdict
from .unchanged import without_unchanged

_LIKELY_COPIES, _FEW_FILES = 10, 20
"""A file with no dates is compared with so many stored ones of its size, if it is one of so few."""


@dataclass(eq=False)
class Arrival:
    """A file, and how it stands to those that are stored."""

    batch: Batch
    source: Row
    """Its row in the table of sources, but for its id and series."""
    series: int | None = None
    """That of the stored file whose new edition it is."""
    alignment: Alignment | None = None
    """Its rows beside that file's, if that still says anything."""
    is_certain: bool = False
    """It has that file's bytes, or the archivist named that file. Then it takes that file's place whole."""
    is_same_folder: bool = False
    is_passed_over: bool = False
    """It is a copy of a stored file, or an older state of one, and changes nothing."""
    waveforms: pd.DataFrame | None = field(default=None, repr=False)
    """Those that its earlier editions gave."""


def arrivals(
    connection: Connection, batches: Sequence[Batch], *, replaces: str | None, new: bool, use_folders: bool
) -> list[Arrival]:
    """A file of which it is not plain whether it is an edition gets a fault, which asks."""
    found = [Arrival(batch, _source(batch, use_folders)) for batch in batches]
    if tables := [arrival for arrival in found if SCAN not in arrival.batch.records]:
        stored = _StoredFiles(connection, tables, replaces, new)
        for arrival in track(tables, "Comparing with the stored files", len(tables)):
            stored.place(arrival)
        _part_rivals(tables)
    return found


def _source(batch: Batch, use_folders: bool) -> Row:
    document = batch.document
    folder = "/".join(Path(document.path).absolute().parent.resolve().parts[1:][-2:])
    times = [rows["time"] for kind, rows in batch.records.items() if kind in (EVENT, READING)]
    known = [values[values != NO_TIME] for values in map(microseconds, times)]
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


def _part_rivals(found: list[Arrival]) -> None:
    """Of several files that would each be the next edition of one, that from its own folder is. The rest are others."""
    by_series = defaultdict(list)
    for arrival in (arrival for arrival in found if arrival.series and not arrival.is_passed_over):
        by_series[arrival.series].append(arrival)
    for rivals in by_series.values():
        for arrival in sorted(rivals, key=lambda arrival: (arrival.is_same_folder, not arrival.is_certain))[:-1]:
            arrival.is_passed_over = arrival.is_certain
            arrival.series = arrival.alignment = arrival.waveforms = None
            arrival.is_certain = arrival.is_same_folder = False


class _StoredFiles:
    """Those that any of some new files could be an edition or a copy of. Their statements are read in one pass."""

    def __init__(self, connection: Connection, found: list[Arrival], replaces: str | None, new: bool) -> None:
        self._connection, self._replaces, self._is_new = connection, replaces, new
        self._revision, self._are_few = revisions.head(connection), len(found) <= _FEW_FILES
        own, alike = schema.source.c, list[Row]()
        for name in ("name", "sha256", "start", "end"):
            values = {arrival.source[name] for arrival in found} - {None}
            alike += (row for lot in records.in_lots(sorted(values)) for row in self._sources(own[name].in_(lot)))
        self._by: dict[tuple[str, Any], dict[int, Row]] = defaultdict(dict)
        for row in sorted(alike, key=lambda row: row["id"]):
            for name in ("name", "sha256", "start", "end"):
                self._by[name, row[name]][row["series"]] = row
        self._candidates = {arrival: self._candidates_for(arrival) for arrival in found}
        series = sorted({each for own in self._candidates.values() for each in own})
        self._editions: dict[int, list[Row]] = defaultdict(list)
        for lot in records.in_lots(series) if series else ():
            for row in self._sources(own.series.in_(lot)):
                self._editions[row["series"]].append(row)

    def _sources(self, where: records.Condition, most: int | None = None) -> list[Row]:
        query = sa.select(schema.source).where(where).order_by(schema.source.c.id.desc()).limit(most)
        return [dict(zip(schema.source.c.keys(), row, strict=True)) for row in self._connection.execute(query)][::-1]

    def _candidates_for(self, arrival: Arrival) -> list[int]:
        source, own = arrival.source, schema.source.c
        if self._replaces:
            return self._named(source["name"], self._replaces)
        namesakes = {} if self._is_new else self._by["name", source["name"]]
        found = [series for series, row in namesakes.items() if _may_overlap(row, source)]
        found += [series for series, row in namesakes.items() if row["folder"] == source["folder"]][-1:]
        found += self._by["sha256", source["sha256"]]
        if source["start"] is not None:
            firsts, lasts = (self._by[name, source[name]] for name in ("start", "end"))
            found += sorted(firsts.keys() | lasts.keys() if self._are_few else firsts.keys() & lasts.keys())[
                -_LIKELY_COPIES:
            ]
        elif any(kind.statements for kind in arrival.batch.records) and self._are_few:
            size = source["size_bytes"]
            is_alike = (
                own.start.is_(None) & (own.format == source["format"]) & own.size_bytes.between(size // 2, 2 * size)
            )
            found += (row["series"] for row in self._sources(is_alike, _LIKELY_COPIES))
        return list(dict.fromkeys(found))

    def _named(self, new_name: str, replaces: str) -> list[int]:
        """By name, the end of a path or the start of a SHA-256. A workbook's sheet replaces that of its title."""
        sheet = new_name[new_name.rfind("[") :] if new_name.endswith("]") and not replaces.endswith("]") else ""
        own, (*folder, name) = schema.source.c, Path(replaces).parts or [""]
        rows = self._sources(own.name == name + sheet)
        wanted = [part for part in folder if part not in ("/", "..")][-2:]
        rows = [
            row
            for row in rows
            if (row["folder"] or "").split("/")[-len(wanted) :] == wanted or not wanted or not row["folder"]
        ]
        if not rows and len(replaces) >= 8:
            rows = self._sources(
                own.sha256.between(replaces, replaces + "g") & own.name.endswith(sheet, autoescape=True)
            )
        if not rows:
            known = self._connection.scalars(sa.select(own.name).distinct().limit(20_000))
            raise NotFound.among("stored file", replaces + sheet, known)
        return list({row["series"]: None for row in rows})

    @cached_property
    def _series_of(self) -> dict[int, int]:
        return {row["id"]: series for series, rows in self._editions.items() for row in rows}

    @cached_property
    def _statements(self) -> dict[int, Statements]:
        found: dict[int, Statements] = defaultdict(dict)
        for kind, rows in statements.of_sources(self._connection, self._series_of, self._revision).items():
            for series, own in rows.groupby(rows["source"].map(self._series_of)):
                found[series][kind] = own
        return found

    @cached_property
    def _waveforms(self) -> pd.DataFrame:
        lots = records.in_lots(sorted(self._series_of))
        rows = pd.concat(
            records.at(self._connection, WAVEFORM, self._revision, WAVEFORM.table.c.source.in_(lot)) for lot in lots
        )
        return rows.set_axis(rows["source"].map(self._series_of).rename(None))

    @cached_property
    def _undone(self) -> set[int]:
        return revisions.undone(self._connection)

    @cached_property
    def _amended(self) -> dict[str, set[Any]]:
        return statements.amended(self._connection, self._revision)

    def place(self, arrival: Arrival) -> None:
        weighed = [self._weigh(arrival, series) for series in self._candidates[arrival]]
        weighed.sort(key=lambda each: each.rank)
        if not weighed:
            return
        best, batch = weighed[-1], arrival.batch
        if self._replaces and weighed[1:] and best.rank[:-1] == weighed[-2].rank[:-1]:
            choices = " or ".join(_path(self._editions[each.series][-1]) for each in weighed[-2:])
            batch.fault(
                None, f"several stored files are named {self._replaces}; say which it replaces, as in {choices}"
            )
        path = _path(self._editions[best.series][-1])
        if best.verdict is Verdict.UNSURE:
            batch.fault(
                None,
                f"it may be a new edition of the stored {path}, or another file: {best.reason}. "
                f"Give --replaces {path} if it takes that file's place, or --new to store it beside it",
            )
        elif best.verdict is Verdict.OLDER:
            arrival.is_passed_over = True
            batch.notice(
                f"it is an older state of the stored {path}, and changes nothing; --replaces {path} goes back to it"
            )
        elif best.verdict is Verdict.EDITION:
            arrival.series, arrival.alignment, arrival.waveforms = best.series, best.alignment, best.waveforms
            arrival.is_certain, arrival.is_same_folder = best.is_certain, best.is_same_folder
        elif best.is_alike:
            batch.notice(
                f"it repeats {best.share:.0%} of the stored {path}, and goes beside it; "
                f"if it is a new edition, `revert` this and give --replaces {path}"
            )
        elif not self._is_new and any(each.is_overwritten for each in weighed):
            batch.notice(
                f"it has little of the stored {path}, and goes beside it; --replaces {path} would take its place"
            )

    def _weigh(self, arrival: Arrival, series: int) -> "_Weighed":
        batch, source = arrival.batch, arrival.source
        editions = [row for row in self._editions[series] if row["revision"] not in self._undone] or self._editions[
            series
        ]
        folders = {row["folder"] for row in editions}
        here = (
            True
            if source["folder"] in folders - {None}
            else None
            if None in (source["folder"], editions[-1]["folder"])
            else False
        )
        is_namesake = any(row["name"] == source["name"] for row in editions)
        is_last, is_earlier = (
            any(row["sha256"] == source["sha256"] for row in part) for part in (editions[-1:], editions)
        )
        is_certain = bool(self._replaces) or (is_last and is_namesake and (here is not False or not self._is_new))
        found = _Weighed(series, is_certain, bool(here))
        if WAVEFORM in batch.records:
            found.waveforms = self._waveforms[self._waveforms.index == series].reset_index(drop=True)
            found.share = (WAVEFORM.find(found.waveforms, batch.records[WAVEFORM]) >= 0).sum() / max(
                len(found.waveforms), 1
            )
        held = self._held(batch, series) if any(kind.statements for kind in batch.records) or self._replaces else {}
        if not held:
            is_edition = is_certain or (is_namesake and not self._is_new and found.share >= 0.5)
            found.verdict = Verdict.EDITION if is_edition else Verdict.OTHER
            return found
        old, new = without_unchanged(held, batch, self._amended)
        found.alignment = align(
            mentions.of_stored(old), mentions.of_batch(batch, new), same_place=is_certain or bool(here)
        )
        found.alignment.unchanged_rows = sum(map(len, held.values())) - sum(map(len, old.values()))
        last_line = max(int(rows["line"].max()) for rows in batch.records.values())
        evidence = Evidence(found.alignment, here, last_line, source["end"])
        found.share = evidence.share
        found.reason = f"it repeats {found.share:.0%} of that file's values"
        if is_certain or evidence.is_copy:
            found.verdict = Verdict.EDITION
        elif is_earlier and not is_last:
            # In its own place, and with all its rows, an earlier state may be a correction that was taken back.
            is_whole = all(pair.new or "lapsed" in (pair.old or {}) for pair in found.alignment.pairs)
            found.verdict = Verdict.UNSURE if is_whole and is_namesake and here is not False else Verdict.OLDER
            found.reason = "it has the bytes of an earlier edition, so it would take back the corrections made since"
            found.verdict = Verdict.OTHER if self._is_new else found.verdict
        elif is_namesake and not self._is_new:
            found.verdict, found.is_overwritten = evidence.verdict, bool(here)
        elif not self._is_new and evidence.is_like_an_edition:
            is_resaved = editions[-1]["name"].partition(".")[0] == source["name"].partition(".")[0]
            found.verdict, found.is_alike = Verdict.UNSURE if is_resaved else Verdict.OTHER, True
        return found

    def _held(self, batch: Batch, series: int) -> Statements:
        """What a stored file says that this one could speak of: not what it skips, nor what is in other catalogues."""
        skipped: set[Kind] = {KINDS[SKIPPABLE[name]] for name in batch.document.declared.skip}
        skipped |= {ORIGIN, MAGNITUDE} if EVENT in skipped else set()
        catalogues = {
            name for rows in batch.records.values() if "catalogue" in rows for name in rows["catalogue"].unique()
        }
        held = {
            kind: rows[rows["catalogue"].isin(catalogues)] if kind.catalogued and catalogues else rows
            for kind, rows in self._statements[series].items()
            if kind not in skipped
        }
        return {kind: rows for kind, rows in held.items() if len(rows)}


@dataclass
class _Weighed:
    series: int
    is_certain: bool
    is_same_folder: bool
    verdict: Verdict = Verdict.OTHER
    is_overwritten: bool = False
    """The new file is where this one was."""
    is_alike: bool = False
    """The new file has another name, and would otherwise be taken for an edition."""
    share: float = 0.0
    reason: str = ""
    alignment: Alignment | None = None
    waveforms: pd.DataFrame | None = None

    @property
    def rank(self) -> tuple[Any, ...]:
        """The likeliest is the greatest."""
        return (
            -self.verdict.value,
            self.is_certain,
            self.alignment is not None,
            self.is_same_folder,
            self.share,
            self.series,
        )


def _may_overlap(stored: Row, new: Row) -> bool:
    if stored["start"] is None or new["start"] is None:
        return True
    return stored["start"] - DAY_US <= new["end"] and new["start"] <= stored["end"] + DAY_US


def _path(source: Row) -> str:
    """Its name, with the folder that it was in."""
    return "/".join(filter(None, [(source["folder"] or "").rpartition("/")[2], source["name"]]))
