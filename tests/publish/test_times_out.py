"""Times from 1600 to 2100 go out in every format, and come back through something other than Sootline.

A format is one line of `FORMATS`. Its reader gives the times that the file holds, as ISO text or as anything else
whose `str` is that. Every event has one origin, one P at `P_AFTER`, and one trace that starts at its origin.
"""

import csv
import json
import sqlite3
import struct
from collections.abc import Callable
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple

import numpy as np
import obspy
import openpyxl
import pyogrio.raw
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from support import MODEL, STATIONS, write

import sootline

P_AFTER = timedelta(seconds=1.25)
EDGES = [
    "1600-01-01T00:00:00",
    "1677-09-21T00:12:43.1",  # Nanoseconds in 64 bits reach back to here.
    "1700-02-28T23:59:59.5",
    "1899-12-31T23:59:59.9996",
    "1958-07-14T06:21:59.4",
    "1968-12-31T23:59:58.2",
    "1969-12-31T23:59:59.999999",
    "2000-02-29T23:59:59.9996",
    "2038-01-19T03:14:08",
    "2100-12-31T23:59:58.749",
]
_ANY = st.datetimes(datetime(1600, 1, 1), datetime(2100, 12, 30))
TIMES = st.lists(_ANY | _ANY.map(lambda time: time.replace(second=59)), min_size=60, max_size=60)


def in_csv(path):
    return [row["time"] for row in csv.DictReader(path.read_text(encoding="utf-8").splitlines())]


def in_geojson(path):
    return [feature["properties"]["time"] for feature in json.loads(path.read_bytes())["features"]]


def in_sheet(name):
    def read(path):
        headings, *rows = openpyxl.load_workbook(path)[name].values
        return [row[headings.index("time")] for row in rows]

    return read


def by_gdal(layer):
    return lambda path: pyogrio.raw.read(path, layer=layer, columns=["time"], datetime_as_string=True)[3][0]


def by_sqlite(layer):
    def read(path):
        with closing(sqlite3.connect(path)) as file:
            return [time for (time,) in file.execute(f"SELECT time FROM {layer}")]

    return read


def in_records(path):
    """Read the SEED manual's fixed header, and the microseconds of blockette 1001."""
    data = path.read_bytes()
    for record in (data[at : at + 4096] for at in range(0, len(data), 4096)):
        year, day, hour, minute, second, ticks, offset = struct.unpack_from(">20xHHBBBxH16xH", record)
        more_us = 0
        while offset:
            kind, offset, late_us = struct.unpack_from(">HHxb", record, offset)
            more_us += late_us * (kind == 1001)
        yield datetime(year, 1, 1, hour, minute, second) + timedelta(day - 1, microseconds=100 * ticks + more_us)


class Format(NamedTuple):
    """A file to export, how to read its times, and the step to which it rounds them."""

    name: str
    read: Callable
    step_s: float = 0.0
    after: timedelta = timedelta()
    """How long after the origins the times are that `read` gives."""
    layer: str | None = None


FORMATS = {
    "CSV, events": Format("events.csv", in_csv),
    "CSV, readings": Format("readings.csv", in_csv, after=P_AFTER, layer="readings"),
    "GeoJSON": Format("out.geojson", in_geojson),
    "xlsx, events": Format("out.xlsx", in_sheet("events")),
    "xlsx, readings": Format("out.xlsx", in_sheet("readings"), after=P_AFTER),
    "GeoPackage, events by GDAL": Format("out.gpkg", by_gdal("published"), 0.001),
    "GeoPackage, readings by GDAL": Format("out.gpkg", by_gdal("readings"), 0.001, P_AFTER),
    "GeoPackage, events by SQLite": Format("out.gpkg", by_sqlite("published"), 0.001),
    "miniSEED": Format("out.mseed", in_records),
}


def fill_with(archive, times, folder):
    events = "".join(f"E{n},{time.isoformat()}Z,35.24,139.02,3\n" for n, time in enumerate(times))
    readings = "".join(f"E{n},AAA,P,{(time + P_AFTER).isoformat()}Z\n" for n, time in enumerate(times))
    header = {"station": "AAA", "channel": "EHZ", "sampling_rate": 100}
    traces = [obspy.Trace(np.arange(5, dtype="i4"), header | {"starttime": obspy.UTCDateTime(time)}) for time in times]
    obspy.Stream(traces).write(folder / "in.slist", format="SLIST")
    archive.ingest(
        write(folder / "stations.csv", STATIONS),
        write(folder / "model.csv", MODEL),
        write(folder / "origins.csv", "event,time,latitude,longitude,depth_km\n" + events),
        write(folder / "picks.csv", "event,station,phase,time\n" + readings),
        folder / "in.slist",
    )


def wrong_times(format, path, times):
    """Return the pairs of a time that was stored and the one that was read, where they are too far apart."""
    read = (datetime.fromisoformat(str(time)) for time in format.read(path))
    found = sorted(time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time for time in read)
    pairs = zip((time + format.after for time in times), found, strict=True)
    return [(str(stored), str(got)) for stored, got in pairs if abs(got - stored).total_seconds() > format.step_s / 2]


@pytest.mark.filterwarnings("ignore::UserWarning")
# An example is a whole archive, and a failure names its times, so nothing is shrunk.
@settings(max_examples=2, phases=[Phase.generate])
@given(TIMES)
def test_times_come_back_from_every_format(tmp_path_factory, drawn):
    by_day = {time.date(): time for time in (*drawn, *map(datetime.fromisoformat, EDGES))}
    times, folder = sorted(by_day.values()), Path(tmp_path_factory.mktemp("times"))
    with sootline.open(folder / "archive") as archive:
        fill_with(archive, times, folder)
        for name, layer in dict.fromkeys((format.name, format.layer) for format in FORMATS.values()):
            archive.export(folder / name, layer=layer)
    wrong = {title: wrong_times(format, folder / format.name, times) for title, format in FORMATS.items()}
    assert {title: pairs for title, pairs in wrong.items() if pairs} == {}
