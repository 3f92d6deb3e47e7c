"""Reading scans: accuracy that takes too long for the tests, and memory on a very large sheet."""

import importlib.util
import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from measure import timed
from PIL import Image

import sootline
from sootline.demo.smoked import Drum, Quake, record

sys.path.append(str(Path(__file__).parents[1] / "tests/scans"))
import drawn
import scoring

_TESTS_MODEL = Path(importlib.util.find_spec("rapidocr").origin).with_name("models")
_TRACING = """
import resource, sys, sootline
found = sootline.open(sys.argv[1] + ".archive").scan_trace(sys.argv[1], overlay=sys.argv[1] + ".jpg", arm_mm=150)
print(found.summary["lines"], len(found.picks), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
"""


def pages() -> str:
    if not (reference := os.environ.get("SOOTLINE_REFERENCE_DATA")):
        return "left out, as SOOTLINE_REFERENCE_DATA does not name the real pages"
    model = os.environ.get("SOOTLINE_OCR_MODEL") or _TESTS_MODEL
    lines = ["real pages; per cent right, to review, and wrong without a flag; then turned by 2° each way, as JPEG"]
    with tempfile.TemporaryDirectory() as folder, sootline.open(Path(folder, "archive")) as archive:
        for name in scoring.PAGES:
            image, truth, form, rule = scoring.real_page(reference, name)
            found = []
            for degrees in (0, 2, -2):
                data, moved = scoring.turned(image, truth, degrees) if degrees else (image.read_bytes(), truth)
                (path := Path(folder, f"{name}{degrees}")).write_bytes(data)
                cells = archive.scan_table(path, form=form, ocr_model=model).cells
                found.append("".join(f"{100 * share:6.1f}" for share in scoring.scores(cells, moved, rule)))
            lines.append(f"  {name:26}{'   |'.join(found)}")
    return "\n".join(lines)


def smoked() -> str:
    errors_s, flagged = np.array([drawn.outcome(seed) for seed in range(200)]).T
    is_wrong = np.abs(errors_s) > 0.1
    return (
        f"200 drawn records at 2 and 4 mm/s\n  {100 * (~is_wrong).mean():>12.1f} %  of S-P times within 0.1 s, "
        f"and a median error of {np.median(np.abs(errors_s)):.3f} s\n"
        f"  {flagged[is_wrong].sum():>12.0f}    of the {is_wrong.sum()} others flagged; {flagged.sum():.0f} of all"
    )


def large_sheet() -> str:
    random = np.random.default_rng(0)
    tile = np.asarray(record(Drum(length_s=40, lines=9, spacing_mm=4, drift=0), Quake(14, 2, 9), random))
    with tempfile.TemporaryDirectory() as folder:
        sheet = Image.fromarray(np.tile(tile, (9, 10))[:8300, :36200]).convert("RGB")
        sheet.save(path := Path(folder, "sheet.tif"), dpi=(600, 600))
        seconds, said = timed(lambda: subprocess.check_output([sys.executable, "-c", _TRACING, path]))
    lines, quakes, peak_kb = map(int, said.split())
    return (
        f"{sheet.width * sheet.height / 1e6:.0f} megapixels in colour, uncompressed, on Linux\n"
        f"  {peak_kb / 1e6:>12.2f} GB  and {seconds:.0f} s to store and trace {lines} lines with {quakes} earthquakes"
    )


CASES = {"pages": pages, "smoked": smoked, "large-sheet": large_sheet}
