"""The one way in which a file is written for the user. It appears whole or not at all, and destroys no other.

A writer fills the scratch path that `output` yields:

    with output(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
"""

import os
import secrets
import shutil
import stat
import sys
import tempfile
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from itertools import count
from pathlib import Path

from ...errors import FileKept
from .last_written import content_hash, last_written, remember
from .paths import (
    SQLITE_COMPANIONS,
    checked,
    checked_folder,
    descriptor_of,
    entry_of,
    is_database,
    is_stream,
    nearest_existing,
)

Listener = Callable[[FileKept], None]

_listener: ContextVar[Listener] = ContextVar("listener", default=lambda kept: warnings.warn(kept, stacklevel=2))
_is_remembered: ContextVar[bool] = ContextVar("is_remembered", default=True)


@contextmanager
def output(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same ending, which becomes `path` if the block succeeds.

    A file in the way is kept under a numbered name, unless it is Sootline's own unaltered output to that path.
    """
    with outputs([path]) as scratches:
        yield scratches[path]


@contextmanager
def outputs(paths: Iterable[Path]) -> Iterator[dict[Path, Path]]:
    """Yield a scratch path for each of several outputs. None of them appears unless the whole block succeeds."""
    is_streamed = {path: is_stream(path) for path in map(checked, paths)}
    with ExitStack() as stack:
        scratches = {}
        for path in is_streamed:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory())) if is_streamed[path] else path.parent
            folder.mkdir(parents=True, exist_ok=True)
            scratches[path] = folder / f".{secrets.token_hex(6)}{path.suffix}"
            stack.callback(scratches[path].unlink, missing_ok=True)
        yield scratches
        _put_in_place({path: scratch for path, scratch in scratches.items() if not is_streamed[path]})
        for path in (path for path in scratches if is_streamed[path]):
            _copy_to_stream(scratches[path], path)


@contextmanager
def output_folder(folder: Path, archive: Path | None = None) -> Iterator[Path]:
    """Yield an empty scratch folder, whose files move into `folder` together if the block succeeds.

    Any writer may fill it, `Archive.export` included. Each file is then treated as by `output`, and the other files
    of `folder` are left alone. `archive` is the folder of the archive in use, as for `checked`.
    """
    folder = checked_folder(folder, archive)
    # The scratch folder must be on the same disk for its files to be renamed into place.
    with tempfile.TemporaryDirectory(prefix=".", dir=nearest_existing(folder)) as name:
        with temporary_outputs():
            yield (scratch := Path(name))
        files = sorted(path for path in scratch.rglob("*") if path.is_file())
        targets = {checked(folder / path.relative_to(scratch), archive): path for path in files}
        with outputs(targets) as scratches:
            for target, path in targets.items():
                shutil.move(path, scratches[target])


@contextmanager
def kept_reported_to(listener: Listener) -> Iterator[None]:
    """Tell `listener` of each file that is kept inside the block. Otherwise each is a Python warning."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def kept_files() -> Iterator[dict[Path, Path]]:
    """Yield a mapping that gains the old and new name of each file kept inside the block. They are still reported."""
    names: dict[Path, Path] = {}
    report = _listener.get()

    def note(kept: FileKept) -> None:
        names[kept.path] = kept.kept_as
        report(kept)

    with kept_reported_to(note):
        yield names


@contextmanager
def temporary_outputs() -> Iterator[None]:
    """Keep no note of the block's outputs, since the notes would grow with each download from the service."""
    token = _is_remembered.set(False)
    try:
        yield
    finally:
        _is_remembered.reset(token)


def _put_in_place(scratches: dict[Path, Path]) -> None:
    hashes = {path: _synced_hash(scratch) for path, scratch in scratches.items()}
    targets = {entry_of(path) for path in scratches}
    moves: dict[Path, list[tuple[Path, Path]]] = {path: [] for path in scratches}
    try:
        with _taking_turns({target.parent for target in targets}):
            try:
                for path, scratch in scratches.items():
                    for old, new in _moves_to_keep(path, scratch, hashes[path], targets):
                        moves[path].append((old, new))
                        old.rename(new)
                for path, scratch in scratches.items():
                    scratch.replace(path)
                    if _is_remembered.get():
                        remember(entry_of(path), hashes[path])
            finally:  # Where the output did not arrive, what made room for it goes back.
                for path in (path for path, scratch in scratches.items() if scratch.exists()):
                    for old, new in moves[path]:
                        with suppress(OSError):
                            new.rename(old)
    finally:
        for old, new in (move for each in moves.values() for move in each if os.path.lexists(move[1])):
            _listener.get()(FileKept(old, new))


def _synced_hash(scratch: Path) -> str:
    with scratch.open("r+b") as written:
        os.fsync(written.fileno())
    return content_hash(scratch) or ""


def _moves_to_keep(path: Path, scratch: Path, new_hash: str, targets: Collection[Path]) -> list[tuple[Path, Path]]:
    """Return the renamings that make room for an output, which are none if nothing would be lost.

    A GeoPackage that is open in QGIS has its latest edits in SQLite's companion files, so those move with it.
    No file is kept under the name of one of the `targets`, since that is about to be written.
    """
    has_companions = is_database(scratch) or (path.is_file() and is_database(path))
    endings = ("", *SQLITE_COMPANIONS) if has_companions else ("",)
    present = [ending for ending in endings if os.path.lexists(f"{path}{ending}")]
    if not present or (present == [""] and _is_replaceable(path, new_hash)):
        return []
    numbered = (path.with_name(f"{path.stem}.{number}{path.suffix}") for number in count(1))
    unclaimed = (name for name in numbered if entry_of(name) not in targets)
    free = next(name for name in unclaimed if not any(os.path.lexists(f"{name}{ending}") for ending in endings))
    return [(Path(f"{path}{ending}"), Path(f"{free}{ending}")) for ending in present]


def _is_replaceable(path: Path, new_hash: str) -> bool:
    """Tell whether a file may be replaced. A link or a read-only file is the user's doing, whatever it holds."""
    mode = path.lstat().st_mode
    if not stat.S_ISREG(mode) or not mode & stat.S_IWUSR:
        return False
    found = content_hash(path)
    return found is not None and found in (new_hash, last_written(entry_of(path)))


@contextmanager
def _taking_turns(folders: Iterable[Path]) -> Iterator[None]:
    """Lock the folders where the system can, so that two writers neither pick one number nor misjudge each other."""
    with ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            for folder in sorted(folders):
                with suppress(OSError):
                    stack.callback(os.close, descriptor := os.open(folder, os.O_RDONLY))
                    fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield


def _copy_to_stream(scratch: Path, stream: Path) -> None:
    """Copy a finished output into a stream.

    An open file is written through its own descriptor, since opening it anew would lose its position.
    """
    descriptor = descriptor_of(stream)
    sys.stdout.flush()
    sink = stream.open("ab") if descriptor is None else os.fdopen(os.dup(descriptor), "wb")
    with sink, scratch.open("rb") as source:
        shutil.copyfileobj(source, sink)
