"""Takes a public call's arguments as a notebook has them, and names the one whose type made the call fail."""

import reprlib
from collections.abc import Collection, Mapping, Sequence, Set
from datetime import date
from numbers import Integral, Real
from os import PathLike
from types import NoneType, UnionType
from typing import Any, Literal, Union, get_args, get_origin

from .errors import WrongType
from .messages import Message, Option

_NAMES = {"event", "events", "station", "stations", "parts"}
"""The parameters that take names which pandas may have read as numbers."""
_WORDS: dict[Any, str] = {
    str: "text",
    int: "a whole number",
    float: "a number",
    bool: "True or False",
    date: "a date or a time",
    PathLike: "a path",
    Sequence: "a list",
    Collection: "a list",
    Mapping: "a dictionary",
}
_ALSO_TAKEN: dict[Any, Any] = {int: Integral, float: Real, bool: Integral, date: (date, Integral)}


def tidied(name: str, value: Any, hint: Any) -> Any:
    """Make a list of a Series, an array or a set where a list is wanted, and text of a number that is a name."""
    if _is_column(value) and any(get_origin(kind) is Sequence for kind in _alternatives(hint)) and name != "files":
        value = _listed(value)
    if name not in _NAMES:
        return value
    return [_as_name(item) for item in value] if isinstance(value, list | tuple) else _as_name(value)


def spread_out(name: str, values: tuple[Any, ...]) -> tuple[Any, ...]:
    """Take one list for the arguments that `*names` wants. An empty one stays, as no names may stand for all."""
    is_one_list = len(values) == 1 and (isinstance(values[0], list | tuple) or _is_column(values[0]))
    if is_one_list and len(values[0]) and name != "files":
        values = tuple(_listed(values[0]))
    return tuple(map(_as_name, values)) if name in _NAMES else values


def wrong_type(name: str, value: Any, hint: Any) -> WrongType | None:
    """Return the refusal of a value that its annotation does not allow, or None if it may be right."""
    if value is None or _fits(value, hint):
        return None
    kinds = (str if get_origin(kind) is Literal else get_origin(kind) or kind for kind in _alternatives(hint))
    wanted = " or ".join(dict.fromkeys(_WORDS.get(kind) or f"a {kind.__name__}" for kind in kinds))
    is_plain = isinstance(value, str | Real | list | tuple | dict)
    given = reprlib.repr(value) if is_plain else f"a {type(value).__name__}"
    template = "{option} takes {wanted}, not {given}."
    return WrongType(Message("argument-type", template, option=Option(name), wanted=wanted, given=given))


def _alternatives(hint: Any) -> list[Any]:
    kinds = get_args(hint) if get_origin(hint) in (Union, UnionType) else [hint]
    return [kind for kind in kinds if kind is not NoneType]


def _fits(value: Any, hint: Any) -> bool:
    """Tell whether a value may suit an annotation. One that cannot be tested, such as a quoted one, suits anything."""
    return any(_fits_one(value, kind) for kind in _alternatives(hint))


def _fits_one(value: Any, hint: Any) -> bool:
    kind, inner = get_origin(hint) or hint, get_args(hint)
    if kind is Literal:
        return isinstance(value, str)
    if kind is Any or not isinstance(kind, type) or (getattr(kind, "_is_protocol", False) and kind not in _WORDS):
        return True
    if not isinstance(value, _ALSO_TAKEN.get(kind, kind)):
        return False
    if kind is Sequence and inner:
        return not isinstance(value, str) and all(_fits(item, inner[0]) for item in value)
    return True


def _is_column(value: Any) -> bool:
    return isinstance(value, Set) or (getattr(value, "ndim", 0) == 1 and hasattr(value, "tolist"))


def _listed(values: Any) -> list[Any]:
    # `tolist` would turn NumPy's times into integers.
    return sorted(values, key=str) if isinstance(values, Set) else list(values)


def _as_name(value: Any) -> Any:
    return str(value) if isinstance(value, Integral) and not isinstance(value, bool) else value
