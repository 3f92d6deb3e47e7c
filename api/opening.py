"""Opening, creating and closing an archive."""

from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Self

from ..archive.database import Database
from ..archive.versioning import revisions
from ..catalogue.names import default_author
from .keywords import PathLike

if TYPE_CHECKING:
    from ..archive.accounts import Accounts


class Opening:
    def __init__(self, location: PathLike | None = None, *, author: str | None = None) -> None:
        self.database = Database(location)
        self.author = author or default_author()

    def __repr__(self) -> str:
        return f"<Archive {self.database.name}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Let go of the database's connections. Leaving a `with` block does this too.

        Examples
        --------
        >>> archive.close()
        """
        self.database.close()

    @property
    def accounts(self) -> "Accounts":
        """The accounts of the service, with the methods `list`, `add`, `change`, `remove` and `token`."""
        from ..archive.accounts import Accounts

        return Accounts(self.database)

    @property
    def revision(self) -> int:
        """The number of the newest revision."""
        with self.database.snapshot() as connection:
            return revisions.head(connection)

    @property
    def location(self) -> str:
        """The archive's folder, or its PostgreSQL URL without the password."""
        return self.database.name

    @property
    def folder(self) -> Path | None:
        """The archive's folder, or None if it is in PostgreSQL."""
        return self.database.folder

    def exists(self) -> bool:
        """Tell whether there is an archive here yet. One in an older format is migrated on the way.

        Examples
        --------
        >>> archive.exists()
        True
        """
        return self.database.exists()

    def create(self) -> None:
        """Make an empty archive here, unless there is one. The first ingest does this too.

        Examples
        --------
        >>> empty = sootline.open("empty")
        >>> empty.create()
        >>> empty.revision
        0
        """
        self.database.create()

    def shared(self) -> AbstractContextManager[None]:
        """Return a block in which readers never wait for a writer. On SQLite that makes large ingests slower.

        Examples
        --------
        >>> with archive.shared():
        ...     archive.revision
        1
        """
        return self.database.shared()

    def _file(self, sha256: str) -> bytes:
        with self.database.snapshot() as connection:
            return self.database.files.get(connection, sha256)
