"""Results go to standard output; progress and warnings to standard error. Text is never read as markup."""

import io
import re
import sys
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import pandas as pd
from rich.cells import cell_len
from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn, TimeElapsedColumn

from ..messages import Option, worded
from ..progress import reported_to
from ..publish.files.csv_text import as_text, write_csv

_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")
_NUMBER = r"[-+]?[0-9,.]*(?:e[-+][0-9]+)?"
_LOG_EVERY_S = 10
_flags: dict[str, str] = {}


def name_options_by(flags: Mapping[str, str]) -> None:
    """From now on, name the options in messages by these flags, which go by their keywords in Python."""
    _flags.clear()
    _flags.update(flags)


def as_flag(option: Option) -> str:
    flag = _flags.get(option.keyword) or "--" + option.keyword.replace("_", "-")
    return flag if option.value is None or option.value is True else f"{flag} {option.value}"


def say(text: str = "", flush: bool = False) -> None:
    encoding = sys.stdout.encoding or "utf-8"
    print(_printable(text).encode(encoding, "backslashreplace").decode(encoding), flush=flush)


def warn(text: str, label: str = "Note") -> None:
    print(f"{label}: {_printable(text)}", file=sys.stderr)


def print_table(table: pd.DataFrame, csv: bool = False, digits: int | None = None) -> None:
    """CSV with every column, or aligned text without the empty ones. No cell is ever cut or wrapped."""
    if csv:
        if isinstance(sys.stdout, io.TextIOWrapper):
            sys.stdout.reconfigure(encoding="utf-8")
        write_csv(table, sys.stdout, digits)
        return
    columns = []
    for name, cells in as_text(table, digits).drop(columns="precision_s", errors="ignore").items():
        if table.empty or (cells != "").any():
            texts = [_printable(text).replace("\n", " ") for text in (str(name), *cells.tolist())]
            numeric = name not in ("event", "station") and cells.str.fullmatch(_NUMBER).mean() > 0.8
            width = max(map(cell_len, texts))
            gaps = (" " * (width - cell_len(text)) for text in texts)
            columns.append([gap + text if numeric else text + gap for gap, text in zip(gaps, texts, strict=True)])
    heading, *rows = ["  ".join(cells).rstrip() for cells in zip(*columns, strict=True)] or [""]
    if sys.stdout.isatty():
        Console().print(heading, style="bold", markup=False, highlight=False, emoji=False, soft_wrap=True)
        heading, *rows = rows or [""]
    say("\n".join([heading, *rows]))


@contextmanager
def progress_bars() -> Iterator[None]:
    """Bars that vanish on a terminal; elsewhere, a line now and then if the work is long."""
    console = Console(stderr=True)
    columns = (TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    bars = Progress(*columns, console=console, transient=True, redirect_stdout=False)
    shown: dict[str, TaskID] = {}
    logged_at = time.monotonic()

    def on_terminal(task: str, done: int, total: int) -> None:
        if done < total:
            if task not in shown:
                shown[task] = bars.add_task(task, total=total)
                bars.start()
            bars.update(shown[task], completed=done)
        elif task in shown:
            bars.remove_task(shown.pop(task))
            if not shown:
                bars.stop()

    def in_log(task: str, done: int, total: int) -> None:
        nonlocal logged_at
        if done == 0:
            logged_at = time.monotonic()
        elif done < total and time.monotonic() - logged_at > _LOG_EVERY_S:
            logged_at = time.monotonic()
            print(f"{task}: {done / total:.0%}", file=sys.stderr)

    try:
        with reported_to(on_terminal if console.is_terminal else in_log):
            yield
    finally:
        if shown:
            bars.stop()


def _printable(text: str) -> str:
    """An escape sequence in a file or a name must not reach the terminal."""
    return _CONTROL.sub(lambda match: " " if match[0] == "\t" else f"\\x{ord(match[0]):02x}", worded(text, as_flag))
