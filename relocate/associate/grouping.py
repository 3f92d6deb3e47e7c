"""Searches for the grouping of bundles with the highest score, and finds the bundles that another would suit as well.

A sweep through time puts each bundle with the open event that it fits best, or begins an event with it. Then, among
events that overlap, bundles move or change places and small events are shared out, while that raises the score.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain

import numpy as np

from ...earth.arrays import Ints
from .likelihood import Fit, Likelihood

_ROUNDS = 4
_SMALL = 12  # In an event with no more bundles, one bundle can pull the source its own way.
_PULL = 5.0
_LEAST_GAIN = 0.05


@dataclass(eq=False)
class Event:
    fit: Fit
    end_s: float
    neighbours: list["Event"] = field(default_factory=list)
    rivals: dict[int, tuple[float, "Event"]] = field(default_factory=dict)
    """For each bundle, the score that would be lost by giving it to the next best event, and that event."""


Change = dict[Event, Fit]


def grouped(likelihood: Likelihood, bundle_of: list[int]) -> Iterator[list[Event]]:
    """Yield each run of events that overlap in time. `bundle_of` has the bundle of each pick."""
    for events in _sweep(likelihood):
        if len(events) > 1:
            _improve(likelihood, events, bundle_of)
        yield [event for event in events if event.fit.bundles]


def roughly_grouped(likelihood: Likelihood) -> Ints:
    """Return a number for each bundle's event after the sweep alone, or -1."""
    numbers = np.full(len(likelihood.time_s), -1)
    for event in chain.from_iterable(_sweep(likelihood)):
        numbers[list(event.fit.bundles)] = event.fit.bundles[0]
    return numbers


def _sweep(likelihood: Likelihood) -> Iterator[list[Event]]:
    events: list[Event] = []
    recent: list[Event] = []
    # An existing event opens early, for the picks whose clocks put them before it.
    opens_s = {at: likelihood.time_s[at] - likelihood.slack_s * likelihood.is_known[at] for at in likelihood.order}
    for bundle, time_s in sorted(opens_s.items(), key=lambda item: item[1]):
        recent = [event for event in recent if event.end_s >= time_s]
        if events and not recent:
            yield events
            events = []
        trials = {
            event: likelihood.add(event.fit, [bundle], blunders=False)
            for event in recent
            if not likelihood.is_known[bundle] and not likelihood.clashes(event.fit, bundle)
        }
        gains = {event: fit.score - event.fit.score for event, fit in trials.items()}
        best = max(gains, key=gains.__getitem__, default=None)
        # A bundle alone seldom scores more than its rate, so most need not be scored alone.
        if best and (gains[best] > likelihood.log_rate[bundle] or gains[best] > likelihood.fit([bundle]).score):
            best.fit = trials[best]
            if len(best.fit.bundles) in (3, 6, 12):  # Far sources drop out as picks come in.
                best.end_s = likelihood.end_s(best.fit)
        else:
            alone = likelihood.fit([bundle])
            event = Event(alone, likelihood.end_s(alone), recent.copy())
            for other in recent:
                other.neighbours.append(event)
            events.append(event)
            recent.append(event)
    if events:
        yield events


def _improve(likelihood: Likelihood, events: list[Event], bundle_of: list[int]) -> None:
    waiting = set(events)
    for round_ in range(_ROUNDS + 1):
        changed: list[Event] = []
        due = [event for event in events if event in waiting]
        for event in sorted(due, key=lambda event: len(event.fit.bundles)) if round_ < _ROUNDS else ():
            changed += _apply(_shared_out(likelihood, event))
        for event in due:
            event.rivals = {}
            for bundle in event.fit.bundles:
                moves = _moves(likelihood, event, bundle, bundle_of)
                rival, change = max(moves, key=lambda move: _gain(move[1]), default=(None, {}))
                # The last round changes nothing, so that the rivals it finds are those of the final grouping.
                if round_ < _ROUNDS and _gain(change) > _LEAST_GAIN:
                    changed += _apply(change)
                elif rival:
                    event.rivals[bundle] = (-_gain(change), rival)
        waiting = {other for event in changed for other in (event, *event.neighbours)}


def _gain(change: Change) -> float:
    return sum(fit.score - event.fit.score for event, fit in change.items())


def _apply(change: Change) -> list[Event]:
    """Make a change, and return the events that it altered."""
    for event, fit in change.items():
        event.fit = fit
    return list(change)


def _near(likelihood: Likelihood, event: Event, bundle: int) -> list[Event]:
    """Return the other events that are under way at a bundle's time."""
    time_s = likelihood.time_s[bundle]
    return [
        other
        for other in event.neighbours
        if other.fit.bundles and likelihood.time_s[other.fit.bundles[0]] - likelihood.slack_s <= time_s <= other.end_s
    ]


def _shared_out(likelihood: Likelihood, event: Event) -> Change:
    """Propose to give each of an event's bundles to the neighbour that it fits best, if that raises the score.

    A bundle that fits no neighbour stays.
    """
    if not event.fit.bundles or likelihood.is_known[event.fit.bundles[0]]:
        return {}
    change: Change = {}
    staying: list[int] = []
    for bundle in event.fit.bundles:
        fits = {other: change.get(other, other.fit) for other in _near(likelihood, event, bundle)}
        free = [other for other, fit in fits.items() if not likelihood.clashes(fit, bundle)]
        if added := {other: likelihood.add(fits[other], [bundle]) for other in free}:
            best = max(added, key=lambda other: added[other].score - fits[other].score)
            change[best] = added[best]
        else:
            staying.append(bundle)
            if 2 * len(staying) > len(event.fit.bundles):
                return {}
    change[event] = likelihood.fit(staying)
    return change if _gain(change) > _LEAST_GAIN else {}


def _moves(likelihood: Likelihood, event: Event, bundle: int, bundle_of: list[int]) -> Iterator[tuple[Event, Change]]:
    """Yield the ways to give a bundle to another event: by a move, or in exchange for the one that has its place."""
    if likelihood.is_known[bundle] or not (others := _near(likelihood, event, bundle)):
        return
    # Scores are worked out in full only where the rough gains are close.
    size = len(event.fit.bundles)
    least = likelihood.gain(event.fit, bundle) - likelihood.margin - _PULL * (size <= _SMALL) if size > 1 else -math.inf
    without = None
    for other in others:
        held = {bundle_of[pick] for pick in likelihood.clashes(other.fit, bundle)}
        if any(likelihood.is_known[one] for one in held) or likelihood.gain(other.fit, bundle) < least:
            continue
        if len(held) == len(other.fit.bundles) == size == 1:
            continue  # The two would only change names.
        without = without or likelihood.fit(set(event.fit.bundles) - {bundle})
        if not held:
            yield other, {event: without, other: likelihood.add(other.fit, [bundle])}
        elif not any(likelihood.clashes(without, one) for one in held):
            taken = likelihood.fit({bundle, *other.fit.bundles} - held)
            yield other, {event: likelihood.fit({*without.bundles, *held}), other: taken}
