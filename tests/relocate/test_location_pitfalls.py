"""The small cases in which a location was wrong and called `ok`. They are synthetic, and have their truth."""

import pandas as pd
import pytest
from support import errors_km

from sootline.relocate.methods import METHODS


@pytest.fixture
def case(archive, reference):
    """Ingest a case, and return its truth."""

    def ingested(name):
        folder = reference / "pitfalls" / "locations" / name
        archive.ingest(*sorted(set(folder.glob("*.csv")) - {folder / "truth.csv"}))
        return pd.read_csv(folder / "truth.csv", dtype={"event": str})

    return ingested


def inside(events, truth):
    error_km = errors_km(events, truth)[0]
    return error_km < events.set_index("event")["radius90_km"][error_km.index]


@pytest.mark.parametrize(("name", "slips"), [("slipped_point", 10), ("one_99_9", 1)])
def test_no_method_calls_a_slipped_event_ok(archive, case, name, slips):
    case(name)
    longest_s = archive.show("readings").groupby("event")["seconds"].max()
    slipped = longest_s.nlargest(slips).index
    for method in METHODS:
        is_ok = archive.relocate(method).events.set_index("event")["status"] == "ok"
        assert not is_ok[slipped].any() and is_ok.drop(slipped).mean() > 0.9, method


@pytest.mark.parametrize(
    ("name", "methods"),
    [
        ("model_off_sp", ["hypo", "bayes", "posterior", "swarm"]),
        ("model_off_arrivals", ["hypo", "bayes"]),
        ("near_line", ["hypo", "bayes", "posterior", "swarm"]),
    ],
)
def test_the_radii_hold(archive, case, name, methods):
    truth = case(name)
    for method in methods:
        events = archive.relocate(method).events
        assert inside(events, truth).mean() >= 0.8, method
        assert inside(events[events["status"] == "ok"], truth).mean() >= 0.8, method


def test_crustal_phases_are_fitted_as_themselves_or_not_at_all(archive, case):
    truth = case("crustal_phases")
    for method in ("hypo", "bayes"):
        assert errors_km(archive.relocate(method).events, truth)[0].item() < 1, method
    for method in ("posterior", "fitness", "omori"):
        events = archive.relocate(method).events
        assert (errors_km(events[events["trusted"]], truth)[0] < 10).all(), method
