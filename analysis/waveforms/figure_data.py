"""Thins traces, spectrograms and semblance over a long span to no more columns than a figure can show."""

import numpy as np
import pandas as pd

from ...catalogue.times import from_microseconds
from ...earth.arrays import Ints

_FIGURE_COLUMNS = 1200


class Picture:
    """An image by row and time. Where several windows fall in one column, it keeps their greatest value."""

    def __init__(self, starts_us: Ints, step_s: float, rows: int) -> None:
        self._start_us, span_us = int(starts_us[0]), int(starts_us[-1] - starts_us[0])
        self._step_us = step_s * 1e6 * (int(span_us / (step_s * 1e6)) // _FIGURE_COLUMNS + 1)
        self._values = np.full((int(span_us / self._step_us + 0.01) + 1, rows), np.nan, np.float32)

    def add(self, times_us: Ints, values: np.ndarray) -> None:
        columns = np.clip(
            ((times_us - self._start_us) / self._step_us + 0.01).astype(np.int64), 0, len(self._values) - 1
        )
        firsts = np.flatnonzero(np.diff(columns, prepend=-1))
        self._values[columns[firsts]] = np.fmax(self._values[columns[firsts]], np.fmax.reduceat(values.T, firsts))

    def table(self, row_name: str, rows: np.ndarray, value_name: str) -> pd.DataFrame:
        times = from_microseconds(self._start_us + np.round(np.arange(len(self._values)) * self._step_us))
        return pd.DataFrame(
            {"time": times.repeat(len(rows)), row_name: np.tile(rows, len(times)), value_name: self._values.ravel()}
        )


class Outlines:
    """The least and the greatest sample of each trace in each of a figure's columns."""

    def __init__(self, start_us: int, end_us: int, rate_hz: float, traces: int) -> None:
        step_s = max(1 / rate_hz, (end_us - start_us) / 1e6 / (_FIGURE_COLUMNS - 1))
        self._above, self._below = (Picture(np.array([start_us, end_us]), step_s, traces) for _ in range(2))

    def add(self, times_us: Ints, values: np.ndarray) -> None:
        self._above.add(times_us, values)
        self._below.add(times_us, -values)

    def table(self, names: list[str]) -> pd.DataFrame:
        above, below = (side.table("trace", np.arange(len(names)), "value") for side in (self._above, self._below))
        above["trace"] = pd.Categorical.from_codes(above["trace"], names)
        return above.assign(least=-below["value"]).rename(columns={"value": "greatest"})
