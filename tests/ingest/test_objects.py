"""DataFrames and ObsPy's objects are stored as sources, and read as their files would be."""

import io
import subprocess
import sys
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from pathlib import Path

import geopandas
import numpy as np
import obspy
import pandas as pd
import pytest
import shapely
from obspy.core.event import Arrival, CreationInfo, Event, Magnitude, Origin, Pick, WaveformStreamID
from support import LOGBOOK, MODEL, STATIONS, small_files, write

import sootline
from sootline.catalogue.kinds import EVENT, READING, STATION
from sootline.errors import BadInput, BadOption
from sootline.ingest.objects import sources_of
from sootline.ingest.read import read_files
from sootline.ingest.tables.form import declare

START = obspy.UTCDateTime("1972-03-04T05:06:07.25")


def frame_of(text):
    return pd.read_csv(io.StringIO(text))


def documents(*given, **options):
    return sources_of(given, declare(**options))


def read(kind, given, **options):
    (batch,) = read_files(documents(given, **options), declare(**options))
    return batch.records[kind]


def refusal(*given, **options):
    with pytest.raises(BadInput) as error:
        read_files(documents(*given, **options), declare(**options))
    return error.value.faults


def s_minus_p(seconds, **more):
    stations = [f"S{at}" for at in range(len(seconds))]
    return pd.DataFrame({"event": "E1", "station": stations, "phase": "S-P", "seconds": seconds} | more)


def picks(times):
    return pd.DataFrame({"event": "E1", "station": [f"S{at}" for at in range(len(times))], "phase": "P", "time": times})


def test_frames_give_what_their_files_give_and_can_be_traced(archive):
    archive.ingest(frame_of(STATIONS), [{"model": frame_of(MODEL), "logbook-1972": frame_of(LOGBOOK)}])
    with sootline.open("of-files") as other:
        other.ingest(small_files())
        for table in ("stations", "models", "events", "readings"):
            pd.testing.assert_frame_equal(archive.show(table), other.show(table))
    assert archive.source("logbook-1972").decode() == LOGBOOK
    assert archive.blame("E2", "CCC")[["file", "line"]].to_numpy().tolist() == [["logbook-1972", 3]]
    assert archive.verify() == []


@pytest.mark.parametrize("named", [lambda frame: frame, lambda frame: {"log": frame}], ids=["unnamed", "named"])
def test_a_corrected_frame_is_an_edition_and_keeps_amendments(archive, named):
    logbook = frame_of(LOGBOOK)
    archive.ingest(named(logbook))
    assert archive.ingest(named(logbook.copy()), named(logbook)).revision is None
    archive.amend("E2", "AAA", "S-P", seconds=0.9, message="Read again")
    logbook.loc[1, ["time", "CCC", "DDD"]] = "1972-02-04T04:19Z", 1.4, np.nan
    receipt = archive.ingest(named(logbook[::-1]))
    assert receipt.changes["reading"] == {"added": 0, "changed": 1, "withdrawn": 1}
    readings = archive.show("readings").query("event == 'E2'").set_index("station")["seconds"]
    assert readings.to_dict() == {"AAA": 0.9, "BBB": 0.7, "CCC": 1.4}
    assert len(archive.show("events")) == 3


def test_an_unnamed_frame_of_other_rows_withdraws_nothing(archive):
    logbook = frame_of(LOGBOOK)
    later = logbook.assign(time=logbook["time"].str.replace("197", "198"))
    one_pick, the_next = (picks([f"1990-01-01T00:{minute}:00Z"]).drop(columns="event") for minute in (10, 12))
    for frame in (logbook, logbook[:2], logbook[["event", "time", "AAA"]], later, one_pick, the_next):
        assert not any(counts["withdrawn"] for counts in archive.ingest(frame).changes.values())
    assert (len(archive.show("events")), len(archive.show("readings"))) == (6, 20)


def test_another_agencys_unnamed_frame_stands_beside_the_first(archive):
    events = frame_of("event,time,latitude,longitude,depth_km\nE1,1972-01-03T02:37:01Z,35.2,139.0,4")
    archive.ingest(events, agency="JMA")
    archive.ingest(events.assign(depth_km=6), agency="ISC")
    assert archive.show("origins").set_index("agency")["depth_km"].to_dict() == {"JMA": 4, "ISC": 6}


def test_an_unnamed_model_replaces_no_other_and_a_name_keeps_its_point(archive):
    model = frame_of(MODEL)
    archive.ingest(model)
    archive.ingest(
        model.assign(vp_km_s=5.5), {"crust-1.5": model.assign(vp_km_s=6), "deep.csv": model.assign(top_km=1)}
    )
    names = sorted(archive.show("models")["model"])
    assert [name.partition("model-")[0] for name in names] == ["crust-1.5", "deep", "", ""]


def test_naive_times_need_a_zone_and_are_read_again_with_another(archive):
    frame = pd.DataFrame({"time": pd.to_datetime(["1972-03-04 10:00", "1972-03-04 11:00"]), "AAA": [0.5, 0.6]})
    with pytest.raises(BadInput, match="no time zone"):
        archive.ingest(frame)
    archive.ingest(frame, timezone="UTC")
    archive.ingest(frame, timezone="+09:00")
    assert archive.show("events")["time"].dt.hour.tolist() == [1, 2]


JST = timezone(timedelta(hours=9))


@pytest.mark.parametrize(
    ("times", "expected"),
    [
        (pd.to_datetime(["1923-09-01 11:58:31.6"]).tz_localize("Asia/Tokyo"), "1923-09-01T02:58:31.6Z"),
        (pd.to_datetime(["1855-11-11T12:00:01Z"]).tz_convert("Asia/Tokyo"), "1855-11-11T12:00:01Z"),
        (pd.to_datetime(["1990-10-28T05:30:00.5Z"]).tz_convert("America/New_York"), "1990-10-28T05:30:00.5Z"),
        (pd.to_datetime(["1960-01-01T00:00:00Z"]).tz_convert("America/St_Johns"), "1960-01-01T00:00:00Z"),
        (pd.to_datetime(["1969-12-31T23:59:59.199999999Z"]), "1969-12-31T23:59:59.2Z"),
        (pd.Series([datetime(869, 7, 13, 20, 0, 5, tzinfo=UTC)], dtype=object), "0869-07-13T20:00:05Z"),
        (pd.Series([datetime(1605, 2, 3, 9, tzinfo=JST), datetime(1605, 2, 3, tzinfo=UTC)]), "1605-02-03T00:00Z"),
        (pd.Series([START, START], dtype=object), "1972-03-04T05:06:07.25Z"),
        (pd.Series([START, "1972-03-04T05:06:07.25Z"], dtype=object), "1972-03-04T05:06:07.25Z"),
        (pd.Series([START.datetime.replace(tzinfo=UTC)], dtype="timestamp[ms, UTC][pyarrow]"), f"{START}"),
        (pd.Categorical(pd.to_datetime(["1972-03-04T05:06:07Z"])), "1972-03-04T05:06:07Z"),
    ],
)
def test_an_aware_time_keeps_its_instant_whatever_zone_is_declared(times, expected):
    assert set(read(READING, picks(times), timezone="-03:00")["time"]) == {pd.Timestamp(expected)}


def test_a_zone_in_a_heading_serves_naive_times_and_leaves_aware_ones():
    naive = pd.to_datetime(["1972-03-04 14:06:07"])
    for times in (naive, naive.tz_localize(JST)):
        rows = read(READING, picks(times).rename(columns={"time": "Time (JST)"}))
        assert rows.at[0, "time"] == pd.Timestamp("1972-03-04T05:06:07Z")


@pytest.mark.parametrize("day", [date(1972, 3, 4), pd.Timestamp("1972-03-04"), pd.Timestamp("1972-03-04", tz=JST)])
@pytest.mark.parametrize("clock", ["14:06:07.5", time(14, 6, 7, 500_000), pd.Timedelta("14:06:07.5")])
def test_a_date_and_a_time_of_day_are_put_together(day, clock):
    rows = read(READING, picks([clock]).assign(date=[day]), timezone="+09:00")
    assert (rows.at[0, "time"], rows.at[0, "precision_s"]) == (pd.Timestamp("1972-03-04T05:06:07.5Z"), 0.1)


@pytest.mark.parametrize(
    ("seconds", "precision_s"),
    [
        ([0.1 + 0.2, 59.3 - 57.8], 0.1),
        (np.array([1e9 + 0.4, 1e9 + 1.6]) - (1e9 + 0.1), 0.1),
        (np.array([0.3, 1.5], "float32"), 0.1),
        (np.array([0.3, 1.5], "float32").astype(float), 0.1),
        (pd.array([0.3, 1.5], "Float32"), 0.1),
        (pd.array([0.3, 1.5], "float[pyarrow]"), 0.1),
        (pd.arrays.SparseArray([0.3, 1.5]), 0.1),
        (pd.Categorical([0.3, 1.5]), 0.1),
        (pd.to_timedelta([0.3, 1.5], "s"), 0.1),
        (pd.Series([timedelta(seconds=0.3), 1.5], dtype=object), 0.1),
        (pd.Series([0.1 + 0.2, "1.5"], dtype=object), 0.1),
        ([Decimal("0.30"), Decimal("1.50")], 0.01),
        (["0.30", "1.50"], 0.01),
    ],
)
def test_seconds_have_the_precision_of_their_true_digits(seconds, precision_s):
    rows = read(READING, s_minus_p(seconds))
    assert rows["seconds"].tolist() == [0.3, 1.5]
    assert rows["precision_s"].tolist() == pytest.approx([precision_s] * 2)


@pytest.mark.parametrize("dtype", [object, "Float64", "category", "string"])
def test_every_kind_of_missing_value_is_no_reading(dtype):
    cells = pd.Series([0.5, None, np.nan, pd.NA, pd.NaT if dtype is object else None], dtype=object)
    logbook = pd.DataFrame({"time": pd.date_range("1972", periods=5, tz=UTC), "AAA": cells.astype(dtype)})
    assert read(READING, logbook)["seconds"].tolist() == [0.5]


def test_names_stay_as_they_were_meant():
    frame = s_minus_p([0.5] * 4, station=pd.Categorical(["NA", "0012", "=A1", "'+B"]), event=[12.0, 12.0, 7.0, 1e15])
    rows = read(READING, frame)
    assert rows["station"].tolist() == ["NA", "0012", "=A1", "'+B"]
    assert rows["event"].tolist() == ["12", "12", "7", "1000000000000000"]
    assert b",=" not in documents(frame)[0].data
    assert [fault.code for fault in refusal(frame.assign(event=197203040506071234.0)[:1])] == ["frame-inexact-name"]
    assert "keep_default_na" in refusal(frame_of("event,station,phase,seconds\n1,NA,S-P,0.5"))[0].cause


def test_text_neither_breaks_a_row_nor_hides_it(archive):
    remarks = ["# 1 of 3", 'felt, "strongly"\nat 箱根', "=1+1"]
    archive.ingest(s_minus_p([0.5, 0.6, 0.7]).assign(remark=remarks).iloc[:, ::-1])
    assert archive.show("readings")["remark"].tolist() == [text.replace("\n", " ") for text in remarks]


def test_an_index_is_a_column_unless_it_only_counts_rows():
    logbook = frame_of(LOGBOOK).assign(time=lambda frame: pd.to_datetime(frame["time"]))
    pivoted = read(READING, logbook).merge(logbook[["event", "time"]], on="event", suffixes=("_own", ""))
    expected = read(READING, logbook)[["event", "station", "seconds"]]
    for frame in (
        logbook.set_index("event"),
        logbook.set_index("event", drop=False),
        logbook.set_index(["event", "time"]),
        logbook.set_index("time").rename_axis(None),
        logbook.set_axis([10, 20, 30]),
        logbook.set_axis(["001", "002", "003"]),
        logbook.reset_index(),
        logbook.assign(**{"Unnamed: 6": [1, 2, 3]}),
        pivoted.pivot(index=["event", "time"], columns="station", values=["seconds"]),
    ):
        pd.testing.assert_frame_equal(read(READING, frame)[expected.columns], expected)
    assert "001" in read(EVENT, logbook.set_axis(["001", "002", "003"])).at[0, "notes"]


def test_columns_that_cannot_be_told_apart_are_refused():
    logbook = frame_of(LOGBOOK)
    assert "AAA" in refusal(logbook.rename(columns={"BBB": "AAA"}))[0].cause
    amplitudes = pd.concat({"amplitude": logbook.set_index(["event", "time"])}, axis=1)
    assert [fault.code for fault in refusal(amplitudes)] == ["frame-column-levels"]


def test_every_fault_is_told_and_leads_to_its_row(archive):
    frame = s_minus_p([0.5, np.inf, -1], remark="two\nlines").set_axis([7, 8, 9])
    with pytest.raises(BadInput) as error:
        archive.ingest({"mine": frame}, "missing.csv")
    first, second, of_file = error.value.faults
    assert (first.file, first.line, of_file.file) == ("mine", 3, "missing.csv")
    assert first.cause.endswith("(the frame's row 8, `iloc[1]`)")
    assert second.cause.endswith("(the frame's row 9, `iloc[2]`)")
    assert not archive.exists()


def test_what_the_archive_shows_goes_back_in(archive):
    archive.ingest(small_files(), picks(["1972-01-03T02:37:01.50Z"]).assign(page="=12"))
    for table in ("readings", "events", "stations", "models"):
        assert archive.ingest(archive.show(table, provenance=True)).revision is None
    run = archive.relocate("hypo")
    archive.ingest(run.events, agency="mine")
    columns = ["event", "latitude", "longitude", "depth_km"]
    pd.testing.assert_frame_equal(archive.show("events")[columns], run.events[columns], check_exact=True)


def test_what_is_declared_of_a_file_does_not_garble_an_object(archive):
    stations = write("stations.csv", STATIONS.replace("AAA", "大涌谷"), "cp932")
    catalog = catalog_of()
    catalog[0].picks[0].waveform_id.station_code = "小塚山"
    logbook = frame_of(LOGBOOK.replace("AAA", "大涌谷"))
    archive.ingest(stations, logbook, catalog, stream_of(np.arange(9)), encoding="cp932", format="csv")
    assert {"大涌谷", "小塚山"} <= set(archive.show("readings")["station"])
    assert len(read(EVENT, logbook, format="table")["notes"].dropna()) == 3


def test_a_form_names_a_frames_columns_whatever_layout_it_gives_to_files():
    form = write("form.toml", 'delimiter = ";"\nheader_line = 3\n[columns]\nelevation_m = "ft"\n')
    form.write_text(form.read_text() + "[scale]\nelevation_m = 0.5\n")
    stations = frame_of(STATIONS).rename(columns={"elevation_m": "ft"})
    assert read(STATION, stations, form=form)["elevation_m"].tolist() == [500, 300, 400, 350]


def test_a_mapping_names_a_file_too_and_any_collection_of_paths_is_taken(archive):
    stations, model, logbook = small_files()
    archive.ingest({"crust": model}, pd.Series([str(stations)]), Path().glob(logbook.name))
    assert archive.show("sources")["name"].tolist() == ["stations.csv", "logbook.csv", "crust"]


@pytest.mark.parametrize(
    ("given", "code"),
    [
        *((value, "ingest-unknown-type") for value in (pd.Series([""]), b"a,b", 3, None, [[1.5]], np.zeros((2, 2)))),
        (io.StringIO(STATIONS), "ingest-unknown-type"),
        (Origin(), "ingest-unknown-type"),
        ({"event": ["E1"], "station": ["AAA"]}, "named-value-is-no-object"),
        ({"event": "E1"}, "named-value-is-no-object"),
        *(({name: pd.DataFrame()}, "object-bad-name") for name in ("", 1972, "a\nb", "1972/")),
    ],
)
def test_anything_else_is_refused_by_name(archive, given, code):
    with pytest.raises(BadOption) as error:
        archive.ingest(given)
    assert error.value.code == code


def test_an_empty_object_is_refused():
    empties = pd.DataFrame(), frame_of(STATIONS)[:0], obspy.Catalog(), obspy.Inventory(), obspy.Stream(), obspy.Trace()
    for empty in empties:
        assert [fault.code for fault in refusal(empty)] == ["object-empty"]


def test_a_frame_needs_neither_obspy_nor_geopandas():
    script = (
        "import sys, pandas, sootline; sootline.open().ingest(pandas.read_csv('stations.csv'));"
        "print({'obspy', 'geopandas'} & set(sys.modules))"
    )
    write("stations.csv", STATIONS)
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout == "set()\n"


def points_of(stations, crs="EPSG:4326"):
    return geopandas.GeoDataFrame(
        stations, geometry=geopandas.points_from_xy(stations["longitude"], stations["latitude"]), crs=crs
    )


@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32654", "EPSG:3857", "EPSG:6677", "EPSG:30169", "OGC:CRS84"])
def test_points_give_positions_in_wgs84(crs):
    stations = frame_of(STATIONS)
    points = points_of(stations).to_crs(crs).rename_geometry("place")
    for frame in (points, points.drop(columns=["latitude", "longitude"])):
        rows = read(STATION, frame, crs="EPSG:4301")
        np.testing.assert_allclose(rows[["latitude", "longitude"]], stations[["latitude", "longitude"]], 0, 1e-6)
        assert rows["notes"].isna().all()


def test_points_on_an_old_datum_move_as_a_files_positions_do():
    stations = frame_of(STATIONS)
    expected = read(STATION, stations, crs="EPSG:4301")[["latitude", "longitude"]]
    for rows in (read(STATION, points_of(stations, "EPSG:4301")), read(STATION, points_of(stations, None), crs="4301")):
        pd.testing.assert_frame_equal(rows[expected.columns], expected, check_exact=True)


def test_a_row_with_no_plain_place_is_refused():
    points = points_of(frame_of(STATIONS))
    points.loc[1, "latitude"] += 0.01
    points.loc[2, "geometry"] = shapely.box(0, 0, 1, 1)
    points.loc[3, "geometry"] = None
    assert [(each.line, each.code) for each in refusal(points)] == [
        (3, "frame-point-differs"),
        (4, "frame-not-a-point"),
    ]


def catalog_of(*hours):
    events = []
    for hour in hours or (0, 1):
        when = START + 3600 * hour
        pick = Pick(time=when + 1.5, phase_hint="P", waveform_id=WaveformStreamID("JP", "AAA"))
        origin = Origin(time=when, latitude=35.2, longitude=139.0, depth=4000)
        origin.arrivals = [Arrival(pick_id=pick.resource_id, phase="P", time_weight=0.5)]
        origins = [Origin(time=when, latitude=36, longitude=140, creation_info={"agency_id": "ISC"}), origin]
        events.append(Event(origins=origins, picks=[pick], magnitudes=[Magnitude(mag=2.5)]))
        events[-1].preferred_origin_id = str(origin.resource_id)
    return obspy.Catalog(events, creation_info=CreationInfo(creation_time=obspy.UTCDateTime()))


def test_a_catalog_that_is_built_again_has_the_same_bytes_and_its_links(archive):
    catalog = catalog_of()
    before = catalog.copy()
    assert documents(catalog)[0].data == documents(catalog_of())[0].data
    archive.ingest(catalog)
    assert (catalog, catalog.creation_info) == (before, before.creation_info)
    events = archive.show("events")
    assert events["event"].tolist() == ["19720304_050607", "19720304_060607"]
    assert (set(events["depth_km"]), set(archive.show("readings")["weight"])) == ({4}, {0.5})
    assert archive.ingest(list(catalog_of())).revision is None

    catalog[0].picks[0].time += 0.25
    assert archive.ingest(catalog).changes == {"reading": {"added": 0, "changed": 1, "withdrawn": 0}}
    archive.ingest(catalog_of(1, 2, 2.0001), catalog_of(5)[0])
    assert len(archive.show("events")) == 5


def test_a_catalog_that_came_from_a_file_keeps_its_identifiers(archive):
    catalog_of().write("events.xml", "QUAKEML")
    archive.ingest("events.xml")
    assert archive.ingest(catalog := obspy.read_events("events.xml")).revision is None
    assert str(catalog[1].picks[0].resource_id).encode() in documents(catalog)[0].data


def test_a_fault_in_a_catalog_names_its_event():
    catalog = catalog_of(0, 1, 2)
    catalog[1].origins[1].depth = 9e6
    assert [fault.cause.endswith("(the Catalog's event [1])") for fault in refusal(catalog)] == [True]


def test_a_catalog_from_which_obspy_dropped_s_minus_p_is_warned_of(archive):
    archive.ingest(small_files())
    archive.export("own.xml")
    with pytest.warns(UserWarning, match="Ingest that file itself"):
        documents(obspy.read_events("own.xml"))


def test_an_inventory_is_stored_once_whenever_it_was_made(archive):
    inventory = obspy.read_inventory().select(channel="BHZ")
    archive.ingest(inventory)
    stored = archive.source(archive.show("sources")["name"].item())
    inventory.created = now = obspy.UTCDateTime()
    assert (documents(inventory)[0].data, inventory.created) == (stored, now)
    inventory[0][0].elevation = 600
    assert archive.ingest(inventory).changes["station"] == {"added": 0, "changed": 1, "withdrawn": 0}
    archive.ingest(inventory.select(station="WET"))
    assert archive.show("stations")["station"].tolist().count("FUR") == 1
    inventory[0][1].elevation = 1e5
    assert "station GR.WET" in refusal(inventory)[0].cause


def stream_of(samples, **header):
    header = {"network": "JP", "station": "AAA", "channel": "SHZ", "starttime": START, "sampling_rate": 100} | header
    return obspy.Stream([obspy.Trace(samples, header)])


@pytest.mark.parametrize(
    ("samples", "header", "format"),
    [
        (np.arange(5000), {}, "mseed"),
        (np.array([-(2**31), 2**31 - 1, 0]), {}, "mseed"),
        (np.array([2**53, -(2**40) - 1, 0]), {}, "mseed"),
        (np.arange(20, dtype=">u2")[::2], {"sampling_rate": 1 / 3}, "mseed"),
        (np.linspace(0, 1, 7), {"starttime": obspy.UTCDateTime("1923-09-01T02:58:31.123456")}, "mseed"),
        (np.linspace(0, 1, 7), {"station": "OWAKUDANI", "channel": "UPDOWN"}, "slist"),
        (np.linspace(0, 1, 7, dtype="float32"), {"sampling_rate": 99.99871234567}, "slist"),
        (np.arange(7), {"starttime": obspy.UTCDateTime("0999-10-28T06:38:00.000001")}, "slist"),
    ],
)
def test_a_stream_comes_back_exactly(archive, samples, header, format):
    (given,) = stream = stream_of(samples, **header)
    assert archive.ingest(stream).files["format"].tolist() == [format]
    (found,) = archive.waveforms()
    assert found.data.tolist() == samples.tolist()
    assert (found.id, found.stats.starttime) == (given.id, given.stats.starttime)
    assert found.stats.sampling_rate == given.stats.sampling_rate
    assert archive.ingest(given.copy()).revision is archive.ingest(archive.waveforms()).revision is None


def test_gaps_and_tears_in_time_are_kept(archive):
    masked = stream_of(np.ma.masked_inside(np.arange(10), 3, 5))
    archive.ingest(masked)
    assert [(each.stats.starttime - START, each.data.tolist()) for each in archive.waveforms()] == [
        (0, [0, 1, 2]),
        (0.06, [6, 7, 8, 9]),
    ]
    assert np.ma.is_masked(masked[0].data)
    torn = stream_of(np.arange(10), station="BBB") + stream_of(np.arange(10), station="BBB", starttime=START + 0.103)
    archive.ingest(torn)
    assert archive.show("waveforms")["start"].dt.microsecond.tolist() == [250_000, 310_000, 250_000, 353_000]


@pytest.mark.parametrize(
    ("samples", "header", "code"),
    [
        (np.array([2**53 + 1]), {}, "trace-huge-integers"),
        (np.array([1j]), {}, "trace-not-numbers"),
        (np.arange(3), {"station": "大涌谷"}, "trace-bad-codes"),
        (np.arange(3), {"station": "OWK_OLD"}, "trace-bad-codes"),
    ],
)
def test_a_stream_that_no_file_would_hold_is_refused(samples, header, code):
    assert [fault.code for fault in refusal(stream_of(samples, **header))] == [code]
