"""The locator for regional and distant readings, on synthetic events with times from TauP or from a closed form."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from distant_truth import ORIGIN, bulletin, off_km
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

import sootline
from sootline.catalogue.observations import arrivals
from sootline.catalogue.statuses import Status
from sootline.earth.phases import PHASES
from sootline.relocate import bayes, hypo

AROUND = [(10, 30, "P S"), (75, 62, "P"), (130, 45, "P S"), (190, 80, "P"), (245, 30, "P S"), (300, 62, "P")]
# TauP's Earth is a sphere, and the ellipticity that the locator allows for is worth up to a second.
ELLIPTICITY_KM = 15


@pytest.fixture(scope="module")
def view(tmp_path_factory):
    """Make a catalogue of one event from tables, without the cost of an archive for each."""
    folder = tmp_path_factory.mktemp("distant")
    stations, readings = bulletin(0, 0, 10, AROUND[:1])
    stations.to_csv(folder / "stations.csv", index=False)
    readings.to_csv(folder / "readings.csv", index=False)
    with sootline.open(folder / "archive", author="tester") as archive:
        archive.ingest(folder / "stations.csv", folder / "readings.csv")
        blank = archive.catalogue(model="ak135")

    def make(stations, readings):
        def like(table, own):
            return table.iloc[[0] * len(own)].reset_index(drop=True).assign(**own.reset_index(drop=True))

        readings = like(blank.readings, readings).assign(id=np.arange(len(readings)) + 1)
        readings["time"] = readings["time"].astype(blank.readings["time"].dtype)
        return replace(blank, stations=like(blank.stations, stations), readings=readings)

    return make


def located(catalogue, **options):
    tables = hypo.locate(catalogue, hypo.HypoOptions(clocks="trust", **options)).tables
    return tables["events"].iloc[0], tables["residuals"]


def shifted(readings, rows, seconds):
    return readings.assign(time=readings["time"] + pd.to_timedelta(readings.index.isin(rows) * seconds, "s"))


@settings(max_examples=12)
@given(st.floats(-89.9, 89.9), st.floats(-180, 180))
def test_an_event_is_found_anywhere(view, latitude, longitude):
    event, residuals = located(view(*bulletin(latitude, longitude, 10, AROUND)))
    assert off_km(event, latitude, longitude) < min(ELLIPTICITY_KM, event["radius90_km"])
    assert event["status"] == Status.DEPTH_UNRESOLVED and event["depth_km"] == 10
    assert abs(event["time"] - ORIGIN) < pd.Timedelta("1s")
    assert event["gap_deg"] == pytest.approx(70, abs=2) or abs(latitude) > 88
    assert event["nearest_km"] == pytest.approx(30 * 111.2, abs=25) and (residuals["weight"] > 0).all()


@pytest.mark.parametrize("method", [hypo, bayes])
def test_a_deep_event_is_not_forced_to_the_crust(view, method):
    options = (hypo.HypoOptions if method is hypo else bayes.BayesOptions)(clocks="trust")
    event = method.locate(view(*bulletin(-20, 179.99, 550, AROUND)), options).tables["events"].iloc[0]
    assert event["status"] == Status.DEPTH_UNRESOLVED and event["depth_km"] == pytest.approx(550, abs=30)
    assert off_km(event, -20, 179.99) < ELLIPTICITY_KM


def test_depth_phases_free_the_depth_though_one_is_misnamed(view):
    paths = [
        (*path[:2], f"P {later}") for path, later in zip(AROUND, ["pP", "sP", "pP", "sP>pP", "pP", "pP>?"], strict=True)
    ]
    event, residuals = located(view(*bulletin(36, 71, 120, paths)))
    assert event["status"] == Status.OK and event["depth_km"] == pytest.approx(120, abs=2)
    assert 1 < event["depth_error_km"] < 12
    assert residuals.query("phase != read_as")[["read_as", "phase"]].values.tolist() == [["pP", "sP"], ["?", "pP"]]


def test_bare_names_slips_and_strays(view):
    paths = [*AROUND, (40, 130, "PKP>P"), (220, 95, "P SKS>S"), (160, 62, "P PP>?")]
    stations, readings = bulletin(40, 20, 10, paths)
    readings = shifted(shifted(readings, [0], -60), [len(readings) - 1], 33)
    event, residuals = located(view(stations, readings))
    assert off_km(event, 40, 20) < ELLIPTICITY_KM and event["trusted"] and event["rejected"] == 1
    assert residuals.query("weight == 0")[["station", "phase"]].values.tolist() == [["S000", "P"], ["S008", "?"]]
    assert residuals.query("phase != read_as")["phase"].tolist() == ["PKP", "SKS"]
    plain, residuals = located(view(stations, readings), plain=True)
    assert not plain["trusted"] and (residuals["phase"] == residuals["read_as"]).all()
    assert set(residuals.query("phase != '?'")["weight"].round(9)) == {1}


def test_a_slip_among_too_few_readings_is_not_trusted(view):
    stations, readings = bulletin(40, 20, 10, [(*path[:2], "P") for path in AROUND[:5]])
    assert not located(view(stations, shifted(readings, [1], 60)))[0]["trusted"]


def test_a_phase_counts_once_and_a_sound_repeat_replaces_a_slip(view):
    stations, readings = bulletin(40, 20, 10, [*AROUND, (100, 8, "P P>Pn P")])
    event, residuals = located(view(stations, pd.concat([shifted(readings, [2], 60), readings[2:3]])))
    used = residuals.query("weight > 0")
    assert len(used.query("station == 'S006'")) == 1
    assert abs(used.query("station == 'S001'")["residual_s"].item()) < 1
    assert off_km(event, 40, 20) < ELLIPTICITY_KM


def test_a_dense_group_neither_outvotes_the_others_nor_shrinks_the_ellipse(view):
    def with_group(count):
        stations, readings = bulletin(0, 20, 10, [*AROUND, *[(100 + 0.002 * k, 45, "P") for k in range(count)]])
        return located(view(stations, shifted(readings, readings.index[-count:], 1.5)))[0]

    few, many = with_group(10), with_group(400)
    assert off_km(many, few["latitude"], few["longitude"]) < 2
    assert 0.4 * few["radius90_km"] < many["radius90_km"] < few["radius90_km"]


def test_stations_on_a_great_circle_leave_a_rival(view):
    stations = pd.DataFrame(
        {"station": list("ABCDE"), "latitude": [0.0, 0.3, 0, -0.2, 0], "longitude": range(0, 50, 10)}
    )
    model = view(*bulletin(0, 0, 10, AROUND)).model
    seconds = model.arrivals("P", (25, 18, 10), (0.0, stations["longitude"], 0)).time_s
    readings = pd.DataFrame({"station": stations["station"], "time": ORIGIN + pd.to_timedelta(seconds.round(2), "s")})
    catalogue = view(stations.assign(latitude=stations["latitude"] / 10), readings)
    found = hypo.solved(arrivals(catalogue, model.phases), model, hypo.HypoOptions())
    assert found.regional.rival_km[0] == pytest.approx(50 * 111, rel=0.05)


def test_differences_alone_locate_an_event(view):
    stations, readings = bulletin(40, 20, 10, [(*path[:2], "P S PP") for path in AROUND])
    clock_s = readings["station"].map(dict(zip(stations["station"], [300, -45, 0, 12, 3600, -7], strict=True)))
    catalogue = view(stations, readings.assign(time=readings["time"] + pd.to_timedelta(clock_s, "s")))
    for phases, spare in ((catalogue.model.phases, 10), (None, 4)):
        seen = arrivals(catalogue, phases)
        found = hypo.solved(seen.on_bad_clocks(np.ones(len(seen.rows), bool)), catalogue.model, hypo.HypoOptions())
        event = hypo.with_errors(found).tables["events"].iloc[0]
        assert off_km(event, 40, 20) < ELLIPTICITY_KM and not found.timed[0] and found.spare[0] == spare
        assert np.abs(found.residual_s[found.weight > 0]).max() < 1.5


def test_options_keep_their_meaning(view):
    stations, readings = bulletin(40, 20, 10, AROUND)
    catalogue = view(stations, readings)
    usual, _ = located(catalogue)
    assert located(catalogue, fixed_depth_km=33)[0][["depth_km", "status"]].tolist() == [33, Status.DEPTH_AS_ASKED]
    assert located(catalogue, trial_depth_km=5)[0]["depth_km"] == 5
    assert located(catalogue, top_km=25)[0]["depth_km"] == 25
    assert located(catalogue, error_s=5)[0]["radius90_km"] > 2 * usual["radius90_km"]
    assert located(catalogue, model_error_percent=12)[0]["radius90_km"] > 2 * usual["radius90_km"]
    assert located(catalogue, taper_km=(6000, 8000))[1].query("weight == 0")["station"].tolist() == ["S003"]
    options = bayes.BayesOptions(prior_centre=(40.2, 20), prior_depth_km=20, prior_width_km=(0.1, 0.1), clocks="trust")
    event = bayes.locate(catalogue, options).tables["events"].iloc[0]
    assert off_km(event, 40.2, 20) < 0.1 and event["depth_km"] == pytest.approx(20, abs=0.05)


@pytest.mark.parametrize("doubt", [{"weight": [1, 1, 0.01, *[1] * 6]}, {"uncertainty_s": [0.5, 0.5, 10, *[0.5] * 6]}])
def test_a_doubted_reading_moves_the_event_less(view, doubt):
    stations, readings = bulletin(40, 20, 10, AROUND)

    def pull_km(**columns):
        sound, late = (located(view(stations, shifted(readings, [2], s).assign(**columns)))[0] for s in (0, 2))
        return off_km(late, sound["latitude"], sound["longitude"])

    assert pull_km(**doubt) < 0.1 * pull_km()


def crustal(view, distances_km, names):
    """Return a catalogue of direct waves from 10 km down in a crust that is 30 km thick."""
    count = len(distances_km)
    east, north, _ = Geod(ellps="WGS84").fwd([20] * count, [40] * count, np.arange(count) * 137.5, 1e3 * distances_km)
    stations = pd.DataFrame({"station": [f"S{k}" for k in range(count)], "latitude": north, "longitude": east})
    readings = [
        (station, name, ORIGIN + pd.Timedelta(seconds=round(np.hypot(km, 10) / speed_km_s, 3)))
        for station, km in zip(stations["station"], distances_km, strict=True)
        for name, speed_km_s in zip(names, (6.0, 3.5), strict=True)
    ]
    catalogue = view(stations, pd.DataFrame(readings, columns=["station", "phase", "time"]))
    layers = pd.DataFrame({"model": "crust", "top_km": [0.0, 30], "vp_km_s": [6.0, 8], "vs_km_s": [3.5, 4.6]})
    return replace(catalogue, layers=layers, selection=replace(catalogue.selection, model="crust"))


@pytest.mark.parametrize("plain", [False, True])
def test_flat_layers_fit_a_late_branch_as_itself(view, plain):
    event, residuals = located(crustal(view, np.linspace(60, 240, 7), ("Pg", "Sg")), plain=plain)
    assert off_km(event, 40, 20) < 0.1 and set(residuals["phase"]) == {"Pg", "Sg"}


@pytest.mark.parametrize("names", [("Pg", "Sg"), ("Pn", "Sn"), ("Pg", "S")])
def test_local_names_change_nothing(view, names):
    distances_km = np.linspace(5, 90, 7)
    bare, (named, residuals) = (
        located(crustal(view, distances_km, "PS"))[0],
        located(crustal(view, distances_km, names)),
    )
    pd.testing.assert_series_equal(named, bare, check_exact=True)
    assert set(residuals["phase"]) == set(PHASES[:2]) and set(residuals["read_as"]) == set(names)


def test_flat_layers_leave_out_what_is_beyond_them(view):
    near = crustal(view, np.linspace(20, 200, 6), ("Pg", "Sg"))
    stations, readings = bulletin(40, 20, 10, AROUND)
    far = replace(view(stations, readings), layers=near.layers, selection=near.selection)
    both = replace(
        near,
        stations=pd.concat([near.stations, far.stations], ignore_index=True),
        readings=pd.concat([near.readings, far.readings.assign(id=far.readings["id"] + 100)], ignore_index=True),
    )
    for catalogue, is_placed in ((both, True), (far, False)):
        result = hypo.locate(catalogue, hypo.HypoOptions(clocks="trust"))
        event = result.tables["events"].iloc[0]
        assert off_km(event, 40, 20) < 0.1 if is_placed else event["status"] == Status.BEYOND_MODEL
        assert event["rejected"] == 0 and "beyond-flat-model" in [warning.code for warning in result.warnings]


@pytest.mark.parametrize("seconds", [-60, 60])
@pytest.mark.parametrize("station", ["S000", "S002", "S003"])
def test_a_wrong_minute_at_one_of_few_stations_is_found(view, station, seconds):
    paths = [(250, 2.2, "P S"), (265, 3, "P S"), (215, 4, "P S"), (170, 5, "P S"), (290, 4.5, "P")]
    stations, readings = bulletin(51, 16, 10, paths)
    slipped = readings.index[readings["station"] == station]
    event, residuals = located(view(stations, shifted(readings, slipped, seconds)))
    assert event["trusted"] and off_km(event, 51, 16) < 5
    assert residuals.query("weight == 0")["station"].tolist() == [station] * 2


def test_a_renaming_that_nothing_confirms_is_not_trusted(view):
    def with_sound(count):
        paths = [(300, 62, "P>PKPdf"), *[(*path[:2], "P") for path in AROUND[:count]]]
        return located(view(*bulletin(40, 20, 10, paths)))[0]

    assert Status.UNCONFIRMED in with_sound(4)["status"] and not with_sound(4)["trusted"]
    assert with_sound(5)["trusted"]


@pytest.mark.parametrize("seconds", [40, -40, 7200])
def test_two_earthquakes_under_one_name_are_named_and_give_no_depth(view, seconds):
    stations, readings = bulletin(40, 20, 10, AROUND)
    both = pd.concat([readings, shifted(readings, readings.index, seconds)])
    result = hypo.locate(view(stations, both), hypo.HypoOptions(clocks="trust"))
    event = result.tables["events"].iloc[0]
    assert event["status"] == Status.DEPTH_UNRESOLVED and event["depth_km"] == 10 and event["readings"] == len(readings)
    assert abs((event["time"] - ORIGIN).total_seconds() - min(seconds, 0)) < 1
    assert "two-earthquakes-in-one" in [warning.code for warning in result.warnings]


def test_a_few_repeats_are_neither_depth_phases_nor_a_second_earthquake(view):
    stations, readings = bulletin(40, 20, 10, AROUND)
    both = pd.concat([readings, shifted(readings, readings.index, 40).loc[[2, 5]]])
    result = hypo.locate(view(stations, both), hypo.HypoOptions(clocks="trust"))
    assert result.tables["events"]["depth_km"].item() == 10
    assert not {"pP", "sP"} & set(result.tables["residuals"]["phase"])
    assert "two-earthquakes-in-one" not in [warning.code for warning in result.warnings]


def test_a_fast_lid_does_not_pass_for_depth(view):
    paths = [(47 * k, degrees, "P S") for k, degrees in enumerate([1.2, 1.6, 2.2, 3, 4, 5, 6, 7, 8])]

    def event_at(depth_km, time_share):
        stations, readings = bulletin(62, 5, depth_km, paths)
        return located(view(stations, readings.assign(time=ORIGIN + (readings["time"] - ORIGIN) * time_share)))[0]

    crustal_event, deep_event = event_at(15, 0.97), event_at(150, 1)
    assert crustal_event["depth_km"] < 35 and crustal_event["status"] == Status.DEPTH_UNRESOLVED
    assert deep_event["depth_km"] == pytest.approx(150, abs=10) and deep_event["status"] == Status.OK


def test_crustal_names_weigh_against_the_mantle(view):
    def depth_km(phases):
        paths = [(70 * k, degrees, phases) for k, degrees in enumerate([0.5, 0.7, 0.9, 1.1, 1.3])]
        return located(view(*bulletin(62, 5, 80, paths)))[0]["depth_km"]

    assert depth_km("P>Pg S>Sg") < 35 < depth_km("P S")
