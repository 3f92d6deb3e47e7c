"""The columns of written Nordic files and STATION0.HYP. Each test keeps what SEISAN 13's HYP showed of them."""

import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path
from types import SimpleNamespace

import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support import events_at, fill, half_space_readings, stations_at, write

import sootline

EVENTS = """
    event,agency,time,latitude,longitude,depth_km,magnitude,magnitude_type,type,region,preferred
    mixed,UVW,1966-05-02T08:15:10Z,35.2,139.0,6,4.1,mb,quarry blast,Izu,true
    mixed,UVW,1966-05-02T08:15:11.234Z,35.41234,139.1,10,4.25,MJ,,,false
    mixed,RST,1966-05-02T08:15:12Z,35.5,139.2,11,4.4,Mw,,,false
    alone,,1966-05-03T08:15:10Z,,,,,,,,true
    late,,1966-12-31T23:59:58Z,35.2,139.0,6,,,,,true
    early,,1968-01-01T00:00:00Z,35.2,139.0,6,,,,,true
    far,,1969-01-01T10:00:00Z,-20,-70,30,,,,,true
    false,,1970-01-01T10:00:00Z,35,139,3,,,not existing,,true
    """
READINGS = """
    event,station,phase,time,seconds,weight,channel,onset,polarity,amplitude_um,period_s,duration_s
    mixed,AAA,iP,1966-05-02T08:15:11.5Z,,,00.EHZ,,U,,,31.4
    mixed,AAA,S,1966-05-02T08:15:12.75Z,,0.5,,emergent,,250,0.125,
    mixed,AAA,S-P,,1.3,0.75,,,,,,
    mixed,BBB,S-P,,1.5,,,,,,,
    mixed,BBB,S-P,,1.6,0,,,,,,
    mixed,BBB,A,,,,,,,2000,0.3,
    alone,AAA,S-P,,1.25,,,,,,,
    alone,BBB,S-P,,1.5,,,,,,,
    late,AAA,P,1966-12-31T23:59:59.5Z,,,,,,,,
    late,BBB,P,1967-01-01T00:00:00.25Z,,,,,,,,
    early,AAA,P,1967-12-31T23:59:59.75Z,,,,,,,,
    far,AAA,PcP,1969-01-01T10:12:00Z,,,,,,,,
    far,AAA,PKiKP,1969-01-01T10:19:00Z,,0.5,,,,,,
    """
STATIONS = """
    station,latitude,longitude,elevation_m,depth_m,p_correction_s,s_correction_s
    AAA,35.25,139.05,120,,0.1,0.45
    BBB,35.125,139.5,-1400,100,-0.2,
    CCC,-10.5,-70.25,0,,,
    """
MODEL = "top_km,vp_km_s,vs_km_s\n-2,4,2\n-1,5,3\n15,6.6,3.8\n30,8,4.5\n"


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("nordic")
    tables = {"events": EVENTS, "readings": READINGS, "stations": STATIONS, "model": MODEL}
    with sootline.open(folder / "archive") as archive:
        archive.ingest([write(folder / f"{name}.csv", text) for name, text in tables.items()])
        exported = archive.export(folder / "out.nordic")
    blocks = [block.splitlines() for block in (folder / "out.nordic").read_text().split("\n" + " " * 80 + "\n")[:-1]]
    events = {next(line[13:79].strip() for line in block if "EVENT NAME" in line): block for block in blocks}
    setup = (folder / "out.hyp").read_text().splitlines()
    return SimpleNamespace(events=events, setup=setup, folder=folder, losses={loss.code for loss in exported.losses})


def of_type(lines, kind):
    return [line for line in lines if line[79] == kind]


def test_every_line_has_80_columns(written):
    assert {len(line) for lines in written.events.values() for line in lines} == {80}


def test_an_s_p_has_9_on_one_p_and_its_weight_on_the_s(written):
    p, first, second = [line for line in of_type(written.events["mixed"], " ") if line[1:4] == "BBB"][:3]
    assert [line[10:15] for line in (p, first, second)] == ["P   9", "S   0", "S   4"]
    assert [float(line[22:28]) - float(p[22:28]) for line in (first, second)] == pytest.approx([1.5, 1.6])


def test_an_s_p_beside_a_timed_s_goes_under_a_second_code_at_the_same_place(written):
    lines = [line[1:6] + line[10:15] for line in of_type(written.events["mixed"], " ")]
    assert lines[:4] == ["AAA  P   0", "AAA  S   2", "AAA1 P   9", "AAA1 S   1"]
    assert written.setup[4] == "  AAA1" + written.setup[1][6:]


def test_an_event_of_s_p_alone_has_a_fixed_time_and_starts_at_the_nearest_station(written):
    """Without the F, HYP stops with an error. Without the N, it puts the event 7,000 km away."""
    flags = {name: lines[0][10] + lines[0][44] for name, lines in written.events.items()}
    assert (flags["alone"], flags["late"]) == ("FN", "  ")


def test_a_reading_has_its_details(written):
    p, s, *_, amplitude = of_type(written.events["mixed"], " ")
    assert p[:45] == " AAA  EZ IP   0 C 081511.50    31            "
    assert s[:45] == " AAA     ES   2   081512.75      250000. .125"
    assert amplitude[:45] == " BBB      AMP                    2.000E6 0.30"
    assert {"nordic-lost-coda-decimals", "nordic-lost-channel-letters"} <= written.losses


def test_the_next_day_has_hour_24_and_the_day_before_negative_seconds(written):
    times = [line[18:28] for name in ("late", "early") for line in of_type(written.events[name], " ")]
    assert times == ["235959.50 ", "2400 0.25 ", "0000-0.25 "]


def test_a_distant_event_is_marked_so_and_its_phases_keep_their_names_clear(written):
    assert (written.events["far"][0][21], written.events["late"][0][21]) == ("D", "L")
    assert [line[8:18] for line in of_type(written.events["far"], " ")] == ["  PcP     ", "2 PKiKP   "]


def test_all_origins_and_magnitudes_and_the_type(written):
    origins, finer = (of_type(written.events["mixed"], kind) for kind in "1H")
    assert origins[0] == " 1966 0502 0815 10.0 LE 35.200 139.000  6.0 NUVW        4.1bUVW4.25?UVW        1"
    others = sorted(line[5] + line[45:48] + line[55:63] for line in origins[1:])
    assert others == [" RST 4.4WRST", "aUVW        "]
    assert [line[5] + line[60:63] for line in finer] == [line[5] + line[45:48] for line in origins]
    assert " LOCALITY: Izu".ljust(79) + "3" in written.events["mixed"] and "false" not in written.events
    assert {"nordic-lost-magnitude-types", "lost-false-events"} <= written.losses


def test_the_station_file_has_both_delays_and_a_model_from_sea_level(written):
    assert written.setup[:3] == ["", "  AAA 3515000N13903000E 120  0.10 0.45", "- BBB 3507500N13930000E1500 -0.20 0.00"]
    assert written.setup[3] == "  CCC 1030000S 7015000W   0"
    assert written.setup[6:9] == ["  5.000  0.000  3.000", "  6.600 15.000  3.800B", "  8.000 30.000  4.500N"]


def test_the_readings_come_back_under_their_own_stations(written, archive):
    archive.ingest(written.folder / "out.nordic")
    readings = archive.show("readings").query("event == 'mixed'")
    assert readings[["station", "phase", "seconds", "weight"]].fillna(0).values.tolist() == [
        ["AAA", "P", 0, 1],
        ["AAA", "S", 0, 0.5],
        ["AAA", "S-P", 1.3, 0.75],
        ["BBB", "S-P", 1.5, 1],
        ["BBB", "S-P", 1.6, 0],
        ["BBB", "AMP", 0, 1],
    ]


@pytest.mark.slow
def test_a_network_is_split_off_unless_two_share_the_code(archive):
    rows = [f"e,{station},{station[:2]},P,1980-01-01T00:00:01Z\n" for station in ("XX.AAA", "XX.BBB", "YY.BBB")]
    archive.ingest(write("a.csv", "event,station,network,phase,time\n" + "".join(rows)))
    archive.export("a.nordic")
    lines = of_type(Path("a.nordic").read_text().splitlines()[:-1], " ")
    assert [line[1:6] for line in lines] == ["AAA  ", "XXBBB", "YYBBB"]


@pytest.mark.slow
def test_obspy_finds_what_the_run_used_and_found(archive):
    import obspy

    stations, truth = stations_at(), events_at([(1, 2, 4)])
    readings = half_space_readings(truth, stations, noise_s=0.01).assign(weight=1.0)
    readings.loc[0, "weight"] = 0.0
    fill(archive, stations, readings, truth)
    run = archive.relocate("hypo")
    archive.export("out.nordic", run)
    (event,) = obspy.read_events("out.nordic", "NORDIC")
    origin, found = event.origins[0], run.events.iloc[0]
    assert origin.quality.standard_error == pytest.approx(found["rms_s"], abs=0.001)
    assert origin.quality.azimuthal_gap == round(found["gap_deg"])
    assert origin.depth_errors.uncertainty == pytest.approx(1000 * found["depth_error_km"], abs=5)
    ours = {(each.pick_id.get_referred_object().waveform_id.station_code, each.phase): each for each in origin.arrivals}
    assert len(ours) == len(readings) and ours["ST0", "P"].time_weight == 0
    for row in run.tables["residuals"].itertuples():
        arrival = ours[row.station, row.phase]
        assert arrival.time_residual == pytest.approx(row.residual_s, abs=0.0051)
        assert arrival.azimuth == round(row.azimuth_deg) % 360
        assert 111.195 * arrival.distance == pytest.approx(row.distance_km, abs=0.051)


CENTURIES = st.datetimes(datetime(1600, 1, 1), datetime(2100, 12, 30), timezones=st.just(UTC))


@settings(max_examples=2, derandomize=True)
@given(st.lists(st.tuples(CENTURIES, st.integers(0, 4_000_000_000)), min_size=10, max_size=20))
@example([(datetime(year, 12, 31, 23, 59, 59, 999_600, UTC), us) for year in (1600, 1899, 1969) for us in (0, 10**6)])
def test_times_from_1600_to_2100_stand_in_their_columns(rows):
    folder = Path(tempfile.mkdtemp(dir="."))
    times = {f"e{at}": (time, time + timedelta(microseconds=us)) for at, (time, us) in enumerate(rows)}
    events = "".join(f"{name},{time.isoformat()},1,2\n" for name, (time, _) in times.items())
    readings = "".join(f"{name},AAA,P,{time.isoformat()}\n" for name, (_, time) in times.items())
    with sootline.open(folder / "archive") as archive:
        events_file = write(folder / "events.csv", "event,time,latitude,longitude\n" + events)
        archive.ingest(events_file, write(folder / "readings.csv", "event,station,phase,time\n" + readings))
        archive.export(folder / "out.nordic")
    lines = (folder / "out.nordic").read_text().splitlines()
    assert len(lines) == 6 * len(rows)
    for header, finer, comment, _, phase, _ in zip(*[iter(lines)] * 6, strict=True):
        day = pd.Timestamp(int(header[1:5]), int(header[6:8]), int(header[8:10]), tz="UTC").to_pydatetime()
        fields = ((finer[11:13], finer[13:15], finer[16:22]), (phase[18:20], phase[20:22], phase[22:28]))
        for (hour, minute, seconds), true in zip(fields, times[comment[13:79].strip()], strict=True):
            found = day + timedelta(hours=int(hour), minutes=int(minute), seconds=float(seconds))
            assert abs(found - true) <= timedelta(microseconds=500)
