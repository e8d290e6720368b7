"""The behavioral SIR model, and wedge accounting."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.signal import find_peaks

import behavioral_seir as bs
from behavioral_seir.analysis.accounting import replay

PEOPLE, DAYS = 6e7, 260


def true_wedge(t):
    return -0.4 * np.sin(np.clip(t - 100, 0, None) * 2 * np.pi / 160) ** 3


def by_scipy(wedge):
    def slope(t, y):
        new = 0.5 * np.exp(-1e5 * 0.001 * y[1] + wedge(t)) * y[0] * y[1]
        return [-new, new - 0.2 * y[1], 0.001 * y[1]]

    start = [1 - 100 / PEOPLE, 100 / PEOPLE, 0]
    return (
        np.diff(
            solve_ivp(slope, (0, DAYS), start, t_eval=range(DAYS + 1), rtol=1e-9, atol=1e-15).y[2]
        )
        * PEOPLE
    )


def as_deaths(counts):
    table = pd.DataFrame(
        {"date": pd.date_range("2020-02-16", periods=len(counts)), "new_deaths": counts}
    )
    return bs.load_deaths(table, population=PEOPLE, repair=False)


@pytest.fixture(scope="module")
def result():
    counts = np.random.default_rng(0).poisson(by_scipy(true_wedge))
    return bs.wedge(as_deaths(counts), early_days=45, draws=250, progress=False)


def test_without_a_wedge_there_is_one_peak():
    model = bs.load_model("bsir").set(population=PEOPLE, kappa=1e5)
    paths = bs.simulate(model)
    np.testing.assert_allclose(paths["deaths"][1 : DAYS + 1], by_scipy(lambda t: 0), rtol=0.002)
    assert len(find_peaks(paths["deaths"])[0]) == 1
    np.testing.assert_allclose(paths["activity"], np.exp(-1e5 * 0.001 * paths["infectious"] / 2))
    assert len(find_peaks(bs.simulate(model, "seasonal")["deaths"])[0]) > 2


@pytest.mark.slow
def test_a_known_wedge_is_recovered(result):
    t = (result["date"].to_index() - pd.Timestamp("2020-02-15")).days.to_numpy()
    lower, median, upper = result["wedge"].quantile([0.025, 0.5, 0.975], ("chain", "draw")).values
    assert np.sqrt(np.mean((median - true_wedge(t)) ** 2)) < 0.06  # its own size is 0.18
    assert np.mean((lower < true_wedge(t)) & (true_wedge(t) < upper)) > 0.85
    assert result["kappa"].median() == pytest.approx(1e5, rel=0.2)


@pytest.mark.slow
def test_feeding_the_wedge_back_reproduces_the_smooth(result):
    model = bs.load_model("bsir").set(population=PEOPLE, start=result["date"].to_index()[0])
    np.testing.assert_allclose(replay(model, result, with_wedge=True), result["deaths"], rtol=0.01)
    for plot in bs.plots.no_wedge, bs.plots.accounting, bs.plots.phase:
        assert plot(result).lines
    assert len(bs.plots.growth_rates([result, result]).lines) == 3


@pytest.mark.slow
def test_it_says_where_it_breaks_down():
    t = np.arange(130)
    counts = np.random.default_rng(0).poisson(500 * np.exp(-(((t - 45) / 14) ** 2)))
    with pytest.warns(bs.FitWarning) as caught:
        result = bs.wedge(as_deaths(counts), recovery_rate=0.1, draws=100, progress=False)
    messages = " ".join(str(each.message) for each in caught)
    assert "then negative" in messages and "under one death a day" in messages
    assert result["wedge"].sel(date="2020-04-22").isnull().mean() > 0.9


def test_too_few_deaths_are_refused():
    with pytest.raises(bs.InputError, match="too few"):
        bs.wedge(as_deaths([0, 1] * 20))
