"""How readily a reading is taken for another phase than the one that it was named as.

A price is -2 ln of the odds against the change, so it adds to a squared residual in standard deviations: at a price of
4, a reading keeps its name unless it is off by more than two.
"""

from functools import cache

import numpy as np

from ...earth.arrays import Flags, Floats, Ints
from ...earth.phases import FIRST, PHASES, S_MINUS_P, UNNAMED, WAVES, P
from .errors import DEPTH_PHASES

_CORE_P = "PKP PKPdf PKPbc PKPab PKiKP"
_SAME_WAVE, _OTHER_WAVE, _FROM_NO_NAME = 7.5, 8.5, 5.0
# What was read, what it may be, and the price. A later line overrides an earlier one.
_PRICES = (
    # A weak first arrival is missed, and the stronger one behind it is read in its place.
    ("P Pn", "Pg Pb", 4.0),
    ("S Sn", "Sg Sb", 3.0),
    ("S", "Sg", 2.0),
    # Branches are named from a first guess at the distance and depth, and the Conrad is not everywhere.
    ("Pg Pb", "P Pn", 3.0),
    ("Sg Sb", "S Sn", 3.0),
    ("Pg Pb", "Pg Pb", 1.5),
    ("Sg Sb", "Sg Sb", 1.5),
    ("Pn Pdiff", "P", 0.5),
    ("Sn Sdiff", "S", 0.5),
    # A station that knows no epicentre calls its first onset P, and the first strong one across the path S.
    ("P Pdiff", _CORE_P, 3.0),
    ("P", "PKP", 0.5),
    ("S Sdiff", "SKS SKSac", 1.5),
    ("SKS SKSac SKSdf", "S SKS ScS", 3.0),
    (_CORE_P, _CORE_P, 2.0),
    (_CORE_P, "P", 4.0),
    ("pP sP", "pP sP", 2.5),
    ("pP sP pPKP sPKP", "pPKP sPKP", 2.5),
    ("pS sS", "pS sS", 2.5),
    ("PS SP", "PS SP", 1.0),
    ("PP PPP", "PP PPP", 4.0),
    ("SS SSS", "SS SSS", 4.0),
    ("?", "pP sP PP PcP Pg Sg SKS SS", 3.5),
    ("?", "P S PKP", 2.0),
)

ARE_FIRST_ONSETS = np.array(
    [wave >= 0 or name in ("Pdiff", "PKP", "PKPdf") for name, wave in zip(PHASES, FIRST, strict=True)]
)
"""By code, whether a reading of that name is one on which a location rests, so that it tells if it does not fit."""


def are_far_fetched(read_as: Ints, phase: Ints, price: Floats) -> Flags:
    """Mark the changes of name that no usual mistake explains. Whoever writes PKP knows that the source is far off."""
    is_stand_in = (phase == read_as) | (phase == np.take(FIRST, read_as))
    leaves_core = np.isin(read_as, codes(_CORE_P)) & (phase == P)
    return ~is_stand_in & (price[read_as, phase] >= _SAME_WAVE) | leaves_core


def codes(names: str | tuple[str, ...]) -> list[int]:
    return [PHASES.index(name) for name in (names.split() if isinstance(names, str) else names)]


@cache
def prices(phases: tuple[str, ...], has_repeats: bool = False) -> Floats:
    """Return the price of each change of name, by the codes before and after, in a model that has these phases.

    Where first onsets are repeated, none becomes a depth phase: some depth fits any delay, so that would prove nothing.
    """
    price = np.where(np.equal.outer(WAVES, WAVES), _SAME_WAVE, _OTHER_WAVE)
    price[UNNAMED] = _FROM_NO_NAME
    for read, taken, value in _PRICES:
        price[np.ix_(codes(read), codes(taken))] = value
    if has_repeats:
        price[np.ix_(np.flatnonzero(ARE_FIRST_ONSETS), np.array(codes(DEPTH_PHASES)))] = np.inf
    price[S_MINUS_P] = price[:, S_MINUS_P] = price[:, UNNAMED] = np.inf
    price[:, [name not in phases for name in PHASES]] = np.inf
    return price
