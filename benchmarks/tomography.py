"""The tomography, from a table of residuals to the blocks, at two sizes."""

from dataclasses import replace

import numpy as np
import pandas as pd
import scenes
from measure import peak_gb, timed

from sootline.analysis.tomography import TomographyOptions, analyse
from sootline.catalogue.view import Catalogue

_STATIONS = 500
_OPTIONS = TomographyOptions(
    block_km=3.6, layers_km=tuple(range(0, 41, 4)), speed_km_s=6, damping_percent=0.3, quick=True
)


def _catalogue(rays: int) -> Catalogue:
    """Teleseisms at an array 150 km wide, delayed by a smooth pattern at a depth of 20 km."""
    random, count = np.random.default_rng(4), rays // _STATIONS
    base, sites_km = scenes.old_volcano(count).catalogue, random.uniform(-75, 75, (_STATIONS, 2))
    stations = (
        base.stations.iloc[[0] * _STATIONS].reset_index(drop=True).assign(station=[f"S{at}" for at in range(_STATIONS)])
    )
    stations["latitude"], stations["longitude"] = scenes.MAP.to_degrees(*sites_km.T)
    event, site = np.indices((count, _STATIONS)).reshape(2, -1)
    slowness, azimuth = random.uniform(0.04, 0.09, count)[event], random.uniform(0, 2 * np.pi, count)[event]
    pierced_km = sites_km[site].T + 20 * np.tan(np.arcsin(6 * slowness)) * np.array([np.sin(azimuth), np.cos(azimuth)])
    residuals = pd.DataFrame(
        {
            "id": np.arange(len(event)),
            "event": base.events["event"].array.take(event),
            "station": stations["station"].array.take(site),
            "residual_s": random.normal(0.1 * np.sin(pierced_km / 6).prod(axis=0), 0.03),
            "slowness_s_km": slowness,
            "back_azimuth_deg": np.degrees(azimuth),
        }
    )
    return replace(base, stations=stations, residuals=residuals.assign(phase="P", uncertainty_s=0.03))


def tomography() -> str:
    analyse(_catalogue(10_000), _OPTIONS)
    lines, seconds = [], []
    for rays in (100_000, 1_000_000):
        catalogue = _catalogue(rays)
        took_s, result = timed(lambda catalogue=catalogue: analyse(catalogue, _OPTIONS), 2)
        seconds.append(took_s)
        reduction = result.summary["variance_reduction_percent"]
        lines.append(
            f"  {took_s:>12.2f} s  {rays:,} rays, {len(result.tables['blocks']):,} blocks; variance falls {reduction} %"
        )
    return "\n".join(
        [
            "a given damping, with --quick",
            *lines,
            f"  {seconds[1] / seconds[0]:>12.1f} times as long, with a peak of {peak_gb():.2f} GB",
        ]
    )


CASES = {"tomography": tomography}
