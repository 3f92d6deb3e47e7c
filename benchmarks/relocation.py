"""The location methods, from the catalogue's DataFrames to the run's. A baseline gets a sample of the events."""

from collections.abc import Callable
from functools import partial
from typing import Any

import baselines
import numpy as np
import scenes
from measure import lines, timed

from sootline.earth.arrays import Floats
from sootline.relocate.methods import METHODS

_GRID = {"centre": (scenes.MAP.latitude, scenes.MAP.longitude), "half_width_km": 17.5, "top_km": 0, "bottom_km": 9.5}


def _race(
    method: str, scene: scenes.Scene, task: str, baseline: str, loop: Callable[[], Floats], **options: Any
) -> str:
    locate, chosen = METHODS[method].compute, METHODS[method].options(**options)
    locate(scene.first(20), chosen)
    count = len(scene.truth_km)
    ours_s, result = timed(lambda: locate(scene.catalogue, chosen), 2 if count <= 20_000 else 1)
    theirs_s, places_km = timed(loop)
    events = result.tables["events"]
    check = f"the epicentres differ by a median of {scene.apart_m(events, places_km):,.1f} m"
    cells = f", {result.summary['grid']['cells']:,} cells" if "grid" in result.summary else ""
    return lines(f"{count:,} events, {task}{cells}", count / ours_s, baseline, len(places_km) / theirs_s, check)


def omori() -> str:
    scene = scenes.old_volcano(100_000)
    return _race(
        "omori",
        scene,
        "6 S-P times each",
        "a loop over numpy.linalg.lstsq",
        lambda: baselines.omori_loop(scene.sites_km, scene.seconds[:20_000, 0], 5),
        k=5,
    )


def hypo() -> str:
    scene = scenes.local_network(20_000)
    return _race(
        "hypo",
        scene,
        "40 arrivals each, 6 layers",
        "a loop over scipy.optimize.least_squares, with NumPy travel times",
        lambda: baselines.least_squares_loop(scene.sites_km, scene.seconds[:200]),
    )


def _grid_times(scene: scenes.Scene) -> tuple[Floats, Floats]:
    return baselines.grid_times(scene.sites_km, np.arange(-17.5, 17.6, 0.5), np.arange(0, 9.6, 0.5))


def fitness() -> str:
    scene = scenes.old_volcano(10_000)
    table = _grid_times(scene)
    return _race(
        "fitness",
        scene,
        "6 S-P times each",
        "a NumPy loop over events, given its travel times for nothing",
        lambda: baselines.fitness_loop(*table, scene.seconds[:1000, 0]),
        **_GRID,
    )


def bayes() -> str:
    scene = scenes.local_network(10_000)
    loop = partial(baselines.least_squares_loop, scene.sites_km, scene.seconds[:100], bayesian=True)
    return _race("bayes", scene, "40 arrivals each", "the same least_squares loop, with the prior", loop)


def _on_the_grid(method: str, count: int, steps: int) -> str:
    scene = scenes.old_volcano(count)
    loop = partial(baselines.posterior_loop, *_grid_times(scene), scene.seconds[:300, 0], (71, 71, 20), steps)
    return _race(method, scene, "6 S-P times each", "NumPy on every cell, given the noise and smoothing", loop, **_GRID)


def posterior() -> str:
    return _on_the_grid("posterior", 10_000, 0)


def swarm() -> str:
    return _on_the_grid("swarm", 100_000, 30)


def jhd() -> str:
    scene = scenes.local_network(3000)
    loop = partial(baselines.corrections_loop, scene.sites_km, scene.seconds[:60])
    return _race("jhd", scene, "40 arrivals each", "three rounds of that loop, for the corrections alone", loop)


def dd() -> str:
    scene = scenes.local_network(3000)
    start_km = np.random.default_rng(3).normal(scene.truth_km, 0.2)
    scene.catalogue.events[["latitude", "longitude"]] = np.column_stack(scenes.MAP.to_degrees(*start_km[:, :2].T))
    scene.catalogue.events["depth_km"] = start_km[:, 2]
    loop = partial(baselines.double_difference_loop, scene.sites_km, scene.seconds[:300], start_km[:300])
    return _race("dd", scene, "40 arrivals each", "five steps of SciPy's LSQR, with NumPy travel times", loop)


CASES = {case.__name__: case for case in (omori, hypo, bayes, fitness, posterior, swarm, jhd, dd)}
