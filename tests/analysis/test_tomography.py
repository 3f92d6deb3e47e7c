"""Times come from stepping along straight rays through a smooth body, with no blocks and no plane waves."""

from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from support import GEOD, VP, events_at, fill, half_space_readings, place, stations_at

from sootline.analysis.tomography import TomographyOptions, inversion, resolution_tests
from sootline.analysis.tomography.blocks import Layout, cross
from sootline.analysis.tomography.plane_waves import Waves, fit_waves
from sootline.earth.geodesy import LocalMap
from sootline.earth.model import LayeredModel
from sootline.errors import BadOption

BODY_KM = np.array([2.0, -3.0, 6.0])


def scene(archive, scale=1.0, count=60, layout=None, azimuths_deg=(0, 360), noise_s=0.01):
    random = np.random.default_rng(13)
    level = np.arange(-10, 11, 4.0)
    sites = np.column_stack([*(axis.ravel() for axis in np.meshgrid(level, level)), random.uniform(0, 800, 36)])
    sites = (sites + random.uniform(-1, 1, sites.shape) if layout is None else np.array(layout, float)) * scale
    azimuth, dip = np.radians(random.uniform(*azimuths_deg, count)), np.radians(random.uniform(25, 50, count))
    dip = dip if azimuths_deg[1] > 10 else 0 * dip + 0.6
    sources_km = (
        120 * scale * np.column_stack([np.sin(dip) * np.sin(azimuth), np.sin(dip) * np.cos(azimuth), np.cos(dip)])
    )
    events, stations = events_at(sources_km), stations_at(sites)
    ends_km = sites * [1, 1, -0.001]
    way = sources_km[:, None] - ends_km
    way /= np.linalg.norm(way, axis=2, keepdims=True)
    points_km = ends_km[:, None] + way[:, :, None] * (np.arange(0.1, 30, 0.2) * scale)[:, None]
    delay_s = 0.2 * scale * (0.03 * np.exp(-((points_km / scale - BODY_KM) ** 2).sum(axis=-1) / 12)).sum(axis=-1)
    readings = half_space_readings(events, stations, ["P"], noise_s * scale).assign(uncertainty_s=0.01 * scale)
    readings["time"] += pd.to_timedelta((delay_s.ravel() * 1e6).round(), "us")
    fill(archive, stations, readings)
    events.to_csv("events.csv", index=False)
    archive.ingest("events.csv")


def missed_km(run, scale=1.0):
    blocks = run.table("blocks")
    slowest = blocks.loc[blocks["slowness_anomaly_s_km"].idxmax()]
    latitude, longitude = np.ravel(place(*BODY_KM[:2] * scale))
    level_km = GEOD.inv(slowest["longitude"], slowest["latitude"], longitude, latitude)[2] / 1000
    return max(level_km, abs((slowest["top_km"] + slowest["bottom_km"]) / 2 - BODY_KM[2] * scale))


@pytest.mark.slow
@pytest.mark.parametrize(("scale", "rotation_deg"), [(0.1, 0), (1, 30), (6, -70)])
def test_the_defaults_find_a_slow_body_under_an_array_of_any_size(archive, scale, rotation_deg):
    scene(archive, scale)
    run = archive.analyse("tomography", rotation_deg=rotation_deg)
    assert missed_km(run, scale) < 3.2 * scale and run.summary["variance_reduction_percent"] > 60
    assert 0.012 < run.table("blocks")["slowness_anomaly_s_km"].max() < 0.035
    assert run.table("layers")["other_layouts_r"][1] > 0.8 and archive.rerun(run.name).identical


@settings(max_examples=25)
@given(st.floats(0, 360), st.floats(0, 0.25), st.floats(-180, 180), st.sampled_from([0.0, 0.5]))
def test_ray_lengths_against_fine_sampling(azimuth_deg, slowness, rotation_deg, shift):
    model, layout = LayeredModel([0, 2, 7], [3, 5, 6], [2, 3, 3.5]), Layout(3.0, rotation_deg, (0, 4, 9), shift)
    rays = pd.DataFrame({"site": [0], "back_azimuth_deg": azimuth_deg, "slowness_s_km": slowness})
    sites = stations_at([(0.7, -1.1, 600)]).assign(depth_m=0.0)
    waves = Waves(rays, sites, LocalMap(35.24, 139.02), model, sparse.csr_array((0, 0)), rays, [])
    blocks = cross(waves, layout, TomographyOptions(paper=True, min_rays=1, min_length_km=0)).table

    depth_km = np.arange(-0.6, 9, 1e-4) + 0.5e-4
    dip = np.arcsin(np.minimum(slowness * np.select([depth_km < 2, depth_km < 7], [3, 5], 6), 0.95))
    out_km, turned = 1e-4 * np.tan(dip).cumsum(), np.radians(rotation_deg)
    east_km, north_km = 0.7 + out_km * np.sin(np.radians(azimuth_deg)), -1.1 + out_km * np.cos(np.radians(azimuth_deg))
    column = np.floor((east_km * np.cos(turned) - north_km * np.sin(turned)) / 3 - shift).astype(int)
    row = np.floor((east_km * np.sin(turned) + north_km * np.cos(turned)) / 3 - shift).astype(int)
    steps = pd.DataFrame({"layer": 1 * (depth_km > 4), "row": row, "column": column, "km": 1e-4 / np.cos(dip)})
    expected = steps[depth_km > 0].groupby(["layer", "row", "column"])["km"].sum()
    assert blocks.set_index(["layer", "row", "column"])["length_km"].sub(expected, fill_value=0).abs().max() < 0.03


def test_the_papers_method_is_one_least_squares_for_all_constants_and_blocks(archive):
    scene(archive, count=25)
    options = {"paper": True, "block_km": 7, "layers_km": "-1,4,9"}
    run, chosen = archive.analyse("tomography", quick=True, **options), TomographyOptions(**options).settled()
    waves = fit_waves(archive.catalogue(), chosen)
    blocks, rays = cross(waves, Layout.of(waves, chosen), chosen), run.table("rays")
    rays = rays.merge(archive.show("readings"), on=["event", "station"]).merge(archive.show("events"), on="event")
    rays = rays.merge(archive.show("stations"), on="station")
    distance_km = GEOD.inv(*rays[["longitude_x", "latitude_x", "longitude_y", "latitude_y"]].to_numpy().T)[2] / 1000
    own, sampled = pd.get_dummies(rays["event"]).to_numpy(float), blocks.table["sampled"].to_numpy()
    matrix = np.hstack([own, own * distance_km[:, None], blocks.lengths_km.toarray()[:, sampled]])
    seconds = (rays["time_x"] - rays["time_y"]).dt.total_seconds()
    assert rays["left_s"].to_numpy() == pytest.approx(seconds - matrix @ np.linalg.lstsq(matrix, seconds)[0], abs=1e-4)


@pytest.mark.slow
def test_the_way_for_many_blocks_agrees_with_the_exact_one(archive, monkeypatch):
    scene(archive)
    exact = archive.analyse("tomography", damping_percent=3).table("blocks").dropna(subset="resolution")
    for module in (inversion, resolution_tests):
        monkeypatch.setattr(module, "MOST_DENSE", 0)
    probed = archive.analyse("tomography", damping_percent=3).table("blocks").dropna(subset="resolution")
    assert probed["slowness_anomaly_s_km"].tolist() == pytest.approx(exact["slowness_anomaly_s_km"].tolist(), abs=1e-4)
    assert (probed["resolution"] - exact["resolution"]).abs().mean() < 0.05
    assert (probed["error_s_km"] / exact["error_s_km"]).median() == pytest.approx(1, abs=0.05)


@pytest.mark.slow
def test_the_papers_melt_fraction(archive):
    scene(archive)
    blocks = (
        archive.analyse("tomography", quick=True, rock_km_s=6)
        .table("blocks")
        .dropna()
        .sort_values("slowness_anomaly_s_km")
    )
    anomaly, by_slowness, by_speed = blocks.iloc[-1][
        ["slowness_anomaly_s_km", "melt_by_slowness_percent", "melt_by_speed_percent"]
    ] / [1, 100, 100]
    assert by_slowness / 2.5 + (1 - by_slowness) / 6 == pytest.approx(1 / 6 + anomaly)
    assert by_speed * 2.5 + (1 - by_speed) * 6 == pytest.approx(1 / (1 / 6 + anomaly))
    assert blocks["velocity_anomaly_percent"].iloc[-1] == pytest.approx(100 * (1 / (1 / VP + anomaly) / VP - 1))


@pytest.mark.parametrize(
    ("made", "options", "cause"),
    [
        ({"count": 3}, {}, "5 or more distant events, and has 3"),
        ({"layout": [(0, 0, 0), (4, 0, 0), (0, 4, 0)]}, {}, "has 3 stations"),
        (
            {"azimuths_deg": (0, 1), "layout": [(x, y, 0) for x in range(3) for y in range(3)]},
            {},
            "nearly one direction",
        ),
        ({}, {"min_distance_km": 500}, r"nearer than 500 km \(`min_distance_km=`\): 60"),
        ({}, {"block_km": 0.1, "min_rays": 100}, "raise `block_km=`"),
        ({}, {"layers_km": "-3,-2"}, "above a station"),
    ],
)
def test_what_is_missing_is_said(archive, made, options, cause):
    scene(archive, **made)
    with pytest.raises(BadOption, match=cause):
        archive.analyse("tomography", **options)


def test_the_table_says_why_an_event_is_left_out_and_the_terminal_names_the_flag(archive, command):
    scene(archive)
    events = pd.read_csv("events.csv")
    events.loc[0, ["latitude", "longitude", "depth_km"]] = [*np.ravel(place(0, 0)), 5]
    events.to_csv("moved.csv", index=False)
    selection = archive.analyse("tomography", from_run="moved.csv", min_distance_km=60, quick=True).table("selection")
    assert selection["status"].tolist() == ["nearer than 60 km (--min-distance-km)"] + ["ok"] * 59
    said = command("analyse", "tomography", "--min-stations", 99, status=1).err
    assert "has 0; fewer than 99 stations (--min-stations): 60." in said


def test_more_blocks_than_the_rays_can_tell_get_a_warning(archive):
    scene(archive, count=6)
    run = archive.analyse("tomography", paper=True, quick=True, block_km=2, min_rays=1, min_length_km=0)
    assert "independent things" in " ".join(run.warnings)


def test_locations_from_a_run_the_report_and_the_polygons(archive, command):
    scene(archive, count=30)
    command("analyse", "tomography", "--from-run", "events.csv", "--rotation", 30, "--report", "report.html")
    command("export", "out.gpkg")
    blocks = gpd.read_file("out.gpkg", layer="tomography_layer2")
    assert shapely.contains_xy(blocks.geometry.array, blocks["longitude"], blocks["latitude"]).all()
    area_m2, width_km = (
        GEOD.geometry_area_perimeter(blocks.geometry[0])[0],
        archive.run("tomography").summary["block_km"],
    )
    assert area_m2 / 1e6 == pytest.approx(width_km**2, rel=0.001)
    assert Path("report.html").read_text().count("<img") == 12
