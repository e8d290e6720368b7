"""A model meets data of another place, another time, or with an unfinished end."""

import json
from datetime import date

import numpy as np
import pandas as pd
import pytest
import synthetic

import behavioral_seir as bs
from behavioral_seir.cli import main
from behavioral_seir.inference.location import default_model
from behavioral_seir.inference.placement import prepare


def wave(start, first=40, **columns):
    counts = np.rint(40 + 60 * np.sin(np.linspace(0, np.pi, 120))).astype(int)
    counts[0] = first
    return pd.DataFrame(
        {"date": pd.date_range(start, periods=120), "new_deaths": counts, **columns}
    )


@pytest.mark.parametrize("place", [{"stato": "ITA"}, {"pays": "France"}, {"Land": "DE"}])
def test_another_place_is_never_taken_for_the_united_states(place):
    table = wave("2020-03-01", **place)
    with pytest.raises(bs.InputError, match="--population"):
        bs.fit(deaths=table)
    assert default_model(bs.load_deaths(table, population=6e7)).name == "generic"
    model, evidence = prepare("us-2020", table)
    assert model.name == "us-2020" and "330,000,000 people" in evidence.assumed
    assert any("these data do not" in each for each in evidence.warnings)


def test_an_assumed_place_is_a_warning_and_stands_in_the_first_line(small_fit, small_run):
    assert "name no place" in small_fit.diagnostics.warnings[0]
    for fit in (small_fit, bs.load_fit(small_run)):
        assert repr(fit).splitlines()[0].endswith("ASSUMING United States, 330,000,000 people")
    stated = bs.load_deaths(wave("2020-03-01"), region="US")
    assert prepare("us-2020", stated)[1].warnings == ()


@pytest.mark.parametrize("start", ["2025-08-01", "2014-06-01", "1918-09-15"])
@pytest.mark.parametrize("first", [0, 40])
def test_outside_the_pandemic_a_model_starts_from_its_data(start, first):
    deaths = bs.load_deaths(wave(start, first), population=1e7, repair=False)
    model, evidence = prepare(default_model(deaths), deaths)
    assert model["days"] in (153, 154, 155) and not model.strains and not model.vaccinates
    assert model["fatigue_size"] == 1 and bs.simulate(model)["susceptible"][0] > 0.999
    assert any("describes COVID-19" in each for each in evidence.warnings)


@pytest.mark.parametrize("first", [0, 40])
def test_within_it_a_late_series_starts_with_the_pandemic(first):
    deaths = bs.load_deaths(wave("2021-08-01", first), population=1e7, repair=False)
    model, evidence = prepare("generic", deaths)
    assert (model["start"], model.strains) == (date(2020, 2, 15), ("alpha", "delta"))
    assert any("rests on the prior" in each for each in evidence.warnings)


def test_dates_that_a_user_moved_are_kept():
    moved = bs.load_model("generic").set(
        vaccination_start="2025-09-01", omicron_arrival="2025-09-05"
    )
    model, _ = prepare(moved, bs.load_deaths(wave("2025-08-01"), population=1e7))
    assert model.vaccinates and model.strains == ("omicron",)


def test_strains_after_the_data_are_named(small_fit):
    assert "no new strains" in repr(bs.lives_saved(small_fit, until="2022-06-01"))
    prior = bs.prior_predictive(
        "us-2023", bs.load_deaths("us-weekly", until="2021-09-01"), draws=20
    )
    text = repr(bs.lives_saved(prior))
    assert "prior alone: omicron (2021-11-06)." in text and "no new strains" not in text
    assert "omicron" not in repr(bs.lives_saved(prior, until="2021-11-01"))
    with pytest.warns(bs.FitWarning, match="omicron"):
        bs.forecast(prior, weeks=12)


def test_an_incomplete_tail_is_warned_of_and_its_cut_works():
    table = synthetic.table_from(synthetic.tiny_model(), seed=0, weekly=True)
    table.loc[len(table) - 2 :, "new_deaths"] = (table["new_deaths"][-2:] * [0.6, 0.15]).astype(int)
    with pytest.warns(bs.FitWarning, match="may be incomplete.*--until 2020-08-15"):
        fit = bs.fit(synthetic.tiny_model(), table, **synthetic.SHORT)
    with pytest.warns(bs.FitWarning, match="may be incomplete.*--until 2020-08-15"):
        bs.forecast(fit)
    cut = bs.fit(
        synthetic.tiny_model(), bs.load_deaths(table, until="2020-08-15"), **synthetic.SHORT
    )
    assert not any("incomplete" in each for each in cut.diagnostics.warnings)


@pytest.mark.slow
def test_a_window_with_no_vaccines_has_no_headline_of_lives_saved(tmp_path, capsys):
    words = [
        "fit",
        "--data",
        "italy-2020",
        "--until",
        "2020-06-30",
        "--draws",
        "50",
        "--chains",
        "2",
        "--out",
    ]
    assert main([*words, str(tmp_path)]) == 3
    printed, page = "".join(capsys.readouterr()), (tmp_path / "report.html").read_text()
    assert "Lives saved" not in printed + page and "No vaccination data" not in printed + page
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["lives_saved"] == {"median": 0, "lower": 0, "upper": 0}
    assert "vaccinates nobody by 2020-06-30" in repr(bs.lives_saved(bs.load_fit(tmp_path)))
