"""Puts messages into the service's words: a page names an option by its field, and the API by its parameter."""

import re
from collections.abc import Callable, Mapping
from typing import Any

from ...messages import Message, Option, coded, plain, worded

Wording = Callable[[str], str]
"""Puts a message into words. Plain text passes through as it is."""

SELECTING = ("catalogue", "model", "start", "end", "swarm", "events", "types", "without", "phases", "as_of")
"""The options that select a run's events."""
LABELS = {
    "agency": "Agency",
    "as_of": "Revision",
    "catalogue": "Catalogue",
    "century": "Century",
    "component": "Component",
    "crs": "Datum (crs)",
    "date": "Date",
    "date_order": "Date order",
    "dpi": "Resolution, dpi",
    "encoding": "Encoding",
    "end": "End time",
    "events": "Events",
    "format": "Format",
    "keep_going": "Keep going: leave faulty lines aside",
    "message": "Why",
    "model": "Model",
    "name": "Name",
    "new": "New: no edition of a stored file",
    "paper_speed_mm_s": "Paper speed, mm/s",
    "phase": "Phase",
    "phases": "Phases",
    "replaces": "Replaces the file",
    "same_events": "Same events as those of the same names",
    "seconds": "Seconds",
    "shelf_mark": "Shelf mark",
    "start": "Start time",
    "station": "Station",
    "swarm": "Swarm",
    "time": "Time, with its zone",
    "timezone": "Time zone",
    "types": "Types of event",
    "volume": "Volume",
    "vp_vs": "Vp/Vs",
    "weight": "Weight",
    "without": "Without stations",
}
"""The label of each option's field, by its keyword. Forms and messages both read it, so they cannot disagree."""
_WITHOUT_FIELDS = {
    "add": "the button “Add”",
    "withdraw": "the button “Withdraw”",
    "form": "a form (an uploaded .toml file)",
    "from_px": "the first way-point",
    "to_px": "the last way-point",
    "via_px": "a way-point in between",
    "marks_px": "the time marks that were clicked",
}
"""The options that the browser takes in some other way than by a field."""
_OF_COMMANDS = {
    *("again", "against", "archive", "cluster_km", "crop", "duplicates", "figure", "file", "force", "layer"),
    *("list", "location", "networks", "ocr_model", "overlay", "repeat", "restore", "rows", "scheduler", "shift_s"),
    *("sites", "skip", "to", "values"),
}
"""The options that no page offers, so that nobody is sent to look for their fields."""
_AFTER_WHICH_NO_ARTICLE = re.compile(r"(?i)\b(an?|another|the|no|an? \w+er) $")
"""The words after which a field goes by its label alone, as in "a smaller “cell km”"."""


def label_of(keyword: str) -> str:
    """Return the label of an option's field. A method's own option is labelled with its keyword."""
    return LABELS.get(keyword) or keyword.replace("_", " ")


def as_field(option: Option) -> str:
    if option.keyword in _WITHOUT_FIELDS:
        return _WITHOUT_FIELDS[option.keyword]
    label = label_of(option.keyword)
    place = f"the command line's option “{label}”" if option.keyword in _OF_COMMANDS else f"the field “{label}”"
    return place if option.value is None or option.value is True else f"“{_spelt(option.value)}” in {place}"


def on_page(text: str) -> str:
    """Word a message for the browser. A field's name gets a capital where it begins a sentence."""
    if not isinstance(text, Message):
        return text
    said = ""
    for part in text.parts:
        if isinstance(part, Option):
            name, begins_sentence = as_field(part), not said or said.endswith((". ", "? ", "\n"))
            if _AFTER_WHICH_NO_ARTICLE.search(said):
                name = name.removeprefix("the field ")
            part = name[0].upper() + name[1:] if begins_sentence else name
        said += part
    return said


def in_api(text: str) -> str:
    """Word a message for a program, whose query or body has a parameter of each option's name."""
    return worded(text, lambda option: _as_parameter(option.keyword, option.value))


def in_run_request(text: str) -> str:
    """Word a message for a program that starts a run, whose body holds a `selection` and `options`."""

    def nested(option: Option) -> str:
        keyword = option.keyword
        group = "" if keyword in ("name", "method") else "selection." if keyword in SELECTING else "options."
        return _as_parameter(group + keyword, option.value)

    return worded(text, nested)


def code_and_parameters(text: str, wording: Wording) -> dict[str, Any]:
    """Return what a program reads instead of a message's words, as JSON values."""
    message = coded(text)
    return {"code": message.code, "parameters": plain(all_worded(message.parameters, wording))}


def all_worded(value: Any, wording: Wording = on_page) -> Any:
    """Word every message in some nested lists and dictionaries, before they are sent as JSON."""
    if isinstance(value, Mapping):
        return {key: all_worded(item, wording) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [all_worded(item, wording) for item in value]
    return wording(value) if isinstance(value, str) else value


def _as_parameter(name: str, value: object) -> str:
    return f"`{name}`" if value is None else f"`{name}={_spelt(value)}`"


def _spelt(value: object) -> str:
    if isinstance(value, list | tuple):
        return ", ".join(map(str, value))
    return str(value).lower() if isinstance(value, bool) else str(value)
