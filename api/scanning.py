"""From scans to readings. The machine proposes, and a person accepts."""

import os
import tempfile
from collections.abc import Collection, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from ..archive.queries import pages as scans
from ..archive.queries import records
from ..archive.schema import table_of
from ..archive.versioning import revisions
from ..catalogue.kinds import WAVEFORM
from ..catalogue.pages import BOX, KNOWN, title
from ..catalogue.receipts import Ingested
from ..errors import BadInput, BadOption, Conflict, Fault, NotFound
from ..parallel import on_scheduler
from ..progress import track
from ..publish.outputs.paths import checked as checked_output
from .queries import PathLike, Queries

if TYPE_CHECKING:
    from ..catalogue.receipts import Receipt
    from ..ingest.batch import Batch
    from ..ingest.images import Shelved
    from ..ingest.tables.scanned_rows import Recipe
    from ..ingest.text.document import Document
    from ..scans.editing import Leaf
    from ..scans.entries import Entry
    from ..scans.pages.read import Page

_CELL_COLUMNS = ["row", "column", "text", "confidence", "review", *BOX, "doubt", "scan", "page"]


@dataclass(frozen=True, eq=False)
class Tables:
    cells: pd.DataFrame
    saved: "Receipt"
    faults: list[Fault] = field(default_factory=list)
    """Of the files and pages that could not be read. They do not hold up the others."""


@dataclass(frozen=True, eq=False)
class Traced:
    points: pd.DataFrame
    picks: pd.DataFrame
    summary: dict[str, Any]
    saved: "Receipt"


class Scanning(Queries):
    """A scan is named by its file's path, or once it is stored by its name or the start of its SHA-256."""

    def scan_add(
        self,
        *files: PathLike,
        list: PathLike | None = None,
        form: PathLike | None = None,
        encoding: str | None = None,
        message: str | None = None,
        **known: Any,
    ) -> "Shelved":
        """Store images and PDFs, or folders of them. What is stored already is passed over, so a second call resumes.

        `known` is any of `station`, `component`, `date`, `paper_speed_mm_s`, `dpi`, `shelf_mark` and `volume`.
        `list` is a table that gives those by `file`. A `form` is for pages that will be typed.
        """
        from ..ingest.images import shelve
        from ..ingest.tables.scanned_rows import Recipe

        recipe = None if form is None else Recipe.given(form, None, {}).stored
        return shelve(self.database, files, known, recipe, list, self.author, message, encoding)

    def scan_table(
        self,
        *images: PathLike,
        form: PathLike | None = None,
        ocr_model: PathLike | None = None,
        page: int | None = None,
        accept: bool = False,
        again: bool = False,
        scheduler: str | None = None,
        dry_run: bool = False,
        catalogue: str | None = None,
        message: str | None = None,
        **declared: Any,
    ) -> Tables:
        """Read pages into cells. One that was read before is read only `again`, or for another form.

        `declared` is any of `timezone`, `century`, `date_order` and `crs`, and what `scan_add` knows.
        """
        from ..catalogue.receipts import Receipt
        from ..ingest.tables.scanned_rows import Recipe
        from ..scans.pages.paddle import model_in
        from ..scans.pages.read import read_pages

        known = {name: declared.pop(name) for name in KNOWN if name in declared}
        recipe = None if form is None else Recipe.given(form, catalogue, declared)
        if recipe is None and (catalogue or any(value is not None for value in declared.values())):
            raise BadOption("A catalogue, time zone, century, date order or datum goes with a --form.")
        with on_scheduler(scheduler), self._place(dry_run, images) as (archive, named):
            if any(map(os.path.exists, named)) and not archive.database.exists():
                model_in(ocr_model)  # So that its absence leaves no archive behind.
            done = Tables(pd.DataFrame(), Receipt())
            pages = archive._pages(named, page, known, done.saved, done.faults)
            is_due = [archive._is_due(scan, recipe, again) for scan in pages]
            due = [scan for scan, is_so in zip(pages, is_due, strict=True) if is_so]
            forms = [own.page if (own := recipe or Recipe.of(scan)) else None for scan in due]
            read, parts = read_pages(due, forms, archive._file, model_in(ocr_model)) if due else iter(()), []
            for scan, is_so in track(zip(pages, is_due, strict=True), "Queries pages", len(pages)):
                found = next(read) if is_so else None
                if isinstance(found, Fault):
                    done.faults.append(found)
                    continue
                with archive._leaf(scan) as leaf:
                    _take_in(leaf, found, recipe, accept)
                    done.saved.add(leaf.commit("scan", self.author, message or f"Read {leaf.title}"))
                parts.append(leaf.agreed.assign(scan=scan["name"]))
        if not parts:
            raise BadInput(done.faults) if done.faults else BadOption("Name at least one scan to read.")
        cells = pd.concat(parts, ignore_index=True)
        return Tables(
            cells.assign(text=cells["written"], review=cells["doubt"].notna())[_CELL_COLUMNS], done.saved, done.faults
        )

    def scan_trace(
        self,
        image: PathLike,
        *,
        page: int = 1,
        overlay: PathLike | None = None,
        accept: bool = False,
        dry_run: bool = False,
        catalogue: str | None = None,
        message: str | None = None,
        **given: Any,
    ) -> Traced:
        """Trace a paper seismogram. `given` is the tracer's options, and what `scan_add` knows."""
        from ..catalogue.receipts import Receipt
        from ..publish.scans.crops import picture_path
        from ..publish.scans.overlay import write_overlay
        from ..scans.images import Scanned, Unreadable
        from ..scans.seismograms.options import TraceOptions
        from ..scans.seismograms.proposals import FORM_NAME, Proposals, seismogram_recipe
        from ..scans.seismograms.trace import trace_sheet

        known = {name: given.pop(name) for name in KNOWN if name in given}
        options, saved, faults = TraceOptions.of("scan trace", given), Receipt(), list[Fault]()
        overlay = overlay and picture_path(checked_output(overlay, self.database.folder), "--overlay")
        if Path(image).is_dir():
            raise BadOption(f"{image} is a folder, and sheets are traced one at a time.")
        with self._place(dry_run, [image]) as (archive, named):
            pages = archive._pages(named, page, known, saved, faults)
            if faults:
                raise BadInput(faults)
            scan = pages[0]
            grey = Scanned(scan["name"], archive._file(scan["image"])).grey(page)
            try:
                sheet = trace_sheet(
                    grey, options, *(None if pd.isna(v) else v for v in scan[["dpi", "paper_speed_mm_s"]])
                )
            except Unreadable as cause:
                raise BadOption(f"{title(scan)} cannot be traced: {cause}.") from None
            proposals = Proposals(sheet, scan, options)
            with archive.database.transaction() as connection, archive._leaf(scan, connection) as leaf:
                if leaf.recipe and leaf.recipe.form != FORM_NAME:
                    raise Conflict(f"{leaf.title} was read as a table, with the form {leaf.recipe.form}.")
                leaf.recipe = seismogram_recipe(catalogue or (leaf.recipe.catalogue if leaf.recipe else None))
                leaf.notices += [f"{leaf.title}: {notice}" for notice in (*sheet.notices, *proposals.notices)]
                proposals.put_into(leaf)
                if accept:
                    leaf.accept()
                at_station = table_of(WAVEFORM).c.station == str(scan["station"])
                change, pieces = proposals.waveforms(
                    leaf, records.at(connection, WAVEFORM, revisions.head(connection), at_station)
                )
                for piece in pieces.values():
                    archive.database.files.put(connection, piece)
                saved.add(leaf.commit("scan", self.author, message or f"Trace {leaf.title}", [change]))
        if overlay:
            write_overlay(Path(overlay), grey, sheet)
        return Traced(sheet.points(), proposals.picks, sheet.summary, saved)

    def scan_accept(
        self, *images: PathLike, page: int | None = None, rows: Sequence[int] | None = None, message: str | None = None
    ) -> "Receipt":
        """Make records of the rows that have no doubtful cell: of these scans, or else of all that have a form."""
        from ..catalogue.receipts import Receipt

        saved = Receipt()
        if images:
            pages = self._stored_pages(images, page)
        else:
            waiting = self.show("scans").query("form.notna() and accepted_rows < rows")
            pages = [scan for _, scan in waiting.iterrows()]
        if rows is not None and len(pages) != 1:
            raise BadOption("--rows goes with one page of one scan.")
        for scan in track(pages, "Accepting rows", len(pages)):
            with self._leaf(scan) as leaf:
                for missing in sorted(set(rows or ()) - set(leaf.agreed["row"])):
                    raise NotFound(f"{leaf.title} has no row {missing}.")
                leaf.accept(rows)
                saved.add(leaf.commit("accept", self.author, message or f"Accept rows of {leaf.title}"))
        return saved

    def scan_enter(
        self,
        image: PathLike,
        entries: Sequence["Entry"],
        *,
        page: int = 1,
        blind: bool = False,
        accept: bool | Collection[int] = False,
        message: str | None = None,
    ) -> "Receipt":
        """Type into a page's cells, and with `accept` make records of those rows, or of the rows that it lists."""
        from ..scans.entries import enter, enter_blind, fault_of

        with self._leaf(self._stored_pages([image], page)[0]) as leaf:
            causes = ((entry, fault_of(entry, leaf.form)) for entry in entries)
            if faults := [Fault(f"{leaf.title}, row {entry.row}", None, cause) for entry, cause in causes if cause]:
                raise BadInput(faults)
            (enter_blind if blind else enter)(leaf, entries, self.author)
            if accept:
                leaf.accept({entry.row for entry in entries} if accept is True else accept)
            return leaf.commit("enter", self.author, message or f"Type into {leaf.title}")

    def scan_form(
        self,
        image: PathLike,
        form: "PathLike | Document | Recipe | None",
        *,
        page: int = 1,
        catalogue: str | None = None,
    ) -> "Receipt":
        """Give a page its form, and make its accepted rows anew by that. With none, it is a seismogram."""
        from ..ingest.tables.scanned_rows import Recipe
        from ..scans.seismograms.proposals import seismogram_recipe

        if isinstance(form, Recipe):
            recipe = replace(form, catalogue=catalogue or form.catalogue)
        else:
            recipe = seismogram_recipe(catalogue) if form is None else Recipe.given(form, catalogue, {})
        with self._leaf(self._stored_pages([image], page)[0]) as leaf:
            _take_in(leaf, None, recipe, False)
            return leaf.commit("scan", self.author, f"Give {leaf.title} the form {recipe.form}")

    def scan_review(self, *images: PathLike, out: PathLike | None = None, limit: int | None = None) -> pd.DataFrame:
        """The doubtful cells, worst first. `out` is a workbook with their pictures, which `ingest` reads back."""
        from ..ingest.tables.scanned_rows import Recipe

        out = None if out is None else checked_output(out, self.database.folder)
        chosen = [scan["image"] for scan in self._stored_pages(images, None)] if images else None
        with self.database.snapshot() as connection:
            queue = scans.queue(connection, newest := revisions.head(connection), chosen, limit)
            if out is not None and len(queue):
                from ..publish.scans.crops import pages_from
                from ..publish.scans.review_sheet import write_review

                @cache
                def heading_of(image: str, page: int, column: int) -> str:
                    recipe = Recipe.of(scans.page_of(connection, image, page, newest))
                    name = recipe and column and recipe.page.columns[column - 1].name
                    return name or (f"column {column}" if column else "heading")

                write_review(out, queue, pages_from(self._file), heading_of)
        return queue

    def _store_reviews(self, batches: Sequence["Batch"], message: str | None, dry_run: bool) -> Ingested:
        from ..ingest.tables.review_sheet import store_reviews

        return store_reviews(self.database, batches, self.author, message, dry_run)

    def _pages_kept_in_step(self, connection: Any, changes: Sequence[revisions.Change]) -> AbstractContextManager[None]:
        from ..scans.editing import kept_in_step

        return kept_in_step(connection, changes)

    @contextmanager
    def _leaf(self, scan: pd.Series, connection: Any = None) -> Iterator["Leaf"]:
        from ..scans.editing import Leaf

        with nullcontext(connection) if connection else self.database.transaction() as connection:
            yield Leaf(connection, scan["image"], int(scan["page"]))

    @contextmanager
    def _place(self, dry_run: bool, images: Sequence[PathLike]) -> Iterator[tuple[Self, list[str]]]:
        """The archive to work in, which for a dry run is one that is thrown away."""
        named = list(map(str, images))
        if not dry_run:
            yield self, named
            return
        with (
            tempfile.TemporaryDirectory() as folder,
            type(self)(Path(folder, "archive"), author=self.author) as scratch,
        ):
            for at, name in enumerate(named):
                if not Path(name).exists():
                    scan = self._stored_pages([name], None)[0]
                    (path := Path(folder, str(at), scan["name"])).parent.mkdir()
                    path.write_bytes(self._file(scan["image"]))
                    scratch.scan_add(path, **scan[KNOWN].dropna().to_dict())
            yield scratch, named

    def _pages(
        self, named: list[str], page: int | None, known: dict[str, Any], saved: "Receipt", faults: list[Fault]
    ) -> list[pd.Series]:
        """Files are stored first."""
        from ..ingest.images import checked, redescribe

        is_file = [Path(name).exists() or not self.database.exists() for name in named]
        shelved = self.scan_add(*(name for name, is_so in zip(named, is_file, strict=True) if is_so), **known)
        saved.revisions += shelved.revisions
        saved.notices += shelved.notices
        faults += shelved.faults
        stored = [name for name, is_so in zip(named, is_file, strict=True) if not is_so]
        if stored and (told := checked(known)):
            saved.revisions += redescribe(self.database, self._stored_pages(stored, page), told, self.author)
        wanted = [*dict.fromkeys(shelved.images.values()), *stored]
        return self._stored_pages(wanted, page) if wanted else []

    def _stored_pages(self, names: Sequence[PathLike], page: int | None) -> list[pd.Series]:
        with self.database.snapshot() as connection:
            newest = revisions.head(connection)
            return [
                row for name in names for _, row in scans.named(connection, os.fspath(name), newest, page).iterrows()
            ]

    def _is_due(self, scan: pd.Series, recipe: "Recipe | None", again: bool) -> bool:
        from ..scans.editing import Leaf

        with self.database.snapshot() as connection:
            leaf = Leaf(connection, scan["image"], int(scan["page"]))
        is_other = recipe is not None and (leaf.recipe is None or leaf.recipe.page != recipe.page)
        return again or leaf.cells.empty or (is_other and not leaf.is_worked_on)


def _take_in(leaf: "Leaf", found: "Page | None", recipe: "Recipe | None", accept: bool) -> None:
    leaf.recipe = recipe or leaf.recipe
    if found:
        leaf.cells = leaf.cells.iloc[:0]
        leaf.put(found.cells)
        leaf.notices += [f"{leaf.title}: {notice}" for notice in found.notices]
    if leaf.form and max(leaf.cells["column"], default=0) > len(leaf.form.columns):
        raise Conflict(
            f"{leaf.title} has more columns than the form. --again reads it anew, and withdraws its readings."
        )
    if accept:
        leaf.accept()
