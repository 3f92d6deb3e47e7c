"""Fits values to the fixed columns of an ISF bulletin."""

import json
import re
from math import isfinite
from typing import Any

import pandas as pd

from .bulletin import fixed

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d\d?)?", re.ASCII)


def card(*fields: tuple[int, str]) -> str:
    """Put each text at its column, which counts from 1. The fields come in the order of their columns."""
    line = ""
    for column, text in fields:
        line = line.ljust(column - 1) + text
    return line.rstrip()


def number(value: Any, width: int, places: int) -> str:
    """Format a number with so many decimals, or fewer if it needs the room. One that cannot fit is left blank."""
    value = number_in(value)
    text = fixed(value, width, places) if isfinite(value) else ""
    return text.rjust(width) if len(text) <= width else " " * width


def exact(value: Any, width: int, places: int) -> str:
    """Format a number with at least so many decimals, and with more if it has them and they fit."""
    value = number_in(value)
    needed = next((more for more in range(places, width) if abs(round(value, more) - value) < 1e-10), width)
    return number(value, width, needed)


def whole(value: Any, width: int) -> str:
    text = f"{value:z{width}.0f}" if isfinite(value := number_in(value)) else ""
    return text if len(text) == width else " " * width


def number_in(value: Any) -> float:
    """Return a column's or a note's number, which is NaN if it has none."""
    if isinstance(value, str):
        return float(value) if _NUMBER.fullmatch(value) else float("nan")
    return float("nan") if pd.isna(value) else float(value)


def is_rounded(value: float, written: str) -> bool:
    return not pd.isna(value) and (not written.strip() or abs(float(written) - value) > 1e-9 * max(abs(value), 1))


def time_of_day(time: pd.Timestamp, places: int) -> str:
    """Write a time that is already rounded, with so many decimals or with all that it has."""
    decimals = f"{time.microsecond:06d}".rstrip("0").ljust(places, "0")
    return f"{time.hour:02d}:{time.minute:02d}:{time.second:02d}" + f".{decimals}" * bool(decimals)


def notes_of(row: Any) -> dict[str, str]:
    notes = getattr(row, "notes", None)
    return {name: str(note) for name, note in json.loads(notes).items()} if isinstance(notes, str) else {}


def text_in(value: Any, width: int) -> str:
    """Return a text if it is plain ASCII and fits, and else nothing."""
    return value if isinstance(value, str) and len(value) <= width and value.isascii() and value.isprintable() else ""
