import numpy as np
import obspy
import pandas as pd
from records import counts, trace


def test_codes_that_do_not_fit_stay_distinct_and_are_listed(archive):
    codes = [
        ("ZZ", "HAKONE1", "", "EHZ"),
        ("ZZ", "HAKONE2", "", "EHZ"),
        ("ZZ", "HAKON", "", "EHZ"),
        ("ZZTOP", "AAA", "deep1", "highZ"),
        ("ZZTOP", "AAA", "deep2", "highZ"),
        ("ZZTOP", "AAA", "deep2", "hiddenZ"),
    ]
    parts, traces = ("network", "station", "location", "channel"), [trace(counts(50, n)) for n in range(len(codes))]
    for own, names in zip(traces, codes, strict=True):
        own.stats.update(dict(zip(parts, names, strict=True)))
    traces[0].stats.sampling_rate = np.pi * 10
    archive.ingest(obspy.Stream(traces), networks=True)
    exported = archive.export("out.mseed")
    assert [path.name for path in exported.files] == ["out.mseed", "out.names.csv"]
    assert {loss.code for loss in exported.losses} == {"lost-long-codes", "lost-exact-rate"}
    listed = pd.read_csv("out.names.csv").set_index(["kind", "written_as"])["name"]
    found = {
        tuple(listed.get((part, own.stats[part]), own.stats[part]) for part in parts): own
        for own in obspy.read("out.mseed")
    }
    assert sorted(found) == sorted(codes) and found[codes[2]].id == "ZZ.HAKON..EHZ"
    assert all(np.array_equal(found[names].data, own.data) for names, own in zip(codes, traces, strict=True))
    assert all(own.stats.channel.endswith("Z") for own in found.values())


def test_a_calibration_factor_is_listed_as_lost(archive):
    (own := trace(counts(50))).stats.calib = 2.0
    own.write("record.gse", format="GSE2")
    archive.ingest("record.gse")
    exported = archive.export("out.mseed")
    (loss,) = exported.losses
    assert "calibration" in loss.parameters["names"] and len(exported.files) == 1
