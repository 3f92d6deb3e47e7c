"""A traced sheet drawn over its scan, to check the paths, the time marks and the onsets by."""

from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image, ImageDraw

from ...scans.images import resized
from ...scans.seismograms.paths import spans
from ...scans.seismograms.trace import Sheet
from ..outputs.writing import output

_MOST_PIXELS, _LEAST_WIDTH_PX, _LEGEND_PX = 40e6, 1400, 30
_TRACED, _GUESSED, _MARK, _ONSET = ("#0072b2", "#009e73"), "#d55e00", "#e69f00", "#cc3399"


def write_overlay(path: Path, grey: np.ndarray, sheet: Sheet) -> None:
    scale = min(np.sqrt(_MOST_PIXELS / grey.size), max(_LEAST_WIDTH_PX / grey.shape[1], 1))
    shown = resized(grey, round(grey.shape[1] * scale), round(len(grey) * scale))
    # The scan is made pale, and dark on light, so that the colours stand out alike on soot and on paper.
    shown = 255 - shown if np.median(shown[::8, ::8]) < 110 else shown
    picture = Image.fromarray(np.pad(110 + shown // 2 + shown // 16, [(0, _LEGEND_PX), (0, 0)], constant_values=255))
    picture = picture.convert("RGB")
    draw, width = ImageDraw.Draw(picture), max(round(sheet.pen_px * scale / 4), 1)
    reach, font_px = min(0.4 * sheet.spacing_px, 15 * sheet.pen_px) * scale, max(14, 4 * width)
    points: dict[int, pd.DataFrame] = dict(iter(sheet.points().groupby("line")))
    for line in sheet.lines:
        xy = (points[line.number][["x_px", "y_px"]].to_numpy() + 0.5) * scale - 0.5
        draw.line(xy.ravel().tolist(), _TRACED[line.number % 2], width)
        for first, last in spans(points[line.number]["guessed"].to_numpy()):
            draw.line(xy[max(first - 1, 0) : last + 1].ravel().tolist(), _GUESSED, width)
        draw.text((xy[0, 0] + 3, xy[0, 1] - 5), str(line.number), "black", anchor="lb", font_size=font_px)
        marks = [
            (column, _MARK, 0.3, 0.7, line.time_s(column - line.first))
            for column in line.marks_px
            if line.first <= column < line.last
        ]
        flags = [(column, colour, a, b, f"{seconds + 1e-3:.0f} s") for column, colour, a, b, seconds in marks]
        for pick in line.picks:
            onsets = ((name, onset) for name, onset in (("P", pick.p), ("S", pick.s)) if onset)
            flags += [(line.first + at.column, _ONSET, -1.2, 1.2, name + "?" * bool(at.doubt)) for name, at in onsets]
        for column, colour, top, bottom, text in flags:
            x, y = (column + 0.5) * scale, line.path.base[int(column)] * scale
            draw.line([x, y + top * reach, x, y + bottom * reach], colour, width)
            draw.text(
                (x - 3, y + bottom * reach),
                text,
                colour,
                anchor="rm",
                font_size=font_px,
                stroke_width=2,
                stroke_fill="white",
            )
    legend = {
        "traced": _TRACED[0],
        "traced, next line": _TRACED[1],
        "guessed": _GUESSED,
        "time mark": _MARK,
        "onset": _ONSET,
    }
    for at, (name, colour) in enumerate(legend.items()):
        x, y = 10 + 170 * at, picture.height - _LEGEND_PX / 2
        draw.line([x, y, x + 24, y], colour, 3)
        draw.text((x + 30, y), name, "black", anchor="lm", font_size=15)
    with output(path) as scratch:
        picture.save(scratch)
