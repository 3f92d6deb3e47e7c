"""Changes rows while keeping their checksums true. A row or a revision that was damaged before stays so."""

import hashlib
import struct
import zlib
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
import sqlalchemy as sa
from sqlalchemy.engine import Connection

Row = dict[str, Any]
"""The filled columns of one row."""

_ALL_BITS = 2**64 - 1
_OLD_TABLES = "source retirement station layer event reading residual differential channel waveform scan cell"
_ROWS_AT_ONCE = 50_000


class Store:
    """Reads, changes and adds rows by plain SQL, and adjusts their checksums to match."""

    def __init__(self, connection: Connection) -> None:
        self.connection = connection
        self._tables = _OLD_TABLES.split()
        self._digests_before: dict[int, str] | None = None

    def rows(self, query: str, **values: Any) -> list[Row]:
        """Run a query, and return its rows without their blanks. A list among the values is expanded for `IN`."""
        spread = (name for name, value in values.items() if isinstance(value, list))
        lists: list[sa.BindParameter[Any]] = [sa.bindparam(name, expanding=True) for name in spread]
        result = self.connection.execute(sa.text(query).bindparams(*lists), values)
        names = list(result.keys())
        return [{name: value for name, value in zip(names, row, strict=True) if value is not None} for row in result]

    def update(self, table: str, changes: Sequence[tuple[Row, Row]], key: str = "id") -> None:
        """Give each row these values. The row must hold its key, its checksum and the values that are replaced."""
        if not changes:
            return
        self._note_digests()
        names = sorted({name for _, values in changes for name in values})
        assignments = ", ".join(f'"{name}" = {self._mark}' for name in (*names, "checksum"))
        rows = []
        for row, values in changes:
            shift = sum(_term(name, value) - _term(name, row.get(name)) for name, value in values.items())
            rows.append(
                (*(values.get(name, row.get(name)) for name in names), _signed(row["checksum"] + shift), row[key])
            )
        self.connection.exec_driver_sql(f'UPDATE "{table}" SET {assignments} WHERE "{key}" = {self._mark}', rows)

    def append(self, table: str, rows: Iterable[Row]) -> None:
        """Add rows that have their ids."""
        sealed = [row | {"checksum": _signed(sum(_term(*pair) for pair in row.items()))} for row in rows]
        if not sealed:
            return
        self._note_digests()
        self._tables += [table] * (table not in self._tables)
        names = sorted({name for row in sealed for name in row})
        quoted, marks = ", ".join(f'"{name}"' for name in names), ", ".join([self._mark] * len(names))
        values = [tuple(row.get(name) for name in names) for row in sealed]
        self.connection.exec_driver_sql(f'INSERT INTO "{table}" ({quoted}) VALUES ({marks})', values)

    def reseal(self) -> None:
        """Bring the revisions' digests up to date, where they were right before."""
        if self._digests_before is None:
            return
        before, after, nothing = self._digests_before, self._digests(), hashlib.sha256().hexdigest()
        changes = [
            (row, {"digest": after[row["number"]]})
            for row in self.rows("SELECT number, digest, checksum FROM revision")
            if row["digest"] == before.get(row["number"], nothing) != after.get(row["number"], nothing)
        ]
        self.update("revision", changes, "number")

    @property
    def _mark(self) -> str:
        return "?" if self.connection.dialect.name == "sqlite" else "%s"

    def _note_digests(self) -> None:
        if self._digests_before is None:
            self._digests_before = self._digests()

    def _digests(self) -> dict[int, str]:
        parts = [np.empty((0, 2), np.int64)]
        for table in self._tables:
            with self.connection.exec_driver_sql(f'SELECT revision, checksum FROM "{table}"') as result:
                while rows := result.cursor.fetchmany(_ROWS_AT_ONCE):
                    parts.append(np.array(rows, np.int64))
        every = np.concatenate(parts)
        every = every[np.lexsort(every.T[::-1])]
        numbers, starts = np.unique(every[:, 0], return_index=True)
        return {
            int(number): hashlib.sha256(own.astype("<i8").tobytes()).hexdigest()
            for number, own in zip(numbers, np.split(every[:, 1], starts[1:]), strict=False)
        }


@lru_cache(100_000, typed=True)
def _term(column: str, value: Any) -> int:
    """Return what one value adds to its row's checksum."""
    if value is None:
        return 0
    if isinstance(value, str):
        bits = zlib.crc32(value.encode())
    elif isinstance(value, float):
        bits = int.from_bytes(struct.pack(">d", value + 0.0))
    else:
        bits = value & _ALL_BITS
    return _scrambled(_scrambled(bits) ^ zlib.crc32(column.removesuffix("_us").encode()) << 32)


def _scrambled(bits: int) -> int:
    bits = (bits ^ bits >> 30) * 0xBF58476D1CE4E5B9 & _ALL_BITS
    bits = (bits ^ bits >> 27) * 0x94D049BB133111EB & _ALL_BITS
    return bits ^ bits >> 31


def _signed(bits: int) -> int:
    return (bits + 2**63 & _ALL_BITS) - 2**63
