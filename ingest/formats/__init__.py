"""The formats that `ingest` reads. A new one is a module with `recognise` and `read`, and a line here."""

from typing import Protocol

from ..batch import Batch
from ..tables import logbook, plain
from ..text.document import Document
from . import (
    fdsn_text,
    gse2,
    hypo71,
    hypo71_summary,
    hypodd,
    hypodd_events,
    hypodd_pairs,
    hypoinverse,
    hypoinverse_setup,
    hypomh_model,
    isc_stations,
    isf,
    jma,
    nonlinloc,
    nonlinloc_results,
    nordic,
    quakeml,
    seisan_setup,
    stationxml,
    tvel,
    velest,
    win,
    win_channels,
)


class Format(Protocol):
    """What the module of a format offers. One whose files are XML also names their root element, as `XML_ROOT`."""

    def recognise(self, document: Document) -> bool: ...

    def read(self, batch: Batch) -> None: ...


# Formats are tried in this order, so one with a more exact signature stands earlier.
FORMATS: dict[str, Format] = {
    "quakeml": quakeml,
    "stationxml": stationxml,
    "fdsn": fdsn_text,
    "gse2": gse2,
    "isf": isf,
    "isf-stations": isc_stations,
    "nonlinloc-results": nonlinloc_results,
    "tvel": tvel,
    "nordic": nordic,
    "jma": jma,
    "win": win,
    "win-channels": win_channels,
    "win-model": hypomh_model,
    "nonlinloc": nonlinloc,
    "velest": velest,
    "hypodd-cc": hypodd_pairs,
    "hypodd-events": hypodd_events,
    "hypodd": hypodd,
    "hypo71-summary": hypo71_summary,
    "hypoinverse": hypoinverse,
    "hypoinverse-setup": hypoinverse_setup,
    "nordic-setup": seisan_setup,
    "hypo71": hypo71,
    "logbook": logbook,
    "table": plain,
}
PROGRAMS = [name for name in FORMATS if "-" not in name]
"""Each of these names also stands for the formats whose names begin with it."""
XML_FORMATS = tuple(name for name, module in FORMATS.items() if hasattr(module, "XML_ROOT"))
TABLE_FORMATS = ("logbook", "table")
