"""The figures of docs/associate.md. Run it with SOOTLINE_REFERENCE_DATA set; `--million` times a million readings."""

import os
import sys
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

sys.path.append(str(Path(__file__).parents[1] / "tests"))

from books import catalogue_of, data_set, loosened, minutes_and_intervals, shares, two_agencies, with_clocks
from support import RING, events_at, half_space_readings, stations_at

from sootline.catalogue.view import Catalogue
from sootline.relocate.associate import AssociateOptions, associate
from sootline.relocate.duplicates import doubles

DATA = Path(os.environ["SOOTLINE_REFERENCE_DATA"]) / "location"
Case = tuple[str, Catalogue, pd.DataFrame]


def real_cases() -> Iterator[Case]:
    stations, layers, _, readings = data_set(DATA / "puna")
    network = catalogue_of(stations, layers)
    yield "puna", network, readings
    yield "puna, no model or positions", catalogue_of(), readings
    yield "puna, drifting clocks", network, with_clocks(readings, 40, drift_s=10)
    yield "puna, P alone, clocks", network, with_clocks(readings.query("phase == 'P'"), 40)
    busiest = readings["station"].value_counts().index[:20]
    for seed in range(10):
        six = readings[readings["station"].isin(np.random.default_rng(seed).choice(busiest, 6, replace=False))]
        cut = minutes_and_intervals(with_clocks(six, 40, seed), ("floor", "round")[seed % 2])
        yield f"puna, minutes, draw {seed}", network, cut
        yield f"puna, minutes, draw {seed}, no model or positions", catalogue_of(), cut
    for folder in [DATA / "hengill", DATA / "calaveras", *sorted((DATA / "distant").iterdir())]:
        stations, layers, _, readings = data_set(folder)
        yield folder.name, catalogue_of(stations, layers), readings


def swarm_cases() -> Iterator[Case]:
    """Synthetic: 500 events at random times within 2 km of a point, with a fifth of the readings missing."""
    random, stations = np.random.default_rng(0), stations_at(RING)
    events = events_at(random.uniform([-2, -2, 2], [2, 2, 6], (500, 3)))
    for mean_s in (30, 300):
        times = events["time"][0] + pd.to_timedelta(np.cumsum(random.exponential(mean_s, 500)).round(2), "s")
        readings = half_space_readings(events.assign(time=times), stations, noise_s=0.05)
        for name, rows in (("", readings), (", clocks", with_clocks(readings, 40))):
            yield f"swarm, every {mean_s} s{name}", catalogue_of(stations), rows.sample(frac=0.8, random_state=0)
        cut = minutes_and_intervals(with_clocks(readings, 40)).sample(frac=0.8, random_state=0)
        yield f"swarm, every {mean_s} s, minutes", catalogue_of(stations), cut


def million_cases() -> Iterator[Case]:
    """Copies of puna, one after another."""
    stations, layers, _, readings = data_set(DATA / "puna")
    six = readings[readings["station"].isin(readings["station"].value_counts().index[:6])]
    for name, rows in (("picks", readings), ("minutes", minutes_and_intervals(with_clocks(six, 40)))):
        copies = [
            rows.assign(
                event=rows["event"] + f"-{copy}", time=rows["time"] - pd.Timedelta(days=700).as_unit("us") * copy
            )
            for copy in range(-(-(10**6) // len(rows)))
        ]
        yield f"a million {name}", catalogue_of(stations, layers), pd.concat(copies)


def measure(cases: Iterator[Case]) -> None:
    for name, catalogue, readings in cases:
        loose, start_s = loosened(readings), time.process_time()
        found = associate(catalogue, loose, AssociateOptions())
        took_s, (own, wrong, left) = time.process_time() - start_s, shares(loose, found)
        print(f"{name:48}{len(loose):9,} readings: own {own:6.2f}, wrong {wrong:5.2f}, loose {left:5.2f} %;", end=" ")
        print(f"{len(found.events):,} events of {loose['truth'].nunique():,}; {took_s:.1f} s", flush=True)


def measure_doubles() -> None:
    for folder in (DATA / "distant/wells_2008", DATA / "puna"):
        stations, layers, events, readings = data_set(folder)
        for name, apart_s, apart_km in (("same origins", 0, 0), ("origins apart", 8, 40), ("no origins", 0, 0)):
            origins, split, sources = two_agencies(events, readings, apart_s, apart_km)
            pairs = doubles(catalogue_of(stations, layers, None if name == "no origins" else origins, split), sources)
            right, sure = pairs["event"].str[2:] == pairs["other"].str[2:], pairs["sure"]
            counts = f"{(right & sure).sum()} right, {(~right & sure).sum()} wrong, {(~sure).sum()} not sure"
            print(f"{folder.name}, {name}: of {len(events)} pairs, {counts}")


if __name__ == "__main__":
    if "--million" in sys.argv:
        measure(million_cases())
    else:
        measure(real_cases())
        measure(swarm_cases())
        measure_doubles()
