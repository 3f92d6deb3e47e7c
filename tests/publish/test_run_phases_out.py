"""The phases, weights and residuals of a run in its exports, read back by ObsPy and GDAL. The data are synthetic."""

from dataclasses import replace
from pathlib import Path

import obspy
import pandas as pd
import pyogrio
import pytest
from obspy.geodetics import locations2degrees
from support import events_at, fill, half_space_readings, stations_at

from sootline.catalogue.statuses import Status

LAYOUT = [(0.3, 0.2, 900), (6, 1, 300), (2, 6, 500), (-5, 4, 100), (-6, -2, 700), (1, -6, 200), (5, -4, 0), (-2, 8, 0)]
FITTED = {("ST1", "P"): ("pP", 1.25), ("ST2", "S"): ("Sn", -2.5), ("ST3", "P"): ("PKPdf", 0.75)}
"""The phase and the residual that the run is made to have for some readings."""


@pytest.fixture
def renaming_run(archive):
    """A run that renamed three readings, found ST4's clock to be bad, and has its rows in no order."""
    stations = stations_at(LAYOUT)
    fill(archive, stations, half_space_readings(events_at([(1, 1, 4)]), stations, noise_s=0.01))
    run = archive.relocate("hypo")
    rows = run.table("residuals").set_index(["station", "phase"], drop=False)
    for key, fitted in (FITTED | {("ST4", "S"): ("S-P", 0.5)}).items():
        rows.loc[key, ["phase", "residual_s"]] = fitted
    rows.loc[("ST4", "P"), ["weight", "residual_s"]] = 0.0, 20.0
    rows.loc[("ST2", "S"), "weight"] = 0.0
    events = run.events.assign(status=Status.DEPTH_UNRESOLVED.value)
    return replace(run, tables=run.tables | {"events": events, "residuals": rows[::-1].reset_index(drop=True)})


def arrivals_in(path, format):
    (event,) = obspy.read_events(path, format)
    origin, picks = event.preferred_origin() or event.origins[0], {pick.resource_id: pick for pick in event.picks}
    return origin, [(picks[arrival.pick_id], arrival) for arrival in origin.arrivals]


def test_an_arrival_has_the_phase_that_the_run_used_and_its_pick_keeps_its_own(archive, renaming_run):
    archive.export("out.xml", renaming_run, format="quakeml")
    origin, pairs = arrivals_in("out.xml", "QUAKEML")
    arrivals = {(pick.waveform_id.station_code, pick.phase_hint): arrival for pick, arrival in pairs}
    assert len(arrivals) == 16 and origin.depth_type == "operator assigned"
    assert {key: (arrivals[key].phase, arrivals[key].time_residual) for key in FITTED} == FITTED
    assert [key for key, arrival in arrivals.items() if not arrival.time_weight] == [("ST2", "S")]
    p, s = arrivals["ST4", "P"], arrivals["ST4", "S"]
    assert (p.phase, p.time_residual, s.phase, s.time_residual) == ("P", None, "S", 0.5) and p.comments and s.comments


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(("format", "obspy_format"), [("isf", "IMS10BULLETIN"), ("nordic", "NORDIC")])
def test_a_format_with_one_name_has_the_runs_and_counts_the_loss(archive, renaming_run, format, obspy_format):
    losses = {loss.code: loss.parameters["count"] for loss in archive.export("out", renaming_run, format=format).losses}
    assert losses["written-run-phases"] == 3
    _, pairs = arrivals_in("out", obspy_format)
    found = {(pick.waveform_id.station_code, arrival.phase): arrival.time_residual for pick, arrival in pairs}
    assert all(found[station, phase] == seconds for (station, _), (phase, seconds) in FITTED.items())
    on_bad_clock = [line for line in Path("out").read_text().splitlines() if line.lstrip().startswith("ST4 ")]
    if format == "isf":
        assert [line[73] for line in on_bad_clock] == ["_", "_"]
    else:
        assert [line[14] for line in on_bad_clock] == ["9", "0"]


@pytest.mark.slow
def test_a_run_stored_without_the_ids_of_its_readings_gives_the_same_file(archive):
    fill(archive, stations_at(LAYOUT), half_space_readings(events_at([(1, 1, 4)]), stations_at(LAYOUT), noise_s=0.01))
    run = archive.relocate("hypo")
    older = run.table("residuals").drop(columns=["reading", "read_as", "error_s"])
    archive.export("new.isf", run)
    archive.export("old.isf", replace(run, tables=run.tables | {"residuals": older}))
    assert Path("new.isf").read_text() == Path("old.isf").read_text()


@pytest.mark.slow
def test_a_real_distant_event_has_its_phases_and_its_distances_in_degrees(archive, reference):
    source = reference / "location/distant/spitak_1967"
    archive.ingest(source / "stations.csv", source / "readings.csv")
    run = archive.relocate("hypo")
    rows, sites = (
        run.table("residuals"),
        pd.read_csv(source / "stations.csv", keep_default_na=False).set_index("station"),
    )
    used = sorted(rows[rows["weight"] > 0][["station", "phase"]].itertuples(index=False, name=None))
    assert len({phase for _, phase in used}) > 4
    archive.export("out.xml", run, format="quakeml")
    origin, pairs = arrivals_in("out.xml", "QUAKEML")
    pairs = [(pick.waveform_id.station_code, arrival) for pick, arrival in pairs if arrival.time_weight]
    assert sorted((code, arrival.phase) for code, arrival in pairs) == used
    for code, arrival in pairs:  # ObsPy's sphere has geographic latitudes, which moves each end by up to 0.19°.
        degrees = locations2degrees(origin.latitude, origin.longitude, *sites.loc[code, ["latitude", "longitude"]])
        assert arrival.distance == pytest.approx(degrees, abs=min(0.39, 0.01 * degrees + 0.001))
    archive.export("out.gpkg", run)
    layer = pyogrio.read_dataframe("out.gpkg", layer="residuals", read_geometry=False)
    assert layer["phase"].tolist() == rows["phase"].tolist() and layer["read_as"].tolist() == rows["read_as"].tolist()
