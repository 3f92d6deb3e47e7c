"""Reads files into checked batches of records, or refuses them all with every fault."""

import os
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from ..archive.kinds import EVENT, LAYER, READING, STATION, Kind
from ..archive.validation import bad_values, missing_values
from ..earth.datum import geographic_crs, to_wgs84
from ..earth.geodesy import wrap_longitude
from ..errors import BadInput, BadOption, Fault, NotFound
from ..progress import track
from .batch import Batch
from .declared import Declared
from .document import Document
from .formats import FORMATS

_ALIASES = dict.fromkeys(
    ("csv", "tsv", "stations", "events", "readings", "residuals", "differentials", "model"), "table"
)


def read_files(paths: Sequence[str | os.PathLike[str]], declared: Declared) -> list[Batch]:
    batches, faults = [], []
    names = dict.fromkeys(os.fspath(path) for path in paths)
    for path in track(names, "Reading files", len(names)):
        try:
            batches.append(read_document(Document(path, Path(path).read_bytes(), declared)))
        except OSError as error:
            faults.append(Fault(path, None, f"cannot be read: {error.strerror}"))
        except BadInput as error:
            faults += error.faults
    if faults:
        raise BadInput(faults)
    return batches


def read_events(path: str | os.PathLike[str]) -> pd.DataFrame:
    """The events of one file, to compare with a run without storing them."""
    (batch,) = read_files([path], Declared())
    if EVENT not in batch.records:
        raise batch.document.refused(None, "it holds no events")
    return batch.records[EVENT]


def read_document(document: Document) -> Batch:
    batch = Batch(document, _format_of(document))
    FORMATS[batch.format].read(batch)
    batch.finish()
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

    batch.settings |= {"encoding": document.encoding, **batch.clock.applied}
    if "timezone" in batch.clock.applied and document.declared.timezone is None:
        batch.notice(f"times are taken as {batch.clock.format_zone} (--timezone says otherwise)")
    if STATION in batch.records:
        stations = batch.records[STATION]
        batch.notice("no elevation, so taken to be at sea level", stations["line"][stations["elevation_m"].isna()])
    return batch


def _format_of(document: Document) -> str:
    if (name := document.declared.format) is not None:
        name = _ALIASES.get(name.lower(), name.lower())
        if name not in FORMATS:
            raise NotFound.among("format", name, FORMATS)
        return name
    if not any(map(str.strip, document.lines)):
        raise document.refused(None, "it is empty")
    for name, candidate in FORMATS.items():
        if candidate.recognise(document):
            return name
    raise document.refused(
        None,
        f"its format is not recognised; --format names one of {', '.join(FORMATS)}. "
        "A table needs a header, such as event,station,phase,seconds",
    )


def _without_doubles(batch: Batch, kind: Kind, rows: pd.DataFrame) -> pd.DataFrame:
    """Number the repeats of a reading. Any other record may stand twice only if it is the same."""
    named = rows.dropna(subset=[name for name in kind.key if name not in ("catalogue", "start")])
    again = named[named.duplicated(kind.key)]
    if again.empty:
        return rows
    if kind is READING:
        batch.notice("a reading is repeated; all are kept, and methods use the best weighted", again["line"])
        return rows.assign(repeat=rows.groupby(kind.key, dropna=False).cumcount())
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
    for rows in (batch.records[kind] for kind in (STATION, EVENT) if kind in batch.records):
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
