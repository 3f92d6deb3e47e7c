"""Ingest, with the storage, beside programs that only read the same file."""

import tempfile
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import scenes
from measure import peak_gb, timed

import sootline


def _readings_file(folder: Path, events: int) -> Path:
    readings = scenes.local_network(events).catalogue.readings
    time = readings["time"].dt.strftime("%Y-%m-%dT%H:%M:%S.%f").str[:-4] + "Z"
    path = folder / f"readings{events}.csv"
    readings.assign(time=time)[["event", "station", "phase", "time", "weight"]].to_csv(path, index=False)
    return path


def _race(task: str, path: Path, baseline: str, read: Callable[[], object], repeats: int) -> str:
    def ingest() -> None:
        with tempfile.TemporaryDirectory() as folder, sootline.open(folder) as archive:
            archive.ingest(path)

    (ours_s, _), (theirs_s, _) = timed(ingest, repeats), timed(read, repeats)
    return (
        f"{task}, {path.stat().st_size / 1e6:.0f} MB\n"
        f"  {ours_s:>12.2f} s  Sootline, into a new SQLite archive, with a peak of {peak_gb():.2f} GB\n"
        f"  {theirs_s:>12.2f} s  {baseline}\n"
        f"  {ours_s / theirs_s:>12.2f} times as long"
    )


def nordic() -> str:
    import obspy

    with tempfile.TemporaryDirectory() as folder, sootline.open(Path(folder, "archive")) as archive:
        archive.ingest(_readings_file(Path(folder), 5000))
        archive.export(path := Path(folder, "events.nordic"))
        return _race("5,000 events", path, "obspy.read_events", lambda: obspy.read_events(path, "NORDIC"), 1)


def csv() -> str:
    with tempfile.TemporaryDirectory() as folder:
        path = _readings_file(Path(folder), 25_000)
        return _race("1,000,000 readings", path, "pandas.read_csv", lambda: pd.read_csv(path, parse_dates=["time"]), 3)


CASES = {case.__name__: case for case in (nordic, csv)}
