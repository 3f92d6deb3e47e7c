"""The options of magnitudes, and of the completeness and b-value that are measured from them."""

import re
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise

import numpy as np

from ...catalogue.options import Needs, Options, option
from ...catalogue.results import PUBLISHED
from ...catalogue.times import instant
from ...errors import BadOption
from ...messages import Message, Option

TYPES = MJ, ML, MD, MS, MS_BB = "MJ", "ML", "Md", "Ms", "Ms_BB"
HUTTON_AND_BOORE = (1.11, 0.00189, -2.09)
"""The terms of IASPEI's standard ML, for nanometres. They are those of southern California."""
STABILITY, CURVATURE = "stability", "curvature"
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"


@dataclass(frozen=True)
class ScaleOptions(Options):
    """The options that `analyse magnitudes` and `analyse statistics` share."""

    ml_terms: tuple[float, ...] = option(
        (),
        "The terms of ML = log A + a log R + b R + c, for A in nm and the hypocentral distance R in km. "
        "By default they are IASPEI's, 1.11,0.00189,-2.09.",
        metavar="A,B,C",
        before=None,
    )
    ml_table: tuple[str, ...] = option(
        (),
        "ML's distance term as a table of -log A0 by epicentral km, for mm of trace, as in 0:1.4,60:2.8,400:4.5.",
        metavar="KM:TERM,…",
        before=None,
    )
    wood_anderson_gain: float = option(
        2080.0, "The magnification of Wood-Anderson traces. Older work assumes 2800.", within=(1, 1e5), before=None
    )
    md_terms: tuple[float, ...] = option(
        (),
        "The terms of Md = a + b log T + c D + d h, for the duration T in s, and the epicentral distance D and the "
        "depth h in km. The last two may be left out. HYPO71's are -0.87,2,0.0035.",
        metavar="A,B,C,D",
        before=None,
    )
    plain_amplitudes: str = option(
        MJ,
        "What the amplitudes of no stated kind are for: MJ, or ML if they were read on a Wood-Anderson.",
        metavar="MJ|ML",
        before=None,
    )
    maximum_phases: tuple[str, ...] = option(
        (),
        "Further phases whose amplitudes are the largest of the record, and so count as plain ones, as in S,Sg.",
        metavar="PHASE,…",
        before=None,
    )
    station_terms: tuple[str, ...] = option(
        (),
        "Corrections that are added to stations' magnitudes, as in ML:ABC=0.2.",
        metavar="TYPE:STATION=TERM,…",
        before=None,
    )
    without: tuple[str, ...] = option((), "Stations to leave out of the magnitudes.", metavar="CODE,…", before=None)
    periods: tuple[str, ...] = option(
        (),
        "The dates that part the periods of completeness and b-value. By default, where the magnitudes change.",
        metavar="T,…",
        before=None,
    )
    mc: float | str = option(
        STABILITY,
        "The magnitude of completeness, or how to find it: where the b-value becomes stable, or by maximum curvature.",
        within=(-10, 10),
        metavar="M|stability|curvature",
        before=None,
    )
    magnitude_bin: float | None = option(
        None,
        "The step of the magnitudes. By default it is that in which each period's are written, and at least 0.1.",
        within=(0.01, 1),
        before=None,
    )
    b_events: int = option(
        50, "The fewest events at or above completeness that give a b-value.", within=(10, 1_000_000), before=None
    )
    mix_types: tuple[str, ...] = option(
        (),
        "Types of the catalogue's magnitudes to take as one scale too, the preferred first, as in Mw,ML.",
        metavar="TYPE,…",
        before=None,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.ml_terms) not in (0, 3):
            raise BadOption(Message("ml-terms-count", "{@ml_terms} takes three numbers, as in 1.11,0.00189,-2.09."))
        if len(self.md_terms) not in (0, 2, 3, 4) or (self.md_terms and self.md_terms[1] <= 0):
            template = (
                "{@md_terms} takes the constant, the positive factor of log T, and optionally those of the distance "
                "and the depth, as in -0.87,2,0.0035."
            )
            raise BadOption(Message("md-terms-count", template))
        if self.ml_terms and self.ml_table:
            raise BadOption(Message("ml-terms-and-table", "Give {@ml_terms} or {@ml_table}, and not both."))
        if self.plain_amplitudes.upper() not in (MJ, ML):
            template = "{@plain_amplitudes} takes MJ or ML, not '{given}'."
            raise BadOption(Message("plain-amplitudes-type", template, given=self.plain_amplitudes))
        if isinstance(self.mc, str) and self.mc not in (STABILITY, CURVATURE):
            template = "{@mc} takes a magnitude, `stability` or `curvature`, not '{given}'."
            raise BadOption(Message("mc-unknown", template, given=self.mc))
        if len(self.mix_types) == 1:
            raise BadOption(Message("mix-of-one-type", "{@mix_types} takes two types or more, as in Mw,ML."))
        for parse in (self.distance_table, self.corrections, self.boundaries):
            parse()

    def distance_table(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the distances of `ml_table`, and -log A0 at each. A table of log A0, as in SeisComP, is turned."""
        pairs = [re.fullmatch(rf"({_NUMBER})\s*[: ]\s*({_NUMBER})", text) for text in self.ml_table]
        km, terms = np.array([pair.groups() for pair in pairs if pair], float).reshape(-1, 2).T
        if not all(pairs) or len(km) == 1 or any(far <= near for near, far in pairwise(km)):
            template = "{@ml_table} takes two pairs or more of km and -log A0, the nearest first, as in 0:1.4,60:2.8."
            raise BadOption(Message("ml-table-form", template))
        return km, -terms if len(terms) and terms[-1] < terms[0] else terms

    def corrections(self) -> dict[tuple[str, str], float]:
        """Return the `station_terms` by type and station."""
        types, found = {name.lower(): name for name in TYPES}, {}
        for text in self.station_terms:
            if not (parts := re.fullmatch(rf"(\w+):(.+)=({_NUMBER})", text)) or parts[1].lower() not in types:
                template = "{@station_terms} takes the likes of ML:ABC=0.2, not '{given}'. The types are {types:all}."
                raise BadOption(Message("station-term-form", template, given=text, types=TYPES))
            found[types[parts[1].lower()], parts[2]] = float(parts[3])
        return found

    def boundaries(self) -> list[datetime]:
        return sorted({instant(text, Option("periods")) for text in self.periods})


@dataclass(frozen=True)
class MagnitudeOptions(ScaleOptions):
    runs: tuple[str, ...] = option(
        (PUBLISHED,),
        "The runs whose locations to use. The others are compared with the first.",
        flag="--run",
        also="from_run",
        metavar="RUN",
    )

    @property
    def needs(self) -> Needs:
        return Needs(runs=tuple(dict.fromkeys(self.runs)), magnitudes=True)
