"""Words the finding about one reading, with the value that it ought to have."""

import pandas as pd

from ...catalogue.statuses import FindingKind
from ...catalogue.times import decimals, iso
from ...earth.phases import PHASES, S_MINUS_P
from ...messages import Message
from ..solutions import Solutions
from .finding import Finding
from .slips import likely_slip

DERIVED = "is_derived"
"""A column of the rows that marks each S-P that stands for two arrivals on a bad clock. It is nowhere on the paper."""


def missed(solutions: Solutions, row: int, residual_s: float) -> Finding:
    """Say by how much a reading misses, and which slip would explain that."""
    observations = solutions.observations
    reading = observations.rows.iloc[row]
    timed, places = reading["phase"] != S_MINUS_P, int(decimals(observations.rows["precision_s"].iloc[[row]])[0])
    written_s = reading["seconds"]
    if timed:
        time = _time(solutions, row, written_s)
        written_s = time.second + time.microsecond / 1e6
    side = (("short", "long"), ("early", "late"))[int(timed)][int(residual_s > 0)]
    said = {"miss_s": abs(residual_s), "side": side}

    if reading.get(DERIVED, False):
        template = "its S-P, on a bad clock, is {miss_s:.2f} s too {side} for the event's other readings"
        return Finding(int(reading["reading"]), Message("check-misfit-of-pair", template, **said), FindingKind.MISFIT)
    if slip := likely_slip(written_s, written_s - residual_s, solutions.error_s[row], places, timed):
        suggested = written(solutions, row, reading["seconds"] + slip[1] - written_s)
        template = "{miss_s:.2f} s too {side} for the event's other readings; perhaps {slip}, for {suggested}"
        reason = Message("check-slip", template, **said, slip=slip[0], suggested=suggested)
        return Finding(int(reading["reading"]), reason, FindingKind.SLIP, suggested)
    expected = written(solutions, row, round(reading["seconds"] - residual_s, places))
    template = "{miss_s:.2f} s too {side} for the event's other readings, which point to {expected}"
    reason = Message("check-misfit", template, **said, expected=expected)
    return Finding(int(reading["reading"]), reason, FindingKind.MISFIT)


def name_of(solutions: Solutions, row: int) -> str:
    site, phase = (solutions.observations.rows[name].iloc[row] for name in ("site", "phase"))
    return f"{solutions.observations.sites['station'].iloc[site]} {PHASES[phase]}"


def _time(solutions: Solutions, row: int, seconds: float) -> pd.Timestamp:
    observations = solutions.observations
    return observations.events["time"].iloc[observations.rows["event"].iloc[row]] + pd.Timedelta(
        round(seconds * 1e6), "us"
    )


def written(solutions: Solutions, row: int, seconds: float) -> str:
    """Format a value for this reading, with as many digits as it was written with."""
    precision_s = solutions.observations.rows["precision_s"].iloc[[row]]
    if solutions.observations.rows["phase"].iloc[row] == S_MINUS_P:
        return f"{seconds:.{decimals(precision_s)[0]}f}"
    return iso(pd.Series([_time(solutions, row, seconds)]), precision_s).iloc[0]
