"""The form and the declarations that are stored with a page. `ingest.scanned.rows` checks and applies them."""

import json
import tomllib
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import pandas as pd

from ..catalogue.frames import to_json
from ..catalogue.pages import SEISMOGRAM_FORM
from .form import PageForm

SEISMOGRAM_COLUMNS = ["event", "station", "phase", "time", "seconds", "amplitude_um"]
_SEISMOGRAM_FORM_TEXT = f"""\
table = "readings"
[page]
columns = [{{ names = {to_json(SEISMOGRAM_COLUMNS[:4])} }}, \
{{ names = {to_json(SEISMOGRAM_COLUMNS[4:])}, pattern = '\\d+(\\.\\d+)?' }}]
"""


@dataclass(frozen=True)
class Recipe:
    """How a page's cells become records."""

    form: str
    """The form's name."""
    form_text: str
    catalogue: str | None = None
    flags: dict[str, Any] = field(default_factory=dict)
    """What was declared beside the form, such as the time zone. It overrides what the form says."""

    @classmethod
    def of(cls, scan: pd.Series) -> "Recipe | None":
        """Return the recipe that is stored with a page, or None if the page has no form yet."""
        return None if pd.isna(scan["reading"]) else cls(**json.loads(scan["reading"]))

    @property
    def stored(self) -> str:
        """The recipe as the JSON that the archive keeps."""
        return to_json(vars(self))

    @property
    def page(self) -> PageForm:
        """The form's `[page]` part, which was checked before the recipe was stored."""
        return _page_form(self.form_text)

    @property
    def is_seismogram(self) -> bool:
        return self.form == SEISMOGRAM_FORM


def seismogram_recipe(catalogue: str | None) -> Recipe:
    """Return the recipe of a paper seismogram, on which each row of cells is one reading."""
    return Recipe(SEISMOGRAM_FORM, _SEISMOGRAM_FORM_TEXT, catalogue)


@lru_cache(64)
def _page_form(form_text: str) -> PageForm:
    return PageForm.of(tomllib.loads(form_text)["page"])
