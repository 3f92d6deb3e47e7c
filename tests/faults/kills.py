"""Kills Sootline at random moments, and looks at what is left: `python kills.py COUNT PLACE…`.

A victim is forked from this process, which has loaded everything, so a kill lands in the work and not in an import.
Each place is an empty archive's. They are used in turn, so that many kills land in a migration or a first copy.
"""

import json
import os
import random
import signal
import sys
import time
import traceback
from collections import Counter
from pathlib import Path

import sootline

EVENTS, STATIONS = 40, ("AAA", "BBB", "CCC", "DDD")
KINDS = ("ingest", "run", "copy", "migration")
NETWORK = """station,latitude,longitude,elevation_m
AAA,35.24,139.02,1000\nBBB,35.26,139.03,600\nCCC,35.23,139.04,800\nDDD,35.25,139.00,700
"""


def logbook(name):
    rows = (f"{name}-{at},1972-01-03T02:37Z,0.5,0.6,0.5,0.6" for at in range(EVENTS))
    (path := Path(f"{name}.csv")).write_text("\n".join([f"event,time,{','.join(STATIONS)}", *rows]))
    return path


def work(kind, name, place, other):
    """What it returns counts as acknowledged."""
    with sootline.open(other if kind == "migration" else place) as archive:
        if kind == "run":
            return archive.relocate("omori", k=5, name=name).name
        return archive.copy(other) if kind == "copy" else archive.ingest(logbook(name)).revision


def attempt(kind, name, place, other, kill_after_s):
    """The acknowledgement if there was one, and the seconds that it took."""
    read, write = os.pipe()
    began = time.monotonic()
    if not (victim := os.fork()):
        try:
            os.write(write, json.dumps(work(kind, name, place, other)).encode())
            time.sleep(60 if kill_after_s else 0)
        except BaseException:
            traceback.print_exc()
        os._exit(0 if kill_after_s is None else 1)
    os.close(write)
    if kill_after_s:
        time.sleep(kill_after_s)
        os.kill(victim, signal.SIGKILL)
    assert os.waitpid(victim, 0)[1] in (0, signal.SIGKILL), f"{name} failed by itself"
    with os.fdopen(read) as stream:
        return json.loads(stream.read() or "null"), time.monotonic() - began


def state(place):
    """The ingested files and the runs, once each is known to be whole."""
    with sootline.open(place) as archive:
        if not archive.database.exists():
            return [], []
        assert archive.verify() == []
        files, readings = archive.show("sources")["name"].tolist(), archive.show("readings")
        by_file = Counter(readings["event"].str.rpartition("-")[0] + ".csv") if len(readings) else {}
        assert by_file == {name: EVENTS * len(STATIONS) for name in files if name != "stations.csv"}
        assert archive.revision == len(files)
        runs = archive.show("runs")["name"].tolist()
        assert all(len(archive.run(name).events) % EVENTS == 0 for name in runs[-1:])
        return files, runs


def main(count, place, *spare):
    chance, others, outcomes, usual_s = random.Random(9), iter(spare), Counter(), {}
    Path("stations.csv").write_text(NETWORK)
    with sootline.open(place) as archive:
        archive.ingest("stations.csv")
        archive.ingest(logbook("first"))
        archive.relocate("omori", k=5)
    for number in range(-len(KINDS), int(count)):  # The first of each kind is timed, and left to live.
        kind, name = KINDS[number % len(KINDS)], f"n{number + len(KINDS)}"
        other = next(others) if kind in ("copy", "migration") else None
        before = state(place)
        said, took_s = attempt(
            kind, name, place, other, chance.uniform(0.05, 1.3) * usual_s[kind] if number >= 0 else None
        )
        usual_s.setdefault(kind, took_s)
        files, runs = state(other or place)
        whole = {
            "ingest": ([*before[0], f"{name}.csv"], before[1]),
            "run": (before[0], [*before[1], name]),
            "copy": before,
            "migration": ([f"{name}.csv"], []),
        }[kind]
        untouched = ([], []) if other else before
        assert (files, runs) == whole or ((files, runs) == untouched and said is None), name
        if other and (files, runs) != whole:  # What was left does not stand in the way.
            work(kind, name, place, other)
            assert state(other) == whole
        outcomes[kind, "acknowledged" if said is not None else "cut short"] += number >= 0
    print(json.dumps({" ".join(key): total for key, total in sorted(outcomes.items())}))


if __name__ == "__main__":
    main(*sys.argv[1:])
