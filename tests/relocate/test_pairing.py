import pytest
from support import small_files, write

from sootline.errors import BadOption


def test_an_old_station_borrows_from_the_named_or_the_nearest(archive):
    modern = """
        station,latitude,longitude,elevation_m,p_correction_s,s_correction_s
        NEAR,35.241,139.02,0,0.1,0.2
        FAR,35.3,139.02,0,-0.3,-0.4
        """
    archive.ingest(small_files(), write("modern.csv", modern))
    assert archive.borrow("AAA", "BBB=FAR")[["station", "lender"]].values.tolist() == [["BBB", "FAR"], ["AAA", "NEAR"]]
    stations = archive.show("stations").set_index("station")
    assert stations["s_correction_s"][["AAA", "BBB"]].tolist() == [0.2, -0.4]
    assert "AAA from NEAR" in archive.log()["message"].iloc[-1]
    with pytest.raises(BadOption, match="CCC="):
        archive.borrow("CCC", within_km=1)
