"""Vintages, incomplete counts, holidays and drift, against series whose truth is known."""

import numpy as np
import pandas as pd
import pytest
import synthetic
from scipy import stats

import behavioral_seir as bs
from behavioral_seir.inference.placement import prepare
from behavioral_seir.inference.smoothing import smooth_deaths
from behavioral_seir.observation.late_reports import settled_until
from behavioral_seir.sampler.options import Options
from behavioral_seir.sampler.progress import Progress
from behavioral_seir.series import as_releases
from behavioral_seir.spec.calendars import written_out
from behavioral_seir.spec.schemas.common import TIMING
from behavioral_seir.studies.calibration import simulate_evidence

TRUTH = synthetic.tiny_model().set(days=260, r0=2.5, initial_infectious=100, kappa=250_000)
MODEL = synthetic.tiny_model().set(days=260)
LATE, EARLY = (0.35, 0.7, 0.9), (1.16, 1.04)  # the share seen in the last week, the one before...


def vintages(shares, seed=0, wobble=0.0):
    """Weekly releases of one series, in which each death is reported or withdrawn by chance."""
    rng, final = np.random.default_rng(seed), synthetic.table_from(TRUTH, seed, weekly=True)
    releases = []
    for last in range(8, len(final) + 1):
        counts = final["new_deaths"].to_numpy()[:last].copy()
        seen = np.array(shares[::-1]) * np.exp(wobble * rng.standard_normal())
        tail = counts[-len(shares) :]
        tail[:] = rng.binomial(tail, np.minimum(seen, 1)) + rng.poisson(tail * (seen - 1).clip(0))
        releases.append(
            final[:last].assign(new_deaths=counts, as_of=final["week_ending"].iloc[last - 1])
        )
    return pd.concat(releases), final["new_deaths"].to_numpy()


@pytest.mark.parametrize("shares", [LATE, EARLY])
def test_the_delay_is_learned_whichever_way_revisions_go(shares):
    table, _ = vintages(shares)
    learned = prepare(MODEL, table)[1].completeness[::-7]
    assert learned["share"][:5].tolist() == pytest.approx([*shares, 1, 1, 1][:5], abs=0.01)
    # Chance alone made these vintages differ, and the likelihood has that already.
    assert np.linalg.norm(learned.filter(like="factor"), axis=1).max() < 0.02


def test_how_far_vintages_differ_is_learned_and_one_freak_is_not():
    table, _ = vintages(LATE, wobble=0.05)
    freak = table["as_of"] == table["as_of"].unique()[12]
    table.loc[freak, "new_deaths"] *= 3
    last = prepare(MODEL, table)[1].completeness.iloc[-1]
    assert last["share"] == pytest.approx(LATE[0], rel=0.05)
    assert np.linalg.norm(last.filter(like="factor").astype(float)) == pytest.approx(0.055, rel=0.4)


def test_too_few_vintages_teach_nothing_and_say_so():
    table, _ = vintages(LATE)
    evidence = prepare(MODEL, table[table["as_of"] >= table["as_of"].unique()[-3]])[1]
    assert evidence.completeness is None and any("too few" in each for each in evidence.notes)


def test_releases_that_hold_only_what_changed_are_refused():
    table, _ = vintages(LATE)
    changed = table[table["as_of"] - table["week_ending"] < pd.Timedelta(days=28)]
    with pytest.raises(bs.InputError, match="only what changed"):
        bs.load_deaths(changed)
    assert as_releases(changed, {"duplicates": "last"}) is changed


def test_a_stated_delay_gives_the_share_that_simulated_delays_do():
    deaths = synthetic.deaths_from(TRUTH, 0, weekly=True)
    shares = prepare(MODEL.set(late_delay=10), deaths)[1].completeness["share"].to_numpy()[::-1]
    waits = np.random.default_rng(0).exponential(5, (2, 10**5)).sum(axis=0)
    assert shares == pytest.approx([(waits < age + 0.5).mean() for age in range(40)], abs=0.01)


def test_a_vintage_from_long_after_the_series_ended_is_taken_as_final():
    table, final = vintages(LATE)
    latest = table[table["as_of"] == table["as_of"].max()]
    revised = latest.assign(new_deaths=final, as_of=latest["as_of"] + pd.Timedelta(days=70))
    assert (prepare(MODEL, pd.concat([table, revised]))[1].completeness["share"] == 1).all()


def test_a_counts_age_is_from_the_files_end_wherever_the_series_is_cut():
    model, whole = MODEL.set(late_delay=10), synthetic.deaths_from(TRUTH, 0, weekly=True)
    shares = prepare(model, whole)[1].completeness
    assert prepare(model, whole.until(whole.end[-2]))[1].completeness.equals(shares[:-7])
    for source in (whole, vintages(LATE)[0]):
        evidence = prepare(model, bs.load_deaths(source, until="2020-08-01"))[1]
        assert evidence.completeness is None and "had settled" in " ".join(evidence.notes)


def test_only_settled_weeks_can_be_a_backtests_truth():
    deaths, settings = bs.load_deaths(vintages(LATE)[0]), {f.name: f.default for f in TIMING}
    assert settled_until(deaths, settings) == deaths.end[-1 - len(LATE)]


def test_calibration_fits_the_late_reports_that_it_simulates():
    model, evidence = prepare(MODEL, vintages(LATE)[0])
    assert simulate_evidence(model, evidence, 1)[1].completeness.equals(evidence.completeness)


@pytest.mark.slow
def test_the_smooth_of_deaths_allows_for_late_reports():
    table, final = vintages(LATE)
    model, evidence = prepare(MODEL, table)
    spline, _ = smooth_deaths(model, evidence, Options(1, 100, 2), Progress(False))
    middle = evidence.days(model) - 3.5
    assert 7 * np.exp(np.median(spline(middle))) == pytest.approx(final[-1], rel=0.15)


@pytest.mark.parametrize("shares", [LATE, EARLY])
def test_the_nowcast_holds_the_final_counts_and_survives_saving(shares, tmp_path):
    table, final = vintages(shares, wobble=0.03)
    bs.fit(MODEL, table, **synthetic.SHORT).save(tmp_path / "fit.nc")
    fit = bs.load_fit(tmp_path)
    result = bs.forecast(fit, 1)
    lower, upper = result["nowcast_deaths"].quantile([0.005, 0.995], ("chain", "draw"))[:, -2:]
    assert (lower < final[-2:]).all() and (final[-2:] < upper).all()
    assert not lower[-1] < fit.deaths.counts[-1] < upper[-1] and synthetic.holds(fit, kappa=250_000)
    ahead = bs.simulate(TRUTH, days=266)["deaths"][-7:].sum().item()
    assert result["weekly_deaths"].median() == pytest.approx(ahead, rel=0.08)


@pytest.mark.slow
@pytest.mark.parametrize("setting", [{"cut_incomplete": True}, {"cut_days": 21}])
def test_a_cut_tail_is_named_and_the_weeks_follow_the_last_date_supplied(setting, tmp_path):
    table, final = vintages(LATE)
    latest = table[table["as_of"] == table["as_of"].max()].drop(columns="as_of")
    bs.fit(MODEL.set(**setting), latest, **synthetic.SHORT).save(tmp_path / "fit.nc")
    fit, end = bs.load_fit(tmp_path), latest["week_ending"].max()
    assert fit.deaths.end[-1] < end - pd.Timedelta(days=7)
    assert any("taken to be incomplete" in each for each in fit.notes)
    result = bs.forecast(fit, 1)
    assert result["week_ending"][0] == end + pd.Timedelta(days=7)
    assert result["nowcast_deaths"][..., -1].median() == pytest.approx(final[-1], rel=0.2)


def test_a_calendar_gives_the_working_days_lost_under_one_name():
    first, last = pd.to_datetime(["2021-06-20", "2021-12-31"]).date
    found = written_out("US", first, last)
    assert {"2021-07-05 Independence Day", "2022-07-04 Independence Day"} <= set(found)
    assert not any(each.startswith(("2021-07-04", "2021-06")) for each in found)
    with pytest.raises(bs.InputError, match="no calendar of holidays for XX"):
        written_out("XX", first, last)
    with pytest.raises(bs.InputError, match="a list of dates"):
        MODEL.set(holidays=["the fourth of July"])


@pytest.mark.slow
def test_holidays_are_learned_and_forecast_with_their_catch_up(tmp_path):
    dates = ["2020-05-21", "2020-07-02", "2020-08-13", "2020-09-24", "2020-11-05"]
    plain = bs.simulate(TRUTH, days=300)["deaths"].to_pandas().iloc[1:]
    held = plain * 0
    for day in dates:
        span = pd.date_range(day, periods=4)
        held[span] = plain[span] * (1 - np.exp(-2.5 * np.array([4, 2, 1, 1]) / 8))
    waits = np.diff(stats.gamma.cdf(np.arange(100) - 0.5, 2, scale=4))
    daily = plain - held + np.convolve(held, waits)[: len(plain)]
    table = synthetic.counts_table(daily[:"2020-11-01"], 0, weekly=True, noise=0.03)
    file = tmp_path / "feasts.toml"
    file.write_text(f'extends = "bsir"\nholidays = [{", ".join(dates)}]\nnoise_floor = 0.02')
    model = bs.load_model(file).without("wedge").set(days=260, data_until=None)
    bs.fit(model, bs.load_deaths(table, repair=False), **synthetic.SHORT).save(tmp_path / "fit.nc")
    weekly = bs.forecast(bs.load_fit(tmp_path), 3)["weekly_deaths"].median(("chain", "draw"))
    expected = daily["2020-11-01":"2020-11-21"].resample("W-SAT").sum().to_numpy()
    assert expected[0] < 0.8 * expected[1]
    assert weekly.values == pytest.approx(expected, rel=0.06)
