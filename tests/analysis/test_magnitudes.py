"""Magnitudes by type: the formulas against their defining cases, and each amplitude to its own formula."""

import numpy as np
import obspy
import pandas as pd
import pytest
from support import GEOD, events_at, fill, half_space_readings, stations_at, write

from sootline.analysis.magnitudes.formulas import KM_A_DEGREE
from sootline.analysis.magnitudes.network import magnitudes_at
from sootline.analysis.magnitudes.of_runs import as_columns
from sootline.analysis.magnitudes.options import MagnitudeOptions
from sootline.analysis.statuses import AmplitudeStatus, MagnitudeStatus
from sootline.catalogue.frames import to_json
from sootline.catalogue.view import Catalogue, Selection
from sootline.errors import BadOption, NotFound

TIME = pd.Timestamp("1930-01-01T00:00Z")
FAR_KM = 100 * KM_A_DEGREE


def found(*readings, depth_km=0.0, trusted=True, **options):
    """Compute one synthetic event's magnitudes. Each reading has its station's distance as `km`, and maybe `notes`."""
    rows = pd.DataFrame(readings).assign(event="E")
    rows["station"] = "S" + rows["km"].astype("str")
    rows["time"] = TIME + pd.to_timedelta(rows.get("after_s", pd.Series(np.nan, rows.index)), "s")
    rows["notes"] = [to_json(each["notes"]) if "notes" in each else None for each in readings]
    stations = rows.drop_duplicates("station", ignore_index=True)[["station", "km"]]
    zeros = np.zeros(len(stations))
    longitude, latitude, _ = GEOD.fwd(zeros, zeros, zeros + 90, stations["km"].to_numpy() * 1000)
    never = pd.Series(pd.NaT, stations.index, "datetime64[us, UTC]")
    stations = stations.assign(latitude=latitude, longitude=longitude, start=never, end=never)
    events = pd.DataFrame({"event": ["E"], "time": TIME, "latitude": 0.0, "longitude": 0.0, "depth_km": depth_km})
    catalogue = Catalogue(1, Selection(), stations, events, rows, pd.DataFrame(), amplitudes=rows)
    return magnitudes_at(catalogue, events.assign(run="run", trusted=trusted), MagnitudeOptions(**options))


def read(phase, km, **values):
    return {"phase": phase, "km": km, **values}


def trace(size, unit="mm", **notes):
    return {"amplitude": str(size), "amplitude_unit": unit, **notes}


@pytest.mark.parametrize(
    ("reading", "options", "kind", "expected"),
    [
        # Richter's definition: 1 mm of trace at 100 km is magnitude 3, and is 481 nm of the ground.
        (read("IAML", 100, amplitude_um=1e3 / 2080), {}, "ML", 3),
        (read("AML", 100, notes=trace(0.001, "m")), {}, "ML", 3),
        (read("P", 100, notes=trace(2, amplitude_type="Wood-Anderson")), {}, "ML", 3),
        (read("P", 100, notes=trace(1, amplitude_measure="zero-to-peak")), {"plain_amplitudes": "ML"}, "ML", 3),
        (read("AML", 80, notes=trace(10)), {"ml_table": "0:1.3,60:2.8,100:3"}, "ML", 3.9),
        (read("AML", 80, notes=trace(10)), {"ml_table": "0:-1.3,60:-2.8,100:-3"}, "ML", 3.9),
        # At its own period the instrument writes the ground's motion over twice its damping.
        (read("Smax", 100, amplitude_um=1.4e3 / 2080, period_s=0.8), {}, "ML", 3),
        (read("S-P", 100, amplitude_um=10), {}, "MJ", 3.63),
        (read("Sg", 100, amplitude_um=10, period_s=1), {"maximum_phases": "Sg"}, "MJ", 3.63),
        (read("P", 100, amplitude_um=8, notes={"amplitude_component": "north", "amplitude_east": "6"}), {}, "MJ", 3.63),
        (read("M", FAR_KM, amplitude_um=20, period_s=20), {}, "Ms", 6.62),
        (read("?", FAR_KM, amplitude_um=20, period_s=20, after_s=3600), {}, "Ms", 6.62),
        (read("LN", FAR_KM, amplitude_um=20 / 2**0.5, period_s=20), {}, "Ms", 6.62),
        (read("IVMs_BB", FAR_KM, period_s=8, notes=trace(2e-6 * np.pi, "m/s")), {}, "Ms_BB", 6.62),
        (read("P", 100, duration_s=100), {"md_terms": "-0.87,2,0.0035"}, "Md", 3.48),
        (read("P", 100, duration_s=100), {"md_terms": "-1,2", "station_terms": "md:S100=0.4"}, "Md", 3.4),
    ],
)
def test_each_formula_gives_its_defining_case(reading, options, kind, expected):
    events = found(reading, **options).events
    assert events[["magnitude_type", "magnitude"]].values.tolist() == [[kind, pytest.approx(expected, abs=0.003)]]


@pytest.mark.slow
def test_local_magnitude_of_a_ground_displacement_agrees_with_obspy():
    from obspy.signal.invsim import estimate_magnitude

    # ObsPy has Bakun and Joyner's terms, takes a swing of velocity from peak to peak, and a damping of 0.8.
    flat, period_s = {"poles": [], "zeros": [], "gain": 1.0, "sensitivity": 1.0}, 0.1
    theirs = estimate_magnitude(flat, 2 * 5e-6 * 2 * np.pi / period_s, period_s / 2, 50)
    terms = (1, 0.00301, 3 - 2 - 0.301 + np.log10(2080e-6))
    ours = found(read("Sm", 40, amplitude_um=5, period_s=period_s), depth_km=30.0, ml_terms=terms)
    assert ours.events["magnitude"].item() == pytest.approx(theirs, abs=0.005)


def test_what_fits_no_formula_gives_no_magnitude_and_says_why():
    cases = [
        (read("P", 3000, amplitude_um=1, period_s=1), AmplitudeStatus.BODY_WAVE),
        (read("P", 900, amplitude_um=1, notes={"defining": "T__"}), AmplitudeStatus.BODY_WAVE),
        (read("Sn", 500, amplitude_um=1, period_s=0.3), AmplitudeStatus.BODY_WAVE),
        (read("A", 50, amplitude_um=1, notes={"amplitude_type": "mb"}), AmplitudeStatus.BODY_WAVE),
        (read("?", FAR_KM, amplitude_um=9, period_s=15, after_s=1500), AmplitudeStatus.UNKNOWN_WAVE),
        (read("S-P", 3000, amplitude_um=1), AmplitudeStatus.DISTANCE),
        (read("IAML", 1500, amplitude_um=1), AmplitudeStatus.DISTANCE),
        (read("LR", 1500, amplitude_um=1, period_s=20), AmplitudeStatus.DISTANCE),
        (read("LR", FAR_KM, amplitude_um=1, period_s=5), AmplitudeStatus.PERIOD),
        (read("LR", FAR_KM, amplitude_um=1), AmplitudeStatus.NO_PERIOD),
        (read("S-P", 50, amplitude_um=0), AmplitudeStatus.ZERO),
        (read("S-P", 50, notes=trace(3)), AmplitudeStatus.OTHER_UNIT),
        (read("IAML", 50, notes=trace(3, "counts")), AmplitudeStatus.OTHER_UNIT),
        (read("AML", 50, notes=trace(3, amplitude_weight_code="4")), AmplitudeStatus.REJECTED),
        (read("P", 50, duration_s=30), AmplitudeStatus.NO_TERMS),
    ]
    readings, statuses = zip(*cases, strict=True)
    result = found(*readings)
    assert result.events.empty and result.amplitudes["status"].tolist() == list(statuses)


def test_a_deep_event_gets_only_the_magnitudes_of_the_users_own_terms():
    readings = [read(name, km, amplitude_um=1, period_s=s) for name, km, s in (("A", 50, 1), ("L", FAR_KM, 20))]
    readings.append(read("IAML", 60, amplitude_um=1))
    assert set(found(*readings, depth_km=200.0).amplitudes["status"]) == {AmplitudeStatus.DEPTH}
    assert found(*readings, depth_km=200.0, ml_terms="1,0,-2").events["magnitude_type"].tolist() == ["ML"]


def test_a_stations_components_are_joined_and_one_wrong_station_moves_nothing():
    sizes = (("LZ", 500), ("LZ", 100), ("LN", 30), ("LE", 40))
    result = found(*(read(name, FAR_KM, amplitude_um=um, period_s=50) for name, um in sizes))
    assert result.stations["magnitude"].tolist() == pytest.approx([(7.62 + 6.62) / 2])
    readings = [read("IAML", 100 + at / 100, amplitude_um=um) for at, um in enumerate((0.481, 0.481, 4.81))]
    assert found(*readings).events.iloc[0][["magnitude", "stations"]].tolist() == pytest.approx([3, 3], abs=0.003)
    assert found(*readings, without="S100.02").events["stations"].item() == 2


def test_a_magnitude_of_an_untrusted_place_or_of_clashing_units_does_not_look_sound():
    one, other = (read("IAML", km, amplitude_um=um) for km, um in ((50, 1), (60, 1000)))
    for result, status in ((found(one, trusted=False), "UNTRUSTED"), (found(one, other), "SCATTERED")):
        assert {*result.events["status"], *result.stations["status"]} == {MagnitudeStatus[status]}
        assert as_columns(pd.DataFrame({"event": ["E"]}), result.events)["magnitude_ml"].isna().all()


@pytest.mark.parametrize(
    "options",
    [
        *({"ml_terms": "1,2"}, {"md_terms": "2,-0.87"}, {"ml_table": "60:2.8,0:1.3"}, {"ml_table": "a,b"}),
        *({"ml_terms": "1,0,0", "ml_table": "0:1,9:2"}, {"station_terms": "ABC=1"}, {"plain_amplitudes": "mb"}),
        *({"periods": "soon"}, {"mc": "best"}, {"mix_types": "ML"}),
    ],
)
def test_mistaken_options_are_refused(options):
    with pytest.raises(BadOption):
        MagnitudeOptions(**options)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The Catalog of run omori cannot hold")
def test_a_relocation_has_its_magnitudes_which_can_be_compared_exported_and_preferred(archive, command):
    truth, stations = events_at([(1, 2, 3), (0, 1, 4)]), stations_at()
    readings = half_space_readings(truth, stations, ["S-P"])
    fill(archive, stations, readings.assign(amplitude_um=np.where(readings["event"] == "E0000", 50, np.nan)), truth)
    text = "event,latitude,longitude,depth_km,magnitude,magnitude_type\nE0000,35.5,139,5,2,mb\n"
    archive.ingest(write("old.csv", text), same_events=True)
    run = archive.relocate("omori")
    ends = (truth.loc[0, "longitude"], truth.loc[0, "latitude"])
    km = np.array([GEOD.inv(*ends, row.longitude, row.latitude)[2] / 1000 for row in stations.itertuples()])
    expected = np.log10(50) + 1.73 * np.log10(km).mean() - 0.83
    assert run.events["magnitude_mj"].tolist() == pytest.approx([expected, np.nan], abs=0.03, nan_ok=True)
    assert run.events["magnitude_mj_stations"].tolist() == [len(stations), 0] and run.events["magnitude"][0] == 2
    assert archive.rerun(run).identical

    assert "MJ" in command("analyse", "magnitudes", "--from-run", "published", "--from-run", "omori").out
    change = archive.run("magnitudes").table("differences").set_index("run").loc["omori"]
    assert (change["against"], change["events"]) == ("published", 1) and change["median_change"] < -1
    with pytest.raises(BadOption, match="one of those alone"):
        archive.prefer("magnitudes", magnitudes=True)

    value = round(run.events["magnitude_mj"][0], 2)
    assert [(each.magnitude_type, each.mag) for each in run.to_obspy()[0].magnitudes] == [("mb", 2), ("MJ", value)]
    archive.prefer(run, magnitudes=True)
    archive.prefer(run, magnitudes=True)
    listed = archive.show("magnitudes")[["magnitude_type", "magnitude", "preferred"]]
    assert listed.values.tolist() == [["MJ", value, True], ["mb", 2, False]]
    archive.revert(archive.revision)
    assert archive.show("magnitudes")["magnitude_type"].tolist() == ["mb"]


@pytest.mark.slow
def test_warnings_count_what_is_not_used_and_a_wrong_unit_is_noticed(archive):
    archive.ingest(stations_at())
    archive.ingest(events_at([(30, 0, 5)]).assign(magnitude=2.0, magnitude_type="ML"))
    text = """
        event,station,phase,time,amplitude_um,period_s,duration_s
        E0000,ST0,IAML,,200,0.2,
        E0000,ST1,Pg,,1,0.2,40
        """
    archive.ingest(write("readings.csv", text), same_events=True)
    warnings = {each.code: each.parameters for each in archive.analyse("magnitudes").warnings}
    assert set(warnings) == {"amplitudes-unused", "durations-without-terms", "magnitudes-far-off"}
    assert (warnings["amplitudes-unused"]["count"], warnings["amplitudes-unused"]["total"]) == (1, 3)
    with pytest.raises(NotFound, match="ST0"):
        archive.analyse("magnitudes", without="STO")


@pytest.mark.slow
@pytest.mark.parametrize(("name", "count"), [("tunisia_isc", 17), ("isc_2010_global", 5), ("sumatra_1907", 1)])
def test_surface_wave_magnitudes_are_the_iscs(archive, reference, name, count):
    folder = reference / "location/distant" / name
    archive.ingest(folder / "native/bulletin.isf", folder / "stations.csv")
    ours = archive.analyse("magnitudes").table("magnitudes")
    theirs = archive.show("magnitudes").query("agency == 'ISC' and magnitude_type == 'MS'")
    pairs = ours.query("magnitude_type == 'Ms'").merge(theirs, on="event")
    off = (pairs["magnitude_x"] - pairs["magnitude_y"]).abs()
    assert len(pairs) == count and off.median() < 0.1 and off.max() < 0.2
    assert "MJ" not in set(ours["magnitude_type"])


@pytest.mark.slow
def test_the_duration_magnitude_is_hypo71s(archive, reference):
    folder = reference / "location/santarosa1969/native"
    archive.ingest(folder / "hypo71.inp", century=1900)
    place = write("place.csv", "event,latitude,longitude,depth_km\n19691005_1206,38.4755,-122.7015,3.93\n")
    terms = {"md_terms": "-0.87,2,0.0035", "station_terms": "Md:SR04=0.4,Md:SR07=0.4"}
    ours = archive.analyse("magnitudes", runs=place, **terms).table("magnitudes")
    assert ours["magnitude"].item() == pytest.approx(2.05, abs=0.006)


@pytest.mark.slow
def test_the_local_magnitude_of_magnified_traces_is_ingvs(archive, reference):
    event = obspy.read_events(path := reference / "formats/quakeml/ingv_2021.xml")[0]
    origin, codes = event.preferred_origin(), {pick.resource_id: pick.waveform_id.station_code for pick in event.picks}
    places = {
        codes[each.pick_id]: GEOD.fwd(origin.longitude, origin.latitude, each.azimuth, each.distance * 111_195)[:2]
        for each in origin.arrivals
        if each.distance
    }
    archive.ingest(path)
    stations = pd.DataFrame(places, ["longitude", "latitude"]).T.reset_index(names="station")
    archive.ingest(stations.assign(elevation_m=0))
    ours = archive.analyse("magnitudes").table("magnitudes")
    assert ours["magnitude"].item() == pytest.approx(event.preferred_magnitude().mag, abs=0.05)
