"""Gives a command a flag for every option that its methods declare."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import Field, fields
from typing import Annotated, Any, TypeVar

from typer import Option

from ..archive.options import Options, flag_of, types_of

F = TypeVar("F", bound=Callable[..., None])


def with_options(classes: Mapping[str, type[Options]]) -> Callable[[F], F]:
    """Decorate a command that ends in `**options`. Those not given arrive as None."""
    users: dict[str, dict[str, Field[Any]]] = {}
    for method, options in classes.items():
        for declared in fields(options):
            users.setdefault(declared.name, {})[method] = declared

    def decorate(command: F) -> F:
        own = list(inspect.signature(command).parameters.values())[:-1]
        added = [_parameter(name, declared) for name, declared in users.items()]
        command.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
        command.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *added)}
        return command

    return decorate


def given(options: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None and value != ()}


def _parameter(name: str, users: Mapping[str, Field[Any]]) -> inspect.Parameter:
    meanings: dict[str, list[str]] = {}
    for method, declared in users.items():
        default = "" if declared.default is None or declared.default is False else f" Default: {declared.default}."
        meanings.setdefault(declared.metadata["help"] + default, []).append(method)
    text = " ".join(f"({', '.join(methods)}) {meaning}" for meaning, methods in meanings.items())
    kinds = types_of(declared)
    kind = str if len(kinds) > 1 else kinds[0]
    flags = dict.fromkeys([flag_of(declared), "--" + name.replace("_", "-")])
    unit = name.rpartition("_")[2].upper()
    metavar = declared.metadata["metavar"] or (unit if unit in ("KM", "M", "S") else "N" if kind is int else None)
    annotation = Annotated[kind | None, Option(*flags, help=text, metavar=metavar, show_default=False)]  # type: ignore[valid-type]
    return inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
