"""Synthetic smoked-paper records of known S-P, and what the tracer makes of them."""

import numpy as np

from sootline.demo.smoked import Drum, Quake, record
from sootline.scans.seismograms.options import TraceOptions
from sootline.scans.seismograms.trace import trace_sheet


def drawn(seed):
    random = np.random.default_rng(seed)
    drum = Drum(
        speed_mm_s=(2, 4)[seed % 2],
        arm_mm=random.choice([-1, 1]) * random.uniform(100, 300),
        length_s=24,
        spacing_mm=random.uniform(2.5, 5),
        first_mark_s=random.uniform(0.5, 3),
        pen_mm=random.uniform(0.07, 0.13),
    )
    quake = Quake(
        p_s=random.uniform(4, 12),
        s_p_s=random.uniform(0.5, 4),
        swing_mm=random.uniform(2, 9),
        p_share=random.uniform(0.15, 0.45),
        frequency_hz=random.uniform(3, 10),
    )
    return drum, quake, np.asarray(record(drum, quake, random))


def proposed(drum, grey):
    """The largest earthquake's line and pick. The tracer is told the arm's length, but not its side."""
    sheet = trace_sheet(grey, TraceOptions(arm_mm=abs(drum.arm_mm)), drum.dpi, drum.speed_mm_s)
    picks = [(line, pick) for line in sheet.lines for pick in line.picks]
    return sheet, *max(picks, key=lambda found: found[1].swing_px, default=(None, None))


def outcome(seed):
    """The error of S-P in seconds, and whether it was flagged."""
    drum, quake, grey = drawn(seed)
    _, line, pick = proposed(drum, grey)
    if pick is None or pick.s is None:
        return np.inf, True
    return line.time_s(pick.s.column) - line.time_s(pick.p.column) - quake.s_p_s, bool(pick.p.doubt or pick.s.doubt)
