from types import SimpleNamespace

import numpy as np
import pytest
from scipy.stats import multivariate_normal

from sootline.catalogue.statuses import Status
from sootline.relocate.locations import error_columns, statuses


def test_error_regions_against_samples():
    covariance = np.array([[4, 2.5, 0], [2.5, 2, 0], [0, 0, 1.0]])
    errors = {name: column[0] for name, column in error_columns(covariance[None]).items()}
    east, north = multivariate_normal(cov=covariance[:2, :2], seed=1).rvs(200_000).T
    turn = np.radians(errors["ellipse90_azimuth_deg"])
    along, across = east * np.sin(turn) + north * np.cos(turn), east * np.cos(turn) - north * np.sin(turn)
    inside = np.hypot(along / errors["ellipse90_major_km"], across / errors["ellipse90_minor_km"]) < 1
    assert (inside.mean(), (np.hypot(east, north) < errors["radius90_km"]).mean()) == pytest.approx(
        (0.9, 0.9), abs=0.003
    )


def test_a_status_is_ok_or_every_remark_unless_the_stations_are_too_few():
    observations = SimpleNamespace(station_counts=np.array([4, 2, 3, 0, 5, 4]), unplaced=np.array([1, 0, 0, 2, 0, 0]))
    remarks = {
        Status.NO_CELL_WITHIN.filled(max_rms_s=0.05): np.array([0, 1, 1, 0, 0, 0], bool),
        Status.AT_GRID_EDGE: np.array([0, 0, 1, 1, 1, 0], bool),
    }
    assert statuses(observations, 3, remarks).tolist() == [
        "ok",
        "too few stations: 2 of the 3 needed",
        "no cell fits within 0.05 s; at the grid's edge",
        "too few stations: 0 of the 3 needed; others have no position",
        "at the grid's edge",
        "ok",
    ]
