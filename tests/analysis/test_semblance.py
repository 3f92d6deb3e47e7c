import json
from importlib import import_module
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from obspy import UTCDateTime
from records import SCATTERED, START, THE_L, counts, fill_array, inventory, plane_wave, saved, trace
from support import place, stations_at, write

from sootline.analysis.semblance.slowness_grid import SlownessGrid
from sootline.errors import SootlineError

USUAL = {"band_hz": (2, 12), "window_s": 0.5}


def off_deg(azimuth_deg, truth_deg):
    return (azimuth_deg - truth_deg + 180) % 360 - 180


@given(st.integers(3, 20), st.integers(2, 40), st.integers(1, 50), st.integers(1, 40))
def test_the_kernel_is_the_formula(stations, width, step, windows):
    random = np.random.default_rng(stations)
    grid = SlownessGrid(random.uniform(-0.2, 0.2, (stations, 3)), 100, (2, 12), width / 100, 0.5, 5)
    starts = grid.reach + step * np.arange(windows)
    fine = random.standard_normal((stations, (starts[-1] + width + grid.reach) * grid.factor), np.float32)
    found, rows = grid.semblance(fine, starts), np.arange(stations)[:, None, None]
    for north, east in np.ndindex(5, 5):
        shifts = np.round(grid.places_km[:, :2] @ grid.axis_s_km[[east, north]] * grid.fine_hz).astype(int)
        cuts = fine[rows, shifts[:, None, None] + (starts[:, None] + np.arange(width)) * grid.factor]
        expected = (cuts.sum(axis=0) ** 2).sum(axis=1) / (cuts**2).sum(axis=(0, 2))
        assert found[north, east] == pytest.approx(expected, rel=1e-3, abs=1e-4)


@pytest.mark.parametrize(("from_deg", "km_s"), [(37, 3.1), (122, 6.4), (359, 25), (251, 2.2)])
def test_a_plane_wave_is_found_between_the_nodes_and_the_samples(archive, from_deg, km_s):
    fill_array(archive, SCATTERED, plane_wave(SCATTERED, from_deg, km_s, noise=0.01))
    windows = archive.analyse("semblance", **USUAL).table("windows")[1:-1]
    assert windows["semblance"].min() > 0.99 and off_deg(windows["back_azimuth_deg"], from_deg).abs().max() < 1
    assert windows["velocity_km_s"].median() == pytest.approx(km_s, rel=0.005)


def test_the_errors_are_the_scatter(archive):
    fill_array(archive, SCATTERED, plane_wave(SCATTERED, 70, 4, seconds=100, noise=1))
    windows = archive.analyse("semblance", **USUAL).table("windows")
    assert 0.8 < (off_deg(windows["back_azimuth_deg"], 70) / windows["back_azimuth_error_deg"]).std() < 1.3
    assert 0.8 < ((windows["velocity_km_s"] - 4) / windows["velocity_error_km_s"]).std() < 1.3


def test_noise_passes_its_level_one_time_in_twenty(archive):
    fill_array(archive, SCATTERED, [trace(counts(20_000, n), f"ST{n}") for n in range(6)])
    windows = archive.analyse("semblance", **USUAL).table("windows")
    assert 0.01 < (windows["semblance"] > windows["noise_semblance"]).mean() < 0.12


def test_gaps_dead_channels_clipping_and_other_rates(archive):
    traces = plane_wave(SCATTERED, 200, 3, seconds=12, rates_hz=(100, 125, 40))
    traces[0].data[:] = 3
    traces[1].data = traces[1].data.clip(-1300, 1300)
    whole = traces.pop(3)
    fill_array(archive, SCATTERED, [*traces, whole.slice(None, START + 4), whole.slice(START + 8)])
    run = archive.analyse("semblance", **USUAL)
    said, windows = " ".join(run.warnings), run.table("windows")
    assert all(words in said for words in ("ST0 EHZ: dead", "Clipped: ST1", "Gaps: ST3 EHZ (3.99 s)", "40, 100"))
    assert set(windows["stations"]) == {4, 5} and "clipped" in set(windows["status"])
    assert off_deg(windows["back_azimuth_deg"], 200).abs().max() < 4 and windows["semblance"].median() > 0.95


def test_pieces_leave_no_seam(archive, monkeypatch):
    fill_array(archive, SCATTERED, plane_wave(SCATTERED, 70, 4, seconds=30, noise=0.5))
    whole = archive.analyse("semblance", **USUAL).table("windows")
    monkeypatch.setattr(import_module("sootline.analysis.semblance.sliding_windows"), "_PIECE_SAMPLES", 1500)
    pieced = archive.analyse("semblance", **USUAL).table("windows")
    for name in ("semblance", "slowness_east_s_km"):
        assert pieced[name].to_numpy() == pytest.approx(whole[name].to_numpy(), abs=2e-3)


def test_unlike_instruments_are_made_alike(archive):
    traces, stations = plane_wave(SCATTERED, 310, 5, seconds=20, band_hz=(1, 4)), stations_at(SCATTERED)
    paths = []
    for number, (one, row) in enumerate(zip(traces, stations.itertuples(), strict=True)):
        pole = (-0.7 + 0.7j) * (3, 15)[number % 2]
        paz = {"zeros": [0j, 0j], "poles": [pole, pole.conjugate()], "stage_gain": 10.0**number}
        own = inventory([row.station], [(row.latitude, row.longitude, 0)], paz)
        own.write(f"{number}.xml", "STATIONXML")
        response = own[0][0][0].response.get_evalresp_response_for_frequencies(np.fft.rfftfreq(len(one), 0.01))
        one.data = np.fft.irfft(np.fft.rfft(one.data) * response)
        paths.append(f"{number}.xml")
    archive.ingest(*paths, saved(traces))
    windows = archive.analyse("semblance", band_hz=(1, 4), window_s=2).table("windows")[1:-1]
    assert windows["semblance"].min() > 0.99 and off_deg(windows["back_azimuth_deg"], 310).abs().max() < 3


def test_an_events_codas_with_the_report_and_exports(command, archive):
    p, s = plane_wave(THE_L, 90, 6, seconds=14), plane_wave(THE_L, 110, 3, seconds=14)
    for number, (one, other) in enumerate(zip(p, s, strict=True)):
        noise = counts(1400, number)
        one.data = np.concatenate([noise[:300], one.data[300:600], noise[600:800], other.data[800:1000], noise[1000:]])
    fill_array(archive, THE_L, p)
    latitude, longitude = np.ravel(place(20, 0.1))
    events = write("events.csv", f"event,time,latitude,longitude,depth_km\nE1,{START},{latitude},{longitude},5\n")
    archive.ingest(
        events, write("picks.csv", f"event,station,phase,time\nE1,ST0,P,{START + 3}\nE1,ST0,S,{START + 8}\n")
    )
    command("analyse", "semblance", "--event", "E1", "--band", 2, 12, "--window", 0.5, "--report", "report.html")
    codas = archive.run("semblance").table("codas")
    assert codas["coherent_s"].tolist() == [3, 2] and codas["lapse_s"].tolist() == [3, 8]
    assert codas["off_epicentre_deg"].tolist() == pytest.approx([0, 20], abs=2)
    assert codas["velocity50_km_s"].tolist() == pytest.approx([6, 3], rel=0.03)
    assert Path("report.html").read_text().count("<img") == 4 and archive.rerun("semblance").identical
    command("export", "out.csv")
    assert {"time", "semblance", "back_azimuth_deg", "velocity_km_s"} <= set(
        Path("out.csv").read_text().split()[0].split(",")
    )
    command("export", "out.gpkg", "--run", "semblance")
    assert len(gpd.read_file("out.gpkg", layer="semblance_channels").geometry.dropna()) == 17
    command("analyse", "channel-waves", "--report", "rays.html")
    command("plot", "semblance", "over.png", "--against", "channel-waves")


def test_aliasing_and_a_single_line_are_warned_of(archive):
    lattice = [(0.5 * x, 0.5 * y, 0) for x, y in np.ndindex(3, 3)]
    fill_array(archive, lattice, plane_wave(lattice, 90, 6, band_hz=(9, 10)))
    assert "aliases" in " ".join(archive.analyse("semblance", **USUAL).warnings)
    line = archive.analyse("semblance", stations=["ST0", "ST1", "ST2"], **USUAL)
    assert "one line" in " ".join(line.warnings) and line.table("windows")["back_azimuth_deg"].isna().all()


def test_mistakes(archive):
    fill_array(archive, SCATTERED, plane_wave(SCATTERED, 0, 5))
    for options, remedy in [
        ({"band_hz": (10, 80)}, "50 Hz"),
        ({"band_hz": (10, 2)}, "low frequency"),
        ({"window_s": 20}, "shorter than"),
        ({"start": "1990"}, "from 1987-11-01"),
        ({"stations": ["ST0", "ST1"]}, "three stations"),
        ({"channels": ["BHZ"]}, "EHZ"),
        ({"at": ["99"]}, "outside"),
    ]:
        with pytest.raises(SootlineError, match=remedy):
            archive.analyse("semblance", **options)


def test_an_error_keeps_the_options_of_the_warnings_that_it_quotes(archive, command):
    traces = plane_wave(SCATTERED, 0, 5)
    (other := traces[0].copy()).stats.channel = "HHZ"
    fill_array(archive, SCATTERED, [*traces, other])
    said = command("analyse", "semblance", "--stations", "ST0,ST1", status=1).err
    assert "three stations, and has 2. Left out ST0" in said and "--channels chooses" in said
    assert "--band takes" in command("analyse", "semblance", "--band", 10, 2, status=1).err


def test_the_papers_resolution_test(archive):
    stations_at(THE_L).to_csv("stations.csv", index=False)
    archive.ingest("stations.csv")
    run = archive.analyse("array-resolution", densities=(1 / 6, 2, 4, 6), trials=5, report="report.html")
    ten, two, *crowded = run.table("shares")["recovered_percent"]
    assert ten >= 90 and 35 <= two <= 60 and max(crowded) < 30


@pytest.mark.parametrize(
    ("name", "max_slowness_s_km", "within_deg", "within"),
    [("agfa", 3, 3, 0.08), ("brp_infrasound", 4, 3, 0.05), ("rutford", 0.5, 3, 0.08), ("yellowknife", 0.2, 2, 0.05)],
)
def test_real_arrays(archive, reference, name, max_slowness_s_km, within_deg, within):
    folder = reference / f"waves/array_{name}"
    archive.ingest(folder / "stations.csv", folder / "waveforms.mseed")
    expected = json.loads((folder / "expected.json").read_text())
    span = {key: expected[key] for key in ("start", "end")}
    window_s = UTCDateTime(span["end"]) - UTCDateTime(span["start"])
    run = archive.analyse(
        "semblance", **span, band_hz=expected["band"], window_s=window_s, max_slowness_s_km=max_slowness_s_km
    )
    (found,) = run.table("windows").itertuples()
    assert abs(off_deg(found.back_azimuth_deg, expected["back_azimuth_deg"])) < within_deg
    assert found.velocity_km_s == pytest.approx(expected["velocity_km_s"], rel=within)
