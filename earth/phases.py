"""The phases that have travel times. Tables and kernels hold a phase as its code, which is its position in `PHASES`.

Names are IASPEI's (Storchak, Schweitzer and Bormann, 2003). A bare P or S is the first arrival, and a bare PKP or SKS
the first of its branches. A new branch is one more entry at the end.
"""

P, S, S_MINUS_P, UNNAMED, PG, PB, PN, SG, SB, SN = range(10)

_WAVE_BY_PHASE = {
    "P": P,
    "S": S,
    "S-P": S_MINUS_P,
    "?": P,  # An onset with no name. No model has its time until a locator has named it.
    **dict.fromkeys(("Pg", "Pb", "Pn"), P),
    **dict.fromkeys(("Sg", "Sb", "Sn"), S),
    **dict.fromkeys(("Pdiff", "PKP", "PKPdf", "PKPbc", "PKPab", "PKiKP"), P),
    **dict.fromkeys(("pP", "sP", "pPKP", "sPKP", "PP", "PPP", "PcP", "ScP", "SP"), P),
    **dict.fromkeys(("Sdiff", "SKS", "SKSac", "SKSdf", "pS", "sS", "SS", "SSS", "ScS", "PcS", "PS"), S),
}

PHASES = tuple(_WAVE_BY_PHASE)
WAVES = tuple(_WAVE_BY_PHASE.values())
"""By code, the wave as which a phase reaches its sensor. That decides its station correction and its error."""

FIRST = tuple(wave if code <= SN and code != UNNAMED else -1 for code, wave in enumerate(WAVES))
"""By code, the P, S or S-P for which a phase may stand near the source, or -1 for a phase that never comes first."""
