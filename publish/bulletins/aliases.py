"""Chooses names that suit a format."""

import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import count

from ...errors import BadOption
from ...messages import Message
from .station_codes import split_station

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
