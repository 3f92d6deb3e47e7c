"""Makes the synthetic archives in `histories/`, whose long and varied past every later release must read alike.

Run it once for a release, with that release first on the path, and never rewrite what it made:

    PYTHONPATH=FOLDER_ABOVE_THE_RELEASE:tests python tests/archive/history_writer.py

Each zip holds an archive and `expected.json`, which is what the release showed of it. The one of PostgreSQL holds
the tables' definitions and their COPY data, so that a migration can be tried on PostgreSQL itself.
"""

import json
import os
import re
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

import history_contents
import numpy as np
import obspy
import postgres
import psycopg
import samples
import support
from history_contents import KEPT, PASSWORD
from PIL import Image
from support import write

import sootline
from sootline.archive.schema import VERSION
from sootline.ingest.scans.entries import Entry

OLD, MODERN, BULLETINS = "old", "modern", "bulletins"
_CHANNELS = """<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.2">
<Source>synthetic</Source><Network code="XX">
<Station code="EEE"><Latitude>35.2</Latitude><Longitude>139</Longitude><Elevation>1</Elevation>
<Channel code="HHZ" locationCode=""><Latitude>35.2</Latitude><Longitude>139</Longitude><Elevation>1</Elevation>
<Depth>0</Depth><Dip>-90</Dip></Channel></Station></Network></FDSNStationXML>"""
_STATIONS = """\
station,latitude,longitude,elevation_m,start,end,site
AAA,35.24,139.02,1000,1880-01-01,1973-01-01,大涌谷
AAA,35.241,139.021,990,1973-01-01,,大涌谷
BBB,35.26,139.03,600,,,
CCC,35.23,139.04,800,,,
DDD,35.25,139.00,700,,,
"""
_LOGBOOK = """\
event,time,AAA,BBB,CCC,DDD,remarks
E1,1891-10-28T06:38+09:00,0.5,0.6,0.5,0.6,felt
E2,1972-02-04T04:09Z,0.7,0.7,0.8?,0.7,
E3,1972-02-04T05:51Z,0.6,0.7,0.6,0.8,
E4,1973-03-05T10:51Z,0.6,,,,
E5,1973-03-06T11:02Z,0.9,0.8,0.9,1.0,
"""


def fill(archive):
    """Write the whole history, and return the secret of the archivist's token."""
    _ingest_editions(archive)
    _amend_and_revert(archive)
    _ingest_bulletins(archive)
    _adopt_and_borrow(archive)
    _type_a_page(archive)
    _go_back(archive)
    archive.relocate("fitness", catalogue=OLD, model="model", cell_km=1.0)
    archive.analyse("statistics", catalogue=OLD)
    archive.accounts.add("keeper", "admin", PASSWORD)
    archive.accounts.add("clerk", "archivist", PASSWORD)
    return archive.accounts.token("clerk", "For the test")


def _ingest_editions(archive):
    def ingest(name, text, message, **options):
        assert archive.ingest(write(name, text), message=message, catalogue=OLD, **options).revision, message

    first = [write("stations.csv", _STATIONS), write("model.csv", support.MODEL), write("logbook.csv", _LOGBOOK)]
    archive.ingest(*first, catalogue=OLD, message="The first volume")
    archive.relocate("omori")
    archive.tag("first")
    corrected = _LOGBOOK.replace("0.6,0.7,0.6,0.8", "0.6,0.9,0.6,").replace("0.6,,,,", "0.6,0.7,,,")
    ingest("logbook.csv", corrected, "A corrected edition changes, withdraws and adds a reading")
    local = "event,time,AAA,BBB,CCC\nL1,1974-05-06 07:08,0.5,0.6,0.7\nL2,1974-05-07 08:09,0.8,0.7,0.6\n"
    ingest("local.csv", local, "Local times, taken for UTC", timezone="UTC")
    ingest("local.csv", local, "The same file in its own time zone", timezone="+09:00")
    origins = "event,time,latitude,longitude,depth_km,magnitude,agency,magnitude_type,type\n"
    ingest(
        "origins.csv",
        origins + "E2,1972-02-04T04:09:00.5Z,35.245,139.02,3.0,1.2,ONE,Md,earthquake\n"
        "E3,1972-02-04T05:51:10Z,35.25,139.025,2.5,0.8,ONE,Md,volcanic eruption\n",
        "Another file tells where two of the logbook's events were",
    )
    rivals = [
        write("rival_origins.csv", origins + "E2,1972-02-04T04:09:00.7Z,35.246,139.023,3.5,1.4,TWO,ML,earthquake\n"),
        write("rival_readings.csv", "event,station,phase,seconds\nE2,BBB,S-P,0.75\n"),
        write("rival_stations.csv", "station,latitude,longitude,elevation_m\nCCC,35.231,139.041,805\n"),
    ]
    archive.ingest(*rivals, catalogue=OLD, message="Other files replace an origin, a reading and a station")
    ingest("magnitudes.csv", "event,magnitude\nE5,2.1\n", "A file tells only an event's magnitude")
    ingest(
        "picks.csv",
        """
        event,station,phase,time,onset,polarity,channel,component,period_s,duration_s,agency,type
        E2,AAA,P,1972-02-04T04:09:01.234567Z,I,U,SHZ,,0.20,35,ONE,manual
        E2,AAA,P,1972-02-04T04:09:01.3Z,E,,SHN,north,,,ONE,manual
        R1,AAA,P,1975-06-07T08:09:10.1Z,e,d,,Z,long,12.5,,
        R1,BBB,P,1975-06-07T08:09:10.4Z,,,,,,,,
        """,
        "A repeated reading, and an event that is known only from its readings",
    )
    header = {"station": "EEE", "channel": "HHZ", "starttime": obspy.UTCDateTime(1972, 2, 4), "sampling_rate": 50}
    obspy.Trace(np.arange(100, dtype=np.int32) % 7, header).write("wave.mseed", "MSEED")
    others = [
        write("channels.xml", _CHANNELS),
        write("residuals.csv", "event,station,phase,residual_s,slowness_s_km\nT1,AAA,P,0.1,0.06\n"),
        write("pairs.csv", "event,other_event,station,phase,difference_s\nE2,E3,AAA,P,0.012\n"),
    ]
    archive.ingest("wave.mseed", *others, catalogue=OLD, message="A waveform, a residual and a differential")


def _amend_and_revert(archive):
    def amend(event, station, message, **change):
        return archive.amend(event, station, "S-P", catalogue=OLD, message=message, **change)

    amend("E1", "AAA", "Read again", seconds=0.4)
    amend("E1", "AAA", "Read a third time, and less sure", seconds=0.45, weight=0.5)
    amend("E2", "DDD", "Smudged", withdraw=True)
    amend("E4", "CCC", "Overlooked", seconds=0.8, add=True)
    archive.revert(amend("E3", "AAA", "The wrong line", weight=0.25))
    archive.tag("revertible", amend("E5", "BBB", "Faint", seconds=0.85))
    stray = write("stray.csv", "event,station,phase,seconds\nX1,AAA,S-P,3.0\nE5,AAA,S-P,3.1\n")
    archive.revert(archive.ingest(stray, catalogue=OLD, message="The wrong file").revision)


def _ingest_bulletins(archive):
    """The samples all tell of one earthquake, so each is moved to a year and a number of its own."""
    every = samples.EVERY
    texts = {
        "a.sfile": every["a.sfile"].replace("1984", "1980").replace(" L -35", " LE-35"),
        "two.sfile": every["two.sfile"].replace("1984", "1982"),
        "y2000.arc": every["y2000.arc"].replace("1984", "1986").replace("1985", "1987").replace("77", "71"),
        "a.phs": every["a.phs"].replace("841231", "881231").replace("850101", "890101").replace("EP 2", "EPZ2"),
        "a.obs": every["a.obs"].replace("1984", "1990").replace("1985", "1991"),
        "a.xml": every["a.xml"].replace("1984", "1992").replace("1985", "1993").replace("x/77", "x/72"),
        "a.isf": every["a.isf"].replace("1984", "1994").replace(" " * 10 + "       1\n (", "ISC" + " " * 14 + "1\n ("),
        "a.pick": every["a.pick"].replace("850101", "970101").replace("85/", "97/").replace("#f  85", "#f  97"),
        "a.deck": every["a.deck"].replace("J1985", "J1999").replace("85 1", "99 1").replace("15v", "15v     1"),
    }
    texts["a.pick"] = texts["a.pick"].replace("AAA", "WAA").replace("BBB", "WBB")  # It places its own stations.
    for name, text in texts.items():
        Path(name).write_text(text, encoding="utf-8")
    archive.ingest(*texts, catalogue=BULLETINS, century=1900, message="A bulletin in each of several formats")


def _adopt_and_borrow(archive):
    stations = support.stations_at()
    events = support.events_at([(0, 0, 3), (1, 2, 4), (-2, 1, 2), (2, -1, 5), (-1, -2, 3), (3, 2, 2)])
    stations.round(5).to_csv("modern_stations.csv", index=False)
    support.half_space_readings(events, stations, noise_s=0.02, step_s=0.01).to_csv("modern_picks.csv", index=False)
    events.round({"latitude": 4, "longitude": 4}).to_csv("modern_events.csv", index=False)
    archive.ingest(*sorted(Path().glob("modern_*.csv")), catalogue=MODERN, message="A modern network")
    archive.relocate("hypo", catalogue=MODERN)
    archive.adopt(archive.relocate("jhd", catalogue=MODERN), model="adopted")
    archive.borrow("DDD=ST0")


def _type_a_page(archive):
    def row(number, *texts):
        boxes = ((8 * at, 9 * number, 8 * at + 6, 9 * number + 7) for at in range(1, 5))
        return [Entry(number, at, text, box=box) for at, (text, box) in enumerate(zip(texts, boxes, strict=True), 1)]

    Image.new("L", (48, 60), 200).save("page.png")
    form = '[page]\ncolumns = [{ names = ["event", "station", "phase", "seconds"] }]\n'
    archive.scan_add("page.png", volume="One", shelf_mark="A 1")
    archive.scan_form("page.png", write("form.toml", form), catalogue=OLD)
    archive.scan_enter("page.png", row(1, "P1", "AAA", "S-P", "0.9") + row(2, "E4", "DDD", "S-P", "0.7"), accept=True)
    archive.scan_enter("page.png", [Entry(2, 4, "0.8"), *row(3, "P1", "BBB", "S-P", "1.1")])
    archive.scan_enter("page.png", row(4, "P1", "CCC", "S-P", "1.2") + row(5, "P1", "DDD", "S-P", "1.3"), blind=True)
    archive.author = "clerk"
    archive.scan_enter("page.png", row(4, "P1", "CCC", "S-P", "1.7"), blind=True)
    archive.author = "keeper"


def _go_back(archive):
    archive.tag("sound")
    archive.amend("L1", "AAA", "S-P", seconds=5.0, catalogue=OLD, message="A slip")
    slips = write("local.csv", "event,time,AAA,BBB,CCC\nL1,1974-05-06 07:08,0.5,0.6,0.9\n")
    archive.ingest(slips, catalogue=OLD, timezone="+09:00", replaces="local.csv", message="A damaged edition")
    archive.revert("sound", to=True)


def _folder_files(folder):
    return {path.as_posix(): path.read_bytes() for path in sorted(Path(folder).rglob("*")) if path.is_file()}


def _database_files(url):
    """pg_dump's own settings and comments are left out, as they name its version."""
    files = {}
    for section in ("pre-data", "post-data"):
        line = [postgres.programs() / "pg_dump", "--no-owner", "--no-privileges", f"--section={section}", url]
        dump = subprocess.run(line, check=True, capture_output=True, text=True).stdout
        files[f"{section}.sql"] = "\n".join(re.findall(r"^(?:CREATE|ALTER) [^;]*;", dump, re.MULTILINE))
    with psycopg.connect(url) as connection:
        for (table,) in connection.execute("SELECT tablename FROM pg_tables WHERE schemaname = 'public'").fetchall():
            with connection.cursor().copy(f'COPY "{table}" TO STDOUT') as rows:
                files[f"tables/{table}"] = b"".join(rows)
    return files


def _keep(target, location, files_of):
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        with sootline.open(location, author="keeper") as archive:
            token = fill(archive)
            expected = {"token": token, "tables": history_contents.as_kept(archive)}
        with zipfile.ZipFile(target, "x", zipfile.ZIP_DEFLATED, compresslevel=9) as kept:
            kept.writestr("expected.json", json.dumps(expected, ensure_ascii=False))
            for name, data in files_of(location).items():
                kept.writestr(name, data)


if __name__ == "__main__":
    if any(KEPT.glob(f"{VERSION}-*.zip")):
        sys.exit(f"The histories of format {VERSION} are there already.")
    _keep(KEPT / f"{VERSION}-sqlite.zip", "archive", _folder_files)
    server = postgres.Server()
    try:
        _keep(KEPT / f"{VERSION}-postgresql.zip", server.new_database(), _database_files)
    finally:
        server.remove()
