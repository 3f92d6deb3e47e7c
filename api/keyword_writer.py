"""Writes `method_keywords.py` from the registries, so that editors and mypy know each method's options.

An option is declared once, in its method's `Options`. `make format` runs this, and a test fails if the file is stale.
"""

import json
import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import Field, fields
from pathlib import Path
from typing import Any, get_args, get_origin

from ..analysis.registry import ANALYSES
from ..catalogue.options import Options, help_of, is_list, types_of
from ..relocate import match, replay
from ..relocate.associate import AssociateOptions
from ..relocate.methods import METHODS

PATH = Path(__file__).with_name("method_keywords.py")
_HEAD = '''"""The methods' options as typed keywords. `keyword_writer` writes this file, so do not edit it."""

# fmt: off
from collections.abc import Sequence
from typing import Annotated, Literal, TypedDict

from .keywords import PathLike, RunLike, Selecting, SelectingReadings

'''
_BY_METAVAR = {"RUN": "RunLike", "FILE": "PathLike"}
_REPLAYS_OWN = ("method", "from_run")
"""`replay` takes these under other names."""


def source() -> str:
    """Return the text that the file should have."""
    methods = {name: job.options for name, job in METHODS.items()}
    analyses = {name: job.options for name, job in ANALYSES.items()}
    classes = [
        _class("RelocateKeywords", "SelectingReadings", methods),
        _class("ReplayKeywords", "SelectingReadings", {"replay": replay.JOB.options} | methods, _REPLAYS_OWN),
        _class("MatchKeywords", "SelectingReadings", {"match": match.JOB.options}),
        _class("AnalyseKeywords", "Selecting", analyses),
        _class("AssociateKeywords", "TypedDict", {"associate": AssociateOptions}),
    ]
    return _HEAD + _literal("Method", methods) + _literal("Analysis", analyses) + "".join(classes)


def _literal(name: str, named: Mapping[str, Any]) -> str:
    return f"{name} = Literal[\n" + "".join(f'    "{each}",\n' for each in named) + "]\n"


def _class(name: str, base: str, classes: Mapping[str, type[Options]], without: tuple[str, ...] = ()) -> str:
    users: dict[str, dict[str, Field[Any]]] = {}
    for method, options in classes.items():
        for declared in fields(options):
            if declared.name not in without and get_origin(types_of(declared)[0]) is not dict:
                users.setdefault(declared.name, {})[method] = declared
    lines = [f"\n\nclass {name}({base}, total=False):"]
    for keyword, declared_by in users.items():
        kinds = " | ".join([*dict.fromkeys(kind for each in declared_by.values() for kind in _types(each)), "None"])
        words = textwrap.wrap(help_of(declared_by, len(classes) > 1), 104, drop_whitespace=False)
        quoted = [json.dumps(line, ensure_ascii=False) for line in words]
        line = f"    {keyword}: Annotated[{kinds}, {' '.join(quoted)}]"
        long = "\n        ".join([f"    {keyword}: Annotated[{kinds},", *quoted]) + "]"
        lines.append(line if len(line) <= 120 else long)
    return "\n".join(lines) + "\n"


def _types(declared: Field[Any]) -> Iterator[str]:
    """Yield the types that an option may be given in, which are more than those that it is kept in."""
    for kind in types_of(declared):
        item = get_args(kind)[0] if get_origin(kind) is tuple else kind
        name = _BY_METAVAR.get(declared.metadata["metavar"], item.__name__)
        if get_origin(kind) is not tuple or is_list(kind):
            yield name
        if get_origin(kind) is tuple:
            yield f"Sequence[{name}]"


if __name__ == "__main__":
    PATH.write_bytes(source().encode())
