import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from records import START, saved, trace
from support import place, stations_at, write

from sootline.earth.greens import ElasticModel, Greens
from sootline.errors import SootlineError

SHARES = ["iso_percent", "clvd_percent", "dc_percent"]
CRATER = (35.24, 139.02)
DISTANCES_KM, AZIMUTHS_DEG = np.array([1.5, 2.2, 2.6, 3, 3.4]), np.array([20.0, 100, 170, 240, 305])
GAINS = np.array([[1, 1, 1], [2, 3, 1.5], [0.5, 1, 2], [4, 2, 2], [1, 0.7, 3]])
SHALLOW = {"source": CRATER, "depths_km": (0.2, 1, 0.2)}


def harmonic(first_hz, strengths, noise=0.3, rate_hz=50):
    phase = 2 * np.pi * first_hz.cumsum() / rate_hz
    lines = sum(strength * np.sin(mode * phase) for mode, strength in enumerate(strengths, 1))
    return np.random.default_rng(0).normal(lines, noise)


def fill(archive, first_hz, later=()):
    """A source of 60, 20 and 20 % at 0.6 km under a surface at 1,000 m. Green's functions have their own tests."""
    model = ElasticModel(*np.array([[0, 2.4, 1.3, 2.1, 60, 30], [0.7, 3.4, 1.95, 2.4, 160, 80]]).T)
    greens = Greens(model, np.array([0.6]), DISTANCES_KM, AZIMUTHS_DEG, np.array([0.2, 0, 0, 0, 0]))
    source = harmonic(first_hz, (2e10, 1e10), 0)
    hz, nodes_hz = np.fft.rfftfreq(2 * len(source), 0.02), np.arange(0.5, 6, 0.02)
    response = np.array([greens.at(node)[0] @ [0.3, 0.5, 1, 0, 0, 0] for node in nodes_hz])
    traces, random = [], np.random.default_rng(2)
    for number, azimuth in enumerate(np.radians(AZIMUTHS_DEG)):
        spectra = [np.interp(hz, nodes_hz, part, 0, 0) for part in response[:, number].T]
        z, r, t = np.fft.irfft(spectra * np.fft.rfft(source, 2 * len(source)))[:, 250 : len(source)]
        parts = z, r * np.cos(azimuth) - t * np.sin(azimuth), r * np.sin(azimuth) + t * np.cos(azimuth)
        for code, part, gain in zip("ZNE", parts, GAINS[number], strict=True):
            name = {"station": f"ST{number}", "rate_hz": 50, "channel": f"SH{code}"}
            traces.append(trace(gain * random.normal(part, 0.02 * part.std()), **name))
            traces += [trace(gain * samples, after_s=after_s, **name) for after_s, samples in later]
    sines, cosines = np.sin(np.radians(AZIMUTHS_DEG)), np.cos(np.radians(AZIMUTHS_DEG))
    stations = stations_at(np.column_stack([DISTANCES_KM * sines, DISTANCES_KM * cosines, np.full(5, 1000)]))
    stations.assign(depth_m=[200, 0, 0, 0, 0]).to_csv("stations.csv", index=False)
    layers = "top_km,vp_km_s,vs_km_s,density_g_cm3,qp,qs\n-1,2.4,1.3,2.1,60,30\n-0.3,3.4,1.95,2.4,160,80\n"
    archive.ingest("stations.csv", write("model.csv", layers), saved(traces))
    rows = (f"ST{number},{'ZNE'[axis]},{gain}\n" for (number, axis), gain in np.ndenumerate(GAINS))
    return write("sites.csv", "station,component,factor\n" + "".join(rows))


@pytest.mark.slow
def test_a_steady_source_with_site_factors_from_distant_earthquakes(command, archive):
    fill(archive, np.full(1300, 1.5), [(1000, 1e-6 * np.random.default_rng(3).standard_normal(6000))])
    latitude, longitude = np.ravel(place(300, 0))
    archive.ingest(
        write("far.csv", f"event,time,latitude,longitude,depth_km\nF,{START + 980},{latitude},{longitude},30\n")
    )
    flags = ["--source", *CRATER, "--depths", "0.2,1,0.2", "--site-events", "*", "--end", START + 21]
    command("analyse", "tremor", *flags, "--report", "report.html")
    run = archive.run("tremor")
    factors = run.table("sites").pivot(index="station", columns="component", values="factor")
    assert factors[["Z", "N", "E"]].to_numpy() == pytest.approx(GAINS)
    medians, tensors = run.table("medians"), run.table("tensors").dropna(subset="misfit")
    assert medians["depth_km"].tolist() == [-0.4, -0.4] and set(tensors["below_surface_km"]) == {0.6}
    assert medians[SHARES].to_numpy() == pytest.approx(np.array([[60, 20, 20]] * 2), abs=3)
    assert medians["moment_rate_nm_s"].tolist() == pytest.approx([2e10, 1e10], rel=0.05)
    assert (tensors["low_iso_percent"] <= tensors["iso_percent"]).all() and tensors["axis_plunge_deg"].min() > 80
    assert (tensors["high_iso_percent"] - tensors["low_iso_percent"]).median() > 2
    assert Path("report.html").read_text().count("<img") == 6 and archive.rerun("tremor").identical
    command("export", "out.gpkg", "--run", "tremor")


def test_a_fast_glide_keeps_its_amplitude_and_wrong_sites_do_not_pass(archive):
    sites = fill(archive, np.linspace(1, 2.6, 3000))
    medians = archive.analyse("tremor", sites=sites, quick=True, **SHALLOW).table("medians")
    assert medians["depth_km"].tolist() == [-0.4, -0.4]
    assert medians["moment_rate_nm_s"].tolist() == pytest.approx([2e10, 1e10], rel=0.1)
    careless = archive.analyse("tremor", end=f"{START + 16}", **SHALLOW)
    assert (
        "No site factors" in " ".join(careless.warnings)
        and careless.summary["resolved"] == 0 < careless.summary["solved"]
    )
    for options, remedy in [
        ({}, "`source=`"),
        ({"source": (139, 35)}, "`source=`"),
        (SHALLOW | {"stations": ["ST1"]}, "8 components"),
    ]:
        with pytest.raises(SootlineError, match=remedy):
            archive.analyse("tremor", **options)


def test_the_fundamental_is_followed_under_a_stronger_overtone_and_over_a_gap(command, archive):
    first_hz = 2 + 0.6 * np.sin(np.arange(60_000) / 2000)
    samples = harmonic(first_hz, (0.5, 1.5, 0.4))
    archive.ingest(saved([trace(samples[:20_000], rate_hz=50), trace(samples[21_000:], rate_hz=50, after_s=420)]))
    command("analyse", "harmonics", "--modes", 3, "--report", "report.html")
    modes = archive.run("harmonics").table("modes").query("status == 'ok'")
    seconds = (modes["time"] - pd.Timestamp(f"{START}")).dt.total_seconds()
    assert (modes["frequency_hz"] / modes["mode"] - first_hz[(50 * seconds).astype(int)]).abs().max() < 0.1
    assert len(modes) > 0.95 * 3 * 590 and not seconds.between(399, 421).any()


def test_noise_has_no_modes(archive):
    archive.ingest(saved([trace(np.random.default_rng(0).standard_normal(20_000), rate_hz=50)]))
    run = archive.analyse("harmonics")
    assert run.summary["with_a_line"] < 0.1 * run.summary["windows"] and run.table("episodes").empty


@pytest.mark.parametrize("name", ["steady", "gliding"])
def test_tremor_made_by_another_program(archive, reference, name):
    folder = reference / f"waves/synthetic_tremor_{name}"
    archive.ingest(folder / file for file in ("stations.csv", "model.csv", "waveforms.mseed"))
    truth = json.loads((folder / "truth.json").read_text())
    # The ranges take most of the time, and do not move the answer.
    run = archive.analyse(
        "tremor", source=(truth["latitude"], truth["longitude"]), sites=folder / "site.csv", quick=True
    )
    found, history = run.table("tensors"), pd.DataFrame(truth["history"])
    for mode, own in found.groupby("mode"):
        seconds = (own["time"] - pd.Timestamp(truth["start"])).dt.total_seconds()
        rate, hz = (
            np.interp(seconds, history["seconds"], history[name])
            for name in (f"moment_rate_f{mode}_nm_s", f"f{mode}_hz")
        )
        assert own["depth_km"].median() == pytest.approx(truth["depth_km"]) and own["misfit"].notna().mean() > 0.95
        assert ((own[SHARES] - [60, 20, 20]).abs().max(axis=1) < 5).mean() > 0.9
        assert (own["moment_rate_nm_s"] / rate).median() == pytest.approx(1, abs=0.05)
        assert (own["frequency_hz"] - hz).abs().median() < 0.01


@pytest.mark.parametrize("name", ["redoubt", "reventador"])
def test_real_tremor(archive, reference, name):
    folder = reference / f"waves/tremor_{name}"
    archive.ingest(folder / "waveforms.mseed")
    modes, peaks = archive.analyse("harmonics").table("modes"), pd.read_csv(folder / "peaks.csv", parse_dates=["time"])
    within_hz = {1: 0.08 * peaks["f1_hz"]} if name == "redoubt" else {1: 0.05, 2: 0.1}
    for mode, tolerance_hz in within_hz.items():
        track = modes[modes["mode"] == mode].set_index("time")["frequency_hz"]
        found_hz = track.reindex(peaks["time"], method="nearest").to_numpy()
        assert ((found_hz - peaks[f"f{mode}_hz"]).abs() <= tolerance_hz).mean() >= 0.85
