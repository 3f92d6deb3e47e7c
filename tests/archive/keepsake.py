"""Makes the small synthetic archive that every later release must open: `python keepsake.py`, once for each format.

Beside it goes what it holds, as this release shows it. Neither is ever made again.
"""

import json
import os
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import obspy
from PIL import Image

import sootline
from sootline.archive.schema import VERSION
from sootline.ingest.scans.entries import Entry
from sootline.publish.text import as_text

KEPT = Path(__file__).with_name("formats").absolute()
PASSWORD = "only for this test"
_TABLES = (
    "stations",
    "events",
    "readings",
    "residuals",
    "differentials",
    "models",
    "channels",
    "waveforms",
    "scans",
    "cells",
    *("origins", "magnitudes", "clocks", "decisions", "dismissals"),
)
_FILES = {
    "stations.csv": "station,latitude,longitude,elevation_m,start,site\nAAA,35.24,139.02,1000,1880-01-01,大涌谷\n"
    "BBB,35.26,139.03,600,,\nCCC,35.23,139.04,800,,\nDDD,35.25,139.00,700,,\n",
    "model.csv": "top_km,vp_km_s,vs_km_s\n0,5,2.9\n",
    "logbook.csv": "event,time,AAA,BBB,CCC,DDD\nE1,1891-10-28T06:38+09:00,0.5,0.6,0.5,0.6\n"
    "E2,1972-02-04T04:09Z,0.7,0.7,0.8?,0.7\n",
    "picks.csv": "event,station,phase,time\nE2,AAA,P,1972-02-04T04:09:01.234567Z\n",
    "residuals.csv": "event,station,phase,residual_s,slowness_s_km,back_azimuth_deg\nT1,AAA,P,0.1,0.06,200\n",
    "pairs.csv": "event,other_event,station,phase,difference_s\nE1,E2,AAA,P,0.012\n",
    "channels.xml": """<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1" schemaVersion="1.2">
<Source>synthetic</Source><Network code="XX">
<Station code="EEE"><Latitude>35.2</Latitude><Longitude>139</Longitude><Elevation>1</Elevation>
<Channel code="HHZ" locationCode=""><Latitude>35.2</Latitude><Longitude>139</Longitude><Elevation>1</Elevation>
<Depth>0</Depth><Dip>-90</Dip></Channel></Station></Network></FDSNStationXML>""",
}
_LATER_FILES = {
    "clocks.csv": "station,time,clock_correction_s\nAAA,1972-02-01T00:00Z,0.25\n",
    "origins.csv": "event,agency,time,latitude,longitude,magnitude,magnitude_type\n"
    "B2,ONE,1972-02-04T04:09:00.5Z,35.24,139.02,1.2,Md\nB2,TWO,1972-02-04T04:09:00.7Z,35.25,139.03,1.4,ML\n",
    "loose.csv": "station,phase,time,polarity\nCCC,P,1975-06-07T08:09:10.1Z,U\n",
    "late-residuals.csv": _FILES["residuals.csv"].replace("0.1,", "0.2,"),
    "late-pairs.csv": _FILES["pairs.csv"].replace("0.012", "0.013"),
    "late-channels.xml": _FILES["channels.xml"].replace("-90", "90"),
}
_RIVALS = {
    "rival-clocks.csv": _LATER_FILES["clocks.csv"].replace("0.25", "0.5"),
    "rival-origins.csv": _LATER_FILES["origins.csv"].replace("35.24,139.02,1.2", "35.23,139.02,1.1"),
}


def contents(archive):
    """At each revision."""
    tables = {f"{what} {at}": archive.show(what, as_of=at, provenance=True) for what in _TABLES for at in (1, 4, None)}
    tables |= {"log": archive.log(), "sources": archive.show("sources"), "runs": archive.show("runs")}
    tables |= {f"run {layer}": table for layer, table in archive.run("omori").tables.items()}
    return {name: as_text(table).to_dict("list") for name, table in tables.items()}


def fill(archive):
    for name, text in _FILES.items():
        Path(name).write_text(text, encoding="utf-8")
    header = {"station": "EEE", "channel": "HHZ", "starttime": obspy.UTCDateTime(1972, 2, 4), "sampling_rate": 50}
    obspy.Trace(np.arange(100, dtype=np.int32) % 7, header).write("wave.mseed", "MSEED")
    archive.ingest(*_FILES, "wave.mseed", message="Synthetic records of every kind")
    archive.relocate("omori")
    archive.tag("first")
    archive.amend("E1", "AAA", "S-P", seconds=0.4, message="Read again")
    archive.amend("E2", "DDD", "S-P", withdraw=True, message="Smudged")
    archive.revert(2)
    Image.new("L", (40, 30), 200).save("page.png")
    Path("form.toml").write_text('[page]\ncolumns = [{ names = ["event", "station", "phase", "seconds"] }]\n')
    archive.scan_add("page.png", form="form.toml", volume="One", shelf_mark="A 1")
    row = [Entry(1, at, text, box=(8 * at, 2, 8 * at + 6, 9)) for at, text in enumerate(["E3", "AAA", "S-P", "0.9"], 1)]
    archive.scan_enter("page.png", row, accept=True)
    archive.scan_enter("page.png", [Entry(2, 1, "E4")], blind=True)
    for files in (_LATER_FILES, _RIVALS):
        for name, text in files.items():
            Path(name).write_text(text, encoding="utf-8")
        archive.ingest(*files, message="Rival statements")
    archive.merge("E2", "B2")
    archive.prefer("ONE")
    archive.amend_station("BBB", elevation_m=610, message="Surveyed")
    archive.dismiss(archive.check()["finding"].iloc[0], reason="It is so on the paper")
    Path("faulty.csv").write_text("event,magnitude\nE1,1.1\nE9,99\n", encoding="utf-8")
    archive.ingest("faulty.csv", keep_going=True)
    archive.accounts.add("keeper", "admin", PASSWORD)
    archive.accounts.token("keeper", "Nobody has its secret")


if __name__ == "__main__":
    if (target := KEPT / f"{VERSION}.zip").exists():
        sys.exit(f"{target.name} is there already.")
    KEPT.mkdir(exist_ok=True)
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        with sootline.open("archive", author="keeper") as archive:
            fill(archive)
            expected = json.dumps(contents(archive), ensure_ascii=False)
        with zipfile.ZipFile(target, "w", zipfile.ZIP_DEFLATED, compresslevel=9) as kept:
            kept.writestr("expected.json", expected)
            for path in sorted(Path("archive").rglob("*")):
                kept.write(path)
