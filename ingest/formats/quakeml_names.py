"""Finds the name that an agency gives to an event in its QuakeML identifier, which is often a web address."""

import re

_NAMING_KEYS = ("eventid", "event_id", "evid", "unid", "event", "publicid", "id")
_OTHER_KEYS = ("format", "output", "nodata", "include", "version", "lang", "jsessionid")
_FILE_ENDING = re.compile(r"(?<=.)\.(quakeml|qml|xml|geojson|json|html?)$", re.IGNORECASE)
_NO_NAMES = ("event", "query", "quakeml", "xml", "index")


def name_in(identifier: str) -> str:
    """Return `123` for `…/event/123`, `…/123.quakeml`, `…/123/event`, `…/123#all` or `…?eventid=123&format=xml`."""
    address, _, fragment = identifier.strip().rpartition("#")
    # Some identifiers, such as `Event#20160627`, have their number after the sign.
    if not address or _has_digit(fragment) or not _has_digit(address.rpartition("/")[2]):
        address = identifier.strip()
    pairs = re.findall(r"([^?&;/=]+)=([^&;]*)", address)
    given = {key.strip().lower(): _last_part(value.partition("#")[0] or value) for key, value in pairs if value}
    if named := next((given[key] for key in _NAMING_KEYS if given.get(key)), None):
        return named
    last = _last_part(re.sub(r"[?&;][^?&;/=]+=.*", "", address))
    if _has_digit(last) and not re.search(r"/query\W", address):
        return last
    values = [value for key, value in given.items() if value and not key.startswith(_OTHER_KEYS)]
    return values[-1] if values else last or "event"


def _last_part(path: str) -> str:
    """Return the last part of a path, or the one before it if only that tells events apart."""
    parts = [_FILE_ENDING.sub("", part.strip()) for part in re.split("[/=]", path.rstrip("/;?& "))]
    if len(parts) > 2 and parts[-1].lower() in _NO_NAMES and _has_digit(parts[-2]):
        return parts[-2]
    return " ".join(parts[-1].split())


def _has_digit(text: str) -> bool:
    return any(character.isdigit() for character in text)
