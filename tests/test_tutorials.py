"""Each tutorial's Python, as it stands but for short chains."""

import re
from functools import partial
from pathlib import Path

import pytest

import behavioral_seir as bs

TUTORIALS = Path(__file__).parents[1] / "docs" / "tutorials"
# The batch is of fits with no wedge, which take a moment.
SHORTER = {
    "logit_sd = 0.3 }\n": "logit_sd = 0.3 }\nwedge_scale = 0\n",
    "'data = ": "'draws = 300', 'data = ",
}


@pytest.fixture
def follow(tmp_path, monkeypatch):
    def run(name):
        page = (TUTORIALS / f"{name}.md").read_text(encoding="utf-8")
        code, names = "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL)), {}
        for long, short in SHORTER.items():
            code = code.replace(long, short)
        exec(code, names)
        return names

    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(bs, "fit", partial(bs.fit, draws=180, chains=2), raising=False)
    monkeypatch.setattr(
        bs, "prior_predictive", partial(bs.prior_predictive, draws=50), raising=False
    )
    return run


@pytest.mark.slow
def test_from_a_download_to_lives_saved(follow):
    names = follow("lives-saved")
    assert names["fit"].fitted_total == pytest.approx(names["deaths"].total, rel=0.05)
    assert names["table"].loc["no-vaccines", "difference"] > 0
    assert Path("scenarios.pdf").read_bytes().startswith(b"%PDF")
    assert "could not be computed" not in Path("report.html").read_text(encoding="utf-8")


@pytest.mark.slow
def test_your_own_model(follow):
    names = follow("own-model")
    assert names["ranking"]["weight"].sum() == pytest.approx(1)
    assert names["fit"].own_terms == ("survey",) and "least" in names["fit"].posterior


@pytest.mark.slow
def test_a_new_outbreak(follow):
    names = follow("outbreak")
    table, kappas = names["table"], [kappa for _, kappa in names["towns"].values()]
    assert (table["pooled_kappa_lower"] < kappas).all() and (
        kappas < table["pooled_kappa_upper"]
    ).all()
