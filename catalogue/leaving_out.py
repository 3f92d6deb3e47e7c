"""Leaves stations and phases out of a run, as if the archive had never had their readings.

The events keep their times, and a reading whose phase is left out keeps its amplitude.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from fnmatch import fnmatchcase

import pandas as pd

from ..earth.phases import PHASES, S_MINUS_P
from ..errors import BadOption, NotFound
from ..messages import Message
from .observations import AS_DIFFERENCE, intervals
from .phase_names import branch_of
from .station_rows import ALL_BRANCHES_ALIKE_S
from .view import Catalogue, Selection

_FAMILIES = {
    "P": ("Pg", "Pb", "Pn", "Pdiff"),
    "S": ("Sg", "Lg", "Sb", "Sn", "Sdiff"),
    "Sg": ("Lg",),
    "PKP": ("PKPdf", "PKPbc", "PKPab"),
    "SKS": ("SKSac", "SKSdf"),
}
"""The branches that a name takes with it."""
_INTERVAL = "S-P"
_AMPLITUDE = "A"
_LG = re.compile(r"[IE]?\(?LG1?\)?\??", re.IGNORECASE)


def as_given(names: str | Iterable[str] | None) -> tuple[str, ...] | None:
    """Return one name or several as a selection holds them."""
    return None if names is None else tuple(map(str, names if _is_list(names) else [names])) or None


def _is_list(names: object) -> bool:
    return isinstance(names, Iterable) and not isinstance(names, str)


def with_names_checked(view: Catalogue) -> Catalogue:
    """Return the view with its selection's stations and phases in the spellings that a run stores."""
    selection = view.selection
    if selection.without:
        known = sorted({*view.stations["station"], *view.readings["station"].unique()})
        codes = {code for name in _split(selection.without, known) for code in _stations_named(name, known)}
        selection = replace(selection, without=tuple(sorted(codes)) or None)
    if selection.phases:
        read = sorted({_name_of(written) for written in view.readings["phase"].unique()})
        names = [_phase_named(name, read) for name in _split(selection.phases, read)]
        selection = replace(selection, phases=tuple(dict.fromkeys(names)) or None)
    return replace(view, selection=selection)


def _split(given: Sequence[str], known: list[str]) -> list[str]:
    """Split at commas and then at spaces, but leave whole a known name that has either."""
    parts = [part.strip() for text in given for part in ([text] if text in known else text.split(","))]
    return [name for part in parts for name in ([part] if part in known else part.split())]


def _stations_named(name: str, known: list[str]) -> list[str]:
    """Return the stations that a code stands for. It may lack its network, be in any case, or have wildcards."""
    if name in known:
        return [name]
    pattern = name.upper()
    found = [
        code for code in known if any(fnmatchcase(form.upper(), pattern) for form in (code, code.rpartition(".")[2]))
    ]
    if not found:
        raise NotFound.among("station", name, known)
    return found


def _phase_named(name: str, read: list[str]) -> str:
    sign, own = ("-", name[1:]) if name.startswith("-") and name != "-" else ("", name)
    if (standard := _name_of(own)) in (*PHASES, "Lg", *read):
        return sign + standard
    choices = {each: each.upper() for each in (*read, *PHASES)}
    near = get_close_matches(own.upper(), list(dict.fromkeys(choices.values())), n=2)
    meant = [each for capitals in near for each in choices if choices[each] == capitals]
    message = Message("unknown-phase", "There is no phase '{name}'.", name=own)
    if meant:
        message += Message("phase-meant", "Did you mean {near}?", near=" or ".join(meant)).after(" ")
    if read:
        message += Message("phases-read", "The readings have {phases:list}.", phases=read).after(" ")
    raise NotFound(message)


def _name_of(written: str) -> str:
    """Return the standard name of a phase. Lg has the time of Sg, but keeps its name so that it can be left out."""
    if _LG.fullmatch(written):
        return "Lg"
    return PHASES[code] if (code := branch_of(written.upper() if written == "s-p" else written)) >= 0 else written


def takes_phase(phases: Sequence[str] | None, written: str) -> bool:
    """Tell whether a choice of phases takes a reading's time. A name after a minus sign is left out.

    >>> [takes_phase(("P", "S", "-Lg"), name) for name in ("iPN", "Sg", "Lg", "S-P", "pP")]
    [True, True, False, True, False]
    """
    name = _name_of(written)
    if name == _INTERVAL and not {_INTERVAL, f"-{_INTERVAL}"} & set(phases or ()):
        return takes_phase(phases, "P") and takes_phase(phases, "S")
    # The narrowest name decides, so that `-S,Sn` takes Sn alone of the S waves.
    for chosen in (name, *(head for head in reversed(_FAMILIES) if name in _FAMILIES[head])):
        if f"-{chosen}" in (phases or ()):
            return False
        if chosen in (phases or ()):
            return True
    return all(each.startswith("-") for each in phases or ())


def _makes_intervals(phases: Sequence[str] | None) -> bool:
    """Tell whether P and S are to be turned into S-P, since that is asked for and they are not both."""
    return _INTERVAL in (phases or ()) and not (takes_phase(phases, "P") and takes_phase(phases, "S"))


def _has_phase(phases: Sequence[str] | None, rows: pd.DataFrame) -> pd.Series:
    return rows["phase"].isin([name for name in rows["phase"].unique() if takes_phase(phases, name)])


def are_taken(selection: Selection, rows: pd.DataFrame) -> pd.Series:
    """Tell which rows with a `station` and a `phase`, such as cross-correlation times, a selection takes."""
    return ~rows["station"].isin(selection.without or ()) & _has_phase(selection.phases, rows)


def are_left_out(selection: Selection, readings: pd.DataFrame) -> pd.Series:
    """Tell which of the archive's readings a run never saw. A P or an S that may be an end of an S-P was seen."""
    is_seen = _has_phase(selection.phases, readings) | readings[["time", "seconds"]].isna().all(axis=1)
    if _makes_intervals(selection.phases):
        is_seen |= _has_phase(_ends(selection.phases), readings)
    return ~is_seen | readings["station"].isin(selection.without or ())


def _ends(phases: Sequence[str] | None) -> tuple[str, ...]:
    """Return the choice of the phases that S-P is made from."""
    return ("P", "S", _INTERVAL, *(name for name in phases or () if name[0] == "-" and name not in ("-P", "-S")))


def applied(view: Catalogue) -> Catalogue:
    """Return the view without the readings that its selection leaves out."""
    without, phases = view.selection.without, view.selection.phases
    if not (without or phases) or view.readings.empty:
        return view
    readings = view.readings[~view.readings["station"].isin(without or ())]
    kept, notices = readings[_has_phase(phases, readings)], list(view.notices)
    if _makes_intervals(phases):
        ends = readings[_has_phase(_ends(phases), readings)].reset_index(drop=True)
        made, warnings = _intervals(replace(view, readings=ends))
        made = _with_far_branches_apart(made, ends)
        kept = pd.concat([kept[kept["phase"] != _INTERVAL], made]).drop_duplicates("id", keep="last")
        notices += warnings
    if not _are_timed(kept).any() and _are_timed(view.readings).any():
        raise _nothing_left(view, readings)
    if unread := _unread(phases or (), kept):
        template = "No selected reading has {phases:list}, which {@phases} asks for."
        notices.append(Message("chosen-phases-unread", template, phases=unread))
    sized = readings[readings["amplitude_um"].notna() & ~readings["id"].isin(kept["id"])]
    sized = sized.assign(
        time=sized["time"].mask(_are_timed(sized)),
        seconds=float("nan"),
        phase=sized["phase"].replace(_INTERVAL, _AMPLITUDE),
    )
    kept = pd.concat([kept, sized]).sort_values("id", ignore_index=True)
    if AS_DIFFERENCE in kept:
        kept[AS_DIFFERENCE] = kept[AS_DIFFERENCE].eq(True)
    return replace(view, readings=kept, notices=tuple(notices))


def _unread(phases: Sequence[str], kept: pd.DataFrame) -> list[str]:
    """Return the chosen phases that no reading has. An S-P has both P and S in it."""
    read = set(kept["phase"].unique())
    read |= {"P", "S"} if _INTERVAL in read else set()
    wanted = [name for name in phases if not name.startswith("-") and name != _INTERVAL]
    return [name for name in wanted if not any(takes_phase([name], written) for written in read)]


def _are_timed(readings: pd.DataFrame) -> pd.Series:
    return readings["time"].notna() | readings["seconds"].notna()


def _intervals(view: Catalogue) -> tuple[pd.DataFrame, list[Message]]:
    """Return the S-P times as readings. One that is made from two arrivals takes the place of its S."""
    seen = intervals(view)
    made = view.readings.set_index("id", drop=False).loc[seen.rows["reading"]].reset_index(drop=True)
    # The weights have the stated uncertainties in them already.
    made = made.assign(**seen.rows[["seconds", "weight", "precision_s"]], uncertainty_s=seen.unit_error_s)
    made = made.assign(phase=_INTERVAL).astype(view.readings.dtypes.to_dict())
    return made, seen.warnings


def _with_far_branches_apart(made: pd.DataFrame, ends: pd.DataFrame) -> pd.DataFrame:
    """Put back the arrivals of a long interval between named branches, to be fitted by their differences.

    From afar, Sg less Pn is far longer than the S-P of the first arrivals.
    """
    key, timed = ["event", "station"], ends[ends["phase"] != _INTERVAL]
    branch = timed["phase"].map({name: branch_of(name) for name in timed["phase"].unique()})
    is_long = made["id"].isin(timed["id"]) & (made["seconds"] >= ALL_BRANCHES_ALIKE_S)
    far = pd.MultiIndex.from_frame(made.loc[is_long, key]).intersection(
        pd.MultiIndex.from_frame(timed.loc[branch > S_MINUS_P, key])
    )
    if far.empty:
        return made
    is_far, are_ends = (pd.MultiIndex.from_frame(rows[key]).isin(far) for rows in (made, timed))
    return pd.concat([made[~is_far], timed[are_ends].assign(**{AS_DIFFERENCE: True})])


def _nothing_left(view: Catalogue, at_kept_stations: pd.DataFrame) -> BadOption:
    name, timed = view.selection.catalogue, at_kept_stations[_are_timed(at_kept_stations)]
    if timed.empty:
        template = "{@without} leaves out every station that has readings of the selected events of {catalogue}."
        return BadOption(Message("all-stations-left-out", template, catalogue=name))
    template = "{@phases} leaves out every reading of the selected events of {catalogue}, which have {phases:list}."
    read = sorted({_name_of(written) for written in timed["phase"].unique()})
    return BadOption(Message("all-phases-left-out", template, catalogue=name, phases=read))
