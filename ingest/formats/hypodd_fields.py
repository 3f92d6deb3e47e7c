"""What hypoDD's files have in common: Fortran's free format, and the numbers that stand for unknown values."""

from collections.abc import Sequence
from typing import Any

from ...messages import Message
from ..batch import Batch
from ..text.cards import free_number

ERRORS = ("horizontal_error_km", "depth_error_km", "rms_s")
_PLACE = ("latitude", "longitude", "depth_km")


def fields_of(line: str) -> list[str]:
    """Split a line as Fortran does, on blanks and commas."""
    return line.replace(",", " ").split() if "," in line else line.split()


def take_customs(batch: Batch) -> None:
    """Take times as UTC, and two-digit years as hypoDD does, unless the archivist says otherwise."""
    batch.dates.format_zone, batch.dates.format_century = "UTC", 1900


def known_magnitude(batch: Batch, line: int, magnitude: float | None) -> float | None:
    """Return None for the numbers that stand where a format needs a magnitude and the event has none."""
    if magnitude is None or (magnitude != 0 and -9 < magnitude < 9.9):
        return magnitude
    template = "a magnitude of 0, of -9 or less, or of 9.9 or more is taken as unknown"
    batch.notice(Message("magnitude-placeholder", template), [line])
    return None


def hypocentre(batch: Batch, line: int, fields: Sequence[str]) -> dict[str, Any]:
    """Read the latitude, longitude, depth and magnitude."""
    values = {
        name: None if field.lower() == "nan" or field.startswith("**") else free_number(field, name)
        for name, field in zip((*_PLACE, "magnitude"), fields, strict=True)
    }
    return values | {"magnitude": known_magnitude(batch, line, values["magnitude"])}


def is_size(field: str) -> bool:
    """Tell whether an error or an RMS is given. An unknown one is 0, negative or no number."""
    try:
        return 0 < float(field) < float("inf")
    except ValueError:
        return False


def error_notes(fields: Sequence[str]) -> dict[str, str]:
    """Return the notes for the horizontal error, the vertical error and the RMS."""
    return {name: field for name, field in zip(ERRORS, fields, strict=True) if is_size(field)}
