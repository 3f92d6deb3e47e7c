"""Decides what may be stored of a file with faults, when the archivist has asked to keep going."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pandas as pd

from ..catalogue.kinds import LAYER, Kind
from ..catalogue.source_batch import UNREAD
from ..errors import BadInput, Fault
from ..messages import Message, Option, coded
from .batch import Batch
from .formats import XML_FORMATS
from .text.document import Document

_DECLARATIONS = ("timezone", "century", "date_order", "crs", "networks", "vp_vs")
_FEW_FAULTS = 10


class PartlySound(BadInput):
    """A file has faults, and also records that `keep_going` could store."""


def refusal_of(batch: Batch) -> BadInput:
    """Make the error that refuses one file."""
    faulty = batch.faulty_lines | batch.dependent_lines.keys()
    has_sound = any(not rows["line"].isin(faulty).all() for kind, rows in batch.records.items() if kind is not LAYER)
    is_mendable = None not in faulty and not any(map(asks_for_declaration, batch.faults))
    return (PartlySound if is_mendable and (has_sound or batch.format in XML_FORMATS) else BadInput)(batch.faults)


def keep_sound(batch: Batch, invalid: Mapping[Kind, Sequence[int]]) -> None:
    """Set the faulty lines aside, or raise `BadInput` if the rest cannot be trusted.

    `invalid` has the indexes of the records that were read but broke a rule.
    """
    faults = batch.faults_by_line
    if any(fault.line is None for fault in faults):
        raise BadInput(batch.faults)
    faulty = {fault.line for fault in faults}
    # XML may have a whole bulletin on one line, and a fault in one element does not shift the others.
    is_xml = batch.format in XML_FORMATS
    lines = set() if is_xml else faulty | batch.dependent_lines.keys()
    sound = {
        kind: rows[~rows["line"].isin(lines) & ~rows.index.isin(invalid.get(kind, ()))]
        for kind, rows in batch.records.items()
    }
    has_broken_model = LAYER in sound and _borders_on_layers(batch.records, sound, faulty)
    if has_broken_model:
        del sound[LAYER]
    sound_lines = sum(map(len, sound.values())) if is_xml else len(_lines_of(sound.values()))
    if not sound_lines or sum(map(asks_for_declaration, faults)) >= sound_lines:
        raise BadInput(batch.faults)
    if len(faulty) > max(_FEW_FAULTS, sound_lines):
        template = "most of its lines have faults, so the others may be misread too, and none is taken as sound"
        raise BadInput([*batch.faults, Fault(batch.document.path, None, Message("source-mostly-faulty", template))])

    dependents = Counter(batch.dependent_lines.values())
    for fault in faults:
        cause, line = coded(fault.cause), fault.line or 0
        if count := dependents.pop(line, 0):
            cause += Message("dependent-lines-left-out", "; it takes {count:#more line} with it", count=count)
        batch.set_aside(Fault(fault.file, line, cause))
    if has_broken_model:
        template = "its velocity model is not stored, since a faulty line may be one of its layers"
        batch.notice(Message("model-left-out-for-fault", template))
    batch.records = {kind: rows.reset_index(drop=True) for kind, rows in sound.items() if len(rows)}
    batch.forget_faults()


def _lines_of(tables: Iterable[pd.DataFrame]) -> np.ndarray:
    return np.unique(np.concatenate([np.empty(0, np.int64), *(rows["line"].to_numpy(np.int64) for rows in tables)]))


def _borders_on_layers(
    read: Mapping[Kind, pd.DataFrame], sound: Mapping[Kind, pd.DataFrame], faulty: set[int | None]
) -> bool:
    """Say whether a faulty line is next to a layer. A model that lacks a layer is another model."""
    lines, layers = _lines_of(sound.values()), _lines_of([sound[LAYER]])
    after = np.searchsorted(lines, [line or 0 for line in faulty])
    neighbours = lines[np.clip(np.concatenate([after - 1, after]), 0, len(lines) - 1)] if len(lines) else lines
    return len(sound[LAYER]) < len(read[LAYER]) or bool(np.isin(neighbours, layers).any())


def asks_for_declaration(fault: Fault) -> bool:
    """Say whether an option would mend a fault, so that it is a question for the archivist and no slip in the file."""
    return any(isinstance(part, Option) and part.keyword in _DECLARATIONS for part in coded(fault.cause).parts)


def unread(document: Document, faults: Sequence[Fault]) -> Batch:
    """Return the batch of a file with nothing sound in it, which is kept with its first fault as a finding."""
    batch, first = Batch(document, UNREAD), faults[0]
    template = "nothing of this file is in the catalogue: {cause}"
    cause = Message("file-left-out", template, cause=coded(first.cause))
    if more := len(faults) - 1:
        cause += Message("file-left-out-more", " (and {count:#more fault})", count=more)
    batch.left_aside.append((Fault(document.path, first.line, cause), None))
    return batch


def refusal(faults: Sequence[Fault], *, with_advice: bool) -> BadInput:
    """Make the error that refuses the files, and if need be tell how to store their sound records."""
    error = BadInput(faults)
    if with_advice:
        template = "\nMend the file, or give {@keep_going=True} to store the sound records and settle these later."
        error.args = (error.message + Message("keep-going-advice", template),)
    return error
