"""The resolution test: how many of the wavelets that cross an array can semblance tell apart, as they crowd?"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...catalogue.options import Needs, Options, option
from ...catalogue.results import Result
from ...catalogue.times import instant
from ...catalogue.view import Catalogue
from ...earth.arrays import Floats
from ...errors import BadOption
from ...messages import Message, Option
from ...progress import track
from ..waveforms.sensors import matching
from . import array_geometry
from .slowness_grid import SlownessGrid, aperture_km, nodes_for

_PAPERS_COUNT = 10
_SAMPLES_PER_PERIOD = 20


@dataclass(frozen=True)
class ResolutionOptions(Options):
    stations: tuple[str, ...] = option(
        (), "The stations of the array. By default, all stations. * stands for any letters.", metavar="CODE,…"
    )
    without: tuple[str, ...] = option((), "Stations to leave out.", metavar="CODE,…")
    densities: tuple[float, ...] = option(
        (),
        "How many wavelets arrive in a period. By default ten in all, and 0.5, 1, 2, 3, 4 and 6.",
        within=(1e-3, 100),
        metavar="D,D,…",
    )
    period_s: float = option(
        0.05, "The period of the one-cycle wavelets, and the window's length.", within=(1e-4, 1e3), flag="--period"
    )
    periods: int = option(60, "The length of each trial, in periods.", within=(1, 10_000))
    step_s: float | None = option(
        None,
        "The time from one window to the next. By default, a tenth of a period.",
        within=(1e-6, 1e3),
        flag="--step",
    )
    max_slowness_s_km: float = option(
        0.5,
        "The greatest slowness east and north, of the wavelets and of the grid.",
        within=(1e-4, 100),
        flag="--max-slowness",
        metavar="S_PER_KM",
    )
    noise_percent: float = option(2.0, "The noise's RMS, against a wavelet's amplitude.", within=(0, 1000))
    threshold: float = option(0.3, "The least semblance of a peak.", within=(0, 1))
    match_s_km: float | None = option(
        None, "How near a peak's slowness must be to a wavelet's. By default, 1/20 of the greatest.", within=(1e-6, 100)
    )
    match_s: float | None = option(
        None, "How near a peak's time must be to a wavelet's. By default, half a period.", within=(1e-6, 1e3)
    )
    trials: int = option(10, "The number of trials at each density.", within=(1, 10_000))
    seed: int = option(0, "The seed of the random wavelets.", within=(0, 2**32))

    @property
    def needs(self) -> Needs:
        return Needs(events=False)


def analyse(catalogue: Catalogue, options: ResolutionOptions) -> Result:
    stations = _array(catalogue, options)
    _, places_km = array_geometry.places_km(stations)
    period_s, limit_s_km = options.period_s, options.max_slowness_s_km
    if aperture_km(places_km) * limit_s_km > 500 * period_s:
        template = (
            "The array is {aperture_km:,.1f} km wide. "
            "Choose {@stations}, a longer {@period_s} or a lower {@max_slowness_s_km}."
        )
        raise BadOption(Message("resolution-array-too-wide", template, aperture_km=aperture_km(places_km)))
    band_hz = (0.25 / period_s, 2.5 / period_s)
    grid = SlownessGrid(
        places_km,
        _SAMPLES_PER_PERIOD / period_s,
        band_hz,
        period_s,
        limit_s_km,
        nodes_for(places_km, band_hz[1], limit_s_km),
    )
    usual = [_PAPERS_COUNT / options.periods, 0.5, 1, 2, 3, 4, 6]
    counts = sorted({max(round(density * options.periods), 1) for density in options.densities or usual})
    cases = [(count, trial) for count in counts for trial in range(options.trials)]
    trials = pd.DataFrame(_trial(grid, options, *case) for case in track(cases, "Sending wavelets", len(cases)))
    shares = trials.groupby(["density", "wavelets"], as_index=False).agg(
        recovered_percent=("recovered_percent", "mean"),
        recovered_sd_percent=("recovered_percent", "std"),
        false_percent=("false_percent", "mean"),
        false_sd_percent=("false_percent", "std"),
    )
    summary = {"stations": len(stations), "aperture_km": round(aperture_km(places_km), 3), "trials": options.trials}
    return Result({"shares": shares, "trials": trials}, summary)


def _array(catalogue: Catalogue, options: ResolutionOptions) -> pd.DataFrame:
    stations = catalogue.stations
    codes = stations["station"]
    stations = stations[
        matching(codes, options.stations or ["*"], "station") & ~matching(codes, options.without, "station")
    ]
    if catalogue.selection.start:
        when = instant(catalogue.selection.start, Option("start"))
        stations = stations[~(stations["start"] > when) & ~(stations["end"] <= when)]
    stations = stations.drop_duplicates(["station", "latitude", "longitude"])
    if len(moved := stations["station"][stations["station"].duplicated()]):
        template = "{stations:list} stood at several places; say when with {@start}."
        raise BadOption(Message("resolution-stations-moved", template, stations=moved.unique()))
    return stations


def _trial(grid: SlownessGrid, options: ResolutionOptions, count: int, trial: int) -> dict[str, float]:
    """Send so many random wavelets across the array, and count those recovered and the false peaks."""
    random, period_s = np.random.default_rng([options.seed, count, trial]), options.period_s
    onsets_s = random.uniform(0, options.periods * period_s, count)
    slowness_s_km = random.uniform(-1, 1, (count, 2)) * grid.limit_s_km
    step_s = options.step_s or period_s / 10
    starts_s = np.arange(0, options.periods * period_s + step_s / 2, step_s)
    starts = grid.reach + np.round(starts_s * grid.rate_hz).astype(np.int64)
    length = int(starts[-1] + 2 * grid.width + grid.reach)
    fine = _wavelets(grid, onsets_s + grid.reach / grid.rate_hz, slowness_s_km, length * grid.factor)
    fine += options.noise_percent / 100 * random.standard_normal((len(fine), length)).repeat(grid.factor, axis=1)
    peaks = grid.peaks(fine.astype(np.float32), starts, np.ones((len(starts), len(fine)), bool))

    strong = peaks.semblance >= options.threshold
    apart_s_km = np.linalg.norm(peaks.slowness_s_km[strong, None] - slowness_s_km, axis=-1)
    alike = apart_s_km <= (options.match_s_km or grid.limit_s_km / 20)
    apart_s = np.abs(starts_s[strong, None] - onsets_s)
    # A window that holds only a part of a wavelet recovers nothing, but its peak is not false.
    is_true = (alike & (apart_s <= max(period_s, options.match_s or 0))).any(axis=1)
    return {
        "density": count / options.periods,
        "wavelets": count,
        "trial": trial + 1,
        "recovered_percent": 100 * (alike & (apart_s <= (options.match_s or period_s / 2))).any(axis=0).mean(),
        "peaks": int(strong.sum()),
        "false_percent": 100 * (~is_true).sum() / max(strong.sum(), 1),
    }


def _wavelets(grid: SlownessGrid, onsets_s: Floats, slowness_s_km: Floats, length: int) -> Floats:
    cycle = grid.window_s * grid.fine_hz
    arrivals = (onsets_s + grid.places_km[:, :2] @ slowness_s_km.T) * grid.fine_hz
    samples = np.ceil(arrivals)[..., None] + np.arange(int(cycle))
    shapes = np.sin(2 * np.pi * (samples - arrivals[..., None]) / cycle)
    return np.array(
        [
            np.bincount(at.ravel().astype(int), shape.ravel(), length)[:length]
            for at, shape in zip(samples, shapes, strict=True)
        ]
    )
