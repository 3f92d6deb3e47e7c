"""Finds the stations that settle a logbook's doubtful headings: the archive's, and those that arrive with it."""

import codecs
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any

from ..catalogue.kinds import STATION
from ..errors import BadInput
from .declared import Declared
from .files import files_in
from .objects import sources_of
from .read import read_files

_MAY_HOLD_NUL = (b"PK\x03\x04", codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)


def with_known_stations(declared: Declared, given: Iterable[Any], stored: Callable[[], set[str]]) -> Declared:
    """Let the readers ask for the `stored` stations and for those in all that is `given` to one ingest.

    The files are read a second time for this, but only if a reader asks.
    """

    @cache
    def known() -> set[str]:
        codes = stored()
        for item in _one_by_one(given):
            with suppress(BadInput):  # The ingest itself reports the faults.
                for batch in read_files(sources_of([item], declared), declared):
                    codes.update(batch.records[STATION]["station"] if STATION in batch.records else ())
        return codes

    return replace(declared, known_stations=known)


def _one_by_one(given: Iterable[Any]) -> Iterator[Any]:
    """Yield each object and each file, but no image or waveforms, which are slow to read and list no stations."""
    for item in given:
        if isinstance(item, str | os.PathLike):
            with suppress(BadInput):
                yield from filter(_may_list_stations, files_in(os.fspath(item)))
        elif isinstance(item, Mapping) and not type(item).__module__.startswith("obspy"):
            yield from _one_by_one(item.values())
        elif isinstance(item, list | tuple | set):
            yield from _one_by_one(item)
        else:
            yield item


def _may_list_stations(path: str) -> bool:
    if not Path(path).is_file():  # A pipe can be read only once.
        return False
    try:
        with Path(path).open("rb") as stream:
            start = stream.read(4096)
    except OSError:
        return False
    return b"\0" not in start or start.startswith(_MAY_HOLD_NUL)
