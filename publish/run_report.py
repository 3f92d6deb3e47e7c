"""The report of one analysis."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from ..archive.results import Run
from .figures import statistics
from .pages import Section, write_page
from .text import as_text


def _statistics(run: Run) -> Iterator[Section]:
    if len(run.table("monthly")):
        caption = "Events a month, whether or not they can be located. Arrows mark the swarms."
        yield Section("Monthly counts", caption, partial(statistics.counts, run))
    if len(swarms := run.table("swarms")):
        caption = "Each can be selected by its name: “sootline relocate --swarm NAME”. Times are UTC."
        yield Section("Swarms", caption, as_text(swarms), 30)
    for period in ("year", "quarter") if len(run.table("histograms")) else ():
        caption = "A shift of the peak shows that the source moved, whatever any method says. Located events are dark."
        yield Section(f"S-P by {period}", caption, partial(statistics.s_minus_p, run, period))
    if len(run.table("magnitudes")):
        caption = "By Tsuboi's formula. A method that halves an event's distance takes 0.5 from its magnitude."
        yield Section("Magnitudes", caption, partial(statistics.magnitudes, run))


_SECTIONS: dict[str, Callable[[Run], Iterator[Section]]] = {"statistics": _statistics}


def write_run_report(run: Run, path: Path) -> None:
    write_page(path, f"{run.name}: catalogue {run.selection.catalogue}", list(_SECTIONS[run.method](run)), [run])
