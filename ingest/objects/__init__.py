"""DataFrames and ObsPy's objects as source files.

Each object is written as the bytes of a file, which the ordinary reader reads and the archive stores.
"""

import io
import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from ...errors import BadInput, BadOption, Fault
from ...messages import Message
from ..declared import Declared
from ..files import bytes_of, cannot_read
from ..read import read_files
from ..text.document import Document
from . import dataframes, obspy_xml, streams
from .written import Written, is_a

Source = str | os.PathLike[str] | Document
_OBSPY_WRITERS = {"Catalog": obspy_xml.of_catalog, "Inventory": obspy_xml.of_inventory, "Stream": streams.of_stream}


def sources_of(given: Iterable[Any], declared: Declared) -> list[Source]:
    """Turn what `ingest` was given into paths and documents, or refuse it with every fault.

    It may be given paths, objects, mappings from names to objects, and lists of all these.
    """
    found = list(_flattened(given))
    files = [item if name is None else _renamed(item, name, declared) for name, item in found if _is_file(item)]
    # An object has no encoding, and a format that is named beside files is theirs.
    of_objects = replace(declared, encoding=None, format=None if files else declared.format)
    documents: dict[tuple[str, bytes], Document] = {}
    faults: list[Fault] = []
    for name, item in found:
        if _is_file(item):
            continue
        try:
            written = _written(item, name, of_objects)
        except BadInput as error:
            faults += error.faults
            continue
        faults += _faults_in(written)
        documents[written.document.path, written.document.data] = replace(written.document, is_object=True)
    if not faults:
        return [*files, *documents.values()]
    try:
        read_files(files, declared)
    except BadInput as error:
        faults += error.faults
    raise BadInput(faults)


def _renamed(path: str | os.PathLike[str], name: str, declared: Declared) -> Document:
    try:
        return Document(name, bytes_of(os.fspath(path)), declared)
    except OSError as error:
        raise BadInput([cannot_read(os.fspath(path), error)]) from None


def _written(item: Any, name: str | None, declared: Declared) -> Written:
    if isinstance(item, pd.DataFrame):
        return dataframes.of_frame(item, name, declared)
    write = next(writer for kind, writer in _OBSPY_WRITERS.items() if is_a(item, "obspy", kind))
    return write(item, name, replace(declared, format=None, form=None))


def _faults_in(written: Written) -> list[Fault]:
    """Read a document on trial. The user has never seen its lines, so each fault also names its part of the object."""
    if written.part_on is None:
        return []
    try:
        read_files([written.document], written.document.declared)
    except BadInput as error:
        return [written.placed(fault) for fault in error.faults]
    return []


def _flattened(given: Iterable[Any]) -> Iterator[tuple[str | None, Any]]:
    """Yield each file and each object, with the name that a mapping gave it."""
    for item in _gathered(list(given)):
        if _is_file(item) or _is_object(item):
            yield None, item
        elif isinstance(item, Mapping) and not _is_of_obspy(item):
            yield from (_named(name, value) for name, value in item.items())
        elif _is_list(item):
            yield from _flattened(item)
        else:
            template = (
                "ingest cannot take a value of type {kind}. It takes paths, pandas DataFrames, ObsPy's Catalog, "
                "Event, Inventory, Stream and Trace, lists of those, and a mapping from names to objects."
            )
            raise BadOption(Message("ingest-unknown-type", template, kind=_type_of(item)))


def _named(name: object, value: Any) -> tuple[str, Any]:
    if (
        not isinstance(name, str)
        or not name.isprintable()
        or not name.replace("\\", "/").rpartition("/")[2].strip(". ")
    ):
        template = "{name!r} cannot name a source. Give a name such as 'logbook-1972'."
        raise BadOption(Message("object-bad-name", template, name=name))
    if isinstance(value, os.PathLike) or (isinstance(value, str) and os.path.isfile(value)):  # noqa: PTH113 - It never raises.
        return name, value
    values = _gathered(value) if isinstance(value, list | tuple) else [value]
    if len(values) != 1 or not _is_object(values[0]):
        template = (
            "The name '{name}' is given to a value of type {kind}, and only one file, DataFrame or object of ObsPy "
            "can take a name. If this mapping holds the columns of a table, make a pandas DataFrame of it."
        )
        raise BadOption(Message("named-value-is-no-object", template, name=name, kind=_type_of(value)))
    return name, values[0]


def _gathered(items: Sequence[Any]) -> list[Any]:
    """Put the bare events of one list into one Catalog, and its bare traces into one Stream."""
    events, traces = ([item for item in items if is_a(item, "obspy", kind)] for kind in ("Event", "Trace"))
    if not events and not traces:
        return list(items)
    from obspy import Catalog, Stream

    others = [item for item in items if not is_a(item, "obspy", "Event", "Trace")]
    return [*others, *([Catalog(events)] if events else ()), *([Stream(traces)] if traces else ())]


def _is_file(item: object) -> bool:
    return isinstance(item, str | os.PathLike | Document)


def _is_object(item: object) -> bool:
    return isinstance(item, pd.DataFrame) or is_a(item, "obspy", *_OBSPY_WRITERS)


def _is_of_obspy(item: object) -> bool:
    """Tell ObsPy's other objects, since an Origin is a mapping and a Network can be iterated."""
    return type(item).__module__.startswith("obspy.")


def _is_list(item: Any) -> bool:
    """Tell a collection of things to ingest from data that merely can be iterated, such as a Series of codes."""
    if isinstance(item, list | tuple | set | frozenset):
        return True
    if isinstance(item, bytes | bytearray | memoryview | io.IOBase) or not isinstance(item, Iterable):
        return False
    if not hasattr(item, "__array__"):
        return not _is_of_obspy(item)
    with suppress(TypeError, ValueError, OSError):  # A column or an array may hold the paths of files.
        return {bool(path and Path(path).exists()) for path in item} == {True}
    return False


def _type_of(value: object) -> str:
    kind = type(value)
    return f"{kind.__module__.partition('.')[0]}.{kind.__name__}".removeprefix("builtins.")
