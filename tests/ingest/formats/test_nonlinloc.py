import json
from pathlib import Path

import obspy
import pandas as pd
import pytest
from plain_reading import read, read_past_faults

from sootline.errors import BadInput


def pick(station, phase="P", when="19710203 0405 6.5", instrument="?", rest="GAU 0.1 -1 -1 -1"):
    return f"{station} {instrument} ? ? {phase} ? {when} {rest}\n"


def at(text):
    return pd.Timestamp(text, tz="UTC")


LATER = "19710203 0900 1.0"


@pytest.mark.parametrize("between", ["# the next one\n", "END\n", "\n", "# " + pick("CCC"), "PUBLIC_ID None\n"])
def test_any_line_that_is_no_pick_ends_an_event(between):
    found = read("a.obs", pick("AAA") + between + pick("AAA", when=LATER))
    assert found["reading"]["event"].tolist() == ["19710203_040506", "19710203_090001"]


@pytest.mark.parametrize("between", [pick("#CCC"), "QUALITY Pmax 1\n"])
def test_nonlinloc_reads_on_past_a_pick_that_is_struck_out(between):
    found = read("a.obs", pick("AAA") + between + pick("BBB"))
    assert len(found["event"]) == 1 and found["reading"]["station"].tolist() == ["AAA", "BBB"]


def test_a_damaged_pick_takes_neither_its_event_nor_the_next_ones_name():
    text = pick("AAA") + "BBB ? ? ? P ? 1971\n" + pick("CCC") + "\nPUBLIC_ID x\n" + pick("AAA", when="19711303 0 1")
    faulty, _, sound = read_past_faults("a.obs", text + "\n" + pick("DDD", when=LATER), "nonlinloc")
    assert faulty == {2, 6}
    assert sound["reading"]["event"].tolist() == ["19710203_040506"] * 2 + ["19710203_090001"]


def test_every_mark_of_an_unused_pick_gives_weight_0_and_great_weights_are_scaled():
    rests = ["GAU 99999.9 -1 -1 -1", "GAU 0.1 -1 -1 -1 -1", "GAU 0.1 -1 -1 -1 4", "GAU 0.1 -1 -1 -1 word"]
    text = "".join(pick(f"S{n}", rest=rest) for n, rest in enumerate(rests)) + pick("S4", "*Pn")
    readings = read("a.obs", text)["reading"]
    assert readings["weight"].tolist() == [0, 0, 1, 0.25, 0]
    assert pd.isna(readings["uncertainty_s"][0]) and readings["phase"][4] == "Pn"


def test_the_sizes_of_a_pick_and_their_placeholders():
    text = "A_LONG_CODE_00 L4C 00.HHZ i P U 19710203 405 6.5 GAU 2e-2 31 1.5e+02 0.2\n"
    first, second = read("a.obs", text + pick("B", rest="QUAL 2 -9.9 0.00e+00 -1.00e+00"))["reading"].itertuples()
    assert (first.channel, first.duration_s, first.period_s, first.uncertainty_s) == ("00.HHZ", 31, 0.2, 0.02)
    assert json.loads(first.notes) == {"instrument": "L4C", "amplitude": "1.5e+02"}
    assert json.loads(second.notes) == {"qual": "2"} and pd.isna([second.duration_s, second.period_s]).all()


@pytest.mark.parametrize("when", ["19710331 2359 60.5", "19710331 2360 0.5", "19710331 2400 0.5", "19710400 2400 0.5"])
def test_times_that_run_over(when):
    assert read("a.obs", pick("AAA", when=when))["reading"]["time"].item() == at("1971-04-01T00:00:00.5")


def test_only_picks_of_one_untimed_instrument_make_an_s_p():
    rows = [("P", 1, "*a"), ("P", 20, "*b"), ("Sg", 3, "*a"), ("S", 22.5, "*b"), ("SmS", 25, "*b")]
    text = "".join(pick("AAA", phase, f"19710203 0405 {seconds}", clock) for phase, seconds, clock in rows)
    readings = read("a.obs", text)["reading"].fillna({"seconds": 0})
    assert readings[["phase", "seconds", "weight"]].values.tolist() == [["S-P", 2, 1], ["S-P", 2.5, 1], ["SmS", 0, 0]]


def test_stations_in_each_notation_with_their_delays():
    text = """
        LOCDELAY AAA P 12 -0.25 0.1
        LOCDELAY AAA S 9 0.5
        LOCDELAY ZZZ P 1 0.3
        GTSRCE AAA LATLON -12.5 -7.25 0.1 0.6 a borehole
        LOCSRCE BBB LATLONDM 12 30 s 7 15 w 0 0.6
        GTSRCE CCC LATLONDS 12 29 60 S 7 15 0 W -0.6 0
        GTSRCE AAA LATLON 1 1 0 0
        """
    found = read("a.in", text)
    assert found["station"][["latitude", "longitude", "elevation_m"]].values.tolist() == [[-12.5, -7.25, 600]] * 3
    assert found["station"].loc[0, ["depth_m", "p_correction_s", "s_correction_s"]].tolist() == [100, -0.25, 0.5]
    assert {"nonlinloc-delay-unplaced", "nonlinloc-station-again"} <= found["notices"]
    with pytest.raises(BadInput, match="GTSRCE"):
        read("delays.in", "LOCDELAY AAA P 12 -0.25 0.1\n")


def test_a_model_with_no_vs_at_all_is_not_water():
    found = read("a.in", "LAYER 0 3.6 0 0 0 2.7 0\nLAYER 5 5.4 0 0 0 2.7 0\nLOCMETH EDT 99 4 -1 -1 1.8 6\n")
    assert found["layer"]["vs_km_s"].tolist() == [2, 3] and "nonlinloc-p-model" in found["notices"]


def test_gradients_of_vs_and_density_alone():
    layers = read("a.in", "LAYER 0 5 0 2 0.1 2 0.05\nLAYER 10 6e0 0 3.5 0 3 0\n")["layer"]
    middle_km = (layers["top_km"] + layers["top_km"].shift(-1))[:-1] / 2
    assert len(layers) > 40 and layers["vs_km_s"][:-1].tolist() == pytest.approx(list(2 + 0.1 * middle_km), abs=1e-5)
    assert layers["density_g_cm3"][:-1].tolist() == pytest.approx(list(2 + 0.05 * middle_km), abs=1e-5)


def test_a_faulty_layer_takes_its_model_and_no_station():
    text = "LAYER 0 5 0 3 0 2 0\nLAYER 4 x 0 3 0 2 0\nGTSRCE AAA LATLON 1 2 0 0\n"
    faulty, left_out, sound = read_past_faults("a.in", text, "nonlinloc")
    assert (faulty, left_out, list(sound)) == ({2}, {1: 2}, ["station"])


def location(status="LOCATED", origin="1971 02 03  04 05 4.250000", prior="", picks=True):
    fit = "> {} 0.02 {} 1 2 0 7.5 120.0 0 0 0 0.0"
    phases = (
        "PHASE ID Ins Cmp\n"
        + pick("AAA", rest=f"GAU 0.1 -1 -1 -1 {prior} {fit.format(2.2, 1.4)}")
        + pick("BBB", rest=f"GAU 0 -1 -1 -1 {prior} {fit.format(2.2, 0.7)}")
        + pick("CCC", rest=f"GAU 0.1 -1 -1 -1 {prior} {fit.format(0.0, 0.0)}")
        + "END_PHASE\n"
    )
    return (
        f'NLLOC "./a" "{status}" "Why."\nPUBLIC_ID None\nSIGNATURE "An Observatory   obs:a.obs   NLLoc:v7.00"\n'
        f"GEOGRAPHIC  OT {origin}  Lat -12.500000 Long 7.250000 Depth 3.000000\n"
        "QUALITY  Pmax 1 RMS 0.05 Nphs 2 Gap 200 Dist 7.5 Mamp  2.10 3 Mdur  1.80 2\n"
        "STATISTICS  ExpectX 0 Y 0 Z 3  CovXX 9 XY 0 XZ 0 YY 16 YZ 0 ZZ 4\n"
        f"{phases * picks}SCATTER Nsamples 1\n 1.0 2.0 3.0 4.0\nEND_SCATTER\nEND_NLLOC\n\n"
    )


@pytest.mark.parametrize(("prior", "weights"), [("", [1, 0.5, 0]), ("0.8", [0.8, 0.5, 0])])
def test_a_location_in_either_version(prior, weights):
    found = read("a.hyp", location(prior=prior))
    (event,) = found["event"].itertuples()
    assert (event.event, event.time, event.agency) == (
        "19710203_040506",
        at("1971-02-03T04:05:04.25"),
        "An Observatory",
    )
    assert (event.latitude, event.longitude, event.depth_km) == (-12.5, 7.25, 3)
    assert (event.magnitude, event.magnitude_type) == (2.1, "ML")
    assert found["magnitude"][["magnitude", "magnitude_type"]].values.tolist() == [[1.8, "Md"]]
    assert json.loads(event.notes).items() >= {"horizontal_error_km": "5.0", "depth_error_km": "2.0"}.items()
    assert found["reading"]["weight"].tolist() == weights
    assert json.loads(found["reading"]["notes"][0])["residual_s"] == "0.02"


def test_a_summary_with_a_rejected_and_an_aborted_location():
    blocks = [("LOCATED", "1971 02 03 00 00 -1.5"), ("REJECTED", "1971 02 03 24 00 1.0"), ("ABORTED", "0 0 0 0 0 0")]
    found = read("a.sum.hyp", "".join(location(*block, picks=False) for block in blocks))
    assert found["event"]["time"].tolist() == [at("1971-02-02T23:59:58.5"), at("1971-02-04T00:00:01")]
    assert json.loads(found["event"]["notes"][1])["status"] == "REJECTED"
    assert {"nonlinloc-location-rejected", "nonlinloc-location-aborted"} <= found["notices"]


def test_the_picks_outlive_an_aborted_location_and_a_faulty_origin():
    found = read("a.hyp", location("ABORTED"))
    assert found["event"]["latitude"].isna().all() and found["reading"]["weight"].tolist() == [1, 1, 1]
    faulty, _, sound = read_past_faults("a.hyp", location(origin="1971 13 03 0 0 0"), "nonlinloc-results")
    assert faulty == {4} and len(sound["event"]) == 1 and len(sound["reading"]) == 3


def test_results_that_are_cut_short_are_refused():
    with pytest.raises(BadInput, match="cut short"):
        read("a.hyp", location().partition("CCC")[0])


@pytest.mark.slow
@pytest.mark.parametrize("name", ["nlloc.hyp", "nlloc_v7.hyp", "nlloc_rejected.hyp", "vanua.sum.grid0.loc.hyp"])
def test_results_agree_with_obspy(name):
    path = Path(obspy.__file__).parent / "io/nlloc/tests/data" / name
    found, theirs = read(name, path.read_text("utf-8")), obspy.read_events(path, "NLLOC_HYP")
    for event, (origin,) in zip(found["event"].itertuples(), (each.origins for each in theirs), strict=True):
        expected = [origin.time.timestamp, origin.latitude, origin.longitude, origin.depth / 1000]
        ours = [event.time.timestamp(), event.latitude, event.longitude, event.depth_km]
        assert ours == pytest.approx(expected, abs=1e-5, rel=0)
    picks = [(p.waveform_id.station_code, p.phase_hint, round(p.time.timestamp, 4)) for e in theirs for p in e.picks]
    readings = found.get("reading", pd.DataFrame()).itertuples()
    assert [(row.station, row.phase, round(row.time.timestamp(), 4)) for row in readings] == picks
