"""The International Registry of Seismograph Stations: the ISC's listings, and iLoc's two station files."""

import re
from collections.abc import Callable
from functools import partial

from ...messages import Message
from ..batch import Batch
from ..text.cards import free_number
from ..text.document import Document
from ..text.faults import Unreadable
from .isc_sites import REGISTRY, Site, add_sites
from .web_pages import plain_head, plain_lines

_CODE, _DEGREES = r"[A-Z0-9][A-Z0-9*_-]{1,5}", r"-?\d+\.\d+"
_ILOC = re.compile(rf"\s*{_CODE},\s*(?=\S*[A-Z]){_CODE},\s*{_DEGREES},\s*{_DEGREES}(,\s*(-?[\d.]+)?)?\s*$")
_ILOC_DEPLOYMENTS = re.compile(r"\w+\.([^.\s]*)\.([^.\s]+)\.[^.:\s]*:(.*)")
_END_OF_ENTRY = re.compile(r"\* <EO[ER]>")
_BOOK_HEADING = re.compile(r"\s*Code\s.*\bLat\w*\s+Lon\w*\s+Elev.*\b(Prime|Status)\b", re.IGNORECASE)
_BOOK_LINE = re.compile(rf" ?({_CODE})\s(.*?)\s*(-?\d{{1,2}}\.\d{{3,}})\s*(-?\d{{1,3}}\.\d{{3,5}})(.*)")
_LIST_HEADING = re.compile(r"[\s#|]*Net\W+Sta\W+Lat\w*\W+Lon\w*\W+Elev.*\bChn\W+Loc\W+Open\W+Close", re.IGNORECASE)
_DATE = re.compile(r"\d{4}[-/]\d\d[-/]\d\d(?:[T ]\d\d:\d\d(?::[\d.]+)?Z?)?")
_TEXT = Message("isc-stations-text-passed-over", "passed over text that lists no station")

_LineReader = Callable[[Batch, int, str], Site | None]


def recognise(document: Document) -> bool:
    lines = plain_head(document)
    if any(map(_LIST_HEADING.match, lines)) or _is_book(lines):
        return True
    entries = [line for line in lines if not _END_OF_ENTRY.match(line)]
    return 2 * sum(bool(_ILOC.match(line) or _ILOC_DEPLOYMENTS.match(line)) for line in entries) > len(entries)


def _is_book(lines: list[str]) -> bool:
    return any(_BOOK_HEADING.match(line) and "\t" not in line for line in lines) and any(map(_BOOK_LINE.match, lines))


def read(batch: Batch) -> None:
    batch.dates.fix_zone("UTC")
    head = plain_head(batch.document)
    has_heading = any(map(_LIST_HEADING.match, head)) or _is_book(head)
    reader: _LineReader | None = None if has_heading else _read_iloc
    sites: list[Site] = []
    for number, line in enumerate(plain_lines(batch.document), 1):
        if not line.strip() or _END_OF_ENTRY.match(line):
            continue
        if _LIST_HEADING.match(line):
            reader = partial(_read_list, heading=line)
        elif _BOOK_HEADING.match(line):
            reader = _read_book
        else:
            with batch.on_line(number):
                if site := reader and reader(batch, number, line):
                    sites.append(site)
                elif reader is _read_book and sites and sites[-1].line == number - 1 and line.startswith("  "):
                    sites[-1] = sites[-1]._replace(notes={**(sites[-1].notes or {}), "locality": line.strip()})
                else:
                    batch.notice(_TEXT, [number])
    add_sites(batch, sites)


def _site(batch: Batch, number: int, deployment: str, code: str, place: list[str]) -> Site:
    """Make a site of a latitude, a longitude and perhaps an elevation."""
    latitude, longitude = free_number(place[0], "the latitude"), free_number(place[1], "the longitude")
    elevation_m = free_number(place[2], "the elevation") if place[2:] and place[2].strip("-") else None
    station = batch.station_code(None if deployment == REGISTRY else deployment, code)
    if station is None:
        raise Unreadable(Message("isc-station-without-code", "the station has no code"))
    return Site(number, station, deployment, latitude, longitude, elevation_m)


def _read_iloc(batch: Batch, number: int, line: str) -> Site | None:
    """Read `code, prime code, latitude, longitude, elevation`, or `agency.deployment.code.location:` and a place."""
    if line.lstrip().startswith("#"):
        return None
    named = _ILOC_DEPLOYMENTS.match(line)
    deployment, codes, rest = (named[1].strip("-"), [named[2]] * 2, named[3]) if named else (REGISTRY, [], line)
    fields = codes + re.findall(r"[^,\s]+", rest)
    if len(fields) > 5 and len(spaced := codes + re.split(r",?\s+", rest.strip())) == 5:
        fields = [field.replace(",", ".") for field in spaced]
        batch.notice(Message("isc-station-decimal-comma", "a comma within a number is taken as its point"), [number])
    if len(fields) not in (4, 5) or re.search(r",\s*,", line):
        template = "a line gives a code, its prime code, a latitude, a longitude and an elevation"
        raise Unreadable(Message("isc-bad-station-line", template))
    site = _site(batch, number, deployment, fields[0], fields[2:])
    return site._replace(notes={"prime_code": None if fields[1] == fields[0] else fields[1]})


def _read_book(batch: Batch, number: int, line: str) -> Site | None:
    """Read the station book's code, name and position, which a depth, a prime code and a status may follow."""
    if not (match := _BOOK_LINE.match(line)):
        if re.match(rf" ?{_CODE}\s.*\d\.\d{{3}}", line):
            raise Unreadable(Message("isc-bad-station-position", "the station's latitude and longitude cannot be read"))
        return None
    # The elevation has the ten columns after the longitude, so a number further right is the depth.
    rest, elevation = match[5], ""
    if height := re.match(r"\s{0,9}(-?\d\S*)", rest):
        elevation, rest = height[1], rest[height.end() :]
    words = rest.split()
    status = words.pop() if words and words[-1].istitle() and len(words[-1]) > 3 else None
    depth_m = float(words.pop(0)) if words and re.fullmatch(r"-?\d+\.?\d*", words[0]) else None
    prime = " ".join(word for word in words if word != match[1])
    site = _site(batch, number, REGISTRY, match[1], [match[3], match[4], elevation])
    return site._replace(depth_m=depth_m, notes={"name": match[2].strip(), "prime_code": prime, "state": status})


def _read_list(batch: Batch, number: int, line: str, heading: str) -> Site | None:
    """Read a line of the list that has networks, channels and dates. Its fields are delimited, or else aligned."""
    if not re.search(r"\d\.\d", line):
        return None
    fields = _delimited(line, heading) or _aligned(line, heading)
    if len(fields) < 5:
        template = "a line gives a network, a code, a latitude, a longitude and an elevation"
        raise Unreadable(Message("isc-bad-list-line", template))
    opened, closed, name = [*fields, *[""] * 5][7:10]
    start_us, end_us = (batch.dates.parse(date)[0] if date.strip("-") else None for date in (opened, closed))
    site = _site(batch, number, fields[0], fields[1], fields[2:5])
    batch.notice(Message("isc-channels-passed-over", "passed over the channels and the counts of arrivals"))
    # Data centres write a far future where a station is still open.
    return site._replace(start_us=start_us, end_us=None if closed[:4] > "2200" else end_us, notes={"name": name})


def _delimited(line: str, heading: str) -> list[str]:
    if not (delimiter := next((mark for mark in "|\t," if mark in heading), None)):
        return []
    before = heading[: heading.lower().index("net")].count(delimiter)
    return [field.strip(' "') for field in line.split(delimiter)[before:]]


def _aligned(line: str, heading: str) -> list[str]:
    """Split a line on blanks. Its dates and its name are told by where they stand under the heading."""
    opens_at, closes_at, name_at = (heading.lower().find(word) for word in ("open", "close", "sitename"))
    dates = list(_DATE.finditer(line))[:2]
    words = line[: min([opens_at, *(date.start() for date in dates)])].split()
    elevation = words[4] if words[4:] and re.match(r"-?\d", words[4]) and words[4] != "00" else ""
    opened, closed = [*(date[0] for date in dates), "", ""][:2]
    if len(dates) == 1 and abs(dates[0].start() - closes_at) < abs(dates[0].start() - opens_at):
        opened, closed = "", opened
    name = line[max([name_at, *(date.end() for date in dates)]) :] if name_at > 0 else ""
    return [*words[:4], elevation, "", "", opened, closed, re.sub(r"\s+\d+\s*$", "", name).strip()] if words[3:] else []
