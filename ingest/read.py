"""Reads files into checked batches of records, or refuses them all with every fault."""

import codecs
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from ..catalogue.kinds import EVENT
from ..errors import BadInput, Fault, NotFound
from ..messages import Message
from ..progress import track
from ..scans import ANSWER, LABEL, REVIEW, is_image
from . import keep_going, waveforms
from .batch import Batch
from .checks import checked
from .declared import Declared
from .files import bytes_of, cannot_read, files_in
from .formats import FORMATS, PROGRAMS, TABLE_FORMATS, XML_FORMATS
from .tables.form import TABLES
from .tables.header import find_header
from .tables.workbook import Worksheet, is_workbook, worksheets
from .text.document import EMPTY, NUL_IN_RECORD, Document, Undecodable
from .text.xml import is_xml

__all__ = ["bytes_of", "files_in", "read_document", "read_events", "read_files"]

_ALIASES = dict.fromkeys(("csv", "tsv", "xlsx", *TABLES), "table") | {
    **dict.fromkeys(("mseed", "miniseed", "sac"), "waveforms"),
    "logbook": "logbook",
    "seisan": "nordic",
    "ims": "isf",
}
# These waveform formats are text: SLIST and TSPAIR, K-NET, Seismic Handler, SAC with five numbers a line, and GSE.
# Full SEED begins with text too.
_WAVEFORMS_AS_TEXT = re.compile(
    rb"\A(TIMESERIES |Origin Time |DELTA:|\d{6}V[ *]0(05|08|10|11)|( +[-\d.e+]+){5}\r?\n(.*\n){20,28} *\S+.*-12345)"
    rb"|^WID[12] ",
    re.MULTILINE,
)
_LIST_OF_NAMES = re.compile(rb"(\xef\xbb\xbf)?kind,name,written_as\r?(\n|\Z)")
_NAMES_EXPLAINED = Message(
    "names-list-explained", "lists the names that an export had to shorten or change, and holds no records"
)
_FAULTS_OF_WRONG_FORMAT = 3


def read_files(paths: Sequence[str | os.PathLike[str] | Document], declared: Declared) -> list[Batch]:
    """Read files, folders and documents. Each gives one batch, but a workbook gives one for each sheet."""
    batches: list[Batch] = []
    faults: list[Fault] = []
    unread: list[tuple[Document, list[Fault]]] = []
    is_partly_sound = not declared.keep_going
    lists_of_names: list[Document] = []
    names = dict.fromkeys(
        file for path in paths if not isinstance(path, Document) for file in files_in(os.fspath(path))
    )
    sources: list[str | Document] = [*names, *(path for path in paths if isinstance(path, Document))]
    for path in track(sources, "Reading files", len(sources)):
        document = None
        try:
            document = path if isinstance(path, Document) else Document(path, bytes_of(path), declared)
            if _LIST_OF_NAMES.match(document.data):
                lists_of_names.append(document)
            else:
                batches += _read_file(document)
        except OSError as error:
            faults.append(cannot_read(str(path), error))
            is_partly_sound = False
        except BadInput as error:
            is_partly_sound &= isinstance(error, keep_going.PartlySound)
            if document and declared.keep_going and not any(map(keep_going.asks_for_declaration, error.faults)):
                unread.append((document, error.faults))
            else:
                faults += error.faults
    if faults or (unread and not batches):
        faults += (fault for _, own in unread for fault in own)
        raise keep_going.refusal(faults, with_advice=is_partly_sound)
    _pass_over_names(lists_of_names, batches)
    return batches + [keep_going.unread(*each) for each in unread]


def _pass_over_names(lists: list[Document], batches: list[Batch]) -> None:
    """Tell of each `OUT.names.csv` in a notice of the file that it was written with. Alone, they are refused."""
    if lists and not batches:
        cause = Message(
            "names-list-alone", "it {what}; ingest the file that it was written with", what=_NAMES_EXPLAINED
        )
        raise BadInput([Fault(document.path, None, cause) for document in lists])
    for document in lists:
        stem = document.path.removesuffix("names.csv")
        batch = next((batch for batch in batches if batch.document.path.startswith(stem)), batches[0])
        template = "passed over {file}, which {what}"
        batch.notice(Message("names-list-passed-over", template, file=document.name, what=_NAMES_EXPLAINED))


def _read_file(document: Document) -> list[Batch]:
    if is_image(document.data):
        from .images import scan_batch

        return [scan_batch(document)]
    if is_workbook(document):
        return _read_workbook(document)
    if _may_be_waveforms(document) and (batch := waveforms.read(document)):
        return [batch]
    try:
        if not _is_review(document):
            return [read_document(document)]
        if document.nul_lines:
            raise BadInput([Fault(document.path, line, NUL_IN_RECORD) for line in document.nul_lines])
        return [Batch(document, REVIEW)]
    except Undecodable as refusal:
        return [_read_despite_remarks(document, refusal)]


def _is_review(document: Document) -> bool:
    top = "" if is_xml(document) else document.text[:2000].lower()
    return ANSWER in top and LABEL in top


def _may_be_waveforms(document: Document) -> bool:
    """Tell whether to ask ObsPy about the file. That takes a second, which a table is spared."""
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
        template = "passed over the sheet {sheet}, in which no row names the columns of a table"
        batches[0].notice(Message("worksheet-passed-over", template, sheet=sheet.title))
    return batches


def _has_table(sheet: Document) -> bool:
    try:
        return find_header(sheet) is not None
    except BadInput:
        return False


def _read_despite_remarks(document: Document, refusal: Undecodable) -> Batch:
    """Read an old bulletin whose remarks are in a forgotten code page, so long as no record takes their bytes."""
    with suppress(BadInput, NotFound):
        japanese = replace(document, declared=replace(document.declared, encoding="euc-jp"))
        if not document.declared.encoding and _format_of(japanese) == "win-channels":
            return read_document(japanese)
    bytewise = replace(document, declared=replace(document.declared, encoding="latin-1"), is_bytewise=True)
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
    template = "some remarks are not UTF-8; no record depends on them, and the stored file keeps their bytes"
    batch.notice(Message("remarks-not-utf8", template))
    return batch


def read_events(path: str | os.PathLike[str]) -> pd.DataFrame:
    """Read the events of one file, to compare with a run without storing them."""
    for batch in read_files([path], Declared()):
        if EVENT in batch.records:
            return batch.records[EVENT]
    raise BadInput([Fault(os.fspath(path), None, Message("source-no-events", "it holds no events"))])


def read_document(document: Document) -> Batch:
    """Read a text or a worksheet in the format that is declared or recognised. Raises `BadInput`."""
    try:
        batch = Batch(document, _format_of(document))
        FORMATS[batch.format].read(batch)
        _account_for_nuls(batch)
        return checked(batch)
    except BadInput as error:
        if isinstance(error, Undecodable) or not (likely := _likelier_format(document)):
            raise
        template = "it looks like {likely}, and not like {named}; give {likely:@format}, or leave {@format} out"
        cause = Message("format-looks-otherwise", template, likely=likely, named=document.declared.format)
        shown = [fault for fault in error.faults if fault.line][:_FAULTS_OF_WRONG_FORMAT]
        raise BadInput([Fault(document.path, None, cause), *shown]) from None


def _account_for_nuls(batch: Batch) -> None:
    """Make a stray NUL the fault of a line that has a record, and give notice of those on other lines."""
    document = batch.document
    if isinstance(document, Worksheet) or batch.format in XML_FORMATS or not document.nul_lines:
        return
    batch.finish()
    read = batch.faulty_lines.union(*(rows["line"] for rows in batch.records.values()))
    for line in (line for line in document.nul_lines if line in read):
        batch.fault(line, NUL_IN_RECORD)
    notice = Message("nul-byte-passed-over", "passed over a NUL byte in a line that is no record")
    batch.notice(notice, (line for line in document.nul_lines if line not in read))


def _likelier_format(document: Document) -> str | None:
    """Return the format that recognises a file, if another was declared and that one does not."""
    if not document.declared.format or document.declared.form or isinstance(document, Worksheet):
        return None
    named = _ALIASES.get(document.declared.format.lower(), document.declared.format.lower())
    try:
        found = _format_of(replace(document, declared=replace(document.declared, format=None)))
        own = [name for name in FORMATS if named in (name, name.partition("-")[0])]
        if found in own or (found not in XML_FORMATS and any(FORMATS[name].recognise(document) for name in own)):
            return None
    except BadInput:
        return None
    return found if found.partition("-")[0] == named.partition("-")[0] else found.partition("-")[0]


def _format_of(document: Document) -> str:
    form = document.declared.form
    named = document.declared.format or (form and form.table)
    names = list(TABLE_FORMATS if form or isinstance(document, Worksheet) else FORMATS)
    if named:
        named = _ALIASES.get(named.lower(), named.lower())
        if named == "waveforms":
            template = "it is neither WIN nor in any format of waveforms that ObsPy reads"
            raise document.refused(None, Message("waveform-format-unknown", template))
        if named not in FORMATS:
            raise NotFound.among("format", named, [*PROGRAMS, "waveforms"])
        # A program's name stands for all its files.
        names = [name for name in FORMATS if named in (name, name.partition("-")[0])]
    for name in (name for name in names if name in XML_FORMATS):
        if named or FORMATS[name].recognise(document):
            return name
    if is_xml(document):
        template = "it is XML, but neither QuakeML nor FDSN StationXML"
        raise document.refused(None, Message("xml-format-unknown", template))
    if not document.head:
        raise document.refused(None, EMPTY)
    for name in names:
        if FORMATS[name].recognise(document):
            return name
    if named:
        return named
    template = (
        "its format is not recognised. A table needs a header, such as event,station,phase,seconds, or a form, given "
        "with {@form}; for a bulletin, {@format} names one of {formats:all}"
    )
    raise document.refused(None, Message("format-not-recognised", template, formats=PROGRAMS))
