"""The worked example of docs/new-family.md."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import synthetic
from scipy.optimize import brentq

import behavioral_seir as bs


def test_the_example_simulates_fits_and_saves(tmp_path):
    page = (Path(__file__).parents[1] / "docs" / "new-family.md").read_text()
    for language, text in re.findall(r"```(python|toml)\n(.*?)```", page, re.DOTALL):
        (tmp_path / f"wary.{language}").write_text(text)
    runpy.run_path(str(tmp_path / "wary.python"))
    model = bs.load_model(tmp_path / "wary.toml")

    left = bs.simulate(model, bs.Scenario(set={"wariness": 0}))["susceptible"][-1]
    assert left == pytest.approx(brentq(lambda s: s - np.exp(-2.5 * (1 - s)), 0, 0.9), rel=1e-3)

    deaths = synthetic.deaths_from(model.set(wariness=300), seed=0, weekly=True)
    bs.fit(model, deaths, seed=1, draws=200, chains=2, progress=False).save(tmp_path / "fit.nc")
    fit = bs.load_fit(tmp_path)
    assert fit.posterior["wariness"].median() == pytest.approx(300, rel=0.2)
    assert (
        bs.counterfactual(fit, bs.Scenario(scale={"wariness": 2}))["difference"].sum("date").max()
        < 0
    )
