"""The look that all figures share, and how they are written."""

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.figure import Figure

from ...errors import BadOption
from ...messages import Message
from ..outputs.writing import output

_ENDINGS = (".png", ".pdf", ".svg")
_JAPANESE_FONTS = ("Noto Sans CJK JP", "Noto Sans JP", "Hiragino Sans", "Yu Gothic", "Meiryo", "IPAexGothic")


@cache
def _settings() -> dict[Any, Any]:
    installed = {font.name for font in font_manager.fontManager.ttflist}
    return {
        "font.family": ["DejaVu Sans", *(name for name in _JAPANESE_FONTS if name in installed)],
        "font.size": 8,
        "axes.titlesize": 9,
        "axes.titlelocation": "left",
        "axes.linewidth": 0.6,
        "xtick.labelsize": 7,
        "ytick.labelsize": 7,
        "xtick.major.width": 0.6,
        "ytick.major.width": 0.6,
        "legend.frameon": False,
        "legend.fontsize": 7,
        "text.parse_math": False,  # A station named $x$ is not mathematics.
        "pdf.fonttype": 42,  # Journals ask for text that can be edited.
    }


@contextmanager
def styled() -> Iterator[None]:
    with mpl.rc_context(_settings()), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from font")
        yield


def rendered(figure: Figure, ending: str = "png", dpi: int = 300) -> bytes:
    stream = io.BytesIO()
    with styled():
        figure.savefig(stream, format=ending, dpi=dpi, bbox_inches="tight", pad_inches=0.08)
    return stream.getvalue()


def check_ending(path: Path | None) -> None:
    if path is not None and path.suffix.lower() not in _ENDINGS:
        template = "Cannot tell what to write to {path}. End its name with {endings:all}."
        raise BadOption(Message("figure-unknown-ending", template, path=path, endings=_ENDINGS))


def save(figure: Figure, path: Path) -> None:
    check_ending(path)
    with output(path) as scratch:
        scratch.write_bytes(rendered(figure, path.suffix[1:].lower()))
