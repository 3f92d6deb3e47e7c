import pandas as pd
from support import faults, write

PHA = """\
# 1984  4 24 21 20 60.00  37.28 -121.66  6.30 NaN  0.12  0.24  0.04  0042
AAA   1.730  -0.500   P
BBB   3.070   1.000   S
"""


def test_hypodd_files(archive):
    archive.ingest(write("a.pha", PHA), write("station.dat", "AAA 37.1 -121.8 250\n0012 37.6 -118.9\n"))
    (event,) = archive.show("events").itertuples()
    assert (event.event, event.time, event.depth_km) == ("0042", pd.Timestamp("1984-04-24T21:21Z"), 6.3)
    assert pd.isna(event.magnitude)
    assert archive.show("readings")[["phase", "time", "weight"]].values.tolist() == [
        ["P", pd.Timestamp("1984-04-24T21:21:01.73Z"), 0.5],
        ["S", pd.Timestamp("1984-04-24T21:21:03.07Z"), 1],
    ]
    assert archive.show("stations")["elevation_m"].fillna(-1).tolist() == [250, -1]


def test_bad_hypodd_lines_are_all_named(archive):
    text = "AAA 1 1 P\n" + PHA + "# 1984 4 31 0 0 1 37 -121 5 1 0 0 0 43\nAAA 1.0 P\nBBB x 1 P\n"
    assert sorted(faults(archive, write("a.pha", text))) == [1, 5, 6, 7]
