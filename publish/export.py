"""The formats that `export` writes. A new one is a module with `write(request) -> Exported`, and a line here."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Literal

from ..errors import BadOption, NotFound
from ..messages import Message
from .files.export_request import Exported, ExportRequest
from .outputs.writing import kept_files


@dataclass(frozen=True)
class Writer:
    function: str
    """The function's path below `publish`. It is imported only when it is used, as GDAL is slow to load."""
    endings: tuple[str, ...]
    """The file endings that choose this format. The first is the usual one."""
    default_runs: Literal["all", "newest", "published", "none"] = "published"
    """Which runs are written when the user names none."""

    def write(self, request: ExportRequest) -> Exported:
        module, _, name = self.function.rpartition(".")
        with kept_files() as kept:
            exported: Exported = getattr(import_module(f".{module}", __package__), name)(request)
        exported.kept |= kept
        return exported


WRITERS = {
    "csv": Writer("files.run_tables.csv", (".csv",), "newest"),
    "geopackage": Writer("files.geopackage.write", (".gpkg",), "all"),
    "geojson": Writer("files.run_tables.geojson", (".geojson", ".json"), "newest"),
    "xlsx": Writer("files.workbook.write", (".xlsx",)),
    "quakeml": Writer("bulletins.quakeml.write", (".xml", ".qml", ".quakeml")),
    "stationxml": Writer("bulletins.stationxml.write", (".stationxml",), "none"),
    "nordic": Writer("bulletins.nordic.write", (".nordic", ".nor", ".sfile", ".out")),
    "isf": Writer("bulletins.isf.write", (".isf", ".ims")),
    "hypo71": Writer("bulletins.hypo71.write", (".inp", ".phs")),
    "hypodd": Writer("bulletins.hypodd.write", (".pha",)),
    "nonlinloc": Writer("bulletins.nonlinloc.write", (".obs",)),
    "miniseed": Writer("files.miniseed.miniseed", (".mseed", ".miniseed"), "none"),
}


def writer_for(path: Path, format: str | None, layer: str | None) -> Writer:
    """Return the writer of the named format, or else of the path's ending."""
    if format is not None:
        if format.lower() not in WRITERS:
            raise NotFound.among("format", format, WRITERS)
        return WRITERS[format.lower()]
    if (path.suffix.lower(), layer) == (".xml", "stations"):
        return WRITERS["stationxml"]
    for writer in WRITERS.values():
        if path.suffix.lower() in writer.endings:
            return writer
    endings = [writer.endings[0] for writer in WRITERS.values()]
    template = "Cannot tell what to write to {path}. End its name with one of {endings:all}, or give {@format}."
    raise BadOption(Message("export-unknown-ending", template, path=path, endings=endings))
