"""ObsPy must find the same in Sootline's QuakeML as in the file that it came from, or the difference is stated here.

As a script, this lists every difference by file and kind: `python tests/publish/test_against_obspy.py [FILE…]`. With no
file it takes the reference data that `SOOTLINE_REFERENCE_DATA` names.
"""

import os
import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

import obspy
import pytest
from obspy.io.quakeml.core import _validate as is_quakeml

import sootline

OBSPY_FORMATS = ("QUAKEML", "NORDIC", "IMS10BULLETIN", "GSE2", "HYPODDPHA", "NLLOC_HYP", "EVENTTXT")
SOURCE, OURS = "only in the source", "only in ours"


class Fact(NamedTuple):
    """One thing that ObsPy finds. Times are rounded to 1 ms, and amplitudes to 6 digits."""

    kind: str
    station: str
    time: str
    value: object


@dataclass(frozen=True)
class Choice:
    """A difference that is meant. It covers the facts of some kinds on one side for which `holds` is true."""

    files: str
    kinds: str
    side: str
    reason: str
    holds: Callable[[Fact, "Comparison"], bool] = lambda fact, comparison: True


CHOICES = [
    Choice(
        "*",
        "origin magnitude",
        SOURCE,
        "An origin or a magnitude that an event has twice from one agency is stored once.",
        lambda fact, comparison: fact in comparison.ours,
    ),
    Choice(
        "*",
        "origin",
        SOURCE,
        "An origin with no place is in Sootline's namespace, since the schema does not allow it.",
        lambda fact, comparison: fact.value[:2] == (None, None),
    ),
    Choice(
        "ostrava_2024.ims",
        "pick onset amplitude",
        OURS,
        "ObsPy drops the block of phases that names an unknown origin.",
        lambda fact, comparison: fact.time.startswith("2024-09-10") or fact.value[2:] in ((0.29,), (0.02,), (0.24,)),
    ),
    Choice(
        "tunisia_isc/native/bulletin.isf",
        "pick onset",
        OURS,
        "ObsPy drops three picks that are nine hours from their origin.",
        lambda fact, comparison: fact.time.startswith("2015-09-01T11:22"),
    ),
]


def _time(time):
    return "" if time is None else str(obspy.UTCDateTime(ns=round(time.ns, -6)))[:23]


def _rounded(value, places):
    return None if value is None else round(value, places) + 0.0


def facts_of(catalog):
    facts = []
    for event in catalog:
        origins = sorted(event.origins, key=lambda origin: origin.resource_id == event.preferred_origin_id)
        preferred = origins[-1:] if event.preferred_origin_id else origins[:1]
        phases = {str(arrival.pick_id): arrival.phase for origin in preferred for arrival in origin.arrivals}
        stations = {}
        for pick in event.picks:
            station = stations[str(pick.resource_id)] = pick.waveform_id.station_code
            if pick.time is not None:
                phase = phases.get(str(pick.resource_id)) or pick.phase_hint or ""
                said = {"pick": phase, "polarity": pick.polarity, "onset": pick.onset}
                facts += (
                    Fact(kind, station, _time(pick.time), word) for kind, word in said.items() if word is not None
                )
        for each in (each for each in event.amplitudes if each.generic_amplitude is not None):
            station = each.waveform_id.station_code if each.waveform_id else stations.get(str(each.pick_id))
            value = float(f"{each.generic_amplitude:.6g}"), each.unit, _rounded(each.period or None, 4)
            facts.append(Fact("amplitude", station or "", "", value))
        for each in origins:
            place = _rounded(each.latitude, 4), _rounded(each.longitude, 4), _rounded(each.depth, 0)
            facts.append(Fact("origin", "", _time(each.time), place))
        sizes = (each for each in event.magnitudes if each.mag is not None)
        facts += (Fact("magnitude", "", "", (_rounded(each.mag, 3), each.magnitude_type or None)) for each in sizes)
    return Counter(facts)


class Comparison:
    """ObsPy's readings of a file and of Sootline's QuakeML of it."""

    def __init__(self, path, theirs):
        self.path, self.source = path, facts_of(theirs)
        with tempfile.TemporaryDirectory() as folder, sootline.open(Path(folder, "archive"), author="test") as archive:
            archive.ingest(path, century=1970)
            archive.export(out := Path(folder, "out.xml"))
            self.is_valid = is_quakeml(str(out))
            self.ours = facts_of(obspy.read_events(out, "QUAKEML"))
        self.only = {SOURCE: self.source - self.ours, OURS: self.ours - self.source}

    def choice_for(self, side, fact):
        for choice in CHOICES:
            is_named = any(fnmatch(self.path.as_posix(), f"*{each}") for each in choice.files.split())
            if is_named and choice.side == side and fact.kind in choice.kinds.split() and choice.holds(fact, self):
                return choice
        return None

    def report(self, *, stated, most=6):
        """List the differences that are stated choices, or those that are not, with the first few of each kind."""
        groups = {}
        for side, facts in self.only.items():
            for fact in facts.elements():
                if bool(choice := self.choice_for(side, fact)) == stated:
                    groups.setdefault((fact.kind, side, choice.reason if choice else ""), []).append(fact)
        lines = [] if self.is_valid or stated else [f"{self.path}: the QuakeML is not valid"]
        for (kind, side, reason), facts in sorted(groups.items()):
            lines.append(f"{self.path}: {kind}: {len(facts)} {side}. {reason}".strip())
            lines += (f"    {fact.station} {fact.time} {fact.value!r}" for fact in facts[: 0 if stated else most])
        return lines


def events_in(path):
    """Return what ObsPy reads in a file, or None if it finds no events there."""
    from obspy.core.util.base import buffered_load_entry_point

    for name in OBSPY_FORMATS:
        try:
            if buffered_load_entry_point("obspy", f"obspy.plugin.event.{name}", "isFormat")(str(path)):
                return obspy.read_events(path, name) or None
        except Exception:  # ObsPy refuses a file with nearly any error.
            continue
    return None


def reference_files(root):
    paths = [*root.glob("formats/*/*"), *root.glob("location/distant/*/native/*")]
    return sorted(path for path in paths if path.is_file() and path.suffix != ".md")


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("folder", ["quakeml", "nordic", "isf", "native", "others"])
def test_obspy_finds_the_same_in_our_quakeml(reference, folder):
    named = ("quakeml", "nordic", "isf", "native")
    paths = [p for p in reference_files(reference) if (p.parent.name if p.parent.name in named else "others") == folder]
    compared = [Comparison(path, theirs) for path in paths if (theirs := events_in(path))]
    assert compared, "ObsPy read none of the files"
    if lines := [line for comparison in compared for line in comparison.report(stated=False)]:
        pytest.fail("\n".join(["These differences are no stated choices:", *lines]), pytrace=False)


def main(names):
    warnings.simplefilter("ignore")
    unstated = 0
    for path in map(Path, names) if names else reference_files(Path(os.environ["SOOTLINE_REFERENCE_DATA"])):
        if theirs := events_in(path):
            try:
                comparison = Comparison(path, theirs)
            except sootline.SootlineError as error:
                lines, stated = [f"{path}: refused: {error}"], []
            else:
                lines, stated = comparison.report(stated=False), comparison.report(stated=True)
            print("\n".join([*lines, *(f"(stated) {line}" for line in stated)]) or f"{path}: the same", flush=True)
            unstated += bool(lines)
    return int(unstated > 0)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
