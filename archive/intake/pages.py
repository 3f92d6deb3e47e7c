"""A page is a source like any file, and each change to its accepted rows is a new edition of it."""

from collections.abc import Sequence

import pandas as pd
from sqlalchemy.engine import Connection

from ...catalogue.editions import mentions
from ...catalogue.editions.alignment import align
from ...catalogue.kinds import LAYER
from ...catalogue.pages import title
from ...catalogue.source_batch import SourceBatch
from ...errors import BadInput
from ...ingest.tables.scanned_rows import Recipe
from ..ledger.ledger import SEISMOGRAM_FORM, Ledger
from ..queries import pages, records, statements
from ..schema import table_of
from ..versioning.revisions import Change
from . import changes
from .event_assignment import Edition
from .event_matching import Witness
from .restating import Restating
from .shared_records import combine
from .store import fill_catalogue


def page_changes(
    connection: Connection, scan: pd.Series, recipe: Recipe | None, batches: Sequence[SourceBatch], revision: int
) -> list[Change]:
    """What it takes for the page to say just what is in the batches of its accepted rows. Raises `BadInput`."""
    held, source = pages.statements_of(connection, scan, revision), int(scan["source"])
    if not (held or batches):
        return _model_changes(connection, scan, None, revision)
    own = [name for rows in held.values() for name in rows.get("catalogue", ())][:1]
    if recipe and batches:
        fill_catalogue(batches, recipe.catalogue, own or records.catalogue_names(connection, revision))
    batch = _as_one(batches, scan)
    layers = combine([batch]).get(LAYER)

    ledger, speaker = Ledger(connection, revision), (str(scan["image"]), int(scan["page"]))
    ledger.load_sources([source])
    ledger.set_seismogram(speaker, is_seismogram := recipe is not None and recipe.form == SEISMOGRAM_FORM)
    alignment = align(mentions.of_stored(held), mentions.of_batch(batch, batch.records), same_lines=True)
    witness = Witness(speaker, stations=batch.stations if batch.station_columns else (), is_seismogram=is_seismogram)
    restating = Restating(ledger, statements.amended(connection, revision))
    restating.enter(Edition(batch, source, witness, alignment, is_whole=True))
    settlement = changes.settled(restating, {source: batch})
    if faults := batch.faults:
        raise BadInput(faults)
    return [*settlement.changes(), *_model_changes(connection, scan, layers, revision)]


def _as_one(batches: Sequence[SourceBatch], scan: pd.Series) -> SourceBatch:
    """Where each heading is an earthquake, the headings and the rows below them were read as two tables."""
    if not batches:
        return SourceBatch.empty(title(scan))
    for other in batches[:-1]:
        batches[-1].records = other.records | batches[-1].records
        batches[-1].made_names |= other.made_names
    return batches[-1]


def _model_changes(connection: Connection, scan: pd.Series, layers: pd.DataFrame | None, revision: int) -> list[Change]:
    """A model is replaced whole."""
    old = pages.made_from(connection, LAYER, scan, revision)
    if layers is None:
        return [Change(LAYER, LAYER.conform(old.iloc[:0]), old)]
    namesakes = records.at(connection, LAYER, revision, table_of(LAYER).c.model.in_(layers["model"].unique().tolist()))
    old, new = pd.concat([old, namesakes]).drop_duplicates("id"), LAYER.conform(layers.assign(source=scan["source"]))
    return [Change(LAYER, new[~LAYER.stated_in(new, old)], old[~LAYER.stated_in(old, new)])]
