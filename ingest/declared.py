"""What the archivist declares of a source because the source does not say it: by options, or in a form."""

import codecs
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, field

from ..catalogue.times import zone_named
from ..earth.datum import geographic_crs
from ..errors import BadOption
from ..messages import Message
from ..scans.form import PageForm

DATE_ORDERS = ("ymd", "dmy", "mdy", "serial", "serial1904")
SKIPPABLE = {"stations": "station", "events": "event", "readings": "reading", "models": "layer", "channels": "channel"}


@dataclass(frozen=True)
class Form:
    """How one series of tables is laid out. `tables.form.declare` reads it from TOML; docs/tables.md has the keys."""

    name: str
    """The name of its file. It is empty where a reader makes a form only to ask for certain columns."""
    text: str
    """The TOML as it was written, to be stored with each source that the form reads."""
    table: str | None = None
    header_line: int | None = None
    """It is 0 if the table has no header, and its columns go by number."""
    first_line: int | None = None
    delimiter: str | None = None
    widths: list[int] = field(default_factory=list)
    event_names: str | None = None
    doubtful_weight: float = 0.5
    ignore: list[str | int] = field(default_factory=list)
    stations: list[str] = field(default_factory=list)
    """The headings of all of a logbook's columns of S-P times."""
    columns: dict[str, str | int] = field(default_factory=dict)
    constants: dict[str, str | float] = field(default_factory=dict)
    scale: dict[str, float] = field(default_factory=dict)
    replace: dict[str, dict[str, str | float]] = field(default_factory=dict)
    page: PageForm | None = None


@dataclass(frozen=True)
class Declared:
    """The options of an ingest that bear on how a file is read."""

    format: str | None = None
    encoding: str | None = None
    timezone: str | None = None
    century: int | None = None
    """Two-digit years fall in the 100 years from this one."""
    date_order: str | None = None
    crs: str | None = None
    vp_vs: float | None = None
    """The ratio for a model, or for station delays, that a file gives for P alone."""
    networks: bool = False
    """Put the network before each station's code, where the format has one."""
    agency: str | None = None
    """The agency of the origins and magnitudes for which the source names none."""
    skip: Sequence[str] = ()
    """Kinds of record to leave out, of those in `SKIPPABLE`."""
    form: Form | None = None
    keep_going: bool = False
    """Leave faulty lines aside, and take the sound records."""
    known_stations: Callable[[], Collection[str]] = field(default=frozenset, compare=False, repr=False)
    """Gives the codes of the stations that have positions. It is called only where a heading is in doubt."""

    def __post_init__(self) -> None:
        if self.encoding is not None:
            codec(self.encoding)
        if self.timezone is not None:
            zone_named(self.timezone)
        if self.crs is not None:
            geographic_crs(self.crs)
        if self.century is not None and not 100 <= self.century <= 9899:
            template = "{@century} takes the first year of the hundred, such as 1900, not {given}."
            raise BadOption(Message("century-out-of-range", template, given=self.century))
        if self.date_order not in (None, *DATE_ORDERS):
            template = "{@date_order} must be one of {known:all}, not '{given}'."
            raise BadOption(Message("date-order-unknown", template, known=DATE_ORDERS, given=self.date_order))
        if unknown := set(self.skip) - SKIPPABLE.keys():
            template = "{@skip} takes {known:all}; not '{given}'."
            raise BadOption(Message("skip-unknown-kind", template, known=SKIPPABLE, given=min(unknown)))
        if self.vp_vs is not None and not 1 < self.vp_vs < 10:
            template = "{@vp_vs} must be between 1 and 10, not {given}."
            raise BadOption(Message("declared-vp-vs-out-of-range", template, given=self.vp_vs))


def codec(name: str) -> str:
    """Return Python's name for an encoding. Shift-JIS is read as Windows writes it, with its extra characters."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        template = "{name:@encoding} is not known. Common ones: cp932, euc-jp, cp1252."
        raise BadOption(Message("encoding-unknown", template, name=name)) from None
    found = codecs.lookup(name).name
    return "cp932" if found == "shift_jis" else found
