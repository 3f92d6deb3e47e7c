"""miniSEED, SAC and the other formats that ObsPy reads."""

import re
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from ...earth.datum import geographic_crs, to_wgs84
from ...earth.geodesy import wrap_longitude
from ...errors import BadOption
from ...messages import Message
from ..batch import Batch
from ..text.document import Document
from ..text.faults import Unreadable
from . import miniseed_records
from .headers import Header, headers_of
from .start_times import start_us
from .trace import Trace, channel_name

# A pickle runs code when it is so much as tested, the next three open other files, and ObsPy misdates WIN.
_NEVER = {"PICKLE", "CSS", "NNSA_KB_CORE", "Q", "WIN"}
_SAC_SPECTRA = (2, 3)
_DEALT_WITH = ("sample spacing read from sac", "2-digit year", "calibration factor set to 0.0")
_WRONG_SAMPLES = "integrity check"


def format_of(document: Document) -> str | None:
    if miniseed_records.follows_blank_blocks(document.data):
        return "MSEED"
    with _on_disk(document.data) as (path, _):
        from obspy.core.util.base import ENTRY_POINTS

        for format in (format for format in ENTRY_POINTS["waveform"] if format not in _NEVER):
            with suppress(Exception):  # ObsPy's tests of a format are not written for files of other kinds.
                if _plugin(format, "isFormat")(path):
                    return format
    # ObsPy reads GSE2's waveforms inside a message, though its test of the format looks at the first line alone.
    is_message = re.search(rb"^DATA_TYPE +WAVEFORM.*\s+WID2 ", document.data, re.MULTILINE | re.IGNORECASE)
    return "GSE2" if is_message and b"DATA_TYPE BULLETIN" not in document.data.upper() else None


def traces(batch: Batch, format: str) -> list[Trace]:
    document = batch.document
    try:
        stream, remarks = _read_miniseed(batch) if format == "MSEED" else _read(document.data, format)
    except Unreadable as error:
        raise document.refused(None, _damaged(format, error.message)) from None
    for text in dict.fromkeys(remarks):
        batch.notice(Message("obspy-remark", "ObsPy remarks: {text}", text=text))

    networks: dict[str, str] = {}
    found = []
    for trace, header in zip(stream, headers_of(format, document.data, stream), strict=True):
        if trace.data.dtype.kind not in "iuf" or not 0 < trace.stats.sampling_rate < 1e6:
            template = "passed over {trace}, which holds text or has no sampling rate"
            batch.notice(Message("trace-passed-over", template, trace=trace.id))
            continue
        try:
            found.append(_converted(batch, format, trace, header))
        except Unreadable as error:
            raise document.refused(None, error.message) from None
        if networks.setdefault(code := found[-1].station, trace.stats.network) != trace.stats.network:
            template = "{station} is in two networks; {@networks=True} puts its network before each code"
            raise document.refused(None, Message("waveform-two-networks", template, station=code))
    return found


def _read(data: bytes, format: str, **options: object) -> tuple[Any, list[str]]:
    """Return ObsPy's stream, and its remarks on all but what is dealt with here. Raises `Unreadable`."""
    with _on_disk(data) as (path, complaints):
        try:
            stream = _plugin(format, "readFormat")(path, **options)
        except Exception as error:
            reason = " ".join(str(error).replace(path, "the file").split())[:200] or type(error).__name__
            raise Unreadable(Message("obspy-cannot-read", "{reason}", reason=reason)) from None
    texts = (" ".join(str(each.message).split())[:200] for each in complaints if issubclass(each.category, UserWarning))
    return stream, [text for text in texts if not any(words in text.lower() for words in _DEALT_WITH)]


def _read_miniseed(batch: Batch) -> tuple[Any, list[str]]:
    """Read a sound file as it is. Of any other, read the whole records that decode, and tell of the rest."""
    data = batch.document.data
    with suppress(Unreadable):
        stream, remarks = _read(data, "MSEED")
        stated = (trace.stats.mseed for trace in stream)
        if not remarks and sum(each.number_of_records * each.record_length for each in stated) == len(data):
            return stream, remarks

    def read(records: Sequence[miniseed_records.Record]) -> tuple[Any, list[str]]:
        orders = {record.order for record in records}
        joined = b"".join(data[record.start : record.end] for record in records)
        return _read(joined, "MSEED", header_byteorder=orders.pop() if len(orders) == 1 else None)

    def decodes(records: Sequence[miniseed_records.Record]) -> bool:
        # ObsPy only warns, and only in words, where samples fail Steim's check.
        with suppress(Unreadable):
            return not any(_WRONG_SAMPLES in text for text in read(records)[1])
        return False

    whole = list(miniseed_records.whole_records(data))
    if not (sound := miniseed_records.decodable(whole, decodes)):
        raise Unreadable(Message("miniseed-no-sound-record", "it has no record that is whole and that decodes"))
    for notice in miniseed_records.damage(data, whole, sound):
        batch.notice(notice)
    return read(sound)


def _damaged(format: str, reason: str) -> Message:
    return Message("waveform-file-damaged", "this {format} file is damaged: {reason}", format=format, reason=reason)


def _converted(batch: Batch, format: str, trace: Any, header: Header) -> Trace:
    stats, document = trace.stats, batch.document
    sampling_hz = float(stats.sampling_rate)
    if len(trace.data) != stats.npts:
        template = "{trace} should have {stated:,} samples, and has {found:,}"
        said = {"trace": trace.id, "stated": stats.npts, "found": len(trace.data)}
        raise Unreadable(Message("trace-sample-count", template, **said))
    if (sac := stats.get("sac")) is not None:
        if sac.get("iftype") in _SAC_SPECTRA or sac.get("leven") == 0:
            raise Unreadable(Message("sac-no-time-series", "it holds a spectrum, or samples at uneven times"))
        sampling_hz = _rate_meant(np.float32(sac.delta))
    if not stats.station:
        template = "it names no station, so that is taken to be {station}"
        batch.notice(Message("trace-station-assumed", template, station=document.stem))
    code = stats.station or document.stem
    station = (
        code if stats.network and code.startswith(f"{stats.network}.") else batch.station_code(stats.network, code)
    )
    channel = channel_name(stats.location, stats.channel or "unnamed")
    notes = {"network": None if stats.network == "XX" else stats.network, **_on_wgs84(batch, header)._asdict()}
    kind = trace.data.dtype
    stored = np.int32 if np.can_cast(kind, np.int32) else np.float32 if np.can_cast(kind, np.float32) else np.float64
    return Trace(str(station), channel, start_us(batch, format, stats), sampling_hz, trace.data.astype(stored), notes)


def _on_wgs84(batch: Batch, header: Header) -> Header:
    """Move a header's position from the declared datum. One on another datum that is not declared is left out."""
    crs = batch.document.declared.crs
    if header.latitude is None or header.longitude is None or (crs is None and header.datum is None):
        return header
    if crs is None:
        template = "passed over its positions, which are on the datum {datum}; {@crs} declares it"
        batch.notice(Message("waveform-datum-undeclared", template, datum=header.datum))
        return header._replace(latitude=None, longitude=None, datum=None)
    batch.settings["crs"] = crs
    if geographic_crs(crs).to_epsg() == 4326:
        return header._replace(datum=None)
    try:
        *place, operation = to_wgs84(
            np.array([header.latitude]), wrap_longitude(np.array([header.longitude])), geographic_crs(crs)
        )
    except BadOption as error:
        raise Unreadable(error.message) from None
    batch.settings["transformation"] = operation
    latitude, longitude = np.round(np.ravel(place), 7).tolist()
    return header._replace(latitude=latitude, longitude=longitude, datum=None)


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
def _on_disk(data: bytes) -> Iterator[tuple[str, list[warnings.WarningMessage]]]:
    """Yield a path to a file of these bytes, and ObsPy's warnings as they come.

    Many of its readers take only a path. This file's name tells them nothing.
    """
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(record=True) as complaints:
        warnings.simplefilter("always")
        (path := Path(folder, "waveform")).write_bytes(data)
        yield str(path), complaints
