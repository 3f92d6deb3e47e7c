"""ISF and GSE2 bulletins, typed by the columns of ISF 2.1's description and of ObsPy's reader of GSE2."""

from collections import Counter
from pathlib import Path

import obspy
import pandas as pd
import pytest
from listings import damage, notices, read
from samples import card

ORIGINS = "   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth\n"
MAGNITUDES = "\nMagnitude  Err Nsta Author      OrigID\n"
PHASES = "\nSta     Dist  EvAz Phase        Time      TRes  Azim AzRes   Slow   SRes Def\n"
PHASES_2 = PHASES.rstrip() + "   SNR  Amp  Per Qual Magnitude ArrID Agy Deploy Ln Auth Rep PCh ACh L Lat Lon\n"


def origin(time="1971/05/06 07:08:09.10", agency="ABC", identity="1", kind="", latitude=" 12.5000"):
    return card(1, time, 37, latitude, 46, " -45.2500", 72, " 10.0f", 116, kind, 119, agency, 129, identity)


def phase(station, name, time, flags="T__", *more):
    return card(1, station, 20, name, 29, time, 74, flags, *more)


def event(*phases, title="Event       31 Somewhere", origins=None, heading=PHASES):
    return f"{title}\n{ORIGINS}{origins or origin()}{heading}{''.join(phases)}\n"


def bulletin(*events):
    return f"DATA_TYPE BULLETIN IMS1.0:short\nA title\n{''.join(events)}STOP\n"


def at(text):
    return pd.Timestamp(text, tz="UTC")


P, S = phase("KLM", "P", "07:08:15.25"), phase("KLM", "S", "07:08:20.5")


def test_first_motions_onsets_limits_and_defining_flags_are_kept():
    magnitudes = MAGNITUDES + card(1, "Ms   > 6.1", 21, "DEF", 31, "2") + card(1, "mb   < 3.5", 21, "ABC", 31, "1")
    first = phase(
        "KLM", "P", "07:08:15.25", "TA_", 78, " 12.0", 84, "    250.5", 94, " 0.80", 100, "mdi", 104, "mb", 110, " 3.4"
    )
    unused = card(1, "NOP", 20, "Pn", 29, "07:08:55", 42, " 31.5", 48, "120.5", 60, "  13.7", 74, "___", 100, "acq")
    found = read(bulletin(event(first, unused, origins=origin() + magnitudes)))
    assert found.rows("reading", "polarity", "onset", "weight", "defining", "evaluation_mode") == [
        ["d", "i", 1, "TA_", "manual"],
        ["c", "q", 0, "___", "automatic"],
    ]
    assert found.rows("reading", "amplitude_um", "period_s", "snr", "station_magnitude")[0] == [
        0.2505,
        0.8,
        "12.0",
        "3.4",
    ]
    assert found.rows("reading", "reported_residual_s", "observed_azimuth_deg", "slowness_s_deg")[1] == [
        "31.5",
        "120.5",
        "13.7",
    ]
    assert found.rows("event", "magnitude", "magnitude_type", "magnitude_limit", "depth_fixed") == [
        [3.5, "mb", "<3.5", "true"]
    ]
    assert found.rows("magnitude", "agency", "magnitude_limit") == [["DEF", ">6.1"]]


def test_an_event_with_no_defining_time_keeps_its_weights():
    unflagged = event(phase("KLM", "P", "07:08:15", "___"), title="Event 32")
    found = read(bulletin(event(P, phase("KLM", "S", "07:08:20", "")), unflagged))
    assert found.rows("reading", "weight", "defining") == [[1, "T__"], [0, "___"], [1, "___"]]
    assert "isf-none-defining" in notices(found)


@pytest.mark.parametrize(
    ("start", "written", "time", "precision_s"),
    [
        ("1971/12/31 23:59:50.00", "00:00:02.5", "1972-01-01 00:00:02.5", 0.1),
        ("1972/01/01 00:00:01.00", "23:59:59", "1971-12-31 23:59:59", 1),
        ("1971/12/31 23:59:60.00", "24:00:07.125", "1972-01-01 00:00:07.125", 0.001),
        ("1907/01/04 05:19", "05:31", "1907-01-04 05:31", 60),
        ("1907/01/04 05:19:12", "05:59:60.0", "1907-01-04 06:00", 0.1),
        ("1907/01/04 05:19:12", "05:20: 4.5", "1907-01-04 05:20:04.5", 0.1),
        ("1907/01/04", "23:40:00", "1907-01-04 23:40", 1),
    ],
)
def test_a_phase_takes_its_date_from_the_origin(start, written, time, precision_s):
    found = read(bulletin(event(phase("KLM", "", written), origins=origin(start))))
    assert found.rows("reading", "phase", "time", "precision_s") == [["?", at(time), precision_s]]


def test_placeholders_are_unknown_and_velocities_are_no_displacements():
    blank = card(1, "KLM", 20, "P", 29, "07:08:15", 42, "*****", 48, " -1.0", 84, "     -1.0", 94, "-1.00")
    found = read(bulletin(event(blank, phase("KLM", "IVmB_BB", "07:08:16", "", 84, "   1500.0"))))
    assert found.rows("reading", "amplitude_um", "period_s", "amplitude", "amplitude_unit", "observed_azimuth_deg") == [
        [None] * 5,
        [None, None, "1.5e-06", "m/s", None],
    ]


def test_the_prime_origin_a_centroid_and_a_type_that_only_others_give():
    origins = origin(agency="A", kind="kn") + origin(agency="B") + origin(agency="C") + " (#CENTROID)\n"
    found = read(bulletin(event(P, origins=origins), event(P, origins=origin(agency="D") + " (#PRIME)\n" + origins)))
    assert found.rows("event", "event", "agency", "type") == [["31", "B", "kn"], ["31_2", "D", "kn"]]
    assert found.rows("origin", "agency", "origin_type")[:2] == [["A", None], ["C", "centroid"]]


def test_phase_blocks_of_several_origins_give_each_pick_once():
    origins = origin(identity="11") + origin(agency="DEF", identity="12") + " (#PRIME)\n"
    other = " (#OrigID 11)\n" + P + phase("NOP", "P", "07:08:30")
    found = read(bulletin(event(other, PHASES, " (#OrigID 12)\n", P.replace(" P ", " Pg"), origins=origins)))
    assert found.rows("reading", "station", "phase", "weight") == [["NOP", "P", 0], ["KLM", "Pg", 1]]


def test_titles_that_are_long_blank_or_in_words_and_events_with_no_origin():
    titles = ["Event quake_7 Far away", "Event 61284521201 Far away", "Event          Far away"]
    found = read(bulletin(*(event(P, title=title) for title in titles), "Event 9 Nowhere\n") + "Event lists are free\n")
    assert found.rows("event", "event", "region") == [
        *([name, "Far away"] for name in ("quake_7", "61284521201", "19710506_070809")),
        ["9", "Nowhere"],
    ]


def test_a_web_page_with_links_and_no_stop():
    text = bulletin(
        event(P.replace("KLM", '<a href="s?KLM">KLM</a>'), title='Event <a href="e">31</a> Here &amp; there')
    )
    found = read(
        "<!DOCTYPE html>\n<html><body>Events found: 1\n<pre>" + text.replace("STOP", "</pre>\nThank you</html>")
    )
    assert found.rows("event", "event", "region") == [["31", "Here & there"]]
    assert found.rows("reading", "station", "time") == [["KLM", at("1971-05-06 07:08:15.25")]]


def test_unknown_blocks_are_passed_over_and_a_station_may_be_called_event():
    screening = "\nEVENT SCREENING\nCategory: SO/Dp  Score: 1.20\n\nWeather   Wind\nfine      12\n"
    found = read(bulletin(event(P, phase("EVENT", "P", "07:08:16"), screening)))
    assert found.rows("reading", "event", "station") == [["31", "KLM"], ["31", "EVENT"]]


def placed(station, network, latitude, channel="??Z"):
    right = (127, "FDSN", 133, network, 142, "00", 145, "WHO", 157, channel, 161, "???", 165, "_")
    return phase(
        station, "P", "07:08:15", "T__", *right, 167, latitude, 176, " -45.0000", 186, "  310.0", 194, "  25.0"
    )


def test_isf_2_gives_networks_channels_and_stations():
    text = bulletin(event(placed("KLM", "XY", " 12.0000", "BHZ"), placed("NOP", "IR", " 13.0000"), heading=PHASES_2))
    found = read(text, networks=True)
    assert found.rows("reading", "station", "network", "channel", "pick_author") == [
        ["XY.KLM", "XY", "00.BHZ", "WHO"],
        ["NOP", None, "00.Z", "WHO"],
    ]
    assert found.rows("station", "station", "latitude", "elevation_m", "depth_m")[0] == ["XY.KLM", 12, 310, 25]


def test_a_station_that_moved_gets_epochs_and_a_code_at_two_places_gets_none():
    first = event(
        placed("KLM", "XY", " 12.0"), placed("TWO", "XY", " 20.0"), placed("TWO", "ZZ", " 30.0"), heading=PHASES_2
    )
    second = event(placed("KLM", "XY", " 12.1"), origins=origin("1980/02/03 07:08:09"), heading=PHASES_2)
    found = read(bulletin(first, second))
    moved = at("1980-02-03")
    assert found.rows("station", "station", "latitude", "start", "end") == [
        ["KLM", 12, None, moved],
        ["KLM", 12.1, moved, None],
    ]
    assert "isc-station-ambiguous" in notices(found)


def test_phase_information_and_its_comments():
    line = card(1, "XY", 11, "SHZ", 29, "PG", 38, "1971/05/06", 49, " 0.200", 56, "0.500", 116, "     501")
    picks = phase("KLM", "P", "07:08:15", "T__", 115, "     501"), " (#MEASURE CODA_DURATION=41.5)\n", S
    found = read(bulletin(event(*picks, "\nNet      Chan F Low_F HighF AuthPhas\n", line)))
    assert found.rows("reading", "channel", "network", "uncertainty_s", "weight", "duration_s", "reported_phase") == [
        ["SHZ", "XY", 0.2, 0.5, 41.5, "PG"],
        [None, None, None, 1, None, None],
    ]


@pytest.mark.parametrize(
    ("second", "faulty", "left_out", "events"),
    [
        (event(P, S, origins=origin(latitude=" 12.5O00")), [13], {16: 13, 17: 13}, ["31"]),
        (event(P, S, title=""), [12], {13: 12, 16: 12, 17: 12}, ["31"]),
        ("Event 32\n" + PHASES + P, [11], {14: 11}, ["31"]),
        (event(P.replace("15.25", "1S.25"), title="Event 32"), [16], {}, ["31", "32"]),
        (event(title="Event 32", origins=origin() + MAGNITUDES + "mb    44.0\n"), [16], {}, ["31", "32"]),
        (event(title="Event 32", origins=origin(latitude="north") + origin()), [], {}, ["31", "32"]),
    ],
)
def test_a_fault_takes_only_the_lines_that_depend_on_it(second, faulty, left_out, events):
    found = damage(bulletin(event(P, S), second))
    assert (found.faulty, found.batch.dependent_lines) == (faulty, left_out)
    assert found.rows("event", "event") == [[name] for name in events]
    assert found.rows("reading", "line") == [[8], [9]]


GSE_ORIGINS = "   Date       Time       Latitude Longitude    Depth    Ndef Nsta Gap    Mag1  N    Mag2  N\n"
GSE_PHASES = "Sta    Dist   EvAz     Phase       Date      Time     TRes\n"
GSE = (
    f"BEGIN GSE2.0\nDATA_TYPE BULLETIN GSE2.0\nEVENT 0042\n{GSE_ORIGINS}   rms   OT_Error      Smajor Sminor Az\n\n"
    + card(1, "1996/02/29 23:59:40.0", 26, " 10.0000   20.0000", 72, "Ms 5.0", 105, "OLD")
    + card(7, "1.00")
    + card(1, "1996/02/29 23:59:41.5", 26, "-10.2500 -120.5000", 48, " 33.0 f", 72, "mb 4.4  3  ML-0.5", 105, "NEW")
    + card(7, "0.50", 14, "+-  1.25", 28, "12.5", 105, "m i km")
    + f"\nSOME REGION\n{GSE_PHASES}"
    + card(
        1,
        "KLM",
        20,
        "mdI Pn",
        32,
        "1996/03/01 00:00:02.3",
        54,
        "*****",
        85,
        "T",
        100,
        "12.5",
        107,
        "0.4",
        111,
        "mb 4.2",
    )
    + card(1, "NOP", 20, "a E S", 32, "1996/03/01 00:00:20.0", 86, "A")
    + f"\n.\nDATA_TYPE ARRIVAL\n{GSE_PHASES}"
    + card(1, "QRS", 24, "P", 32, "1996/03/02 10:00:00.0")
    + "STOP\n"
)


def test_a_gse2_bulletin():
    found = read(GSE)
    assert found.rows("event", "event", "time", "latitude", "longitude", "depth_km", "agency", "type", "region") == [
        ["0042", at("1996-02-29 23:59:41.5"), -10.25, -120.5, 33, "NEW", "km", "SOME REGION"]
    ]
    assert found.rows("event", "magnitude", "magnitude_type", "depth_fixed", "time_error_s") == [
        [4.4, "mb", "true", "1.25"]
    ]
    assert found.rows("origin", "agency", "latitude") == [["OLD", 10]]
    assert found.rows("magnitude", "agency", "magnitude_type", "magnitude") == [["OLD", "Ms", 5], ["NEW", "ML", -0.5]]
    assert found.rows("reading", "event", "time", "polarity", "onset", "weight", "amplitude_um", "period_s") == [
        ["0042", at("1996-03-01 00:00:02.3"), "d", "I", 1, 0.0125, 0.4],
        ["0042", at("1996-03-01 00:00:20"), None, "E", 0, None, None],
        ["", at("1996-03-02 10:00"), None, None, 1, None, None],
    ]


def test_a_gse2_event_that_lost_its_title_or_its_origin_takes_no_other_with_it():
    found = damage(GSE + GSE.replace("EVENT 0042", "") + GSE.replace("-10.25", "-1O.25"))
    assert found.faulty == [25, 51] and {35, 36, 56, 57} <= found.batch.dependent_lines.keys()
    assert found.rows("event", "event") == [["0042"]]


@pytest.mark.slow
def test_gse_waveforms_still_go_to_the_waveform_reader():
    trace = obspy.read()[0]
    trace.data = trace.data.astype("int32")
    trace.write("a.gse", "GSE2")
    assert read(Path("a.gse").read_text()).rows("waveform", "samples") == [[3000]]


def _hold_against_obspy(path, theirs, metres):
    found, words = read(path.read_text(encoding="utf-8")), {"c": "positive", "d": "negative"}
    words |= {"i": "impulsive", "e": "emergent", "q": "questionable"}
    rows = found.rows("reading", "station", "phase", "time", "polarity", "onset")
    ours = Counter((s, p, t and t.value // 1000, words.get(m), words.get((o or "").lower())) for s, p, t, m, o in rows)
    picks = [pick for each in theirs for pick in each.picks]
    named = [
        (p.waveform_id.station_code, p.phase_hint or "?", p.time and round(p.time.ns, -3) // 1000, p.polarity, p.onset)
        for p in picks
    ]
    assert not Counter(named) - ours
    amplitudes = [
        (f"{a.generic_amplitude * metres * 1e6:.6g}", a.period or None) for each in theirs for a in each.amplitudes
    ]
    assert sorted(amplitudes, key=str) == sorted(
        ((f"{a:.6g}", p) for a, p in found.rows("reading", "amplitude_um", "period_s") if a), key=str
    )
    places = [row for kind in ("event", "origin") for row in found.rows(kind, "latitude", "longitude")]
    assert Counter(map(tuple, places)) == Counter((o.latitude, o.longitude) for each in theirs for o in each.origins)
    magnitudes = {
        tuple(row) for kind in ("event", "magnitude") for row in found.rows(kind, "magnitude", "magnitude_type")
    }
    assert magnitudes - {(None, None)} == {(m.mag, m.magnitude_type) for each in theirs for m in each.magnitudes}
    return len(rows) - len(picks)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["spitak_1967", "sumatra_1907"])
def test_the_iscs_bulletins_are_as_obspy_reads_them(reference, name):
    path = reference / "location/distant" / name / "native/bulletin.isf"
    assert _hold_against_obspy(path, obspy.read_events(path, "IMS10BULLETIN"), 1) == 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", ["gse_2.0_standard", "gse_2.0_2_begins", "gse_2.0_non_standard", "event"])
def test_obspys_gse2_bulletins_are_as_it_reads_them(name):
    path = Path(obspy.__file__).parent / f"io/gse2/tests/data/bulletin/{name}.txt"
    french = {"event_point_separator": True, "fields": {"arrival": {"amp": slice(94, 104)}}}
    theirs = obspy.read_events(path, "GSE2", **french if name in ("event", "gse_2.0_non_standard") else {})
    assert _hold_against_obspy(path, theirs, 1e-9) == 0  # ObsPy leaves these amplitudes in nanometres.
