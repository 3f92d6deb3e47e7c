"""No bulletin drops a value in silence: it is in the written files, or among the losses. The data are synthetic."""

import io
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from support import write

import sootline
from sootline.catalogue.kinds import EVENT, LAYER, READING, STATION
from sootline.publish.export import writer_for

TABLES = {
    "stations": """
        station,latitude,longitude,elevation_m,depth_m,start,end,p_correction_s,s_correction_s,vault
        AAA,35.24,139.02,1000,20,1970-01-01T00:00Z,1980-01-01T00:00Z,0.1,0.3,cellar
        """,
    "model": "top_km,vp_km_s,vs_km_s,density_g_cm3,qp,qs,rock\n0,5,2.9,2.5,200,100,tuff\n",
    "events": """
        event,time,latitude,longitude,depth_km,magnitude,agency,origin_type,magnitude_type,magnitude_agency,type,felt
        7,1972-01-03T02:37:01Z,35.25,139.03,2,1.5,JMA,hypocenter,ML,ERI,earthquake,yes
        """,
    "readings": """
        event,station,phase,time,seconds,weight,uncertainty_s,amplitude_um,channel,onset,polarity,period_s,duration_s,ink
        7,AAA,P,1972-01-03T02:37:02Z,,0.75,0.1,3,SZ,I,U,0.2,31,faint
        """,
}
KINDS = {"stations": STATION, "models": LAYER, "events": EVENT, "readings": READING}
OTHER_WORDS = {"origin_type": "centroid", "magnitude_type": "mb", "type": "explosion", "onset": "E", "polarity": "D"}
ENDINGS = [".xml", ".isf", ".nordic", ".inp", ".phs", ".pha", ".obs"]


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    """The request for `published`, with every table fetched beforehand."""
    folder = tmp_path_factory.mktemp("losses")
    with sootline.open(folder / "archive", author="tester") as archive:
        archive.ingest([write(folder / f"{name}.csv", text) for name, text in TABLES.items()])
        run = archive.run("published")
        request, fetched = archive._export_request(Path(), [run], None, None), {}

        def records(what, _):
            return fetched[what] if what in fetched else fetched.setdefault(what, request.records(what, run))

        yield replace(request, records=lambda *asked: records(*asked).copy())


def exported(request, ending, what=None, change=None):
    """Export with one table changed, and return the files' bytes and the losses."""
    (run,) = request.runs
    if what == "events":
        run = replace(run, tables=run.tables | {"events": change(run.events)[run.events.columns]})

    def records(asked, _):
        rows = request.records(asked, run)
        return change(rows) if asked == what else rows

    changed = replace(request, path=Path(f"out{ending}"), runs=[run], records=records)
    done = writer_for(changed.path, None, None).write(changed)
    return [path.read_bytes() for path in done.files], done.losses


def altered(rows, name):
    if name not in rows:
        return rows
    column = rows[name]
    if pd.api.types.is_datetime64_any_dtype(column):
        return rows.assign(**{name: column - pd.Timedelta(seconds=0.5)})
    if pd.api.types.is_numeric_dtype(column):
        return rows.assign(**{name: column * (0 if name == "weight" else 0.6)})
    return rows.assign(**{name: '{"other":"note"}' if name == "notes" else OTHER_WORDS.get(name, "XY")})


@pytest.mark.slow
@pytest.mark.parametrize("ending", ENDINGS)
def test_every_column_shows_in_the_files_or_in_the_losses(published, ending):
    files, losses = exported(published, ending)
    lost = {(loss.parameters["noun"], loss.parameters.get("column", loss.code)) for loss in losses}
    silent = []
    for what, kind in KINDS.items():
        rows = published.records(what, published.runs[0])
        assert [name for name in kind.values if rows[name].isna().all()] in ([], ["seconds"]), "fill the new column"
        for name in (name for name in kind.values if name != "seconds"):
            label = {"longitude": "latitude", "notes": "lost-notes"}.get(name, name)
            if not {(kind.name, label), (kind.name, "lost-kind"), (kind.name, "lost-stations")} & lost:
                other = exported(published, ending, what, lambda rows, name=name: altered(rows, name))
                silent += [(kind.name, name)] * (other == (files, losses))
    assert silent == []


@pytest.mark.parametrize("ending", ENDINGS)
def test_a_newly_declared_column_is_listed_as_lost(published, monkeypatch, ending):
    monkeypatch.setitem(vars(READING), "values", [*READING.values, "snr"])
    _, losses = exported(published, ending, "readings", lambda rows: rows.assign(snr=12.0))
    assert "1 reading: written without the snr" in losses


def test_a_station_that_moved_and_a_sensor_down_a_well_each_get_their_own_position(archive):
    stations = "station,latitude,longitude,elevation_m,start,end\nAAA,35.1,139,500,,1972-02-01T00:00Z\n"
    stations += "AAA,35.2,139,500,1972-02-01T00:00Z,\n"
    channels = "#Network|Station|Location|Channel|Latitude|Longitude|Elevation|Depth|StartTime|EndTime\n"
    channels += "XX|AAA|10|EHZ|35.2|139|-1000|1500|1972-02-01T00:00:00|\n"
    events = "event,time,latitude,longitude,depth_km\n1,1972-01-03T02:37Z,35,139,5\n2,1972-03-03T02:37Z,35,139,5\n"
    picks = "event,station,phase,time,channel\n1,AAA,P,1972-01-03T02:37:02Z,\n2,AAA,P,1972-03-03T02:37:03Z,10.EHZ\n"
    picks += "2,AAA,S,1972-03-03T02:37:06Z,00.EHN\n"
    texts = {"stations.csv": stations, "channels.txt": channels, "events.csv": events, "picks.csv": picks}
    archive.ingest([write(name, text) for name, text in texts.items()])
    archive.export("out.pha")
    sites = pd.read_csv("out.stations.dat", sep=r"\s+", header=None, index_col=0)
    lines = [line for line in Path("out.pha").read_text().splitlines() if not line.startswith("#")]
    codes = pd.read_csv(io.StringIO("\n".join(lines)), sep=r"\s+", header=None)[0]
    assert sites.loc[codes, [1, 3]].values.tolist() == [[35.1, 500], [35.2, -1000], [35.2, 500]]
    assert codes[2] == "AAA" and "AAA (10.EH? from 1972-02-01)" in Path("out.names.csv").read_text()
