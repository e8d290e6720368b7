"""Any disease: the equations against SciPy and theory, what must be stated, and old dates."""

import numpy as np
import pandas as pd
import pytest
import synthetic
from matplotlib.dates import num2date
from scipy import stats
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import behavioral_seir as bs
from behavioral_seir.inference.placement import prepare

DISEASE = {"generation_time": 6.0, "delay": 9.0, "fatality_rate": 0.2}
TOWN = {"population": 200_000, "start": "1720-06-01", "days": 210, "initial_exposed": 20}


def plague(**values):
    return bs.load_model("outbreak").set(**{**DISEASE, **TOWN, "r0": 1.8, "kappa": 900, **values})


def test_deaths_are_infections_delayed_from_the_day_of_infection():
    def slope(_, y):
        s, e, i, *waiting, _ = y
        leaving = np.array(waiting) * 3 / 9
        infections = 1.8 / 3 * np.exp(-900 * leaving[-1]) * s * i
        arriving = np.r_[0.2 * infections, leaving[:-1]]
        return [-infections, infections - e / 3, (e - i) / 3, *(arriving - leaving), leaving[-1]]

    start = [1 - 1e-4, 1e-4, 0, 0.2e-4, 0, 0, 0]
    dead = solve_ivp(slope, (0, 210), start, t_eval=range(211), rtol=1e-9, atol=1e-13).y[-1]
    assert bs.simulate(plague())["cumulative_deaths"].values == pytest.approx(
        200_000 * dead, rel=0.002, abs=0.01
    )


def test_growth_and_final_size_follow_from_r0_and_the_generation_time():
    paths = bs.simulate(plague(kappa=0, days=600, population=1e9, initial_exposed=1))
    growth = np.log(paths["deaths"][90] / paths["deaths"][60]) / 30
    assert (1 + growth * 6 / 2) ** 2 == pytest.approx(1.8, rel=0.002)  # Wallinga and Lipsitch
    infected = brentq(lambda z: z - 1 + np.exp(-1.8 * z), 0.1, 1)
    assert paths["dead"][-1] == pytest.approx(0.2 * infected, rel=0.001)


def test_what_deaths_cannot_identify_is_asked_for():
    deaths = bs.load_deaths("san-francisco-1918")
    with pytest.raises(bs.InputError, match=r"generation_time \(.*delay \(.*fatality_rate \("):
        bs.fit("outbreak", deaths)
    with pytest.raises(bs.InputError, match="season_peak"):
        bs.simulate(plague(season_size=0.3))


def test_kappas_prior_follows_the_disease_and_not_the_data():
    model = bs.load_model("outbreak").set(**DISEASE)
    milder = model.set(fatality_rate=0.002)
    assert milder["kappa"].median == pytest.approx(100 * model["kappa"].median, rel=0.01)
    whole = bs.load_deaths("san-francisco-1918")
    for deaths in (whole, whole.until("1918-11-30")):
        placed, _ = prepare(model, deaths)
        assert placed["kappa"] == model["kappa"]
        assert not placed.members and not placed.vaccinates and not placed.is_on("season_size")


def test_generic_says_that_it_describes_covid():
    _, evidence = prepare("generic", "san-francisco-1918")
    assert any("describes COVID-19" in each and "outbreak" in each for each in evidence.warnings)


@pytest.fixture(scope="module")
def plague_fit(tmp_path_factory):
    """Weekly burials, of which 3,000 a year in 100,000 are ordinary, from after the rise began."""
    daily = bs.simulate(plague())["deaths"].to_pandas().iloc[1:] + 6000 / 365.25
    file = tmp_path_factory.mktemp("plague") / "burials.csv"
    synthetic.counts_table(daily, 0, weekly=True).iloc[5:].to_csv(file, index=False)
    model = bs.load_model("outbreak").without("wedge")
    model = model.set(**DISEASE, baseline_deaths=bs.LogNormal(2000, 0.5), start="1720-06-01")
    return bs.fit(model, bs.load_deaths(file, population=200_000), **synthetic.SHORT)


def test_a_fit_in_1720_finds_the_truth_and_keeps_ordinary_deaths_apart(plague_fit):
    assert synthetic.holds(plague_fit, r0=1.8, kappa=900, baseline_deaths=3000)
    epidemic = bs.counterfactual(plague_fit, until="1720-12-28")["expected_deaths"].sum("date")
    truth = bs.simulate(plague())["cumulative_deaths"][-1]
    assert stats.percentileofscore(epidemic.values.ravel(), truth) == pytest.approx(50, abs=49.5)


def test_old_dates_survive_saving_forecasting_and_plotting(plague_fit, tmp_path):
    plague_fit.save(tmp_path / "fit.nc")
    loaded = bs.load_fit(tmp_path)
    assert np.array_equal(loaded.deaths.end, plague_fit.deaths.end)
    ahead = bs.forecast(loaded, 2)
    assert pd.Timestamp(ahead["week_ending"].values[0]) == pd.Timestamp("1720-12-28")
    ordinary = (
        ahead["weekly_deaths"][..., 0].mean() - ahead["expected_deaths"].mean(axis=(0, 1))[:7].sum()
    )
    assert ordinary == pytest.approx(7 * 6000 / 365.25, rel=0.5)
    ax = bs.plots.forecast(loaded, ahead)
    ax.figure.canvas.draw()
    assert [num2date(end).year for end in ax.get_xlim()] == [1720, 1721]
    assert "1720" in bs.report(loaded, tmp_path / "report.html").read_text(encoding="utf-8")
