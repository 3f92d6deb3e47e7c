"""What can go wrong through no fault of Sootline's, named for what the caller can do about it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from pathlib import Path
from typing import Any

from .messages import Message, Option, coded, counted, listed

__all__ = [
    "ArchiveUnavailable",
    "BadInput",
    "BadOption",
    "Conflict",
    "Fault",
    "FileKept",
    "NotFound",
    "SootlineError",
    "Unavailable",
    "UnknownOption",
    "WrongType",
    "counted",
    "listed",
]

# What pandas, ObsPy and git call some of our keywords.
_OTHER_SPELLINGS = {
    "tz": "timezone",
    "starttime": "start",
    "endtime": "end",
    "lat": "latitude",
    "lon": "longitude",
    "mag": "magnitude",
    "m": "message",
    "msg": "message",
    "revision": "as_of",
}


class SootlineError(Exception):
    """The base of every error that is meant for a person. A program tells them apart by class and by `code`."""

    @property
    def message(self) -> Message:
        return coded(self.args[0] if len(self.args) == 1 and isinstance(self.args[0], str) else str(self))

    @property
    def code(self) -> str:
        return self.message.code

    @property
    def parameters(self) -> Mapping[str, Any]:
        return self.message.parameters


class BadOption(SootlineError, ValueError):
    """An option is missing, out of range or at odds with another."""

    @staticmethod
    def unknown(taker: str, keyword: str, known: Iterable[str], likely: Sequence[str] = ()) -> "BadOption":
        """Say that a method or a command has no such option, and which one was probably meant."""
        names, said = list(known), {"taker": taker, "option": Option(keyword)}
        if near := likely or nearest(keyword, names):
            template = "{taker} has no option {option}. Did you mean {meant}?"
            return UnknownOption(Message("mistyped-option", template, **said, meant=Option(near[0])))
        if not names:
            return UnknownOption(Message("no-options", "{taker} has no option {option}, nor any other.", **said))
        template = "{taker} has no option {option}. Its options are {options:all}."
        return UnknownOption(Message("unknown-option", template, **said, options=map(Option, names)))


class UnknownOption(BadOption, TypeError):
    """A keyword is not one that the call takes. It is a TypeError too, as Python's own refusal would be."""


class WrongType(BadOption, TypeError):
    """An argument is of a type that the call does not take."""


class NotFound(SootlineError, LookupError):
    """The archive holds nothing of that name."""

    @classmethod
    def among(cls, what: str, name: str, known: Iterable[str]) -> "NotFound":
        """Say what is missing, and what there is instead."""
        names, said = list(known), {"what": what, "name": name}
        if not names:
            return cls(Message("none-at-all", "There is no {what} '{name}', nor any other.", **said))
        if len(names) <= 30:
            return cls(
                Message("not-among", "There is no {what} '{name}'. Choose from: {known:all}.", **said, known=names)
            )
        if near := get_close_matches(name, names[:20_000], n=3):
            template = "There is no {what} '{name}'. Did you mean {near}?"
            return cls(Message("mistyped-name", template, **said, near=" or ".join(near)))
        return cls(Message("not-found", "There is no {what} '{name}'.", **said))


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

    @property
    def code(self) -> str:
        return coded(self.cause).code

    @property
    def parameters(self) -> Mapping[str, Any]:
        return coded(self.cause).parameters

    @property
    def message(self) -> Message:
        """The cause, after its file and line."""
        return placed(self.cause, self.file, [self.line] if self.line else [])

    def __str__(self) -> str:
        return str(self.message)


class BadInput(SootlineError, ValueError):
    """Files were refused whole. `faults` holds everything that is wrong with them."""

    def __init__(self, faults: Iterable[Fault]) -> None:
        self.faults = sorted(set(faults), key=lambda fault: (fault.file, fault.line or 0, fault.cause))
        heading = Message("faults-counted", "{count:#fault}; nothing was stored.", count=len(self.faults))
        super().__init__(Message.joined("bad-input", [heading, *(fault.message for fault in self.faults)], "\n"))

    def __reduce__(self) -> tuple[type, tuple[list[Fault]]]:
        return type(self), (self.faults,)  # So that it can come back from another process.


def placed(text: str, file: str, lines: Iterable[int] = (), unit: str = "line") -> Message:
    """Put the file and its lines, or a page and its rows, before a message. The message keeps its code."""
    numbers = list(lines)
    place = f", {unit}{'s' * (len(numbers) > 1)} {listed(numbers, 5)}" if numbers else ""
    return coded(text).after(f"{file}{place}: ")


def nearest(keyword: str, known: Iterable[str]) -> list[str]:
    """Find the keywords that a mistyped one may stand for, likeliest first."""
    names, folded = list(known), keyword.lower().replace("-", "_")
    elsewhere = [name for name in names if name == _OTHER_SPELLINGS.get(folded)]
    with_unit = sorted((name for name in names if f"{name.lower()}_".startswith(f"{folded}_")), key=len)
    return list(dict.fromkeys([*elsewhere, *with_unit, *get_close_matches(folded, names, cutoff=0.7)]))
