"""The SEIHR equations against independent solutions and theory."""

from dataclasses import replace

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from scipy.stats import norm

import behavioral_seir as bs
from behavioral_seir.dynamics.solution import accurate_substeps, compile_paths
from behavioral_seir.solver import Grid

COMPARTMENTS = ["susceptible", "exposed", "infectious", "hospitalized", "recovered", "dead"]


# The references are from an independent SciPy solution (LSODA, rtol 1e-9) of the same equations.
@pytest.mark.parametrize(
    ("model", "scenarios", "deaths", "infected", "peak"),
    [
        ("us-2020", [], 1_247_657, 0.757, None),
        ("uk-2020", [], 240_950, 0.710, None),
        ("us-2021", [], 585_873, None, None),
        ("us-2021", ["no-vaccines"], 1_237_934, None, None),
        ("us-2021", ["no-vaccines", "no-behavior"], 1_492_221, None, 31_229),
        ("us-2021", ["no-vaccines", "extra-mitigation"], 1_221_830, None, None),
        ("us-2021", ["extra-mitigation"], 301_295, None, None),
        ("us-2023", [], 1_160_871, None, None),
        ("us-2023", ["no-vaccines"], 1_901_000, None, None),
        ("us-2023", ["no-behavior"], 1_893_300, None, None),
        ("us-2023", ["early-vaccines"], 755_200, None, None),
        ("us-2023", ["strong-behavior"], 879_200, None, None),
        ("us-2023", ["weak-behavior"], 1_333_300, None, None),
    ],
)
def test_reference_results(model, scenarios, deaths, infected, peak):
    paths = bs.simulate(model, scenarios)
    assert paths["cumulative_deaths"][-1] == pytest.approx(deaths, rel=0.002)
    assert not infected or paths["ever_infected"][-1] == pytest.approx(infected, rel=0.002)
    assert not peak or paths["deaths"].max() == pytest.approx(peak, rel=0.002)


def test_where_the_papers_are_not_reproduced():
    share = bs.simulate("uk-2020")["variant_share"].sel(date="2020-12-31", strain="alpha")
    assert share == pytest.approx(0.29, abs=0.005)
    assert bs.simulate("us-2021", "endemic")["deaths"][-365:].sum() == pytest.approx(
        154e3, rel=0.01
    )


def by_scipy(zeta, rule, memory=1.0):
    """SR 619's equations for the US, without the variant: daily deaths for 400 days."""

    def slope(t, y):
        s, e, i, h, _, remembered = y
        deaths = 0.2 * zeta * h
        kappa = 250_000 * (1 - 0.625 * norm.cdf(t, 285, 15))
        season = 0.35 * (np.cos((t + 20) * 2 * np.pi / 365) - 1) / 2
        new = 1.2 * np.exp(season) * rule(kappa, deaths, remembered) * s * i
        flows = [-new, new - 0.425 * e, 0.425 * e - 0.4 * i, 0.025 * 0.4 * i - zeta * h]
        return [*flows, deaths, (deaths - remembered) / memory]

    start = [1 - 1e-7, 1e-7, 0, 0, 0, 0]
    solved = solve_ivp(slope, (0, 400), start, "LSODA", range(401), rtol=1e-8, atol=1e-16)
    return np.diff(solved.y[4]) * 330e6


@pytest.mark.parametrize(
    ("settings", "zeta", "rule"),
    [
        ({}, 1 / 30, lambda k, d, m: np.exp(-k * d)),
        ({"delay": 0.1}, 10, lambda k, d, m: np.exp(-k * d)),
        (
            {"behavior": "saturating", "saturation_power": 2},
            1 / 30,
            lambda k, d, m: 1 / (1 + (k * d) ** 2),
        ),
        ({"behavior": "remembered", "memory": 1}, 1 / 30, lambda k, d, m: np.exp(-k * m)),
    ],
)
def test_daily_deaths_match_scipy(settings, zeta, rule):
    model = bs.load_model("us-2020").set(alpha_seed=0, **settings)
    ours = bs.simulate(model, days=400)["deaths"][1:]
    np.testing.assert_allclose(ours, by_scipy(zeta, rule), rtol=0.005, atol=0.01)


def test_a_users_rule_is_the_one_that_runs():
    def floor(deaths, kappa, least):
        return least + (1 - least) * pt.exp(-kappa * deaths)

    model = bs.load_model("us-2020").set(alpha_seed=0).with_rule(floor, least=0.2)
    expected = by_scipy(1 / 30, lambda k, d, m: 0.2 + 0.8 * np.exp(-k * d))
    np.testing.assert_allclose(
        bs.simulate(model, days=400)["deaths"][1:], expected, rtol=0.005, atol=0.01
    )


def test_final_size_and_endemic_equilibrium():
    plain = bs.load_model("us-2020").set(kappa=0, season_size=0, alpha_seed=0)
    attack_rate = brentq(lambda z: 1 - z - np.exp(-3 * z), 0.1, 1)
    assert bs.simulate(plain)["ever_infected"][-1] == pytest.approx(attack_rate, rel=1e-3)
    endemic = bs.simulate(plain.set(waning_rate=0.01, fatality_rate=1e-6), days=3000).isel(date=-1)
    assert endemic["susceptible"] == pytest.approx(1 / 3, rel=1e-3)
    assert endemic["effective_reproduction"] == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("name", ["us-2023", "uk-2020", "generic"])
def test_population_is_conserved_and_never_negative_over_the_prior(name):
    model, rng = bs.load_model(name), np.random.default_rng(0)
    if name == "generic":
        model = model.set(population=5e6, start="2020-02-15", days=1000)
    draws = {key: np.full(200, value) for key, value in model.centres().items()}
    draws |= {
        k: np.array([p.quantile(u) for u in rng.random(200)]) for k, p in model.priors.items()
    }
    draws["wedge"] = rng.normal(size=(200, 45)) * draws["wedge_scale"][:, None]
    grid = Grid(model["days"], accurate_substeps(model, draws, model["days"]))
    paths = compile_paths(model, draws, grid, [*COMPARTMENTS, "infectious_by_strain"])(draws)
    np.testing.assert_allclose(sum(paths[key] for key in COMPARTMENTS), 1, atol=1e-11)
    assert min(path.min() for path in paths.values()) >= 0


def test_what_the_papers_plot():
    paths = bs.simulate("us-2023")
    np.testing.assert_allclose(paths["variant_share"].sum("strain"), 1)
    assert paths["kappa"].values[[0, 285, -1]] == pytest.approx([250_000, 171_875, 93_750])
    trough = paths["basic_reproduction"].sel(strain="original").min()
    assert trough == pytest.approx(3 * np.exp(-0.35), rel=1e-4)
    before_vaccines = paths.sel(date="2020-07-01")
    assert before_vaccines["seroprevalence_infection_induced"] == pytest.approx(
        before_vaccines["recovered"].item()
    )
    assert paths["deaths"].sum() == pytest.approx(paths["cumulative_deaths"][-1].item())


def test_a_second_escaping_strain_reinfects_the_first_ones_survivors(tmp_path):
    path = tmp_path / "five.toml"
    path.write_text(
        'extends = "us-2023"\n[strains.next]\nadvantage = 1\narrival = 2022-09-01\nseed = 1000\n'
        "breakthrough = 0.2"
    )
    assert bs.simulate(path)["variant_share"].sel(strain="next")[-1] > 0.99


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("us-2020", {"r0": 1e9}, "cannot be solved"),
        ("us-2020", {"r0": 1e9, "substeps": 1}, "impossible paths"),
        ("us-2020", {"delay": 0.1, "substeps": 1}, "needs 5 or more"),
        ("bsir", {"initial_removed": 1e9}, "more people"),
    ],
)
def test_unsolvable_values_are_refused(name, values, message):
    with pytest.raises(bs.InputError, match=message):
        bs.simulate(bs.load_model(name).set(**values), days=30)


def test_what_happened_before_day_0_is_not_lost():
    late = bs.load_model("us-2021").set(start="2021-04-11", days=60)  # 100 days into vaccination
    paths = bs.simulate(late)
    assert paths["susceptible"][0] == pytest.approx(np.exp(-0.004 * 100))
    assert paths["ever_infected"][0] == pytest.approx(33 / 330e6)
    assert paths["variant_share"].sel(strain="alpha")[-1] > 0.01
    assert bs.simulate(late, "no-vaccines")["susceptible"][0] == pytest.approx(1)

    measured = replace(late, coverage=tuple(np.linspace(0, 0.5, 201)))
    assert bs.simulate(measured)["recovered"][0] == pytest.approx(0.85 * 0.25)
