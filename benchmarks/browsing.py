"""The service: pages of a large archive beside those of a small one, and many people typing at once."""

import statistics
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import scenes
from measure import timed
from PIL import Image

import sootline

sys.path.append(str(Path(__file__).parents[1] / "tests/service"))
import serving

_RUNS = "run=omori&run=fitness&run=hypo"
_PAGES = [
    *("/", "/events", "/events?start=E5", "/event?catalogue=main&name=E500", "/stations", "/scans", "/review"),
    *("/history", "/history/1", "/sources/3?line=500", "/runs", "/runs/hypo", "/new-run", f"/map?{_RUNS}"),
    *(f"/map/{what}?{_RUNS}&at=500&of=fitness&depth_km=2" for what in ("points", "slice", "event", "summary")),
    *("/api/readings?limit=100", "/api/runs/hypo/events?limit=100", "/fdsnws/event/1/query?limit=100"),
]
_FORM = '[page]\ncolumns = [{ names = ["event", "station", "phase", "seconds"] }]\n'


def _times_s(count: int) -> dict[str, tuple[float, float]]:
    """Time each page in an archive of so many events: its first request, and the median of those that follow."""
    with tempfile.TemporaryDirectory() as folder:
        with sootline.open(place := Path(folder, "archive")) as archive:
            archive.ingest(scenes.old_volcano(count).write(Path(folder)))
            for method in ("omori", "fitness", "hypo"):
                archive.relocate(method)
        with serving.serving(place) as client:
            each = {
                path: [timed(lambda path=path: client.get(path).raise_for_status())[0] for _ in range(12)]
                for path in _PAGES
            }
    return {path: (times_s[0], statistics.median(times_s[1:])) for path, times_s in each.items()}


def service() -> str:
    _times_s(600)  # To load what is loaded only once.
    small, large = _times_s(1000), _times_s(100_000)
    rows = [
        f"  {path.partition('?')[0]:24}{1000 * small[path][1]:8.1f}{1000 * large[path][1]:8.1f}"
        f"{large[path][1] / small[path][1]:8.1f}{1000 * large[path][0]:12.0f}"
        for path in _PAGES
    ]
    return "\n".join(["ms at 1,000 and at 100,000 events; their ratio; and ms for the first request at 100,000", *rows])


def typists() -> str:
    people, rows = 20, 10
    with tempfile.TemporaryDirectory() as folder, serving.serving(Path(folder, "archive")) as served:
        (form := Path(folder, "form.toml")).write_text(_FORM)
        for number in range(people // 2):  # Two people share each page.
            Image.new("L", (50 + number, 50)).save(Path(folder, f"{number}.png"))
        images = list(served.archive.scan_add(*Path(folder).glob("*.png"), form=form).images.values())
        tokens = [serving.bearer(served, f"typist {number}", "admin") for number in range(people)]

        def type_rows(person: int) -> list[float]:
            waits_s = []
            with serving.client_of(served.address, headers=tokens[person]) as client:
                for row in range(1 + person % 2, 2 * rows + 1, 2):
                    texts = [f"E{person}-{row}", "AAA", "S-P", f"{person}.{row:02d}"]
                    cells = [{"row": row, "column": at, "text": text, "was": ""} for at, text in enumerate(texts, 1)]
                    began = time.perf_counter()
                    client.post(f"/desk/{images[person // 2]}/1/cells", json={"cells": cells, "accept": True})
                    waits_s.append(time.perf_counter() - began)
            return waits_s

        seconds, waits_s = timed(
            lambda: [s for own in ThreadPoolExecutor(people).map(type_rows, range(people)) for s in own]
        )
        stored = served.archive.show("readings")
        right = (
            stored["event"].str.extract(r"E(\d+)-(\d+)").astype(int).dot([1, 0.01]).sub(stored["seconds"]).abs() < 1e-9
        )
        faults = len(served.archive.verify())
        return (
            f"{people} people enter {rows} rows each, with no pause\n"
            f"  {right.sum():>12}    of {people * rows} stored as typed; verify: {faults} faults\n"
            f"  {len(waits_s) / seconds:>12.1f}    rows a second; median wait {statistics.median(waits_s):.1f} s"
        )


CASES = {"service": service, "typists": typists}
