"""Choosing events by their types."""

from collections.abc import Iterable

import pandas as pd

from ..errors import BadOption, NotFound
from ..messages import Message
from .vocabulary import standard

NOT_EXISTING = "not existing"
"""QuakeML's type for a false event, which is kept so that it is not found again."""
UNTYPED = "untyped"
"""The word that selects the events that have no type."""
ALL_TYPES = ("all",)
Types = tuple[str, ...] | None
"""The types to select. None selects all but `NOT_EXISTING`."""
LEFT_OUT_CODES = ("left-out-not-existing", "left-out-other-types")
"""The codes of the warnings that `left_out_notice` makes."""


def types_named(given: str | Iterable[str] | None) -> Types:
    """Turn one type or several, also with commas between them, into the form that a selection keeps."""
    if given is None:
        return None
    parts = [given] if isinstance(given, str) else given
    words = [word for part in parts for item in part.split(",") if (word := item.strip().lower())]
    if not words:
        raise BadOption(Message("types-empty", "{@types} needs at least one type of event, or `all`."))
    return ALL_TYPES if ALL_TYPES[0] in words else tuple(dict.fromkeys(words))


def do_not_exist(written: pd.Series) -> pd.Series:
    """Mark the types that say that their events do not exist."""
    return written.isin([value for value in written.dropna().unique() if standard("type", value) == NOT_EXISTING])


def are_selected(written: pd.Series, types: Types) -> pd.Series:
    """Mark the types that are selected, as they are written or by QuakeML's word for them."""
    if types is None:
        return ~do_not_exist(written)
    if types == ALL_TYPES:
        return pd.Series(True, written.index)
    chosen = [value for value in written.dropna().unique() if not _words_for(value).isdisjoint(types)]
    return written.isin(chosen) | (written.isna() & (UNTYPED in types))


def refuse_unknown(written: pd.Series, types: Types) -> None:
    """Refuse a word that is neither a standard type nor one of these, since a slip would select too little."""
    doubted = [word for word in types or () if word not in (*ALL_TYPES, UNTYPED) and standard("type", word) is None]
    if doubted:
        known = sorted({word for value in written.dropna().unique() for word in _words_for(value)})
        if unknown := [word for word in doubted if word not in known]:
            raise NotFound.among("type of event", unknown[0], [*known, UNTYPED, *ALL_TYPES])


def left_out_notice(count: int, types: Types) -> Message:
    """Say how many events a selection left out for their types."""
    if types is None:
        template = "Left out {count:#event} of type 'not existing'; {@types=all} takes every type."
        return Message("left-out-not-existing", template, count=count)
    template = "Left out {count:#event} of other types than {types:all}."
    return Message("left-out-other-types", template, count=count, types=types)


def _words_for(written: str) -> set[str]:
    return {written.lower(), standard("type", written) or written.lower()}
