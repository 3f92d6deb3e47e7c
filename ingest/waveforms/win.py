"""The WIN system's waveforms: a block each second, with each channel's first sample and its differences."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...catalogue.source_batch import WIN_WAVEFORMS
from ...messages import Message
from ..batch import Batch
from ..text.faults import Unreadable
from .trace import Trace

FORMAT = WIN_WAVEFORMS
_UNNAMED = "WIN"
_BLOCK_HEAD, _CHANNEL_HEAD = 10, 8


def recognise(data: bytes) -> bool:
    size, stamp = int.from_bytes(data[:4]), _stamp(data[4:10])
    if len(data) < _BLOCK_HEAD + _CHANNEL_HEAD or not stamp or not 18 <= size <= min(len(data), 1 << 24):
        return False
    try:
        return bool(list(_channels(memoryview(data)[_BLOCK_HEAD:size])))
    except Unreadable:
        return False


def traces(batch: Batch) -> list[Trace]:
    """Read the traces. Each is named after its channel's number, until the archive finds that in a channel table."""
    batch.dates.format_zone, batch.dates.format_century = "+09:00", 1970
    data, at, longest = memoryview(batch.document.data), 0, 0
    seconds: dict[int, list[tuple[int, np.ndarray]]] = defaultdict(list)
    try:
        while at < len(data) and any(data[at : at + _BLOCK_HEAD]):
            size, stamp = int.from_bytes(data[at : at + 4]), _stamp(bytes(data[at + 4 : at + _BLOCK_HEAD]))
            if seconds and len(data) - at < max(size, _BLOCK_HEAD) <= 2 * longest:
                template = "damaged: passed over its last second, which is cut short, at byte {byte:,}"
                batch.notice(Message("win-last-second-cut-short", template, byte=at))
                data = data[:at]
                break
            if not _BLOCK_HEAD <= size <= len(data) - at:
                raise Unreadable(Message("win-second-cut-short", "the file ends in the middle of this second"))
            if stamp is None:
                raise Unreadable(Message("win-second-undated", "there is no date and time here"))
            time_us = batch.dates.at(stamp[:5], stamp[5])
            for number, samples in _channels(data[at + _BLOCK_HEAD : at + size]):
                seconds[number].append((time_us, samples))
            at, longest = at + size, max(longest, size)
        if np.frombuffer(data[at:], np.uint8).any():
            raise Unreadable(Message("win-second-empty", "a second of no length has more after it"))
    except Unreadable as error:
        template = "this WIN file is damaged at byte {byte:,}: {cause}"
        cause = Message("win-file-damaged", template, byte=at, cause=error.message)
        raise batch.document.refused(None, cause) from None
    return [trace for number, blocks in sorted(seconds.items()) for trace in _joined(f"{number:04X}", blocks)]


def _stamp(digits: bytes) -> list[int] | None:
    """Read the year, month, day, hour, minute and second, each two decimal digits in one byte."""
    if len(digits) != 6 or not digits.hex().isdecimal():
        return None
    _, month, day, hour, minute, second = parts = [int(f"{byte:x}") for byte in digits]
    return parts if 1 <= month <= 12 and 1 <= day <= 31 and hour < 24 and minute < 60 and second <= 60 else None


def _channels(block: memoryview) -> Iterator[tuple[int, np.ndarray]]:
    while len(block):
        number, code = int.from_bytes(block[:2]), int.from_bytes(block[2:4])
        width, rate = code >> 12, code & 0xFFF
        size = _CHANNEL_HEAD + (min(width, 4) * (rate - 1) if width else rate // 2)
        if width > 5 or rate == 0 or size > len(block):
            template = "channel {number:04X} does not fit its second"
            raise Unreadable(Message("win-channel-overruns", template, number=number))
        samples = np.empty(rate, np.int32)
        samples[0] = int.from_bytes(block[4:8], signed=True)
        samples[1:] = _signed(np.frombuffer(block[_CHANNEL_HEAD:size], np.int8), min(width, 4))[: rate - 1]
        # Width 5 is the samples themselves, in four bytes.
        yield number, samples if width == 5 else samples.cumsum(dtype=np.int32)
        block = block[size:]


def _signed(raw: np.ndarray, width: int) -> np.ndarray:
    """Decode big-endian numbers of `width` bytes, where 0 stands for half a byte."""
    if width == 0:
        return np.column_stack([raw >> 4, raw << 4 >> 4]).ravel()
    if width == 3:
        return np.pad(raw.reshape(-1, 3), ((0, 0), (0, 1))).view(">i4").ravel() >> 8
    return raw.view(f">i{width}")


def _joined(number: str, blocks: list[tuple[int, np.ndarray]]) -> Iterator[Trace]:
    times_us, rates = np.array([(time_us, len(samples)) for time_us, samples in blocks]).T
    breaks = np.flatnonzero((np.diff(times_us) != 1_000_000) | (np.diff(rates) != 0)) + 1
    for first, last in zip([0, *breaks], [*breaks, len(blocks)], strict=True):
        samples = np.concatenate([samples for _, samples in blocks[first:last]])
        yield Trace(number, _UNNAMED, int(times_us[first]), float(rates[first]), samples, {"number": number})
