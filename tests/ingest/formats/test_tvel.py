import json
from pathlib import Path

import numpy as np
import obspy
import pytest
from obspy.taup import TauPyModel
from obspy.taup.velocity_model import VelocityModel
from plain_reading import read, read_past_faults

from sootline.earth.model import LayeredModel

TAUP = Path(obspy.__file__).parent / "taup/data"
KNOTS = "0 5 3 2.6\n30 6 3.5 2.8 # crust\n{}30 8 4.5 3.3\n2900 8 4.5 5.5\n{}2900 8 0 10\n6371 8 0 13\n"


@pytest.mark.parametrize("name", ["earth.tvel", "earth.txt"])
def test_gradients_are_cut_and_the_core_is_fluid(name):
    layers = read(name, "earth - P\nearth - S\n" + KNOTS.format("", ""))["layer"]
    crust = layers[layers["top_km"] < 30]
    assert len(crust) == 19 and crust["vp_km_s"].mean() == pytest.approx(5.5) and set(layers["model"]) == {"earth"}
    assert layers[["top_km", "vp_km_s", "vs_km_s"]].values.tolist()[-2:] == [[30, 8, 4.5], [2900, 8, 0]]


def test_named_discontinuities_are_notes():
    layers = read("earth.nd", KNOTS.format("mantle\n", "outer-core\n"))["layer"]
    assert [json.loads(notes)["discontinuity"] for notes in layers["notes"][-2:]] == ["mantle", "outer-core"]


def test_a_table_of_layers_stays_a_table():
    assert len(read("m.txt", "top_km\tvp_km_s\tvs_km_s\n0\t5\t3\n9\t6\t3.5\n6300\t11\t3.6\n")["layer"]) == 3


def test_a_faulty_knot_takes_the_model():
    faulty, left_out, sound = read_past_faults("a.nd", "0 5 3 2\n9 5 3 2\n8 6 3 2\n20 6 3 2\n", "tvel")
    assert (faulty, left_out, sound) == ({3}, {1: 3, 2: 3, 4: 3}, {})


@pytest.mark.parametrize("name", ["ak135.tvel", "prem.nd"])
def test_the_notes_give_back_the_knots_that_obspy_reads(name):
    notes = read(name, (TAUP / name).read_text())["layer"].dropna(subset="notes")
    names = [
        "bottom_km",
        *(f"{side}_{of}" for of in ("vp_km_s", "vs_km_s", "density_g_cm3") for side in ("top", "bottom")),
    ]
    ours = [[row.top_km, *(float(json.loads(row.notes)[name]) for name in names)] for row in notes.itertuples()]
    theirs = VelocityModel.read_velocity_file(TAUP / name).layers
    assert ours == [list(layer)[:8] for layer in theirs.tolist()]


@pytest.mark.slow
def test_flat_layers_of_a_whole_earth_give_its_near_times():
    layers = read("iasp91.tvel", (TAUP / "iasp91.tvel").read_text())["layer"]
    model, sphere = LayeredModel(layers["top_km"], layers["vp_km_s"], layers["vs_km_s"]), TauPyModel("iasp91")
    for phase in "PS":
        expected_s = [sphere.get_travel_times(10, deg, [phase, phase.lower()])[0].time for deg in (0.3, 2)]
        assert model.travel_time_s(phase, 111.195 * np.array([0.3, 2]), 10) == pytest.approx(expected_s, rel=0.006)
