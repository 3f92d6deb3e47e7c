"""How the archive shows itself in a notebook."""

from collections.abc import Callable

from ..archive import runs, schema
from ..archive.queries import records
from ..archive.versioning import revisions
from ..catalogue.kinds import KINDS, MAGNITUDE, ORIGIN
from ..errors import SootlineError
from .opening import Opening

_NOT_COUNTED = (ORIGIN, MAGNITUDE)
"""Their tables hold only those that are not preferred, so their counts would mislead."""


class Display(Opening):
    def _repr_html_(self) -> str | None:
        return html_or_none(self._card)

    def _card(self) -> str:
        from ..publish.notebook import cards

        try:
            if not self.exists():
                return cards.absent_archive_card(self.location, "There is none here yet. The first ingest creates it.")
            with self.database.snapshot() as connection:
                newest = revisions.head(connection)
                kinds = (kind for kind in KINDS.values() if kind not in _NOT_COUNTED)
                counts = {kind.name: records.count(connection, kind, newest) for kind in kinds}
                catalogues = records.catalogue_names(connection, newest)
                log = revisions.log(connection, schema.revision.c.number > newest - cards.FIRST_ROWS)
                stored = runs.listing(connection, newest)
        except SootlineError as error:
            return cards.absent_archive_card(self.location, error.message)
        tables = {
            "Latest revisions": log[["revision", "time", "author", "message", "changes"]],
            "Latest runs": stored[["name", "method", "revision", "time", "author"]],
        }
        latest = {title: rows.assign(time=rows["time"].dt.floor("s"))[::-1] for title, rows in tables.items()}
        return cards.archive_card(self.location, newest, counts | {"run": len(stored)}, catalogues, latest)


def html_or_none(make: Callable[[], str]) -> str | None:
    """Return None if the HTML cannot be made, as for a run whose tables were edited. Jupyter then shows the repr."""
    try:
        return make()
    except Exception:
        return None
