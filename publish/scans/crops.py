"""Pieces of scans, to show where a value came from."""

import io
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path

import numpy as np
import pandas as pd
from PIL import Image, ImageDraw, ImageFont

from ...catalogue.pages import BOX
from ...errors import BadOption, NotFound
from ...messages import Message, Option
from ...scans.images import Scanned
from ..outputs.writing import output

Pages = Callable[[str, int], Image.Image]
"""Gives the picture of a page, by its file's SHA-256 and its number."""
OUTLINE = "#d55e00"
_CAPTION_PX, _WIDEST_PX = 26, 1600


def pages_from(fetch: Callable[[str], bytes]) -> Pages:
    """Return a function that draws stored pages. It keeps the last, so it pays to ask page by page."""
    return lru_cache(1)(lambda image, page: Scanned(image[:8], fetch(image)).picture(page))


def crop(page: Image.Image, box: Sequence[int], most_px: tuple[int, int] = (_WIDEST_PX, _WIDEST_PX)) -> Image.Image:
    """Cut out and outline a box, with enough round it to show a stroke that the box cuts off."""
    x0, y0, x1, y1 = map(int, box)
    margin = max(min(y1 - y0, 3 * (x1 - x0)) // 2, 8)
    left, top = min(max(x0 - 2 * margin, 0), page.width - 1), min(max(y0 - margin, 0), page.height - 1)
    piece = page.crop((left, top, min(x1 + 2 * margin, page.width), min(y1 + margin, page.height)))
    scale = min(most_px[0] / piece.width, most_px[1] / piece.height, max(96 / piece.height, 1))
    size = max(round(piece.width * scale), 1), max(round(piece.height * scale), 1)
    piece = piece.resize(size, Image.Resampling.LANCZOS).convert("RGB")
    edges = (np.array([x0 - left, y0 - top, x1 - left, y1 - top]) * scale + [-2, -2, 2, 2]).tolist()
    ImageDraw.Draw(piece).rectangle(edges, outline=OUTLINE)
    return piece


def png(image: Image.Image) -> bytes:
    stream = io.BytesIO()
    image.save(stream, "PNG", compress_level=3)
    return stream.getvalue()


def picture_path(path: Path, option: Option | str) -> Path:
    """Return the path that an option gave for a picture, or raise `BadOption` if it has another ending."""
    if path.suffix.lower() not in (".png", ".jpg", ".jpeg"):
        template = "{option} writes a .png or a .jpg, not {name}."
        raise BadOption(Message("picture-not-png-or-jpeg", template, option=option, name=path.name))
    return path


def write_crops(path: Path, versions: pd.DataFrame, pages: Pages) -> int:
    """Write one picture of the boxes in `blame`'s table, each under its caption, and return how many there are."""
    from matplotlib.font_manager import findfont

    picture_path(path, Option("crop"))
    boxed = versions.dropna(subset="x0").drop_duplicates(["record", "sha256", "page", *BOX], keep="last")
    if boxed.empty:
        template = "None of this was read from a box on a scan, so there is nothing to crop."
        raise NotFound(Message("nothing-to-crop", template))
    pieces = [crop(pages(row.sha256, row.page), [getattr(row, edge) for edge in BOX]) for row in boxed.itertuples()]
    captions = [f"{row.record}: {row.text}    ({row.file}, page {row.page})" for row in boxed.itertuples()]
    width = max(*(piece.width for piece in pieces), min(9 * max(map(len, captions)), _WIDEST_PX))
    picture = Image.new("RGB", (width, sum(piece.height + _CAPTION_PX for piece in pieces)), "white")
    top, font = 0, ImageFont.truetype(findfont("DejaVu Sans"), 14)
    for piece, caption in zip(pieces, captions, strict=True):
        ImageDraw.Draw(picture).text((2, top + 6), caption, "black", font)
        picture.paste(piece, (0, top + _CAPTION_PX))
        top += piece.height + _CAPTION_PX
    with output(path) as scratch:
        picture.save(scratch)
    return len(pieces)
