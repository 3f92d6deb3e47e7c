"""Completes the records that any format's reader has found: applies what was declared, and checks the values."""

from collections import defaultdict

import pandas as pd

from ..catalogue.kinds import CHANNEL, EVENT, KINDS, LAYER, LOOSE, MAGNITUDE, ORIGIN, READING, STATION, Kind
from ..catalogue.validation import bad_values, missing_values
from ..earth.datum import geographic_crs, to_wgs84
from ..earth.geodesy import wrap_longitude
from ..errors import BadOption
from ..messages import Message
from .batch import Batch
from .declared import SKIPPABLE
from .keep_going import keep_sound, refusal_of


def checked(batch: Batch) -> Batch:
    """Return the batch ready to be stored, or raise `BadInput` with all of its faults."""
    batch.finish()
    _apply_skip_and_agency(batch)
    unread = batch.faulty_lines
    invalid: dict[Kind, list[int]] = defaultdict(list)
    keeps_going = batch.document.declared.keep_going
    for kind, rows in batch.records.items():
        # A value that could not be read is not also reported as blank.
        for index, cause in (*bad_values(kind, rows), *missing_values(kind, rows[~rows["line"].isin(unread)])):
            batch.fault(int(rows.at[index, "line"]), cause)
            invalid[kind].append(index)
        if keeps_going and unread:
            invalid[kind] += (index for index, _ in missing_values(kind, rows[rows["line"].isin(unread)]))
    _check_layer_order(batch)
    if keeps_going and batch.faults:
        keep_sound(batch, invalid)
    for kind, rows in batch.records.items():
        batch.records[kind] = _without_doubles(batch, kind, rows)
    if keeps_going and batch.faults:
        keep_sound(batch, {})
    batch.records = {kind: rows for kind, rows in batch.records.items() if len(rows)}
    if not batch.records and not batch.faults:
        batch.fault(None, Message("source-no-records", "it holds no records"))
    if not batch.faults:
        _to_wgs84(batch)
    if batch.faults:
        raise refusal_of(batch)

    batch.settings["encoding"] = batch.document.encoding
    batch.keep_settings()
    if STATION in batch.records:
        stations = batch.records[STATION]
        notice = Message("elevation-assumed", "no elevation, so taken to be at sea level")
        batch.notice(notice, stations["line"][stations["elevation_m"].isna()])
    return batch


def _apply_skip_and_agency(batch: Batch) -> None:
    declared = batch.document.declared
    for name in declared.skip:
        if batch.records.pop(KINDS[SKIPPABLE[name]], None) is not None:
            batch.settings["skip"] = ",".join(declared.skip)
    for kind in (kind for kind in (EVENT, ORIGIN, MAGNITUDE) if kind in batch.records):
        if "events" in declared.skip:
            del batch.records[kind]
        elif declared.agency:
            batch.records[kind]["agency"] = batch.records[kind]["agency"].fillna(declared.agency)
            batch.settings["agency"] = declared.agency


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
        template = "a reading is repeated; all are kept, and methods use the best weighted"
        batch.notice(Message("reading-repeated-in-source", template), again["line"])
        return rows.assign(repeat=rows.groupby(kind.key, dropna=False).cumcount().mask(rows["event"] == LOOSE, 0))
    firsts = named.drop_duplicates(kind.key)
    same = kind.stated_in(again, firsts)
    template = "passed over as the same {kind} again"
    batch.notice(Message("record-repeated-in-source", template, kind=kind.name), again["line"][same])
    clashes = again[~same]
    earlier = firsts["line"].iloc[kind.find(clashes, firsts)]
    for line, label, first in zip(clashes["line"], kind.labels(clashes), earlier, strict=True):
        template = "{kind} {label} is on line {first_line} too, with other values"
        cause = Message("record-differs-in-source", template, kind=kind.name, label=label, first_line=first)
        batch.fault(line, cause + "; give each epoch of a station its start and end" * (kind is STATION))
    return rows.drop(again.index)


def _check_layer_order(batch: Batch) -> None:
    if (layers := batch.records.get(LAYER)) is not None:
        for line in layers["line"][layers.groupby("model")["top_km"].diff() < 0]:
            template = "this layer's top is above the one before; list layers from the top down"
            batch.fault(line, Message("layers-out-of-order", template))


def _to_wgs84(batch: Batch) -> None:
    crs = batch.document.declared.crs
    for rows in (batch.records[kind] for kind in (STATION, EVENT, ORIGIN, CHANNEL) if kind in batch.records):
        placed = rows["latitude"].notna()
        rows["longitude"] = wrap_longitude(rows["longitude"])
        if not placed.any() or batch.is_on_wgs84:
            continue
        batch.settings["crs"] = crs or "EPSG:4326"
        if crs is not None and geographic_crs(crs).to_epsg() != 4326:
            try:
                latitude, longitude = rows.loc[placed, ["latitude", "longitude"]].T.to_numpy()
                *position, operation = to_wgs84(latitude, longitude, geographic_crs(crs))
            except BadOption as error:
                batch.fault(None, error.message)
                return
            rows.loc[placed, "latitude"], rows.loc[placed, "longitude"] = position
            batch.settings["transformation"] = operation
            template = "positions were moved to WGS84 by {operation}"
            batch.notice(Message("positions-moved-to-wgs84", template, operation=operation))
