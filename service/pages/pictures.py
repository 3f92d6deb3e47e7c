"""Scans as tiles and crops. They are always drawn anew, so no uploaded byte is served as a picture or a page."""

import io
from typing import Annotated

import numpy as np
from fastapi import APIRouter, Path, Query, Response
from PIL import Image

from ...errors import NotFound
from ...messages import Message
from ...publish.scans.crops import crop, png
from ..site import Visit
from ..web.rendering import FOREVER

router = APIRouter()
TILE_PX = 512
Sha = Annotated[str, Path(pattern="^[0-9a-f]{64}$")]
Count = Annotated[int, Path(ge=0, le=100_000)]
Pixel = Annotated[int, Query(ge=0, le=10**7)]


def picture(visit: Visit, image: str, page: int) -> Image.Image:
    """Return a page's picture. The last few are kept, since a browser asks for many tiles of each."""
    return visit.site.pictures.get((image, page), lambda: visit.archive.scan_picture(image, page=page))


@router.get("/scans/{image}/{page}/tiles/{level}/{column}/{row}")
def tile(
    visit: Visit, image: Sha, page: Count, level: Annotated[int, Path(ge=0, le=12)], column: Count, row: Count
) -> Response:
    """Draw one tile of a page. At level n, a pixel stands for 2ⁿ of the scan's each way."""
    whole, span = picture(visit, image, page), TILE_PX << level
    if column * span >= whole.width or row * span >= whole.height:
        raise NotFound(Message("tile-off-page", "That tile is off the page."))
    box = column * span, row * span, min((column + 1) * span, whole.width), min((row + 1) * span, whole.height)
    whole.reduce(1 << level, box).save(stream := io.BytesIO(), "JPEG", quality=88)
    return Response(stream.getvalue(), headers=FOREVER, media_type="image/jpeg")


@router.get("/scans/{image}/{page}/crop")
def cropped(visit: Visit, image: Sha, page: Count, x0: Pixel, y0: Pixel, x1: Pixel, y1: Pixel) -> Response:
    piece = crop(picture(visit, image, page), (x0, y0, max(x0, x1), max(y0, y1)), (900, 320))
    return Response(png(piece), headers=FOREVER, media_type="image/png")


def grey(visit: Visit, image: str, page: int) -> np.ndarray:
    return np.asarray(picture(visit, image, page).convert("L"))
