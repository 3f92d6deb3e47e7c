"""Chooses names that suit a format, and keeps the key to them in a file beside the bulletin."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from pathlib import Path

import pandas as pd

from ...errors import BadOption
from ...messages import Message
from ..files.csv_text import write_csv
from .station_codes import split_station

Renamed = tuple[str, str, str]
"""The kind of thing, its name, and what it is written as."""

_HEADINGS = ["kind", "name", "written_as", "file"]
_FURTHER_SITE = re.compile(r"(.+?) \(.+\)")


def choose(
    noun: str, names: Iterable[str], allowed: str, width: int, format: str, stem: bool, wished: Mapping[str, str]
) -> dict[str, str]:
    """Map each name to itself if it matches `allowed` and fits, and else to an alias that no other name has.

    An alias is the start of what is `wished` for the name, or else the name's last letters, or its first with a number.
    Without `stem` it is a number alone. A further site, such as `SVIN (at first)`, has its station's letters and a
    number.
    """
    wanted = list(dict.fromkeys(names))
    chosen = {name: name for name in wanted if re.fullmatch(allowed, name, re.ASCII) and len(name) <= width}
    taken, shared = set(chosen), count(1)
    for name in (name for name in wanted if name not in chosen):
        site = _FURTHER_SITE.fullmatch(name) if noun == "station" and stem else None
        letters = re.sub(r"[^A-Za-z0-9]", "", split_station(site[1])[1] if site else wished.get(name, name)) * stem
        alias = "" if site else letters[:width] if name in wished else letters[-width:]
        numbers: Iterator[int] = count(1) if site else shared
        while not alias or alias in taken:
            number = str(next(numbers))
            if len(number) > width:
                template = "There are too many {noun} names for the {width} characters of {format}."
                raise BadOption(Message("bulletin-out-of-names", template, noun=noun, width=width, format=format))
            alias = letters[: min(width - len(number), 8)] + number
        taken.add(chosen.setdefault(name, alias))
    return chosen


def key_path(path: Path) -> Path:
    return path.with_name(f"{path.stem}.names.csv")


def key_lines(path: Path, renamed: list[Renamed]) -> list[str]:
    """Return the lines of the key beside an export, or none if that needs no writing.

    Exports that differ only in their endings share one key, so the rows of the others are kept.
    """
    own = io.StringIO()
    write_csv(pd.DataFrame([(*row, path.name) for row in renamed], columns=_HEADINGS, dtype="str"), own)
    earlier = _earlier_rows(key_path(path))
    # `write_csv` puts an apostrophe before a name that a spreadsheet would take for a formula.
    others = [row for row in earlier if row[-1] not in (path.name, f"'{path.name}")]
    if not renamed and others == earlier:
        return []
    csv.writer(own, lineterminator="\n").writerows(others)
    return own.getvalue().removesuffix("\n").split("\n")


def _earlier_rows(path: Path) -> list[list[str]]:
    """Read a key that is already there. One of three columns does not say which file it is for."""
    if not path.is_file():
        return []
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            rows = [row for row in csv.reader(stream) if row]
    except (OSError, UnicodeError, csv.Error):
        return []  # This is someone else's file, which `outputs` keeps under another name.
    if not rows or rows[0] not in (_HEADINGS, _HEADINGS[:3]):
        return []
    return [[*row, "", "", ""][: len(_HEADINGS)] for row in rows[1:]]
