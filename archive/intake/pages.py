"""Stores changes to a scanned page. It is a source like any file, and each change to its rows is a new edition."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import pandas as pd
from sqlalchemy.engine import Connection

from ...catalogue.editions import mentions
from ...catalogue.editions.alignment import align
from ...catalogue.kinds import CELL, LAYER, SCAN, WAVEFORM, Kind
from ...catalogue.pages import title
from ...catalogue.receipts import Receipt
from ...catalogue.source_batch import SourceBatch
from ...errors import BadInput
from ...messages import listed
from .. import schema
from ..ledger.ledger import Ledger
from ..queries import pages, records, statements
from ..schema import table_of
from ..storage import bulk
from ..versioning import revisions
from ..versioning.revisions import Change
from . import changes
from .event_assignment import Edition
from .event_matching import Witness
from .restating import Restating
from .shared_records import combine
from .store import fill_catalogue

Transaction: TypeAlias = Connection
"""What `Database.transaction` yields, for callers that only pass it on."""


class StoredPage:
    """A page as the newest revision has it. Load it and commit its changes inside one transaction."""

    def __init__(self, connection: Connection, image: str, page: int) -> None:
        self._connection, self._revision = connection, revisions.head(connection)
        self.scan = pages.page_of(connection, image, page, self._revision)
        self.cells = pages.cells_of(connection, self.scan, self._revision)

    def made(self, kind: Kind) -> pd.DataFrame:
        """Return the records of one kind that were read off this page."""
        return pages.made_from(self._connection, kind, self.scan, self._revision)

    def record_changes(
        self, batches: Sequence[SourceBatch], catalogue: str | None, is_seismogram: bool
    ) -> list[Change]:
        """Return the changes that make the page say just what the batches do, or raise `BadInput`."""
        connection, revision, scan = self._connection, self._revision, self.scan
        held, source = pages.statements_of(connection, scan, revision), int(scan["source"])
        if not (held or batches):
            return [self._model_change(None)]
        own = [name for rows in held.values() for name in rows.get("catalogue", ())][:1]
        if batches:
            fill_catalogue(batches, catalogue, own or records.catalogue_names(connection, revision))
        batch = _as_one(batches, scan)
        layers = combine([batch]).get(LAYER)

        ledger, speaker = Ledger(connection, revision), (str(scan["image"]), int(scan["page"]))
        ledger.load_sources([source])
        ledger.set_seismogram(speaker, is_seismogram)
        alignment = align(mentions.of_stored(held), mentions.of_batch(batch, batch.records), same_lines=True)
        stations = batch.stations if batch.station_columns else ()
        witness = Witness(speaker, stations=stations, is_seismogram=is_seismogram)
        restating = Restating(ledger, statements.amended(connection, revision))
        restating.enter(Edition(batch, source, witness, alignment, is_whole=True))
        settlement = changes.settled(restating, {source: batch})
        if faults := batch.faults:
            raise BadInput(faults)
        return [*settlement.changes(), self._model_change(layers)]

    def cell_change(self, cells: pd.DataFrame) -> Change:
        """Return the change that gives the page exactly these cells."""
        return _replacing(CELL, CELL.conform(cells), self.cells)

    def recipe_change(self, recipe_json: str | None) -> Change:
        """Return the change that stores another recipe with the page."""
        old = records.at(self._connection, SCAN, self._revision, table_of(SCAN).c.id == int(self.scan["id"]))
        return Change(SCAN, SCAN.conform(old.assign(reading=recipe_json)), old)

    def waveform_change(self, new: pd.DataFrame) -> Change:
        """Return the change that stores waveforms which were traced on the page.

        They replace those of the page's own that they overlap in time, and any other that has the same key.
        """
        at_station = table_of(WAVEFORM).c.station == str(self.scan["station"])
        stored, own = records.at(self._connection, WAVEFORM, self._revision, at_station), self.made(WAVEFORM)
        overlaps = [((new["start"] < old.end) & (new["end"] > old.start)).any() for old in own.itertuples()]
        retired = pd.concat([own.loc[overlaps], stored[WAVEFORM.find(stored, new) >= 0]]).drop_duplicates("id")
        return _replacing(WAVEFORM, new, retired)

    def commit(
        self, made: Sequence[Change], action: str, author: str, message: str, sources: Sequence[Mapping[str, Any]] = ()
    ) -> Receipt:
        """Store changes as one revision, unless they change nothing."""
        if not (counts := revisions.tally(made)):
            return Receipt()
        number = revisions.commit(
            self._connection, made, action=action, author=author, message=message, sources=sources
        )
        return Receipt([number], counts)

    def _model_change(self, layers: pd.DataFrame | None) -> Change:
        """Return the change to the velocity models on the page. A model is replaced whole."""
        old = self.made(LAYER)
        if layers is None:
            return Change(LAYER, LAYER.conform(old.iloc[:0]), old)
        is_namesake = table_of(LAYER).c.model.in_(layers["model"].unique().tolist())
        old = pd.concat([old, records.at(self._connection, LAYER, self._revision, is_namesake)]).drop_duplicates("id")
        return _replacing(LAYER, LAYER.conform(layers.assign(source=self.scan["source"])), old)


def describe(connection: Connection, scans: Sequence[pd.Series], known: Mapping[str, Any], author: str) -> list[int]:
    """Change what is known of stored pages, and return the revision, if one was needed."""
    ids = [int(scan["id"]) for scan in scans]
    old = records.at(connection, SCAN, revisions.head(connection), table_of(SCAN).c.id.in_(ids))
    new = SCAN.conform(old.assign(**known))
    is_changed = ~SCAN.stated_in(new, old)
    if not is_changed.any():
        return []
    change, message = Change(SCAN, new[is_changed], old[is_changed]), f"Describe {listed(old['name'].unique(), 3)}"
    return [revisions.commit(connection, [change], action="scan", author=author, message=message)]


def review_source(connection: Connection, batch: SourceBatch) -> dict[str, Any]:
    """Describe a review sheet as the next source, but for its `sha256`. It is no edition of an earlier sheet."""
    number, document = bulk.next_id(connection, schema.source.c.id), batch.document
    return {
        "id": number,
        "series": number,
        "name": document.name,
        "size_bytes": len(document.data),
        "format": batch.format,
        "settings": "{}",
    }


def _replacing(kind: Kind, new: pd.DataFrame, old: pd.DataFrame) -> Change:
    """Return the change from the old rows to the new, which leaves alone those that are in both."""
    return Change(kind, new[~kind.stated_in(new, old)], old[~kind.stated_in(old, new)])


def _as_one(batches: Sequence[SourceBatch], scan: pd.Series) -> SourceBatch:
    """Join a page's batches. Where each heading is an earthquake, the headings and the rows are read as two."""
    if not batches:
        return SourceBatch.empty(title(scan))
    for other in batches[:-1]:
        batches[-1].records = other.records | batches[-1].records
        batches[-1].made_names |= other.made_names
    return batches[-1]
