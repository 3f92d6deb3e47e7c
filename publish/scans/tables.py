"""The cells of pages, and the points of traced lines, as CSV files."""

from pathlib import Path

import pandas as pd

from ..files.csv_text import write_csv
from ..outputs.writing import output


def write_table(path: Path, table: pd.DataFrame) -> None:
    with output(path) as scratch, scratch.open("w", encoding="utf-8", newline="") as stream:
        write_csv(table, stream)
