"""The WIN system's channel table: each channel's name and sensor, and on some line its station's position."""

import cmath
import math
import re

from ...catalogue.kinds import CHANNEL
from ...earth.response import Response
from ...messages import Message
from ..batch import Batch
from ..text.cards import free_number
from ..text.document import Document
from ..text.faults import Unreadable
from .channel_lines import Stations

_LINE = re.compile(r"\s*[0-9A-Fa-f]{4}\s+[01]\s+-?\d+\s+\S+\s+\S+\s+-?\d+\s+(\d+|\*)(\s+\S+\s+[^\s\d]|\s*$)")
_NUMBERS = "sensitivity period damping gain step latitude longitude elevation P_correction S_correction".split()  # noqa: SIM905


def recognise(document: Document) -> bool:
    lines = [line for line in document.head if not line.lstrip().startswith("#")]
    return 2 * sum(bool(_LINE.match(line)) for line in lines) > len(lines)


def read(batch: Batch) -> None:
    stations = Stations(batch)
    for number, line in batch.document.numbered:
        if line.strip() and not line.lstrip().startswith("#"):
            with batch.on_line(number):
                _read_line(batch, number, line.split(), stations)


def _read_line(batch: Batch, line: int, fields: list[str], stations: Stations) -> None:
    if len(fields) < 5 or not re.fullmatch("[0-9A-Fa-f]{1,4}", fields[0]):
        template = "a line begins with a channel's hexadecimal number, a flag, a delay, a station and a component"
        raise Unreadable(Message("win-bad-channel-line", template))
    # A station's name, in words, may follow its position.
    written = [
        *fields[7:8],
        *fields[9:16],
        *(field for field in fields[16:18] if field.isascii() and field[-1].isdigit()),
    ]
    given = {
        name: free_number(text, f"the {name}") for name, text in zip(_NUMBERS, written, strict=False) if text != "*"
    }
    if fields[2].strip("0*"):
        batch.notice(Message("win-delay-not-applied", "the line's delay is not applied"), [line])
    response = _response(fields[8], given) if all(given.get(name) for name in ("sensitivity", "step")) else None
    batch.add(
        CHANNEL,
        line,
        station=fields[3],
        channel=fields[4],
        number=fields[0].upper().zfill(4),
        **(response.columns if response else {}),
    )
    if given.get("latitude") or given.get("longitude"):
        # WIN adds its corrections to the observed times, and Sootline to the computed ones.
        p_s, s_s = (-given.get(f"{phase}_correction", 0) or None for phase in "PS")
        stations.add(
            line,
            Message("win-two-sites", "give each site a code of its own"),
            station=fields[3],
            latitude=given.get("latitude"),
            longitude=given.get("longitude"),
            elevation_m=given.get("elevation"),
            p_correction_s=p_s,
            s_correction_s=s_s,
        )


def _response(unit: str, given: dict[str, float]) -> Response:
    """Make a sensor's response. A pendulum is flat above its natural frequency, and an accelerometer below."""
    if abs(gain_db := given.get("gain", 0)) > 300:
        raise Unreadable(Message("win-bad-gain", "a gain of {gain_db:g} dB cannot be right", gain_db=gain_db))
    gain = given["sensitivity"] * 10 ** (gain_db / 20) / given["step"]
    period_s, damping = given.get("period", 0), given.get("damping", 0)
    if period_s <= 0 or damping <= 0 or not re.fullmatch(r"[a-z]?m(/s)?", unit):
        return Response(unit, gain)
    poles = (-2 * math.pi / period_s * (damping + sign * cmath.sqrt(damping**2 - 1)) for sign in (1, -1))
    return Response(unit, gain, (0j, 0j), tuple(poles))
