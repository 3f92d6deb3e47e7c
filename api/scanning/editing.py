"""Work on pages that are stored: looking at them, typing into them, and accepting their rows."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from functools import cache
from typing import TYPE_CHECKING

import pandas as pd

from ...archive.queries import pages, records, views
from ...archive.versioning import revisions
from ...catalogue.kinds import EVENT, LAYER, READING
from ...catalogue.receipts import Ingested, Receipt
from ...catalogue.view import Catalogue, Selection
from ...errors import BadInput, BadOption, Conflict, Fault, NotFound
from ...messages import Message
from ...progress import track
from ...publish.outputs.paths import checked
from ..keywords import PathLike
from ..run_loading import RunLoading

if TYPE_CHECKING:
    from PIL.Image import Image

    from ...archive.intake.pages import Transaction
    from ...ingest.batch import Batch
    from ...ingest.text.document import Document
    from ...scans.editing import PageEditor
    from ...scans.entries import Entry
    from ...scans.recipe import Recipe
    from .open_page import OpenPage


class PageEditing(RunLoading):
    """A stored scan is given by its name, the start of its SHA-256, or the path of the file that it came from."""

    def scan_page(self, image: PathLike, *, page: int = 1) -> "PageEditor":
        """Load one page of a scan, with its cells and its form.

        Parameters
        ----------
        image
            A stored scan: its name, the start of its SHA-256, or its file's path.
        page
            The page's number in the file, from 1.

        Returns
        -------
        PageEditor
            A copy in memory, with the page's `scan` record, `cells`, `form` and `rows`. Changing it stores nothing;
            `scan_enter` does that.

        Examples
        --------
        >>> from PIL import Image
        >>> Image.new("L", (300, 201), 255).save("cover.png")
        >>> _ = archive.scan_add("cover.png", volume="Logbook 3")
        >>> page = archive.scan_page("cover.png")
        >>> page.scan["volume"], len(page.cells), page.form
        ('Logbook 3', 0, None)
        """
        from ...ingest.scanned.rows import batches_of
        from ...scans.editing import PageEditor

        scan = self._stored_page(image, page)
        with self.database.snapshot() as connection:
            return PageEditor(scan, pages.cells_of(connection, scan, revisions.head(connection)), batches_of)

    def scan_picture(self, image: PathLike, *, page: int = 1) -> "Image":
        """Draw one page of a scan, the way up that its tag says.

        Parameters
        ----------
        image
            A stored scan: its name, the start of its SHA-256, or its file's path.
        page
            The page's number in the file, from 1.

        Returns
        -------
        PIL.Image.Image
            The page, in the pixels that its cells' boxes count. One of over 60 megapixels is grey.

        Examples
        --------
        >>> from PIL import Image
        >>> Image.new("L", (300, 202), 255).save("flyleaf.png")
        >>> _ = archive.scan_add("flyleaf.png")
        >>> archive.scan_picture("flyleaf.png").size
        (300, 202)
        """
        from ...scans.images import Scanned

        scan = self._stored_page(image, page)
        return Scanned(scan["name"], self._file(scan["image"])).picture(page)

    def scan_form(
        self,
        image: PathLike,
        form: "PathLike | Document | Recipe | None",
        *,
        page: int = 1,
        catalogue: str | None = None,
    ) -> Receipt:
        """Give a page its form, and make the records of its accepted rows anew by that form.

        Parameters
        ----------
        image
            A stored scan: its name, the start of its SHA-256, or its file's path.
        form
            A TOML file whose `[page]` part names the columns, or the `recipe` of another page. None says that the page
            is a seismogram.
        page
            The page's number in the file, from 1.
        catalogue
            The catalogue that its records go into. It is needed only if the archive has several.

        Returns
        -------
        Receipt

        Examples
        --------
        >>> from PIL import Image
        >>> Image.new("L", (300, 203), 255).save("drum.png")
        >>> _ = archive.scan_add("drum.png")
        >>> archive.scan_form("drum.png", None)
        Revision ...: changed 1 scan.
        """
        from ...ingest.scanned.rows import recipe_from
        from ...scans.recipe import seismogram_recipe

        recipe = seismogram_recipe(catalogue) if form is None else recipe_from(form, catalogue, {})
        with self._opened(self._stored_page(image, page)) as opened:
            opened.recipe = recipe
            check_width(opened)
            return opened.commit("scan", self.author, f"Give {opened.title} the form {recipe.form}")

    def scan_enter(
        self,
        image: PathLike,
        entries: Sequence["Entry"],
        *,
        page: int = 1,
        blind: bool = False,
        accept: bool | Collection[int] = False,
        message: str | None = None,
    ) -> Receipt:
        """Type into a page's cells. The records of rows that are accepted already follow their cells.

        Parameters
        ----------
        image
            A stored scan: its name, the start of its SHA-256, or its file's path.
        entries
            An `Entry(row, column, text)` for each cell. Rows and columns count from 1.
        page
            The page's number in the file, from 1.
        blind
            Keep these rows apart until a second person has typed them too. Cells on which the two differ go to review.
        accept
            True makes records of the rows that were typed into, and a collection of numbers makes records of those.
        message
            What the log says of the revision.

        Returns
        -------
        Receipt
            Its notices say which rows were not accepted, and why.

        Raises
        ------
        BadInput
            If a text does not fit its column's pattern.
        Clashed
            If an entry says what its cell `was`, and someone else has changed the cell since.

        Examples
        --------
        >>> from PIL import Image
        >>> from sootline import Entry
        >>> Image.new("L", (300, 204), 255).save("sheet.png")
        >>> _ = archive.scan_add("sheet.png")
        >>> _ = archive.scan_form("sheet.png", None)
        >>> row = [Entry(1, 1, "K1"), Entry(1, 2, "AAA"), Entry(1, 3, "S-P"), Entry(1, 5, "0.8")]
        >>> archive.scan_enter("sheet.png", row, accept=True).changes["reading"]
        {'added': 1, 'changed': 0, 'withdrawn': 0}
        """
        from ...scans.entries import enter, enter_blind, fault_of

        with self._opened(self._stored_page(image, page)) as opened:
            causes = ((entry, fault_of(entry, opened.form)) for entry in entries)
            if faults := [Fault(f"{opened.title}, row {entry.row}", None, cause) for entry, cause in causes if cause]:
                raise BadInput(faults)
            (enter_blind if blind else enter)(opened, entries, self.author)
            if accept:
                opened.accept({entry.row for entry in entries} if accept is True else accept)
            return opened.commit("enter", self.author, message or f"Type into {opened.title}")

    def scan_preview(self, image: PathLike, entries: Sequence["Entry"], row: int, *, page: int = 1) -> Catalogue | None:
        """Make a catalogue of the one earthquake that a row is about, to locate it before anything is stored.

        Parameters
        ----------
        image
            A stored scan: its name, the start of its SHA-256, or its file's path.
        entries
            The whole page as it is typed so far. Its stored cells are not used, nor are entries that do not fit.
        row
            The row's number, from 1.
        page
            The page's number in the file, from 1.

        Returns
        -------
        Catalogue or None
            The event and its readings, with the archive's stations and its newest model. It is None while the row
            makes no reading.

        Examples
        --------
        >>> from PIL import Image
        >>> from sootline import Entry
        >>> Image.new("L", (300, 205), 255).save("trial.png")
        >>> _ = archive.scan_add("trial.png")
        >>> _ = archive.scan_form("trial.png", None)
        >>> row = [Entry(1, 1, "K2"), Entry(1, 2, "AAA"), Entry(1, 3, "S-P"), Entry(1, 5, "0.8")]
        >>> archive.scan_preview("trial.png", row, 1).readings["seconds"].tolist()
        [0.8]
        """
        from ...ingest.scanned.rows import batches_of
        from ...scans.entries import fault_of, tidied
        from ...scans.recipe import Recipe
        from ...scans.rows import rows_of, rows_of_event

        scan = self._stored_page(image, page)
        if (recipe := Recipe.of(scan)) is None:
            return None
        sound = [(e.row, e.column, tidied(e.text)) for e in entries if e.text and not fault_of(e, recipe.page)]
        cells = pd.DataFrame(sound, columns=["row", "column", "written"])
        rows = rows_of(cells.assign(doubt=None, reader="", confidence=None, x0=None), recipe.page)
        if row not in rows or rows[row].waits_for:
            return None
        batches = batches_of(scan, recipe, rows_of_event(rows, row))
        made = {kind: table for batch in batches for kind, table in batch.records.items()}
        if READING not in made:
            return None
        readings = made[READING].assign(id=range(len(made[READING])))
        earliest_first = readings[["event"]].assign(time=readings["time"].sort_values().array)  # All may be blank.
        events = EVENT.conform(made.get(EVENT, earliest_first)[:1])
        with self.database.snapshot() as connection:
            revision = revisions.head(connection)
            stations, layers = views.stations(connection, revision), records.at(connection, LAYER, revision)
            channels = views.sensor_channels(connection, revision, stations)
        model = layers["model"].iloc[-1] if len(layers) else None
        view = Catalogue(revision, Selection(None, model), stations, events, readings, layers, channels=channels)
        return views.with_model_settled(view)

    def scan_accept(
        self, *images: PathLike, page: int | None = None, rows: Sequence[int] | None = None, message: str | None = None
    ) -> Receipt:
        """Make records of the rows that have no doubtful cell, as one revision for each page.

        Parameters
        ----------
        *images
            Stored scans. By default, every page that has a form and rows that are not accepted yet.
        page
            Only this page of each scan, from 1.
        rows
            Only these rows of one page, from 1.
        message
            What the log says of each revision.

        Returns
        -------
        Receipt
            Its notices say which rows were not accepted, and why.

        Examples
        --------
        >>> from PIL import Image
        >>> from sootline import Entry
        >>> Image.new("L", (300, 206), 255).save("picked.png")
        >>> _ = archive.scan_add("picked.png")
        >>> _ = archive.scan_form("picked.png", None)
        >>> row = [Entry(1, 1, "K3"), Entry(1, 2, "AAA"), Entry(1, 3, "S-P"), Entry(1, 5, "0.8")]
        >>> _ = archive.scan_enter("picked.png", row)
        >>> archive.scan_accept("picked.png", rows=[1]).changes["reading"]
        {'added': 1, 'changed': 0, 'withdrawn': 0}
        """
        if images:
            scans = self._stored_pages(images, page)
        else:
            scans = [scan for _, scan in self.show("scans").query("form.notna() and accepted_rows < rows").iterrows()]
        if rows is not None and len(scans) != 1:
            raise BadOption(Message("rows-of-several-pages", "{@rows} goes with one page of one scan."))
        receipt = Receipt()
        for scan in track(scans, "Accepting rows", len(scans)):
            with self._opened(scan) as opened:
                for missing in sorted(set(rows or ()) - set(opened.agreed["row"])):
                    raise NotFound(
                        Message("page-lacks-row", "{page} has no row {row}.", page=opened.title, row=missing)
                    )
                opened.accept(rows)
                receipt.add(opened.commit("accept", self.author, message or f"Accept rows of {opened.title}"))
        return receipt

    def scan_review(self, *images: PathLike, out: PathLike | None = None, limit: int | None = None) -> pd.DataFrame:
        """List the doubtful cells, worst first.

        Parameters
        ----------
        *images
            Stored scans. By default, all.
        out
            A workbook (.xlsx) to write, with each cell's picture and room for an answer. `ingest` reads it back. None
            is written if no cell is in doubt.
        limit
            List only so many of the worst cells.

        Returns
        -------
        pandas.DataFrame
            Each cell's scan, page, row and column, what is `written` in it, the `doubt`, and its box in pixels.

        Examples
        --------
        >>> from PIL import Image
        >>> from sootline import Entry
        >>> Image.new("L", (300, 207), 255).save("twice.png")
        >>> _ = archive.scan_add("twice.png")
        >>> author = archive.author
        >>> for archive.author, text in (("Ann", "1.2"), ("Bo", "1.7")):
        ...     _ = archive.scan_enter("twice.png", [Entry(1, 1, text)], blind=True)
        >>> archive.author = author
        >>> archive.scan_review("twice.png")["doubt"].tolist()
        ["Ann typed '1.2' and Bo typed '1.7'"]
        """
        path = None if out is None else checked(out, self.database.folder)
        chosen = [scan["image"] for scan in self._stored_pages(images, None)] if images else None
        with self.database.snapshot() as connection:
            queue = pages.queue(connection, newest := revisions.head(connection), chosen, limit)
            if path is not None and len(queue):
                from ...publish.scans.crops import pages_from
                from ...publish.scans.review_sheet import write_review
                from ...scans.recipe import Recipe

                @cache
                def heading_of(image: str, page: int, column: int) -> str:
                    recipe = Recipe.of(pages.page_of(connection, image, page, newest))
                    name = recipe and column and recipe.page.columns[column - 1].name
                    return name or (f"column {column}" if column else "heading")

                write_review(path, queue, pages_from(self._file), heading_of)
        return queue

    def _store_reviews(self, batches: Sequence["Batch"], message: str | None, dry_run: bool) -> Ingested:
        from .reviews import store_reviews

        return store_reviews(self.database, batches, self.author, message, dry_run)

    def _pages_kept_in_step(
        self, connection: "Transaction", changes: Sequence[revisions.Change]
    ) -> AbstractContextManager[None]:
        from .open_page import kept_in_step

        return kept_in_step(connection, changes)

    @contextmanager
    def _opened(self, scan: pd.Series) -> Iterator["OpenPage"]:
        """Open a page for editing, in a transaction of its own."""
        from .open_page import OpenPage

        with self.database.transaction() as connection:
            yield OpenPage(connection, scan["image"], int(scan["page"]))

    def _stored_page(self, image: PathLike, page: int) -> pd.Series:
        if not re.fullmatch("[0-9a-f]{64}", name := os.fspath(image)):
            return self._stored_pages([name], page)[0]
        with self.database.snapshot() as connection:  # A whole SHA-256, as the desk gives, is found by an index.
            return pages.page_of(connection, name, page, revisions.head(connection))

    def _stored_pages(self, names: Sequence[PathLike], page: int | None) -> list[pd.Series]:
        """Return the records of the scans' pages: of all, or of the one that has this number."""
        with self.database.snapshot() as connection:
            newest = revisions.head(connection)
            found = [pages.named(connection, os.fspath(name), newest, page) for name in names]
        return [scan for own in found for _, scan in own.iterrows()]


def check_width(editor: "PageEditor") -> None:
    """Refuse a form that has fewer columns than its page's cells fill."""
    if editor.form and max(editor.cells["column"], default=0) > len(editor.form.columns):
        template = "{page} has more columns than the form. {@again=True} reads it anew, and withdraws its readings."
        raise Conflict(Message("page-wider-than-form", template, page=editor.title))
