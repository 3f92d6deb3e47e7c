"""Waves trapped in a dipping slow layer, such as subducted crust: Kuwahara and others' model of a long P coda.

Rays are traced in the layer's own frame, where x runs up the dip and the media are flat.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd
from scipy import fft
from scipy.optimize import brentq

from ..catalogue.options import Needs, Options, option
from ..catalogue.results import Result
from ..catalogue.view import Catalogue
from ..earth.arrays import Floats
from ..earth.interfaces import Solid, coefficients, vertical_slowness
from ..errors import BadOption
from ..messages import Message

_SPEED = (0.1, 20)
_DRAWN_RAYS = 12
_MOST_SAMPLES = 1 << 18


@dataclass(frozen=True)
class ChannelWaveOptions(Options):
    layer_km_s: float = option(7.0, "Vp in the layer.", within=_SPEED)
    above_km_s: float = option(7.5, "Vp above the layer, where the array is.", within=_SPEED)
    below_km_s: float = option(8.0, "Vp below the layer.", within=_SPEED)
    poisson: float = option(0.25, "Poisson's ratio in, above and below the layer.", within=(0, 0.49))
    densities: tuple[float, ...] = option(
        (),
        "The densities above, in and below the layer, in g/cm³. By default, all alike.",
        within=(0.1, 20),
        metavar="D,D,D",
    )
    thickness_km: float = option(5.0, "The layer's thickness.", within=(0.001, 1000))
    dip_deg: float = option(25.0, "The layer's dip; it rises toward the array.", within=(0, 89), flag="--dip")
    depth_km: float = option(71.0, "The depth of the explosive source.", within=(0.001, 800))
    distance_km: float = option(137.0, "The distance from the epicentre to the array.", within=(0, 5000))
    above_base_km: float | None = option(
        None, "The source's height above the layer's base. By default, a tenth of the thickness.", within=(1e-4, 1000)
    )
    reflections: int = option(6, "The most reflections that a ray makes in the layer.", within=(0, 10))
    period_s: float = option(0.2, "The period of the source's one-cycle sine.", within=(1e-3, 100), flag="--period")
    coda_from_s: float = option(2.0, "The coda begins so long after the first arrival.", within=(0, 1000))

    def __post_init__(self) -> None:
        super().__post_init__()
        if len(self.densities) not in (0, 3):
            template = "{@densities} takes three: above, in and below the layer."
            raise BadOption(Message("channel-density-count", template))
        if (self.above_base_km or 0) >= self.thickness_km:
            template = "The source is in the layer, so {@above_base_km} must be less than {@thickness_km}."
            raise BadOption(Message("channel-source-outside", template))

    @property
    def needs(self) -> Needs:
        return Needs(events=False, records=False)


@dataclass(frozen=True)
class _Slab:
    above: Solid
    layer: Solid
    below: Solid
    thickness_km: float
    source_km: float
    """The source's height above the layer's base."""
    along_km: float
    """The distance up the dip from the source to the array."""
    array_km: float
    """The array's height above the layer's top."""
    dip: float


def analyse(_: Catalogue, options: ChannelWaveOptions) -> Result:
    """Trace every ray out of the layer, and sum them into a seismogram at the array."""
    slab = _slab(options)
    rays = [_ray(slab, *kind) for kind in _ray_types(options.reflections)]
    arrivals = pd.DataFrame([arrival for arrival, _ in rays]).sort_values("time_s", kind="stable")
    vertical = arrivals.pop("vertical").to_numpy()
    unit = np.abs(vertical[0]) or 1.0
    arrivals["amplitude"], arrivals["phase_deg"] = np.abs(vertical) / unit, np.degrees(np.angle(vertical))
    arrivals.insert(2, "delay_s", arrivals["time_s"] - arrivals["time_s"].iloc[0])
    trace = _trace(arrivals["time_s"].to_numpy(), vertical / unit, options.period_s)

    drawn = arrivals.index[:1].union(arrivals.nlargest(_DRAWN_RAYS, "amplitude").index, sort=False)
    paths = [_in_section(slab, options, rays[at][1]).assign(ray=arrivals.at[at, "ray"]) for at in drawn]
    for name, height_km in (("top", slab.thickness_km), ("base", 0)):
        ends = np.array([[-0.1, 0], [1.1, 0]]) * slab.along_km + [0, height_km]
        paths.append(_in_section(slab, options, ends).assign(ray=name))
    motion, delay_s = trace["vertical"], trace["time_s"] - arrivals["time_s"].iloc[0]
    coda_s = (motion[delay_s > options.coda_from_s] ** 2).sum() * (delay_s[1] - delay_s[0])
    summary = {
        "rays": len(arrivals),
        "first_arrival_s": round(float(arrivals["time_s"].iloc[0]), 3),
        "peak_to_first_ray": round(float(motion.abs().max()), 2),
        "coda_energy_to_first_ray": float(f"{coda_s / (options.period_s / 2):.3g}"),
    }
    strongest = arrivals[arrivals.index.isin(drawn)].reset_index(drop=True)
    tables = {
        "arrivals": arrivals.reset_index(drop=True),
        "strongest": strongest,
        "trace": trace,
        "paths": pd.concat(paths, ignore_index=True),
    }
    return Result(tables, summary)


def _slab(options: ChannelWaveOptions) -> _Slab:
    dip, source_km = np.radians(options.dip_deg), options.above_base_km or options.thickness_km / 10
    along_km = options.distance_km * np.cos(dip) + options.depth_km * np.sin(dip)
    array_km = options.depth_km * np.cos(dip) - options.distance_km * np.sin(dip) + source_km - options.thickness_km
    if array_km <= 0:
        template = "At a dip of {dip_deg:g}° the layer reaches the surface before the array. Lower {@dip_deg}."
        raise BadOption(Message("channel-too-steep", template, dip_deg=options.dip_deg))
    ratio = np.sqrt((1 - 2 * options.poisson) / (2 - 2 * options.poisson))
    speeds = (options.above_km_s, options.layer_km_s, options.below_km_s)
    above, layer, below = (
        Solid(vp, ratio * vp, density) for vp, density in zip(speeds, options.densities or (1, 1, 1), strict=True)
    )
    return _Slab(above, layer, below, options.thickness_km, source_km, max(along_km, 1e-6), array_km, dip)


def _ray_types(most: int) -> Iterator[tuple[tuple[int, ...], int]]:
    """Yield each ray's legs in the layer, and its leg above it. 0 is P and 1 is S; an explosion sends only P."""
    for reflections in range(most + 1):
        for *later, last in product((0, 1), repeat=reflections + 1):
            yield (0, *later), last


def _ray(slab: _Slab, legs: tuple[int, ...], last: int) -> tuple[dict[str, object], Floats]:
    """Trace one ray, and return its arrival and the corners of its path.

    The ray leaves through the top, so its number of legs decides whether it starts upward or downward.
    """
    rises = np.arange(len(legs))[::-1] % 2 == 0
    first_km = slab.thickness_km - slab.source_km if rises[0] else slab.source_km
    heights_km = np.array([first_km, *[slab.thickness_km] * (len(legs) - 1), slab.array_km])
    speeds = np.array([*(slab.layer[leg] for leg in legs), slab.above[last]])

    def cosines(p: float) -> Floats:
        return np.sqrt(1 - (p * speeds) ** 2)

    def runs_km(p: float) -> Floats:
        return heights_km * p * speeds / cosines(p)

    p = brentq(lambda p: runs_km(p).sum() - slab.along_km, 0, (1 - 1e-15) / speeds.max(), xtol=1e-18, rtol=1e-15)
    amplitude = 1 + 0j
    for leg, following, rising in zip(legs, (*legs[1:], 2 + last), rises, strict=True):
        amplitude *= coefficients(slab.layer, slab.above if rising else slab.below, p)[following, leg]
    # A point source: the ray tube widens in the section and across it. The coefficients hold the rest.
    widening_km = (heights_km * speeds / cosines(p) ** 3).sum()
    spreading_km = np.sqrt(slab.along_km * widening_km / p) * vertical_slowness(speeds[0], p).real

    incidence = np.arcsin(p * speeds[-1]) - slab.dip  # From the true vertical.
    upward = np.cos(incidence) if last == 0 else -np.sin(incidence)
    arrival = {
        "ray": "".join("ps"[leg] for leg in legs) + "PS"[last],
        "time_s": (heights_km / (speeds * cosines(p))).sum(),
        "velocity_km_s": speeds[-1] / (np.sin(incidence) or 1e-12),
        "reflections": len(legs) - 1,
        "vertical": amplitude * upward / spreading_km,
    }
    steps_km = np.column_stack([runs_km(p), heights_km * np.where([*rises, True], 1, -1)])
    return arrival, np.vstack([[0, slab.source_km], steps_km]).cumsum(axis=0)


def _in_section(slab: _Slab, options: ChannelWaveOptions, points_km: Floats) -> pd.DataFrame:
    """Turn points from the layer's frame into distance from the epicentre and depth."""
    along_km, up_km, sine, cosine = (
        points_km[:, 0],
        points_km[:, 1] - slab.source_km,
        np.sin(slab.dip),
        np.cos(slab.dip),
    )
    return pd.DataFrame(
        {
            "distance_km": along_km * cosine - up_km * sine,
            "depth_km": options.depth_km - along_km * sine - up_km * cosine,
        }
    )


def _trace(times_s: Floats, amplitudes: np.ndarray, period_s: float) -> pd.DataFrame:
    """Return the synthetic vertical seismogram. A complex amplitude shifts the wavelet's phase."""
    start_s, span_s = times_s[0] - 5 * period_s, np.ptp(times_s) + 15 * period_s
    step_s = max(period_s / 20, span_s / _MOST_SAMPLES)
    count = int(span_s / step_s)
    size, wavelet = (
        fft.next_fast_len(2 * count, real=True),
        np.sin(2 * np.pi * np.arange(0, period_s, step_s) / period_s),
    )
    turn = -2j * np.pi * fft.rfftfreq(size, step_s)
    spectrum = sum(
        amplitude * np.exp(turn * (time_s - start_s)) for time_s, amplitude in zip(times_s, amplitudes, strict=True)
    )
    motion = fft.irfft(spectrum * fft.rfft(wavelet, size), size)[:count]
    return pd.DataFrame({"time_s": start_s + step_s * np.arange(count), "vertical": motion})
