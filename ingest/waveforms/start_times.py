"""When a trace starts, by its header and by what was declared. ObsPy has a century of its own for each format."""

import re
from datetime import datetime, timedelta
from typing import Any

from ...messages import Message
from ..batch import Batch
from ..text.faults import Unreadable

_CENTURIES = {"SEGY": 1930, "SU": 1930, "PDAS": 1950, "SH_ASC": 1970}
"""The first of the 100 years in which a format's two-digit years customarily fall, where that is not 1900."""
_SHORT_YEARS = {"PDAS": rb"\nDATE +\d+-\d+-\d\d(?!\d)", "SH_ASC": rb"\nSTART: *\d+-\w+-\d\d(?!\d)"}
_BY_DAY_OF_YEAR = ("SEGY", "SU", "GSE1")
_IN_ANY_ZONE = ("SEGY", "SU", "SEG2")
"""The formats whose times may be local. The others are in UTC by definition."""
_SEGY_IN_UTC = (2, 4)
_EPOCH = datetime(1970, 1, 1)
_UNDATED = Message("waveform-file-undated", "it gives no date, so its times count from 1970-01-01")


def start_us(batch: Batch, format: str, stats: Any) -> int:
    """Return a trace's start in microseconds of UTC, or raise `Unreadable`."""
    batch.dates.format_century = _CENTURIES.get(format, 1900)
    obspys_us = int(stats.starttime.ns + 500) // 1000
    if "sac" in stats:
        return _of_sac(batch, stats.sac, obspys_us)
    if stats.starttime.ns == 0 or not 1 < stats.starttime.year < 9998:
        batch.notice(_UNDATED)
        return obspys_us
    start = _EPOCH + timedelta(microseconds=obspys_us)
    header = stats.get(format.lower(), {}).get("trace_header")
    if header is not None:
        is_short = header.year_data_recorded < 100
    elif format in _SHORT_YEARS:
        is_short = re.search(_SHORT_YEARS[format], batch.document.data[:4096]) is not None
    else:
        is_short = start.year < 100
    if is_short:
        year = batch.dates.year(start.year % 100)
        if format in _BY_DAY_OF_YEAR:
            start = datetime(year, 1, 1) + (start - datetime(start.year, 1, 1))
        else:
            start = datetime.combine(batch.dates.local(year, start.month, start.day), start.time())
    is_open = format in _IN_ANY_ZONE and (header is None or header.time_basis_code not in _SEGY_IN_UTC)
    return batch.dates.utc_us(start) if is_open and batch.document.declared.timezone else _microseconds(start)


def _of_sac(batch: Batch, sac: Any, obspys_us: int) -> int:
    """Add `b` to the reference time. ObsPy would date a file to 1970 in silence for a blank `nzmsec` or second 60."""
    if "nzyear" not in sac or "nzjday" not in sac:
        batch.notice(_UNDATED)
        return obspys_us
    day, hour, minute, second, ms = (int(sac.get(f"nz{part}", 0)) for part in ("jday", "hour", "min", "sec", "msec"))
    limits = (sac.nzyear, 9997), (day - 1, 365), (hour, 24), (minute, 60), (second, 60), (ms, 1000)
    if not all(0 <= value <= most for value, most in limits):
        if sac.nzyear == day == 0:
            batch.notice(_UNDATED)
            return obspys_us
        template = "there is no time {hour:02d}:{minute:02d}:{second:02d}.{ms:03d} on day {day} of {year}"
        said = {"year": int(sac.nzyear), "day": day, "hour": hour, "minute": minute, "second": second, "ms": ms}
        raise Unreadable(Message("sac-no-such-time", template, **said))
    if "nzhour" not in sac or "nzmin" not in sac or "nzsec" not in sac:
        batch.notice(Message("sac-time-incomplete", "its time of day is incomplete, and what is blank is taken as 0"))
    since = timedelta(days=day - 1, hours=hour, minutes=minute, seconds=second, milliseconds=ms)
    own_us = _microseconds(datetime(batch.dates.year(int(sac.nzyear)), 1, 1) + since)
    own_us += round(float(sac.get("b", 0)) * 1e6)
    return obspys_us if abs(own_us - obspys_us) <= 1 else own_us


def _microseconds(moment: datetime) -> int:
    return (moment - _EPOCH) // timedelta(microseconds=1)
