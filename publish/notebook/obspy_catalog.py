"""A run as ObsPy's Catalog. ObsPy reads the QuakeML that `export` would write, so that the two cannot differ."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn

import pandas as pd
from obspy import Catalog, read_events

from ...catalogue.kinds import CLOCK, EVENT, READING, STATION
from ...catalogue.results import PUBLISHED, Run
from ...messages import Message
from ..bulletins.bulletin import Bulletin
from ..bulletins.quakeml import clocks_of, document, long_codes
from ..bulletins.quakeml_readings import LONGEST_CODE
from ..files.export_request import ExportRequest

_KINDS = {"events": EVENT, "readings": READING, "clocks": CLOCK, "stations": STATION}


def catalog_of(request: ExportRequest) -> tuple[Catalog, list[str]]:
    """Return the request's run as a Catalog, and what that could not hold."""
    bulletin = Bulletin(request, "QuakeML")
    catalog = read_events(io.BytesIO("\n".join(document([bulletin])).encode()), format="QUAKEML")
    for event in catalog:
        # Of elements that repeat, ObsPy keeps only the last, which would pass for all that the event has.
        for name in ("reading", "origin"):
            getattr(event, "extra", {}).pop(name, None)
    return catalog, [*bulletin.exported.losses, *_losses(bulletin)]


def request_without_archive(run: Run) -> ExportRequest:
    """Return a request that finds no records, so that only the run's own tables are written."""

    def records(what: str, _: Run | None) -> pd.DataFrame:
        return _KINDS[what].conform(pd.DataFrame())

    def recordings() -> NoReturn:
        raise LookupError(run.name)

    return ExportRequest(Path(run.name), [run], None, records, lambda run: records("readings", run), recordings)


def _losses(bulletin: Bulletin) -> Iterator[Message]:
    events, readings = bulletin.events, bulletin.readings
    if count := int((readings["time"].isna() & readings["seconds"].notna()).sum()):
        template = "{count:#reading}: left out, as a pick needs a time, and an S-P has none"
        yield Message("catalog-untimed-readings", template, count=count)
    if count := int((events["latitude"].notna() & events["time"].isna()).sum()):
        yield Message("catalog-untimed-events", "{count:#event}: given no origin, having no time", count=count)
    if codes := long_codes(bulletin):
        template = "station codes are cut to {length} characters, and are whole in each pick's `extra`: {codes:list}"
        yield Message("catalog-long-codes", template, length=LONGEST_CODE, codes=codes)
    if count := len(clocks_of(bulletin)):
        template = "{count:#clock record}: not applied to the picks; a correction is the arrival's `time_correction`"
        yield Message("catalog-clocks-not-applied", template, count=count)
    others = bulletin.others("origins") if bulletin.run.name == PUBLISHED else pd.DataFrame()
    if count := int(others[["time", "latitude"]].isna().any(axis=1).sum()) if len(others) else 0:
        template = "{count:#origin}: left out, as an origin needs both a time and a place"
        yield Message("catalog-partial-origins", template, count=count)
