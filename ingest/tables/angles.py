"""Latitudes and longitudes as people write them: with minutes, seconds and hemispheres, in one cell or several."""

import re

import numpy as np
import pandas as pd

from ...messages import Message
from ..batch import Batch
from ..text.faults import Unreadable
from .cells import NUMBER, Cells

PARTS = ("", "_reversed", "_minutes", "_seconds", "_side")
"""What may follow `latitude` or `longitude` in a column's name."""
_LETTERS = {"latitude": ("N", "S"), "longitude": ("E", "W")}
_IN_WORDS = {"北緯": "N", "南緯": "S", "東経": "E", "西経": "W"}
_ANGLE = re.compile(
    r"""(?P<before>[A-Z])?\ ?(?P<sign>[-+])?(?P<degrees>\d{1,3}(?:\.\d*)?)
    (?: \ ?[°o度:\ -]\ ?
        (?: (?P<minutes>\d\d?(?:\.\d*)?)
            (?: \ ?['′’分:\ -]\ ? (?: (?P<seconds>\d\d?(?:\.\d*)?) (?:["”秒]|['′’]{2})? )? )? )? )?
    \ ?(?P<after>[A-Z])?""",
    re.VERBOSE | re.ASCII,
)


def read_angle(batch: Batch, cells: Cells, places: dict[str, int], what: str) -> pd.Series:
    """Read the `latitude` or the `longitude` in degrees. A reversed column is one that is headed south, or west."""
    is_reversed = what not in places
    column = places[f"{what}_reversed" if is_reversed else what]
    written, smaller = cells.filled(column), [part for part in PARTS[2:] if what + part in places]
    if not smaller and not is_reversed and written.dropna().str.fullmatch(NUMBER).all():
        return cells.numbers(column)
    if "_minutes" not in smaller and "_seconds" in smaller:
        template = "the {what} has a column of seconds, but none of minutes"
        batch.fault(cells.header_line, Message("angle-seconds-without-minutes", template, what=what))
    for part in smaller:
        written = written + (" " + cells.filled(places[what + part])).fillna("")
    angles = pd.Series(np.nan, written.index)
    for line, text in written.dropna().items():
        with batch.on_line(line):
            angles[line] = _parse(text, what, is_reversed) * cells.scale(column)
    return angles


def _parse(text: str, what: str, is_reversed: bool) -> float:
    plain = text.replace(",", ".")
    for word, letter in _IN_WORDS.items():
        plain = plain.replace(word, letter)
    plain = re.sub("[nsew]", lambda letter: letter[0].upper(), plain)
    # Old print puts the unit before the decimals, as in 35°14'.6, and cards the letter in the middle, as in 35N14.6.
    plain = re.sub(r"^(\d+) ?([NSEW]) ?(\d.*)", r"\2\1 \3", re.sub(r"([°'′]+)(\.\d+)", r"\2\1", plain))
    match = _ANGLE.fullmatch(plain)
    if not match:
        template = "{what} '{text}' is not a number, nor degrees and minutes such as 35:14.6"
        raise Unreadable(Message("angle-unreadable", template, what=what, text=text))
    numbers = [match[part] for part in ("degrees", "minutes", "seconds") if match[part]]
    if any(float(number) % 1 for number in numbers[:-1]) or any(float(number) >= 60 for number in numbers[1:]):
        template = "{what} '{text}' is no angle: minutes and seconds are under 60, and only the last has a point"
        raise Unreadable(Message("angle-bad-parts", template, what=what, text=text))
    positive, negative = _LETTERS[what]
    side = (match["before"] or "") + (match["after"] or "")
    if side not in ("", *_LETTERS[what]) or (side and match["sign"] == "-"):
        template = "{what} '{text}' may have a minus or one of {positive} and {negative}, but nothing else"
        raise Unreadable(
            Message("angle-bad-hemisphere", template, what=what, text=text, positive=positive, negative=negative)
        )
    if is_reversed and match["sign"] == "-":
        template = "{what} '{text}' has a minus under a heading that says {negative}; write its letter"
        raise Unreadable(Message("angle-reversed-twice", template, what=what, text=text, negative=negative))
    is_negative = side == negative if side else is_reversed or match["sign"] == "-"
    return round(sum(float(number) / 60**at for at, number in enumerate(numbers)), 9) * (-1 if is_negative else 1)
