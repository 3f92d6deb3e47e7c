"""QuakeML's words for event types, onsets and first motions. A code of uncertain meaning is given no word."""

from typing import Any

import pandas as pd

_EVENT_TYPES = (
    "not existing, not reported, earthquake, anthropogenic event, collapse, cavity collapse, mine collapse, "
    "building collapse, explosion, accidental explosion, chemical explosion, controlled explosion, "
    "experimental explosion, industrial explosion, mining explosion, quarry blast, road cut, blasting levee, "
    "nuclear explosion, induced or triggered event, rock burst, reservoir loading, fluid injection, fluid extraction, "
    "crash, plane crash, train crash, boat crash, other event, atmospheric event, sonic boom, sonic blast, "
    "acoustic noise, thunder, avalanche, snow avalanche, debris avalanche, hydroacoustic event, ice quake, slide, "
    "landslide, rockslide, meteorite, volcanic eruption"
)
EVENT_TYPES = tuple(_EVENT_TYPES.split(", "))
# ISF's codes begin with k for known and s for suspected; any event may also be felt or damaging.
_ISF_TYPES = {
    "ke se fe de": "earthquake",
    "kr sr fr dr": "rock burst",
    "ki si fi di": "induced or triggered event",
    "km sm fm dm": "mining explosion",
    "kh sh fh dh": "chemical explosion",
    "kx sx fx dx": "experimental explosion",
    "kn sn fn dn": "nuclear explosion",
    "kc sc fc dc": "meteorite",
    "ls kl sl fl dl": "landslide",
}
_OLDER_QUAKEML_TYPES = {"null": "not reported", "other": "other event"} | {
    word.replace(" ", "_"): word for word in EVENT_TYPES
}
_MAGNITUDE_LETTERS = {"L": "ML", "b": "mb", "B": "mB", "s": "Ms", "S": "MS", "W": "MW", "G": "MbLg", "C": "Mc"}


def _words(standard: str, others: dict[str, str]) -> dict[str, str]:
    codes = {code: word for written, word in others.items() for code in written.split()}
    return {word: word for word in standard.split(", ")} | codes


_WORDS = {
    "type": _words(_EVENT_TYPES, _ISF_TYPES | _OLDER_QUAKEML_TYPES),
    "origin_type": _words("hypocenter, centroid, amplitude, macroseismic, rupture start, rupture end", {}),
    "onset": _words("impulsive, emergent, questionable", {"i": "impulsive", "e": "emergent", "q": "questionable"}),
    "polarity": _words("positive, negative, undecidable", {"u c + up": "positive", "d - down": "negative"}),
}


def standard(column: str, written: Any) -> str | None:
    """Return the standard's word for a value of `type`, `origin_type`, `onset` or `polarity`."""
    return _WORDS[column].get(written.lower()) if isinstance(written, str) else None


def magnitude_type(written: Any) -> str | None:
    """Return a magnitude's type under its customary name. Older archives hold Nordic's letters."""
    return _MAGNITUDE_LETTERS.get(written, written) if isinstance(written, str) else None


def letters(column: str, written: pd.Series, allowed: str, **by_word: str) -> pd.Series:
    """Return each value as it is if a format allows it, and else the format's letter for its standard word."""
    known = {value: by_word.get(standard(column, value) or "") for value in written.dropna().unique()}
    return written.where(written.str.fullmatch(allowed), written.map(known).astype("str"))


def certainty(event_type: Any) -> str | None:
    """Return `suspected` for the ISF codes that say so."""
    is_code = standard("type", event_type) is not None and len(event_type) == 2
    return "suspected" if is_code and event_type.lower().startswith("s") else None
