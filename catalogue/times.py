"""Time as the archive holds it: whole microseconds of UTC, in any year from 1 to 9999."""

import re
from datetime import UTC, date, datetime, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ..errors import BadOption
from ..messages import Message, Option

TIME = "datetime64[us, UTC]"
NO_TIME = np.iinfo(np.int64).min
"""What `microseconds` gives for a blank."""

MINUTE_US = 60_000_000
HOUR_US = 60 * MINUTE_US
DAY_US = 24 * HOUR_US

When = str | date
"""ISO 8601 text, or a date or datetime."""


def microseconds(times: pd.Series) -> NDArray[np.int64]:
    """Convert times to microseconds since 1970. A blank becomes `NO_TIME`."""
    return times.astype(TIME).dt.tz_localize(None).to_numpy().view(np.int64)


def microseconds_of(moment: datetime) -> int:
    return (moment - datetime(1970, 1, 1, tzinfo=UTC)) // timedelta(microseconds=1)


def from_microseconds(values: ArrayLike) -> pd.DatetimeIndex:
    return pd.DatetimeIndex(np.asarray(values, np.int64).view("datetime64[us]"), tz=UTC)


def now() -> datetime:
    return datetime.now(UTC)


def instant(value: When, option: Option | str) -> datetime:
    """Parse a time that was given for an option. A bare date begins at midnight UTC; a time of day needs a zone."""
    text = value.isoformat() if isinstance(value, date) else str(value).strip()
    try:
        if day := re.fullmatch(r"(\d{4})(?:-(\d\d))?(?:-(\d\d))?", text):
            return datetime(int(day[1]), int(day[2] or 1), int(day[3] or 1), tzinfo=UTC)
        moment = datetime.fromisoformat(text)
        if moment.tzinfo is not None:
            return moment.astimezone(UTC)
    except (ValueError, OverflowError):
        template = "{option} '{text}' is not a time. Write it like 1972-03-04T05:06:07.8Z."
        raise BadOption(Message("bad-time", template, option=option, text=text)) from None
    template = "{option} '{text}' has no time zone. End it with Z for UTC, or an offset like +09:00."
    raise BadOption(Message("time-without-zone", template, option=option, text=text))


def fixed_zone(text: str) -> tzinfo | None:
    """Parse `Z`, `UTC`, `JST` or an offset such as `+09:00`. Return None for anything else."""
    name = text.upper()
    if name in ("Z", "UT", "UTC", "GMT"):
        return UTC
    offset = re.fullmatch(r"(?:UTC|GMT)?([+-])(\d\d?)(?::?([0-5]\d))?", "+09" if name == "JST" else name)
    if not offset or int(offset[2]) > 15:
        return None
    return timezone(int(offset[1] + "1") * timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)))


def zone_named(text: str) -> tzinfo:
    """Parse a fixed zone or a name such as `Asia/Tokyo`, and refuse anything else."""
    try:
        return fixed_zone(text) or ZoneInfo(text)
    except (KeyError, ValueError, OSError):
        template = "{zone:@timezone} is not known. Give an offset such as +09:00, or a name such as Asia/Tokyo."
        raise BadOption(Message("unknown-zone", template, zone=text)) from None


def iso(times: pd.Series, precision_s: pd.Series | None = None) -> pd.Series:
    """Write times as ISO 8601, with every digit that counts and with the zeros that a precision calls for."""
    text = pd.Series(np.datetime_as_string(microseconds(times).view("datetime64[us]")), times.index, dtype="str")
    fraction = text.str.slice(20).str.rstrip("0")
    if precision_s is not None:
        digits = decimals(precision_s)
        for count in np.unique(digits[digits > 0]):
            fraction = fraction.mask(digits == count, fraction.str.pad(int(count), "right", "0"))
    point = ("." + fraction).where(fraction != "", "")
    return (text.str.slice(0, 19) + point + "Z").where(times.notna())


def decimals(precision_s: pd.Series) -> NDArray[np.int64]:
    """Return how many places after the point each precision stands for."""
    return np.clip(np.ceil(-np.log10(precision_s.fillna(1).to_numpy()) - 1e-9), 0, 6).astype(np.int64)
