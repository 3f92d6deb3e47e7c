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
from ...earth.arrays import Flags, Ints
from ...earth.model import VelocityModel
from ...earth.phases import S_MINUS_P
from ...messages import Message
from ..solutions import Solutions, solve
from .finding import LEAST_S, Finding
from .wording import DERIVED, missed, name_of, written

_MOST_TO_TRY = 12
_CHANCE = 0.002  # That a sound event is looked into.
GROSS = 5.0  # Standard deviations.
# An explanation is charged, in χ², for what it leaves free or assumes. Rivals within the margin are named too.
_FOR_A_DROP, _FOR_AN_EXCHANGE, _MARGIN = 5.0, 5.0, 1.5


def contradicted(solutions: Solutions, model: VelocityModel, is_local: Flags) -> Iterator[Finding]:
    """Yield the findings of the events that the quick kernel located."""
    observations = solutions.observations
    event, usable = observations.column("event"), observations.column("weight") > 0
    usable &= is_local[event]
    counts = solutions.per_event(usable)
    gross = usable & (np.abs(solutions.residual_s) > np.maximum(GROSS * solutions.error_s, LEAST_S))
    poor = solutions.chi_squared > chi2.isf(_CHANCE, solutions.spare.clip(1))
    few = is_local & (counts <= _MOST_TO_TRY) & (poor | solutions.lost | (solutions.per_event(gross) > 0))

    settled = np.zeros(len(counts), bool)
    for at, findings in _by_trial(solutions, model, np.flatnonzero(few), solutions.per_event(gross) > 0):
        settled[at] = True
        yield from findings
    for row in np.flatnonzero(gross & ~settled[event]).tolist():
        yield missed(solutions, row, solutions.residual_s[row])


def _by_trial(
    solutions: Solutions, model: VelocityModel, events: Ints, has_gross: Flags
) -> Iterator[tuple[int, list[Finding]]]:
    """Try each explanation on these events, and yield the findings of every event that the trials settle.

    An event that fits as it is has none, and one that no explanation mends has a finding of its own.
    """
    observations = solutions.observations
    phase, site, weight = observations.column("phase"), observations.row_stations, observations.column("weight")
    is_written = observations.optional(DERIVED, 0) == 0
    plans = []  # The event, and within it the reading to drop or the two to exchange; -1 for none.
    for event in events:
        begin, end = observations.offsets[event : event + 2]
        used = [row for row in range(begin, end) if weight[row] > 0]
        plans += [(event, -1, -1), *((event, row - begin, -1) for row in used)]
        alike = (
            pair for pair in combinations(used, 2) if phase[pair[0]] == phase[pair[1]] or site[pair[0]] == site[pair[1]]
        )
        plans += [
            (event, a - begin, b - begin)
            for a, b in alike
            if is_written[a] and is_written[b] and (phase[a] == S_MINUS_P) == (phase[b] == S_MINUS_P)
        ]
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
                yield event, [unexplained(tried, own[0])]
            continue
        best = ranked[0]
        rivals = [name_of(tried, a[at]) for at in ranked[1:] if drop[at] and cost[at] < cost[best] + _MARGIN]
        if swap[best]:
            found = [_exchanged(tried, a[best], b[best]), _exchanged(tried, b[best], a[best])]
            yield event, [_with_rivals(finding, rivals) for finding in found]
        elif abs(tried.residual_s[a[best]]) > LEAST_S:
            yield event, [_with_rivals(missed(tried, a[best], tried.residual_s[a[best]]), rivals)]


def _with_rivals(finding: Finding, rivals: list[str]) -> Finding:
    """Add to a finding's reason the other readings whose removal would fit nearly as well."""
    if not rivals:
        return finding
    readings = Message.joined("check-rival-readings", rivals, " or ")
    doubt = Message("check-rivals", "; or else {readings} is wrong", readings=readings)
    return finding._replace(reason=finding.reason + doubt)


def unexplained(tried: Solutions, trial: int) -> Finding:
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
    reason = Message("check-swapped", template, other=name_of(tried, other))
    return Finding(int(reading["reading"]), reason, FindingKind.SWAPPED, written(tried, row, reading["seconds"]))
