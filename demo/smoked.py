"""Draws synthetic smoked-paper seismograms, with soot, a pen's arc, scratches and a drum whose speed drifts."""

from dataclasses import dataclass

import numpy as np
from PIL import Image, ImageDraw
from scipy import ndimage

from ..earth.arrays import Floats

_FINER, _RATE_HZ = 3, 500


@dataclass(frozen=True)
class Drum:
    speed_mm_s: float = 4.0
    dpi: float = 600
    arm_mm: float = 150
    """The length of the pen's arm. It is positive where the pivot is to the right of the pen."""
    length_s: float = 32
    lines: int = 3
    spacing_mm: float = 4
    mark_s: float = 10
    first_mark_s: float = 1
    drift: float = 0.03
    pen_mm: float = 0.1
    scratches: int = 8


@dataclass(frozen=True)
class Quake:
    """The earthquake that is drawn on the middle line."""

    p_s: float
    s_p_s: float
    swing_mm: float
    p_share: float = 0.3
    frequency_hz: float = 7


def ground_mm(time_s: Floats, quake: Quake, random: np.random.Generator) -> Floats:
    """Return the pen's swing for P and S: two trains of narrow-band noise that set in sharply and die away."""
    motion = np.zeros(len(time_s))
    for onset_s, size, hz in ((0, quake.p_share, 1.3 * quake.frequency_hz), (quake.s_p_s, 1, quake.frequency_hz)):
        after = (time_s - quake.p_s - onset_s).clip(0)
        wander = ndimage.gaussian_filter1d(random.normal(size=(2, len(after))), _RATE_HZ / hz / 2)
        wander /= wander.std(axis=1, keepdims=True)
        phase = 2 * np.pi * hz * np.cumsum((1 + 0.2 * wander[0]) * (after > 0)) / _RATE_HZ
        envelope = (1 - np.exp(-after / 0.03)) * np.exp(-after / (0.7 + 0.4 * quake.s_p_s) + 0.25 * wander[1])
        motion += random.choice([-size, size]) * envelope * np.sin(phase)
    return np.asarray(motion * quake.swing_mm / np.abs(motion).max())


def record(drum: Drum, quake: Quake, random: np.random.Generator) -> Image.Image:
    """Draw one seismogram, as it would look when scanned."""
    px_per_mm, margin_mm = drum.dpi / 25.4, max(quake.swing_mm + 1, drum.spacing_mm * (drum.lines + 1) / 2)
    size = np.array([drum.length_s * drum.speed_mm_s, 2 * margin_mm]) * px_per_mm
    width, height = size.astype(int).tolist()
    scraped = Image.new("L", (width * _FINER, height * _FINER))
    pen, tilt = ImageDraw.Draw(scraped), random.normal(0, 0.003)
    time_s = np.arange(-2 * _RATE_HZ, (drum.length_s + 2) * _RATE_HZ) / _RATE_HZ
    for line in range(drum.lines):
        tremor = ndimage.gaussian_filter1d(random.normal(size=len(time_s)), _RATE_HZ / 20)
        up_mm = 0.02 * tremor / tremor.std() + 0.5 * ((time_s - drum.first_mark_s) % drum.mark_s < 0.25)
        if line == drum.lines // 2:
            up_mm += ground_mm(time_s, quake, random)
        cycle = 2 * np.pi * (time_s / random.uniform(60, 120) + random.random())
        travelled_mm = np.cumsum(1 + drum.drift * np.sin(cycle)) / _RATE_HZ * drum.speed_mm_s
        x_mm = travelled_mm - travelled_mm[2 * _RATE_HZ] + drum.arm_mm * (1 - np.cos(np.arcsin(up_mm / drum.arm_mm)))
        y_mm = margin_mm + (line - drum.lines // 2) * drum.spacing_mm - up_mm
        points = np.column_stack([x_mm - tilt * (y_mm - margin_mm), y_mm + tilt * (x_mm - x_mm.mean())])
        pen.line((points * px_per_mm * _FINER).ravel().tolist(), 255, round(drum.pen_mm * px_per_mm * _FINER), "curve")
    for _ in range(drum.scratches):
        start, way = random.random(2) * size, random.normal(0, 4 * px_per_mm, 2)
        pen.line((np.array([start, start + way]) * _FINER).ravel().tolist(), int(random.uniform(90, 230)), _FINER + 1)
    for x, y in random.random((width * height // 6000, 2)) * size * _FINER:
        pen.circle((x, y), random.uniform(1, 5), int(random.uniform(80, 220)))

    def clouds(cell_px: int) -> Floats:
        coarse = random.normal(size=(height // cell_px + 2, width // cell_px + 2)).astype(np.float32)
        return np.asarray(Image.fromarray(coarse).resize((width, height), Image.Resampling.BICUBIC))

    soot = 55 + 14 * clouds(250) + 5 * clouds(25) + 8 * clouds(1)
    bare = np.asarray(scraped.reduce(_FINER)) / 255 * np.clip(0.85 + 0.13 * clouds(40), 0, 1)
    return Image.fromarray((soot + (225 - soot) * bare).clip(0, 255).astype(np.uint8))
