"""Scenarios on a fit, sensitivity and forecasts."""

from dataclasses import replace

import arviz_stats
import numpy as np
import pytest
import synthetic
import xarray as xr
from matplotlib.figure import Figure

import behavioral_seir as bs
from behavioral_seir.analysis.forecast_scores import weighted_interval_score
from behavioral_seir.analysis.hub_files import HUB_QUANTILES
from behavioral_seir.analysis.sensitivity import _leanings


def with_draws(fit, **values):
    posterior = fit.posterior.assign({k: fit.posterior[k] * 0 + v for k, v in values.items()})
    return replace(fit, tree=xr.DataTree.from_dict({"posterior": posterior}))


@pytest.mark.parametrize("behavior", ["responds", "held"])
@pytest.mark.parametrize(
    "parts",
    [
        {},
        {"scale": {"kappa": 1}},
        {"mitigation": {"start": "2030-01-01", "end": "2031-01-01", "size": 1}},
    ],
)
def test_changing_nothing_gives_exactly_zero(small_fit, parts, behavior):
    result = bs.counterfactual(
        small_fit, bs.Scenario(**parts), behavior=behavior, until="2022-01-01"
    )
    assert result["difference"].dims == ("chain", "draw", "date")
    assert not result["difference"].any()


def test_each_draw_is_paired_with_itself(small_fit):
    fit = with_draws(small_fit, wedge_shock=0)
    saved = bs.lives_saved(fit)
    model = fit.model.set(**{n: fit.posterior[n][1, 7].item() for n in fit.model.priors})
    tolls = [bs.simulate(model, s)["cumulative_deaths"][-1].item() for s in ("no-vaccines", None)]
    assert saved.draws[1, 7] == pytest.approx(tolls[0] - tolls[1], rel=1e-3)
    assert [saved.lower, saved.upper] == pytest.approx(np.percentile(saved.draws, [2.5, 97.5]))
    assert "95% equal-tailed" in repr(saved)


def test_lives_saved_by_behavior_by_both_and_their_interaction(small_fit):
    fit = with_draws(small_fit, wedge_shock=0)
    model = fit.model.set(**{n: fit.posterior[n][1, 7].item() for n in fit.model.priors})

    def toll(*scenarios):
        return bs.simulate(model, scenarios)["cumulative_deaths"][-1].item()

    neither, vaccines_alone = toll("no-vaccines", "no-behavior"), toll("no-behavior")
    expected = {
        "behavior": vaccines_alone - toll(),
        "both": neither - toll(),
        "interaction": (toll("no-vaccines") - toll()) - (neither - vaccines_alone),
    }
    for by, value in expected.items():
        assert bs.lives_saved(fit, by=by).draws[1, 7] == pytest.approx(value, rel=0.005)
    with pytest.raises(bs.InputError, match="cannot hold exposure"):
        bs.lives_saved(fit, behavior="direct")


def test_lives_saved_holds_the_truth(small_fit, small_model):
    tolls = [bs.simulate(small_model, s)["cumulative_deaths"][-1] for s in ("no-vaccines", None)]
    saved = bs.lives_saved(small_fit, probability=0.99)
    assert saved.lower < tolls[0] - tolls[1] < saved.upper


def test_windows_add_up_and_a_longer_horizon_changes_no_earlier_day(small_fit):
    whole = bs.lives_saved(small_fit, until="2022-06-01")
    early = bs.lives_saved(small_fit, until="2021-09-30")
    late = bs.lives_saved(small_fit, start="2021-10-01", until="2022-06-01")
    np.testing.assert_allclose(early.draws + late.draws, whole.draws, rtol=1e-3)
    daily = bs.counterfactual(small_fit, "no-vaccines", start="2021-10-01", until="2022-06-01")
    np.testing.assert_allclose(daily["difference"].sum("date"), late.draws, atol=1e-3)
    assert "model's projection" in repr(whole)


def test_held_behavior(small_fit):
    held, free = (
        bs.counterfactual(small_fit, "no-vaccines", behavior=b).sum("date")
        for b in ("held", "responds")
    )
    np.testing.assert_allclose(held["baseline_deaths"], free["baseline_deaths"], rtol=0.005)
    assert (held["difference"] > free["difference"]).all()  # nobody reacts to the higher toll


@pytest.mark.parametrize("scenario", ["no-behavior", bs.Scenario(shift={"fatigue_date": 30})])
def test_behavior_cannot_be_both_held_and_changed(small_fit, scenario):
    with pytest.raises(bs.InputError, match="does nothing while behavior is held"):
        bs.counterfactual(small_fit, scenario, behavior="held")


def test_the_table_with_behavior_held_leaves_out_changes_to_it(small_fit):
    few = {name: small_fit.model.scenarios[name] for name in ("no-behavior", "no-vaccines")}
    fit = replace(small_fit, model=replace(small_fit.model, scenarios=few))
    assert list(bs.scenario_table(fit, behavior="held").index) == ["baseline", "no-vaccines"]


@pytest.mark.parametrize(
    "ask", [bs.lives_saved, bs.counterfactual, bs.trajectories, bs.forecast, bs.report]
)
def test_a_path_is_not_a_fit(ask):
    with pytest.raises(bs.InputError, match="load_fit"):
        ask("run.nc")


def test_a_forecast_warns_if_its_scenario_rewrites_the_past(small_fit, recwarn):
    later = {"start": "2021-05-11", "end": "2022-01-01", "size": 0.5}
    bs.forecast(small_fit, 1, bs.Scenario(mitigation=later))
    assert not any("another past" in str(each.message) for each in recwarn)
    with pytest.warns(bs.FitWarning, match="another past"):
        bs.forecast(small_fit, 1, "no-vaccines")


def test_trajectories_takes_every_name_that_it_returns(small_fit):
    everything = bs.trajectories(small_fit, max_draws=20)
    named = bs.trajectories(small_fit, variables=list(everything), max_draws=20)
    xr.testing.assert_allclose(named, everything)
    assert list(bs.trajectories(small_fit, variables="deaths", max_draws=20)) == ["deaths"]


def test_the_wedge_continues_by_its_own_process(small_fit):
    paths = bs.trajectories(small_fit, variables="wedge", until="2030-01-01", max_draws=None)
    scale = small_fit.posterior["wedge_scale"].values[..., None]
    knots = paths["wedge"].values[..., 28 * 30 :: 28] / scale
    assert knots.std() == pytest.approx(1, rel=0.02)
    assert (knots[..., 1:] * knots[..., :-1]).mean() == pytest.approx(np.exp(-28 / 60), abs=0.03)


def test_reported_deaths_carry_the_fitted_noise(small_fit):
    fit = with_draws(small_fit, report_noise=0.1, weekday_effect=0, stray_reports=0)
    result = bs.counterfactual(fit, start="2020-04-01")
    mu = result["expected_deaths"]
    z = (result["reported_deaths"] - mu) / np.sqrt(mu + 7 * (0.05**2 + 0.1**2) * mu**2)
    assert [z.mean(), z.std()] == pytest.approx([0, 1], abs=0.01)


def test_a_scenario_from_a_file_and_the_table(small_fit, tmp_path):
    (tmp_path / "sooner.toml").write_text("shift = { vaccination_start = -180 }")
    table = bs.scenario_table(
        small_fit, [tmp_path / "sooner.toml", "early-vaccines", "short-delay"]
    )
    assert table.loc["sooner", "difference"] == table.loc["early-vaccines", "difference"] < 0
    assert table.loc["baseline", "difference_upper"] == 0
    assert np.isfinite(table.loc["short-delay", "deaths"])


@pytest.mark.slow
def test_sensitivity_tells_data_from_prior(small_model, small_deaths):
    # Noise adds about 0.01 to a sensitivity at 4,000 draws, which is the size of the gap below.
    fit = bs.fit(small_model, small_deaths, seed=1, draws=8000, progress=False)
    table = bs.sensitivity(fit, ["delay", "fatigue_width", "kappa"])
    assert table.loc["kappa", "contraction"] == pytest.approx(
        1 - np.log(fit.posterior["kappa"].values).var() / 0.25, abs=0.01
    )
    assert table.loc["delay", "reading"].startswith("mostly data")
    assert table.loc["fatigue_width", "leans_on"] == "fatigue_width"
    assert table.loc["fatigue_width", "prior"] > table.loc["delay", "prior"]
    assert 0 < bs.sensitivity(fit).loc["lives_saved", "contraction"] < 1


def test_sensitivity_of_a_stuck_chain_is_refused(small_fit):
    groups = {name: node.to_dataset() for name, node in small_fit.tree.children.items()}
    groups["log_prior"] = groups["log_prior"].map(xr.zeros_like)
    with pytest.raises(bs.InputError, match="Too few draws differ"):
        bs.sensitivity(replace(small_fit, tree=xr.DataTree.from_dict(groups)), ["kappa"])


def test_sensitivity_is_arvizs_and_follows_thinned_or_reordered_draws(small_fit):
    def cut(**positions):
        groups = {name: node.to_dataset() for name, node in small_fit.tree.children.items()}
        groups["posterior"] = groups["posterior"].isel(positions)
        return replace(small_fit, tree=xr.DataTree.from_dict(groups))

    whole, figures = bs.sensitivity(small_fit), ["prior", "likelihood"]
    groups = {
        "posterior": np.log(small_fit.posterior[["kappa"]]),
        "log_prior": small_fit.group("log_prior")[list(small_fit.priors)],
    }
    theirs = arviz_stats.psense(xr.DataTree.from_dict(groups), group="prior")
    assert whole.loc["kappa", "prior"] == pytest.approx(float(theirs["kappa"]))
    np.testing.assert_allclose(
        bs.sensitivity(cut(chain=[1, 0])).loc["kappa", figures].tolist(),
        whole.loc["kappa", figures].tolist(),
    )
    assert bs.sensitivity(cut(draw=slice(100, None, 2)))[figures].notna().all(axis=None)


def test_an_answer_follows_draws_that_are_changed_in_place(small_run):
    fit = bs.load_fit(small_run)
    before = bs.lives_saved(fit).median
    fit.posterior["vaccination_rate"].values[:] /= 2
    assert bs.lives_saved(fit).median < 0.9 * before


def test_a_prior_that_only_adds_noise_is_not_leaned_on():
    rng = np.random.default_rng(0)
    x, unrelated, other = (
        xr.DataArray(a, dims=("chain", "draw")) for a in rng.normal(size=(3, 2, 400))
    )
    log_priors = {"own": 0.15 * x, "wide": 20 * unrelated}
    found = _leanings(xr.Dataset({"x": x, "other": other}), log_priors)
    assert found == {"x": "own", "other": "none"}


def test_serology_check_reads_the_right_dates(small_fit, small_model):
    table = bs.serology_check(small_fit).query("measure == 'infection_induced'")
    truth = bs.simulate(small_model)["seroprevalence_infection_induced"].sel(
        date=table["date"].values
    )
    assert ((table["model_lower"] < truth.values) & (truth.values < table["model_upper"])).all()


def with_reports(fit, start, end, counts):
    reports = replace(fit.deaths, start=start, end=end, counts=counts)
    return replace(fit, evidence=replace(fit.evidence, reports=reports))


@pytest.mark.parametrize("sunday", ["unknown", "reported with Saturday"])
def test_a_gap_in_the_last_week_is_predicted_and_weeks_still_end_on_saturday(small_fit, sunday):
    d = small_fit.deaths  # the last three are Saturday, Sunday and Monday
    start, end, counts = (np.delete(each, -2) for each in (d.start, d.end, d.counts))
    if sunday != "unknown":
        end[-2], counts[-2] = d.end[-2], d.counts[-3:-1].sum()
    result = bs.forecast(with_reports(small_fit, start, end, counts), 1)
    assert str(bs.hub_table(result)["target_end_date"][0]) == "2021-05-15"
    filled = result["weekly_deaths"][..., 0] - result["reported_deaths"].sum("date") - counts[-1]
    truth = bs.simulate(small_fit.model)["deaths"].sel(date="2021-05-09").item()
    assert filled.median().item() == pytest.approx(synthetic.WEEKDAY_WEIGHTS[6] * truth, rel=0.2)


def test_the_forecast_plot_does_not_scale_up_a_week_with_days_missing(small_fit):
    d = small_fit.deaths
    gappy = with_reports(small_fit, *(np.delete(each, -3) for each in (d.start, d.end, d.counts)))
    ax = bs.plots.forecast(gappy, bs.forecast(gappy, 1), Figure().subplots(), history=2)
    dots = {line.get_label(): list(line.get_ydata()) for line in ax.lines}
    assert dots["reported"] == [d.counts[-16:-9].sum()]
    assert dots["days missing"] == [d.counts[-9:-3].sum()]


def test_forecast_weeks_end_on_saturday_and_hold_the_truth(small_fit, small_model):
    result = bs.forecast(small_fit, weeks=3)  # the data end on Monday 10 May
    assert result["week_ending"].dt.strftime("%m-%d").values.tolist() == ["05-15", "05-22", "05-29"]
    seen = small_fit.deaths.counts[-2:].sum()
    assert (
        result["weekly_deaths"].sum("week_ending") == result["reported_deaths"].sum("date") + seen
    ).all()
    truth = (
        bs.simulate(small_model, days=500)["deaths"]
        .sel(date=slice("2021-05-23", "2021-05-29"))
        .sum()
    )
    lower, upper = result["weekly_deaths"][..., -1].quantile([0.025, 0.975])
    assert lower < truth < upper

    hub = bs.hub_table(result)
    assert list(hub) == [
        "forecast_date",
        "target",
        "target_end_date",
        "location",
        "type",
        "quantile",
        "value",
    ]
    last = hub[(hub["target"] == "3 wk ahead inc death") & (hub["type"] == "quantile")]
    assert len(last) == 23 and last["value"].is_monotonic_increasing
    assert last.set_index("quantile").loc[0.975, "value"] == pytest.approx(upper.item(), abs=0.01)


def test_wis_is_the_weighted_sum_of_interval_scores():
    quantiles, truth = 100 + 80 * HUB_QUANTILES**2, 171.0
    total = 0.5 * abs(truth - quantiles[11])
    for k in range(11):
        alpha, lower, upper = 2 * HUB_QUANTILES[k], quantiles[k], quantiles[-1 - k]
        total += (
            alpha
            / 2
            * (upper - lower + 2 / alpha * (max(lower - truth, 0) + max(truth - upper, 0)))
        )
    assert weighted_interval_score(HUB_QUANTILES, quantiles, truth) == pytest.approx(total / 11.5)
