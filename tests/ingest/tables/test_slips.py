"""Split numbers, unlikely values, rows that are not data, and what is left of a table after a fault."""

import pytest
from support import write
from typed_tables import intervals, notices, read, refused, unchecked

from sootline.catalogue.kinds import EVENT, LAYER, READING, STATION
from sootline.errors import BadInput
from sootline.ingest.declared import Declared
from sootline.ingest.read import read_files
from sootline.ingest.tables.site_factors import read_site_factors

slow = pytest.mark.slow
LOG = "date,time,KIT,HAK,ONO\n1961-08-19,14:33,0.9,1.3,1.1\n1961-08-19,15:00,"
SITES = "sta,lat,lon,elev\nKIT,36.11,56.72,410\nHAK,36.15,56.77,520\n"
UNLIKELY = {
    "table-unlikely-unit",
    "table-angles-swapped",
    "table-position-zero",
    "table-position-mirrored",
    "table-decimals-as-minutes",
    "table-vs-as-ratio",
    "table-interval-zero",
    "table-codes-alike",
    "table-s-before-p",
}


@pytest.mark.parametrize(
    "text",
    [
        LOG + "0,7,1.2",
        pytest.param(LOG + "1.2,1,8", marks=slow),
        pytest.param(LOG.replace("ONO", "remarks").replace("1.1", "felt") + "1,2,1.4", marks=slow),
        pytest.param("event,station,S-P,remarks\nE1,KIT,0.9,felt\nE1,HAK,1,2", marks=slow),
        pytest.param("sta,lat,lon,elev\nKIT,36.11,136.72,410\nHAK,36,15,136.77", marks=slow),
    ],
)
def test_a_decimal_comma_that_moves_the_cells_is_refused_by_line(text):
    assert refused(text) == [(3, "table-number-split")]


@slow
def test_whole_numbers_side_by_side_are_read_as_a_spreadsheet_saves_them():
    batch = read(LOG + "1,2,1.2")
    assert intervals(batch)[3:] == [["KIT", 1], ["HAK", 2], ["ONO", 1.2]] and "logbook-whole-numbers" in notices(batch)
    assert (
        len(read("event,lat,lon,depth,mag\nE1,36.1,136.7,4.5,2.1\nE2,36,137,30,2\nE3,36.2,136.8,0,0").records[EVENT])
        == 3
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("sta,lat,lon,elev\nKIT,36.11,136.72,0.41\nHAK,36.15,136.77,1.52", "may be in km"),
        ("date,time,KIT,HAK\n1961-08-19,14:33,9,13", "may be in tenths"),
        *(
            pytest.param(*case, marks=slow)
            for case in [
                (SITES + "ONO,36.1,56.7,7200", "may be in feet"),
                (SITES + "ONO,56.7,36.1,300", "line 4: its latitude and longitude seem to be swapped"),
                (SITES + "ONO,36.1,-56.7,300", "line 4: its position is unlikely"),
                (SITES + "ONO,0,0,300", "both 0"),
                ("event,station,S-P\nE1,KIT,9\nE1,HAK,13", "may be in tenths"),
                ("event,station,S-P\nE1,KIT,0.9\nE2,KIT,0.8\nE1,HAK,13\nE2,HAK,11", "S-P at HAK"),
                ("event,station,S-P\nE1,KIT,0.9\nE2,kit.,0.8", "KIT, kit. are stored as different"),
                ("event,lat,lon,depth\nA,36.1,136.7,250\nB,36.11,136.7,600\nC,36.1,136.71,480", "may be in metres"),
                ("top_km,vp,vs\n0,4.0,2.3\n500,5.5,3.2", "may be in metres"),
                ("top_km,vp,vs\n0,4.0,1.73\n5,6.0,1.75", "Vp/Vs"),
                ("event,station,phase,residual_s\nE1,KIT,P,-120\nE1,HAK,P,85", "milliseconds"),
            ]
        ),
    ],
)
def test_unlikely_values_are_stored_with_a_note(text, words):
    assert words in " ".join(read(text).notices)


@slow
@pytest.mark.parametrize(
    ("text", "fault"),
    [
        ("top_km,vp,vs\n0,4000,2300", (2, "table-unlikely-unit")),
        ("event,lat,lon,depth\nA,36.1,136.7,2500", (2, "table-unlikely-unit")),
        ("sta,lat,lon,elev\nKIT,136.7,36.1,410", (2, "table-angles-swapped")),
        ("event,station,S-P,weight\nE1,KIT,0.9,0\nE1,HAK,1.1,3", (None, "table-weights-as-codes")),
    ],
)
def test_impossible_values_are_refused_with_the_likely_cause(text, fault):
    assert fault in refused(text)


def test_sound_real_tables_have_no_unlikely_values(reference):
    names = ("stations.csv", "events.csv", "readings.csv", "model.csv")
    paths = [path for name in names for path in (reference / "location").rglob(name)]
    found = {batch.document.path: notices(batch) & UNLIKELY for batch in read_files(paths, Declared())}
    assert len(found) > 40 and {path: codes for path, codes in found.items() if codes} == {}


@slow
def test_units_and_totals_are_not_data():
    batch = read("sta,lat,lon,elev\n,deg,deg,(m)\nKIT,36.11,136.72,1 410\nHAK,36.15,136.77,520 m\nTotal,72.26,,1930")
    assert batch.records[STATION]["elevation_m"].tolist() == [1410, 520]
    assert refused("sta,lat,lon,elev\n,,,ft\nKIT,36.11,136.72,1410") == [(2, "table-unit-row-differs")]
    assert read_site_factors(write("sites.csv", "station,factor\n,-\nKIT,1.5\nTotal,1.5")) == {"KIT ": 1.5}


def test_water_keeps_its_vs_of_zero():
    assert unchecked("top_km,vp,vs\n0,1.48,0\n2,4.0,2.3").records[LAYER]["vs_km_s"].tolist() == [0, 2.3]


def test_a_row_that_repeats_a_faulty_one_is_left_out_and_the_rest_are_read():
    rows = ["1961-08-19,14:33,0.9", "1961-08-20,01:00,0.8,9", "〃,02:00,0.7", "1961-08-21,03:00,O.6", "〃,04:00,0.5"]
    batch = unchecked("\n".join(["date,time,KIT", *rows, "1961-08-22,05:00,0.4", "〃,06:00,0.3"]), "logbook")
    assert (batch.faulty_lines, batch.dependent_lines) == ({3, 5}, {4: 3, 6: 5})
    readings = batch.records[READING].query("line != 6")
    assert readings["event"].tolist() == ["19610819_1433", "19610822_0500", "19610822_0600"]


@slow
def test_one_bad_cell_under_p_is_a_fault_of_its_line_alone():
    batch = unchecked("event,station,time,P,S\nE1,A,1961-08-19 14:33,7.8,lost\nE1,B,1961-08-19 14:33,7.8x,9.1")
    assert batch.faulty_lines == {3} and batch.records[READING].query("line == 2")["time"].item().second == 7


@slow
def test_a_model_with_a_faulty_layer_is_left_out_whole():
    batch = unchecked("model,top_km,vp,vs\na,0,4,2.3\na,2,55,3.2\na,9,6,3.5\nb,0,5,2.9")
    assert batch.dependent_lines == {2: 3, 4: 3}


@slow
def test_no_row_is_kept_under_a_faulty_header():
    with pytest.raises(BadInput, match="both 'lat' and"):
        unchecked("sta,lat,Latitude (N),lon,elev\nKIT,36.1,36.2,136.7,410")


def test_site_factors_spell_a_station_one_way():
    with pytest.raises(BadInput, match="line 3: kit is spelt KIT above"):
        read_site_factors(write("sites.csv", "station,component,factor\nKIT,Z,1.5\nkit,N,2"))
