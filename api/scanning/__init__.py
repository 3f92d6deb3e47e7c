"""From scans to readings: storing them, reading tables and tracing seismograms. A person accepts what is proposed."""

import os
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Self

import pandas as pd

from ...catalogue.pages import BOX, KNOWN, title
from ...catalogue.receipts import Receipt
from ...catalogue.scan_receipts import Shelved, Tables, Traced
from ...errors import BadInput, BadOption, Conflict, Fault
from ...messages import Message, Option
from ...parallel import on_scheduler
from ...progress import track
from ...publish.outputs.paths import checked
from ..keywords import PathLike
from .editing import PageEditing, check_width

if TYPE_CHECKING:
    from ...scans.recipe import Recipe
    from ...scans.seismograms.proposals import Proposals

__all__ = ["Scanning", "Shelved", "Tables", "Traced"]

_CELL_COLUMNS = ["row", "column", "text", "confidence", "review", *BOX, "doubt", "scan", "page"]


class Scanning(PageEditing):
    """These methods take files as well as stored scans, and store the files first."""

    def scan_add(
        self,
        *files: PathLike,
        list: PathLike | None = None,
        form: PathLike | None = None,
        encoding: str | None = None,
        message: str | None = None,
        station: str | None = None,
        component: str | None = None,
        date: str | None = None,
        paper_speed_mm_s: float | None = None,
        dpi: float | None = None,
        shelf_mark: str | None = None,
        volume: str | None = None,
    ) -> Shelved:
        """Store images and PDFs, 50 to a revision. What is stored already is passed over, so a second call resumes.

        Parameters
        ----------
        *files
            PNG, JPEG, TIFF or PDF files, or folders of them.
        list
            A table with a row for each `file`, and columns named like the keywords from `station` to `volume`. What it
            says of a file overrides those keywords.
        form
            A TOML file whose `[page]` part names the columns, for pages that will be typed and have no form yet.
        encoding
            The encoding of `list`, if it is not UTF-8.
        message
            What the log says of each revision.
        station
            The code of the station at which the paper was written.
        component
            A seismogram's component, such as `Z`. It names the channel of the traced waveform.
        date
            The paper's date, written like `1972-03-04`, `1972-03` or `1972`.
        paper_speed_mm_s
            The drum's nominal speed, in mm/s.
        dpi
            Pixels to an inch of paper, if the file's own tag is missing or wrong.
        shelf_mark
            Where the paper is kept.
        volume
            The volume that the pages belong to. Progress is counted by volume.

        Returns
        -------
        Shelved
            A receipt with each file's SHA-256 in `images`. A broken file raises no error, and is among the `faults`.

        Examples
        --------
        >>> from PIL import Image
        >>> Image.new("L", (300, 200), 255).save("page1.png")
        >>> archive.scan_add("page1.png", volume="Logbook 3", shelf_mark="B 12")
        Revision ...: added 1 scan.
        >>> archive.scan_add("page1.png", volume="Logbook 3").pages_added
        0
        """
        from ...ingest.scanned.rows import recipe_from
        from .storing import store_scans

        known = _known(station, component, date, paper_speed_mm_s, dpi, shelf_mark, volume)
        recipe = None if form is None else recipe_from(form, None, {}).stored
        return store_scans(self.database, files, known, recipe, list, self.author, message, encoding)

    def scan_table(
        self,
        *images: PathLike,
        form: PathLike | None = None,
        ocr_model: PathLike | None = None,
        out: PathLike | None = None,
        page: int | None = None,
        accept: bool = False,
        again: bool = False,
        scheduler: str | None = None,
        dry_run: bool = False,
        catalogue: str | None = None,
        message: str | None = None,
        timezone: str | None = None,
        century: int | None = None,
        date_order: str | None = None,
        crs: str | None = None,
        agency: str | None = None,
        vp_vs: float | None = None,
        networks: bool | None = None,
        skip: str | None = None,
        format: str | None = None,
        encoding: str | None = None,
        station: str | None = None,
        component: str | None = None,
        date: str | None = None,
        paper_speed_mm_s: float | None = None,
        dpi: float | None = None,
        shelf_mark: str | None = None,
        volume: str | None = None,
    ) -> Tables:
        """Read the table on each page into cells, as one revision for each page.

        A page that was read before is passed over, unless it now gets another form and nobody has worked on it.

        Parameters
        ----------
        *images
            Files, folders of them, or stored scans by their names or the starts of their SHA-256.
        form
            A TOML file whose `[page]` part names the columns. Without one, no row can be accepted.
        ocr_model
            A folder with the text recogniser's `inference.onnx` and `inference.yml`. By default it is the one that
            `SOOTLINE_OCR_MODEL` names, or else the publisher's, which is downloaded once.
        out
            A CSV file to write the cells to.
        page
            Only this page of each file, from 1.
        accept
            Also make records of the rows that have no doubtful cell.
        again
            Read each page anew, and withdraw all that was made of it.
        scheduler
            The address of a Dask scheduler, whose workers then read the pages.
        dry_run
            Read the pages, and store nothing.
        catalogue
            The catalogue that the records go into. It is needed only if the archive has several.
        message
            What the log says of each revision.
        timezone, century, date_order, crs
            What the pages leave unsaid: their time zone, such as `+09:00`; the first year of the hundred in which
            two-digit years fall; `ymd`, `dmy` or `mdy`; and the datum of positions. These override the form's own.
        agency, vp_vs, networks, skip, format, encoding
            The rest of what `ingest` can be told of a table, since accepted rows are read as one. `skip` has commas
            between its kinds of record.
        station, component, date, paper_speed_mm_s, dpi, shelf_mark, volume
            What is known of the scans, as for `scan_add`. The paper's speed is in mm/s.

        Returns
        -------
        Tables
            A receipt with the `cells`. A page that cannot be read is among its `faults`, and holds up no other.

        Raises
        ------
        BadInput
            If no page at all can be read.
        Unavailable
            If the `ocr` extra or the recogniser's model is missing.

        Examples
        --------
        >>> import numpy as np
        >>> from sootline.demo import logbook
        >>> table = pd.DataFrame({"time": ["05:06", "07:30", "09:15"], "AAA": ["0.5", "1.2", "0.9"]})
        >>> logbook.page("S-P times", table, np.random.default_rng(0)).save("logbook.png")
        >>> archive.scan_table("logbook.png").cells["text"].tolist()  # doctest: +SKIP
        ['05:06', '0.5', '07:30', '1.2', '09:15', '0.9']
        """
        from ...ingest.scanned.rows import recipe_from
        from ...publish.scans.tables import write_table
        from ...scans.pages.paddle import model_in

        path = checked(out, self.database.folder) if out else None
        known = _known(station, component, date, paper_speed_mm_s, dpi, shelf_mark, volume)
        declared: dict[str, Any] = {"timezone": timezone, "century": century, "date_order": date_order, "crs": crs}
        declared |= {"agency": agency, "vp_vs": vp_vs, "networks": networks, "skip": skip}
        declared |= {"format": format, "encoding": encoding}
        recipe = None if form is None else recipe_from(form, catalogue, declared)
        if recipe is None and (catalogue or any(value is not None for value in declared.values())):
            template = "A catalogue, time zone, century, date order or datum goes with a {@form}."
            raise BadOption(Message("declared-without-page-form", template))
        done = Tables()
        with on_scheduler(scheduler), self._workplace(dry_run, images) as (archive, named):
            if any(map(os.path.exists, named)) and not archive.database.exists():
                model_in(ocr_model)  # A missing model is found now, so that it leaves no archive behind.
            scans = archive._pages_once_stored(named, page, known, done, done.faults)
            parts = [*archive._read_tables(scans, recipe, ocr_model, again, accept, message, done)]
        if not parts:
            raise (
                BadInput(done.faults)
                if done.faults
                else BadOption(Message("no-scan-named", "Name at least one scan to read."))
            )
        cells = pd.concat(parts, ignore_index=True)
        done.cells = cells.assign(text=cells["written"], review=cells["doubt"].notna())[_CELL_COLUMNS]
        if dry_run:
            done.revisions.clear()
        if path:
            write_table(path, done.cells)
        return done

    def scan_trace(
        self,
        image: PathLike,
        *,
        page: int = 1,
        out: PathLike | None = None,
        overlay: PathLike | None = None,
        accept: bool = False,
        dry_run: bool = False,
        catalogue: str | None = None,
        message: str | None = None,
        from_px: tuple[float, float] | None = None,
        to_px: tuple[float, float] | None = None,
        via_px: Sequence[float] = (),
        line: int | None = None,
        marks_px: Sequence[float] = (),
        mark_s: float | None = None,
        arm_mm: float | None = None,
        pivot: Literal["left", "right"] | None = None,
        start: str | None = None,
        turn_s: float | None = None,
        magnification: float | None = None,
        event: str | None = None,
        station: str | None = None,
        component: str | None = None,
        date: str | None = None,
        paper_speed_mm_s: float | None = None,
        dpi: float | None = None,
        shelf_mark: str | None = None,
        volume: str | None = None,
    ) -> Traced:
        """Trace a paper seismogram into waveforms, and propose its earthquakes' P, S and amplitudes.

        Time must run from left to right. Pixels count from the top left of the page.

        Parameters
        ----------
        image
            A file, or a stored scan by its name or the start of its SHA-256.
        page
            The page's number in the file, from 1.
        out
            A CSV file to write the traced points to.
        overlay
            A PNG or JPEG file to write, with the paths, time marks and onsets drawn over the scan.
        accept
            Also make readings of the proposals that are not in doubt.
        dry_run
            Trace the sheet, and store nothing.
        catalogue
            The catalogue that the readings go into. It is needed only if the archive has several.
        message
            What the log says of the revision.
        from_px, to_px
            Follow only the line between these two points, each an x and a y in pixels.
        via_px
            Points that this line passes through, in pixels: x, y, x, y and so on.
        line
            Take only this line, counted from the top.
        marks_px
            The x at which each of the chosen line's time marks begins, in pixels, if they are not found.
        mark_s
            The time between marks, in seconds. By default it is what the paper speed implies, or else 60.
        arm_mm
            The length of the pen's arm, in mm, by which its arc is undone.
        pivot
            The side of the pen on which its pivot is. By default that is told from the largest swings.
        start
            The time at the first mark that is traced, or else at the left end, such as `1972-06-19T02:00+09:00`.
            Waveforms, P and S are stored only with this and a `station`.
        turn_s
            The time of one turn of the drum, in seconds, which dates the lines after the first.
        magnification
            The instrument's magnification, which turns swings on the paper into amplitudes in µm.
        event
            The name of the largest earthquake. By default each is named after its minute.
        station, component, date, paper_speed_mm_s, dpi, shelf_mark, volume
            What is known of the scan, as for `scan_add`. The paper's speed is in mm/s.

        Returns
        -------
        Traced
            A receipt with the traced `points`, the proposed `picks`, and a `summary` of the sheet.

        Examples
        --------
        >>> import numpy as np
        >>> from sootline.demo import smoked
        >>> drum, quake = smoked.Drum(length_s=14, lines=1), smoked.Quake(p_s=4, s_p_s=2, swing_mm=4)
        >>> smoked.record(drum, quake, np.random.default_rng(0)).save("smoked.png")
        >>> traced = archive.scan_trace("smoked.png", dpi=600, paper_speed_mm_s=4, arm_mm=150)
        >>> traced.picks["s_p_s"].round().tolist()
        [2.0]
        """
        from ...publish.scans.crops import picture_path
        from ...publish.scans.overlay import write_overlay
        from ...publish.scans.tables import write_table
        from ...scans.images import Scanned, Unreadable
        from ...scans.seismograms.options import TraceOptions
        from ...scans.seismograms.proposals import Proposals
        from ...scans.seismograms.trace import trace_sheet

        path = checked(out, self.database.folder) if out else None
        known = _known(station, component, date, paper_speed_mm_s, dpi, shelf_mark, volume)
        given: dict[str, Any] = {"from_px": from_px, "to_px": to_px, "via_px": via_px, "line": line}
        given |= {"marks_px": marks_px, "mark_s": mark_s, "arm_mm": arm_mm, "pivot": pivot, "start": start}
        given |= {"turn_s": turn_s, "magnification": magnification, "event": event}
        options, receipt, faults = TraceOptions.of("scan_trace", given), Receipt(), list[Fault]()
        picture = picture_path(checked(overlay, self.database.folder), Option("overlay")) if overlay else None
        if Path(image).is_dir():
            template = "{path} is a folder, and sheets are traced one at a time."
            raise BadOption(Message("trace-of-folder", template, path=os.fspath(image)))
        with self._workplace(dry_run, [image]) as (archive, named):
            scans = archive._pages_once_stored(named, page, known, receipt, faults)
            if faults:
                raise BadInput(faults)
            scan = scans[0]
            grey = Scanned(scan["name"], archive._file(scan["image"])).grey(page)
            dpi, speed_mm_s = (None if pd.isna(value) else value for value in scan[["dpi", "paper_speed_mm_s"]])
            try:
                sheet = trace_sheet(grey, options, dpi, speed_mm_s)
            except Unreadable as error:
                template = "{page} cannot be traced: {cause}."
                raise BadOption(Message("sheet-untraceable", template, page=title(scan), cause=error.message)) from None
            proposals = Proposals(sheet, scan, options)
            receipt.add(archive._store_proposals(scan, proposals, catalogue, accept, message))
        if picture:
            write_overlay(picture, grey, sheet)
        points, stored = sheet.points(), [] if dry_run else receipt.revisions
        if path:
            write_table(path, points)
        return Traced(
            stored, receipt.changes, receipt.notices, points=points, picks=proposals.picks, summary=sheet.summary
        )

    def _read_tables(
        self,
        scans: list[pd.Series],
        recipe: "Recipe | None",
        ocr_model: PathLike | None,
        again: bool,
        accept: bool,
        message: str | None,
        done: Tables,
    ) -> Iterator[pd.DataFrame]:
        """Read and store the pages that are due, and yield every page's cells. Receipts and faults go to `done`."""
        from ...scans.pages.paddle import model_in
        from ...scans.pages.read import read_pages
        from ...scans.recipe import Recipe

        are_due = [again or self._is_due(scan, recipe) for scan in scans]
        due = [scan for scan, is_due in zip(scans, are_due, strict=True) if is_due]
        forms = [own.page if (own := recipe or Recipe.of(scan)) else None for scan in due]
        read = read_pages(due, forms, self._file, model_in(ocr_model)) if due else iter(())
        for scan, is_due in track(zip(scans, are_due, strict=True), "Reading pages", len(scans)):
            found = next(read) if is_due else None
            if isinstance(found, Fault):
                done.faults.append(found)
                continue
            with self._opened(scan) as opened:
                opened.recipe = recipe or opened.recipe
                if found:
                    opened.cells = opened.cells.iloc[:0]
                    opened.put(found.cells)
                    for notice in found.notices:
                        opened.notice(notice)
                check_width(opened)
                if accept:
                    opened.accept()
                done.add(opened.commit("scan", self.author, message or f"Read {opened.title}"))
            yield opened.agreed.assign(scan=scan["name"])

    def _is_due(self, scan: pd.Series, recipe: "Recipe | None") -> bool:
        """Tell whether a page has no cells yet, or gets other columns before anybody has worked on it."""
        editor = self.scan_page(scan["image"], page=int(scan["page"]))
        is_other = recipe is not None and editor.form != recipe.page
        return editor.cells.empty or (is_other and not editor.is_worked_on)

    def _store_proposals(
        self, scan: pd.Series, proposals: "Proposals", catalogue: str | None, accept: bool, message: str | None
    ) -> Receipt:
        """Store a traced sheet's waveforms, and its proposed readings as cells, in one revision."""
        from ...ingest.scanned.waveforms import waveform_records
        from ...scans.recipe import seismogram_recipe
        from .open_page import OpenPage

        with self.database.transaction() as connection:
            opened = OpenPage(connection, scan["image"], int(scan["page"]))
            if opened.recipe and not opened.recipe.is_seismogram:
                template = "{page} was read as a table, with the form {form}."
                raise Conflict(Message("trace-of-table", template, page=opened.title, form=opened.recipe.form))
            opened.recipe = seismogram_recipe(catalogue or (opened.recipe.catalogue if opened.recipe else None))
            for notice in proposals.notices:
                opened.notice(notice)
            proposals.put_into(opened)
            if accept:
                opened.accept()
            changes = []
            if waveforms := proposals.waveforms():
                rows, pieces = waveform_records(opened.scan, waveforms)
                changes.append(opened.stored.waveform_change(rows))
                for piece in pieces.values():
                    self.database.files.put(connection, piece)
            return opened.commit("scan", self.author, message or f"Trace {opened.title}", changes)

    @contextmanager
    def _workplace(self, dry_run: bool, images: Sequence[PathLike]) -> Iterator[tuple[Self, list[str]]]:
        """Yield the archive to work in and the scans' names. A dry run gets a scratch archive with copies of them."""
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

    def _pages_once_stored(
        self, named: list[str], page: int | None, known: Mapping[str, Any], receipt: Receipt, faults: list[Fault]
    ) -> list[pd.Series]:
        """Store those of the named scans that are files, describe the others, and return the pages of all.

        The revisions and notices go to `receipt`, and the faults of refused files to `faults`.
        """
        from .storing import redescribe

        is_file = {name: Path(name).exists() or not self.database.exists() for name in named}
        added = self.scan_add(*(name for name in named if is_file[name]), **known)
        receipt.add(Receipt(added.revisions, notices=added.notices))
        faults += added.faults
        stored = [name for name in named if not is_file[name]]
        if stored and known:
            receipt.revisions += redescribe(self.database, self._stored_pages(stored, page), known, self.author)
        wanted = [*dict.fromkeys(added.images.values()), *stored]
        return self._stored_pages(wanted, page) if wanted else []


def _known(*values: str | float | None) -> dict[str, Any]:
    """Name what is known of a scan, given in the order of `KNOWN`, and leave out the blanks."""
    return {name: value for name, value in zip(KNOWN, values, strict=True) if value is not None}
