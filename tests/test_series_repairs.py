import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from behavioral_seir.series import load_deaths
from behavioral_seir.spec.errors import InputError


def load(counts, **options):
    dates = pd.date_range("2021-03-01", periods=len(counts))  # from a Monday
    return load_deaths(pd.Series(counts, dates), cumulative=False, **options)


def noted(deaths, text):
    return any(text in note for note in deaths.notes)


def test_a_fall_is_taken_in_proportion_and_makes_no_zeros():
    deaths = load([1, 101, 201, -30, 50], repair=False)
    assert deaths.counts.tolist() == [1, 91, 181, 0, 50]
    assert noted(deaths, "2021-03-04 (-30)")


def test_the_day_of_a_fall_is_unknown_in_a_large_place():
    deaths = load([100] * 30 + [-30] + [100] * 30)
    assert deaths.counts.tolist() == [99] * 30 + [100] * 30
    assert set(deaths.lengths) == {1}


def test_a_slip_and_its_correction_cancel():
    deaths = load([20] * 30 + [920, -880] + [20] * 30)
    assert (deaths.counts / deaths.lengths == 20).all()


def test_a_negative_total_is_refused():
    with pytest.raises(InputError, match="add up to -5"):
        load([5, -10])


def test_a_backlog_is_spread_in_proportion():
    counts = [10] * 50 + [30] * 50 + [1030] + [30] * 30
    deaths = load(counts)
    assert deaths.counts.tolist() == [15] * 50 + [45] * 50 + [30] * 31
    assert noted(deaths, "Backlog on 2021-06-09")
    assert load(counts, repair=False).counts.tolist() == counts


@pytest.mark.parametrize(
    "counts",
    [
        [50] * 30 + [0, 0, 0, 0, 250] + [50] * 30,
        [50] * 30 + [10, 10, 10, 10, 210] + [50] * 30,
        [0, 0, 0, 0, 0, 0, 700] * 10,
        [10, 20, 300, 20, 10, 8, 8] * 10,
        np.rint(1.4 ** np.arange(30)),
    ],
)
def test_holidays_weekly_patterns_and_growth_are_not_backlogs(counts):
    assert not noted(load(counts), "Backlog")


@pytest.mark.parametrize(
    ("week", "rate"),
    [([0, 0, 0, 0, 0, 0, 7], 1), ([0, 0, 3, 0, 0, 0, 4], 1), ([0, 0, 60, 20, 20, 20, 20], 20)],
)
def test_days_without_a_report_join_the_next(week, rate):
    deaths = load([rate] * 35 + week * 12)
    assert (deaths.counts == rate * deaths.lengths).all()
    assert deaths.lengths.sum() == 35 + 84


def test_trailing_days_without_a_report_are_dropped():
    deaths = load([40] * 30 + [0] * 3)
    assert len(deaths) == 30
    assert noted(deaths, "2021-03-31 to 2021-04-02")


@pytest.mark.parametrize("rate", [0.05, 0.3, 1, 3])
def test_true_zeros_stay(rate):
    counts = np.random.default_rng(1).poisson(rate, 1000)
    assert (load(counts).counts == 0).sum() >= 0.95 * (counts == 0).sum()


def test_a_lull_between_waves_stays():
    counts = [3] * 30 + [0] * 100 + [3] * 30
    assert load(counts).counts.tolist() == counts


@given(
    st.lists(st.sampled_from([0, 0, 0, 1, 8, 40, 3000, -2, -60, -2900]), min_size=1, max_size=90)
)
def test_repairs_keep_the_total_and_the_order(counts):
    counts[0] += max(-sum(counts), 0)
    deaths = load(counts)
    assert deaths.total == sum(counts)
    assert (deaths.counts >= 0).all()
    assert (deaths.lengths >= 1).all()
    assert (deaths.start[1:] > deaths.end[:-1]).all()
