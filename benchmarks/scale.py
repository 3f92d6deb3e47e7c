"""Whole commands as archives grow, each in a process of its own."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import scenes
from measure import timed

import sootline

_STEPS = {
    "hypo": ["relocate", "--method", "hypo"],
    "fitness": ["relocate", "--method", "fitness"],
    "export CSV": ["export", "out.csv", "--run", "hypo"],
    "export GeoPackage": ["export", "out.gpkg", "--run", "hypo"],
}
# A child's peak memory begins at its parent's, so a small process starts the command and reports on it.
_MEASURED = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, capture_output=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


def _command(folder: str, *words: object) -> tuple[float, float]:
    """Seconds and GB."""
    line = [sys.executable, "-c", _MEASURED, sys.executable, "-m", "sootline", *map(str, words)]
    place = os.environ | {"SOOTLINE_ARCHIVE": "archive"}
    seconds, peak_kb = timed(lambda: subprocess.check_output(line, cwd=folder, env=place))
    return seconds, int(peak_kb) / 1e6


def _costs(count: int) -> dict[str, tuple[float, float]]:
    with tempfile.TemporaryDirectory() as folder:
        costs = {"ingest": _command(folder, "ingest", *scenes.old_volcano(count).write(Path(folder)))}
        costs |= {step: _command(folder, *words) for step, words in _STEPS.items()}
        with sootline.open(Path(folder, "archive")) as archive:
            values = iter(range(1, 10))
            amend_s, _ = timed(
                lambda: archive.amend("E500", "S01", "S-P", seconds=5 + next(values), message="Again"), 9
            )
    return costs | {"amend": (amend_s, 0)}


def million() -> str:
    tiny, small, large = map(_costs, (1000, 100_000, 1_000_000))
    rows = []
    for step in ("ingest", *_STEPS):
        (small_s, _), (large_s, peak_gb) = small[step], large[step]
        rows.append(f"  {step:20}{small_s:8.1f}{large_s:8.1f}{large_s / small_s:8.1f}{peak_gb:8.2f}")
    before_s, after_s = tiny["amend"][0], large["amend"][0]
    amending = f"  amend: {1000 * after_s:.0f} ms, {after_s / before_s:.2f} times as long as among 1,000 events"
    return "\n".join(
        ["seconds for 100,000 and a million S-P events; their ratio; and GB for a million, on Linux", *rows, amending]
    )


def startup() -> str:
    lines = ([Path(sys.executable).with_name("sootline"), "--help"], [sys.executable, "-c", "import typer"])
    ours_s, theirs_s = (timed(lambda line=line: subprocess.check_output(line), 15)[0] for line in lines)
    return f"`sootline --help` takes {1000 * ours_s:.0f} ms, {ours_s / theirs_s:.1f} times as long as importing Typer"


CASES = {"million": million, "startup": startup}
