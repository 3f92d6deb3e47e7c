"""Stored files, each known by its SHA-256: in the archive's folder, or in the database where there is none."""

import hashlib
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ...errors import ArchiveUnavailable
from ...messages import Message
from ..schema import file_part

_PART_BYTES = 8 << 20


def sha256_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path that becomes `path` if the block succeeds, so no file is ever half written."""
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f".{secrets.token_hex(6)}{path.suffix}")
    try:
        yield scratch
        with scratch.open("r+b") as written:
            os.fsync(written.fileno())
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)


class Files:
    """The stored files. A file is stored before the revision that names it, so a crash can leave a spare but no gap."""

    def put(self, connection: Connection, data: bytes) -> str:
        """Store the bytes, or mend a damaged copy of them, and return their SHA-256."""
        sha256 = sha256_of(data)
        if self._read(connection, sha256) != data:
            self._write(connection, sha256, data)
        return sha256

    def get(self, connection: Connection, sha256: str) -> bytes:
        """Return a file's bytes, after checking them against their SHA-256."""
        data = self._read(connection, sha256)
        if data is None:
            template = "The stored file {sha256} is missing; restore it from a backup."
            raise ArchiveUnavailable(Message("stored-file-missing", template, sha256=sha256))
        if sha256_of(data) != sha256:
            template = "The stored file {sha256} has been altered; restore it from a backup."
            raise ArchiveUnavailable(Message("stored-file-altered", template, sha256=sha256))
        return data

    def _read(self, connection: Connection, sha256: str) -> bytes | None:
        raise NotImplementedError

    def _write(self, connection: Connection, sha256: str, data: bytes) -> None:
        raise NotImplementedError


class FilesInFolder(Files):
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def _path(self, sha256: str) -> Path:
        return self._folder / sha256[:2] / sha256

    def _read(self, connection: Connection, sha256: str) -> bytes | None:
        return self._path(sha256).read_bytes() if self._path(sha256).is_file() else None

    def _write(self, connection: Connection, sha256: str, data: bytes) -> None:
        with replacing(self._path(sha256)) as scratch:
            scratch.write_bytes(data)
        # Its name must outlast a power cut too, before the revision that names it does.
        for folder in (self._path(sha256).parent, self._folder) if os.name == "posix" else ():
            os.fsync(descriptor := os.open(folder, os.O_RDONLY))
            os.close(descriptor)


class FilesInDatabase(Files):
    def _read(self, connection: Connection, sha256: str) -> bytes | None:
        query = sa.select(file_part.c.data).where(file_part.c.sha256 == sha256).order_by(file_part.c.part)
        parts = connection.scalars(query).all()
        return b"".join(parts) if parts else None

    def _write(self, connection: Connection, sha256: str, data: bytes) -> None:
        connection.execute(file_part.delete().where(file_part.c.sha256 == sha256))
        for part, start in enumerate(range(0, max(len(data), 1), _PART_BYTES)):
            row = {"sha256": sha256, "part": part, "data": data[start : start + _PART_BYTES]}
            connection.execute(file_part.insert(), row)
