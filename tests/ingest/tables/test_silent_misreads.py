"""Later headers, words among numbers, placeholders, onsets, networks and early years in typed tables."""

import pytest
from typed_tables import intervals, notes, notices, read, refused, times, unchecked

from sootline.catalogue.kinds import EVENT, READING, STATION

slow = pytest.mark.slow
LOG = "date,time,KIT,HAK\n1961-08-19,14:33,0.9,1.3\n"
WAVES = "date,time,station,P,S\n1961-08-19,14:33,KIT,"
SITES = "sta,lat,lon,elev\nKIT,36.11,136.72,410\n"


def cases(first, *more):
    return [first, *(pytest.param(*(case if isinstance(case, tuple) else [case]), marks=slow) for case in more)]


@pytest.mark.parametrize(
    "text",
    cases(
        LOG + "date,time,HAK,KIT\n1961-08-20,01:02,1.4,0.8",
        LOG + "date,time,KIT,HAK,ONO\n1961-08-20,01:02,1.4,0.8,1.1",
        LOG + "date,time,KIT,HAK,mag\n1961-08-20,01:02,1.4,0.8,1.1",
        LOG + "date,time (JST),KIT,HAK\n1961-08-20,01:02,1.4,0.8",
        LOG + "日付,時刻,101,102\n1961-08-20,01:02,1.4,0.8",
        LOG + "date;time;HAK;KIT\n1961-08-20;01:02;1.4;0.8",
        "# " + LOG + "# date,time,HAK,KIT\n1961-08-20,01:02,1.4,0.8",
        "time,KIT\n1961-08-19 14:33,0.9\ntime,HAK\n1961-08-20 01:02,1.4",
        SITES + "sta,lon,lat,elev\nHAK,36.77,36.15,520",
        SITES + "top,vp,vs\n0,5.1,3.0",
    ),
)
def test_another_header_is_a_fault_that_takes_the_later_rows(text):
    assert refused(text) == [(3, "table-header-changed")]
    batch = read(text, keep_going=True)
    assert batch.dependent_lines == {4: 3}
    assert {line for rows in batch.records.values() for line in rows["line"]} == {2}


@slow
def test_the_same_header_in_other_words_is_passed_over_and_data_is_no_header():
    assert len(intervals(read(LOG + "日付,TIME,kit,ＨＡＫ\n1961-08-20,01:02,1.4,0.8"))) == 4
    assert len(read("sta,phase,year,month,day,h,m,s\nSTA,S,1961,8,19,14,33,12").records[READING]) == 1


@pytest.mark.parametrize(
    ("cell", "code"),
    cases(
        ("l", "table-not-a-number"),
        *((cell, "table-not-a-number") for cell in ("O", "S", "(I)", "lo", "|")),
        *((cell, "table-word-unknown") for cell in ("one", "see below", "一", "l faint")),
    ),
)
def test_an_unknown_word_is_not_no_reading(cell, code):
    assert refused(f"{LOG}1961-08-20,01:02,{cell},0.8") == [(3, code)]
    assert refused(f"{WAVES}{cell},13.1") == [(2, code)]


def test_known_words_are_no_reading():
    words = ["illegible", "Clipped", "不明", "欠測", "off-scale", "too faint", "not recorded", "n.d.", "振り切れ", "*"]
    batch = read(LOG + "".join(f"1961-08-20,01:0{at},{word},0.8\n" for at, word in enumerate(words)))
    assert [code for code, _ in intervals(batch)] == ["KIT"] + ["HAK"] * 11


@slow
def test_a_word_among_amplitudes_gets_a_note():
    assert "table-words-kept-as-note" in notices(read("date,time,KIT,KIT amp (µm)\n1961-08-19,14:33,0.9,l"))


def test_a_placeholder_gets_a_note_that_a_form_settles():
    text = LOG + "1961-08-20,01:02,9.99,1.2\n1961-08-20,02:02,999,1.1"
    (note,) = (notice for notice in read(text).notices if notice.code == "table-placeholder")
    assert "lines 3, 4" in note and '[replace."KIT"]' in note
    settled = read(text, form={"replace": {"KIT": {"9.99": "", "999": ""}}})
    assert "table-placeholder" not in notices(settled) and len(intervals(settled)) == 4


@slow
@pytest.mark.parametrize(
    ("text", "is_noted"),
    [
        (SITES + "HAK,36.15,136.77,-999", True),
        (SITES + "HAK,36.15,99.99,500", True),
        (SITES.replace("410", "620") + "HAK,36.15,136.77,999", False),
        ("event,mag\nE1,5.1\nE2,9.9", True),
        ("event,lat,lon,depth\nE1,36.1,136.7,8\nE2,36.2,136.8,99.9", True),
        ("event,lat,lon,depth\nE1,36.1,136.7,4\nE2,36.2,136.8,9.9", False),
        (WAVES + "55.1,58.2\n1961-08-19,14:33,HAK,56.1,99.9", True),
        (WAVES + "1.1,2.2\n1961-08-19,14:33,HAK,7.1,9.99", False),
        ("event,station,S-P,F-P\nE1,KIT,0.9,30\nE1,HAK,1.1,999", True),
    ],
)
def test_nines_are_noted_only_where_they_stand_out(text, is_noted):
    assert ("table-placeholder" in notices(read(text))) == is_noted


def test_onsets_are_read_before_times():
    batch = read(WAVES + "+iPg 12.3,e13.1\n1961-08-19,14:33,HAK,P 14:33:12.9,e(S) 14.0")
    assert batch.records[READING][["phase", "onset", "polarity", "weight"]].fillna("").values.tolist() == [
        ["Pg", "i", "+", 1],
        ["S", "e", "", 1],
        ["P", "", "", 1],
        ["S", "e", "", 0.5],
    ]
    assert [time[17:] for time in times(batch, READING)] == ["12.3", "13.1", "12.9", "14"]


@slow
@pytest.mark.parametrize(
    ("cells", "code"),
    [("eS 12.3,13.1", "table-other-phase"), ("l2.3,13.1", "table-not-an-arrival"), ("2.3,s.1", "table-not-an-arrival")],
)
def test_a_garbled_arrival_is_a_fault_of_its_own_cell(cells, code):
    assert refused(WAVES + cells) == [(2, code)]


def test_a_phase_keeps_its_name_and_fills_a_blank_onset():
    phases = {"iPg": "i", "e(S)": "e", "EP": "E", "ipP": "i", "eL": "e", "IAML": "", "end": "", "P": ""}
    rows = "".join(f"E1,KIT,{phase},1961-08-19T14:33:12Z,\n" for phase in phases)
    readings = read(f"event,station,phase,time,onset\n{rows}E1,KIT,iS,1961-08-19T14:33:14Z,q").records[READING]
    assert dict(readings[["phase", "onset"]].fillna("").values) == phases | {"iS": "q"}


@slow
def test_the_headings_of_jmas_intensity_database():
    batch = read("地震の発生日,地震の発生時刻,緯度,経度,深さ,Ｍ\n2001/02/03,04:05:06.7,36°06.0′N,136°42.0′E,9 km,2.5")
    assert times(batch) == ["2001-02-03T04:05:06.7"] and batch.records[EVENT]["magnitude"].tolist() == [2.5]


@pytest.mark.parametrize(
    ("text", "code"),
    cases(
        ("date,time,station,phase\n,14:33.5,KIT,M", "table-date-blank"),
        ("year,month,day,time,lat,lon\n1961,,19,14:33.5,36,136", "table-date-part-blank"),
        ("year,month,day,time,lat,lon\n1961,8,,14:33.5,36,136", "table-day-blank"),
        ("year,month,day,time,lat,lon\n61,2,30,14:33,36,136", "century-undeclared"),
    ),
)
def test_a_row_with_no_date_has_that_fault_alone(text, code):
    assert refused(text, timezone=None) == [(2, code)]


def test_networks_go_before_codes_once():
    text = "station,lat,lon,elev,Net\nKIT,36.1,136.7,4,AA\nKIT,36.2,136.8,5,NA\nAA.HAK,36.3,136.9,6,AA\nONO,36,136,7,"
    batch = read(text, networks=True)
    assert batch.records[STATION]["station"].tolist() == ["AA.KIT", "NA.KIT", "AA.HAK", "ONO"]
    assert [note.get("network") for note in notes(batch, STATION)] == ["AA", "NA", "AA", None]
    assert refused(text) == [(3, "table-two-networks")]


@slow
def test_networks_hold_for_readings_and_logbooks():
    text = "event,station,S-P,network\nE1,KIT,0.9,AA\nE1,KIT,1.4,BB"
    assert intervals(read(text, networks=True)) == [["AA.KIT", 0.9], ["BB.KIT", 1.4]]
    assert "table-code-in-two-networks" in notices(read(text))
    batch = read(LOG, networks=True, form={"constants": {"network": "AA"}})
    assert intervals(batch) == [["AA.KIT", 0.9], ["AA.HAK", 1.3]]
    assert notes(batch, READING) == [{"network": "AA"}] * 2


@pytest.mark.parametrize("date", cases("0090-12-13", "00901213", "13 Dec 0090", "0090-12", "0090年"))
def test_a_year_of_four_digits_takes_no_century(date):
    batch = unchecked(f"date,lat,lon\n{date},36,136", century=1900)
    assert not batch.faults and batch.records[EVENT]["time"][0].year == 90
