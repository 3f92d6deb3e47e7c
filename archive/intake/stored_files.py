"""The stored files that some new ones could be editions or copies of. Their statements are read in one pass."""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd
import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...catalogue.frames import Row
from ...catalogue.kinds import EVENT, MAGNITUDE, ORIGIN, WAVEFORM, Statements
from ...catalogue.source_batch import SourceBatch
from ...catalogue.times import DAY_US
from ...errors import NotFound
from .. import schema
from ..queries import records, statements
from ..schema import table_of
from ..versioning import revisions

_CLUES = ("name", "sha256", "start", "end")
_LIKELY_COPIES = 10
"""A new file is compared with at most this many stored files of other names, for each clue."""
_FEW_FILES = 20
"""In an ingest of up to this many files, weaker clues are followed too."""


class StoredFiles:
    def __init__(self, connection: Connection, sources: Sequence[Row], replaces: str | None, new: bool) -> None:
        """Find the candidates for the new files, whose rows are `sources`. With `new`, a shared name is no clue."""
        self._connection, self._revision = connection, revisions.head(connection)
        own = schema.source.c
        self._sharing: dict[tuple[str, Any], dict[int, Row]] = defaultdict(dict)
        for clue in _CLUES[new:]:
            for lot in records.in_lots(sorted({source[clue] for source in sources} - {None})):
                for row in self._sources(own[clue].in_(lot)):
                    self._sharing[clue, row[clue]][row["series"]] = row
        self.candidates = [
            self._named(source["name"], replaces) if replaces else self._likely(source, len(sources) <= _FEW_FILES)
            for source in sources
        ]
        """For each new file, the series that it is to be compared with."""
        self._editions: dict[int, list[Row]] = defaultdict(list)
        for lot in records.in_lots(sorted({series for each in self.candidates for series in each})):
            for row in self._sources(own.series.in_(lot)):
                self._editions[row["series"]].append(row)

    def _sources(self, where: records.Condition, most: int | None = None) -> list[Row]:
        query = sa.select(schema.source).where(where).order_by(schema.source.c.id.desc()).limit(most)
        return [dict(zip(schema.source.c.keys(), row, strict=True)) for row in self._connection.execute(query)][::-1]

    def _likely(self, source: Row, is_one_of_few: bool) -> list[int]:
        """Return the series that share a name, bytes or times with a new file."""
        namesakes, copies, firsts, lasts = (self._sharing[clue, source[clue]] for clue in _CLUES)
        found = [series for series, row in namesakes.items() if _may_overlap(row, source)]
        found += [series for series, row in namesakes.items() if row["folder"] == source["folder"]][-1:]
        found += copies
        found += sorted(firsts.keys() | lasts if is_one_of_few else firsts.keys() & lasts)[-_LIKELY_COPIES:]
        if source["start"] is None and is_one_of_few and source["format"] in ("table", "logbook"):
            own, size = schema.source.c, source["size_bytes"]
            is_alike = (
                own.start.is_(None) & (own.format == source["format"]) & own.size_bytes.between(size // 2, 2 * size)
            )
            found += (row["series"] for row in self._sources(is_alike, _LIKELY_COPIES))
        return list(dict.fromkeys(found))

    def _named(self, new_name: str, replaces: str) -> list[int]:
        """Return the series that `replaces` names, by a file's name, the end of its path or the start of its SHA-256.

        A workbook's sheet replaces the stored sheet of the same title.
        """
        sheet = new_name[new_name.rfind("[") :] if new_name.endswith("]") and not replaces.endswith("]") else ""
        own, (*folders, name) = schema.source.c, Path(replaces).parts or [""]
        wanted = "".join(f"/{part}" for part in folders[-2:] if part not in ("/", ".."))
        rows = self._sources(own.name == name + sheet)
        rows = [row for row in rows if not row["folder"] or f"/{row['folder']}".endswith(wanted)]
        if not rows and len(replaces) >= 8:
            rows = self._sources(
                own.sha256.between(replaces, replaces + "g") & own.name.endswith(sheet, autoescape=True)
            )
        if not rows:
            known = self._connection.scalars(sa.select(own.name).distinct().limit(20_000))
            raise NotFound.among("stored file", replaces + sheet, known)
        return list({row["series"]: None for row in rows})

    def editions(self, series: int) -> list[Row]:
        """Return a stored file's editions, oldest first. Reverted editions are left out, unless all were reverted."""
        return [row for row in self._editions[series] if row["revision"] not in self._undone] or self._editions[series]

    def path(self, series: int) -> str:
        """Return a stored file's name, after the folder that it was in."""
        last = self.editions(series)[-1]
        return "/".join(filter(None, [(last["folder"] or "").rpartition("/")[2], last["name"]]))

    def statements(self, series: int, batch: SourceBatch) -> Statements:
        """Return a stored file's statements, but for kinds that the new file skips and catalogues that it lacks."""
        skipped = set(batch.skipped)
        skipped |= {ORIGIN, MAGNITUDE} if EVENT in skipped else set()
        catalogues = {
            name for kind, rows in batch.records.items() if kind.catalogued for name in rows["catalogue"].unique()
        }
        held = {
            kind: rows[rows["catalogue"].isin(catalogues)] if kind.catalogued and catalogues else rows
            for kind, rows in self._statements[series].items()
            if kind not in skipped
        }
        return {kind: rows for kind, rows in held.items() if len(rows)}

    def waveforms(self, series: int) -> pd.DataFrame:
        return self._waveforms[self._waveforms["source"].map(self._series_of) == series]

    @cached_property
    def amended(self) -> dict[str, set[Any]]:
        return statements.amended(self._connection, self._revision)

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
        lots, source = records.in_lots(sorted(self._series_of)), table_of(WAVEFORM).c.source
        return pd.concat(records.at(self._connection, WAVEFORM, self._revision, source.in_(lot)) for lot in lots)

    @cached_property
    def _undone(self) -> set[int]:
        return revisions.undone(self._connection)


def _may_overlap(stored: Row, new: Row) -> bool:
    if stored["start"] is None or new["start"] is None:
        return True
    return stored["start"] - DAY_US <= new["end"] and new["start"] <= stored["end"] + DAY_US
