"""`sootline scan`, with a subcommand for each step from the paper to its readings."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Context, Exit, Option, Typer

from ..catalogue.changes import in_words
from ..errors import Fault
from ..messages import counted, listed
from ..publish.outputs.paths import is_stream
from ..publish.reports.summary import settings_in_words
from ..scans.seismograms.options import TraceOptions
from . import common
from .common import ArchiveOption, Author, CatalogueOption, DryRun, Message, computing, opened
from .method_options import given, with_options
from .terminal import print_table, say, warn

if TYPE_CHECKING:
    from ..catalogue.receipts import Receipt

Scans = Annotated[list[str] | None, Argument(metavar="SCAN", help="By path, name or SHA-256. By default all.")]
Page = Annotated[int | None, Option(metavar="N", help="Only this page of a file that has several.")]
Accept = Annotated[bool, Option("--accept", help="Also make readings of the rows that have no doubtful cell.")]

command = Typer(no_args_is_help=True, rich_markup_mode=None)


def _known(
    *,
    station: Annotated[str | None, Option(metavar="CODE", help="Where it was recorded.")] = None,
    component: Annotated[str | None, Option(metavar="C", help="Such as Z. It names the waveform's channel.")] = None,
    date: Annotated[str | None, Option(metavar="DAY", help="Such as 1972-03-04, or 1972-03.")] = None,
    paper_speed_mm_s: Annotated[float | None, Option(metavar="N", help="The drum's nominal speed.")] = None,
    dpi: Annotated[float | None, Option(metavar="N", help="Pixels to an inch of paper, if the file is wrong.")] = None,
    shelf_mark: Annotated[str | None, Option(metavar="TEXT", help="Where the paper is kept.")] = None,
    volume: Annotated[str | None, Option(metavar="NAME", help="Progress is counted by volume.")] = None,
    message: Message = None,
    author: Author = None,
    archive: ArchiveOption = None,
) -> None:
    """Declare, by this signature alone, the flags that describe a scan and name the archive."""


def _place(options: dict[str, Any]) -> tuple[str | None, str | None]:
    """Take the archive's location and the author out of a command's options."""
    return options.pop("archive"), options.pop("author")


@command.command("add")
@with_options({}, _known)
def add(
    context: Context,
    files: Annotated[list[str], Argument(metavar="FILE", help="Images, PDFs, or folders of them.")],
    listing: Annotated[str | None, Option("--list", metavar="TABLE", help="What is known of each file.")] = None,
    form: Annotated[str | None, Option(metavar="FILE", help="For pages that will be typed, and have none yet.")] = None,
    encoding: common.Encoding = None,
    **options: Any,
) -> None:
    """Store scans with what is known of them. Run again, it goes on where it stopped."""
    with opened(context, *_place(options)) as store:
        done = store.scan_add(*files, list=listing, form=form, encoding=encoding, **given(options))
    for notice in done.notices:
        warn(notice)
    stored = f"{counted(done.pages_added, 'page')} added" + f", {done.pages_changed:,} changed" * bool(
        done.pages_changed
    )
    say(f"{counted(len(done.images), 'file')} in the archive: {stored}.")
    _stop_for(done.faults)


@command.command("table")
@with_options({}, _known)
def table(
    context: Context,
    images: Annotated[list[str], Argument(metavar="IMAGE", help="Files, folders, or the names of stored scans.")],
    form: Annotated[str | None, Option(metavar="FILE", help="A TOML file whose [page] names the columns.")] = None,
    ocr_model: common.OcrModel = None,
    out: Annotated[
        Path | None, Option(metavar="CELLS.csv", help="Write each cell with its confidence and box.")
    ] = None,
    page: Page = None,
    accept: Accept = False,
    again: Annotated[bool, Option("--again", help="Read it anew, and withdraw all that was made of it.")] = False,
    dry_run: DryRun = False,
    scheduler: common.Scheduler = None,
    timezone: common.Timezone = None,
    century: common.Century = None,
    date_order: common.DateOrder = None,
    crs: common.Crs = None,
    catalogue: CatalogueOption = None,
    **options: Any,
) -> None:
    """Read the table on each page into cells. Pages that were read before are passed over."""
    flags = {"timezone": timezone, "century": century, "date_order": date_order, "crs": crs, "catalogue": catalogue}
    with opened(context, *_place(options)) as store:
        done = store.scan_table(
            *images,
            form=form,
            ocr_model=ocr_model,
            out=out,
            page=page,
            accept=accept,
            again=again,
            scheduler=scheduler,
            dry_run=dry_run,
            **given(options | flags),
        )
    cells, pages = done.cells, done.cells.groupby(["scan", "page"], sort=False)
    if not out and pages.ngroups == 1:
        marked = cells["text"] + cells["review"].map({True: " *", False: ""})
        grid = cells.assign(text=marked).query("column > 0").pivot(index="row", columns="column", values="text")
        print_table(grid.rename(columns=str).reset_index())
        say()
    doubtful = f"{cells['review'].sum():,} in doubt" + " (*)" * (not out and pages.ngroups == 1)
    say(
        f"{counted(len(cells), 'cell')} on {counted(pages.ngroups, 'page')}, {doubtful}." + f" Wrote {out}." * bool(out)
    )
    _report(done, dry_run)
    if cells["review"].any() and not dry_run:
        say("`sootline scan review review.xlsx` writes the doubtful cells with their pictures.")
    _stop_for(done.faults)


@command.command("trace")
@with_options({"trace": TraceOptions}, _known)
def trace(
    context: Context,
    image: Annotated[str, Argument(help="A file, or the name of a stored scan.")],
    out: Annotated[Path | None, Option(metavar="TRACE.csv", help="Write the pixels of each line's path.")] = None,
    overlay: Annotated[
        Path | None, Option(metavar="OUT.png", help="By default named after --out or the image.")
    ] = None,
    page: Page = None,
    accept: Accept = False,
    dry_run: DryRun = False,
    catalogue: CatalogueOption = None,
    **options: Any,
) -> None:
    """Trace a paper seismogram: every line, or the one between --from and --to. It proposes P, S and amplitude."""
    namesake = out if out and not is_stream(out) else Path(Path(image).name)
    overlay = overlay or namesake.parent / f"{namesake.stem}-overlay.png"
    with computing(context, *_place(options)) as store:
        done = store.scan_trace(
            image,
            page=page or 1,
            out=out,
            overlay=overlay,
            accept=accept,
            dry_run=dry_run,
            catalogue=catalogue,
            **given(options),
        )
    say(f"Found: {settings_in_words(done.summary)}.")
    if len(done.picks):
        say()
        print_table(done.picks)
        say()
    say(f"Wrote {f'{out} and ' * bool(out)}the overlay {overlay}.")
    _report(done, dry_run)


@command.command("review")
def review(
    context: Context,
    out: Annotated[Path | None, Argument(metavar="OUT.xlsx", help="With none, they are listed.")] = None,
    scans: Annotated[list[str] | None, Option("--scan", metavar="SCAN", help="Only this; may be repeated.")] = None,
    limit: Annotated[int | None, Option(metavar="N", min=1, help="Only the worst so many.")] = None,
    csv: common.Csv = False,
    archive: ArchiveOption = None,
) -> None:
    """Write the doubtful cells, worst first, as a sheet with their pictures. `ingest` reads the answers back."""
    with opened(context, archive) as store:
        queue = store.scan_review(*scans or (), out=out, limit=limit)
    if csv or (out is None and len(queue)):
        print_table(queue if csv else queue[["scan", "page", "row", "column", "written", "confidence", "doubt"]], csv)
    elif queue.empty:
        say("No cell is in doubt.")
    else:
        say(f"Wrote {out}: {counted(len(queue), 'cell')}. Fill in its yellow column, and then: sootline ingest {out}")


@command.command("accept")
def accept(
    context: Context,
    scans: Scans = None,
    page: Page = None,
    rows: Annotated[str | None, Option(metavar="N,N,…", help="Only these rows of one page.")] = None,
    message: Message = None,
    author: Author = None,
    archive: ArchiveOption = None,
) -> None:
    """Make readings of the rows that have no doubtful cell, as one revision a page."""
    numbers = common.numbers(rows, "--rows")
    with opened(context, archive, author) as store:
        _report(
            store.scan_accept(*scans or (), page=page, rows=[*map(int, numbers)] if numbers else None, message=message)
        )


def _report(receipt: "Receipt", dry_run: bool = False) -> None:
    for notice in receipt.notices:
        warn(notice)
    if dry_run:
        say("Dry run, so nothing was stored.")
    elif receipt.revisions:
        numbers = f"Revision{'s' * (len(receipt.revisions) > 1)} {listed(receipt.revisions, 4)}"
        say(f"{numbers}: {in_words(receipt.changes) or 'the scan'}.")
    else:
        say("Nothing new: the archive is unchanged.")


def _stop_for(faults: list[Fault]) -> None:
    for fault in faults:
        warn(fault.message, "Error")
    if faults:
        raise Exit(1)
