"""What can go wrong through no fault of Sootline's, named for what the caller can do about it."""

from collections.abc import Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path


class SootlineError(Exception):
    """The base of every error whose message is meant for a person."""


class BadOption(SootlineError, ValueError):
    """An option is missing, out of range or at odds with another."""


class NotFound(SootlineError, LookupError):
    """The archive holds nothing of that name."""

    @classmethod
    def among(cls, what: str, name: str, known: Iterable[str]) -> "NotFound":
        """Say what is missing, and what there is instead."""
        names = list(known)
        if not names:
            return cls(f"There is no {what} '{name}', nor any other.")
        if len(names) <= 25:
            return cls(f"There is no {what} '{name}'. Choose from: {', '.join(names)}.")
        near = get_close_matches(name, names[:20_000], n=3)
        return cls(f"There is no {what} '{name}'." + (f" Did you mean {' or '.join(near)}?" if near else ""))


class Conflict(SootlineError):
    """The change would undo or hide other work."""


class Unavailable(SootlineError):
    """Something that the work needs is not installed, or is out of reach."""


class ArchiveUnavailable(SootlineError):
    """The archive is absent, damaged, out of reach or from a newer release."""


class FileKept(UserWarning):
    """A file was in the way of an output. The output is at `path`, and the file is now at `kept_as`."""

    def __init__(self, path: Path, kept_as: Path) -> None:
        super().__init__(path, kept_as)
        self.path, self.kept_as = path, kept_as

    def __str__(self) -> str:
        return f"{self.path} was already there, so it was kept as {self.kept_as}."


@dataclass(frozen=True)
class Fault:
    """One thing wrong with an input file. `line` is None when it concerns the whole file."""

    file: str
    line: int | None
    cause: str

    def __str__(self) -> str:
        return f"{self.file}, line {self.line}: {self.cause}" if self.line else f"{self.file}: {self.cause}"


class BadInput(SootlineError, ValueError):
    """Files were refused whole. `faults` holds everything that is wrong with them."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = sorted(set(faults), key=lambda fault: (fault.file, fault.line or 0, fault.cause))
        heading = f"{counted(len(self.faults), 'fault')}; nothing was stored."
        super().__init__("\n".join([heading, *map(str, self.faults)]))

    def __reduce__(self) -> tuple[type, tuple[list[Fault]]]:
        return type(self), (self.faults,)  # So that it can come back from another process.


def counted(count: int, noun: str) -> str:
    """`1 event`, `1,200 events`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[object], most: int = 8) -> str:
    """`a, b, c and 4 more`, to keep a message to one line."""
    words = [str(item) for item in items]
    return ", ".join(words[:most]) + (f" and {len(words) - most:,} more" if len(words) > most else "")
