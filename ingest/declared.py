"""What the archivist declares of a source, because the source does not say it."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from ..catalogue.times import zone_named
from ..earth.datum import geographic_crs
from ..errors import BadOption

if TYPE_CHECKING:
    from .tables.form import Form

DATE_ORDERS = ("ymd", "dmy", "mdy", "serial", "serial1904")
SKIPPABLE = {"stations": "station", "events": "event", "readings": "reading", "models": "layer", "channels": "channel"}


@dataclass(frozen=True)
class Declared:
    format: str | None = None
    encoding: str | None = None
    timezone: str | None = None
    century: int | None = None
    """Two-digit years fall in the 100 years from this one."""
    date_order: str | None = None
    crs: str | None = None
    vp_vs: float | None = None
    """For a model, or station delays, given for P alone."""
    networks: bool = False
    """Put the network before each station's code, where the format has one."""
    agency: str | None = None
    """Whose the origins and magnitudes are, where the source does not say."""
    skip: Sequence[str] = ()
    """Kinds of record to leave out, of those in `SKIPPABLE`."""
    form: "Form | None" = None

    def __post_init__(self) -> None:
        if self.encoding is not None:
            codec(self.encoding)
        if self.timezone is not None:
            zone_named(self.timezone)
        if self.crs is not None:
            geographic_crs(self.crs)
        if self.century is not None and not 100 <= self.century <= 9899:
            raise BadOption(f"--century takes the first year of the hundred, such as 1900, not {self.century}.")
        if self.date_order not in (None, *DATE_ORDERS):
            raise BadOption(f"--date-order must be one of {', '.join(DATE_ORDERS)}, not '{self.date_order}'.")
        if unknown := set(self.skip) - SKIPPABLE.keys():
            raise BadOption(f"--skip takes {', '.join(SKIPPABLE)}; not '{min(unknown)}'.")
        if self.vp_vs is not None and not 1 < self.vp_vs < 10:
            raise BadOption(f"--vp-vs must be between 1 and 10, not {self.vp_vs}.")


def codec(name: str) -> str:
    """Python's name for an encoding. Shift-JIS is read as Windows writes it, with its extra characters."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        raise BadOption(f"--encoding {name} is not known. Common ones: cp932, euc-jp, cp1252.") from None
    found = codecs.lookup(name).name
    return "cp932" if found == "shift_jis" else found
