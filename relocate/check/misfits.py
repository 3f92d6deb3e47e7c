"""Readings that their event's other readings contradict.

With many readings the wrong one stands out by itself. With few it drags the event along, so each explanation is
tried: the event is located without each reading, and with each two exchanged.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.stats import chi2

from ...catalogue.statuses import FindingKind
from ...catalogue.times import decimals, iso
from ...earth.arrays import Flags, Ints
from ...earth.model import VelocityModel
from ...earth.phases import PHASES, S_MINUS_P
from ...messages import Message
from ..solutions import Solutions, solve
from .finding import LEAST_S, Finding
from .slips import likely_slip

_MOST_TO_TRY = 12
_CHANCE = 0.002  # That a sound event is looked into.
_GROSS = 5.0  # Standard deviations.
# An explanation is charged, in χ², for what it leaves free or assumes. Rivals within the margin are named too.
_FOR_A_DROP, _FOR_AN_EXCHANGE, _MARGIN = 5.0, 5.0, 1.5


def contradicted(solutions: Solutions, model: VelocityModel) -> Iterator[Finding]:
    observations = solutions.observations
    event, usable = observations.column("event"), observations.column("weight") > 0
    counts = solutions.per_event(usable)
    gross = usable & (np.abs(solutions.residual_s) > np.maximum(_GROSS * solutions.error_s, LEAST_S))
    poor = solutions.chi_squared > chi2.isf(_CHANCE, solutions.spare.clip(1))
    few = (counts <= _MOST_TO_TRY) & (poor | solutions.lost | (solutions.per_event(gross) > 0))

    settled = np.zeros(len(counts), bool)
    for at, findings in _by_trial(solutions, model, np.flatnonzero(few), solutions.per_event(gross) > 0):
        settled[at] = True
        yield from findings
    for row in np.flatnonzero(gross & ~settled[event]).tolist():
        yield _finding(solutions, row)


def _by_trial(
    solutions: Solutions, model: VelocityModel, events: Ints, has_gross: Flags
) -> Iterator[tuple[int, list[Finding]]]:
    """Try each explanation on these events, and yield the findings of every event that the trials settle.

    An event that fits as it is has none, and one that no explanation mends has a finding of its own.
    """
    observations = solutions.observations
    phase, site, weight = observations.column("phase"), observations.row_stations, observations.column("weight")
    plans = []  # The event, and within it the reading to drop or the two to exchange; -1 for none.
    for event in events:
        begin, end = observations.offsets[event : event + 2]
        used = [row for row in range(begin, end) if weight[row] > 0]
        plans += [(event, -1, -1), *((event, row - begin, -1) for row in used)]
        alike = (
            pair for pair in combinations(used, 2) if phase[pair[0]] == phase[pair[1]] or site[pair[0]] == site[pair[1]]
        )
        plans += [(event, a - begin, b - begin) for a, b in alike if (phase[a] == S_MINUS_P) == (phase[b] == S_MINUS_P)]
    plan = pd.DataFrame(plans, columns=["event", "a", "b"], dtype=np.int64)
    trials = observations.of_events(plan["event"].to_numpy())
    drop, swap = ((plan["a"] >= 0) & (plan["b"] < 0)).to_numpy(), (plan["b"] >= 0).to_numpy()
    a, b = (trials.offsets[:-1] + plan[name].to_numpy() for name in "ab")
    seconds, weights = trials.column("seconds"), trials.column("weight")
    seconds[a[swap]], seconds[b[swap]], weights[a[drop]] = seconds[b[swap]], seconds[a[swap]], 0.0
    changed = replace(trials, rows=trials.rows.assign(seconds=seconds, weight=weights))
    tried = solve(changed, model, solutions.settings._replace(robust=False), "Trying explanations")

    fits = (tried.spare > 0) & (tried.chi_squared <= chi2.isf(_CHANCE, tried.spare.clip(1)))
    cost = np.nan_to_num(tried.chi_squared, nan=np.inf) + _FOR_A_DROP * drop + _FOR_AN_EXCHANGE * swap
    for event, own in plan.groupby("event").indices.items():
        if fits[own[0]]:
            yield event, []
            continue
        ranked = [at for at in own[np.argsort(cost[own], kind="stable")] if fits[at] and tried.spare[own[0]] != 1]
        if not ranked:
            if not has_gross[event] or tried.spare[own[0]] < 2:
                yield event, [_unexplained(tried, own[0])]
            continue
        best = ranked[0]
        rivals = [_name(tried, a[at]) for at in ranked[1:] if drop[at] and cost[at] < cost[best] + _MARGIN]
        if swap[best]:
            found = [_exchanged(tried, a[best], b[best]), _exchanged(tried, b[best], a[best])]
            yield event, [_with_rivals(finding, rivals) for finding in found]
        elif abs(tried.residual_s[a[best]]) > LEAST_S:
            yield event, [_with_rivals(_finding(tried, a[best]), rivals)]


def _with_rivals(finding: Finding, rivals: list[str]) -> Finding:
    """Add to a finding's reason the other readings whose removal would fit nearly as well."""
    if not rivals:
        return finding
    readings = Message.joined("check-rival-readings", rivals, " or ")
    doubt = Message("check-rivals", "; or else {readings} is wrong", readings=readings)
    return finding._replace(reason=finding.reason + doubt)


def _unexplained(tried: Solutions, trial: int) -> Finding:
    row = tried.observations.offsets[trial]
    if tried.spare[trial] < 2:
        template = "its readings contradict one another, and they are too few to say which is wrong"
        reason = Message("check-too-few-to-blame", template)
    else:
        reason = Message("check-unexplained", "its readings contradict one another, and no single slip accounts for it")
    return Finding(tried.observations.rows["reading"].iloc[row], reason, FindingKind.MISFIT, whole_event=True)


def _exchanged(tried: Solutions, row: int, other: int) -> Finding:
    reading = tried.observations.rows.iloc[row]
    template = "swapped columns: it and {other} fit only if they change places"
    reason = Message("check-swapped", template, other=_name(tried, other))
    return Finding(int(reading["reading"]), reason, FindingKind.SWAPPED, _written(tried, row, reading["seconds"]))


def _finding(solutions: Solutions, row: int) -> Finding:
    observations = solutions.observations
    reading, residual_s = observations.rows.iloc[row], solutions.residual_s[row]
    timed, places = reading["phase"] != S_MINUS_P, int(decimals(observations.rows["precision_s"].iloc[[row]])[0])
    written_s = reading["seconds"]
    if timed:
        time = _time(solutions, row, written_s)
        written_s = time.second + time.microsecond / 1e6
    side = (("short", "long"), ("early", "late"))[int(timed)][int(residual_s > 0)]
    said = {"miss_s": abs(residual_s), "side": side}

    if slip := likely_slip(written_s, written_s - residual_s, solutions.error_s[row], places, timed):
        suggested = _written(solutions, row, reading["seconds"] + slip[1] - written_s)
        template = "{miss_s:.2f} s too {side} for the event's other readings; perhaps {slip}, for {suggested}"
        reason = Message("check-slip", template, **said, slip=slip[0], suggested=suggested)
        return Finding(int(reading["reading"]), reason, FindingKind.SLIP, suggested)
    expected = _written(solutions, row, round(reading["seconds"] - residual_s, places))
    template = "{miss_s:.2f} s too {side} for the event's other readings, which point to {expected}"
    reason = Message("check-misfit", template, **said, expected=expected)
    return Finding(int(reading["reading"]), reason, FindingKind.MISFIT)


def _name(solutions: Solutions, row: int) -> str:
    site, phase = (solutions.observations.rows[name].iloc[row] for name in ("site", "phase"))
    return f"{solutions.observations.sites['station'].iloc[site]} {PHASES[phase]}"


def _time(solutions: Solutions, row: int, seconds: float) -> pd.Timestamp:
    observations = solutions.observations
    return observations.events["time"].iloc[observations.rows["event"].iloc[row]] + pd.Timedelta(
        round(seconds * 1e6), "us"
    )


def _written(solutions: Solutions, row: int, seconds: float) -> str:
    """Format a value for this reading, with as many digits as it was written with."""
    precision_s = solutions.observations.rows["precision_s"].iloc[[row]]
    if solutions.observations.rows["phase"].iloc[row] == S_MINUS_P:
        return f"{seconds:.{decimals(precision_s)[0]}f}"
    return iso(pd.Series([_time(solutions, row, seconds)]), precision_s).iloc[0]
