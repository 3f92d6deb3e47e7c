"""Dates, gains and positions in waveforms' headers, and damaged miniSEED. Inputs are written by ObsPy or by hand."""

import io
import json
import struct
import warnings
from pathlib import Path

import numpy as np
import obspy
import pandas as pd
import pytest
from obspy.io.sac import SACTrace
from records import counts, inventory, trace

from sootline.catalogue.kinds import CHANNEL, WAVEFORM
from sootline.catalogue.times import microseconds
from sootline.catalogue.waveform_samples import digest
from sootline.errors import BadInput
from sootline.ingest.declared import Declared
from sootline.ingest.read import read_files
from sootline.ingest.text.document import Document

RECORD_BYTES = 512
OBSPYS_FOLDERS = "mseed sac gse2 seisan sh ascii y segy seg2 wav ah pdas kinemetrics gcf dmx cybershake nied reftek"


def read(data, **declared):
    (batch,) = read_files([Document("record", data, Declared(**declared))], Declared(**declared))
    return batch


def codes(batch):
    return {notice.code for notice in batch.notices}


def notes(batch):
    return json.loads(batch.records[WAVEFORM]["notes"].fillna("{}").iloc[0])


def start(batch):
    return batch.records[WAVEFORM]["start"].iloc[0].isoformat().removesuffix("+00:00")


def written(format, stats=(), samples=None, **options):
    own = trace(counts(300) if samples is None else samples)
    own.stats.update(dict(stats))
    with warnings.catch_warnings(action="ignore"):
        own.write("written", format=format, **options)
    return Path("written").read_bytes()


def sac(blank=(), **header):
    """A SAC file whose reference time is packed by hand, since ObsPy would put it right."""
    time = {"nzyear": 1987, "nzjday": 60, "nzhour": 5, "nzmin": 6, "nzsec": 7, "nzmsec": 250}
    time = {name: -12345 if name in blank else header.pop(name, usual) for name, usual in time.items()}
    header = {"kstnm": "AAA", "kcmpnm": "EHZ", "delta": 0.01} | header
    SACTrace(data=counts(50).astype(np.float32), **header).write(file := io.BytesIO(), byteorder="little")
    struct.pack_into("<6i", data := bytearray(file.getvalue()), 280, *time.values())
    return bytes(data)


@pytest.mark.parametrize(
    ("header", "declared", "expected"),
    [
        ({"nzyear": 4}, {"century": 2000}, "2004-02-29T05:06:07.250000"),
        ({"nzyear": 0, "nzjday": 366}, {"century": 1950}, "2000-12-31T05:06:07.250000"),
        ({"nzyear": 4}, {}, "1904-02-29T05:06:07.250000"),
        ({}, {"century": 2000, "timezone": "+09:00"}, "1987-03-01T05:06:07.250000"),
        ({"nzyear": 1889, "b": -8.5}, {}, "1889-03-01T05:05:58.750000"),
        ({"nzyear": 1650}, {}, "1650-03-01T05:06:07.250000"),
        ({"nzsec": 60}, {}, "1987-03-01T05:07:00.250000"),
        ({"nzhour": 24, "nzmsec": 1000}, {}, "1987-03-02T00:06:08"),
        ({"blank": ["nzmsec"]}, {}, "1987-03-01T05:06:07"),
    ],
)
def test_sacs_reference_time(header, declared, expected):
    batch = read(sac(**header), **declared)
    assert start(batch) == expected
    assert ("century-assumed" in codes(batch)) == (header.get("nzyear", 1987) < 100 and not declared)


def test_sac_with_no_date_says_so_and_with_a_wrong_one_is_refused():
    assert "waveform-file-undated" in codes(read(sac(blank=["nzyear"])))
    with pytest.raises(BadInput, match="day 400"):
        read(sac(nzjday=400))
    with pytest.raises(BadInput, match="uneven"):
        read(sac(leven=False))


def test_sacs_position_takes_the_declared_datum_and_its_scale_is_no_gain():
    data = sac(stla=35.24, stlo=139.02, stel=-99999, cmpinc=90, cmpaz=30, scale=4e8)
    assert notes(batch := read(data)) == {
        "calibration": "400000000.0",
        "latitude": "35.24",
        "longitude": "139.02",
        "azimuth_deg": "30.0",
        "dip_deg": "0.0",
    }
    assert CHANNEL not in batch.records and "calibration-without-unit" in codes(batch)
    moved = notes(read(data, crs="EPSG:4301"))  # In Hakone, Tokyo's datum is off by about 12" in each.
    assert (float(moved["latitude"]), float(moved["longitude"])) == pytest.approx((35.2433, 139.0169), abs=2e-4)
    assert "latitude" not in notes(read(sac(stla=0, stlo=0)))


def test_a_network_is_never_doubled():
    for code in ("AAA", "ZZ.AAA"):
        assert read(sac(knetwk="ZZ", kstnm=code), networks=True).records[WAVEFORM]["station"].item() == "ZZ.AAA"


def test_two_digit_years_and_local_times_of_other_formats():
    data = written("SH_ASC").replace(b"-1987_", b"-87_")
    assert [start(read(data, **each))[:10] for each in ({}, {"century": 1800})] == ["1987-11-01", "1887-11-01"]
    segy = bytearray(written("SEGY", samples=np.ones(50, np.float32)))
    struct.pack_into(">h", segy, 3600 + 156, 25)
    assert start(read(bytes(segy))) == "2025-11-01T00:00:00"
    assert start(read(bytes(segy), century=1900, timezone="+09:00")) == "1925-10-31T15:00:00"
    struct.pack_into(">h", segy, 3600 + 166, 2)  # The time basis is GMT.
    assert start(read(bytes(segy), timezone="+09:00")) == "2025-11-01T00:00:00"


def gse2(calib=4.0, datum="WGS-84", **stats):
    place = {"lat": 35.5, "lon": 139.25, "elev": 0.75, "edepth": 0.1, "coordsys": datum}
    return written("GSE2", {"calib": calib, "gse2": {"calper": 2.0, "hang": 90.0, "vang": 90.0, **place}, **stats})


def test_gse2s_factor_is_the_gain():
    (channel,) = (batch := read(gse2())).records[CHANNEL].itertuples()
    assert (channel.unit, channel.gain, channel.azimuth_deg, channel.dip_deg) == ("nm", 0.25, 90, 0)
    assert (channel.end - channel.start).total_seconds() == 3 and "calibration-at-one-period" in codes(batch)
    assert [notes(batch)[name] for name in ("latitude", "elevation_m", "depth_m")] == ["35.5", "750.0", "100.0"]
    assert CHANNEL not in read(gse2(calib=1.0)).records and CHANNEL not in read(gse2(), skip=["channels"]).records
    assert "latitude" not in notes(other := read(gse2(datum="ED50"))) and "waveform-datum-undeclared" in codes(other)


def test_gse2s_waveforms_are_read_inside_a_message():
    message = b"BEGIN GSE2.0\nMSG_TYPE DATA\nDATA_TYPE WAVEFORM GSE2.0\n" + gse2() + b"STOP\n"
    assert read(message).records[WAVEFORM]["digest"].tolist() == read(gse2()).records[WAVEFORM]["digest"].tolist()


def test_gse1s_factor_is_apart_from_the_digit_of_its_unit():
    data = (
        b"WID1  1981032 04 05 06 000        4 AAA    S-13     SZ  20.0000000        INTV 0\n"
        b" 8.0000001 1.0000   35.5000  139.2500  750.0000 -999.0000   -1.00   -1.00   -1.0\n"
        b"DAT1\n1 2 3 4\nCHK1 10\n"
    )
    batch = read(data)
    assert batch.records[CHANNEL][["unit", "gain"]].to_numpy().tolist() == [["nm/s", 0.125]]
    assert [notes(batch)[name] for name in ("latitude", "longitude", "elevation_m")] == ["35.5", "139.25", "750.0"]


def test_seisans_factor_is_kept():
    channel = "AAA  S  Z 87 305 11  1  4  5  6.000   50.00      4".ljust(75) + "G4"
    lines = [(" " * 30 + "  1").ljust(80), *[" " * 80] * 11, (channel.ljust(147) + "   0.2500000").ljust(1040)]
    blocks = [*(line.encode() for line in lines), struct.pack("<4i", 1, 2, 3, 4)]
    batch = read(b"".join(len(each).to_bytes(4, "little") + each + len(each).to_bytes(4, "little") for each in blocks))
    assert notes(batch) == {"calibration": "0.25"} and start(batch) == "1987-11-01T04:05:06"


def test_gains_reach_the_analyses_until_a_response_overrules_them(archive):
    for day, calib in ((1, 4.0), (2, 8.0)):
        Path(name := f"day{day}.gse").write_bytes(gse2(calib, starttime=obspy.UTCDateTime(1987, 11, day)))
        archive.ingest(name)
    assert archive.recordings().channels["gain"].tolist() == [0.25, 0.125]
    assert [found.stats.calib for found in archive.waveforms()] == [4, 8]
    archive.ingest(inventory(["AAA"], [(35.5, 139.25, 750)]))
    assert archive.recordings().channels["unit"].str.lower().tolist() == ["m/s"]


def miniseed(order=">", **stats):
    """Return six records, and how many samples each has."""
    data = written("MSEED", stats, counts(2000), reclen=RECORD_BYTES, byteorder=order)[: 6 * RECORD_BYTES]
    records = [data[at : at + RECORD_BYTES] for at in range(0, len(data), RECORD_BYTES)]
    return records, [struct.unpack_from(f"{order}H", record, 30)[0] for record in records]


def flipped(record):
    return record[:200] + bytes(255 - byte for byte in record[200:204]) + record[204:]


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize(
    ("damaged", "kept"),
    [
        (lambda r: [*r[:3], bytes(RECORD_BYTES), *r[3:]], [(0, 6)]),
        (lambda r: [bytes(RECORD_BYTES), *r], [(0, 6)]),
        (lambda r: [*r[:2], b"tape error", *r[2:], b"\x1a"], [(0, 6)]),
        (lambda r: [*r[:2], bytes(RECORD_BYTES), *r[3:]], [(0, 2), (3, 6)]),
        (lambda r: [*r[:5], r[5][:256]], [(0, 5)]),
        (lambda r: [r[0], r[1][:300], *r[2:]], [(0, 1), (2, 6)]),
        (lambda r: [*r[:4], flipped(r[4]), r[5]], [(0, 4), (5, 6)]),
    ],
    ids=["blank", "blank first", "stray bytes", "blanked record", "cut", "cut inside", "wrong samples"],
)
def test_damaged_miniseed_gives_its_sound_records_and_says_so(damaged, kept, order):
    records, sizes = miniseed(order)
    batch, bounds = read(b"".join(damaged(records))), np.cumsum([0, *sizes])
    expected = [digest(counts(2000)[bounds[first] : bounds[last]]) for first, last in kept]
    assert batch.records[WAVEFORM]["digest"].tolist() == expected
    assert codes(batch) & {"miniseed-stray-bytes", "miniseed-bad-records"}


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("day", ["1889-04-17", "1800-01-01", "1958-07-14", "2056-01-01"])
def test_miniseed_of_any_year(day, order):
    """The first day of 1800 and of 2056 is a likely date in the other byte order too."""
    records, sizes = miniseed(order, starttime=obspy.UTCDateTime(f"{day}T06:21:59.4"))
    batch = read(b"".join(records))
    assert (start(batch), batch.records[WAVEFORM]["samples"].item()) == (f"{day}T06:21:59.400000", sum(sizes))
    assert not any("damaged" in notice for notice in batch.notices)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_obspys_own_files_read_as_obspy_reads_them():
    folders = (Path(obspy.__file__).parent / "io" / name / "tests" / "data" for name in OBSPYS_FOLDERS.split())
    paths = [path for folder in folders for path in sorted(folder.glob("*")) if path.is_file()]
    if not paths:
        pytest.skip("this build of ObsPy has no test files")
    compared = 0
    for path in (path for path in paths if path.stat().st_size < 60_000 and "loop" not in path.name):
        try:
            batch = read(path.read_bytes(), format="waveforms")
            theirs = obspy.read(path, format=batch.format.upper())
        except Exception:  # The folders also hold what is no waveform, and files that are damaged on purpose.
            continue
        if (rows := batch.records.get(WAVEFORM)) is None or len(rows) != len(theirs):
            continue
        found = pd.DataFrame([each.stats for each in theirs])
        assert rows["maximum"].tolist() == [each.data.max() for each in theirs], path
        assert rows["samples"].tolist() == found["npts"].tolist(), path
        assert np.abs(microseconds(rows["start"]) - [time.ns // 1000 for time in found["starttime"]]).max() <= 1, path
        assert rows["sampling_hz"].tolist() == pytest.approx(found["sampling_rate"].tolist()), path
        assert float(notes(batch).get("calibration", 1)) == pytest.approx(found["calib"][0] or 1), path
        compared += 1
    assert compared > 60
