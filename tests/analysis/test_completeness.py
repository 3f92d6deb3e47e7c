"""Completeness and the b-value, on synthetic catalogues that follow Gutenberg and Richter's law."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr
from scipy.stats import geom

from sootline.analysis.magnitudes.completeness import b_values, bin_of, binned, estimate
from sootline.analysis.magnitudes.periods import cuts_of
from sootline.analysis.statuses import CompletenessStatus
from sootline.errors import BadOption


def synthetic(random, count, half_detected, b_value=1.0, step=0.1, blur=0.2):
    """Draw magnitudes of which a network misses the small ones, gradually."""
    sizes = half_detected - 3 * blur + random.exponential(1 / (b_value * np.log(10)), 20 * count)
    sizes = sizes[random.random(len(sizes)) < ndtr((sizes - half_detected) / blur)][:count]
    return (np.round(sizes / step) * step).round(2)


def estimated(magnitudes, mc="stability"):
    step = bin_of(magnitudes)
    return estimate(*binned(magnitudes, step), step, mc, 50)


@settings(max_examples=25)
@given(st.lists(st.integers(1, 500), min_size=2, max_size=12), st.sampled_from([0.1, 0.25, 0.5]))
def test_the_b_value_is_the_likeliest_for_binned_magnitudes(counts, step):
    def likelihood(b_value):
        return geom.logpmf(np.arange(len(counts)) + 1, 1 - 10 ** (-b_value * step)) @ counts

    best = b_values(np.array(counts), step)[1][0]
    assert likelihood(best) > max(likelihood(best * 0.99), likelihood(best * 1.01))


@pytest.mark.parametrize(("count", "step"), [(300, 0.1), (2000, 0.1), (1000, 0.5)])
def test_the_errors_hold_and_coarse_bins_bias_nothing(count, step):
    random = np.random.default_rng(1)
    found = pd.DataFrame([estimated(synthetic(random, count, 2, step=step)) for _ in range(100)]).dropna()
    assert len(found) > 90 and found["b_value"].mean() == pytest.approx(1, abs=0.025)
    assert ((found["b_value"] - 1).abs() < 1.645 * found["b_error"]).mean() > 0.85
    assert 0.8 < found["b_error"].median() / found["b_value"].std() < 1.7
    assert 2.25 < found["mc"].median() < 2.55 and found["mc_error"].median() > 0.8 * found["mc"].std()


def test_the_step_is_found_even_where_quarters_are_written_as_tenths():
    random = np.random.default_rng(2)
    steps = [0.01, 0.1, 0.2, 0.25, 0.5, 1]
    assert [bin_of(synthetic(random, 200, 5, step=step)) for step in steps] == [0.1, *steps[1:]]
    assert bin_of(synthetic(random, 200, 5, step=0.25).round(1)) == 0.25


def test_a_catalogue_that_was_cut_off_is_complete_from_its_threshold():
    magnitudes = synthetic(np.random.default_rng(3), 20_000, 1)
    assert estimated(magnitudes[magnitudes >= 2]).mc == 2


def test_too_little_gives_a_status_and_no_number():
    random = np.random.default_rng(4)
    cases = {
        CompletenessStatus.TOO_FEW: estimated(synthetic(random, 49, 2)),
        CompletenessStatus.TOO_FEW_COMPLETE: estimated(synthetic(random, 70, 2)),
        CompletenessStatus.NARROW: estimated(np.repeat([2.1, 2.3], 60), mc=2.1),
        CompletenessStatus.UNSTABLE: estimated(np.repeat(np.arange(20, 30) / 10, [300, *[200] * 9])),
    }
    assert [found.status for found in cases.values()] == list(cases)
    assert np.isnan([(found.mc, found.b_value) for found in cases.values()]).all()


def test_chance_makes_no_periods():
    random = np.random.default_rng(5)
    assert not any(cuts_of(synthetic(random, 500, 2), 50) for _ in range(50))


@pytest.mark.slow
def test_a_change_of_network_is_found_and_types_are_never_mixed_unasked(archive):
    random, parts = np.random.default_rng(6), []
    for year, kind, half, b_value, step in (
        (1930, "MJ", 4, 1, 0.5),
        (1960, "Mj", 2, 0.8, 0.1),
        (1960, "Mw", 5, 1.2, 0.1),
    ):
        times = pd.Timestamp(f"{year}", tz="UTC") + pd.to_timedelta(random.integers(0, 10_950 * 86_400, 800), "s")
        magnitudes = synthetic(random, 800, half, b_value, step)
        parts.append(pd.DataFrame({"time": times, "magnitude": magnitudes, "magnitude_type": kind}))
    archive.ingest(pd.concat(parts, ignore_index=True).reset_index(names="event"))

    run = archive.analyse("statistics", report="report.html")
    periods = run.table("completeness")
    assert periods[["magnitude_type", "bin"]].values.tolist() == [["MJ", 0.5], ["MJ", 0.1], ["Mw", 0.1]]
    assert abs(periods["start"][1] - pd.Timestamp("1960", tz="UTC")) < pd.Timedelta(days=120)
    assert periods["mc"].tolist() == pytest.approx([4.4, 2.4, 5.4], abs=0.25)
    assert ((periods["b_value"] - [1, 0.8, 1.2]).abs() < 2.5 * periods["b_error"]).all()
    assert run.table("frequencies")["events"].sum() == 2400 and archive.rerun(run).identical
    assert [len(archive.plot(run, figure=name).axes) for name in ("frequency-magnitude", "completeness")] == [2, 2]

    asked = archive.analyse("magnitudes", periods="1931,1960", mix_types="Mw,MJ", mc=9)
    mixed = asked.table("completeness").query("magnitude_type == 'Mw+MJ'")
    assert mixed["start"].dt.year.tolist() == [1930, 1931, 1960] and mixed["events"].iloc[-1] == 1600
    with pytest.raises(BadOption, match="no period has a b-value"):
        archive.plot(asked, figure="completeness")
