"""The formats that `export` writes. A new one is a function from an `ExportRequest` to `Exported`, and a line here."""

from dataclasses import dataclass
from importlib import import_module
from pathlib import Path
from typing import Literal

from ..errors import BadOption, NotFound
from .files.export_request import Exported, ExportRequest
from .outputs.writing import kept_files


@dataclass(frozen=True)
class Writer:
    function: str
    """Its module and name. It is imported only when it is used, as GDAL is slow to load."""
    endings: tuple[str, ...]
    default_runs: Literal["all", "newest", "published", "none"] = "published"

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
    "hypo71": Writer("bulletins.hypo71.write", (".inp", ".phs")),
    "hypodd": Writer("bulletins.hypodd.write", (".pha",)),
    "nonlinloc": Writer("bulletins.nonlinloc.write", (".obs",)),
    "miniseed": Writer("files.miniseed.miniseed", (".mseed", ".miniseed"), "none"),
}


def writer_for(path: Path, format: str | None, layer: str | None) -> Writer:
    if format is not None:
        if format.lower() not in WRITERS:
            raise NotFound.among("format", format, WRITERS)
        return WRITERS[format.lower()]
    if (path.suffix.lower(), layer) == (".xml", "stations"):
        return WRITERS["stationxml"]
    for writer in WRITERS.values():
        if path.suffix.lower() in writer.endings:
            return writer
    endings = ", ".join(writer.endings[0] for writer in WRITERS.values())
    raise BadOption(f"Cannot tell what to write to {path}. End its name with one of {endings}, or give --format.")
