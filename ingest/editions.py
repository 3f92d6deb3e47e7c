"""Recognises a corrected edition of a stored file, whose missing records are to be withdrawn."""

from dataclasses import dataclass, field

import pandas as pd
from sqlalchemy.engine import Connection

from ..archive import records, schema
from ..archive.files import sha256_of
from ..archive.kinds import KINDS, LAYER, SCAN, STATION, Kind
from ..errors import NotFound
from .batch import Batch


@dataclass(frozen=True, eq=False)
class Predecessor:
    series: int
    certain: bool
    """It has the same bytes, or the archivist named it."""
    records: dict[Kind, pd.DataFrame] = field(repr=False)
    """What its editions put in the archive, as far as that still holds."""


def predecessor(connection: Connection, batch: Batch, revision: int, replaces: str | None) -> Predecessor | None:
    """The stored file that this one corrects.

    A name is not enough, for every year's folder may have its `readings.csv`: the new file must also
    keep at least half of the old one's records, or be the same bytes, or be named as its replacement.
    """
    name = batch.document.name
    if SCAN in batch.records:
        return None
    if replaces:  # Each sheet of a workbook replaces the stored one's sheet of that title.
        sheet = name[name.rfind("[") :] if name.endswith("]") and not replaces.endswith("]") else ""
        name = replaces + sheet
    namesakes = records.sources(connection, schema.source.c.name == name)
    if namesakes.empty and replaces:
        raise NotFound.among("stored file", name, records.sources(connection)["name"].unique())
    catalogues = {name for rows in batch.records.values() if "catalogue" in rows for name in rows["catalogue"].unique()}

    best, best_share = None, -1.0
    for series in namesakes["series"].unique().tolist():
        editions = records.sources(connection, schema.source.c.series == series)
        held = {}
        for kind in (kind for kind in KINDS.values() if kind is not LAYER):  # A model is replaced by its name.
            where = [kind.table.c.source.in_(editions["id"].tolist())]
            where += [kind.table.c.catalogue.in_(catalogues)] if kind.catalogued else []
            held[kind] = records.at(connection, kind, revision, *where)
        same_bytes = sha256_of(batch.document.data) in editions["sha256"].tolist()
        share = 1.0 if same_bytes else _share_kept(batch, held)
        if share >= best_share:
            best, best_share = Predecessor(series, same_bytes or bool(replaces), held), share
    if best is None or replaces or best_share >= 0.5:
        return best
    if best_share > 0:
        batch.notice(
            f"it has too little of the stored {name} to be taken for its correction, so nothing is withdrawn; "
            f"--replaces {name} says that it is one"
        )
    return None


def _share_kept(batch: Batch, held: dict[Kind, pd.DataFrame]) -> float:
    kept = 0
    for kind in held.keys() & batch.records.keys():
        old, new = held[kind], batch.records[kind]
        kept += (old["station"].isin(new["station"]) if kind is STATION else kind.find(old, new) >= 0).sum()
    return kept / max(sum(map(len, held.values())), 1)
