"""A real Dask scheduler on loopback, with two worker processes that see none of the test's files."""

import json
import subprocess
import sys
import time

import numpy as np
import obspy
import pandas as pd
import pytest
from distributed import Client
from support import events_at, fill, half_space_readings, stations_at

from sootline.catalogue.results import Rerun
from sootline.demo import logbook
from sootline.errors import Unavailable
from sootline.progress import reported_to
from sootline.relocate import solutions


class Cluster:
    def __init__(self, folder):
        self._folder, self.processes = folder, []
        self._start("scheduler", "--port", 0, "--dashboard-address", "127.0.0.1:0")
        while not (file := folder / "scheduler.json").exists() or not file.stat().st_size:
            assert self.processes[0].poll() is None
            time.sleep(0.05)
        self.address = json.loads(file.read_text())["address"]
        self.client = Client(self.address, set_as_default=False)

    def _start(self, *words):
        line = [
            sys.executable,
            "-m",
            "dask",
            *words,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--scheduler-file",
            "scheduler.json",
        ]
        self.processes.append(subprocess.Popen(list(map(str, line)), cwd=self._folder, stderr=subprocess.DEVNULL))

    def staff(self):
        for _ in range(2 - len(self.client.nthreads())):
            self._start("worker", "--nthreads", 1, "--no-nanny")
        self.client.wait_for_workers(2, timeout=120)

    def pieces_done(self):
        return sum(self.client.run(lambda dask_worker: dask_worker.state.executed_count).values())


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    made = Cluster(tmp_path_factory.mktemp("cluster"))
    try:
        yield made
    finally:
        made.client.close()
        for process in made.processes:
            process.kill()
            process.wait()


@pytest.fixture
def filled(archive):
    stations, events = stations_at(), events_at(np.random.default_rng(0).normal((1, 1, 4), 1, (1300, 3)))
    fill(archive, stations, half_space_readings(events, stations, noise_s=0.03, step_s=0.01), events)
    return archive


def test_two_workers_give_the_local_answers_even_if_one_is_killed(cluster, filled, command, ocr_model):
    cluster.staff()
    grid = {"cell_km": 1, "half_width_km": 6, "bottom_km": 9}
    for method, options in (("fitness", grid), ("swarm", grid | {"noise_s": 0.05, "smoothing_cells": 1})):
        before = cluster.pieces_done()
        assert Rerun(
            filled.relocate(method, **options), filled.relocate(method, scheduler=cluster.address, **options)
        ).identical
        assert cluster.pieces_done() > before + 1

    random, start = np.random.default_rng(1), obspy.UTCDateTime(1990, 1, 1)
    headers = ({"station": f"ST{at}", "channel": "HHZ", "starttime": start, "sampling_rate": 50} for at in range(6))
    obspy.Stream([obspy.Trace(random.normal(size=40_000), header) for header in headers]).write("a.mseed", "MSEED")
    filled.ingest("a.mseed")
    options = {
        "start": "1990-01-01T00:00Z",
        "end": "1990-01-01T00:13Z",
        "band_hz": (2, 8),
        "window_s": 4,
        "max_slowness_s_km": 0.05,
    }
    assert Rerun(
        *(filled.analyse("semblance", scheduler=place, **options) for place in (None, cluster.address))
    ).identical

    rows = pd.DataFrame([[f"S{at:03d}", f"{at}.5", f"1.{at}"] for at in range(6)], columns=["event", "AAA", "BBB"])
    logbook.page("Synthetic", rows, random).save("page.png")
    read = (
        filled.scan_table("page.png", ocr_model=ocr_model, scheduler=place, again=True)
        for place in (None, cluster.address)
    )
    pd.testing.assert_frame_equal(*(each.cells for each in read))

    def kill_a_worker(task, done, total):
        if task == "Locating" and done == 3:
            cluster.processes[-1].kill()

    command("relocate", "--method", "hypo", "--name", "spread", "--scheduler", cluster.address)
    with reported_to(kill_a_worker):
        wounded = filled.relocate("hypo", scheduler=cluster.address)
    assert len(cluster.client.nthreads()) == 1
    assert Rerun(local := filled.relocate("hypo"), wounded).identical and Rerun(local, filled.run("spread")).identical


def test_a_wrong_address_is_explained(filled):
    with pytest.raises(Unavailable, match="tcp://HOST:8786"):
        filled.relocate("hypo", scheduler="nonsense://")


def test_an_interrupted_run_resumes(filled, monkeypatch, tmp_path):
    whole, solved, solve_piece = filled.relocate("hypo", error_s=0.03), [], solutions._solve_piece
    monkeypatch.setattr("sootline.parallel.journal.KEPT_AFTER_S", 0)
    monkeypatch.setattr(solutions, "_solve_piece", lambda *given: solved.append(1) or solve_piece(*given))

    def interrupt(task, done, total):
        if task == "Locating" and done == 30:
            raise KeyboardInterrupt

    with reported_to(interrupt), pytest.raises(KeyboardInterrupt):
        filled.relocate("hypo", error_s=0.03)
    pieces = sorted(tmp_path.glob(".cache/sootline/unfinished/*/*"))
    pieces[0].write_bytes(pieces[0].read_bytes()[:-9])  # As a crash might leave one.
    solved.clear()
    filled.relocate("hypo", error_s=0.04)
    assert len(pieces) == 30 and len(solved) == 41  # Other options share nothing with it.
    solved.clear()
    assert Rerun(whole, filled.relocate("hypo", error_s=0.03)).identical
    assert len(solved) == 41 - 29 and not list(tmp_path.glob(".cache/sootline/unfinished/*"))
