"""Fits readings to what is known of their clocks: the corrections, and the spans in which a clock was bad."""

import numpy as np
import pandas as pd

from ...catalogue import clocks
from ...catalogue.observations import wave_of
from ...catalogue.times import microseconds
from ...earth.phases import P, S
from ...messages import Message
from ..files.export_request import Exported


def noted(readings: pd.DataFrame, records: pd.DataFrame) -> pd.DataFrame:
    """Give the readings `clock_s`, which is to be added to their times, and `is_on_bad_clock`."""
    clock_s = clocks.corrections_s(records, readings["station"].reset_index(drop=True), microseconds(readings["time"]))
    clock_s = np.nan_to_num(clock_s) * (readings["phase"] != "S-P")
    return readings.assign(clock_s=clock_s, is_on_bad_clock=_are_on_bad_clocks(readings, records))


def corrected(readings: pd.DataFrame, exported: Exported) -> pd.DataFrame:
    """Add `clock_s` to the readings' times."""
    clock_s = readings["clock_s"]
    fate = Message("written-clock-corrected", "written with the clock's correction added")
    exported.lose((clock_s != 0).sum(), "reading", fate)
    later = pd.to_timedelta((clock_s * 1e6).round().astype("int64"), "us")
    return readings.assign(time=readings["time"] + later, clock_s=0.0)


def differenced(readings: pd.DataFrame, records: pd.DataFrame, exported: Exported) -> pd.DataFrame:
    """Where a clock is marked as bad, make an S-P of the station's S, and give its other arrivals no weight."""
    bad = readings[_are_on_bad_clocks(readings, records)]
    if bad.empty:
        return readings
    used = bad[bad["weight"] > 0].sort_values("time")
    key, waves = ["event", "station"], used["phase"].map(wave_of)
    p, s = (used[waves == wave].drop_duplicates(key) for wave in (P, S))
    s = s.join(p.set_index(key)["time"].rename("time_p"), key, "inner")
    s = s[s["time"] >= s["time_p"]]
    readings = readings.copy()
    readings.loc[bad.index.difference(s.index), ["weight", "fit_weight"]] = 0.0
    readings.loc[s.index, ["phase", "fit_phase"]] = "S-P"
    readings.loc[s.index, "seconds"] = (s["time"] - s["time_p"]).dt.total_seconds()
    readings.loc[s.index, "time"] = pd.NaT
    fate = Message("written-bad-clocks", "on a bad clock written as S-P, or with no weight")
    exported.lose(len(bad), "reading", fate)
    return readings


def count_interval_residuals(readings: pd.DataFrame, exported: Exported) -> None:
    """Count the S that carry the residual of an S-P, for a format that writes a bad clock's picks as they are."""
    template = "on a bad clock given the residual of the S-P that the run fitted, which is not that of their own time"
    has_residual = readings["is_on_bad_clock"] & readings["residual_s"].notna() & (readings["fit_weight"] > 0)
    exported.lose(has_residual.sum(), "reading", Message("written-interval-residuals", template))


def _are_on_bad_clocks(readings: pd.DataFrame, records: pd.DataFrame) -> pd.Series:
    is_bad = clocks.are_bad(records, readings["station"].reset_index(drop=True), microseconds(readings["time"]))
    return (readings["phase"] != "S-P") & is_bad
