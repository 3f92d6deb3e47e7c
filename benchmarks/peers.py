"""Beside the Fortran programs, on copies of the Calaveras events: `make bench ONLY=hypo71 HYPO71=path/to/program`."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import fortran
import numpy as np
import pandas as pd
from measure import timed

import sootline
from sootline.api import Archive
from sootline.catalogue.times import iso
from sootline.catalogue.view import Catalogue
from sootline.earth.geodesy import moved, offset_km
from sootline.relocate import dd, hypo
from sootline.relocate.dd import links

_PLACE = ["latitude", "longitude", "depth_km"]


def calaveras_like(count: int, folder: Path) -> Archive:
    """Each copy of a real event lies some 300 m from it, with its picks moved to suit, and their errors kept."""
    source, random = Path(os.environ["SOOTLINE_REFERENCE_DATA"], "location/calaveras"), np.random.default_rng(1984)
    fixed = [source / "stations_plain.csv", source / "model.csv"]
    with sootline.open(folder / "real") as archive:
        archive.ingest(*fixed, source / "readings.csv", source / "events.csv")
        real = archive.catalogue()
    was = real.events.iloc[np.arange(count) % len(real.events)].reset_index(drop=True)
    east_km, north_km, down_km = random.normal(0, 0.3, (3, count))
    events = was.assign(
        event=was.index.astype("str"), time=pd.date_range("1984-01-01", periods=count, freq="10min", tz="UTC")
    )
    events["latitude"], events["longitude"] = moved(was["latitude"], was["longitude"], east_km, north_km)
    events["depth_km"] = (was["depth_km"] + down_km).abs()
    picks = was[["event"]].reset_index(names="at").merge(real.readings).merge(real.stations[["station", *_PLACE[:2]]])
    seconds = (picks["time"] - was["time"].array[picks["at"]]).dt.total_seconds() + random.normal(0, 0.01, len(picks))
    for sign, origins in ((1, events), (-1, was)):
        latitude, longitude, depth_km = origins[_PLACE].to_numpy()[picks["at"]].T
        distance_km = np.hypot(*offset_km(latitude, longitude, picks["latitude"], picks["longitude"]))
        for phase, own in picks.groupby("phase").indices.items():
            seconds.iloc[own] += sign * real.model.travel_time_s(phase, distance_km[own], depth_km[own])
    time = iso(events["time"].array[picks["at"]] + pd.to_timedelta((100 * seconds).round().astype(int) * 10, "ms"))
    picks.assign(event=picks["at"], time=time)[["event", "station", "phase", "time", "weight"]].to_csv(
        folder / "picks.csv", index=False
    )
    events.to_csv(folder / "events.csv", index=False)
    (archive := sootline.open(folder / "archive")).ingest(*fixed, folder / "picks.csv", folder / "events.csv")
    return archive


def _apart(ours: pd.DataFrame, theirs: pd.DataFrame) -> str:
    if len(ours) != len(theirs):
        return f"it located {len(theirs):,} of them"
    east_km, north_km = offset_km(*ours[_PLACE[:2]].abs().to_numpy().T, *theirs.to_numpy().T)
    return "the epicentres differ by a median of {:.0f} m, and 90 % by under {:.0f} m".format(
        *1000 * np.nanpercentile(np.hypot(east_km, north_km), [50, 90])
    )


def _race(
    name: str,
    count: int,
    method: list[str],
    solve: Callable[[Catalogue], pd.DataFrame],
    theirs: Callable[..., tuple[float, pd.DataFrame]],
) -> str:
    if not os.environ.get("SOOTLINE_REFERENCE_DATA") or not (program := os.environ.get(name.upper())):
        return f"left out; it needs SOOTLINE_REFERENCE_DATA, and the program's path as {name.upper()}"
    with tempfile.TemporaryDirectory() as place, calaveras_like(count, folder := Path(place)) as archive:
        solve(archive.catalogue(end="1984-01-02"))
        view = archive.catalogue()
        solving_s, events = timed(lambda: solve(view), 2)
        command = [sys.executable, "-m", "sootline", "relocate", "--method", *method, "--archive", folder / "archive"]
        whole_s, _ = timed(lambda: subprocess.run(command, capture_output=True, check=True), 2)
        theirs_s, places = theirs(program, view, folder)
    return (
        f"{count:,} events with {len(view.readings) / count:.0f} picks each; {_apart(events, places)}\n"
        f"  {theirs_s:>12.1f} s  {name}, on one core\n"
        f"  {solving_s:>12.1f} s  Sootline, catalogue to tables: {theirs_s / solving_s:.1f} times as fast\n"
        f"  {whole_s:>12.1f} s  the whole command, with the database: {theirs_s / whole_s:.1f} times as fast"
    )


def _plain(view: Catalogue) -> pd.DataFrame:
    return hypo.locate(view, hypo.HypoOptions(plain=True)).tables["events"]


def hypo71() -> str:
    return _race("HYPO71", 100_000, ["hypo", "--plain"], _plain, fortran.hypo71)


def hypoinverse() -> str:
    return _race("HYPOINVERSE", 30_000, ["hypo", "--plain"], _plain, fortran.hypoinverse)


def hypodd() -> str:
    def theirs(program: str, view: Catalogue, folder: Path) -> tuple[float, pd.DataFrame]:
        observations, correlated = links.with_correlated(view, False)
        linked = links.form(observations, correlated, dd.in_space_km(view.events[_PLACE].to_numpy()), 10, 10, 8)
        return fortran.hypodd(program, view, observations, linked, folder)

    return _race("hypoDD", 3000, ["dd"], lambda view: dd.locate(view, dd.DdOptions()).tables["events"], theirs)


CASES = {case.__name__: case for case in (hypo71, hypoinverse, hypodd)}
