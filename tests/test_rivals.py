"""What else can flatten a wave: unequal exposure, and mitigation of a size to be learned."""

import numpy as np
import pytest
import synthetic
from scipy import special
from scipy.integrate import solve_ivp
from test_perceived_risk import PLAIN

import behavioral_seir as bs

UNREACTIVE = PLAIN.set(kappa=0, r0=2)
LOCKDOWN = """
extends = "bsir"
days = 200

[parameters]
wedge_scale = 0
kappa = 0
lockdown = { mean = 0.3, sd = 0.4 }

[[mitigation]]
start = 2020-03-20
end = 2020-06-01
size = "lockdown"
"""


def infected_by_scipy(spread):
    """Many groups, each with its own exposure, at the nodes of Gauss-Laguerre quadrature."""
    nodes, sizes = special.roots_genlaguerre(60, spread**-2 - 1)
    exposure, sizes = nodes * spread**2, sizes / sizes.sum()

    def slope(t, y):
        s, e, i = y.reshape(3, -1)
        new = 0.8 * exposure * s * (sizes @ (exposure * i)) / (sizes @ exposure**2)
        return np.hstack([-new, new - 0.425 * e, 0.425 * e - 0.4 * i])

    start = np.hstack([1 - 1e-7 * exposure, 1e-7 * exposure, 0 * exposure])
    solved = solve_ivp(slope, (0, 300), start, t_eval=range(301), rtol=1e-8, atol=1e-14)
    return 1 - sizes @ solved.y[:60]


@pytest.mark.parametrize("spread", [0.5, 1.0, 2.0])
def test_lasting_exposure_matches_many_groups(spread):
    paths = bs.simulate(UNREACTIVE.set(exposure_spread=spread, exposure_memory=1e9, substeps=2))
    np.testing.assert_allclose(1 - paths["susceptible"], infected_by_scipy(spread), rtol=0.002)


def test_fading_exposure_flattens_the_wave_and_leaves_the_usual_threshold():
    paths = bs.simulate(UNREACTIVE.set(exposure_spread=3, exposure_memory=30, days=8000))
    assert paths["deaths"].max() < bs.simulate(UNREACTIVE)["deaths"].max() / 4
    assert paths["susceptible"][-1] == pytest.approx(1 / 2, abs=0.02)


def written(tmp_path, text):
    (path := tmp_path / "model.toml").write_text(text)
    return bs.load_model(path)


@pytest.mark.slow
def test_a_mitigation_is_estimated_saved_and_undone(tmp_path):
    model = written(tmp_path, LOCKDOWN)
    truth = written(
        tmp_path, LOCKDOWN.replace('"lockdown"', "0.6").replace("lockdown =", "# lockdown =")
    )
    fit = bs.fit(model, synthetic.deaths_from(truth, 0, weekly=True), **synthetic.SHORT)
    assert synthetic.holds(fit, lockdown=0.6) and fit.posterior["lockdown"].std() < 0.05
    fit.save(tmp_path / "fit.nc")
    again = bs.load_fit(tmp_path / "fit.nc")
    assert again.model.mitigation == model.mitigation
    lifted = bs.simulate(again.model, bs.Scenario(set={"lockdown": 0}))
    never = bs.simulate(synthetic.tiny_model().set(kappa=0))
    np.testing.assert_allclose(lifted["deaths"], never["deaths"], rtol=1e-6)


@pytest.mark.parametrize(
    ("size", "words"),
    [
        ('"curfew"', "Unknown name 'lockdown'"),
        ('"kappa"', "already has a kappa"),
        ('"0.5"', "needs a size"),
        ("{ mean = 0.5, sd = 0.2 }", "give that a prior"),
    ],
)
def test_a_size_that_is_no_parameter_of_its_own_is_refused(tmp_path, size, words):
    with pytest.raises(bs.InputError, match=words):
        written(tmp_path, LOCKDOWN.replace('"lockdown"', size))


def test_a_name_cannot_be_new_in_a_scenario_or_be_mobilitys(tmp_path):
    curfew = {"start": "2020-07-01", "end": "2020-08-01", "size": "curfew"}
    with pytest.raises(bs.InputError, match="Give a number as the size"):
        bs.simulate(written(tmp_path, LOCKDOWN), bs.Scenario(mitigation=[curfew]))
    model = written(tmp_path, LOCKDOWN.replace("lockdown", "level"))
    with pytest.raises(bs.InputError, match="another name"):
        bs.build_model(model, signals={"mobility": "built-in"})
