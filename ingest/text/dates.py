"""Turns dates and times as written into UTC, with only what the source says or the archivist declared."""

import calendar
import re
from collections.abc import Sequence
from datetime import UTC, datetime, timedelta, tzinfo

from ...catalogue.times import fixed_zone, zone_named
from ...messages import Message
from ..declared import Declared
from .faults import Undeclared, Unreadable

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
_YEAR_OR_MONTH = re.compile(
    r"(?P<year>\d{4})(?:年|[-/年](?P<month>\d\d?|[a-z]{3,9})月?)|(?P<name>[a-z]{3,9})[ -](?P<of>\d{4})",
    re.IGNORECASE | re.ASCII,
)
_HOUR_ALONE = re.compile(r"(?:(?<=\dT)(\d\d)|(?<=[ 日])(\d\d?)[時h])(?= ?(?:[ap]m)? ?[A-Z]{0,3}(?:[+-][\d:]+)?$)")
_WEEKDAY = re.compile(r" ?\([月火水木金土日]\) ?")
_JAPANESE_HALF = re.compile(r"午([前後]) ?(\d\d?)(?=[時:])", re.ASCII)
_IN_LETTERS = re.compile(r"(?<= )(\d\d?)h ?(\d\d?)m(?: ?(\d\d?(?:[.,]\d+)?)s)?", re.ASCII)


class DateReader:
    """Reads the dates and times of one source, and remembers which declarations it needed."""

    def __init__(self, declared: Declared) -> None:
        self._declared = declared
        self._zone = zone_named(declared.timezone) if declared.timezone else None
        self._fixed: str | None = None
        self.format_zone: str | None = None
        """The zone that the format is customarily written in, for when none is declared."""
        self.format_century: int | None = None
        """The first of the 100 years in which the format's two-digit years customarily fall."""
        self.applied: dict[str, object] = {}
        """The settings that were needed, to be stored with the source."""

    def year(self, year: int) -> int:
        """Complete a two-digit year."""
        century = self._declared.century or self.format_century
        if year >= 100:
            return year
        if century is None:
            template = (
                "the year {year:02d} has no century; give the first year of the hundred it falls in, such as "
                "{example:@century}"
            )
            raise Undeclared(Message("century-undeclared", template, year=year, example=1900))
        self.applied["century"] = century
        return century + (year - century) % 100

    def local(self, year: int, month: int, day: int, hour: int = 0, minute: int = 0) -> datetime:
        """Return a minute in the source's own zone. Hour 24 and minute 60 roll over, as bulletins use them."""
        return self._minute(self.year(year), month, day, hour, minute)

    @staticmethod
    def _minute(year: int, month: int, day: int, hour: int = 0, minute: int = 0) -> datetime:
        """Do as `local` does, with a year that is complete even if it is before 100."""
        if not (0 < year < 9998 and 1 <= month <= 12 and 1 <= day <= calendar.monthrange(year, month)[1]):
            template = "there is no date {year:04d}-{month:02d}-{day:02d}"
            raise Unreadable(Message("no-such-date", template, year=year, month=month, day=day))
        if not (0 <= hour <= 24 and 0 <= minute <= 60):
            raise Unreadable(no_such_minute(hour, minute))
        return datetime(year, month, day) + timedelta(hours=hour, minutes=minute)

    def fix_zone(self, name: str) -> None:
        """Set the zone that is part of a format's definition. A declared zone is then for the other files alone."""
        self._fixed, self._zone = name, zone_named(name)

    def at(self, date: Sequence[int], seconds: float = 0.0) -> int:
        """Return microseconds of UTC, from a year, month, day, hour and minute, and the seconds after that minute."""
        return after(self.utc_us(self.local(*date)), seconds)

    def utc_us(self, local: datetime, zone: tzinfo | None = None) -> int:
        """Return the microseconds since 1970 of a time in the source's zone, or in the zone written beside it."""
        zone = zone or self._source_zone(local)
        early, late = local.replace(tzinfo=zone), local.replace(tzinfo=zone, fold=1)
        before, after = early.utcoffset() or timedelta(), late.utcoffset() or timedelta()
        if before != after:
            template = "write its offset, or give a fixed offset as {@timezone} if the station kept standard time"
            remedy = Message("offset-wanted", template)
            said = {"time": local, "zone": str(zone), "remedy": remedy}
            if before > after:
                template = (
                    "{time:%Y-%m-%d %H:%M} is ambiguous: it came twice in {zone}, as the clocks changed; {remedy}"
                )
                raise Unreadable(Message("local-time-came-twice", template, **said))
            template = "{time:%Y-%m-%d %H:%M} never came in {zone}, as the clocks changed; {remedy}"
            raise Unreadable(Message("local-time-never-came", template, **said))
        return (early - _EPOCH) // timedelta(microseconds=1)

    @property
    def assumed(self) -> list[Message]:
        """The notices of what was taken from the format's custom, and not declared."""
        notices = []
        if "timezone" in self.applied and not self._fixed and self._declared.timezone is None:
            template = "times are taken as {zone} ({@timezone} says otherwise)"
            notices.append(Message("timezone-assumed", template, zone=self.format_zone))
        if "century" in self.applied and self._declared.century is None:
            template = "years are taken to fall from {year} on ({@century} says otherwise)"
            notices.append(Message("century-assumed", template, year=self.format_century))
        return notices

    def parse(self, text: str) -> tuple[int, datetime, float]:
        """Read a date and time. Return microseconds of UTC, its minute as written, and its precision in seconds."""
        match = _WRITTEN.fullmatch(plain := _without_era(self._without_serial(text))) or _WRITTEN.fullmatch(
            _in_figures(plain)
        )
        if not match:
            template = "'{text}' is not a date and time; write it like 1972-03-04T05:06:07.8Z"
            raise Unreadable(Message("not-a-date-and-time", template, text=text))
        packed = match["hhmm"] or ""
        hour, minute = int(match["hour"] or packed[:2] or 0), int(match["minute"] or packed[2:] or 0)
        second = (match["second"] or match["ss"] or "").replace(",", ".")
        if minute == 60 or float(second or 0) >= 61 or (hour == 24 and (minute or float(second or 0))):
            raise Unreadable(_no_such_time_of_day(text))
        if match["half"]:
            if not 1 <= hour <= 12:
                raise Unreadable(_no_such_time_of_day(text))
            hour = hour % 12 + 12 * (match["half"].lower() == "pm")
        zone = fixed_zone(match["zone"]) if match["zone"] else None
        if match["zone"] and zone is None:
            template = "the zone in '{text}' is not known; write an offset such as +09:00"
            raise Unreadable(Message("written-zone-unknown", template, text=text))
        local = self._minute(*self._date(match), hour, minute)
        precision_s = step_of(second) if second else 60.0 if match["hour"] or packed else 86_400.0
        return self.utc_us(local, zone) + round(float(second or 0) * 1e6), local, precision_s

    def parse_coarse(self, text: str) -> tuple[int, datetime, float]:
        """Read as `parse` does, and also a time that is known only to the hour, the month or the year.

        These are written `1831-02-09T21` or `1831-02-09 21h`, `1788-06` and `1741年`. The time is the start of that
        span, and the precision is its length. A month or a year needs no zone, and is in UTC if none is declared.
        """
        plain = _in_figures(_without_era(text))
        if match := _YEAR_OR_MONTH.fullmatch(plain):
            year, month = int(match["year"] or match["of"]), match["month"] or match["name"] or ""
            if month.isalpha() and month.lower() not in _MONTHS:
                return self.parse(text)
            local = self._minute(year, int(_MONTHS.get(month.lower(), month or 1)), 1)
            days = calendar.monthrange(local.year, local.month)[1] if month else 365 + calendar.isleap(local.year)
            return self.utc_us(local, None if self._zone else UTC), local, days * 86_400.0
        if hour := _HOUR_ALONE.search(plain):
            whole = f"{plain[: hour.start()]}{hour[1] or hour[2]}:00{plain[hour.end() :]}"
            if _WRITTEN.fullmatch(whole):
                return *self.parse(whole)[:2], 3600.0
        return self.parse(text)

    def _without_serial(self, text: str) -> str:
        """Write out a spreadsheet's count of days, whose fraction or the text after it is the time of day."""
        if not (serial := _SERIAL.fullmatch(text)):
            return text
        if text.isdecimal() and 1500 <= int(text) < 2200:
            template = "'{text}' may be a year or a time of day; write a whole date, like 1972-03-04"
            raise Unreadable(Message("year-or-time-of-day", template, text=text))
        if (order := self._declared.date_order) not in _DAY_ZERO:
            template = (
                "the date '{text}' may be a spreadsheet's count of days; give {@date_order=serial}, or serial1904 for "
                "an old Mac's"
            )
            raise Undeclared(Message("serial-date-undeclared", template, text=serial[1]))
        self.applied["date_order"] = order
        if order == "serial" and int(serial[1]) <= 60:
            template = "day {day} is before March 1900, where spreadsheets count wrongly"
            raise Unreadable(Message("serial-date-too-early", template, day=serial[1]))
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
            template = (
                "the date '{text}' does not show the order of year, month and day; give {@date_order=ymd}, dmy or mdy"
            )
            raise Undeclared(Message("date-order-undeclared", template, text=match.string[: match.end("c")]))
        else:
            order = self.applied["date_order"] = str(self._declared.date_order)
        year, month, day = (parts[order.index(letter)] for letter in "ymd")
        month = str(_MONTHS.get(month.lower(), month))
        if not (year + month + day).isdecimal() or len(year) == 3:
            template = "'{text}' is not a date in the order {order}"
            raise Unreadable(Message("date-not-in-order", template, text=match.string, order=order))
        return int(year) if len(year) == 4 else self.year(int(year)), int(month), int(day)

    def _source_zone(self, local: datetime) -> tzinfo:
        name = self._fixed or self._declared.timezone or self.format_zone
        if name is None:
            template = (
                "the time {time:%Y-%m-%d %H:%M} has no time zone; give the one it was written in, such as "
                "{example:@timezone} or {@timezone=UTC}"
            )
            raise Undeclared(Message("timezone-undeclared", template, time=local, example="+09:00"))
        self.applied["timezone"] = name
        return self._zone or zone_named(name)


def no_such_minute(hour: int, minute: int) -> Message:
    return Message("no-such-minute", "there is no time {hour:02d}:{minute:02d}", hour=hour, minute=minute)


def _no_such_time_of_day(text: str) -> Message:
    return Message("no-such-time-of-day", "there is no such time of day as in '{text}'", text=text)


def _in_figures(text: str) -> str:
    """Rewrite `5h06m07.8s` and `午後5時6分` in the usual figures, and drop a Japanese day of the week."""
    if "h" in text:
        text = _IN_LETTERS.sub(lambda parts: ":".join(filter(None, parts.groups())), text)
    if text.isascii():
        return text

    def hour(match: re.Match[str]) -> str:
        # 午後0時 is noon. People mean either noon or midnight by 12時, so that is left to be refused.
        return match[0] if int(match[2]) >= 12 else str(int(match[2]) + 12 * (match[1] == "後"))

    return _JAPANESE_HALF.sub(hour, _WEEKDAY.sub(" ", text)).strip()


def _without_era(text: str) -> str:
    """Replace the year of a Japanese era: `昭和47年3月4日` becomes `1972年3月4日`, and `S47.3.4` `1972.3.4`."""
    if not (match := _ERA.match(text)):
        return text
    name, (first, last) = next(era for era in _ERAS.items() if match[1].upper() in era[0])
    year = first - 1 + (1 if match[2] == "元" else int(match[2]))
    if not first <= year <= last:
        raise Unreadable(Message("no-such-era-year", "there was no year {year} of {era}", year=match[2], era=name[1:]))
    if year < 1873:
        template = "'{text}' is in the lunar calendar, which Japan kept until 1872; write the Gregorian date"
        raise Unreadable(Message("lunar-date", template, text=text))
    return f"{year}{text[match.end() :]}"


def after(start_us: int, seconds: float) -> int:
    """Return, in microseconds, a time that a bulletin counts in seconds from a minute or an origin."""
    if abs(seconds) > 86_400:
        raise Unreadable(Message("seconds-over-a-day", "{seconds:g} seconds is more than a day", seconds=seconds))
    return start_us + round(seconds * 1e6)


def step_of(number: str) -> float:
    """Return the value of a number's last written decimal place: 0.01 for `1.50`."""
    return 10.0 ** -min(len(number.partition(".")[2]), 6)
