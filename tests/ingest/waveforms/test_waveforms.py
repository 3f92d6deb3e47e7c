import os
import pickle
from contextlib import suppress
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from records import START, counts, inventory, saved, trace
from support import faults, write

import sootline
from sootline.catalogue.kinds import WAVEFORM
from sootline.earth.response import Response
from sootline.errors import BadInput
from sootline.ingest.declared import Declared
from sootline.ingest.text.document import Document
from sootline.ingest.waveforms import read
from sootline.ingest.waveforms.clipping import clip_levels

TABLE = "0A01 1 0 AAA U 4 16 200 m/s 1.0 0.7 20 1e-6 35.24 139.02 1000 0 0\n0A02 1 0 AAA N 4 16 200 m/s 1.0 0.7 20 1e-6"


def win(seconds, width=2, number=0x0A01, minute="9912312359"):
    """The blocks of a WIN file, packed one number at a time."""
    data = b""
    for second, samples in seconds.items():
        steps = [int(step) for step in np.diff(samples)]
        if width:
            packed = b"".join(step.to_bytes(width, signed=True) for step in steps)
        else:
            packed = bytes.fromhex("".join(f"{step % 16:x}" for step in steps) + "0" * (len(steps) % 2))
        head = number.to_bytes(2) + (width << 12 | len(samples)).to_bytes(2) + int(samples[0]).to_bytes(4, signed=True)
        data += (10 + len(head + packed)).to_bytes(4) + bytes.fromhex(f"{minute}{second:02d}") + head + packed
    return data


def test_a_long_record_comes_back_whole_and_in_parts(either):
    samples = counts(300_000)
    either.ingest(saved([trace(samples)]))
    assert np.array_equal(either.waveforms()[0].data, samples) and either.verify() == []
    (part,) = either.waveforms(
        "AAA", "EHZ", start=(START + 1300).isoformat() + "Z", end=(START + 1320).isoformat() + "Z"
    )
    assert part.stats.starttime == START + 1300 and np.array_equal(part.data, samples[130_000:132_000])
    assert either.ingest("records.mseed").revision is None
    either.export("out.mseed")
    assert np.array_equal(obspy.read("out.mseed")[0].data, samples)


def test_verify_names_altered_samples(archive):
    archive.ingest(saved([trace(counts(500))]))
    (piece,) = (path for path in Path("sootline-archive").rglob("*/??/*") if path.read_bytes().startswith(b"PAR1"))
    piece.write_bytes(piece.read_bytes()[:-1])
    assert piece.name in " ".join(archive.verify())


@pytest.mark.parametrize("format", ["SAC", "SACXY", "GSE2", "SH_ASC", "SLIST", "AH"])
def test_other_formats_hold_the_same(archive, format):
    trace(samples := counts(500)).write("record", format=format)
    archive.ingest("record")
    (found,) = archive.waveforms()
    assert (found.stats.station, found.stats.starttime) == ("AAA", START) and np.array_equal(found.data, samples)
    assert found.stats.sampling_rate == pytest.approx(100)


def test_sac_keeps_an_odd_rate(archive):
    trace(counts(500), rate_hz=385).write("record.sac", format="SAC")
    archive.ingest("record.sac")
    assert archive.show("waveforms")["sampling_hz"].item() == 385


def test_what_is_wrong_with_a_record_is_said(archive):
    traces = [
        trace(counts(500)),
        trace(counts(500), after_s=10),
        trace(np.full(500, 7, np.int32), "DEAD"),
        trace(np.clip(9000 * np.sin(np.arange(500) / 9), -5000, 5000).astype(np.int32), "LOUD", 50),
    ]
    said = " ".join(map(str, archive.ingest(saved(traces)).notices))
    assert all(words in said for words in ("1 gap in AAA", "throughout: DEAD", "clipped: LOUD", "1 channel at 50 Hz"))
    assert len(archive.waveforms("AAA")) == 2


def test_records_that_continue_or_repeat_each_other_are_joined(archive):
    samples = counts(900)
    for first, last in ((0, 300), (300, 650), (600, 900)):
        archive.ingest(saved([trace(samples[first:last], after_s=first / 100)], f"{first}.mseed"))
    (whole,) = archive.waveforms()
    assert np.array_equal(whole.data, samples)


@given(st.integers(0, 1000), st.floats(3, 300), st.floats(10, 1e6))
def test_sound_records_are_not_called_clipped(seed, period, size):
    sine = (size * np.sin(2 * np.pi * np.arange(3000) / period + seed)).round().astype(np.int32)
    assert clip_levels(sine) == clip_levels(counts(3000, seed)) == (None, None)


def test_a_file_with_no_sound_part_is_refused(archive):
    Path("cut").write_bytes(Path(saved([trace(counts(9000))])).read_bytes()[:3000])
    Path("win").write_bytes(win({0: counts(100)}) + b"\x7f" + win({1: counts(100)})[1:])
    for name in ("cut", "win"):
        assert "damaged" in faults(archive, name)[None]


def test_a_win_file_that_is_cut_short_gives_its_whole_seconds():
    batch = read(Document("win", win({0: counts(100), 1: counts(100), 2: counts(100)})[:-9], Declared()))
    assert batch.records[WAVEFORM]["samples"].tolist() == [200]
    assert "win-last-second-cut-short" in [notice.code for notice in batch.notices]


def test_a_pickle_is_never_opened(archive):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (os.path.abspath("opened"),)  # noqa: PTH100

    Path("stream").write_bytes(pickle.dumps(["obspy.core.stream", MakesAFolder()]))
    assert faults(archive, "stream") and not Path("opened").exists()


@pytest.mark.parametrize("width", range(5))
@pytest.mark.parametrize("rate", [1, 20, 125, 1000])
def test_win_differences_of_every_width(archive, width, rate):
    most = 2 ** min(8 * width or 4, 25) // 2
    samples = np.random.default_rng(0).integers(-most, most, 3 * rate).cumsum() - 5
    Path("record").write_bytes(win(dict(zip((57, 58, 59), samples.reshape(3, -1), strict=True)), width))
    archive.ingest("record")
    (found,) = archive.waveforms()
    assert np.array_equal(found.data, samples) and found.stats.starttime == obspy.UTCDateTime("1999-12-31T14:59:57")


@pytest.mark.parametrize("together", [True, False])
def test_win_channels_take_their_names_and_gains_from_the_table(archive, together):
    Path("record").write_bytes(win({0: counts(100), 5: counts(100)}) + win({0: counts(100)}, number=0xB))
    together or archive.ingest(write("channels.tbl", TABLE))
    said = archive.ingest("record", *[write("channels.tbl", TABLE)] * together).notices
    assert [found.id for found in archive.waveforms()] == [".000B..WIN", ".AAA..U", ".AAA..U"]
    assert sum("000B" in str(notice) for notice in said) == 1 and len(archive.show("stations")) == 1
    response = Response.from_columns(*archive.show("channels").loc[0, ["unit", "gain", "zeros", "poles"]])
    assert np.abs(response.at([1, 1000])) == pytest.approx([2e9 / 1.4, 2e9], rel=1e-3)


def test_mutated_win_files_are_read_or_refused():
    data, random, outcomes = win({0: counts(20), 1: counts(20)}), np.random.default_rng(0), 0
    for _ in range(150):
        changed = np.frombuffer(data, np.uint8).copy()
        changed[random.integers(0, len(data), 2)] = random.integers(0, 256, 2)
        with suppress(BadInput):
            outcomes += read(Document("record", changed.tobytes(), Declared())) is not None
    assert 30 < outcomes < 140


@pytest.mark.parametrize("unit", ["M/S", "M", "M/S**2", "NM/S"])
def test_a_response_is_as_obspy_evaluates_it(archive, unit):
    given = inventory(["AAA"], [(35, 139, 0)], unit=unit)
    given.write("stations.xml", "STATIONXML")
    archive.ingest("stations.xml")
    archive.export("out.stationxml")
    hz, columns = np.array([0.1, 1, 5, 20]), archive.show("channels").loc[0, ["unit", "gain", "zeros", "poles"]]
    ours = Response.from_columns(*columns).to_velocity().at(hz)
    for theirs in (given, obspy.read_inventory("out.stationxml")):
        assert ours == pytest.approx(theirs[0][0][0].response.get_evalresp_response_for_frequencies(hz), rel=2e-3)


@pytest.mark.parametrize("folder", ["win_ashio", "win_logger"])
def test_real_win_files(reference, folder):
    expected = pd.read_csv(reference / "waves" / folder / "expected.csv", dtype={"channel": str, "file": str})
    for name, rows in expected.groupby("file"):
        with sootline.open(f"{name}-archive") as archive:
            archive.ingest(reference / "waves" / folder / name, timezone="UTC")
            assert len(archive.waveforms()) == len(rows)
            for row in rows.itertuples():
                ((found, stats),) = ((one.data.astype(int), one.stats) for one in archive.waveforms(row.channel))
                assert stats.starttime == obspy.UTCDateTime(row.start_as_stamped)
                numbers = stats.sampling_rate, len(found), found[0], found[-1], found.min(), found.max(), found.sum()
                assert numbers == row[4:]


def test_ashio_with_its_table(archive, reference):
    folder = reference / "waves/win_ashio"
    archive.ingest(folder / "991109.064607", folder / "991109.064607.ch")
    for theirs in obspy.read(folder / "waveforms.mseed"):
        code = "w" * (theirs.stats.channel[0] == "B") + theirs.stats.channel[-1].replace("Z", "U")
        (ours,) = archive.waveforms(theirs.stats.station, code)
        assert np.array_equal(ours.data, theirs.data) and ours.stats.starttime == theirs.stats.starttime
        assert ours.stats.starttime.year == 1999
    columns, expected = ["station", "latitude", "longitude", "elevation_m"], pd.read_csv(folder / "stations.csv")
    assert sorted(archive.show("stations")[columns].values.tolist()) == sorted(expected[columns].values.tolist())
