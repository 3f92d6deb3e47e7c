"""The figures that judge a location. The runs are synthetic tables, so that the truth of every mark is known."""

from datetime import UTC, datetime

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.collections import LineCollection, PathCollection
from pyproj import Geod

from sootline.catalogue.results import Run
from sootline.catalogue.view import Selection
from sootline.errors import BadOption, NotFound
from sootline.publish.figures import Request, draw, maps, station_residuals
from sootline.publish.figures.residual_rows import residual_rows
from sootline.publish.figures.style import styled
from sootline.publish.files.geopackage import _ellipses
from sootline.publish.outlines import outlines
from sootline.relocate.compare import compare

WGS84 = Geod(ellps="WGS84")


def events_at(places, major_km=30.0, minor_km=10.0, azimuth_deg=60.0):
    table = pd.DataFrame(places, columns=["latitude", "longitude"], dtype=float)
    return table.assign(
        event=[f"E{at}" for at in table.index],
        time=pd.date_range("1931-01-01", periods=len(table), freq="7D", tz="UTC"),
        depth_km=10.0,
        status="ok",
        rms_s=1.0,
        radius90_km=major_km,
        ellipse90_major_km=major_km,
        ellipse90_minor_km=minor_km,
        ellipse90_azimuth_deg=azimuth_deg,
        trusted=True,
    )


def run_of(events, sites=((35, 139), (48, 11), (-33, 151), (38, -122), (-12, -77)), name="hypo"):
    """Every station reads the P and S of every event, with errors of 0.1 s."""
    stations = pd.DataFrame(sites, columns=["latitude", "longitude"], dtype=float)
    stations = stations.assign(station=[f"S{at}" for at in stations.index], elevation_m=0.0, depth_m=0.0, readings=1)
    rows = events.merge(stations, "cross").merge(pd.DataFrame({"phase": ["P", "S"]}), "cross")
    azimuth_deg, _, distance_m = WGS84.inv(
        *(rows[axis + end] for end in ("_x", "_y") for axis in ("longitude", "latitude"))
    )
    residuals = rows[["event", "station", "phase"]].assign(
        residual_s=np.random.default_rng(15).normal(0, 0.1, len(rows)),
        weight=1.0,
        given_weight=1.0,
        distance_km=distance_m / 1000,
        azimuth_deg=azimuth_deg % 360,
        read_as=rows["phase"],
        error_s=0.1,
    )
    tables = {"events": events, "residuals": residuals, "stations": stations}
    made = {"options": {}, "selection": Selection(), "revision": 1, "version": "", "author": "tester"}
    return Run(tables, name=name, method="hypo", time=datetime.now(UTC), **made)


def laid_out(name, run, **request):
    with styled():
        (figure := draw(name, Request(run, **request))).draw_without_rendering()
    return figure


def marks_on(axes):
    return np.concatenate([each.get_offsets() for each in axes.collections if isinstance(each, PathCollection)])


def on_ellipse(event, latitude, longitude):
    """Return 1 for a point on an event's ellipse, and less for one inside."""
    azimuth_deg, _, distance_m = WGS84.inv(*np.broadcast_arrays(event.longitude, event.latitude, longitude, latitude))
    turn = np.radians(azimuth_deg - event.ellipse90_azimuth_deg)
    return (
        distance_m / 1000 * np.hypot(np.cos(turn) / event.ellipse90_major_km, np.sin(turn) / event.ellipse90_minor_km)
    )


@settings(max_examples=25, derandomize=True, deadline=None)
@given(st.floats(-89.9, 89.9), st.floats(-180, 180), st.floats(-2, 3.8), st.floats(0.2, 1), st.floats(0, 180))
def test_an_ellipse_is_true_and_its_polygon_holds_what_it_should(latitude, longitude, size, ratio, azimuth_deg):
    events = events_at([(latitude, longitude)], 10**size, ratio * 10**size, azimuth_deg)
    assert on_ellipse(events.iloc[0], *(each[0] for each in outlines(events, 12))) == pytest.approx(1, rel=1e-5)
    (polygon,) = _ellipses(events)
    assert polygon.is_valid
    for scale, is_inside in ((0.9, True), (1.1, False)):
        north, east = outlines(
            events_at([(latitude, longitude)], scale * 10**size, scale * ratio * 10**size, azimuth_deg), 24
        )
        held = np.any([shapely.intersects_xy(polygon, east + turns, north) for turns in (-360, 0, 360)], axis=0)
        assert (held == is_inside).all()


@pytest.mark.parametrize(
    "places", [[(-17, 179.9), (-18, -179.5)], [(89.9, 0), (88, 170)], [(70, -20), (-55, 179.9), (0, 80)]]
)
def test_the_ellipses_on_a_map_are_those_of_the_geodesics(places):
    events = events_at(places, 300.0, 100.0)
    comparison = compare([run_of(events)])
    area = maps.area_of(comparison)
    assert area.is_world == (len(places) == 3) and area.holds(area.to_km(events)).all()
    plan, below, _ = maps.side_by_side(comparison).axes
    (drawn,) = (each.get_segments() for each in plan.collections if isinstance(each, LineCollection))
    for event, line_km in zip(events.itertuples(), drawn, strict=False):
        assert on_ellipse(event, *area.map.to_degrees(*line_km.T)) == pytest.approx(1, rel=1e-4)
        assert np.abs(np.diff(line_km, axis=0)).max() < 100  # It does not leap across the map.
    assert 10 < below.get_ylim()[0] < 150


def test_gross_residuals_stay_on_the_axes_and_leave_the_rest_room_and_no_key_covers_them():
    run = run_of(events_at([(34, 9)] * 12))
    run.tables["residuals"].loc[[0, 2], ["residual_s", "weight"]] = [[3600, 0], [-60, 0]]
    figure = laid_out("residual-distance", run)
    axes, rows = figure.axes[0], run.tables["residuals"].query("phase == 'P'")
    drawn = marks_on(axes)
    assert sorted(drawn[:, 1]) == pytest.approx(sorted(rows["residual_s"]))
    assert "degrees" in figure.axes[1].get_xlabel() and drawn[:, 0].max() == pytest.approx(148.5, abs=0.2)
    heights = (axes.transData - axes.transAxes).transform(drawn)[:, 1]
    assert heights.min() > 0 and heights.max() < 1 and np.ptp(heights[np.abs(drawn[:, 1]) < 1]) > 0.35
    for key in (*figure.legends, *(each.get_legend() for each in figure.axes)):
        assert not any(key.get_window_extent().overlaps(each.get_window_extent()) for each in figure.axes)


def test_the_key_counts_what_the_run_made_of_the_readings_and_an_older_run_needs_no_new_column():
    run = run_of(events_at([(34, 9)] * 3), [(34.01, 9), (34, 9.01)])
    rows = run.tables["residuals"]
    rows.loc[0, "weight"], rows.loc[1, ["weight", "given_weight"]] = 0, 0
    rows.loc[[2, 4, 6], ["read_as", "phase"]] = [["Pg", "Pn"], ["?", "pP"], ["P", "Pn"]]
    run.events.loc[2, "trusted"] = False
    keys = [text.get_text() for text in draw("residual-azimuth", Request(run)).legends[0].get_texts()]
    assert [key.rpartition(" ")[2] for key in keys] == ["(10)", "(1)", "(1)", "(2)", "(4)"]
    run.tables.update(residuals=rows.drop(columns=["read_as", "error_s"]), events=run.events.drop(columns="trusted"))
    figure = draw("residual-distance", Request(run))
    assert len(figure.legends[0].get_texts()) == 3 and figure.axes[-1].get_xlabel() == "Distance (km)"


def test_bad_clocks_come_first_among_many_stations_and_a_lone_blunder_does_not():
    random = np.random.default_rng(3)
    run = run_of(events_at([(34, 9)] * 60), random.uniform(-60, 60, (100, 2)))
    rows = run.tables["residuals"]
    week = rows["event"].str[1:].astype(int)
    faults_s = {"S70": week / 60, "S71": 2.0 * week.between(20, 24), "S72": random.normal(0, 1, 60)[week]}
    for station, seconds in (faults_s | {"S73": 60.0 * (week == 5)}).items():
        rows["residual_s"] += seconds * (rows["station"] == station)
    assert set(station_residuals.ranked(residual_rows(run)).index[:3]) == set(faults_s)
    titles = [axes.get_title("left") for axes in draw("residual-time", Request(run)).axes]
    assert len(titles) == 12 and {title[:3] for title in titles if "stands out" in title} == set(faults_s)
    (named,) = draw(None, Request(run, stations=["S73"])).axes
    assert len(marks_on(named)) == 120 and named.get_ylim()[1] > 60


def test_a_run_or_a_request_that_cannot_be_drawn_says_why():
    run = run_of(events_at([(34, 9), (np.nan, np.nan)]))
    bare = run_of(run.events.filter(regex="^(?!ellipse)").assign(radius90_km=np.nan))
    del bare.tables["residuals"]
    run.tables["residuals"].loc[lambda rows: rows["event"] == "E1", "residual_s"] = np.nan
    for name, request, code in [
        ("residual-time", Request(bare), "figure-needs-residuals"),
        ("ellipses", Request(bare), "figure-needs-errors"),
        ("residual-distance", Request(run, event="E1"), "figure-event-without-residuals"),
        ("ellipses", Request(run, event="E1"), "figure-event-without-ellipse"),
        ("residual-azimuth", Request(run, event="E7"), "not-among"),
        ("residual-time", Request(run, stations=["S0", "S9"]), "not-among"),
        ("map", Request(run, stations=["S0"]), "figure-takes-no-stations"),
    ]:
        with pytest.raises((BadOption, NotFound)) as raised:
            draw(name, request)
        assert raised.value.message.code == code


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["ellipses", "residual-distance", "residual-azimuth", "residual-time", "map", "shifts"]
)
@pytest.mark.parametrize("event", [None, "E1"])
def test_two_runs_over_the_globe_are_drawn_whole_and_for_one_event(name, event):
    places = np.array([(70, -20), (-55, 179.9), (0, 80), (-89.9, 0)])
    old, new = run_of(events_at(places), name="old"), run_of(events_at(np.add(places, (0.05, 0.2))), name="new")
    figure = laid_out(name, new, against=old, event=event)
    assert all(np.isfinite([*axes.get_xlim(), *axes.get_ylim()]).all() for axes in figure.axes)
    assert len(marks_on(figure.axes[0]))
