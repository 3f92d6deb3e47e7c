"""Keeps the module paths and names of earlier releases working after they have moved. Sootline itself uses none."""

import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any

MODULES = {
    "analysis.semblance.layout": "analysis.semblance.array_geometry",
    "analysis.semblance.scanner": "analysis.semblance.slowness_grid",
    "analysis.semblance.sweep": "analysis.semblance.sliding_windows",
    "analysis.tomography.trust": "analysis.tomography.resolution_tests",
    "analysis.tomography.waves": "analysis.tomography.plane_waves",
    "analysis.tremor.modes": "analysis.tremor.mode_tracking",
    "analysis.tremor.sites": "analysis.tremor.site_factors",
    "analysis.tremor.tables": "analysis.tremor.tensor_tables",
    "analysis.waves": "analysis.waveforms",
    "analysis.waves.kernels": "analysis.waveforms.kernels",
    "analysis.waves.pieces": "analysis.waveforms.figure_data",
    "analysis.waves.sensors": "analysis.waveforms.sensors",
    "analysis.waves.signals": "analysis.waveforms.preprocessing",
    "api.reading": "api.run_loading",
    "archive.adoption": "archive.decisions.adoption",
    "archive.browsing": "archive.queries.paging",
    "archive.catalogue": "catalogue.view",
    "archive.checksums": "archive.storage.checksums",
    "archive.copying": "archive.versioning.copying",
    "archive.edits": "archive.decisions.committing",
    "archive.files": "archive.storage.files",
    "archive.frames": "archive.storage.bulk",
    "archive.history": "archive.audit.history",
    "archive.kinds": "catalogue.kinds",
    "archive.names": "catalogue.names",
    "archive.observations": "catalogue.observations",
    "archive.options": "catalogue.options",
    "archive.recordings": "catalogue.recordings",
    "archive.records": "archive.queries.records",
    "archive.results": "catalogue.results",
    "archive.revisions": "archive.versioning.revisions",
    "archive.samples": "catalogue.waveform_samples",
    "archive.scans": "archive.queries.pages",
    "archive.times": "catalogue.times",
    "archive.validation": "catalogue.validation",
    "archive.verify": "archive.versioning.verify",
    "archive.views": "archive.queries.views",
    "relocate.link_system": "relocate.dd.link_system",
    "relocate.links": "relocate.dd.links",
    "ingest.angles": "ingest.tables.angles",
    "ingest.association": "archive.intake.nameless_origins",
    "ingest.cards": "ingest.text.cards",
    "ingest.cells": "ingest.tables.cells",
    "ingest.channels": "ingest.formats.channel_lines",
    "ingest.clock": "ingest.text.dates",
    "ingest.columns": "ingest.tables.columns",
    "ingest.combine": "archive.intake.shared_records",
    "ingest.document": "ingest.text.document",
    "ingest.editions": "archive.intake.predecessors",
    "ingest.form": "ingest.tables.form",
    "ingest.formats.logbook": "ingest.tables.logbook",
    "ingest.formats.tables": "ingest.tables.plain",
    "ingest.header": "ingest.tables.header",
    "ingest.headings": "catalogue.headings",
    "ingest.layers": "ingest.formats.velocity_models",
    "ingest.merge": "archive.intake.changes",
    "ingest.page_form": "scans.form",
    "ingest.scans": "scans",
    "ingest.scans.conversion": "ingest.scanned.rows",
    "ingest.scans.entries": "scans.entries",
    "ingest.scans.images": "scans.images",
    "ingest.scans.leaf": "scans.editing",
    "ingest.scans.pages": "scans.pages",
    "ingest.scans.pages.cell": "scans.pages.cell",
    "ingest.scans.pages.crops": "scans.pages.crops",
    "ingest.scans.pages.decode": "scans.pages.decode",
    "ingest.scans.pages.doubts": "scans.pages.column_order",
    "ingest.scans.pages.grid": "scans.pages.grid",
    "ingest.scans.pages.hand": "scans.pages.handwriting",
    "ingest.scans.pages.layout": "scans.pages.layout",
    "ingest.scans.pages.paddle": "scans.pages.paddle",
    "ingest.scans.pages.patterns": "scans.pages.patterns",
    "ingest.scans.pages.read": "scans.pages.read",
    "ingest.scans.pages.recogniser": "scans.pages.recogniser",
    "ingest.scans.pages.rules": "scans.pages.ruled_lines",
    "ingest.scans.pages.straighten": "scans.pages.straighten",
    "ingest.scans.paper": "scans.paper",
    "ingest.scans.proposals": "scans.seismograms.proposals",
    "ingest.scans.records": "scans.seismograms",
    "ingest.scans.records.ink": "scans.seismograms.ink",
    "ingest.scans.records.kernels": "scans.seismograms.kernels",
    "ingest.scans.records.lines": "scans.seismograms.lines",
    "ingest.scans.records.marks": "scans.seismograms.time_marks",
    "ingest.scans.records.options": "scans.seismograms.options",
    "ingest.scans.records.paths": "scans.seismograms.paths",
    "ingest.scans.records.picks": "scans.seismograms.picks",
    "ingest.scans.records.trace": "scans.seismograms.trace",
    "ingest.scans.review": "ingest.scanned.review_sheet",
    "ingest.scans.shelf": "ingest.images",
    "ingest.sheet": "ingest.tables.sheet",
    "ingest.sites": "ingest.tables.site_factors",
    "ingest.store": "archive.intake.store",
    "ingest.workbook": "ingest.tables.workbook",
    "ingest.xml": "ingest.text.xml",
    "jobs": "api.method_inputs",
    "publish.bulletins.deck": "publish.bulletins.station_cards",
    "publish.bulletins.markup": "publish.bulletins.xml_elements",
    "publish.crops": "publish.scans.crops",
    "publish.figures.construction": "publish.figures.omori_circles",
    "publish.figures.records": "publish.figures.waveform_axes",
    "publish.figures.slices": "publish.figures.depth_slices",
    "publish.figures.structure": "publish.figures.velocity_model",
    "publish.figures.window": "publish.figures.map_area",
    "publish.geopackage": "publish.files.geopackage",
    "publish.overlay": "publish.scans.overlay",
    "publish.pages": "publish.reports.html_page",
    "publish.parcel": "publish.files.export_request",
    "publish.report": "publish.reports.comparison",
    "publish.review_sheet": "publish.scans.review_sheet",
    "publish.run_report": "publish.reports.run",
    "publish.summary": "publish.reports.summary",
    "publish.tables": "publish.files.run_tables",
    "publish.text": "publish.files.csv_text",
    "publish.wave_reports": "publish.reports.waveforms",
    "publish.waveforms": "publish.files.miniseed",
    "publish.workbook": "publish.files.workbook",
    "service.access": "service.pages.accounts",
    "service.base_layer": "service.map.base_layer",
    "service.desk": "service.pages.desk",
    "service.events": "service.pages.events",
    "service.fields": "service.web.fields",
    "service.guard": "service.web.guard",
    "service.history": "service.pages.history",
    "service.home": "service.pages.home",
    "service.locations": "service.map.run_locations",
    "service.maps": "service.map.routes",
    "service.pictures": "service.pages.pictures",
    "service.rendering": "service.web.rendering",
    "service.rest": "service.json_api",
    "service.runs": "service.pages.runs",
    "service.trial": "service.pages.trial_location",
    "service.uploads": "service.pages.uploads",
    "spreading": "parallel",
    "spreading.cluster": "parallel.cluster",
    "spreading.journal": "parallel.journal",
    "stretches": "catalogue.excesses",
}
"""Where each module of a release now is."""

NAMES = {
    "archive.records.origins_of": "archive.queries.records.provenance_of",
    "api.reading.PathLike": "api.keywords.PathLike",
    "api.reading.RunLike": "api.keywords.RunLike",
    "api.reading.Reading": "api.run_loading.RunLoading",
    "ingest.scans.leaf.Saved": "catalogue.receipts.Receipt",
    "ingest.scans.leaf.Leaf": "api.scanning.open_page.OpenPage",
    "ingest.scans.leaf.kept_in_step": "api.scanning.open_page.kept_in_step",
    "ingest.scans.conversion.rows_of": "scans.rows.rows_of",
    "ingest.scans.pages.cell.Reading": "scans.pages.cell.Transcript",
    "ingest.scans.proposals.FORM_NAME": "catalogue.pages.SEISMOGRAM_FORM",
    "ingest.scans.proposals.seismogram_recipe": "scans.recipe.seismogram_recipe",
    "ingest.scans.review.store_reviews": "api.scanning.reviews.store_reviews",
    "ingest.scans.shelf.Shelved": "catalogue.scan_receipts.Shelved",
    "ingest.scans.shelf.redescribe": "api.scanning.storing.redescribe",
    "ingest.scans.shelf.shelve": "api.scanning.storing.store_scans",
    "ingest.limits.IMAGE_PAGES": "scans.images.IMAGE_PAGES",
    "ingest.limits.IMAGE_PIXELS": "scans.images.IMAGE_PIXELS",
    "demo.paper.RECORDS": "demo.paper.SEISMOGRAMS",
    "demo.paper.Record": "demo.paper.Seismogram",
    "analysis.semblance.scanner.Scanner": "analysis.semblance.slowness_grid.SlownessGrid",
    "analysis.waves.pieces.pieces": "analysis.waveforms.preprocessing.pieces",
    "publish.figures.maps.window_of": "publish.figures.maps.area_of",
    "publish.figures.tomography.window_of": "publish.figures.tomography.area_of",
    "publish.figures.window.Window": "publish.figures.map_area.MapArea",
    "publish.parcel.Parcel": "publish.files.export_request.ExportRequest",
    "archive.frames.conform": "catalogue.frames.conform",
    "archive.frames.to_json": "catalogue.frames.to_json",
    "archive.recordings.Stretch": "catalogue.recordings.Segment",
    "archive.scans.is_by_hand": "catalogue.pages.is_by_hand",
    "archive.scans.machine": "catalogue.pages.machine",
    "archive.scans.title": "catalogue.pages.title",
    "archive.views.with_notes": "catalogue.frames.with_notes",
    "earth.compiled.CORES": "parallel.CORES",
    "earth.compiled.in_pieces": "parallel.in_pieces",
    "earth.compiled.leaf": "earth.compiled.kernel_part",
    "earth.compiled.on_all_cores": "parallel.on_all_cores",
    "ingest.association.associate": "archive.intake.nameless_origins.name_origins",
    "ingest.batch.NO_LINE": "catalogue.source_batch.NO_LINE",
    "ingest.clock.Clock": "ingest.text.dates.DateReader",
    "ingest.waveforms.win.name_channels": "archive.intake.win_channels.name_channels",
    "relocate.kernels.geiger.SENSOR_DEPTH": "earth.tracing.SENSOR_DEPTH",
    "relocate.replay.Reading": "relocate.replay.OldNetworkOptions",
    "relocate.solutions.report": "relocate.solution_tables.report",
    "service.app.rest": "service.json_api",
    "service.fdsn.protocol.VERSIONS": "service.web.refusals.FDSN_VERSIONS",
    "service.fdsn.protocol.error_text": "service.web.refusals.error_text",
    "service.rendering.is_for_programs": "service.web.refusals.is_for_programs",
    "service.rendering.refusal": "service.web.refusals.refusal",
    "stretches.stretches": "catalogue.excesses.find_excesses",
}
"""The names that did not go with their module, or that changed."""

_PREFIX = "sootline."
_LOST_NAMES = {name.rpartition(".")[0] for name in NAMES}
_BEFORE_PATCHING: dict[tuple[ModuleType, str], Any] = {}


def _place_of(module: str, name: str) -> tuple[ModuleType, str]:
    """Find the module that now holds a former module's name, and what the name is there."""
    if moved := NAMES.get(f"{module}.{name}"):
        path, _, name = moved.rpartition(".")
        return import_module(_PREFIX + path), name
    if module not in MODULES:
        raise AttributeError(f"module '{_PREFIX}{module}' has no attribute '{name}'")
    return import_module(_PREFIX + MODULES[module]), name


class _Former(ModuleType):
    """Stands at a module's former path. Names are read and set where they now are, so patching one works too."""

    def __getattr__(self, name: str) -> Any:
        own = self.__name__.removeprefix(_PREFIX)
        if f"{own}.{name}" in MODULES:
            return import_module(f"{self.__name__}.{name}")
        if name == "__all__" and own in MODULES:
            return [name for name in dir(self) if not name.startswith("_")]
        if name.startswith("__"):
            raise AttributeError(name)
        return getattr(*_place_of(own, name))

    def __setattr__(self, name: str, value: Any) -> None:
        own = self.__name__.removeprefix(_PREFIX)
        is_moved = f"{own}.{name}" in NAMES or (own in MODULES and f"{own}.{name}" not in MODULES)
        if is_moved and not name.startswith("__"):
            home, there = _place_of(own, name)
            if hasattr(home, there):
                _BEFORE_PATCHING.setdefault((home, there), getattr(home, there))
            setattr(home, there, value)
        else:
            super().__setattr__(name, value)

    def __delattr__(self, name: str) -> None:
        if name in vars(self):
            super().__delattr__(name)
        elif (place := _place_of(self.__name__.removeprefix(_PREFIX), name)) in _BEFORE_PATCHING:
            # A patcher does not find the name among this module's own, and so undoes its work by deleting it.
            setattr(*place, _BEFORE_PATCHING.pop(place))
        else:
            delattr(*place)

    def __dir__(self) -> list[str]:
        own = self.__name__.removeprefix(_PREFIX)
        names = [name.rpartition(".")[2] for name in NAMES if name.rpartition(".")[0] == own]
        return sorted({*names, *vars(import_module(_PREFIX + MODULES.get(own, own)))})


class _Finder:
    """Answers imports of former paths. A module that stayed, but lost some names, is loaded as usual."""

    def find_spec(self, name: str, path: Sequence[str] | None, target: object = None) -> ModuleSpec | None:
        own = name.removeprefix(_PREFIX) if name.startswith(_PREFIX) else None
        if own in MODULES:
            return ModuleSpec(name, self, is_package=any(other.startswith(f"{own}.") for other in MODULES))  # type: ignore[arg-type]
        if own in _LOST_NAMES and (spec := PathFinder.find_spec(name, path)) and spec.loader:
            spec.loader.create_module = self.create_module  # type: ignore[method-assign]
            return spec
        return None

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Former(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        _place_of(module.__name__.removeprefix(_PREFIX), "")


def install() -> None:
    """Go before Python's own finders, which would take a folder left with only cached files for a package."""
    sys.meta_path.insert(0, _Finder())
