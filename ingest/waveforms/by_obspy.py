"""miniSEED, SAC and the other formats that ObsPy reads."""

import tempfile
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...messages import Message
from ..batch import Batch
from ..text.document import Document
from .trace import Trace, channel_name

# A pickle runs code when it is so much as tested, the next three open other files, and ObsPy misdates WIN.
_NEVER = {"PICKLE", "CSS", "NNSA_KB_CORE", "Q", "WIN"}
_SAC_NOTES = {"stla": "latitude", "stlo": "longitude", "stel": "elevation_m", "stdp": "depth_m", "cmpaz": "azimuth_deg"}
_HARMLESS = ("Sample spacing read from SAC", "fractional second", "Station code", "2-digit year")


def format_of(document: Document) -> str | None:
    with _on_disk(document) as (path, _):
        from obspy.core.util.base import ENTRY_POINTS

        for format in (format for format in ENTRY_POINTS["waveform"] if format not in _NEVER):
            with suppress(Exception):  # ObsPy's tests of a format are not written for files of other kinds.
                if _plugin(format, "isFormat")(path):
                    return format
    return None


def traces(batch: Batch, format: str) -> list[Trace]:
    document = batch.document
    with _on_disk(document) as (path, complaints):
        try:
            stream = _plugin(format, "readFormat")(path)
        except Exception as error:
            reason = " ".join(str(error).replace(path, document.name).split())[:200]
            raise document.refused(None, _damaged(format, reason or type(error).__name__)) from None
    for complaint in (complaint for complaint in complaints if issubclass(complaint.category, UserWarning)):
        text = " ".join(str(complaint.message).split())[:200]
        # ObsPy warns, and goes on, where it skips a miniSEED record or decodes one wrongly. It gives only words.
        if format == "MSEED" and not any(word.lower() in text.lower() for word in _HARMLESS):
            raise document.refused(None, _damaged(format, text))
        if _HARMLESS[0] not in text:
            batch.notice(Message("obspy-remark", "ObsPy remarks: {text}", text=text))
    if format == "MSEED" and len(document.data) % min((trace.stats.mseed.record_length for trace in stream), default=1):
        template = "it ends in the middle of a record"
        raise document.refused(None, _damaged(format, Message("miniseed-cut-short", template)))

    networks: dict[str, str] = {}
    found = []
    for trace in stream:
        if trace.data.dtype.kind not in "iuf" or not 0 < trace.stats.sampling_rate < 1e6:
            template = "passed over {trace}, which holds text or has no sampling rate"
            batch.notice(Message("trace-passed-over", template, trace=trace.id))
            continue
        found.append(_converted(batch, trace))
        if networks.setdefault(code := found[-1].station, trace.stats.network) != trace.stats.network:
            template = "{station} is in two networks; {@networks=True} puts its network before each code"
            raise document.refused(None, Message("waveform-two-networks", template, station=code))
    return found


def _damaged(format: str, reason: str) -> Message:
    return Message("waveform-file-damaged", "this {format} file is damaged: {reason}", format=format, reason=reason)


def _converted(batch: Batch, trace: Any) -> Trace:
    stats, document = trace.stats, batch.document
    notes = {"network": None if stats.network == "XX" else stats.network}
    sampling_hz = float(stats.sampling_rate)
    if len(trace.data) != stats.npts:
        template = "{trace} should have {stated:,} samples, and has {found:,}"
        cause = Message("trace-sample-count", template, trace=trace.id, stated=stats.npts, found=len(trace.data))
        raise document.refused(None, cause)
    if (sac := stats.get("sac")) is not None:
        sampling_hz = _rate_meant(np.float32(sac.delta))
        notes |= {note: str(np.float32(sac[name])) for name, note in _SAC_NOTES.items() if name in sac}
        notes["dip_deg"] = sac["cmpinc"] - 90 if "cmpinc" in sac else None
    if (stats.starttime.ns == 0 if sac is None else "nzyear" not in sac) or not 1 < stats.starttime.year < 9998:
        batch.notice(Message("waveform-file-undated", "it gives no date, so its times count from 1970-01-01"))
    if not stats.station:
        template = "it names no station, so that is taken to be {station}"
        batch.notice(Message("trace-station-assumed", template, station=document.stem))
    station = batch.station_code(stats.network, stats.station or document.stem)
    channel = channel_name(stats.location, stats.channel or "unnamed")
    kind = trace.data.dtype
    stored = np.int32 if np.can_cast(kind, np.int32) else np.float32 if np.can_cast(kind, np.float32) else np.float64
    return Trace(
        str(station), channel, (stats.starttime.ns + 500) // 1000, sampling_hz, trace.data.astype(stored), notes
    )


def _rate_meant(interval_s: np.float32) -> float:
    """Return the roundest rate, in Hz, that SAC's 32-bit interval stands for. ObsPy would make 385 into 385.06."""
    for digits in range(1, 7):
        for rate_hz in (float(f"{1 / interval_s:.{digits}g}"), 1 / float(f"{interval_s:.{digits}g}")):
            if abs(rate_hz * float(interval_s) - 1) < 1.5e-7:
                return rate_hz
    return 1 / float(interval_s)


@cache
def _plugin(format: str, name: str) -> Any:
    from obspy.core.util.misc import buffered_load_entry_point

    return buffered_load_entry_point("obspy", f"obspy.plugin.waveform.{format}", name)


@contextmanager
def _on_disk(document: Document) -> Iterator[tuple[str, list[warnings.WarningMessage]]]:
    """Yield a path to the document's bytes, and ObsPy's warnings as they come.

    Many of its readers take only a path. This file has the very bytes that will be stored, and its name tells nothing.
    """
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        (path := Path(folder, "waveform")).write_bytes(document.data)
        yield str(path), complaints
