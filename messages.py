"""What Sootline has to tell a person, as a code with parameters.

Code below `commands` and `service` never spells a flag, and no logic reads a message's words: it reads the `code`.
The edge that shows a message names its options as the user met them, with `worded`.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from numbers import Integral, Real
from string import Formatter
from typing import Any, Self


@dataclass(frozen=True)
class Option:
    """An option that a message mentions, by its keyword in Python, and any value that it is to be given."""

    keyword: str
    value: object = None


Naming = Callable[[Option], str]
"""How an edge names an option: as a flag, a keyword or a field."""


def as_keyword(option: Option) -> str:
    return f"`{option.keyword}={'' if option.value is None else repr(option.value)}`"


class Message(str):
    """A fault, a notice or a warning. As a string, it is worded for Python.

    The template is a format string over the parameters, which may be other messages. It has a few more forms:

    | Form | Gives |
    |---|---|
    | `{@timezone}` | The option: `--timezone`, `timezone=` or the field "Time zone". So does an `Option` parameter. |
    | `{@new=True}`, `{@method=hypo}` | The option with a fixed value. |
    | `{name:@swarm}` | The option with a parameter's value. |
    | `{count:#event}` | `1 event`, `1,200 events`. |
    | `{names:list}`, `{names:list3}`, `{names:all}` | The first 8 items and how many more, the first 3, or all. |

    >>> message = Message("no-zone", "No zone is given for {count:#time}; give {@timezone}.", count=2)
    >>> message, message.code, message.parameters
    ('No zone is given for 2 times; give `timezone=`.', 'no-zone', {'count': 2})
    >>> worded(message, lambda option: f"--{option.keyword}")
    'No zone is given for 2 times; give --timezone.'
    """

    code: str
    parameters: Mapping[str, Any]
    parts: tuple[str | Option, ...]
    """The words, with the options still to be named. A parameter's text is never read as a template again."""

    def __new__(cls, code: str, template: str, /, **parameters: Any) -> Self:
        parts: list[str | Option] = []
        for literal, name, spec, conversion in _parsed(template):
            parts.append(literal)
            if name is None:
                continue
            if name.startswith("@"):
                keyword, _, value = name[1:].partition("=")
                parts.append(Option(keyword, True if value == "True" else value or None))
                continue
            if spec and (spec == "all" or spec.startswith("list")):
                parameters[name] = list(parameters[name])
            parts += _filled(parameters[name], spec or "", conversion)
        return cls._of(code, parts, parameters)

    @classmethod
    def _of(cls, code: str, parts: Iterable[str | Option], parameters: Mapping[str, Any]) -> Self:
        kept = tuple(part for part in parts if part != "")
        message = super().__new__(cls, _named(kept, as_keyword))
        message.code, message.parameters, message.parts = code, parameters, kept
        return message

    @classmethod
    def joined(cls, code: str, messages: Iterable[str], between: str = " ") -> Self:
        """Put messages end to end. Unlike `str.join`, this leaves their options to be named."""
        every = list(messages)
        return cls._of(code, _joined(every, between), {"messages": every})

    def __add__(self, more: str) -> Self:
        return self._of(self.code, (*self.parts, *_parts_of(more)), self.parameters)

    def after(self, opening: str) -> Self:
        """Return the same message with some words before it."""
        return self._of(self.code, (*_parts_of(opening), *self.parts), self.parameters)

    __radd__ = after

    def __reduce__(self) -> tuple[Any, ...]:
        return self._of, (self.code, self.parts, self.parameters)

    def to_json(self) -> dict[str, Any]:
        """Return the message as plain values, which `from_json` takes back."""
        parts = [part if isinstance(part, str) else [part.keyword, plain(part.value)] for part in self.parts]
        return {"code": self.code, "parameters": plain(self.parameters), "parts": parts}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any] | str) -> Self:
        """Take back what `to_json` gave, or the bare words that an older release stored."""
        if isinstance(stored, str):
            return cls("stored-text", "{text}", text=stored)
        parts = (part if isinstance(part, str) else Option(*part) for part in stored["parts"])
        return cls._of(stored["code"], parts, stored["parameters"])


def worded(text: str, naming: Naming) -> str:
    """Put a message into an edge's words. Plain text is returned as it is."""
    return _named(text.parts, naming) if isinstance(text, Message) else text


def coded(text: str) -> Message:
    """Return a message as it is, and give plain text, such as another program's, the code `text`."""
    return text if isinstance(text, Message) else Message("text", "{text}", text=text)


def plain(value: Any) -> Any:
    """Return a parameter in the types that JSON has."""
    if value is None or isinstance(value, bool):
        return value
    if isinstance(value, Option):
        return value.keyword
    if isinstance(value, Real) and abs(float(value)) < float("inf"):
        return int(value) if isinstance(value, Integral) else float(value)
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    return [plain(item) for item in value] if isinstance(value, list | tuple) else str(value)


def counted(count: int, noun: str) -> str:
    """Count things in words: `1 event`, `1,200 events`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[object], most: int = 8) -> str:
    """List things on one line: `a, b, c and 4 more`."""
    return _named(_listed(list(items), most), as_keyword)


@lru_cache(2048)
def _parsed(template: str) -> list[tuple[str, str | None, str | None, str | None]]:
    return list(Formatter().parse(template))


def _filled(value: Any, spec: str, conversion: str | None) -> Iterable[str | Option]:
    if conversion:
        return [format(Formatter().convert_field(value, conversion), spec)]
    if spec.startswith("@"):
        return [Option(spec[1:], value)]
    if spec.startswith("#"):
        return [counted(value, spec[1:])]
    if spec == "all" or spec.startswith("list"):
        return _listed(value, len(value) if spec == "all" else int(spec[4:] or 8))
    return [format(value, spec)] if spec else _parts_of(value)


def _listed(items: list[Any], most: int) -> list[str | Option]:
    return [*_joined(items[:most], ", "), f" and {len(items) - most:,} more" if len(items) > most else ""]


def _joined(items: list[Any], between: str) -> list[str | Option]:
    return [part for item in items for part in (between, *_parts_of(item))][1:]


def _parts_of(value: Any) -> tuple[str | Option, ...]:
    return value.parts if isinstance(value, Message) else (value if isinstance(value, Option) else format(value),)


def _named(parts: Iterable[str | Option], naming: Naming) -> str:
    return "".join(naming(part) if isinstance(part, Option) else part for part in parts)
