"""Regional and distant readings that their event contradicts, and those that the model does not suit.

Real bulletins are full of onsets that fit no phase, and of names by the custom of the day. Only what a second look
at the paper could mend is listed: a first onset that is far out, a whole minute or hour, or another phase's name.
"""

from collections.abc import Iterator

import numpy as np

from ...catalogue.statuses import FindingKind
from ...earth.arrays import Flags, Floats
from ...earth.model import VelocityModel
from ...earth.phases import PHASES, UNNAMED, WAVES, P, S
from ...messages import Message
from ..regional.names import ARE_FIRST_ONSETS, codes
from ..solutions import Solutions, linearised
from .finding import Finding
from .misfits import GROSS, unexplained
from .slips import COARSEST_FOR_TENS_S, TENS_WITHIN_S
from .wording import missed

_FITS = 2.0  # Standard deviations, within which another name or a slip explains a reading.
_FEWEST_SPARE = 2  # It takes two to tell which reading is wrong.
_MOST_ASTRAY = 1 / 3  # If more of an event's first onsets are far out, its location may be what is wrong.
_SEVERAL, _ALIKE = 3, 0.2  # So many stations miss alike if they do to within this share.
_MOST_PLAIN = 5  # An event's further misfits with no explanation are counted, and not listed.
# A station that knows no epicentre calls its first onset P and its first strong one S, whichever branch they are.
_BARE = {P: codes("Pg Pb Pn Pdiff PKP PKPdf PKPbc PKPab PKiKP"), S: codes("Sg Sb Sn Sdiff SKS SKSac SKSdf")}
_BARE |= {PHASES.index("PKP"): codes("PKPdf PKPbc PKPab PKiKP"), PHASES.index("SKS"): codes("SKSac SKSdf")}


def unsuited(solutions: Solutions, model: VelocityModel) -> Iterator[Finding]:
    """Say once that a flat model cannot judge the readings from beyond its range."""
    if solutions.regional is not None and solutions.regional.too_far.any():
        rows = solutions.observations.rows[solutions.regional.too_far]
        template = (
            "the flat layers of {name} do not suit {count:#reading} of {events:#event} from beyond {suits_km:g} km, "
            "which were not checked; choose a model of the whole Earth, such as ak135"
        )
        said = {"name": model.name, "suits_km": model.suits_km, "count": len(rows), "events": rows["event"].nunique()}
        reason = Message("check-model-unsuited", template, **said)
        yield Finding(rows["reading"].iloc[0], reason, FindingKind.MODEL, whole_event=True)


def contradicted(solutions: Solutions, model: VelocityModel, is_regional: Flags) -> Iterator[Finding]:
    """Yield the findings of the events that the locator for regional and distant readings took."""
    if solutions.regional is None:
        return
    observations, too_far = solutions.observations, solutions.regional.too_far
    event, as_read = observations.column("event"), observations.column("phase")
    is_judged = is_regional[event] & (observations.column("weight") > 0) & (as_read != UNNAMED) & ~too_far
    residual_s = _as_read_s(solutions, model, is_judged)
    is_onset = is_judged & ARE_FIRST_ONSETS[as_read]
    is_gross = is_judged & (np.abs(residual_s) > GROSS * solutions.error_s) & ~_is_customary(solutions)
    is_astray = is_gross & is_onset & (solutions.weight == 0)
    is_unsure = solutions.lost | (solutions.per_event(is_astray) > _MOST_ASTRAY * solutions.per_event(is_onset))
    is_unsure |= (solutions.spare < _FEWEST_SPARE) & (solutions.per_event(is_astray) > 0)
    # What is left of an event that is mostly beyond a flat model's range is no ground to blame a reading.
    is_beyond = solutions.per_event(too_far) > solutions.per_event(is_onset)
    is_beyond &= is_unsure | (solutions.per_event(is_onset) < 4 * _FEWEST_SPARE)
    is_beyond |= solutions.lost & (solutions.per_event(too_far) > 0)
    for at in np.flatnonzero(is_regional & is_unsure & ~is_beyond).tolist():
        yield unexplained(solutions, at)
    is_gross |= is_onset & _are_ten_seconds_off(solutions, residual_s)
    is_gross &= ~(is_unsure | is_beyond)[event]
    for at in np.unique(event[is_gross]).tolist():
        rows = observations.offsets[at] + np.flatnonzero(is_gross[slice(*observations.offsets[at : at + 2])])
        yield from _of_event(
            solutions, rows[np.argsort(-np.abs(residual_s / solutions.error_s)[rows])].tolist(), residual_s
        )


def _as_read_s(solutions: Solutions, model: VelocityModel, is_judged: Flags) -> Floats:
    """Return the residuals that the readings have under their own names."""
    observations, residual_s = solutions.observations, solutions.residual_s.copy()
    renamed = np.flatnonzero(is_judged & (solutions.phase != observations.column("phase")) & np.isfinite(residual_s))
    if len(renamed):
        for sign, seen in ((1, solutions.as_fitted), (-1, observations)):
            times_s = linearised(observations, model, solutions.by_event[:, :3], seen.rows.iloc[renamed])[:, 0]
            residual_s[renamed] += sign * times_s
    return residual_s


def _are_ten_seconds_off(solutions: Solutions, residual_s: Floats) -> Flags:
    """Mark the P that are near ten seconds off. That is so usual a slip that it need not be gross to count."""
    error_s = solutions.error_s
    is_near = np.abs(np.abs(residual_s) - 10) < np.minimum(_FITS * error_s, TENS_WITHIN_S)
    is_near &= np.take(WAVES, solutions.phase) == P  # Paths alone put S off by that much.
    return is_near & (error_s < COARSEST_FOR_TENS_S) & (solutions.phase == solutions.observations.column("phase"))


def _is_customary(solutions: Solutions) -> Flags:
    """Mark the readings that fit as a branch for which their bare name may stand."""
    as_read = solutions.observations.column("phase")
    is_customary = np.zeros(len(as_read), bool)
    for bare, branches in _BARE.items():
        is_customary |= (as_read == bare) & np.isin(solutions.phase, branches)
    return is_customary & (solutions.weight > 0)


def _is_whole_unit(residual_s: float, error_s: float) -> bool:
    """Tell whether a reading is off by one minute or by whole hours. Some count of minutes fits too many by chance."""
    unit_s = max(60, 3600 * round(abs(residual_s) / 3600))
    return abs(abs(residual_s) - unit_s) < 3 * error_s


def _of_event(solutions: Solutions, rows: list[int], residual_s: Floats) -> Iterator[Finding]:
    """Explain an event's gross misfits, which are given with the worst first."""
    as_read, plain = solutions.observations.rows["phase"].to_numpy(), []
    event = solutions.observations.rows["event"].iloc[rows[0]]
    own = slice(*solutions.observations.offsets[event : event + 2])
    waves, stations = np.take(WAVES, as_read[own]), solutions.observations.row_stations[own]
    for row in rows:
        finding, error_s = missed(solutions, row, residual_s[row]), solutions.error_s[row]
        name = PHASES[solutions.phase[row]]
        is_renamed = solutions.phase[row] != as_read[row] and abs(solutions.residual_s[row]) < _FITS * error_s
        is_unit = _is_whole_unit(residual_s[row], error_s)
        is_onset = ARE_FIRST_ONSETS[as_read[row]]
        # A slip is one writer's. Where several stations miss alike, the cause is the Earth or a phase that has no time.
        is_alike = (waves == WAVES[as_read[row]]) & (np.abs(residual_s[own] / residual_s[row] - 1) < _ALIKE)
        is_sure = is_unit and (WAVES[as_read[row]] == P or abs(residual_s[row]) > 1800)
        if len(np.unique(stations[is_alike])) >= _SEVERAL and not (is_renamed or is_sure):
            continue
        if finding.kind == FindingKind.SLIP and (is_unit or (is_onset and not is_renamed)):
            if is_renamed:
                rival = Message("check-or-other-phase", "; or else it is {phase}", phase=name)
                finding = finding._replace(reason=finding.reason + rival)
            yield finding
        elif is_renamed:
            template = "{miss_s:.2f} s too {side} for its name; it fits as {phase}"
            side = "late" if residual_s[row] > 0 else "early"
            reason = Message("check-misnamed", template, miss_s=abs(residual_s[row]), side=side, phase=name)
            yield Finding(finding.reading, reason, FindingKind.PHASE, name)
        elif is_onset:
            plain.append(finding)
    if len(plain) > _MOST_PLAIN:
        more = Message(
            "check-more-misfits", "; {count:#reading} of this event miss by less", count=len(plain) - _MOST_PLAIN
        )
        plain[_MOST_PLAIN - 1] = plain[_MOST_PLAIN - 1]._replace(reason=plain[_MOST_PLAIN - 1].reason + more)
    yield from plain[:_MOST_PLAIN]
