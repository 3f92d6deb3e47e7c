"""The ISC's station listings, and iLoc's."""

import pandas as pd
import pytest
from listings import damage, notices, read
from samples import card

PLACE = ("station", "latitude", "longitude", "elevation_m")


def test_ilocs_list_with_an_alternative_code_and_missing_values():
    found = read(
        "KLM, KLM, 12.50000, -45.25000, 310.0\nKL-, KLM, 12.50100, -45.25000, -9999.0\nNOP, NOP, -1.00000, 2.00000\n"
        "NIL, NIL, 0.00000, 0.00000, 0.0\nQRS, QRS, 41,5000, 79.2500, -4100.0\n"
    )
    assert found.rows("station", *PLACE, "prime_code") == [
        ["KLM", 12.5, -45.25, 310, None],
        ["KL-", 12.501, -45.25, None, "KLM"],
        ["NOP", -1, 2, None, None],
        ["QRS", 41.5, 79.25, -4100, None],
    ]
    assert {"isc-station-unplaced", "isc-station-decimal-comma"} <= notices(found)


def test_a_missing_field_is_the_fault_of_its_line():
    found = damage("KLM, KLM, 1.0, 2.0, 3.0\nNOP, NOP, , 2.0, 3.0\nQRS, QRS, 1.0, 2.0, 3.0\n")
    assert found.faulty == [2] and found.rows("station", "station") == [["KLM"], ["QRS"]]


@pytest.mark.parametrize(("networks", "expected"), [(False, [["KLM", 2]]), (True, [["XY.KLM", 1], ["KLM", 2]])])
def test_the_registry_has_the_say_where_networks_share_a_code(networks, expected):
    text = "FDSN.XY.KLM.--:1.0000 5.0000 10.0\n* <EOE>\nFDSN.IR.KLM.--:2.0000 5.0000 20.0\n* <EOR>\n"
    assert read(text, networks=networks).rows("station", "station", "latitude") == expected


def test_the_station_book_as_a_web_page():
    lines = [
        "<html><pre>Code  Station name      Latitude Longitude Elevation Depth Prime Status\n\n",
        card(1, "KLM", 7, "Mt. Somewhere No. 2", 59, " 12.50000 -145.25000    310.0", 91, "25.0", 105, "Open"),
        "      Upper Province\n\n",
        card(1, "KL1", 7, "Old vault", 59, " 12.51000 -145.26000", 91, "12.0", 98, "KLM", 105, "Closed"),
        "</pre>International Seismological Centre</html>\n",
    ]
    found = read("".join(lines).replace("KL1", '<a href="x">KL1</a>'))
    assert found.rows("station", *PLACE, "depth_m", "name", "locality", "prime_code", "state") == [
        ["KLM", 12.5, -145.25, 310, 25, "Mt. Somewhere No. 2", "Upper Province", None, "Open"],
        ["KL1", 12.51, -145.26, None, 12, "Old vault", None, "KLM", "Closed"],
    ]


@pytest.mark.parametrize("delimiter", ["|", ",", " "])
def test_the_list_with_dates_gives_epochs(delimiter):
    rows = [
        "Net,Sta,Latitude,Longitude,Elevation,Chn,Loc,Open,Close,Sitename,Arrivals",
        "IR,KLM,12.5000,-45.2500,,,,,1960-12-31,Old hill,12",
        "XY,NOP,1.0000,2.0000,30.0,BHZ,00,1990-01-01,1999-12-31,New hill,5",
        "XY,NOP,1.0000,2.0000,30.0,BHN,00,1991-01-01,2001-06-01,New hill,5",
        "XY,NOP,1.0010,2.0000,35.0,BHZ,00,2001-06-01,2599-12-31,New hill,7",
    ]
    found = read("".join(delimiter.join(field.ljust(11) for field in row.split(",")) + "\n" for row in rows))
    closed, opened, moved = (pd.Timestamp(day, tz="UTC") for day in ("1961-01-01", "1990-01-01", "2001-06-01"))
    assert found.rows("station", "station", "elevation_m", "start", "end", "network", "name") == [
        ["KLM", None, None, closed, None, "Old hill"],
        ["NOP", 30, opened, moved, "XY", "New hill"],
        ["NOP", 35, moved, None, "XY", "New hill"],
    ]


def test_an_ordinary_table_of_stations_is_not_taken_for_a_listing():
    assert read("code,latitude,longitude,elevation_m,status\nKLM,12.500,45.250,3,Open\n").batch.format == "table"
