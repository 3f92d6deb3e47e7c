"""How much say each event has in what the events share."""

import numpy as np
from scipy.special import chdtri

from ...earth.arrays import Flags, Floats
from ...messages import Message
from .. import hypo
from ..solutions import Solutions

_SOUND_EVENT_CHANCE = 0.001  # A sound event's misfit is this seldom so large that it begins to lose its say.
_NO_SAY_FROM = 3.0  # An event with this many times that misfit has none.
_NARROWEST_LAYOUT = 0.1  # The width of an event's stations, as a share of their length.
_SPARE_TO_CARRY = 2


def say(solutions: Solutions) -> Floats:
    """Return each event's share of its readings' weight, from 1 down to 0."""
    return np.asarray(_by_fit(solutions) * ~_is_beside_a_line(solutions))


def _by_fit(solutions: Solutions) -> Floats:
    """Weigh down the events that fit far worse than most.

    With few stations a slip spoils the whole event, and no single reading can be blamed.
    """
    if not solutions.spare.any():
        return np.ones(len(solutions.spare))
    error_s = max(solutions.scatter_s, hypo.least_error_s(solutions.observations))
    misfit = solutions.per_event(solutions.weight * np.nan_to_num(solutions.residual_s) ** 2) / error_s**2
    excess = (misfit / chdtri(np.maximum(solutions.spare, 1), _SOUND_EVENT_CHANCE) - 1) / (_NO_SAY_FROM - 1)
    return np.asarray((1 - excess.clip(0, 1) ** 2) ** 2)


def _is_beside_a_line(solutions: Solutions) -> Flags:
    """Mark the events whose stations are nearly on a line.

    Such an event can turn about the line, and finds a place that fits its readings' errors. Corrections that help it to
    do so lower the misfit, and are false.
    """
    used = solutions.weight > 0
    count = np.maximum(solutions.per_event(used), 1)
    event, (distance_km, sine, cosine) = solutions.observations.column("event"), solutions.by_reading[:, 2:5].T

    def mean(values: Floats) -> Floats:
        return solutions.per_event(np.where(used, values, 0)) / count

    # A few distant stations must not make a line of all the near ones.
    distance_km = np.minimum(distance_km, 3 * np.exp(mean(np.log1p(distance_km)))[event])
    x, y = (distance_km * part - mean(distance_km * part)[event] for part in (sine, cosine))
    xx, xy, yy = mean(x * x), mean(x * y), mean(y * y)
    return np.asarray(xx * yy - xy**2 < (_NARROWEST_LAYOUT * (xx + yy)) ** 2)


def warnings(solutions: Solutions) -> list[Message]:
    """Name the events that had no say, and tell where the stations cannot carry a joint inversion."""
    found, is_placed = [], np.isfinite(solutions.by_event[:, 0])
    if (is_bad := _by_fit(solutions) == 0).any():
        template = "Kept {count:#event} out of the joint inversion for a fit far worse than the rest: {events:list}."
        events = solutions.observations.events["event"][is_bad].tolist()
        found.append(Message("jhd-events-kept-out", template, count=len(events), events=events))
    if _is_beside_a_line(solutions)[is_placed].mean() > 0.5:
        template = (
            "The stations cannot carry a joint inversion: for most events they lie nearly on a line, and such events "
            "were kept out of it. Expect no gain on {@method=hypo}."
        )
        found.append(Message("jhd-stations-on-a-line", template))
    elif np.median(solutions.spare[is_placed]) < _SPARE_TO_CARRY:
        template = (
            "The stations cannot carry a joint inversion: the typical event has {spare:#reading} beyond those that "
            "locate it, so a move of all the events fits nearly as well as a change of the corrections or speeds. "
            "Expect little gain on {@method=hypo}."
        )
        found.append(Message("jhd-too-few-stations", template, spare=int(np.median(solutions.spare[is_placed]))))
    return found
