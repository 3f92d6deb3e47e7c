"""Draws a synthetic logbook page: typed figures between ruled lines, on stained paper that lay askew."""

import numpy as np
import pandas as pd
from matplotlib.font_manager import findfont
from PIL import Image, ImageDraw, ImageFilter, ImageFont

_LETTER_PX, _ROW_PX, _MARGIN_PX = 28, 46, 70


def page(title: str, table: pd.DataFrame, random: np.random.Generator) -> Image.Image:
    """Draw a table of text as one page under a title."""
    font = ImageFont.truetype(findfont("DejaVu Sans Mono"), _LETTER_PX)
    rows = [list(table.columns), *table.to_numpy().tolist()]
    widths_px = [max(font.getlength(text) for text in column) + 44 for column in zip(*rows, strict=True)]
    edges = _MARGIN_PX + np.cumsum([0, *widths_px])
    top = _MARGIN_PX + 2 * _ROW_PX
    bottom = top + len(rows) * _ROW_PX
    ink = Image.new("L", (int(edges[-1]) + _MARGIN_PX, bottom + _MARGIN_PX))
    draw = ImageDraw.Draw(ink)
    draw.text((_MARGIN_PX, _MARGIN_PX), title, 230, font)
    for x in edges:
        draw.line([x, top, x, bottom], 150, 2)
    for y in (top, top + _ROW_PX, bottom):
        draw.line([edges[0], y, edges[-1], y], 150, 2)
    for number, row in enumerate(rows):
        for text, middle in zip(row, (edges[1:] + edges[:-1]) / 2, strict=True):
            place = middle + random.normal(0, 1.5), top + (number + 0.5) * _ROW_PX + random.normal(0, 1)
            draw.text(place, text, int(random.uniform(170, 240)), font, "mm")
    ink = ink.rotate(random.uniform(-1, 1), Image.Resampling.BICUBIC).filter(ImageFilter.GaussianBlur(0.7))
    stains = Image.fromarray(random.normal(0, 7, (6, 6)).astype(np.float32)).resize(ink.size, Image.Resampling.BICUBIC)
    paper = 222 + np.asarray(stains) + random.normal(0, 4, ink.size[::-1])
    return Image.fromarray((paper * (1 - np.asarray(ink) / 255)).clip(0, 255).astype(np.uint8))
