"""Web forms for the registry's options, as `commands.method_options` makes flags of them."""

from collections.abc import Mapping
from dataclasses import Field, dataclass, fields
from typing import Annotated, Any, get_origin

from fastapi import Depends, Request

from ...catalogue.options import Options, is_list, types_of
from ...errors import BadOption
from ...messages import Message, Option
from .wording import label_of

_HINTS = {"T": "1972-06-19T02:37+09:00", "RUN": "a run's name"}
_PATHS = ("sites",)
"""The options that are not offered, because they would name files on the server."""


async def _posted(request: Request) -> dict[str, str]:
    return {name: value.replace("\0", "") for name, value in (await request.form()).items() if isinstance(value, str)}


Posted = Annotated[dict[str, str], Depends(_posted)]


@dataclass(frozen=True)
class Input:
    """The field of a form for one option."""

    name: str
    label: str
    help: str
    hint: str
    """What the empty field shows: the option's default, or else the shape of its value."""
    is_switch: bool


def _offered(options: type[Options]) -> list[Field[Any]]:
    return [each for each in fields(options) if get_origin(types_of(each)[0]) is not dict and each.name not in _PATHS]


def inputs_of(options: type[Options]) -> list[Input]:
    inputs = []
    for each in _offered(options):
        usual = ", ".join(map(str, each.default)) if isinstance(each.default, tuple) else each.default
        hint = _HINTS.get(shape := each.metadata["metavar"], shape.lower()) if usual in (None, "") else str(usual)
        inputs.append(Input(each.name, label_of(each.name), each.metadata["help"], hint, types_of(each) == [bool]))
    return inputs


def values_of(options: type[Options], posted: Mapping[str, str]) -> dict[str, Any]:
    """Return the values of the fields that were filled in. The options class checks them later."""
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
            template = "{option} takes numbers, not '{text}'."
            raise BadOption(Message("field-takes-numbers", template, option=Option(each.name), text=text)) from None
    return values


def refuse_others(given: Mapping[str, Any], *classes: type[Options]) -> None:
    """Refuse any option that the service does not offer for these classes."""
    known = [each.name for options in classes for each in _offered(options)]
    for name in (name for name in given if name not in known):
        template = "There is no option {name} here. There are: {known:all}."
        raise BadOption(Message("option-not-served", template, name=name, known=known))
