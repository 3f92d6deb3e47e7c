"""Image files and PDFs as grey pages, the way up that their tags say. Pixels count from that page's top left."""

import io
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from ..errors import BadInput, Fault
from ..messages import Message
from . import is_image

Image.MAX_IMAGE_PIXELS = None  # Sootline's own limit is checked before anything is decoded.
IMAGE_PIXELS, IMAGE_PAGES = 400_000_000, 5000
"""The most pixels that a page may have, and the most pages that a file may have."""
_DRAWN_PDF_DPI, _SCREEN_DPI = 300, 96
_MOST_COLOURED_PIXELS = 60_000_000
_PDFIUM = threading.Lock()


class Unreadable(Exception):
    """A sound image does not show what was looked for. The message is the cause, without the file."""

    def __init__(self, message: Message) -> None:
        super().__init__(message)
        self.message = message


@dataclass(frozen=True)
class Size:
    width_px: int
    height_px: int
    dpi: float | None


@dataclass(frozen=True, eq=False)
class Scanned:
    """An image file or a PDF, whose pages are decoded when they are asked for."""

    path: str
    """What messages call the file."""
    data: bytes

    def sizes(self) -> list[Size]:
        """Return the size of each page, from the file's headers alone."""
        with self._opened() as file:
            count = len(file) if self._is_pdf else 1 if file.format == "MPO" else getattr(file, "n_frames", 1)
            if not 0 < count <= IMAGE_PAGES:
                template = "it has {count:,} pages, and the limit is {most:,}"
                raise self._refused(Message("image-too-many-pages", template, count=count, most=IMAGE_PAGES))
            return [self._size(file, page) for page in range(count)]

    def grey(self, page: int = 1) -> np.ndarray:
        """Return a page in grey, one byte a pixel. Pages count from 1."""
        with self._opened() as file:
            size = self._size(file, page - 1)
            if self._is_pdf:
                drawn = file[page - 1].render((size.dpi or 0) / 72, grayscale=True).to_numpy()
                return np.array(drawn.reshape(drawn.shape[:2])[: size.height_px, : size.width_px])
            file.draft("L", None)
            ImageOps.exif_transpose(file, in_place=True)
            return _in_bytes(file)

    def picture(self, page: int = 1) -> Image.Image:
        """Return a page for a person to see. Unless it is very large it keeps its colours, such as red corrections."""
        with self._opened() as file:
            size = self._size(file, page - 1)
            if size.width_px * size.height_px <= _MOST_COLOURED_PIXELS:
                if self._is_pdf:
                    return file[page - 1].render((size.dpi or 0) / 72).to_pil().convert("RGB")
                if file.mode in ("RGB", "CMYK", "P", "YCbCr") and not file.has_transparency_data:
                    return ImageOps.exif_transpose(file).convert("RGB")
        return Image.fromarray(self.grey(page))

    @property
    def _is_pdf(self) -> bool:
        return self.data.startswith(b"%PDF")

    def _refused(self, cause: Message) -> BadInput:
        return BadInput([Fault(self.path, None, cause)])

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        if not self.data:
            raise self._refused(Message("image-empty", "it is empty"))
        if not is_image(self.data[:8]):
            raise self._refused(Message("image-unknown-format", "it is not a PNG, JPEG, TIFF or PDF file"))
        try:
            if self._is_pdf:
                import pypdfium2

                with _PDFIUM, pypdfium2.PdfDocument(self.data) as document:
                    yield document
            else:
                with warnings.catch_warnings(action="ignore"):  # Pillow warns of tags that do not matter here.
                    yield Image.open(io.BytesIO(self.data), formats=["PNG", "JPEG", "TIFF"])
        except (BadInput, MemoryError):
            raise
        except UnidentifiedImageError:
            raise self._refused(
                Message("image-bad-header", "the image is damaged: its header cannot be read")
            ) from None
        except Exception as error:  # Decoders raise nearly anything.
            cause = str(error)[:200] or type(error).__name__
            raise self._refused(Message("image-damaged", "the image is damaged: {cause}", cause=cause)) from None

    def _size(self, file: Any, index: int) -> Size:
        size = _pdf_size(file[index]) if self._is_pdf else _image_size(file, index)
        if size.width_px * size.height_px > IMAGE_PIXELS:
            template = (
                "at {width_px:,} by {height_px:,} pixels it is over the limit of {most} megapixels; cut it into parts"
            )
            raise self._refused(Message("image-too-large", template, **vars(size), most=IMAGE_PIXELS // 10**6))
        return size


def _image_size(file: Any, index: int) -> Size:
    file.seek(index)
    width, height = file.size
    # Pillow has turned a TIFF already, and would decode a PNG to look for tags at its end.
    tags = {} if file.format == "TIFF" or "exif" not in file.info else file.getexif()
    if tags.get(ExifTags.Base.Orientation, 1) in (5, 6, 7, 8):
        width, height = height, width
    dpi = float(file.info.get("dpi", (0, 0))[0])
    return Size(width, height, round(dpi, 1) if dpi > _SCREEN_DPI else None)


def _pdf_size(page: Any) -> Size:
    """Return the size of a PDF's page, at the resolution of the scan that fills it if one does."""
    from pypdfium2.raw import FPDF_PAGEOBJ_IMAGE

    (width_pt, height_pt), dpi = page.get_size(), 0.0
    for image in page.get_objects([FPDF_PAGEOBJ_IMAGE]):
        left, bottom, right, top = image.get_bounds()
        if (area_pt := (right - left) * (top - bottom)) > width_pt * height_pt / 4:
            dpi = max(dpi, 72 * float(np.sqrt(np.prod(image.get_px_size(), dtype=float) / area_pt)))
    dpi = round(dpi, 1) or _DRAWN_PDF_DPI
    return Size(max(round(width_pt * dpi / 72), 1), max(round(height_pt * dpi / 72), 1), dpi)


def _in_bytes(image: Image.Image) -> np.ndarray:
    if image.mode.startswith(("I", "F")):
        deep = np.asarray(image)
        low, high = float(np.nanmin(deep)), float(np.nanmax(deep))
        grey = np.empty(deep.shape, np.uint8)
        for top in range(0, len(deep), 256):  # Many scanners fill only 12 of the 16 bits.
            grey[top : top + 256] = np.nan_to_num((deep[top : top + 256] - low) * (255 / (high - low or 1)) + 0.5)
        return grey
    if not image.has_transparency_data:
        return np.asarray(image if image.mode == "L" else image.convert("L"))
    clear, paper = image.convert("LA"), Image.new("L", image.size, 255)
    paper.paste(clear.getchannel("L"), mask=clear.getchannel("A"))
    return np.asarray(paper)


def resized(values: np.ndarray, width: int, height: int) -> np.ndarray:
    """Resize an array of bytes or floats, averaging the pixels where it shrinks."""
    return np.asarray(Image.fromarray(values).resize((max(width, 1), max(height, 1)), Image.Resampling.BILINEAR))
