"""A citable edition: a folder of files that can be read without Sootline, and checked.

The folder that these functions fill is the scratch folder of `output_folder`.
"""

import hashlib
import json
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import pandas as pd

from ...catalogue.frames import with_notes
from ..bulletins.quakeml import plain_name
from ..export import WRITERS
from ..files.csv_text import write_csv
from ..files.export_request import ExportRequest
from ..files.origins_and_magnitudes import EVENT_WORDS
from .citation import Citation
from .readme import readme


@dataclass(frozen=True)
class Released:
    tag: str
    revision: int
    is_new_tag: bool
    events: int
    files: list[Path]
    kept: dict[Path, Path]
    """Each file that was in the way, with the numbered name under which it was kept."""


def write_catalogues(folder: Path, requests: Sequence[ExportRequest]) -> dict[str, pd.DataFrame]:
    """Write each request's one run in three formats, and return its events under the stem of the files' names."""
    written = {}
    for stem, request in zip(
        _stems([str(each.runs[0].selection.catalogue) for each in requests]), requests, strict=True
    ):
        written[stem] = _events(request)
        _write_table(folder / f"{stem}.csv", written[stem])
        for format, ending in (("geopackage", ".gpkg"), ("quakeml", ".xml")):
            WRITERS[format].write(replace(request, path=folder / f"{stem}{ending}"))
    return written


def write_the_rest(
    folder: Path,
    citation: Citation,
    catalogues: Mapping[str, pd.DataFrame],
    tables: Mapping[str, pd.DataFrame],
    runs: pd.DataFrame,
) -> None:
    """Write the tables and what describes the release, and last the checksums of all that is in the folder."""
    for name, table in tables.items():
        _write_table(folder / f"{name}.csv", table)
    texts = {
        "runs.json": _recipes(runs),
        "CITATION.cff": citation.cff(),
        "README.md": readme(citation, catalogues, tables),
    }
    for name, text in texts.items():
        _write_text(folder / name, text)
    sums = "".join(f"{_sha256(path)}  {path.name}\n" for path in sorted(folder.iterdir()))
    _write_text(folder / "SHA256SUMS", sums)


def _stems(catalogues: Sequence[str]) -> list[str]:
    """Return stems for the catalogues' files that are safe, and differ even where the file system ignores case."""
    if len(catalogues) == 1:
        return ["catalogue"]
    plain = [plain_name(name)[:80] for name in catalogues]
    uses = Counter(name.lower() for name in plain)
    return [
        f"catalogue-{short}" + f"~{zlib.crc32(name.encode()):08x}" * (uses[short.lower()] > 1)
        for name, short in zip(catalogues, plain, strict=True)
    ]


def _events(request: ExportRequest) -> pd.DataFrame:
    """Return every event, even one known only from its readings, in a table that `ingest` reads back."""
    run = request.runs[0]
    stated = request.records("events", run).set_index("event")[["precision_s", *EVENT_WORDS, "notes"]]
    events = run.events[["event", "time", "latitude", "longitude", "depth_km", "magnitude"]]
    return with_notes(events.join(stated.reindex(events["event"]).set_axis(events.index)))


def _recipes(runs: pd.DataFrame) -> str:
    recipes = [
        run
        | {"time": run["time"].isoformat()}
        | {key: json.loads(run[key]) for key in ("options", "selection", "summary")}
        for run in runs.to_dict("records")
    ]
    return json.dumps(recipes, ensure_ascii=False, indent=2) + "\n"


def _write_text(scratch: Path, text: str) -> None:
    scratch.write_text(text, encoding="utf-8", newline="\n")


def _write_table(scratch: Path, table: pd.DataFrame) -> None:
    with scratch.open("w", encoding="utf-8", newline="") as stream:
        write_csv(table, stream)


def _sha256(path: Path) -> str:
    with path.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
