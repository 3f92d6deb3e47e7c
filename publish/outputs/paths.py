"""Decides whether an output may go to a path, and whether that path is a file or a stream."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from ...catalogue.names import SQLITE_FILE
from ...errors import BadOption
from ...messages import Message
from .last_written import content_hash

SQLITE_COMPANIONS = ("-wal", "-shm", "-journal")
"""SQLite keeps unfinished changes in files whose names are the database's with these endings."""
_STORED_FILES = "files"
_DATABASE_FILES = (SQLITE_FILE, *(SQLITE_FILE + ending for ending in SQLITE_COMPANIONS))
_ARCHIVE_PARTS = (*_DATABASE_FILES, _STORED_FILES)
_SQLITE_HEADER = b"SQLite format 3\0"
_MOST_LINKS = 40


def checked(path: str | os.PathLike[str], archive: Path | None = None) -> Path:
    """Return the path if an output may go there, and else raise `BadOption`. Call this before any work.

    Every archive is recognised by its database file. `archive` is the folder of the one in use, which is protected
    also before it exists, through hard links, and where its parts are links to other places.
    """
    path = Path(path)
    _refuse(path, _archives_holding(path, archive))
    if is_stream(path):
        return path
    if path.is_dir():
        raise BadOption(Message("output-is-folder", "{path} is a folder. Name a file to write.", path=path))
    if path.exists() and not path.is_file():
        raise BadOption(Message("output-not-a-file", "{path} is not a file. Name a file to write.", path=path))
    _require_writable(path, nearest_existing(path.parent))
    return path


def checked_folder(folder: str | os.PathLike[str], archive: Path | None = None) -> Path:
    """Return the path if outputs may go into that folder, which need not exist yet, and else raise `BadOption`."""
    folder = Path(folder)
    _refuse(folder, _archives_holding(folder / "any output", archive))
    _require_writable(folder, nearest_existing(folder))
    return folder


def check_place_of_copy(folder: Path, archive: Path | None) -> None:
    """Refuse to put a copy of an archive inside an archive. The folder may itself be one, such as an earlier copy."""
    _refuse(folder, (holder for holder in _archives_holding(folder, archive) if _real(holder) != _real(folder)))


def nearest_existing(folder: Path) -> Path:
    """Return the folder if it exists, and else the nearest of its parents that does."""
    return next(each for each in (folder.absolute(), *folder.absolute().parents) if os.path.lexists(each))


def is_database(path: Path) -> bool:
    """Tell whether the path is a SQLite file, as a GeoPackage is."""
    with suppress(OSError), path.open("rb") as stream:
        return stream.read(len(_SQLITE_HEADER)) == _SQLITE_HEADER
    return False


def is_stream(path: Path) -> bool:
    """Tell whether the path is a pipe, a terminal or the like, which is written into and never replaced."""
    return descriptor_of(path) is not None or path.is_fifo() or path.is_char_device()


def descriptor_of(path: Path) -> int | None:
    """Return the open file that a path such as /dev/stdout stands for, even where the shell sent it to a file."""
    for _ in range(_MOST_LINKS):
        path = entry_of(path)
        if found := re.fullmatch(rf"/(?:dev|proc/{os.getpid()})/fd/(\d+)", path.as_posix()):
            return int(found[1])
        if not path.is_symlink():
            break
        path = path.parent / path.readlink()
    return None


def entry_of(path: Path) -> Path:
    """Return the one absolute name of a folder's entry. If the entry is itself a link, that is not followed."""
    return _real(path.parent) / path.name


def _refuse(path: Path, archives: Iterator[Path]) -> None:
    if (archive := next(archives, None)) is not None:
        template = "{path} is inside the archive {archive}, so nothing was written. Choose a path outside it."
        raise BadOption(Message("output-inside-archive", template, path=path, archive=archive))


def _require_writable(path: Path, folder: Path) -> None:
    if not folder.is_dir():
        template = "Cannot write {path}, as {folder} is not a folder."
        raise BadOption(Message("output-parent-not-folder", template, path=path, folder=folder))
    if not os.access(folder, os.W_OK | os.X_OK):
        template = "Cannot write {path}, as the folder {folder} is read-only."
        raise BadOption(Message("output-read-only", template, path=path, folder=folder))


def _real(path: Path) -> Path:
    return Path(os.path.realpath(path))  # Path.resolve would raise on a loop of links.


def _archives_holding(path: Path, in_use: Path | None) -> Iterator[Path]:
    own = _real(in_use) if in_use else None
    # A link may lead into an archive, or lie in one and lead out of it.
    for spelling in (_real(path), entry_of(path), *([] if ".." in path.parts else [path.absolute()])):
        for folder in spelling.parents:
            is_archive = folder == own or os.path.isfile(folder / SQLITE_FILE)  # noqa: PTH113 - Never raises.
            if is_archive and (_is_part(spelling.relative_to(folder).parts[0]) or not _is_shared(folder)):
                yield folder
    if own and (_real(path) == own or _is_linked_part(path, own)):
        yield own


def _is_part(name: str) -> bool:
    """Tell whether an entry of an archive's folder is the archive's: its stored files, or named after its database."""
    return name.lower() == _STORED_FILES or name.lower().startswith(SQLITE_FILE)


def _is_shared(folder: Path) -> bool:
    """Tell whether an archive's folder is also the user's, as it is when they work in it or keep other files there."""
    if _real(folder) == Path.cwd():
        return True
    return any(not _is_part(entry.name) and entry.name != "lost+found" for entry in folder.glob("[!.]*"))


def _is_linked_part(path: Path, archive: Path) -> bool:
    if any(_real(path).is_relative_to(_real(archive / name)) for name in _ARCHIVE_PARTS):
        return True
    if not path.is_file() or path.stat().st_nlink == 1:
        return False
    # The database comes first and is never opened here, for closing it would drop this process's locks on it.
    if any(_is_same_file(path, archive / name) for name in _DATABASE_FILES):
        return True
    sha256 = content_hash(path)
    return sha256 is not None and _is_same_file(path, archive / _STORED_FILES / sha256[:2] / sha256)


def _is_same_file(path: Path, other: Path) -> bool:
    return other.exists() and path.samefile(other)
