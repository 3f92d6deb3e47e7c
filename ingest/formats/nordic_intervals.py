"""Makes S-P of the Nordic format's readings that have weight 9.

SEISAN's HYP takes every S and Lg at a station as its difference from a P of weight 9, and gives it the weight of the
S. A 9 on the S itself is no weight.
"""

from collections import defaultdict
from dataclasses import replace

from ...catalogue.observations import wave_of
from ...catalogue.validation import RANGES
from ...earth.phases import P, S
from ...messages import Message
from ..batch import Batch
from .nordic_phases import DIFFERENCE, PhaseLines, Pick

_NO_S_P = Message("nordic-difference-unused", "no weight, as its difference from a P of weight 9 is no S-P")
_NINE_ON_S = Message("nordic-nine-on-s", "no weight, as in SEISAN; an S-P has the 9 on its P, and its weight on the S")


def is_differenced(phase: str) -> bool:
    """Tell whether HYP takes a phase as a difference at a station that has a P of weight 9."""
    return phase.startswith(("S", "s", "Lg", "LG"))


def with_intervals(batch: Batch, phases: PhaseLines) -> list[Pick]:
    """Return an event's readings in the order of their lines, with S-P in place of the times that are differenced."""
    picks = phases.picks()
    if not phases.unread_differences and all(pick.weight_code != DIFFERENCE for pick in picks):
        return picks
    result = {pick.line: pick for pick in picks}
    by_station: dict[str, list[Pick]] = defaultdict(list)
    for pick in (pick for pick in picks if pick.values["time"] is not None):
        by_station[pick.code].append(pick)
    for code, own in by_station.items():
        own = _without_first_releases_pairs(own, result) if phases.is_sootlines else own
        later = [pick for pick in own if is_differenced(pick.values["phase"])]
        firsts = [pick for pick in own if pick.values["phase"].startswith(("P", "p"))]
        if code in phases.unread_differences:
            for pick in later:
                batch.left_out(result.pop(pick.line).line, because_of=phases.unread_differences[code])
        elif marked := [pick for pick in firsts if pick.weight_code == DIFFERENCE]:
            _difference_all(batch, marked, later, result)
        else:
            for s in (pick for pick in later if pick.weight_code == DIFFERENCE):
                p = min(firsts, key=lambda pick: abs(pick.line - s.line), default=None)
                if p and _is_interval(p, s):
                    result[s.line] = _interval(p, s, like=s)
        batch.notice(_NINE_ON_S, [pick.line for pick in later if pick.weight_code == DIFFERENCE])
    return list(result.values())


def _without_first_releases_pairs(own: list[Pick], result: dict[int, Pick]) -> list[Pick]:
    """Read each S-P that the first release wrote, as a P and then an S with 9 on both. Return the other lines."""
    by_line, rest = {pick.line: pick for pick in own}, own.copy()
    for p in own:
        s = by_line.get(p.line + 1)
        if s and [(x.values["phase"], x.weight_code) for x in (p, s)] == [("P", DIFFERENCE), ("S", DIFFERENCE)]:
            result[p.line] = _interval(p, s, like=p)
            result[p.line].values["weight"] = 1.0
            del result[s.line]
            rest = [pick for pick in rest if pick is not p and pick is not s]
    return rest


def _difference_all(batch: Batch, marked: list[Pick], later: list[Pick], result: dict[int, Pick]) -> None:
    """Turn a station's S and Lg into differences. The one nearest to each P takes its place, and has its details."""
    mates: dict[int, list[Pick]] = defaultdict(list)
    for s in later:
        branch = s.values["phase"][1:].lower()
        p = min(marked, key=lambda pick: (pick.values["phase"][1:].lower() != branch, abs(pick.line - s.line)))
        if _is_interval(p, s):
            mates[p.line].append(s)
            result[s.line] = _interval(p, s, like=s)
        else:
            s.values["weight"] = 0.0
            batch.notice(_NO_S_P, [s.line])
    for p in (pick for pick in marked if pick.line in mates):
        s = min(mates[p.line], key=lambda x: (x.values["phase"][0] != "S", abs(x.line - p.line), -x.line))
        result[p.line] = _interval(p, s, like=p)
        del result[s.line]


def _is_interval(p: Pick, s: Pick) -> bool:
    is_shear = wave_of(s.values["phase"]) == S or s.values["phase"] in ("Lg", "LG")
    seconds = (s.values["time"] - p.values["time"]) / 1e6
    return is_shear and wave_of(p.values["phase"]) == P and bool(0 <= seconds <= RANGES["seconds"][1])


def _interval(p: Pick, s: Pick, *, like: Pick) -> Pick:
    """Make an S-P with the line and the details of one of its two picks. On the P's line, it keeps the S's too."""
    values, notes = like.values.copy(), like.notes.copy()
    if like is p:
        sizes = [name for name in ("amplitude_um", "period_s", "duration_s") if name in s.values]
        has_room = not any(name in p.values for name in sizes)
        values |= {name: s.values[name] for name in sizes if has_room}
        own = ["onset", "polarity", *["channel"] * (s.values["channel"] != p.values["channel"])]
        notes |= {f"s_{name}": s.values[name] for name in (*own, *(() if has_room else sizes))}
        notes |= {f"s_{name}": note for name, note in s.notes.items() if note != p.notes.get(name)}
    if (name := f"{s.values['phase']}-{p.values['phase']}") != "S-P":
        notes["difference"] = name
    values |= {
        "phase": "S-P",
        "time": None,
        "seconds": (s.values["time"] - p.values["time"]) / 1e6,
        "precision_s": max(p.values["precision_s"], s.values["precision_s"]),
        "weight": s.values["weight"],
    }
    return replace(like, values=values, notes=notes)
