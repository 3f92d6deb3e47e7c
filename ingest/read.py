"""Reads files into checked batches of records, or refuses them all with every fault."""

import codecs
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import pandas as pd

from ..catalogue.kinds import CHANNEL, EVENT, KINDS, LAYER, LOOSE, MAGNITUDE, ORIGIN, READING, STATION, Kind
from ..catalogue.validation import bad_values, missing_values
from ..earth.datum import geographic_crs, to_wgs84
from ..earth.geodesy import wrap_longitude
from ..errors import BadInput, BadOption, Fault, NotFound
from ..progress import track
from ..scans import ANSWER, LABEL, REVIEW, is_image
from . import limits, waveforms
from .batch import Batch
from .declared import SKIPPABLE, Declared
from .formats import FORMATS, PROGRAMS, TABLE_FORMATS, XML_FORMATS
from .tables.form import TABLES
from .tables.header import find_header
from .tables.workbook import Worksheet, is_workbook, worksheets
from .text.document import Document, Undecodable
from .text.xml import is_xml

_ALIASES = dict.fromkeys(("csv", "tsv", "xlsx", *TABLES), "table") | {
    **dict.fromkeys(("mseed", "miniseed", "sac"), "waveforms"),
    "logbook": "logbook",
    "seisan": "nordic",
    "ims": "isf",
}
# SLIST and TSPAIR, K-NET, Seismic Handler, GSE, and SAC's five numbers a line.
_WAVEFORMS_AS_TEXT = re.compile(
    rb"\A(TIMESERIES |Origin Time |DELTA:|( +[-\d.e+]+){5}\r?\n(.*\n){20} *\S+.*-12345)|^WID[12] ", re.MULTILINE
)


def read_files(paths: Sequence[str | os.PathLike[str] | Document], declared: Declared) -> list[Batch]:
    batches, faults = [], []
    names = dict.fromkeys(
        file for path in paths if not isinstance(path, Document) for file in files_in(os.fspath(path))
    )
    sources: list[str | Document] = [*names, *(path for path in paths if isinstance(path, Document))]
    for path in track(sources, "Reading files", len(sources)):
        try:
            batches += _read_file(path if isinstance(path, Document) else Document(path, bytes_of(path), declared))
        except OSError as error:
            faults.append(Fault(str(path), None, f"cannot be read: {error.strerror}"))
        except BadInput as error:
            faults += error.faults
    if faults:
        raise BadInput(faults)
    return batches


def files_in(path: str) -> list[str]:
    """A folder stands for all the files below it, but for hidden ones."""
    if not Path(path).is_dir():
        return [path]
    below = (file.relative_to(path) for file in sorted(Path(path).rglob("*")) if file.is_file())
    files = [str(Path(path, file)) for file in below if not any(part.startswith(".") for part in file.parts)]
    if not files:
        raise BadInput([Fault(path, None, "the folder holds no files")])
    return files


def bytes_of(path: str) -> bytes:
    with Path(path).open("rb") as stream:
        # A pipe has no size until it is read.
        size = os.fstat(stream.fileno()).st_size
        data = b"" if size > limits.FILE_BYTES else stream.read(size + 1 if size else limits.FILE_BYTES + 1)
    if max(size, len(data)) > limits.FILE_BYTES:
        raise BadInput([Fault(path, None, f"it is over the limit of {limits.FILE_BYTES >> 20:,} MiB; split it")])
    return data


def _read_file(document: Document) -> list[Batch]:
    if is_image(document.data):
        from .images import scan_batch

        return [scan_batch(document)]
    if is_workbook(document):
        return _read_workbook(document)
    if _may_be_waveforms(document) and (batch := waveforms.read(document)):
        return [batch]
    try:
        return [Batch(document, REVIEW) if _is_review(document) else read_document(document)]
    except Undecodable as refusal:
        return [_read_despite_remarks(document, refusal)]


def _is_review(document: Document) -> bool:
    top = "" if is_xml(document) else document.text[:2000].lower()
    return ANSWER in top and LABEL in top


def _may_be_waveforms(document: Document) -> bool:
    """Asking ObsPy takes a second, which a table is spared."""
    start = document.data[:4096]
    is_binary = b"\0" in start and not start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return is_binary or document.declared.format == "waveforms" or bool(_WAVEFORMS_AS_TEXT.search(start))


def _read_workbook(document: Document) -> list[Batch]:
    sheets = worksheets(document)
    if _is_review(sheets[0]):
        return [Batch(sheets[0], REVIEW)]
    tables = [sheet for sheet in sheets if _has_table(sheet)] or sheets
    batches, faults = [], []
    for sheet in tables:
        try:
            batches.append(read_document(sheet))
        except BadInput as error:
            faults += error.faults
    if faults:
        raise BadInput(faults)
    for sheet in (sheet for sheet in sheets if sheet not in tables):
        batches[0].passed_over(f"the sheet {sheet.title}, in which no row names the columns of a table")
    return batches


def _has_table(sheet: Document) -> bool:
    try:
        return find_header(sheet) is not None
    except BadInput:
        return False


def _read_despite_remarks(document: Document, refusal: Undecodable) -> Batch:
    """Old bulletins have remarks in forgotten code pages. Those do not matter if no record takes their bytes."""
    with suppress(BadInput, NotFound):
        japanese = replace(document, declared=replace(document.declared, encoding="euc-jp"))
        if not document.declared.encoding and _format_of(japanese) == "win-channels":
            return read_document(japanese)
    bytewise = replace(document, declared=replace(document.declared, encoding="latin-1"))
    try:
        is_bulletin = not document.declared.encoding and _format_of(bytewise) not in (*TABLE_FORMATS, *XML_FORMATS)
    except BadInput:
        is_bulletin = False
    if not is_bulletin:
        raise refusal
    batch = read_document(bytewise)
    for rows in batch.records.values():
        texts = rows.select_dtypes("str").drop(columns=["text", "model"], errors="ignore")
        if not all(column.dropna().str.isascii().all() for _, column in texts.items()):
            raise refusal
    batch.notice("some remarks are not UTF-8; no record depends on them, and the stored file keeps their bytes")
    return batch


def read_events(path: str | os.PathLike[str]) -> pd.DataFrame:
    """The events of one file, to compare with a run without storing them."""
    for batch in read_files([path], Declared()):
        if EVENT in batch.records:
            return batch.records[EVENT]
    raise BadInput([Fault(os.fspath(path), None, "it holds no events")])


def read_document(document: Document) -> Batch:
    batch = Batch(document, _format_of(document))
    FORMATS[batch.format].read(batch)
    batch.finish()
    for name in document.declared.skip:
        if batch.records.pop(KINDS[SKIPPABLE[name]], None) is not None:
            batch.settings["skip"] = ",".join(document.declared.skip)
    for kind in (kind for kind in (EVENT, ORIGIN, MAGNITUDE) if kind in batch.records):
        if "events" in document.declared.skip:
            del batch.records[kind]
        elif agency := document.declared.agency:
            batch.records[kind]["agency"], batch.settings["agency"] = (
                batch.records[kind]["agency"].fillna(agency),
                agency,
            )
    unread = batch.faulty_lines
    for kind, rows in batch.records.items():
        # A value that could not be read is not also reported as blank.
        for index, cause in (*bad_values(kind, rows), *missing_values(kind, rows[~rows["line"].isin(unread)])):
            batch.fault(int(rows.at[index, "line"]), cause)
        batch.records[kind] = _without_doubles(batch, kind, rows)
    _check_layer_order(batch)
    batch.records = {kind: rows for kind, rows in batch.records.items() if len(rows)}
    if not batch.records and not batch.faults:
        batch.fault(None, "it holds no records")
    if not batch.faults:
        _to_wgs84(batch)
    if batch.faults:
        raise BadInput(batch.faults)

    batch.settings["encoding"] = document.encoding
    batch.record_clock()
    if STATION in batch.records:
        stations = batch.records[STATION]
        batch.notice("no elevation, so taken to be at sea level", stations["line"][stations["elevation_m"].isna()])
    return batch


def _format_of(document: Document) -> str:
    form, named = (
        document.declared.form,
        document.declared.format or (document.declared.form and document.declared.form.table),
    )
    names = list(TABLE_FORMATS if form or isinstance(document, Worksheet) else FORMATS)
    if named:
        named = _ALIASES.get(named.lower(), named.lower())
        if named == "waveforms":
            raise document.refused(None, "it is neither WIN nor in any format of waveforms that ObsPy reads")
        if named not in FORMATS:
            raise NotFound.among("format", named, [*PROGRAMS, "waveforms"])
        # A program's name stands for all its files.
        names = [name for name in FORMATS if named in (name, name.partition("-")[0])]
    for name in (name for name in names if name in XML_FORMATS):
        if named or FORMATS[name].recognise(document):
            return name
    if is_xml(document):
        raise document.refused(None, "it is XML, but neither QuakeML nor FDSN StationXML")
    if not document.head:
        raise document.refused(None, "it is empty")
    for name in names:
        if FORMATS[name].recognise(document):
            return name
    if named:
        return named
    raise document.refused(
        None,
        "its format is not recognised. A table needs a header, such as event,station,phase,seconds, or a --form; "
        f"for a bulletin, --format names one of {', '.join(PROGRAMS)}",
    )


def _without_doubles(batch: Batch, kind: Kind, rows: pd.DataFrame) -> pd.DataFrame:
    """Number the repeats of a reading. Any other record may stand twice only if it is the same."""
    if kind in (ORIGIN, MAGNITUDE):  # An agency may give several.
        return rows.drop_duplicates([*kind.key, *kind.values])
    optional = ("catalogue", "start", "time")
    named = rows.dropna(subset=[name for name in kind.key if name not in optional])
    named = named[named["event"] != LOOSE] if kind is READING and (named["event"] == LOOSE).any() else named
    named = named[~named["line"].isin(batch.faulty_lines)] if batch.faulty_lines else named
    again = named[named.duplicated(kind.key)]
    if again.empty:
        return rows
    if kind is READING:
        batch.notice("a reading is repeated; all are kept, and methods use the best weighted", again["line"])
        return rows.assign(repeat=rows.groupby(kind.key, dropna=False).cumcount().mask(rows["event"] == LOOSE, 0))
    firsts = named.drop_duplicates(kind.key)
    same = kind.stated_in(again, firsts)
    batch.notice(f"passed over as the same {kind.name} again", again["line"][same])
    remedy = "; give each epoch of a station its start and end" if kind is STATION else ""
    clashes = again[~same]
    earlier = firsts["line"].iloc[kind.find(clashes, firsts)]
    for line, label, first in zip(clashes["line"], kind.labels(clashes), earlier, strict=True):
        batch.fault(line, f"{kind.name} {label} is on line {first} too, with other values{remedy}")
    return rows.drop(again.index)


def _check_layer_order(batch: Batch) -> None:
    if (layers := batch.records.get(LAYER)) is not None:
        for line in layers["line"][layers.groupby("model")["top_km"].diff() < 0]:
            batch.fault(line, "this layer's top is above the one before; list layers from the top down")


def _to_wgs84(batch: Batch) -> None:
    crs = batch.document.declared.crs
    for rows in (batch.records[kind] for kind in (STATION, EVENT, ORIGIN, CHANNEL) if kind in batch.records):
        placed = rows["latitude"].notna()
        rows["longitude"] = wrap_longitude(rows["longitude"])
        if not placed.any():
            continue
        batch.settings["crs"] = crs or "EPSG:4326"
        if crs is not None and geographic_crs(crs).to_epsg() != 4326:
            try:
                latitude, longitude = rows.loc[placed, ["latitude", "longitude"]].T.to_numpy()
                *position, operation = to_wgs84(latitude, longitude, geographic_crs(crs))
            except BadOption as error:
                batch.fault(None, str(error))
                return
            rows.loc[placed, "latitude"], rows.loc[placed, "longitude"] = position
            batch.settings["transformation"] = operation
            batch.notice(f"positions were moved to WGS84 by {operation}")
