"""Synthetic catalogues, held in memory so that a method is timed without the database."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from sootline.catalogue.times import iso
from sootline.catalogue.view import Catalogue, Selection
from sootline.earth.arrays import Floats
from sootline.earth.geodesy import LocalMap
from sootline.earth.model import LayeredModel

MAP = LocalMap(35.24, 139.02)
MODEL = LayeredModel([0, 1, 3, 6, 12, 25], [3.4, 4.5, 5.4, 5.9, 6.4, 7.6], [1.9, 2.6, 3.1, 3.4, 3.7, 4.4])


@dataclass(frozen=True)
class Scene:
    catalogue: Catalogue
    sites_km: Floats
    truth_km: Floats
    seconds: Floats
    """By event, phase and station."""

    def first(self, count: int) -> Catalogue:
        """A few events, to load the kernels with."""
        readings = self.catalogue.readings.iloc[: count * self.seconds[0].size]
        return replace(self.catalogue, events=self.catalogue.events.iloc[:count], readings=readings)

    def write(self, folder: Path) -> list[Path]:
        """As the stations, the model and a logbook or the readings, which `ingest` takes."""
        view = self.catalogue
        if (view.readings["phase"] == "S-P").all():
            observed = view.events[["event"]].assign(time=view.events["time"].dt.strftime("%Y-%m-%dT%H:%MZ"))
            observed[view.stations["station"].tolist()] = self.seconds[:, 0].clip(0)
        else:
            time = iso(view.readings["time"], view.readings["precision_s"])
            observed = view.readings[["event", "station", "phase"]].assign(time=time)
        tables = {"stations": view.stations[["station", "latitude", "longitude", "elevation_m"]], "model": MODEL.layers}
        for name, table in (tables := tables | {"observed": observed}).items():
            table.to_csv(folder / f"{name}.csv", index=False)
        return [folder / f"{name}.csv" for name in tables]

    def apart_m(self, events: pd.DataFrame, places_km: Floats) -> float:
        """The median distance between the first epicentres of a run and some places."""
        found_km = np.column_stack(MAP.to_km(events["latitude"], events["longitude"]))[: len(places_km)]
        return 1000 * float(np.nanmedian(np.hypot(*(found_km - places_km[:, :2]).T)))


def local_network(count: int) -> Scene:
    """P and S, to 0.01 s, at 20 stations within 40 km."""
    random = np.random.default_rng(1)
    truth_km = random.uniform([-15, -15, 1], [15, 15, 14], (count, 3))
    return _scene(random, random.uniform(-40, 40, (20, 2)), truth_km, ["P", "S"], 0.04, 2)


def old_volcano(count: int) -> Scene:
    """S-P, to 0.1 s, at six stations within 1.5 km, from three swarms."""
    random = np.random.default_rng(2)
    centres_km = np.array([[0.2, -0.4, 3.0], [-2.2, 1.8, 1.8], [3.0, 1.5, 3.2]])
    truth_km = random.normal(centres_km[random.integers(3, size=count)], 0.3)
    sites_km = np.array([[0, 0.1], [0.9, 1.1], [-1, 0.8], [-1.2, -0.6], [0.2, -1.2], [1.3, -0.3]])
    return _scene(random, sites_km, truth_km, ["S-P"], 0.02, 1)


def _scene(
    random: np.random.Generator, sites_km: Floats, truth_km: Floats, phases: list[str], noise_s: float, digits: int
) -> Scene:
    distance_km = np.linalg.norm(truth_km[:, None, :2] - sites_km, axis=2)
    seconds = np.stack([MODEL.travel_time_s(phase, distance_km, truth_km[:, 2:]) for phase in phases], axis=1)
    seconds = random.normal(seconds, noise_s).round(digits)
    event, phase, site = np.indices(seconds.shape).reshape(3, -1)

    stations = pd.DataFrame(dict(zip(("latitude", "longitude"), MAP.to_degrees(*sites_km.T), strict=True)))
    never = pd.Series(pd.NaT, stations.index, "datetime64[us, UTC]")
    stations = stations.assign(station=[f"S{at:02d}" for at in stations.index], start=never, end=never)
    stations[["elevation_m", "depth_m", "p_correction_s", "s_correction_s"]] = 0.0
    events = pd.DataFrame({"time": pd.date_range("1972-01-01", periods=len(truth_km), freq="10min", tz="UTC")})
    events["event"] = "E" + events.index.astype("str")
    events[["latitude", "longitude", "depth_km", "magnitude"]] = np.nan
    readings = pd.DataFrame(
        {
            "id": np.arange(seconds.size),
            "event": events["event"].array.take(event),
            "station": stations["station"].array.take(site),
            "phase": pd.array(phases, "str").take(phase),
            "time": events["time"].array.take(event) + (seconds.ravel() * 1e6).round().astype("timedelta64[us]"),
            "seconds": seconds.ravel(),
        }
    ).assign(weight=1.0, uncertainty_s=np.nan, amplitude_um=np.nan, precision_s=10.0**-digits)
    readings["time"] = readings["time"].mask(readings["phase"] == "S-P")
    readings["seconds"] = readings["seconds"].where(readings["phase"] == "S-P")
    layers = MODEL.layers.assign(model="m")
    return Scene(Catalogue(1, Selection("synthetic"), stations, events, readings, layers), sites_km, truth_km, seconds)
