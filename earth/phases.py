"""The phases that have travel times. Tables and kernels hold a phase as its code, which is its position in `PHASES`."""

P, S, S_MINUS_P = range(3)

# A named branch, such as Pn or pP, is one more entry at the end. A bare P or S is the first arrival.
_WAVE_BY_PHASE = {"P": P, "S": S, "S-P": S_MINUS_P}

PHASES = tuple(_WAVE_BY_PHASE)
WAVES = tuple(_WAVE_BY_PHASE.values())
"""By code, the wave as which a phase reaches its sensor. That decides its station correction and its error."""
