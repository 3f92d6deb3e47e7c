"""Web forms for the registry's options, as `commands.method_options` makes flags of them."""

from collections.abc import Mapping
from dataclasses import Field, dataclass, fields
from typing import Annotated, Any, get_origin

from fastapi import Depends, Request

from ...catalogue.options import Options, is_list, types_of
from ...errors import BadOption

_HINTS = {"T": "1972-06-19T02:37+09:00", "RUN": "a run's name"}
_PATHS = ("sites",)
"""They would name files on the server."""


async def _posted(request: Request) -> dict[str, str]:
    return {name: value.replace("\0", "") for name, value in (await request.form()).items() if isinstance(value, str)}


Posted = Annotated[dict[str, str], Depends(_posted)]


@dataclass(frozen=True)
class Input:
    name: str
    label: str
    help: str
    hint: str
    """Its default, or else the shape of its value."""
    is_switch: bool


def _offered(options: type[Options]) -> list[Field[Any]]:
    return [each for each in fields(options) if get_origin(types_of(each)[0]) is not dict and each.name not in _PATHS]


def inputs_of(options: type[Options]) -> list[Input]:
    inputs = []
    for each in _offered(options):
        usual = ", ".join(map(str, each.default)) if isinstance(each.default, tuple) else each.default
        hint = _HINTS.get(shape := each.metadata["metavar"], shape.lower()) if usual in (None, "") else str(usual)
        inputs.append(
            Input(each.name, each.name.replace("_", " "), each.metadata["help"], hint, types_of(each) == [bool])
        )
    return inputs


def values_of(options: type[Options], posted: Mapping[str, str]) -> dict[str, Any]:
    """Those that were filled in. The options class checks them."""
    values: dict[str, Any] = {}
    for each in (each for each in _offered(options) if posted.get(each.name, "").strip()):
        text, kinds = posted[each.name].strip(), types_of(each)
        try:
            if kinds == [bool]:
                values[each.name] = True
            elif get_origin(kinds[0]) is tuple and not is_list(kinds[0]):
                values[each.name] = tuple(map(float, text.replace(",", " ").split()))
            else:
                values[each.name] = float(text) if kinds == [int] else text
        except ValueError:
            raise BadOption(f"{each.name.replace('_', ' ')} takes numbers, not '{text}'.") from None
    return values


def refuse_others(given: Mapping[str, Any], *classes: type[Options]) -> None:
    known = [each.name for options in classes for each in _offered(options)]
    for name in (name for name in given if name not in known):
        raise BadOption(f"There is no option {name} here. There are: {', '.join(known)}.")
