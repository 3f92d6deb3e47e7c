import numpy as np
import pytest
from scipy.optimize import least_squares
from support import RING, VP, VS, errors_km, events_at, fill, half_space_readings, place, stations_at


@pytest.mark.parametrize(("layout", "phases"), [(RING, ["P", "S"]), (RING[1:4], ["P"])])
def test_against_scipy_with_the_prior_as_more_residuals(archive, layout, phases):
    truth, stations = events_at([(1, 2, 4)]), stations_at(layout)
    readings = half_space_readings(truth, stations, phases, 0.02)
    fill(archive, stations, readings)
    centre, width = np.array([2, 1, 6]), np.array([1.5, 1.5, 2])
    prior = {"prior_centre": np.ravel(place(2, 1)).tolist(), "prior_depth_km": 6, "prior_width_km": (1.5, 2)}
    events = archive.relocate("bayes", error_s=0.02, plain=True, model_error_percent=0, **prior).events

    sensors_km = np.tile(np.multiply(layout, [1, 1, -0.001]), (len(phases), 1))
    speed, share = (readings["phase"].map(values).to_numpy() for values in ({"P": VP, "S": VS}, {"P": 0.01, "S": 0.02}))
    observed_s = (readings["time"] - truth["time"][0]).dt.total_seconds().to_numpy()

    def travel_s(x):
        return np.linalg.norm(sensors_km - x[:3], axis=1) / speed

    x = np.array([0, 0, 5, 0])
    for _ in range(4):
        error_s = np.hypot(0.02, share * travel_s(x))
        fit = least_squares(lambda x, e=error_s: [*(observed_s - x[3] - travel_s(x)) / e, *(x[:3] - centre) / width], x)
        x = fit.x
    assert max(error.item() for error in errors_km(events, events_at([x[:3]]))) < 0.005
    errors = np.sqrt(np.diag(np.linalg.inv(fit.jac.T @ fit.jac)))[:3]
    assert events.loc[0, ["east_error_km", "north_error_km", "depth_error_km"]].tolist() == pytest.approx(
        errors, rel=0.01
    )
