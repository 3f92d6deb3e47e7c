"""Words what the search for bad clocks finds: one finding for each period of a station."""

import numpy as np

from ...catalogue.observations import Observations
from ...catalogue.statuses import FindingKind
from ...earth.model import VelocityModel
from ...messages import Message
from .. import bayes
from ..bad_clocks import wadati
from ..bad_clocks.pairs import Pairs
from ..bad_clocks.periods import Period
from ..bad_clocks.search import faults, marks
from ..bad_clocks.series import LEAST_S
from ..bad_clocks.trial import without
from ..solutions import Solutions
from . import stations
from .finding import Finding
from .slips import whole_units

_WHOLE_UNIT_WITHIN_S = 3.0


def without_bad_clocks(observations: Observations, model: VelocityModel) -> tuple[list[Finding], Solutions]:
    """Return the findings about whole stations, and the events located without what those findings are about."""

    def located(seen: Observations) -> Solutions:
        return bayes.solved(seen, model, bayes.BayesOptions(), "Checking")

    solutions = located(observations)
    pairs = Pairs.of(solutions)
    periods, odd = faults(pairs, solutions, model)
    freed, dropped = map(pairs.rows_of, marks(pairs, periods))
    if not odd:
        # The search for clocks knows nothing of S-P times that were read, nor of a position that is a little wrong.
        is_odd = stations.odd_one_out(observations.on_bad_clocks(freed) if freed.any() else observations, model)
        odd = np.unique(observations.row_stations[is_odd]).tolist()
    found = stations.findings(observations, odd)
    found += [_finding(pairs, period) for period in periods if period.station not in odd]
    if found:
        solutions = located(
            without(observations, dropped | np.isin(observations.row_stations, odd)).on_bad_clocks(freed)
        )
        pairs = Pairs.of(solutions)
    if ratio := wadati.contradiction(pairs, solutions):
        found.append(Finding(observations.rows["reading"].iloc[0], ratio, FindingKind.MODEL, whole_event=True))
    return found, solutions


def _finding(pairs: Pairs, period: Period) -> Finding:
    observations = pairs.observations
    reading = observations.rows["reading"].iloc[pairs.first[period.pairs[0]]]
    first, last = observations.events["time"].iloc[pairs.event[period.pairs[[0, -1]]]]
    least_s, low_s, shift_s, high_s, most_s = np.nanpercentile(period.offsets_s, [0, 10, 50, 90, 100]).tolist()
    span = {"count": len(period.pairs), "first": first, "last": last}
    said = {"shift_s": abs(shift_s), "side": "late" if shift_s > 0 else "early"}
    if not period.is_clock:
        template = (
            "from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC, {count:#event} arrive {least_s:+.2f} to "
            "{most_s:+.2f} s off, in a way that no clock explains; check its position, its corrections and its column"
        )
        reason = Message("check-station-period", template, **span, least_s=least_s, most_s=most_s)
        return Finding(reading, reason, FindingKind.STATION)
    if high_s - low_s > max(0.75 * abs(shift_s), 2 * LEAST_S):
        template = (
            "the clock may drift or jump: from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC, "
            "{count:#event} arrive {least_s:+.2f} to {most_s:+.2f} s off"
        )
        reason = Message("check-clock-wanders", template, **span, least_s=least_s, most_s=most_s)
        return Finding(reading, reason, FindingKind.CLOCK)
    if period.is_whole and not period.has_s:
        template = (
            "all {count:#event} arrive {shift_s:.2f} s {side}: "
            "the clock or the position is wrong, or the station needs a correction"
        )
        reason = Message("check-steady-offset", template, count=len(period.pairs), **said)
    else:
        template = (
            "the clock may be {pace}: from {first:%Y-%m-%d %H:%M} to {last:%Y-%m-%d %H:%M} UTC, "
            "{count:#event} arrive {shift_s:.2f} s {side}"
        )
        reason = Message("check-clock-period", template, **span, **said, pace="fast" if shift_s > 0 else "slow")
    for unit, rest_s in whole_units(shift_s, 0.0):
        if abs(rest_s) < _WHOLE_UNIT_WITHIN_S:
            reason += Message("check-clock-whole-unit", "; that is about {unit}", unit=unit)
            break
    return Finding(reading, reason, FindingKind.CLOCK)
