"""QuakeML as other programs write it."""

import json
from pathlib import Path

import obspy
import pandas as pd
import pytest
from support import write

from sootline.catalogue.kinds import EVENT, MAGNITUDE, ORIGIN, READING
from sootline.errors import BadInput
from sootline.ingest.batch import Batch
from sootline.ingest.declared import Declared
from sootline.ingest.formats import quakeml
from sootline.ingest.formats.quakeml_names import name_in
from sootline.ingest.read import read_files
from sootline.ingest.text.document import Document

BED = 'xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2"'
RT = 'xmlns:q="http://quakeml.org/xmlns/quakeml-rt/1.2" xmlns="http://quakeml.org/xmlns/bed-rt/1.2"'
OLD = 'xmlns:q="http://quakeml.org/xmlns/quakeml/1.0" xmlns="http://quakeml.org/xmlns/quakeml/1.0"'


def document(*parts, spaces=BED):
    """Each part has a line of its own, from line 2 on."""
    return "\n".join([f"<q:quakeml {spaces}><eventParameters>", *parts, "</eventParameters></q:quakeml>"])


def event(*parts, id="smi:t.org/event/7"):
    return "\n".join([f'<event publicID="{id}">', *parts, "</event>"])


def origin(*parts, id="o", latitude=46.1):
    place = f"<latitude><value>{latitude}</value></latitude><longitude><value>7.4</value></longitude>"
    time = "<time><value>1946-01-25T17:31:47Z</value></time>"
    return f'<origin publicID="smi:t.org/{id}">{time}{place}{"".join(parts)}</origin>'


def arrival(pick, phase, more=""):
    return f"<arrival><pickID>smi:t.org/{pick}</pickID><phase>{phase}</phase>{more}</arrival>"


def stream(station, location="", channel="SHZ"):
    return f'<waveformID networkCode="CH" stationCode="{station}" locationCode="{location}" channelCode="{channel}"/>'


def pick(id, hint="P", error="", more="", time="1946-01-25T17:32:03.4Z", location=""):
    hint = f"<phaseHint>{hint}</phaseHint>" if hint else ""
    codes = stream(id.upper(), location)
    return f'<pick publicID="smi:t.org/{id}"><time><value>{time}</value>{error}</time>{codes}{hint}{more}</pick>'


def amplitude(value, **parts):
    named = parts.pop("more", "") + "".join(f"<{name}>{text}</{name}>" for name, text in parts.items())
    return f"<amplitude><genericAmplitude><value>{value}</value></genericAmplitude>{named}</amplitude>"


def magnitude(value, id="m", more=""):
    return f'<magnitude publicID="smi:t.org/{id}"><mag><value>{value}</value></mag><type>Mw</type>{more}</magnitude>'


def read(*parts, spaces=BED, **declared):
    (batch,) = read_files([write("in.xml", document(*parts, spaces=spaces))], Declared(**declared))
    return batch


def listed(batch, kind, *columns):
    rows = batch.records[kind]
    notes = pd.DataFrame([json.loads(text) for text in rows["notes"].fillna("{}")], rows.index)
    rows = rows.drop(columns="region").join(notes).reindex(columns=list(columns)).astype(object)
    return rows.where(rows.notna(), None).to_numpy().tolist()


def codes(batch):
    return {notice.code for notice in batch.notices}


def test_the_preferred_origins_arrival_names_the_phase():
    other = origin(arrival("a", "Pn"), arrival("c", "Sg"), arrival("d", "Lg"), id="first")
    best = origin(arrival("a", "Sg", "<timeCorrection>0.25</timeCorrection>"), arrival("b", ""))
    picks = pick("a"), pick("b", "Pg"), pick("c", "S"), pick("d", None), pick("e", None)
    batch = read(event("<preferredOriginID>\n  smi:t.org/o </preferredOriginID>", other, best, *picks))
    assert listed(batch, READING, "phase", "weight", "phase_hint", "time_correction_s") == [
        ["Sg", 1, "P", "0.25"],
        ["Pg", 1, None, None],
        ["S", 0, None, None],
        ["Lg", 0, None, None],
        ["?", 0, None, None],
    ]
    assert batch.records[READING]["time"].nunique() == 1


@pytest.mark.parametrize(
    ("error", "expected"),
    [
        ("<uncertainty>99999.9</uncertainty>", [None, 0]),
        ("<uncertainty>1.0E+030</uncertainty>", [None, 0]),
        ("<uncertainty>INF</uncertainty>", [None, 0]),
        ("<uncertainty>-1</uncertainty>", [None, 1]),
        ("<uncertainty>nan</uncertainty>", [None, 1]),
        ("<uncertainty>1e-12</uncertainty>", [None, 1]),
        ("<uncertainty>-1</uncertainty><upperUncertainty>0.5</upperUncertainty>", [0.5, 1]),
        ("<lowerUncertainty>0.25</lowerUncertainty><upperUncertainty>0.75</upperUncertainty>", [0.5, 1]),
    ],
)
def test_placeholders_for_an_uncertainty(error, expected):
    assert listed(read(event(pick("a", error=error))), READING, "uncertainty_s", "weight") == [expected]


def test_the_real_time_layout():
    references = "<originReference> smi:t.org/o</originReference><originReference>smi:t.org/o2</originReference>"
    batch = read(
        event(references, "<preferredOriginID>smi:t.org/o2</preferredOriginID>"),
        event("<magnitudeReference>smi:t.org/m2</magnitudeReference>", id="smi:t.org/event/8"),
        origin(arrival("a", "P")),
        origin(arrival("b", "S"), id="o2", latitude=46.3),
        origin(id="stray", latitude=1),
        magnitude(5.8, more="<originID>smi:t.org/o2</originID>"),
        magnitude(3, "m2"),
        *(pick(name) for name in "abc"),
        amplitude(2e-6, unit="m", pickID="smi:t.org/b"),
        spaces=RT,
    )
    assert listed(batch, EVENT, "event", "latitude", "magnitude") == [["7", 46.3, 5.8], ["8", None, 3]]
    assert listed(batch, ORIGIN, "event", "latitude") == [["7", 46.1]]
    assert listed(batch, READING, "event", "station", "phase", "weight", "amplitude_um") == [
        ["7", "A", "P", 0, None],
        ["7", "B", "S", 1, 2],
        ["", "C", "P", 1, None],
    ]
    assert {"quakeml-pick-loose", "quakeml-solution-loose"} <= codes(batch)
    alone = read(pick("a"), origin(arrival("a", "Pg")), spaces=RT)
    assert listed(alone, READING, "event", "phase") == [["o", "Pg"]]


def test_the_weights_of_version_1_0():
    arrivals = arrival("a", "P", "<weight>0.5</weight>"), arrival("b", "P", "<timeUsed>false</timeUsed>")
    batch = read(event(origin(*arrivals), pick("a"), pick("b")), spaces=OLD)
    assert listed(batch, READING, "weight") == [[0.5], [0]]


def test_arrivals_of_absent_picks_take_no_weight_from_the_others():
    batch = read(event(origin(arrival("gone", "P")), pick("a")))
    assert listed(batch, READING, "weight") == [[1]] and "quakeml-arrival-dangling" in codes(batch)


def test_amplitudes_of_every_unit_and_durations():
    when = "<timeWindow><reference>1946-01-25T17:33:00Z</reference></timeWindow>"
    batch = read(
        event(
            pick("a", location="10"),
            pick("b", location="--"),
            amplitude(3.5e-5, unit="m", type="AML", period="<value>0.8</value>", pickID="smi:t.org/a"),
            amplitude(95, unit="s", category="duration", type="END", pickID="smi:t.org/a"),
            amplitude(40, unit="nm/s", period="<value>-1</value>", pickID="smi:t.org/b", more=stream("B", "", "SHE")),
            amplitude(1200, type="S", pickID="smi:t.org/b"),
            amplitude(1e-3, unit="m", type="AMS", more=stream("C")),
            amplitude(0.02, unit="m/(s*s)", more=stream("D") + when),
            amplitude(0.02, unit="m/s", more=stream("E")),
            amplitude(1, unit="m", evaluationStatus="rejected", more=stream("F")),
        )
    )
    columns = "station phase channel amplitude_um amplitude amplitude_unit amplitude_type period_s duration_s"
    assert listed(batch, READING, *columns.split()) == [
        ["A", "P", "10.SHZ", 35, None, None, "AML", 0.8, 95],
        ["B", "P", "SHZ", None, "4e-08", "m/s", None, None, None],
        ["B", "A", "SHZ", None, "1200", None, "S", None, None],
        ["C", "AMS", "SHZ", 1000, None, None, "AMS", None, None],
        ["D", "A", "SHZ", None, "0.02", "m/(s*s)", None, None, None],
    ]
    assert listed(batch, READING, "amplitude_channel")[1] == ["SHE"]
    assert {"quakeml-no-time", "quakeml-amplitude-rejected"} <= codes(batch)


def test_the_trace_of_a_wood_anderson_is_no_ground_displacement():
    trace = amplitude(4e-4, unit="m", comment="<text>Wood-Anderson amplitude</text>", pickID="smi:t.org/a")
    batch = read(event(pick("a"), trace))
    assert listed(batch, READING, "amplitude_um", "amplitude", "amplitude_unit") == [[None, "0.0004", "m"]]


@pytest.mark.parametrize(
    ("identifier", "name"),
    [
        ("smi:t.org/fdsnws/event/1/query?eventid=ab123&format=xml", "ab123"),
        ("quakeml:t.org/fdsnws/event/1/query?format=quakeml&amp;eventId=123", "123"),
        ("smi:t.org/query?starttime=2001;evid=123;includearrivals=true", "123"),
        ("smi:t.org/query?key=abc&format=xml", "abc"),
        ("smi:t.org/query?eventid=123#origin1", "123"),
        ("quakeml:t.org/event/123.quakeml", "123"),
        ("smi:t.org/event/123;version=2", "123"),
        ("smi:t.org/event/123?format=xml", "123"),
        ("smi:t.org/event/123#preferred", "123"),
        ("smi:t.org/Event#20160627.1", "Event#20160627.1"),
        ("smi:t.org/ndk/C123A/event", "C123A"),
        ("smi:ISC/evid=123", "123"),
        ("smi:t.org/event/Sierre/", "Sierre"),
        (" smi:t.org/event/1946.25 \n", "1946.25"),
        ("", "event"),
    ],
)
def test_the_name_in_an_identifier(identifier, name):
    assert name_in(identifier) == name


def test_events_whose_identifiers_end_alike_stay_apart():
    batch = read(*(event(pick("a"), id=f"smi:t.org/{end}") for end in ("1946/1", "1947/1", "1947/1_2")))
    assert batch.records[READING]["event"].tolist() == ["1", "1_2", "1_2_2"]


def test_what_is_preferred_when_the_file_does_not_say():
    rejected = origin("<evaluationStatus>rejected</evaluationStatus>", id="bad", latitude=1)
    named = "<preferredMagnitudeID>smi:t.org/gone</preferredMagnitudeID>"
    batch = read(event(named, rejected, origin(), magnitude(5.8), magnitude(-9.9, "none"), magnitude(6.1, "other")))
    assert listed(batch, EVENT, "latitude", "magnitude") == [[46.1, 5.8]]
    assert listed(batch, MAGNITUDE, "magnitude") == [[6.1]]
    assert {"quakeml-preferred-missing", "quakeml-magnitude-unknown"} <= codes(batch)


def test_descriptions_type_second_60_and_what_is_passed_over():
    texts = [("Felt widely", "felt report"), ("Valais", "Flinn-Engdahl region")]
    described = (f"<description><text>{text}</text><type>{kind}</type></description>" for text, kind in texts)
    late = pick("a", time="1946-01-25T23:59:60.5", more="<backazimuth><value>3</value></backazimuth>")
    batch = read(event(*described, "<type>not existing</type><typeCertainty>suspected</typeCertainty>", late))
    assert listed(batch, EVENT, "type", "type_certainty", "region", "felt_report") == [
        ["not existing", "suspected", "Valais", "Felt widely"]
    ]
    assert batch.records[READING]["time"].item() == pd.Timestamp("1946-01-26T00:00:00.5Z")
    assert any("backazimuth" in notice for notice in batch.notices)


def test_a_network_is_put_before_the_station_once():
    doubled = pick("b").replace('stationCode="B"', 'stationCode="CH.B"')
    assert listed(read(event(pick("a"), doubled), networks=True), READING, "station") == [["CH.A"], ["CH.B"]]


def test_a_fault_stays_on_its_line():
    first = event(origin(latitude="north"), origin(id="o2"), pick("a"), pick("b", time="soon"), pick("c"))
    second = event(origin(), magnitude("big"), pick("d"), id="smi:t.org/event/8")
    batch = Batch(Document("in.xml", document(first, second).encode(), Declared()), "quakeml")
    quakeml.read(batch)
    batch.finish()
    assert [fault.line for fault in batch.faults] == [3, 6, 11] and batch.dependent_lines == {4: 3}
    assert listed(batch, READING, "event", "station") == [["7", "A"], ["7", "C"], ["8", "D"]]
    assert listed(batch, EVENT, "event", "latitude") == [["8", 46.1]]
    with pytest.raises(BadInput):
        read(first)


@pytest.mark.slow
def test_every_quakeml_file_of_obspy_is_read():
    root = Path(obspy.__file__).parent
    paths = [path for path in root.glob("**/tests/data/*.[xq]ml") if b"quakeml.org/xmlns" in path.read_bytes()[:600]]
    if not paths:
        pytest.skip("ObsPy was installed without its test data")
    for path, batch in zip(paths, read_files(paths, Declared()), strict=True):
        text = path.read_text(encoding="utf-8")
        picks = (
            [row for row in batch.records[READING]["notes"] if "unpicked" not in str(row)] if "<pick " in text else []
        )
        assert (len(batch.records[EVENT]), len(picks)) == (text.count("<event "), text.count("<pick ")), path
