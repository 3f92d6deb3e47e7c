import numpy as np
import pandas as pd
import pytest
from scipy.optimize import least_squares
from support import GEOD, MODEL, RING, errors_km, events_at, fill, half_space_readings, place, stations_at

from sootline.earth.model import LayeredModel

POINTS = [(1, 2, 3), (-14, 9, 8), (0, -3, 0.2), (2, 2, 25)]
WIDE = [(12 * np.sin(at * 2.4) * at / 15, 12 * np.cos(at * 2.4) * at / 15, 0) for at in range(16)]


def late(readings, rows, seconds):
    readings.loc[rows, "time"] += pd.Timedelta(seconds=seconds)
    return readings


@pytest.mark.parametrize("phases", [["P"], ["P", "S"], ["S-P"], ["P", "S-P"]])
@pytest.mark.parametrize("centre", [(35.24, 139.02), (-16.8, 180), (89.97, 0)])
def test_exact_times_give_the_hypocentre_back(archive, phases, centre):
    truth, stations = events_at(POINTS, centre), stations_at(RING, centre)
    fill(archive, stations, half_space_readings(truth, stations, phases))
    events = archive.relocate("hypo", error_s=0.002).events
    assert max(error.max() for error in errors_km(events, truth)) < 0.005
    assert set(events["status"]) == {"ok"}
    if phases != ["S-P"]:
        assert (events["time"] - truth["time"]).abs().max() < pd.Timedelta("2ms")


def test_corrections_are_added_to_computed_times_and_sensors_are_buried(archive):
    truth, stations = events_at(POINTS), stations_at()
    readings = half_space_readings(truth, stations)
    for phase, seconds in (("P", 0.3), ("S", 0.5)):
        late(readings, (readings["station"] == "ST1") & (readings["phase"] == phase), seconds)
    stations.loc[1, ["p_correction_s", "s_correction_s"]] = 0.3, 0.5
    stations.loc[2, ["elevation_m", "depth_m"]] = stations["elevation_m"][2] + 400, 400
    fill(archive, stations, readings)
    assert archive.relocate("hypo", plain=True).events["rms_s"].max() < 1e-4


@pytest.mark.parametrize(("layout", "phases"), [(RING, ["P", "S"]), (WIDE, ["P"]), (RING[:4], ["P", "S"])])
@pytest.mark.parametrize("seconds", [1, -10, 60])
def test_a_blunder_at_any_station_loses_its_weight(archive, layout, phases, seconds):
    truth, stations = events_at([(1, 2, 4)] * len(layout)), stations_at(layout)
    wrong = np.arange(len(layout)) * (len(layout) + 1)
    fill(archive, stations, late(half_space_readings(truth, stations, phases, 0.01), wrong, seconds))
    run = archive.relocate("hypo")
    rejected = run.table("residuals").query("weight == 0")
    assert rejected[["station", "phase"]].values.tolist() == [[code, "P"] for code in stations["station"]]
    assert rejected["residual_s"].tolist() == pytest.approx([seconds] * len(layout), abs=0.1)
    assert errors_km(run.events, truth)[0].max() < 0.25
    assert archive.relocate("hypo", plain=True).events["rejected"].sum() == 0


@pytest.mark.parametrize("percent", [0, 1e-6], ids=["from the slope", "from the misfit"])
def test_in_the_true_model_the_errors_hold_nine_in_ten(archive, percent):
    truth, stations = events_at(np.random.default_rng(2).uniform([-5, -5, 2], [5, 5, 9], (600, 3))), stations_at()
    fill(archive, stations, half_space_readings(truth, stations, noise_s=0.08))
    run = archive.relocate("hypo", model_error_percent=percent)
    epicentre_km, depth_km = (error.to_numpy() for error in errors_km(run.events, truth))
    assert run.summary["error_s"] == pytest.approx(0.08, rel=0.12)
    assert 0.86 < (epicentre_km < run.events["radius90_km"]).mean() < 0.96
    assert 0.6 < (depth_km < run.events["depth_error_km"]).mean() < 0.76


def test_it_finds_the_lowest_minimum_among_layers(archive):
    model = LayeredModel([0, 1.5, 4, 7, 12], [3, 5.2, 4.4, 6, 7.4], [1.7, 3, 2.5, 3.5, 4.2])
    random = np.random.default_rng(3)
    truth = events_at(random.uniform([-15, -15, 0.3], [15, 15, 15], (25, 3)))
    stations = stations_at([(3 * east, 3 * north, 0) for east, north, _ in RING])

    def times_s(latitude, longitude, depth_km):
        distance_m = GEOD.inv(
            [longitude] * 6, [latitude] * 6, stations["longitude"].tolist(), stations["latitude"].tolist()
        )[2]
        return model.travel_time_s("S-P", np.divide(distance_m, 1000), depth_km)

    observed = [(times_s(*point) + random.normal(0, 0.05, 6)).round(3) for point in truth.iloc[:, 2:].to_numpy()]
    readings = half_space_readings(truth, stations, ["S-P"]).assign(seconds=np.concatenate(observed))
    fill(archive, stations, readings, model=model.layers.to_csv(index=False))
    events = archive.relocate("hypo", plain=True).events
    for event, seconds in zip(events.itertuples(), observed, strict=True):
        fits = [
            least_squares(
                lambda x, seconds=seconds: times_s(*np.ravel(place(*x[:2])), x[2]) - seconds,
                [0.1, 0.1, depth_km],
                bounds=([-99, -99, 0], 99),
            )
            for depth_km in (0.5, 2, 3.5, 5, 6.5, 9, 13, 18)
        ]
        assert event.rms_s < min(np.sqrt(fit.cost / 3) for fit in fits) + 0.001


def test_it_stays_below_the_ground(archive):
    truth, stations = events_at([(1, 2, 0)]), stations_at([(east, north, 0) for east, north, _ in RING])
    readings = half_space_readings(truth, stations, ["S-P"])
    fill(archive, stations, readings.assign(seconds=readings["seconds"] - 0.03))
    (event,) = archive.relocate("hypo").events.itertuples()
    assert (event.status, round(event.depth_km, 2)) == ("depth fixed at the ground", 0)


@pytest.mark.parametrize("layout", [RING[1:4], [(60 * np.sin(turn), 60 * np.cos(turn), 0) for turn in range(6)]])
def test_depth_is_fixed_when_the_data_cannot_tell_it(archive, layout):
    truth, stations = events_at([(0, 0.5, 8)]), stations_at(layout)
    fill(archive, stations, half_space_readings(truth, stations, ["P"]))
    (event,) = archive.relocate("hypo", trial_depth_km=7).events.itertuples()
    assert (event.status, event.depth_km) == ("depth fixed: the data cannot tell it", 7)
    assert np.isnan(event.depth_error_km) and event.radius90_km > 0


def test_fixed_depth_taper_gap_and_quality(archive):
    truth = events_at([(0, 0, 4)])
    stations = stations_at([(0, 3, 0), (4, 0, 0), (0, -5, 0), (-6, 0, 0), (20, 0, 0), (0, 40, 0)])
    fill(archive, stations, late(half_space_readings(truth, stations), [5], 3), model=MODEL)
    run = archive.relocate("hypo", plain=True, taper_km=(10, 30), fixed_depth_km=4)
    (event,) = run.events.itertuples()
    assert (event.status, event.readings, event.quality) == ("depth fixed as asked", 10, "A")
    assert (event.gap_deg, event.nearest_km, event.rms_s) == pytest.approx((90, 3, 0), abs=0.01)
    assert run.table("residuals").query("phase == 'P'")["weight"].tolist() == pytest.approx(
        [1, 1, 1, 1, 0.5, 0], abs=0.001
    )
    assert archive.relocate("hypo", taper_km=(0, 1)).events["status"][0] == "too few readings inside the distance taper"


def test_stated_uncertainties_weigh_the_readings(archive):
    truth, stations = events_at([(1, 2, 4)]), stations_at()
    readings = late(half_space_readings(truth, stations).assign(uncertainty_s=0.01), [0], 0.5)
    readings.loc[0, "uncertainty_s"] = 1.0
    fill(archive, stations, readings)
    assert errors_km(archive.relocate("hypo", plain=True).events, truth)[0].max() < 0.002
