"""A method's options, declared once for the command line, the library and the stored run."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import MISSING, Field, dataclass, field, fields
from numbers import Real
from types import NoneType
from typing import Any, Self, get_args, get_origin

from ..errors import BadOption
from ..messages import Message, Option


def option(
    default: Any,
    help: str,
    *,
    within: tuple[float, float] | None = None,
    flag: str = "",
    also: str = "",
    metavar: str = "",
    before: Any = MISSING,
) -> Any:
    """Declare a field of an `Options` class. Its flag is its name with dashes, unless `flag` gives a shorter one.

    An option that a release lacked states as `before` the value that repeats that release's runs. It is taken by
    keyword alone, so the other options keep their positions. `also` is a further keyword and flag that means the same.
    """
    metadata = {"help": help, "within": within, "flag": flag, "also": also, "metavar": metavar, "before": before}
    return field(default=default, metadata=metadata, kw_only=before is not MISSING)


def flag_of(declared: Field[Any]) -> str:
    return declared.metadata["flag"] or "--" + declared.name.replace("_", "-")


def types_of(declared: Field[Any]) -> list[Any]:
    """List the types that an option may have when it is given."""
    if get_origin(declared.type) is tuple:
        return [declared.type]
    return [kind for kind in get_args(declared.type) or [declared.type] if kind is not NoneType]


def is_list(kind: Any) -> bool:
    """Tell whether a type is like `tuple[float, ...]`, which may be given as text with commas."""
    return Ellipsis in get_args(kind)


def help_of(declared_by: Mapping[str, Field[Any]], with_methods: bool) -> str:
    """Say what an option means, and its default, for each group of the methods that declare it alike."""
    meanings: dict[str, list[str]] = {}
    for method, declared in declared_by.items():
        between = "," if is_list(types_of(declared)[0]) else " "
        usual = between.join(map(str, declared.default)) if isinstance(declared.default, tuple) else declared.default
        default = "" if usual is None or usual is False or usual == "" else f" Default: {usual}."
        meanings.setdefault(declared.metadata["help"] + default, []).append(method)
    return " ".join(f"({', '.join(methods)}) " * with_methods + meaning for meaning, methods in meanings.items())


def check_position(position: tuple[float, float] | None, option: Option | str) -> None:
    if position and abs(position[0]) > 90:
        template = "{option} takes the latitude first, and {given:g} is not one."
        raise BadOption(Message("latitude-first", template, option=option, given=position[0]))


@dataclass(frozen=True)
class Needs:
    """What a method wants in its catalogue besides the selected events and their readings."""

    runs: tuple[str, ...] = ()
    """The runs whose events go into `Catalogue.origins`."""
    other: str | None = None
    """A catalogue to load whole as `Catalogue.other`; the empty name is the selection's own."""
    differentials: bool = False
    residuals: bool = False
    waveforms: bool = False
    magnitudes: bool = False
    """The amplitudes and durations with their details, the catalogue's magnitudes, and which origins are trusted."""
    events: bool = True
    """Without them, a method gets only the events that are named, and may use the start and end for itself."""
    records: bool = True
    """A forward model needs no records, and runs with no archive too."""


@dataclass(frozen=True)
class Options:
    """The base of each method's options. Values are checked and given their declared types, so that they repeat."""

    @property
    def needs(self) -> Needs:
        return Needs()

    @classmethod
    def of(cls, method: str, given: Mapping[str, Any], others: Iterable[str] = ()) -> Self:
        """Make the options from keywords. `others` are the caller's own keywords, which a slip may have meant."""
        known = {declared.name: declared for declared in fields(cls)}
        spellings = {declared.metadata["also"]: name for name, declared in known.items()}
        given = {spellings.get(name, name): value for name, value in given.items()}
        for name in sorted(given.keys() - known.keys()):
            flagged = [own for own, declared in known.items() if flag_of(declared)[2:] == name.replace("_", "-")]
            raise BadOption.unknown(method, name, [*known, *others], flagged)
        return cls(**{name: value for name, value in given.items() if value is not None})

    @classmethod
    def as_stored(cls, method: str, stored: Mapping[str, Any]) -> Self:
        """Make the options of a stored run, which may be older than some of them."""
        before = {each.name: each.metadata["before"] for each in fields(cls) if each.metadata["before"] is not MISSING}
        return cls.of(method, {**before, **stored})

    def __post_init__(self) -> None:
        for declared in fields(self):
            if (value := getattr(self, declared.name)) is not None:
                object.__setattr__(self, declared.name, _checked(declared, value))


def _checked(declared: Field[Any], value: Any) -> Any:
    kinds = types_of(declared)
    if get_origin(kinds[0]) is dict:
        return dict(value)
    if is_list(kinds[0]):
        return _items(declared, get_args(kinds[0])[0], value)
    if get_origin(kinds[0]) is tuple:
        size = len(get_args(kinds[0]))
        if not isinstance(value, tuple | list) or len(value) != size:
            raise _refusal(declared, f"{size} numbers", value)
        return tuple(_number(declared, part) for part in value)
    if isinstance(value, str) and float in kinds:
        try:
            value = float(value)
        except ValueError:
            value = value.strip()
    if type(value) in kinds and isinstance(value, bool | str):
        return value
    if float not in kinds and (int not in kinds or not _number(declared, value).is_integer()):
        raise _refusal(declared, f"a value of type {kinds[0].__name__}", value)
    return _number(declared, value) if float in kinds else int(value)


def _items(declared: Field[Any], kind: type, value: Any) -> tuple[Any, ...]:
    parts = [value] if isinstance(value, str | Real) else value
    items = [item.strip() for part in parts for item in str(part).split(",")]
    try:
        return tuple(items if kind is str else (_number(declared, float(item)) for item in items))
    except BadOption:
        raise
    except ValueError:
        raise _refusal(declared, "numbers with commas between them", value) from None


def _number(declared: Field[Any], value: Any) -> float:
    if not isinstance(value, Real) or isinstance(value, bool) or not math.isfinite(value):
        raise _refusal(declared, "a number", value)
    low, high = declared.metadata["within"] or (-math.inf, math.inf)
    if not low <= float(value) <= high:
        template = "{option} must be between {low:g} and {high:g}, not {given:g}."
        option = Option(declared.name)
        raise BadOption(Message("option-range", template, option=option, low=low, high=high, given=float(value)))
    return float(value)


def _refusal(declared: Field[Any], wanted: str, value: Any) -> BadOption:
    template = "{option} takes {wanted}, not {given!r}."
    value = value[0] if isinstance(value, tuple | list) and len(value) == 1 else value
    return BadOption(Message("option-type", template, option=Option(declared.name), wanted=wanted, given=value))
