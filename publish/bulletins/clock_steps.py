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
    """Give the readings `clock_s`, which is to be added to their times, and `is_on_bad_clock`.

    A clock is bad if the archive says so, which `has_bad_clock_record` marks, or if the run found it to be.
    """
    clock_s = clocks.corrections_s(records, readings["station"].reset_index(drop=True), microseconds(readings["time"]))
    clock_s = np.nan_to_num(clock_s) * (readings["phase"] != "S-P")
    is_marked = _are_on_bad_clocks(readings, records)
    is_bad = is_marked | readings["is_differenced"]
    return readings.assign(clock_s=clock_s, has_bad_clock_record=is_marked, is_on_bad_clock=is_bad)


def corrected(readings: pd.DataFrame, exported: Exported) -> pd.DataFrame:
    """Add `clock_s` to the readings' times."""
    clock_s = readings["clock_s"]
    fate = Message("written-clock-corrected", "written with the clock's correction added")
    exported.lose((clock_s != 0).sum(), "reading", fate)
    later = pd.to_timedelta((clock_s * 1e6).round().astype("int64"), "us")
    return readings.assign(time=readings["time"] + later, clock_s=0.0)


def differenced(readings: pd.DataFrame, records: pd.DataFrame, exported: Exported) -> pd.DataFrame:
    """Where a clock is bad, make an S-P of the station's S, and give its other arrivals no weight."""
    bad = readings[_are_on_bad_clocks(readings, records) | readings["is_differenced"]]
    if bad.empty:
        return readings
    used = bad[bad["weight"] > 0].sort_values("time")
    key, waves = ["event", "station"], used["phase"].map(wave_of)
    p, s = (used[waves == wave].drop_duplicates(key) for wave in (P, S))
    is_own_time = readings["is_differenced"] & readings["residual_s"].notna()
    p_residual_s = p.set_index(key)["residual_s"].where(is_own_time[p.index].to_numpy(), 0.0).rename("residual_p_s")
    s = s.join(p_residual_s, key).join(p.set_index(key)["time"].rename("time_p"), key, "inner")
    s = s[s["time"] >= s["time_p"]]
    readings = readings.copy()
    readings.loc[bad.index.difference(s.index), ["weight", "fit_weight"]] = 0.0
    readings.loc[s.index, ["phase", "fit_phase"]] = "S-P"
    readings.loc[s.index, "seconds"] = (s["time"] - s["time_p"]).dt.total_seconds()
    readings.loc[s.index, "time"] = pd.NaT
    # Where the run fitted both arrivals on the station's own clock, their S-P has the difference of their residuals.
    readings.loc[s.index, "residual_s"] = s["residual_s"] - s["residual_p_s"]
    fate = Message("written-bad-clocks", "on a bad clock written as S-P, or with no weight")
    exported.lose(len(bad), "reading", fate)
    return readings


def count_interval_residuals(readings: pd.DataFrame, exported: Exported) -> None:
    """Count the S that carry the residual of an S-P, for a format that writes a bad clock's picks as they are."""
    template = "on a bad clock given the residual of the S-P that the run fitted, which is not that of their own time"
    has_residual = readings["is_on_bad_clock"] & readings["residual_s"].notna() & (readings["fit_weight"] > 0)
    # Arrivals that were fitted on their station's own clock all keep their own residuals.
    has_residual &= has_residual.groupby([readings["event"], readings["station"]]).transform("sum") == 1
    exported.lose(has_residual.sum(), "reading", Message("written-interval-residuals", template))


def _are_on_bad_clocks(readings: pd.DataFrame, records: pd.DataFrame) -> pd.Series:
    is_bad = clocks.are_bad(records, readings["station"].reset_index(drop=True), microseconds(readings["time"]))
    return (readings["phase"] != "S-P") & is_bad
