"""Turns dates and times as written into UTC, with only what the source says or the archivist declared."""

import calendar
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo

from ...catalogue.times import fixed_zone, zone_named
from ..declared import Declared

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MONTH_NAMES = "january february march april may june july august september october november december"
_MONTHS = {spelling: number for number, name in enumerate(_MONTH_NAMES.split(), 1) for spelling in (name, name[:3])}
_ERAS = {
    "M明治": (1868, 1912),
    "T大正": (1912, 1926),
    "S昭和": (1926, 1989),
    "H平成": (1989, 2019),
    "R令和": (2019, 2118),
}
_ERA = re.compile(r"(明治?|大正?|昭和?|平成?|令和?|[MTSHR])\.? ?(\d\d?|元)(?=[-/.年])", re.IGNORECASE | re.ASCII)
_SERIAL = re.compile(r"(\d{1,5})(?:([.,]\d+)|(?: 0([.,]\d+))|( \d\d?:.*))?", re.ASCII)
_DAY_ZERO: dict[str | None, datetime] = {"serial": datetime(1899, 12, 30), "serial1904": datetime(1904, 1, 1)}
_WRITTEN = re.compile(
    r"""
    (?: (?P<compact>\d{8})
      | (?P<a>\d{1,4}|[a-z]{3,9}) [-/.年\ ]\ ? (?P<b>\d{1,2}|[a-z]{3,9}) [-/.月,\ ]\ ? (?P<c>\d{1,4}) 日? )
    (?: (?:,?\ +|[t_]|(?<=日))
        (?: (?P<hour>\d\d?) [:時] (?P<minute>\d\d?) (?:分|[:分] (?P<second>\d\d?(?:[.,]\d+)?) 秒?)?
          | (?P<hhmm>\d{4}) (?P<ss>\d\d(?:[.,]\d+)?)? )
        \ ? (?P<half>[ap]m)? \ ? (?P<zone>[a-z]{0,3}(?:[+-][\d:]+)?) )?
    """,
    re.VERBOSE | re.IGNORECASE | re.ASCII,
)


class Unreadable(ValueError):
    """A value cannot be read. The message is the cause, without file or line."""


class Undeclared(Unreadable):
    """A value is ambiguous until an option settles it. That is said once for a file, not on each line."""

    def __init__(self, value: str, remedy: str) -> None:
        super().__init__(f"{value} {remedy}")
        self.remedy = remedy


class Clock:
    def __init__(self, declared: Declared) -> None:
        self._declared = declared
        self._zone = zone_named(declared.timezone) if declared.timezone else None
        self._fixed: str | None = None
        self.format_zone: str | None = None
        """The zone that the format is customarily written in, for when none is declared."""
        self.format_century: int | None = None
        """Likewise."""
        self.applied: dict[str, object] = {}
        """The settings that were needed, to be stored with the source."""

    def year(self, year: int) -> int:
        """Complete a two-digit year."""
        century = self._declared.century or self.format_century
        if year >= 100:
            return year
        if century is None:
            raise Undeclared(
                f"the year {year:02d}",
                "has no century; give the first year of the hundred it falls in, such as --century 1900",
            )
        self.applied["century"] = century
        return century + (year - century) % 100

    def local(self, year: int, month: int, day: int, hour: int = 0, minute: int = 0) -> datetime:
        """A minute on the source's clock. Hour 24 and minute 60 roll over, as bulletins use them."""
        year = self.year(year)
        if not (year < 9998 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]):
            raise Unreadable(f"there is no date {year}-{month:02d}-{day:02d}")
        if not (0 <= hour <= 24 and 0 <= minute <= 60):
            raise Unreadable(f"there is no time {hour:02d}:{minute:02d}")
        return datetime(year, month, day) + timedelta(hours=hour, minutes=minute)

    def fix_zone(self, name: str) -> None:
        """For a format whose zone is part of its definition, so that `--timezone` is for the other files."""
        self._fixed, self._zone = name, zone_named(name)

    def at(self, date: Sequence[int], seconds: float = 0.0) -> int:
        """Microseconds of UTC, from a year, month, day, hour and minute, and seconds counted from that minute."""
        return after(self.utc_us(self.local(*date)), seconds)

    def utc_us(self, local: datetime, zone: tzinfo | None = None) -> int:
        """Microseconds since 1970 of a time on the source's clock, or in the zone written beside it."""
        zone = zone or self._source_zone(local)
        early, late = local.replace(tzinfo=zone), local.replace(tzinfo=zone, fold=1)
        before, after = early.utcoffset() or timedelta(), late.utcoffset() or timedelta()
        if before != after:
            fate = "is ambiguous: it came twice" if before > after else "never came"
            raise Unreadable(
                f"{local:%Y-%m-%d %H:%M} {fate} in {zone}, as the clocks changed; write its offset, "
                "or give a fixed offset as --timezone if the station kept standard time"
            )
        return (early - _EPOCH) // timedelta(microseconds=1)

    @property
    def assumed(self) -> list[str]:
        """What was taken from the format's custom, and not declared."""
        notices = []
        if "timezone" in self.applied and not self._fixed and self._declared.timezone is None:
            notices.append(f"times are taken as {self.format_zone} (--timezone says otherwise)")
        if "century" in self.applied and self._declared.century is None:
            notices.append(f"years are taken to fall from {self.format_century} on (--century says otherwise)")
        return notices

    def parse(self, text: str) -> tuple[int, datetime, float]:
        """A written date and time, as microseconds of UTC, its minute as written, and its precision in s."""
        match = _WRITTEN.fullmatch(_without_era(self._without_serial(text)))
        if not match:
            raise Unreadable(f"'{text}' is not a date and time; write it like 1972-03-04T05:06:07.8Z")
        packed = match["hhmm"] or ""
        hour, minute = int(match["hour"] or packed[:2] or 0), int(match["minute"] or packed[2:] or 0)
        second = (match["second"] or match["ss"] or "").replace(",", ".")
        if minute == 60 or float(second or 0) >= 61 or (hour == 24 and (minute or float(second or 0))):
            raise Unreadable(f"there is no such time of day as in '{text}'")
        if match["half"]:
            if not 1 <= hour <= 12:
                raise Unreadable(f"there is no such time of day as in '{text}'")
            hour = hour % 12 + 12 * (match["half"].lower() == "pm")
        zone = fixed_zone(match["zone"]) if match["zone"] else None
        if match["zone"] and zone is None:
            raise Unreadable(f"the zone in '{text}' is not known; write an offset such as +09:00")
        local = self.local(*self._date(match), hour, minute)
        precision_s = step_of(second) if second else 60.0 if match["hour"] or packed else 86_400.0
        return self.utc_us(local, zone) + round(float(second or 0) * 1e6), local, precision_s

    def _without_serial(self, text: str) -> str:
        """Write out a spreadsheet's count of days, whose fraction or the text after it is the time of day."""
        if not (serial := _SERIAL.fullmatch(text)):
            return text
        if text.isdecimal() and 1500 <= int(text) < 2200:
            raise Unreadable(f"'{text}' may be a year or a time of day; write a whole date, like 1972-03-04")
        if (order := self._declared.date_order) not in _DAY_ZERO:
            remedy = "may be a spreadsheet's count of days; give --date-order serial, or serial1904 for an old Mac's"
            raise Undeclared(f"the date '{serial[1]}'", remedy)
        self.applied["date_order"] = order
        if order == "serial" and int(serial[1]) <= 60:
            raise Unreadable(f"day {serial[1]} is before March 1900, where spreadsheets count wrongly")
        day = _DAY_ZERO[order] + timedelta(int(serial[1]))
        if not (fraction := serial[2] or serial[3]):
            return f"{day:%Y-%m-%d}{serial[4] or ''}"
        # Keep only the digits of the seconds that the fraction holds.
        places = min(max(len(fraction) - 6, 0), 3)
        moment = day + timedelta(seconds=round(float("." + fraction[1:]) * 86_400, places))
        return f"{moment:%Y-%m-%dT%H:%M:%S.%f}"[: 20 + places].removesuffix(".")

    def _date(self, match: re.Match[str]) -> tuple[int, int, int]:
        if compact := match["compact"]:
            return int(compact[:4]), int(compact[4:6]), int(compact[6:])
        parts = a, b, c = match["a"], match["b"], match["c"]
        if len(a) == 4 and a.isdecimal():
            order = "ymd"
        elif a.isalpha() or (b.isalpha() and len(c) == 4):
            order = "mdy" if a.isalpha() else "dmy"
        elif self._declared.date_order in (None, *_DAY_ZERO):
            raise Undeclared(
                f"the date '{match.string[: match.end('c')]}'",
                "does not show the order of year, month and day; give --date-order ymd, dmy or mdy",
            )
        else:
            order = self.applied["date_order"] = str(self._declared.date_order)
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        month = str(_MONTHS.get(month.lower(), month))
        if not (year + month + day).isdecimal() or len(year) == 3:
            raise Unreadable(f"'{match.string}' is not a date in the order {order}")
        return int(year), int(month), int(day)

    def _source_zone(self, local: datetime) -> tzinfo:
        name = self._fixed or self._declared.timezone or self.format_zone
        if name is None:
            raise Undeclared(
                f"the time {local:%Y-%m-%d %H:%M}",
                "has no time zone; give the one it was written in, such as --timezone +09:00 or --timezone UTC",
            )
        self.applied["timezone"] = name
        return self._zone or zone_named(name)


def _without_era(text: str) -> str:
    """`1972年3月4日` for `昭和47年3月4日`, and `1972.3.4` for `S47.3.4`."""
    if not (match := _ERA.match(text)):
        return text
    name, (first, last) = next(era for era in _ERAS.items() if match[1].upper() in era[0])
    year = first - 1 + (1 if match[2] == "元" else int(match[2]))
    if not first <= year <= last:
        raise Unreadable(f"there was no year {match[2]} of {name[1:]}")
    if year < 1873:
        raise Unreadable(f"'{text}' is in the lunar calendar, which Japan kept until 1872; write the Gregorian date")
    return f"{year}{text[match.end() :]}"


def after(start_us: int, seconds: float) -> int:
    """A time that a bulletin counts in seconds from a minute or an origin."""
    if abs(seconds) > 86_400:
        raise Unreadable(f"{seconds:g} seconds is more than a day")
    return start_us + round(seconds * 1e6)


def step_of(number: str) -> float:
    """The last place of a number as written: 0.01 for `1.50`."""
    return 10.0 ** -min(len(number.partition(".")[2]), 6)
