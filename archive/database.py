"""Connections, transactions and the format's version, alike on SQLite and PostgreSQL."""

import os
import sqlite3
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

import sqlalchemy as sa
from sqlalchemy.engine import Connection

from ..catalogue.names import SQLITE_FILE
from ..errors import ArchiveUnavailable, BadOption
from ..messages import Message
from . import schema
from .storage.files import FilesInDatabase, FilesInFolder

DEFAULT_FOLDER = "sootline-archive"
_WRITERS_LOCK = int.from_bytes(b"sootline")
_LOCK_WAIT_S, _RESTART_WAIT_S = 600, 30
_VERSION_TABLE = sa.Table(
    "alembic_version",
    sa.MetaData(),
    sa.Column("version_num", sa.String(32)),
    sa.PrimaryKeyConstraint("version_num", name="alembic_version_pkc"),
)


class Database:
    """The folder or the PostgreSQL database that holds an archive. Nothing is touched until it is used."""

    def __init__(self, location: str | os.PathLike[str] | None = None) -> None:
        place = os.fspath(location or os.environ.get("SOOTLINE_ARCHIVE") or DEFAULT_FOLDER)
        self.folder = None if "://" in place else Path(place).expanduser().absolute()
        self.files = FilesInFolder(self.folder / "files") if self.folder else FilesInDatabase()
        self._engine = _sqlite(self.folder / SQLITE_FILE) if self.folder else _postgresql(place)
        # The name goes into messages, so it must not carry a password.
        self.name = place if self.folder else str(self._engine.url.set(drivername="postgresql", query={}))
        self._is_current = False
        self._turn = threading.Lock()  # Threads queue here, where SQLite would have them poll.

    @property
    def address(self) -> sa.URL:
        return self._engine.url

    def close(self) -> None:
        self._engine.dispose()

    def exists(self) -> bool:
        """Say whether there is an archive here. An archive in an older format is migrated first."""
        if self._is_current:
            return True
        if self.folder and not (self.folder / SQLITE_FILE).is_file():
            return False
        with self._connection() as connection:
            version = _version(connection)
        if version not in (None, schema.VERSION):
            self._migrate()
        self._is_current = version is not None
        return self._is_current

    def create(self) -> None:
        """Create an empty archive, unless there is one already."""
        if self.exists():
            return
        if self.folder:
            if self.folder.is_file():
                template = "{archive} is a file. An archive is a folder or a PostgreSQL URL."
                raise ArchiveUnavailable(Message("archive-is-a-file", template, archive=self.name))
            self.folder.mkdir(parents=True, exist_ok=True)
        with self._connection() as connection:
            _lock(connection)
            if _version(connection) is None:  # Migrating takes thrice as long; a test shows that it gives the same.
                schema.metadata.create_all(connection, checkfirst=False)
                _VERSION_TABLE.create(connection)
                connection.execute(_VERSION_TABLE.insert().values(version_num=schema.VERSION))
                connection.commit()
        self.exists()

    @contextmanager
    def snapshot(self) -> Iterator[Connection]:
        """Open a connection for queries. Rows never change, so all that is read at one revision is consistent."""
        self._require()
        with self._connection() as connection:
            yield connection

    @contextmanager
    def transaction(self) -> Iterator[Connection]:
        """Open a transaction that lands whole or not at all. Writers take turns."""
        self._require()
        with self._turn, self._connection() as connection:
            _lock(connection)
            yield connection
            connection.commit()

    reading, writing = snapshot, transaction  # The first release had these names.

    @contextmanager
    def shared(self) -> Iterator[None]:
        """Keep readers from waiting for a writer inside the block. On SQLite that makes large ingests slower."""
        self._set_journal("WAL")
        try:
            yield
        finally:
            self._engine.dispose()
            self._set_journal("DELETE")

    def _set_journal(self, mode: str) -> None:
        if self.folder:  # While others have the file open the mode stays, which does no harm.
            with suppress(sqlite3.Error), closing(sqlite3.connect(self.folder / SQLITE_FILE, timeout=2)) as file:
                file.execute(f"PRAGMA journal_mode = {mode}")

    def _require(self) -> None:
        if not self.exists():
            template = (
                "There is no archive at {archive}. Name one with {@location}, "
                "or ingest a file to start one. In a terminal that is `sootline ingest FILE`, or try `sootline demo`."
            )
            raise ArchiveUnavailable(Message("archive-absent", template, archive=self.name))

    @contextmanager
    def _connection(self) -> Iterator[Connection]:
        try:
            with self._connected() as connection:
                yield connection
        except (sa.exc.DBAPIError, self._engine.dialect.loaded_dbapi.OperationalError) as error:
            cause = str(getattr(error, "orig", error)).strip().partition("\n")[0]
            template = "Cannot use the archive at {archive}: {cause}"
            raise ArchiveUnavailable(Message("archive-unusable", template, archive=self.name, cause=cause)) from error

    def _connected(self) -> Connection:
        """Connect. A server that has answered before is given time to restart, so that a long run is not lost."""
        deadline = time.monotonic() + _RESTART_WAIT_S * (self._is_current and not self.folder)
        while time.monotonic() < deadline:
            with suppress(sa.exc.OperationalError):
                return self._engine.connect()
            time.sleep(0.25)
        return self._engine.connect()

    def _migrate(self) -> None:
        from alembic import command
        from alembic.config import Config
        from alembic.script import ScriptDirectory

        config = Config()
        config.set_main_option("script_location", "sootline:migrations")
        known = {script.revision for script in ScriptDirectory.from_config(config).walk_revisions()}
        with self._connection() as connection:
            _lock(connection)
            if (version := _version(connection)) is not None and version not in known:
                template = (
                    "The archive at {archive} has format {format}, which is newer than this Sootline "
                    "(format {newest}). It was left untouched; upgrade Sootline to open it."
                )
                raise ArchiveUnavailable(
                    Message("archive-too-new", template, archive=self.name, format=version, newest=schema.VERSION)
                )
            config.attributes["connection"] = connection
            command.upgrade(config, "head")
            for orphan in orphans(connection):
                raise ArchiveUnavailable(
                    Message("archive-upgrade-undone", "The upgrade was undone: {cause}", cause=orphan)
                )
            connection.commit()


def _sqlite(path: Path) -> sa.Engine:
    # Python's sqlite3 would begin transactions too late to lock, and commit in the middle of a migration.
    arguments = {"timeout": _LOCK_WAIT_S, "isolation_level": None}
    engine = sa.create_engine(sa.URL.create("sqlite", database=str(path)), connect_args=arguments, max_overflow=-1)
    # Foreign keys stay off: they cost a lookup for each row, and would cascade when a migration rebuilds a table.
    # They are checked after a migration, and by `verify`.
    # EXTRA also syncs the folder once the journal is deleted, so that a power cut cannot take a commit back.
    settings = "PRAGMA page_size = 16384; PRAGMA cache_size = -131072; PRAGMA threads = 2; PRAGMA synchronous = EXTRA"
    sa.event.listen(engine, "connect", lambda connection, _: connection.executescript(settings))
    return engine


def _postgresql(url: str) -> sa.Engine:
    if not url.startswith(("postgresql:", "postgres:", "postgresql+")):
        template = "An archive is a folder, or a URL that begins with postgresql://."
        raise BadOption(Message("archive-url-scheme", template))
    try:
        address = sa.make_url(url).set(drivername="postgresql+psycopg")
    except (ValueError, sa.exc.ArgumentError):
        template = "The archive's URL should read postgresql://USER@HOST:PORT/DATABASE."
        raise BadOption(Message("archive-url-malformed", template)) from None
    try:
        return sa.create_engine(address, pool_pre_ping=True, client_encoding="utf8", max_overflow=60)
    except ImportError:
        template = "PostgreSQL needs the `postgresql` extra. In Sootline's folder: pip install '.[postgresql]'"
        raise ArchiveUnavailable(Message("postgresql-not-installed", template)) from None


def _lock(connection: Connection) -> None:
    if connection.dialect.name == "sqlite":
        connection.exec_driver_sql("BEGIN IMMEDIATE")
    else:
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(_WRITERS_LOCK)))


def _version(connection: Connection) -> str | None:
    if not sa.inspect(connection).has_table("alembic_version"):
        return None
    return connection.scalar(sa.text("SELECT version_num FROM alembic_version"))


def orphans(connection: Connection) -> Iterator[Message]:
    """Report the tables with rows whose foreign keys point to nothing. PostgreSQL lets no such row be made."""
    if connection.dialect.name == "sqlite":
        for table, parent in {(row[0], row[2]) for row in connection.exec_driver_sql("PRAGMA foreign_key_check")}:
            yield Message("verify-orphan-row", "A row of {table} lacks its {parent}.", table=table, parent=parent)
