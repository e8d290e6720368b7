"""LOO and leave-future-out."""

from dataclasses import replace

import numpy as np
import pytest
import synthetic
import xarray as xr
from scipy import stats

import behavioral_seir as bs
from behavioral_seir.analysis.leave_future_out import log_densities
from behavioral_seir.analysis.leave_one_out import smoothed_weights

NO_FATIGUE = {"fatigue_size": 1, "fatigue_shift": 0, "fatigue_width": 15}


def both_fits(has_fatigue):
    tired = bs.load_model("us-2020").without("wedge", "variant-shares")
    tired = tired.set(days=380, alpha_seed=0, alpha_advantage=1, reporting_period=1000)
    models = {"fatigue": tired, "none": tired.set(**NO_FATIGUE)}
    deaths = synthetic.deaths_from(
        models["fatigue" if has_fatigue else "none"], seed=0, weekly=True
    )
    return {
        k: bs.fit(m, deaths, seed=1, draws=400, chains=2, progress=False) for k, m in models.items()
    }


@pytest.mark.slow
def test_fatigue_is_preferred_where_it_is_true():
    fits = both_fits(has_fatigue=True)
    table = bs.compare(fits)
    assert table.index[0] == "fatigue"
    assert table.loc["fatigue", "elpd"] - table.loc["none", "elpd"] > 2 * table.loc["none", "dse"]
    assert bs.compare(fits, method="evidence", progress=False).loc["none", "below_best"] > 10
    future = bs.compare(fits, method="lfo", start="2021-01-10", horizon=21, progress=False)
    assert future.index[0] == "fatigue" and future["refits"].min() >= 1


@pytest.mark.slow
def test_fatigue_is_not_preferred_where_it_is_false():
    fits = both_fits(has_fatigue=False)
    table = bs.compare(fits)
    assert table["elpd"].max() - table.loc["none", "elpd"] <= 2 * table.loc["none", "dse"]
    assert bs.compare(fits, method="evidence", progress=False).index[0] == "none"


def test_a_tie_names_the_method_to_try_next(small_fit, capsys):
    assert "evidence" in bs.compare({"a": small_fit, "b": small_fit}).attrs["advice"]
    assert "method='evidence'" in capsys.readouterr().err


def test_different_observations_are_refused_by_name(small_fit):
    def with_deaths(deaths):
        return replace(small_fit, evidence=replace(small_fit.evidence, reports=deaths))

    with pytest.raises(bs.InputError, match=r"to 2021-05-10.*to 2021-01-01"):
        bs.compare({"a": small_fit, "b": with_deaths(small_fit.deaths.until("2021-01-01"))})
    counts = small_fit.deaths.counts + (small_fit.deaths.end == np.datetime64("2020-07-04"))
    with pytest.raises(bs.InputError, match="2020-07-04"):
        bs.compare({"a": small_fit, "b": with_deaths(replace(small_fit.deaths, counts=counts))})


def test_pareto_trouble_is_put_in_words(small_fit):
    scores = small_fit.tree["log_likelihood"].to_dataset().copy(deep=True)
    scores["deaths"][..., 5] = -np.random.default_rng(0).exponential(3, (2, 400))
    tree = xr.DataTree.from_dict({"posterior": small_fit.posterior, "log_likelihood": scores})
    with pytest.warns(bs.FitWarning, match="b: 1 observations sway the fit"):
        table = bs.compare({"a": small_fit, "b": replace(small_fit, tree=tree)})
    assert table["high_k"].to_dict() == {"a": 0, "b": 1}
    np.testing.assert_allclose(table["below_best"], table["elpd_diff"].abs())
    assert table["below_best"].iloc[1] > 0


def test_future_densities_agree_with_the_fits_own(small_fit):
    stored = small_fit.tree["log_likelihood"]["deaths"].values.reshape(800, -1)
    np.testing.assert_allclose(log_densities(small_fit, small_fit.deaths), stored, atol=1e-6)


def test_reweighting_gives_the_conjugate_posterior_or_gives_up():
    theta = np.random.default_rng(0).normal(size=4000)
    weights = np.exp(smoothed_weights(stats.norm.logpdf(1.0, theta)))
    assert weights @ theta == pytest.approx(0.5, abs=0.04)
    assert smoothed_weights(stats.norm.logpdf(6.0, theta, 0.1)) is None
