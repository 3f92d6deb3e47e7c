import pytest
from support import RING, events_at, fill, half_space_readings, stations_at

from sootline.relocate.methods import METHODS

OTHERS = [name for name in METHODS if name != "jhd"]  # It refuses a catalogue that it cannot learn from.


@pytest.mark.parametrize("method", OTHERS)
@pytest.mark.parametrize("count", [0, 1, 2])
def test_an_event_with_too_few_stations_stays_with_its_reason(archive, method, count):
    stations = stations_at()
    readings = half_space_readings(
        events_at([(1, 2, 3)]), stations[:count] if count else stations[:1].assign(station="X")
    )
    fill(archive, stations, readings)
    (event,) = archive.relocate(method).events.dropna(axis=1).to_dict("records")
    assert "latitude" not in event and event["status"] != "ok"
    report = "report.html" if count == 1 else None
    assert archive.compare("published", method, report=report).summary["located"].sum() == 0


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("phases", [["S-P"], ["P", "S"]])
def test_it_runs_repeats_and_exports_across_the_antimeridian(archive, method, phases):
    centre = (-16.8, 180)
    truth = events_at([(east / 4, north / 4, 3) for east in range(-2, 2) for north in range(3)], centre)
    stations = stations_at(RING, centre)
    fill(archive, stations, half_space_readings(truth, stations, phases, 0.01, 0.01))
    truth.to_csv("truth.csv", index=False)
    summary = archive.compare("truth.csv", archive.relocate(method)).summary
    assert summary["common"][1] == 12 and summary["median_shift_km"][1] < 0.4
    assert archive.rerun(method).identical and archive.export("out.gpkg").layers[method] == 12
