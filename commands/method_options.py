"""Gives a command the flags that select events, and one for every option that its methods declare."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import Field, fields
from typing import Annotated, Any, TypeVar, get_origin

from typer import Option

from ..catalogue.options import Options, flag_of, help_of, is_list, types_of
from .common import AsOf, CatalogueOption, Scheduler, TypesOption

F = TypeVar("F", bound=Callable[..., None])
ModelOption = Annotated[
    str | None, Option(metavar="NAME", help="A stored model, or ak135, iasp91 or jb, or both, as in CRUST+ak135.")
]


def _selection(
    *,
    catalogue: CatalogueOption = None,
    model: ModelOption = None,
    start: Annotated[str | None, Option(metavar="T", help="Take events from this date or time on.")] = None,
    end: Annotated[str | None, Option(metavar="T", help="Take events before this date or time.")] = None,
    events: Annotated[
        list[str] | None, Option("--event", metavar="EVENT", help="Take only this event; may be repeated.")
    ] = None,
    swarm: Annotated[
        str | None, Option(metavar="[RUN:]NAME", help="Take a swarm that `analyse statistics` finds.")
    ] = None,
    types: TypesOption = None,
    as_of: AsOf = None,
    scheduler: Scheduler = None,
) -> None:
    """Declare the flags that select events. It is never called; `with_options` copies its signature."""


def _leaving_out(
    *,
    without: Annotated[
        list[str] | None, Option(metavar="CODE,…", help="Leave out the readings of these stations.")
    ] = None,
    phases: Annotated[
        list[str] | None,
        Option(
            metavar="NAME,…",
            help="Take only these phases, or leave out those after a minus, as in P,S,-Lg. P takes Pg, Pb and Pn too.",
        ),
    ] = None,
) -> None:
    """Declare the flags that leave readings out. It is never called."""


def with_options(
    classes: Mapping[str, type[Options]], shared: Callable[..., None] = _selection, *, fits_readings: bool = False
) -> Callable[[F], F]:
    """Decorate a command that ends in `**options`. It gets the flags of `shared` too; those not given are None."""
    users: dict[str, dict[str, Field[Any]]] = {}
    for method, options in classes.items():
        for declared in (declared for declared in fields(options) if get_origin(types_of(declared)[0]) is not dict):
            users.setdefault(declared.name, {})[method] = declared

    def decorate(command: F) -> F:
        own = list(inspect.signature(command).parameters.values())[:-1]
        own += inspect.signature(shared).parameters.values()
        own += inspect.signature(_leaving_out).parameters.values() if fits_readings else ()
        added = [_parameter(name, declared, len(classes) > 1) for name, declared in users.items()]
        command.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *added)}
        return command

    return decorate


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    """Keep the options whose flags were given."""
    return {name: value for name, value in options.items() if value not in (None, (), [])}


def _parameter(name: str, users: Mapping[str, Field[Any]], several: bool) -> inspect.Parameter:
    """Make the flag for an option, with the help and the default of each method that has it."""
    text, declared = help_of(users, several), list(users.values())[-1]
    kinds = types_of(declared)
    kind = str if len(kinds) > 1 else list[str] if is_list(kinds[0]) else kinds[0]
    flags = dict.fromkeys([flag_of(declared), "--" + name.replace("_", "-")])
    unit = next((unit for unit in ("KM_S", "S_KM", "KM", "M", "S", "HZ") if name.upper().endswith(f"_{unit}")), None)
    metavar = declared.metadata["metavar"] or unit or ("N" if kind in (int, float) else None)
    annotation = Annotated[kind | None, Option(*flags, help=text, metavar=metavar, show_default=False)]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
