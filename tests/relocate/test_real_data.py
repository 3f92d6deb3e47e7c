"""Through the command line, against the answers of other programs on real picks, and against known truth."""

import numpy as np
import pandas as pd
import pytest
from support import errors_km


@pytest.fixture
def located(command, reference):
    """Ingest files of a data set, if any are named, and return the events of a new run."""

    def locate(name, files, *options):
        if files:
            command("ingest", *(reference / "location" / name / file for file in files.split()), "--century", 1900)
        command("relocate", "--method", *options)
        command("export", "run.csv")
        return pd.read_csv("run.csv", dtype={"event": str})

    return locate


@pytest.fixture
def answer(reference):
    return lambda name: pd.read_csv(reference / "location" / name, dtype={"event": str})


def test_calaveras_against_hypo71(located, answer):
    events = located("calaveras", "readings.csv stations_plain.csv model.csv", "hypo", "--plain")
    epicentre_km, depth_km = errors_km(events, answer("calaveras/reference/hypo71_plain.csv"))
    assert len(epicentre_km) == 308
    assert np.hypot(epicentre_km, depth_km).median() <= 0.05
    assert epicentre_km.quantile(0.9) <= 0.1 and depth_km.quantile(0.9) <= 0.25


def test_hengill_against_velest(located, answer):
    events = located("hengill", "readings.csv stations.csv model.csv", "hypo", "--plain")
    epicentre_km, depth_km = errors_km(events, answer("hengill/reference/velest.csv"))
    assert len(epicentre_km) == 91
    assert np.hypot(epicentre_km, depth_km).median() <= 0.03
    assert epicentre_km.quantile(0.9) <= 0.06 and depth_km.quantile(0.9) <= 0.1


def test_santa_rosa_from_its_deck(located, answer, command):
    events, published = located("santarosa1969", "native/hypo71.inp", "hypo"), answer("santarosa1969/events.csv")
    epicentre_km, depth_km = errors_km(events, published)
    assert epicentre_km.item() <= 0.1 and depth_km.item() <= 0.25 and events["rms_s"].item() <= 0.04
    assert abs(pd.Timestamp(events["time"].item()) - pd.Timestamp(published["time"].item())) <= pd.Timedelta("30ms")
    assert events[["readings", "gap_deg", "nearest_km", "quality"]].round(1).values.tolist() == [[17, 59.3, 1.4, "A"]]
    command("export", "residuals.csv", "--layer", "residuals")
    rejected = pd.read_csv("residuals.csv").query("weight == 0 and given_weight > 0")
    assert (rejected["station"].item(), round(rejected["residual_s"].item())) == ("SR14", 10)


@pytest.mark.parametrize(
    ("options", "fewest", "median_km"),
    [(["hypo"], 91, 0.55), (["fitness"], 65, 0.55), (["omori", "--k", 6.1], 91, 1.1)],
)
def test_hengill_from_s_minus_p_at_a_tenth_of_a_second(located, answer, options, fewest, median_km):
    events = located("hengill", "readings_sp_nearest6.csv stations.csv model.csv", *options)
    epicentre_km, _ = errors_km(events, answer("hengill/reference/velest.csv"))
    assert len(events) == 91 and len(epicentre_km) >= fewest
    assert epicentre_km.median() <= median_km
    assert (events["latitude"].notna() | events["status"].str.startswith("no cell")).all()


def test_compact_swarm_shows_the_false_clustering_and_its_cure(located, answer):
    events = located("compact_swarm", "readings.csv events.csv stations.csv model.csv", "fitness")
    assert errors_km(events, answer("compact_swarm/truth.csv"))[0].median() <= 0.65
    events = located("compact_swarm", "", "omori", "--k", 2.5, "--station-height", 800)
    centre = events[["event"]].assign(
        **answer("compact_swarm/stations.csv")[["latitude", "longitude"]].mean(), depth_km=0
    )
    assert (errors_km(events, centre)[0] < 2).sum() > 0.9 * 600


@pytest.mark.parametrize("method", ["omori", "hypo", "fitness"])
def test_the_antimeridian(archive, reference, method):
    archive.ingest(list((reference / "pitfalls/antimeridian").glob("*.csv")))
    truth = pd.DataFrame(
        {"event": ["east", "west"], "latitude": [-16.8, -16.85], "longitude": [-179.98, 179.97], "depth_km": [8, 6]}
    )
    epicentre_km, depth_km = errors_km(archive.relocate(method).events, truth)
    assert len(epicentre_km) == 2 and max(epicentre_km.max(), depth_km.max()) < 0.3
