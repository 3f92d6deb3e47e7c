"""Through the command line, against the answers of other programs on real picks, and against known truth."""

from itertools import combinations
from pathlib import Path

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


def inside(events, error_km, radius="radius90_km"):
    return (error_km < events.set_index("event")[radius][error_km.index]).mean()


def test_compact_swarm_with_honest_errors(located, answer, command):
    truth = answer("compact_swarm/truth.csv")
    for files, method in (("readings.csv events.csv stations.csv model.csv", "posterior"), ("", "swarm")):
        error_km = errors_km(events := located("compact_swarm", files, method), truth)[0]
        assert len(error_km) == 600 and 0.85 <= inside(events, error_km, "formal_radius90_km") <= 0.97
        assert inside(events, error_km) <= 0.99
    assert error_km.median() <= 0.35
    command("export", "grid.csv", "--layer", "grid")
    cells, near = pd.read_csv("grid.csv"), False
    for centre in truth.groupby("swarm")[["latitude", "longitude", "depth_km"]].mean().to_dict("records"):
        named = cells.assign(event=cells.index)
        near |= np.hypot(*errors_km(named, named.assign(**centre))).to_numpy() <= 1
    assert cells["value"][near].sum() >= 0.8 * cells["value"].sum()


@pytest.mark.parametrize(("readings", "count"), [("readings_sp_nearest6.csv", 91), ("readings_sp_compact.csv", 66)])
def test_hengill_radii_hold_and_the_grids_match_hypo(located, answer, readings, count):
    truth = answer("hengill/reference/velest.csv")
    hypo_km = errors_km(events := located("hengill", f"{readings} stations.csv model.csv", "hypo"), truth)[0]
    assert 0.85 <= inside(events, hypo_km) <= 0.97
    for method in ("posterior", "swarm"):
        error_km = errors_km(events := located("hengill", "", method), truth)[0]
        assert len(error_km) == count and error_km.median() <= 1.1 * hypo_km.median()
        assert 0.85 <= inside(events, error_km) <= 0.97


@pytest.mark.parametrize("layers", [1, 19])
def test_hengill_jhd_from_a_uniform_model(located, answer, command, reference, monkeypatch, layers):
    published = located("hengill", "readings.csv stations.csv model.csv", "hypo", "--plain")
    monkeypatch.setenv("SOOTLINE_ARCHIVE", "uniform")
    answer("hengill/model.csv")[:layers].assign(vp_km_s=5.5, vs_km_s=3.1).to_csv("uniform.csv", index=False)
    command("ingest", "uniform.csv")
    events = located("hengill", "readings.csv stations_plain.csv", "jhd")
    assert events["rms_s"].mean() == pytest.approx(published["rms_s"].mean(), rel=0.1)
    assert errors_km(events, published)[0].median() < 0.1


def test_calaveras_against_hypodd(located, answer):
    truth, place = answer("calaveras/reference/hypodd_cc.csv"), ["latitude", "longitude", "depth_km"]
    before_km = np.inf
    for files in ("readings.csv events.csv stations.csv model.csv", "native/dt.cc"):
        events = located("calaveras", files, "dd").dropna(subset="latitude")
        events[place] += truth[truth["event"].isin(events["event"])][place].mean() - events[place].mean()
        epicentre_km, depth_km = errors_km(events, truth)
        assert len(events) >= 300 and epicentre_km.median() <= min(0.05, before_km) and depth_km.median() <= 0.15
        before_km = epicentre_km.median()


def test_nikko_against_hypomh(located, answer, command, monkeypatch):
    truth, errors = answer("nikko1998/reference/hypomh.csv"), ["north_error_km", "east_error_km", "depth_error_km"]
    events = located("nikko1998", "readings.csv stations.csv model.csv", "bayes", "--model-error-percent", 0)
    assert errors_km(events, truth)[0].item() <= 0.05
    assert events[errors].to_numpy() == pytest.approx(truth[errors].to_numpy(), rel=0.2)
    picks = answer("nikko1998/readings.csv").query("phase == 'P'")
    for number, three in enumerate(combinations(picks.index, 3)):
        monkeypatch.setenv("SOOTLINE_ARCHIVE", f"three-{number}")
        picks.loc[list(three)].to_csv("three.csv", index=False)
        command("ingest", "three.csv")
        events = located("nikko1998", "stations.csv model.csv", "bayes")
        epicentre_km, depth_km = errors_km(events, truth)
        assert inside(events, epicentre_km) == 1 and depth_km.item() < events["depth_error_km"].item()


def test_check_finds_the_readings_made_wrong(command, answer, reference):
    readings, random = answer("compact_swarm/readings.csv"), np.random.default_rng(0)
    wrong = random.random(len(readings)) < 0.02
    slip_s = wrong * random.uniform(0.4, 1, len(readings)) * random.choice([-1, 1], len(readings))
    slip_s = np.where(readings["seconds"] + slip_s < 0.05, -slip_s, slip_s)
    readings.assign(seconds=(readings["seconds"] + slip_s).round(1)).to_csv("readings.csv", index=False)
    command(
        "ingest",
        "readings.csv",
        *(reference / f"location/compact_swarm/{n}.csv" for n in ("stations", "model", "events")),
    )
    found = command("check", "--csv").table
    named = (readings["event"] + readings["station"]).isin(found["event"] + found["station"])
    assert named[wrong & (readings.groupby("event")["seconds"].transform("size") >= 5)].mean() >= 0.8
    assert named[~wrong].mean() < 0.01


def test_the_true_compact_swarm_replayed_through_omori(command, reference):
    folder = reference / "location/compact_swarm"
    command("ingest", *(folder / f"{name}.csv" for name in ("truth", "stations", "model")))
    command("replay", "--method", "omori", "--k", 2.5, "--plot", "pull.png")
    near = command("compare", "published", "replay", "--csv").table["near_centre_percent"]
    assert near[0] < 40 and near[1] > 90 and Path("pull.png").stat().st_size > 50_000
