"""Writes ObsPy's Stream as miniSEED, or as SLIST text where miniSEED would alter a code, a time or a rate."""

import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ...errors import BadInput, Fault
from ...messages import Message
from ..declared import Declared
from ..text.document import Document
from .written import Written, default_name, empty

_CODES = ("network", "station", "location", "channel")
_SLIST_CODE = re.compile(r"[^\x00-\x20\x7f-\U0010ffff_,]*")
_WIDEST_FOR_STEIM = 1 << 28
"""Steim's differences hold 30 bits."""


def of_stream(stream: Any, name: str | None, declared: Declared) -> Written:
    label = name or "Stream"
    _refuse(label, [cause for trace in stream for cause in _flaws(trace)])
    traces = sorted((part for trace in stream for part in _parts(trace)), key=lambda t: (t.id, t.stats.starttime.ns))
    if not traces:
        raise empty(label)
    data, ending = _miniseed(traces), ".mseed"
    if data is None:
        template = "the codes of {trace} fit neither miniSEED nor SLIST; use ASCII, with no space, comma or underscore"
        odd = (trace for trace in traces if not all(_SLIST_CODE.fullmatch(trace.stats[code]) for code in _CODES))
        _refuse(label, [Message("trace-bad-codes", template, trace=trace.id) for trace in odd])
        data, ending = _slist(traces), ".slist"
    # Samples cannot be told apart by name as rows can, so an unnamed stream is named after all that it holds.
    return Written(Document(name or default_name("stream", data, ending), data, declared))


def _refuse(label: str, causes: Sequence[Message]) -> None:
    if causes:
        raise BadInput(Fault(label, None, cause) for cause in causes)


def _flaws(trace: Any) -> Iterator[Message]:
    samples = np.ma.compressed(trace.data)
    if not len(samples) or samples.dtype == "S1":  # The reader passes over a log's text, and says so.
        return
    if samples.dtype.kind not in "iuf":
        template = "the samples of {trace} are of type {kind}, and must be integers or floats"
        yield Message("trace-not-numbers", template, trace=trace.id, kind=str(samples.dtype))
    elif samples.dtype.kind in "iu" and max(int(samples.max()), -int(samples.min())) > 1 << 53:
        template = "{trace} has integers beyond 2**53, which cannot be stored exactly"
        yield Message("trace-huge-integers", template, trace=trace.id)


def _parts(trace: Any) -> Iterator[Any]:
    """Yield the stretches between a trace's masked gaps, with no header but their codes and their timing."""
    from obspy import Trace

    header = {key: trace.stats[key] for key in (*_CODES, "sampling_rate")}
    bounds = np.flatnonzero(np.diff(~np.ma.getmaskarray(trace.data), prepend=False, append=False))
    kind = _stored_type(np.ma.compressed(trace.data)) if len(bounds) else None
    for first, last in bounds.reshape(-1, 2).tolist():
        samples = np.array(np.ma.getdata(trace.data)[first:last], kind)
        yield Trace(samples, header | {"starttime": trace.stats.starttime + first * trace.stats.delta})


def _stored_type(samples: np.ndarray) -> Any:
    if samples.dtype.kind == "S":
        return samples.dtype
    if samples.dtype.kind == "f":
        return np.float32 if samples.dtype.itemsize <= 4 else np.float64
    return np.int32 if int(samples.min()) >= -(1 << 31) and int(samples.max()) < 1 << 31 else np.float64


def _miniseed(traces: Sequence[Any]) -> bytes | None:
    """Return None if the traces do not come back from miniSEED as they are. ObsPy would cut their codes in silence."""
    from obspy import read

    stream = io.BytesIO()
    with warnings.catch_warnings(record=True):
        warnings.simplefilter("always")
        try:
            for trace in traces:
                is_wide = trace.data.dtype.kind == "i" and np.abs(trace.data, dtype=float).max() >= _WIDEST_FOR_STEIM
                trace.write(stream, format="MSEED", encoding="INT32" if is_wide else None, reclen=4096, byteorder=">")
            again = read(io.BytesIO(stream.getvalue()), format="MSEED", headonly=True)
        except MemoryError:
            raise
        except Exception:  # ObsPy raises errors of many classes for what the format cannot hold.
            return None
    by_codes = defaultdict(list)
    for trace in again:
        by_codes[tuple(trace.stats[code] for code in _CODES)].append(trace.stats)
    is_whole = sum(trace.stats.npts for trace in again) == sum(trace.stats.npts for trace in traces)
    is_same = all(
        any(_holds(found, trace.stats) for found in by_codes[tuple(trace.stats[code] for code in _CODES)])
        for trace in traces
    )
    return stream.getvalue() if is_whole and is_same else None


def _holds(found: Any, stats: Any) -> bool:
    """Tell whether a trace that was read back has another's samples at their times. Reading joins those that abut."""
    if abs(found.sampling_rate - stats.sampling_rate) > 1e-12 * stats.sampling_rate:
        return False
    offset_s = (stats.starttime.ns - found.starttime.ns) / 1e9
    first = round(offset_s * stats.sampling_rate)
    return bool(0 <= first <= found.npts - stats.npts and abs(offset_s - first * stats.delta) <= 1e-6)


def _slist(traces: Sequence[Any]) -> bytes:
    """Write every digit of the rates and the samples, which ObsPy's own writer does not."""
    lines = []
    for trace in traces:
        stats, codes = trace.stats, "_".join(trace.stats[code] for code in _CODES)
        is_text = trace.data.dtype.kind == "S"
        samples = trace.data.view(np.uint8) if is_text else trace.data
        kind = "INT32" if samples.dtype.kind in "iu" else samples.dtype.name.upper()
        rate_hz, start = 0.0 if is_text else float(stats.sampling_rate), stats.starttime.datetime.isoformat()
        lines.append(f"TIMESERIES {codes}_, {stats.npts} samples, {rate_hz!r} sps, {start}, SLIST, {kind}, ")
        lines += map(repr, samples.tolist())
    return "\n".join([*lines, ""]).encode()
