"""The names that phases have had in bulletins since 1900, and the branch that each stands for."""

import re

from ..earth.phases import PHASES, UNNAMED

_OLD_SPELLINGS = {
    "?": ("", "X", "PX", "SX", "E", "I"),
    "P": ("P1", "p"),
    "S": ("S1", "s"),
    "Pg": ("P̄", "Pbar"),
    "Sg": ("S̄", "Sbar", "Lg", "Lg1"),
    "Pb": ("P*",),
    "Sb": ("S*",),
    "Pdiff": ("Pdif", "DifP", "DIF"),
    "Sdiff": ("Sdif",),
    "PKP": ("P'", "[P]", "PcPcP", "PKP1", "P'1"),
    "PKPdf": ("PKIKP", "P''", 'P"', "P'df"),
    "PKPbc": ("P'bc",),
    "PKPab": ("PKP2", "P'2", "P'ab"),
    "PKiKP": ("PKPcd",),
    "SKS": ("[S]", "ScPcS"),
    "SKSdf": ("SKIKS",),
    "pP": ("AP", "*PP", "pPn", "pPdif", "pPdiff"),
    "sP": ("XP", "*SP", "sPn", "sPdif", "sPdiff"),
    "sS": ("XS", "*SS", "sSn"),
    "pPKP": ("APKP", "*PPKP", "pP'", "pPKPdf", "pPKIKP"),
    "sPKP": ("XPKP", "*SPKP", "sP'", "sPKPdf", "sPKIKP"),
    "PP": ("PR1", "PR", "PnPn"),
    "PPP": ("PR2",),
    "SS": ("SR1", "SR", "SnSn"),
    "SSS": ("SR2",),
}
_AS_WRITTEN = {name: code for code, name in enumerate(PHASES)}
_AS_WRITTEN |= {old: PHASES.index(name) for name, spellings in _OLD_SPELLINGS.items() for old in spellings}
# Cards had capitals alone. A small first letter means a leg that leaves upwards, so it is never folded: PP is not pP.
_IN_CAPITALS = {name.upper(): code for name, code in reversed(_AS_WRITTEN.items()) if not name[:1].islower()}
_IN_CAPITALS |= {name: code for name, code in _AS_WRITTEN.items() if name == name.upper()}
_LEAVES_UPWARDS = re.compile(r"[ps][PpSs]")
_OF_SIZE = re.compile(r"I?[AV]([Mm_].*)?|END|CODA", re.IGNORECASE)
_WITH_ONSET = re.compile(r"[IEie]?\(?(.*?)\)?\??")


def branch_of(name: str) -> int:
    """Return the position in `PHASES` of the phase that a reading's name stands for, or -1 if no model has its time.

    An onset's letter and the brackets of doubt are passed over.

    >>> [PHASES[branch_of(name)] for name in ("iP", "PN", "P*", "e(S)", "PCP", "pkpdf", "PR1", "pP", "x")]
    ['P', 'Pn', 'Pb', 'S', 'PcP', 'PKPdf', 'PP', 'pP', '?']
    >>> branch_of("LR")
    -1
    """
    match = _WITH_ONSET.fullmatch(name := name.strip().replace("′", "'").replace("’", "'"))
    for text in (name, match[1] if match else name):
        if text in _AS_WRITTEN:
            return _AS_WRITTEN[text]
        if not _LEAVES_UPWARDS.match(text) and text.upper() in _IN_CAPITALS:
            return _IN_CAPITALS[text.upper()]
    return UNNAMED if set(name) <= set("?()") else -1


def tells_size(name: str) -> bool:
    """Tell whether a name is that of an amplitude or a coda's end, such as IAML, whose time no locator wants."""
    return bool(_OF_SIZE.fullmatch(name.strip()))
