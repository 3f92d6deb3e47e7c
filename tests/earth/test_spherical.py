"""The whole Earth's times, against ObsPy's TauP, closed forms on the ellipsoid, and flat layers."""

import os
import pickle
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

from sootline.earth import tracing
from sootline.earth.built_in_names import BUILT_IN_MODELS
from sootline.earth.distant import global_time_s
from sootline.earth.model import LayeredModel
from sootline.earth.phases import PHASES
from sootline.earth.spherical import SphericalModel, built_in, is_whole_earth
from sootline.earth.spherical import cache as table_cache
from sootline.earth.spherical.bearings import KM_PER_DEGREE, geocentric_deg
from sootline.errors import BadOption, NotFound

BRANCHES = [name for name in PHASES if name not in ("?", "S-P")]
IN_TAUP = {
    **{wave: f"{wave.lower()} {wave} {wave}diff" for wave in "PS"},
    **{wave + zone: f"{wave.lower()} {wave}" for wave in "PS" for zone in "gbn"},
    **{name: f"{name} {name}diff" for name in ("pP", "sP", "pS", "sS")},
    **{name: f"{name} {name.replace('K', 'KIK')}" for name in ("PKP", "pPKP", "sPKP", "SKS")},
    **{"PKPab": "PKP", "PKPbc": "PKP", "PKPdf": "PKIKP", "SKSac": "SKS", "SKSdf": "SKIKS"},
}
# The depths of the Conrad, the Moho, and the last rays of Sn and Pn.
BOUNDS_KM = {"ak135": (20, 35, 210, 410), "iasp91": (20, 35, 210, 410), "jb": (15, 33, 159.76, 413.29)}
VOLCANO = LayeredModel(
    [-3, -1, 0.5, 2, 6, 10, 18, 30],
    [2.5, 3.5, 4.5, 5.5, 6.2, 5.7, 6.7, 8.2],
    [1.4, 2.0, 2.6, 3.1, 3.6, 3.2, 3.8, 4.7],
    "volcano",
)


@cache
def taup(model, depth_km):
    from obspy.taup import TauPyModel

    return TauPyModel(model).model.depth_correct(depth_km)


def taup_time_s(model, phase, degrees, depth_km):
    """Return TauP's earliest time for what Sootline calls `phase`, or NaN."""
    from obspy.taup.seismic_phase import SeismicPhase

    tau = taup(model, depth_km)
    found = [ray for name in IN_TAUP.get(phase, phase).split() for ray in SeismicPhase(name, tau).calc_time(degrees)]
    if phase in ("PKPab", "PKPbc") and found:
        return max(found, key=lambda ray: ray.ray_param * (1 if phase == "PKPab" else -1)).time
    if phase[1:] in ("g", "b", "n"):
        conrad, moho, *lids = BOUNDS_KM[model]
        top, bottom = {"g": (0, conrad), "b": (conrad, moho), "n": (moho, lids[phase[0] == "P"])}[phase[1]]

        def slowness(at_km, side):
            return (6371 - at_km) / getattr(tau.s_mod.v_mod, f"evaluate_{side}")(at_km, phase[0])[0]

        turning = [r for r in found if slowness(bottom, "above") <= r.ray_param <= slowness(top, "below")]
        found = turning + [ray for ray in found if ray.name.islower() and top <= depth_km < bottom]
    return min((ray.time for ray in found), default=np.nan)


def misses_s(name, depths_km, count):
    """Return each branch's differences from TauP, at random distances that keep away from ends and jumps."""
    model, rng, degrees = built_in(name), np.random.default_rng(15), np.arange(0, 180, 0.02)
    found = {phase: [] for phase in BRANCHES}
    for depth_km in depths_km:
        for phase in BRANCHES:
            time_s = model.travel_time_s(phase, degrees * KM_PER_DEGREE, depth_km)
            is_end = ~(np.abs(np.diff(time_s, prepend=time_s[0])) < 0.02 * 35)
            inside = np.flatnonzero(np.convolve(is_end, np.ones(51), "same") == 0)
            # Half are drawn by the logarithm, which favours the crossovers and triplications near a branch's start.
            picks = np.append(rng.random(count) * len(inside), (len(inside) + 1) ** rng.random(count) - 1)
            for at in inside[picks.astype(int)] if len(inside) else []:
                expected_s = taup_time_s(name, phase, degrees[at], depth_km)
                is_guided = np.isnan(expected_s) and phase[1:] in ("g", "b", "n")
                found[phase] += [] if is_guided else [time_s[at] - expected_s]
    return found


def test_the_common_phases_match_taup():
    for phase, degrees in (("P", 1.3), ("P", 18), ("S", 22), ("Pg", 3), ("pP", 50), ("PcP", 30), ("PKP", 150)):
        found_s = built_in("ak135").travel_time_s(phase, degrees * KM_PER_DEGREE, 13.0)
        assert found_s == pytest.approx(taup_time_s("ak135", phase, degrees, 13.0), abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("name", BUILT_IN_MODELS)
def test_every_branch_matches_taup(name):
    assert built_in(name).phases == PHASES
    for phase, differences_s in misses_s(name, (1.3, 32.7, 35.6, 133.0, 690.0), 1).items():
        assert differences_s and np.abs(differences_s).max() < 0.05, phase


@pytest.mark.parametrize(
    ("phase", "degrees", "depth_km", "exists"),
    [
        ("Pn", 0.3, 10, False),
        ("Pn", 15, 10, True),
        ("Pn", 25, 10, False),
        ("Pg", 12, 10, True),
        ("Sg", 5, 30, True),
        ("Sg", 0.2, 30, False),
        ("Pg", 3, 50, False),
        ("P", 0, -2, True),
        ("P", 120, 10, True),
        ("Pdiff", 90, 10, False),
        ("PKP", 100, 10, False),
        ("PKP", 180, 10, True),
        ("PKPab", 140, 10, False),
        ("pP", 10, 600, False),
        ("PcP", 110, 10, False),
        ("S-P", 50, 10, True),
        ("?", 50, 10, False),
        ("P", 50, 900, False),
        ("P", np.nan, 10, False),
        ("P", 50, np.nan, False),
    ],
)
def test_a_time_is_nan_where_its_branch_does_not_exist(phase, degrees, depth_km, exists):
    model = built_in("ak135")
    assert np.isfinite(model.travel_time_s(phase, degrees * KM_PER_DEGREE, depth_km)) == exists
    assert np.isfinite(model.arrivals(phase, (0, 0, depth_km), (0, degrees, 0)).time_s) == exists


@settings(max_examples=40, derandomize=True, deadline=None)
@given(st.floats(-89, 89), st.floats(-0.2, 0.2), st.floats(-0.2, 0.2), st.floats(-3, 12), st.floats(-5, 3))
def test_a_near_ray_is_the_straight_line_between_two_points_of_the_ellipsoid(
    latitude, north, east, source_km, sensor_km
):
    source, sensor = (latitude, 179.9, source_km), (latitude + north, 179.9 + east, sensor_km)
    to_space = Transformer.from_crs("EPSG:4979", "EPSG:4978")
    ends_m = [to_space.transform(*end[:2], -1000 * end[2]) for end in (source, sensor)]
    expected_s = np.linalg.norm(np.subtract(*ends_m)) / 5800
    assert built_in("ak135").arrivals("P", source, sensor).time_s == pytest.approx(expected_s, abs=0.012)


def test_a_hill_delays_a_distant_wave_by_its_vertical_slowness():
    model, distance_km = built_in("ak135"), 60 * KM_PER_DEGREE
    for phase, speed_km_s in (("P", 5.8), ("ScP", 5.8), ("PcS", 3.46)):
        p = np.diff(model.travel_time_s(phase, [distance_km - 5, distance_km + 5], 10))[0] / 10
        low_s, high_s = model.travel_time_s(phase, distance_km, 10, [1, -3])
        assert high_s - low_s == pytest.approx(4 * np.sqrt(speed_km_s**-2 - p**2), abs=0.002)


def ellipticity_s(phase, source, sensor):
    model, distance_km = built_in("ak135"), KM_PER_DEGREE * geocentric_deg(*source[:2], *sensor[:2])
    return model.arrivals(phase, source, sensor).time_s - model.travel_time_s(phase, distance_km, source[2])


def test_a_ray_along_the_axis_is_shortened_as_the_axis_is():
    """The polar radius is 14 km under the mean, and the levels within are rounder, but by no more than a third."""
    total_s = built_in("ak135").travel_time_s("PKPdf", 180 * KM_PER_DEGREE, 0)
    polar_s = ellipticity_s("PKPdf", (90, 0, 0), (-90, 0, 0))
    assert polar_s == pytest.approx(-2 / 3 / 298.257 * total_s, rel=0.05)
    assert ellipticity_s("PKPdf", (0, 0, 0), (0, 180, 0)) == pytest.approx(-polar_s / 2, abs=0.01)


@pytest.mark.parametrize(
    ("there", "back", "longitude"), [("P", "P", 55), ("SS", "SS", 55), ("ScP", "PcS", 55), ("PS", "SP", 100)]
)
def test_the_corrected_time_is_the_same_both_ways(there, back, longitude):
    one, other = (62.0, 10.0, 0.0), (15.0, longitude, 0.0)
    assert abs(ellipticity_s(there, one, other)) > 0.05
    assert ellipticity_s(there, one, other) == pytest.approx(ellipticity_s(back, other, one), abs=0.003)


def traced(model, phase, source, sensors):
    """Return the arrivals that a kernel gets, which go on beyond a branch's ends."""
    medium, table = model.for_kernels([PHASES.index(phase)], sensors)
    out, numbers = np.empty((len(table), 4)), np.arange(len(table))
    point = np.array([[*np.radians(source[:2]), source[2]]])
    tracing.trace_pairs(medium, point, table, 0 * numbers, numbers, 0 * numbers + PHASES.index(phase), out)
    return out


def check_gradients(model, phases, depths_km):
    from sootline.earth.geodesy import moved

    rng, step_km = np.random.default_rng(1), 0.01
    reach_km, azimuth = np.geomspace(1, 19000, 120), rng.uniform(0, 2 * np.pi, 120)
    sensors = (*moved(50, 20, reach_km * np.sin(azimuth), reach_km * np.cos(azimuth)), rng.uniform(-2, 1, 120))
    for phase in phases:
        for depth_km in depths_km:
            found = traced(model, phase, (50, 20, depth_km), sensors)
            assert np.isfinite(found).all()
            for axis, move in enumerate(np.eye(3) * step_km, 1):
                ahead, behind = (
                    traced(model, phase, (*moved(50, 20, *way[:2]), depth_km + way[2]), sensors)
                    for way in (move, -move)
                )
                wrong = np.abs((ahead - behind)[:, 0] / (2 * step_km) - found[:, axis])
                assert np.quantile(wrong, 0.95) < 0.005, (phase, depth_km, axis)


def test_the_gradients_are_those_of_the_times():
    check_gradients(built_in("ak135"), ("P", "S-P", "Pg", "Sn", "PKP"), (-1.2, 7.3, 133.3))


def test_the_direct_branches_have_no_jump_in_distance_or_depth():
    model, distance_km, depth_km = built_in("ak135"), np.arange(0, 3000, 0.5), np.arange(-4, 720, 0.05)
    for phase in ("P", "S", "Pg", "Pb", "Pn", "Sn", "Pdiff"):
        along_s = model.times_by_azimuth_s(phase, (0, 0, -2), distance_km, [[-1], [10], [34], [300]])
        down_s = model.times_by_azimuth_s(phase, (0, 0, -2), [[0], [70], [160], [1900]], depth_km)
        assert np.abs(np.diff(along_s)).max() < 0.5 * 0.3 and np.abs(np.diff(down_s)).max() < 0.05 * 0.4, phase


def test_every_phase_has_a_finite_time_on_any_path():
    distance_km, depth_km = np.linspace(0, 180 * KM_PER_DEGREE, 181), [[-50], [0], [35], [660], [800], [7000]]
    for phase in PHASES:
        assert np.isfinite(built_in("ak135").times_by_azimuth_s(phase, (0, 0, -1), distance_km, depth_km)).all(), phase


@tracing.medium_kernel
def _fan(medium, source, rays):
    fan = tracing.new_fan(medium, rays[:, tracing.PHASE].astype(np.int64), rays[:, tracing.SENSOR_DEPTH].copy())
    tracing.trace_fan(medium, fan, source, rays)


@pytest.mark.slow
def test_a_fan_gives_what_single_rays_do():
    model, sensors = built_in("ak135"), ([50, 50.3, -10, -50, 90], [20, 20.1, 100, -160, 0], [-1, 0, 0.2, 0, -3])
    medium, table = model.for_kernels([0], sensors)
    rays = np.zeros((5, tracing.RAY_COLUMNS))
    rays[:, : tracing.SENSOR_COLUMNS], rays[:, tracing.PHASE] = table, PHASES.index("S-P")
    _fan(medium, tracing.Point(*np.radians([50, 20]), 9.0), rays)
    assert rays[:, tracing.TIME :] == pytest.approx(traced(model, "S-P", (50, 20, 9.0), sensors), abs=2e-3)


@pytest.mark.slow
def test_local_layers_serve_near_the_source_and_the_global_model_beyond():
    whole, rng = built_in("ak135"), np.random.default_rng(2)
    model = whole.under(VOLCANO)
    assert model.name == "volcano+ak135" and model.phases == PHASES
    distance_km, source_km, sensor_km = rng.uniform((0, -2, -2.5), (100, 28, 1), (4000, 3)).T
    for phase in ("P", "S", "Pg", "Pb", "Sn"):
        miss_s = np.subtract(*(m.travel_time_s(phase, distance_km, source_km, sensor_km) for m in (model, VOLCANO)))
        assert np.nanmax(np.abs(miss_s) - 0.001 * distance_km) < 0.03, phase  # The Earth's curvature gives the rest.
    assert model.exists("Sn", 1200, 10)  # The lid is faster than the mantle under it, so no ray turns there.

    def vertical_s(m):
        return m.travel_time_s("P", 0, 200)

    far_s = [m.travel_time_s("PKPdf", 180 * KM_PER_DEGREE, 200) for m in (model, whole)]
    assert far_s[0] - far_s[1] == pytest.approx(vertical_s(model) - vertical_s(whole), abs=0.005)
    check_gradients(model, ("P", "Sg"), (-1.6, 4.3))


def test_a_local_crust_ends_at_the_global_moho_and_keeps_its_sea():
    model = built_in("ak135").under(LayeredModel([0, 3, 8], [1.5, 4, 6], [0, 2.2, 3.5], "basin"))
    assert model.knots.query("depth_km == 35")["vp_km_s"].tolist() == [6, 8.04]
    assert model.fluids.sea_floor_km == 3 and not model.fluids.hold(3000) and not built_in("ak135").fluids


def stored_layers(archive, file):
    import obspy

    archive.ingest(Path(obspy.__file__).with_name("taup") / "data" / file)
    Path("events.csv").write_text("event,time,latitude,longitude,depth_km\nE1,2000-01-01T00:00:00Z,10,20,5\n")
    archive.ingest("events.csv")
    return archive.catalogue().model_layers


@pytest.mark.slow
def test_a_stored_nd_file_has_its_gradients_back(archive):
    layers = stored_layers(archive, "prem.nd")
    assert is_whole_earth(layers) and not is_whole_earth(VOLCANO.layers)
    model = SphericalModel.of_layers("prem", layers)
    for phase, degrees in (("P", 5), ("P", 24), ("S", 60), ("sP", 40), ("ScS", 20), ("PKPab", 160), ("SKS", 100)):
        found_s = model.travel_time_s(phase, degrees * KM_PER_DEGREE, 18.0)
        assert found_s == pytest.approx(taup_time_s("prem", phase, degrees, 18.0), abs=0.03), phase


def test_noted_knots_give_way_to_a_layer_that_has_been_changed():
    note = {"bottom_km": 6371, "top_vp_km_s": 8, "top_vs_km_s": 4, "bottom_vp_km_s": 12, "bottom_vs_km_s": 6}
    layers = pd.DataFrame({"top_km": [0, 3185.5], "vp_km_s": [9, 11], "vs_km_s": [4.5, 5.5], "notes": [note, None]})
    assert SphericalModel.of_layers("m", layers).vp_km_s.tolist() == [8, 12]
    assert SphericalModel.of_layers("m", layers.assign(vp_km_s=[9, 13])).vp_km_s.tolist() == [9, 9, 13, 13]


@pytest.mark.slow
def test_a_plain_table_of_a_uniform_sphere_gives_chords():
    model = SphericalModel.of_layers("ball", pd.DataFrame({"top_km": [0, 3000], "vp_km_s": 10.0, "vs_km_s": 5.0}))
    assert not {"PKP", "PcP", "Pdiff", "Pn"} & set(model.phases)
    angle, radius_km = np.radians(np.linspace(0, 180, 77)), 6371 - np.array([[0], [47], [633]])
    chord_km = np.sqrt(np.abs(6371**2 + radius_km**2 - 2 * 6371 * radius_km * np.cos(angle)))
    assert model.travel_time_s("S", 6371 * angle, 6371 - radius_km) == pytest.approx(chord_km / 5, abs=0.01)


@pytest.mark.slow
def test_steps_in_the_core_of_a_plain_table_make_no_caustics():
    whole, distance_km = built_in("ak135"), np.arange(147, 154) * KM_PER_DEGREE
    model = SphericalModel.of_layers("steps", whole.layers)
    for phase in ("PKPab", "PKPbc", "PKP"):
        assert model.travel_time_s(phase, distance_km, 10) == pytest.approx(
            whole.travel_time_s(phase, distance_km, 10), abs=0.1
        )


@pytest.mark.parametrize(
    ("knots", "code"),
    [
        (([0, 6371], [6], [3]), "knots-incomplete"),
        (([0, 6371], [6, np.nan], [3, 3]), "knots-incomplete"),
        (([6371, 0], [6, 6], [3, 3]), "knots-unordered"),
        (([0, 6371], [3, 3], [6, 6]), "knot-speeds-impossible"),
        (([0, 700], [6, 10], [3, 6]), "model-short-of-core"),
        (([0, 50, 50, 6371], [6, 6, 6, 6], [3, 3, 0, 0]), "fluid-above-core"),
        (([0, 6371], [6, 6], [0, 0]), "fluid-above-core"),
    ],
)
def test_knots_that_are_no_earth_are_refused(knots, code):
    with pytest.raises(BadOption) as refusal:
        SphericalModel(*knots)
    assert refusal.value.code == code


def test_an_unknown_built_in_model_is_refused():
    with pytest.raises(NotFound, match="ak135"):
        built_in("ak13")


def test_a_model_is_pickled_without_its_tables():
    model = built_in("ak135")
    expected_s, packed = model.travel_time_s("sS", 5000, 70), pickle.dumps(model)
    assert len(packed) < 20_000 and pickle.loads(packed).travel_time_s("sS", 5000, 70) == expected_s
    assert np.array_equal(pickle.loads(pickle.dumps(model.medium)).nodes, model.medium.nodes)


def test_the_cache_outlasts_damage_and_a_folder_that_cannot_be_written(monkeypatch):
    fills, knots = [], np.zeros((2, 3))
    tables = {name: np.arange(500.0) for name in built_in("ak135").medium._fields[:-1]}
    monkeypatch.setattr(table_cache, "fill", lambda *_: fills.append(1) or tables)

    def fills_after_asking(knots):
        assert np.array_equal(table_cache.tables_of(knots, "m")["nodes"], tables["nodes"])
        return len(fills)

    assert fills_after_asking(knots) == fills_after_asking(knots) == 1
    (path,) = Path(".cache/sootline/travel-times").iterdir()
    sound = path.read_bytes()
    for count, damaged in enumerate((b"", sound[:5000], sound[:1000] + b"\xff" + sound[1001:]), 2):
        path.write_bytes(damaged)
        assert fills_after_asking(knots) == fills_after_asking(knots) == count
    assert [fills_after_asking(knots + at) for at in range(1, 11)][-1] == 14
    assert len(list(path.parent.iterdir())) == 8
    monkeypatch.setenv("XDG_CACHE_HOME", str(next(path.parent.iterdir())))
    assert (fills_after_asking(knots), fills_after_asking(knots)) == (15, 16)


@pytest.mark.slow
def test_another_process_fills_the_same_tables_without_obspy():
    script = "import sys, sootline; sootline.SphericalModel.built_in('ak135').medium; sys.exit('obspy' in sys.modules)"
    medium = built_in("ak135").medium
    subprocess.run([sys.executable, "-c", script], check=True, env=os.environ | {"XDG_CACHE_HOME": "fresh"})
    (path,) = Path("fresh/sootline/travel-times").iterdir()
    with np.load(path) as stored:
        assert all(np.array_equal(stored[name], getattr(medium, name)) for name in stored)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("wave", "degrees", "phase"), [("p", 40, "P"), ("p", 170, "PKP"), ("s", 40, "S"), ("s", 95, "SKS")]
)
def test_the_global_time_is_that_of_the_first_wave_by_any_way(wave, degrees, phase):
    expected_s = taup_time_s("iasp91", phase, degrees, 33.0)
    assert global_time_s(wave, degrees * KM_PER_DEGREE, 33.0) == pytest.approx(expected_s, abs=0.02)
