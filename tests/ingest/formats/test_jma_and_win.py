"""JMA's decks and WIN's pick files, typed by the columns of their descriptions."""

import pandas as pd
import pytest
from listings import damage, notices, read
from samples import card


def hypocentre(magnitudes="41D39V", start="J197705060708091 "):
    return card(
        1, start, 22, " 3515  ", 33, " 1393000", 45, " 1250", 53, magnitudes, 60, "11", 69, "SOMEWHERE", 96, "K"
    )


def arrival(station, *more, phases="IP  07081525ES  082050"):
    return card(1, "_" + station, 13, "N 6" + phases, *more)


@pytest.mark.parametrize(
    ("written", "preferred", "others"),
    [("41D39V", [4.1, "MJ", "D"], [["Mv"]]), ("62B68S", [6.2, "mb", "B"], [["Ms"]]), ("   55W", [5.5, "Mw", "W"], [])],
)
def test_jmas_magnitudes_have_their_customary_types(written, preferred, others):
    found = read(hypocentre(written))
    assert found.rows("event", "magnitude", "magnitude_type", "magnitude_code") == [preferred]
    assert found.rows("magnitude", "magnitude_type") == others


def test_jmas_amplitudes_first_motions_durations_and_weights():
    found = read(
        hypocentre()
        + "j template\n"
        + arrival("KLM", 38, "   12 03  4   -1     4   40 02  54", 80, "D", 85, " 95", 92, "MA  1")
        + arrival("KLM", 38, "    7 15  9    5 12  9", 71, "2", phases="M   07081525")
        + arrival("NOP", 60, "   33 01  2C", 96, "0", phases="EP  07081600")
        + "E\n"
    )
    assert found.rows("reading", "phase", "onset", "polarity", "duration_s", "weight", "evaluation_mode") == [
        ["P", "I", "D", 95, 1, "manual"],
        ["S", "E", None, None, 1, "automatic"],
        ["M", None, None, None, 1, None],
        ["P", "E", None, None, 0, None],
    ]
    assert found.rows("reading", "amplitude_um", "amplitude", "amplitude_unit", "period_s", "amplitude_component") == [
        [None, "4e-06", "m/s", 0.2, "vertical"],
        [None] * 5,
        [7, None, None, 1.5, "north"],
        [None, "33", None, 0.1, "vertical"],
    ]
    assert found.rows("reading", "amplitude_north", "amplitude_east")[0] == ["1.2e-06", "clipped"]


@pytest.mark.parametrize("start", ["J197713060708091 ", "?197705060708091 "])
def test_a_bad_jma_hypocentre_takes_only_its_own_arrivals(start):
    sound = hypocentre() + arrival("KLM")
    found = damage(
        sound + hypocentre(start=start) + arrival("NOP") + "E\n" + sound + arrival("QRS", phases="P     081525")
    )
    assert (found.faulty, found.batch.dependent_lines) == ([3, 8], {4: 3})
    assert found.rows("reading", "line") == [[2], [2], [7], [7]]


def station(code, motion, p, s, end="   0.0", amplitude=" 0.00e+00"):
    return f"{code:10} {motion}{p}{s}{end}{amplitude}   36.50000  139.50000    700\n"


NONE, MINUTE = "   0.000 0.000", "88/03/04 05:06\n"
KLM = station("KLM", "U", "   7.500 0.010", "   9.000 0.050", "  47.5", " 2.50e-06")


def test_wins_durations_amplitudes_and_placeholders():
    found = read(
        MINUTE
        + KLM
        + station("NOP", ".", "   8.000-2.000", "  10.250 0.100", "  30.0", " 1.00e-07")
        + station("QRS", "D", "    8.25  0.02", NONE, "******")
    )
    assert found.rows("reading", "station", "phase", "polarity", "duration_s", "amplitude", "amplitude_unit") == [
        ["KLM", "P", "U", 40, "2.50e-06", "m/s"],
        ["KLM", "S", None, None, None, None],
        ["NOP", "S", None, None, "1.00e-07", "m/s"],
        ["QRS", "P", "D", None, None, None],
    ]
    assert found.rows("reading", "time")[3] == [pd.Timestamp("1988-03-03T20:06:08.25Z")]
    assert "win-overflow" in notices(found)


def test_a_displacement_comes_from_the_picks_by_channel():
    picks = "#p 880304.050607 . me\n#p 88 03 04 05 05 50\n#p 01A0 0 17 490 17 510 +1\n#p 01A0 3 20 0 20 0 0 3.00e-06\n"
    found = read(f"{picks}#s {MINUTE}#s {station('KLM', 'U', '   7.500 0.010', NONE)}#s \n")
    assert found.rows("reading", "channel_number", "amplitude_um") == [["01A0", 3]]


@pytest.mark.parametrize("bad", ["\n88/13/04 05:07\n", "\n88/O3/04 05:07\n", "\n" + KLM])
def test_readings_under_a_bad_minute_do_not_join_the_event_before(bad):
    found = damage(MINUTE + KLM + bad + KLM + "\n88 03 04 05 09\n" + KLM)
    assert (found.faulty, found.batch.dependent_lines) == ([4], {5: 4})
    assert found.rows("reading", "line") == [[2], [2], [8], [8]]


def test_a_solution_that_overflowed_is_a_fault_and_lends_no_verdict():
    solution = " 88  3  4     5  6   5.000   36.50000  139.50000  10.000   9.9\n   CONV    0.000  0.100  0.200  0.300\n"
    found = damage(solution + solution.replace("  10.000", "********").replace("CONV", "DEEP"))
    assert found.faulty == [3]
    assert found.rows("event", "magnitude", "verdict", "depth_sigma_km") == [[None, "CONV", "0.300"]]


def test_a_model_with_no_name_whose_numbers_touch():
    found = read("35.5 139.5 30.0\n    0\n5.000000005.00000000\n10.0\n5.0 100.0 100.0 30.0\n")
    assert found.rows("layer", "top_km", "vp_km_s") == [[0, 5], [10, 5]]
