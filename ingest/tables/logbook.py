"""The logbook: one row an event, with its date and time and then one S-P column a station."""

import re
import unicodedata

import pandas as pd

from ...catalogue.kinds import EVENT, READING
from ...messages import Message
from ..batch import Batch
from ..text.document import Document
from .cells import NUMBER, Cells, column_precision
from .columns import event_precision, kind_of, match_columns, name_events, read_columns, written_times
from .header import IGNORED, find_header
from .sheet import read_sheet

_LONGEST_QUOTED = 80
_NOT_A_STATION = re.compile(
    r"(?i)(no\.?|number|#|m|ml|md|page|volume|vol\.?|sheet|intensity|felt|notes?|remarks?|comments?"
    r"|reader|observer|amplitude.*|duration.*|f-p|番号|備考|震度|頁)?"
)


def recognise(document: Document) -> bool:
    """A logbook has times and no positions. If it names its events, some other heading must look like a station's."""
    header = find_header(document)
    if header is None or kind_of(columns := header.columns) is not EVENT:
        return False
    if not {"time", "date", "day"}.intersection(columns) or {"latitude", "latitude_reversed"}.intersection(columns):
        return False
    unknown = [heading for heading, name in zip(header.headings, columns, strict=True) if name is None]
    codes = [station_in(heading) for heading in unknown if not _NOT_A_STATION.fullmatch(heading) and heading != IGNORED]
    return any("event" not in columns or not re.fullmatch(r"[A-Za-z][a-z_ ]{3,}", code) for code in codes)


def read(batch: Batch) -> None:
    sheet = read_sheet(batch)
    header, cells = sheet.header, Cells(sheet, batch)
    places, others = match_columns(batch, sheet, EVENT)
    if (written := written_times(batch, cells, places)) is None:
        template = "a logbook needs a column headed time, or date and time"
        raise batch.document.refused(header.line, Message("logbook-no-time", template))
    stations = {c: station_in(header.headings[c]) for c in others if _holds_times(header.headings[c], cells.filled(c))}
    if not stations:
        cause = Message("logbook-no-stations", "no column holds S-P times; for a list of events, give {@format=table}")
        raise batch.document.refused(header.line, cause)
    # A row that has lost a cell would put its later times under the wrong stations.
    for line, width in sheet.widths[sheet.widths <= max(stations)].items():
        template = "only {cells} of the {headings} cells; leave one empty for no reading"
        batch.fault(line, Message("logbook-row-short", template, cells=width, headings=len(header.headings)))

    times = cells.times_with_minutes(written)
    events = read_columns(batch, sheet, cells, EVENT, places, [c for c in others if c not in stations])
    events = events.assign(time=times["time"], precision_s=event_precision(batch, sheet, times["precision_s"], others))
    if "event" not in events:
        events["event"] = name_events(batch, times["local"])
    batch.add_table(EVENT, events)
    batch.station_columns, batch.states_weights = set(stations.values()), False

    shared, parts = events[events.columns.intersection(["catalogue", "event", "line", "text"])], []
    is_long = sheet.text.str.len() > _LONGEST_QUOTED
    for column, code in stations.items():
        doubtful = cells.take_doubts(column)
        if is_long.any():  # Each reading would store all the others' cells. The event's record has the whole line.
            shared = shared.assign(text=sheet.text.mask(is_long, written + f" … {code} " + sheet.cells[column]))
        values = {"seconds": cells.numbers(column), "precision_s": cells.steps(column), "weight": 1.0}
        parts.append(cells.with_doubts(shared.assign(station=code, phase="S-P", **values), doubtful))
    readings = pd.concat(parts).dropna(subset="seconds").sort_index(kind="stable").reset_index(drop=True)
    batch.add_table(READING, readings.assign(precision_s=column_precision(readings["precision_s"])))
    batch.notice(Message("logbook-stations", "read as S-P times at {stations:list20}", stations=stations.values()))


def station_in(heading: str) -> str:
    """Return the station's code in a heading: `OWK` for `OWK S-P (s)`."""
    return re.sub(r"(?i)[ _]*(\(?s-p\)?)?[ _]*(\(s\))?$", "", unicodedata.normalize("NFKC", heading))


def _holds_times(heading: str, cells: pd.Series) -> bool:
    """Tell a station's column from one of words. A column with one garbled time is a station's, with a fault in it."""
    written = cells.dropna()
    if heading == "" or _NOT_A_STATION.fullmatch(heading):
        return False
    return written.empty or written.str.fullmatch(NUMBER).any() or written.str.match(r"\W*\d|\?$").all()
