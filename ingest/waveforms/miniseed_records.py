"""Finds the whole records in a damaged miniSEED file."""

import re
import struct
from collections.abc import Callable, Iterator, Sequence
from typing import Literal, NamedTuple

from ...messages import Message

# A sequence number, a quality, the four codes, a year and a day in either byte order, and a time of day.
_HEADER = re.compile(rb"[\d \0]{6}[DRQM][ \0].{16}[\0-\x17][\0-\x3b][\0-\x3c].{21}", re.DOTALL)
_VOLUME = re.compile(rb"\d{6}V[ *]")
_LENGTH_BLOCKETTE, _FIXED_BYTES, _SHORTEST_BYTES = 1000, 48, 128
ByteOrder = Literal[">", "<"]


class Record(NamedTuple):
    """Where a record lies in its file, and the byte order of its header."""

    start: int
    end: int
    order: ByteOrder


def follows_blank_blocks(data: bytes) -> bool:
    """Tell whether a file is miniSEED whose first blocks are blank, which ObsPy does not recognise."""
    first = (len(data) - len(data.lstrip(b"\0"))) // _SHORTEST_BYTES * _SHORTEST_BYTES
    return first > 0 and _HEADER.match(data, first) is not None and _stated(data, first) is not None


def whole_records(data: bytes) -> Iterator[Record]:
    """Yield each record that has all its bytes, whatever lies between them."""
    at = 0
    while found := _next_header(data, at):
        start, order, size = found
        if size is None:  # A record with no blockette 1000 reaches to the next one.
            following = _next_header(data, start + _FIXED_BYTES)
            size = 1 << ((following[0] if following else len(data)) - start).bit_length() - 1
        at = start + size
        is_followed = at == len(data) or _HEADER.match(data, at)
        inner = None if is_followed else _next_header(data, start + _FIXED_BYTES)
        if inner and inner[0] < at:
            at = inner[0]
        elif at <= len(data):
            yield Record(start, at, order)


def decodable(records: Sequence[Record], decodes: Callable[[Sequence[Record]], bool]) -> list[Record]:
    """Return the records that decode. Halving finds a few bad ones among many at little cost."""
    if not records or decodes(records):
        return list(records)
    half = len(records) // 2
    return decodable(records[:half], decodes) + decodable(records[half:], decodes) if half else []


def damage(data: bytes, whole: Sequence[Record], sound: Sequence[Record]) -> Iterator[Message]:
    """Tell what is passed over when only the `sound` ones of the `whole` records are read."""
    if bad := sorted(set(whole).difference(sound)):
        template = "damaged: passed over {count:#record} with samples that do not decode, the first at byte {byte:,}"
        yield Message("miniseed-bad-records", template, count=len(bad), byte=bad[0].start)
    ends, starts = [0, *(record.end for record in whole)], [*(record.start for record in whole), len(data)]
    between = [(end, start) for end, start in zip(ends, starts, strict=True) if end < start]
    if between and _VOLUME.match(data):  # Full SEED begins with headers that hold no samples.
        between = between[1:]
    if between:
        template = "damaged: passed over {count:#byte} outside any whole record, the first at byte {byte:,}"
        count = sum(start - end for end, start in between)
        yield Message("miniseed-stray-bytes", template, count=count, byte=between[0][0])


def _next_header(data: bytes, at: int) -> tuple[int, ByteOrder, int | None] | None:
    """Return the next header's place, its byte order, and the length of its record if it states one."""
    while match := _HEADER.search(data, at):
        if stated := _stated(data, match.start()):
            return match.start(), *stated
        at = match.start() + 1
    return None


def _stated(data: bytes, start: int) -> tuple[ByteOrder, int | None] | None:
    """Return the byte order in which a header makes sense, and its record's length. None if it makes none."""
    unsized: tuple[ByteOrder, None] | None = None
    order: ByteOrder
    for order in (">", "<"):
        year, day, offset = struct.unpack_from(f"{order}20xHH22xH", data, start)
        if not (1500 <= year <= 2200 and 1 <= day <= 366):
            continue
        unsized, passed = unsized or (order, None), _FIXED_BYTES - 1
        while passed < offset <= min(len(data) - start - 8, 4096):
            kind, following, power = struct.unpack_from(f"{order}HH2xB", data, start + offset)
            if kind == _LENGTH_BLOCKETTE and 7 <= power <= 20:
                return order, 1 << power
            passed, offset = offset, following
    return unsized
