"""Each kind of evidence on simulated data, whose delays and noise are made here with SciPy."""

import json

import numpy as np
import pandas as pd
import pytest
import synthetic
import xarray as xr
from scipy import special, stats

import behavioral_seir as bs
from behavioral_seir.analysis.signal_checks import crps
from behavioral_seir.cli import main
from behavioral_seir.inference.draws import flattened
from behavioral_seir.inference.exploration import compile_density
from behavioral_seir.inference.placement import prepare
from behavioral_seir.studies.calibration import simulate_evidence
from behavioral_seir.studies.origins import as_known_on

MODEL = synthetic.tiny_model()
DEATHS = synthetic.deaths_from(MODEL, seed=0)
PATHS = bs.simulate(MODEL)
INFECTIONS = -PATHS["susceptible"].to_pandas().diff().iloc[1:] * MODEL["population"]


def delayed(daily, mean, shape=2):
    """By a gamma distribution, for events spread evenly over their day."""
    edges = np.arange(-1, len(daily) + 1)
    below = stats.gamma(shape, scale=mean / shape).cdf
    integral = edges * below(edges) - mean * stats.gamma(shape + 1, scale=mean / shape).cdf(edges)
    return pd.Series(np.convolve(daily, np.diff(integral, 2))[: len(daily)], daily.index)


def admissions(weekly=True):
    expected = 8 * delayed(0.005 * INFECTIONS, mean=12)
    return synthetic.counts_table(expected, 1, weekly, heading="new_admissions")


def mobility(seed=2, slope=0.3, noise=0.02, rho=0.6):
    weeks = PATHS["behavior"].to_pandas().rolling(2).mean().iloc[1:].resample("W-SAT").mean()[:-1]
    rng, errors = np.random.default_rng(seed), [0.0]
    for _ in weeks:
        errors.append(rho * errors[-1] + noise * np.sqrt(1 - rho**2) * rng.normal())
    change = np.expm1(-0.05 + slope * weeks + errors[1:])
    return pd.DataFrame(
        {"week_ending": weeks.index, "mobility_percent_change": 100 * change.values}
    )


def fitted(signals, deaths=DEATHS, model=MODEL):
    return bs.fit(model, deaths, signals=signals, **synthetic.SHORT)


@pytest.fixture(scope="module")
def both():
    gappy = admissions().iloc[3:-2].drop([10, 11])  # it starts late, ends early, and is weekly
    return fitted({"admissions": {"source": gappy, "drift": 0}, "mobility": mobility()})


def test_admissions_and_mobility_are_recovered(both):
    assert synthetic.holds(
        both, admissions_per_death=8, admissions_delay=12, mobility_slope=0.3, mobility_noise=0.02
    )
    assert np.log(both.posterior["admissions_delay"]).std() < 0.1  # the prior's is 0.5
    assert both.posterior["mobility_slope"].std() < 0.05  # the prior's is 0.5
    check = bs.signal_check(both)
    assert check["points"].to_dict() == {"admissions": 21, "mobility": 28}
    assert check["coverage"].min() > 0.85


def test_cases_with_a_drifting_share_and_weekdays_are_recovered():
    share = 0.1 * np.exp(np.interp(range(200), [0, 91, 182, 273], [0, 0.7, 0.9, 0.9]))
    table = synthetic.counts_table(share * delayed(INFECTIONS, 4), 3, heading="new_cases")
    fit = fitted({"cases": table})
    assert synthetic.holds(fit, cases_share=0.1, cases_delay=4)
    steps = fit.posterior["cases_drift_shock"].median(("chain", "draw"))
    np.testing.assert_allclose(steps[:2], [0.7, 0.2], atol=0.2)
    weights = np.exp(fit.posterior["cases_weekday_effect"].mean(("chain", "draw")).values[0])
    np.testing.assert_allclose(weights / weights.mean(), synthetic.WEEKDAY_WEIGHTS, rtol=0.1)


def test_serology_and_variants_are_recovered(small_model):
    """Deaths alone say little of the fatality rate, and less of a strain's advantage."""
    world = small_model.set(fatality_rate=0.0075, alpha_advantage=1.8, alpha_seed=3000)
    paths, rng = bs.simulate(world), np.random.default_rng(0)
    dates = pd.date_range("2020-06-01", "2021-05-01", freq="14D")
    true = paths["seroprevalence_infection_induced"].sel(date=dates).values
    share = special.expit(special.logit(true) + rng.normal(0, 0.15, len(dates)))
    surveys = {"share": share, "lower": 0.99 * share, "upper": 1.01 * share}
    alpha = paths["variant_share"].sel(strain="alpha", date=dates - pd.Timedelta(days=7)).values
    signals = {
        "serology": pd.DataFrame({"measure": "infection_induced", "date": dates, **surveys}),
        "variants": pd.DataFrame(
            {"date": dates, "alpha": rng.binomial(10**5, alpha), "total": 10**5}
        ),
    }
    model = small_model.set(serology_bias=0, variant_noise=0.05).without("wedge")
    fit = fitted(signals, synthetic.deaths_from(world, 0, weekly=True), model)
    assert synthetic.holds(fit, fatality_rate=0.0075, alpha_advantage=1.8)
    assert np.log(fit.posterior["fatality_rate"]).std() < 0.06  # the prior's is 0.2
    assert np.log(fit.posterior["alpha_advantage"]).std() < 0.02  # the prior's is 0.15


def test_the_likelihood_of_mobility_is_scipys_multivariate_normal():
    table = mobility().drop([4, 5, 9])
    density = compile_density(bs.build_model(MODEL, DEATHS, signals={"mobility": table}))
    point = density.centre + 0.2 * density.among(["mobility_slope", "mobility_level"])
    draws = flattened(density.posterior(point[None, None]))
    (terms,) = density.graph.evaluate([density.graph.terms["mobility"]], draws)

    weeks = PATHS["behavior"].to_pandas().rolling(2).mean().resample("W-SAT").mean()
    days = (table["week_ending"] - table["week_ending"].iloc[0]).dt.days.to_numpy()
    covariance = 0.1**2 * np.exp(-np.abs(days[:, None] - days) / 60)
    joint = stats.multivariate_normal(0.2 + 0.2 * weeks[table["week_ending"]], covariance)
    assert terms.sum() == pytest.approx(joint.logpdf(np.log1p(table.iloc[:, 1] / 100)), rel=1e-5)


def test_mobility_is_predicted_as_whole_paths_with_persistent_noise():
    fixed = {"level": 0, "slope": 0, "noise": 0.1, "memory": 21}
    prior = bs.prior_predictive(
        MODEL, DEATHS, signals={"mobility": {"source": mobility(), **fixed}}
    )
    drawn = prior.idata.prior_predictive["mobility"].values[0]
    assert drawn.std() == pytest.approx(0.1, rel=0.05)
    assert (drawn[:, 1:] * drawn[:, :-1]).mean() / 0.01 == pytest.approx(np.exp(-1 / 3), abs=0.06)


def test_a_signal_held_out_whole_changes_no_draw():
    held = fitted({"admissions": {"source": admissions(), "held_out": True}})
    xr.testing.assert_identical(held.posterior, fitted({}).posterior)
    row = bs.signal_check(held).loc["admissions"]
    assert (row["held_out"], row["points"], row["coverage"]) == (True, 28, 1)
    assert "held-out" not in repr(bs.lives_saved(held, by="behavior"))


def test_no_value_held_out_from_a_date_reaches_the_fit():
    table, results = admissions(weekly=False), []
    for backlog in (0, 10**6):  # a repair would spread this over the earlier days
        table.loc[170, "new_admissions"] += backlog
        results.append(fitted({"admissions": {"source": table, "held_out": "2020-06-01"}}))
    xr.testing.assert_identical(*(each.posterior for each in results))
    check = bs.signal_check(results[0])
    assert check["points"].tolist() == [106, 94] and check["coverage"].min() > 0.85
    assert results[0].idata.predictions["admissions_held_out"].shape == (2, 300, 94)


def test_a_wrong_prediction_is_scored_as_wrong():
    table = mobility()
    table.loc[18:, "mobility_percent_change"] -= 25
    fit = fitted({"mobility": {"source": table, "held_out": table.iloc[18, 0]}})
    check = bs.signal_check(fit)
    assert "0% of the held-out points of mobility" in repr(bs.lives_saved(fit, by="behavior"))
    assert check["coverage"].iloc[0] > 0.85 and check["coverage"].iloc[1] == 0
    assert check["crps"].iloc[1] > 10 * check["crps"].iloc[0]


def test_deaths_held_out_are_predicted_with_the_wedge_going_on():
    table = synthetic.table_from(MODEL, seed=0)
    table.loc[190, "new_deaths"] += 50_000
    model = MODEL.set(wedge_scale=0.05)
    also = {"source": admissions(), "held_out": "2020-04-01"}
    fit = fitted({"deaths": {"held_out": "2020-07-01"}, "admissions": also}, table, model)
    assert str(fit.deaths.end[-1]) == "2020-06-30"
    assert fit.deaths.total == table["new_deaths"][:136].sum()
    assert bs.signal_check(fit)["points"].tolist() == [136, 64, 6, 22]


def test_crps_is_that_of_a_normal():
    draws = np.random.default_rng(0).normal(size=(100_000, 1))
    exact = 1 * (2 * stats.norm.cdf(1) - 1) + 2 * stats.norm.pdf(1) - 1 / np.sqrt(np.pi)
    assert crps(draws, np.ones(1))[0] == pytest.approx(exact, abs=0.01)


def test_signals_survive_saving_and_are_reported(both, tmp_path):
    both.save(tmp_path / "fit.nc")
    again = bs.load_fit(tmp_path)
    pd.testing.assert_frame_equal(bs.signal_check(again), bs.signal_check(both))
    page = bs.report(again, tmp_path / "report.html").read_text()
    assert 'alt="Admissions' in page and 'alt="Mobility' in page
    assert "could not be computed" not in page


def test_calibration_simulates_every_signal(both):
    truth, evidence = simulate_evidence(both.model, both.evidence, seed=0)
    assert {"admissions_delay", "mobility_slope"} <= set(truth)
    for kind, signal in evidence.signals.items():
        real = both.evidence.signals[kind].points
        assert signal.points["date"].equals(real["date"])
        assert (signal.points["value"] != real["value"]).mean() > 0.9


def test_a_backtest_sees_each_signal_up_to_its_origin():
    def known(day):
        origin = pd.Timestamp(day).date()
        signals = {"admissions": {"source": admissions().iloc[10:], "held_out": "2020-08-01"}}
        return as_known_on(origin, MODEL, DEATHS.until(day), None, signals)[1].signals

    assert not known("2020-04-13")
    assert known("2020-06-06")["admissions"].points["date"].max() == pd.Timestamp("2020-05-30")


def test_points_outside_the_deaths_are_left_out_with_a_note():
    _, evidence = prepare("us-2021", signals={"admissions": "built-in"})
    assert len(evidence.signals["admissions"].points) == 39  # 8 August 2020 to 1 May 2021
    assert any("126 of 165 points lie outside" in note for note in evidence.notes)


@pytest.mark.parametrize(
    ("model", "deaths", "signals", "message"),
    [
        ("bsir", DEATHS.until("2020-06-01"), {"admissions": "built-in"}, "no point within"),
        ("generic", "italy-2020", {"mobility": "built-in"}, "United States"),
        ("bsir", DEATHS, {"admissions": admissions().assign(country="Italy")}, "Italy"),
        ("bsir", DEATHS, {"admissions": {"source": admissions(), "region": "Texas"}}, "one place"),
        ("bsir", DEATHS, {"admissions": admissions().assign(new_admissions=10**8)}, "population"),
        ("bsir", DEATHS, {"admision": "built-in"}, "Did you mean 'admissions'"),
        ("bsir", DEATHS, {"mobility": {"source": "built-in", "slop": 1}}, "'slope'"),
        ("bsir", DEATHS, {"mobility": {"source": "built-in", "noise": -1}}, "above 0"),
        ("bsir", DEATHS, {"mobility": {"held_out": True}}, "no source"),
        ("bsir", DEATHS, {"mobility": {"source": "built-in", "held_out": "2023-01-01"}}, "earlier"),
        ("bsir", DEATHS, {"deaths": {"held_out": True}}, "give a date"),
        ("bsir", DEATHS, {"serology": "built-in"}, "no use for serology"),
        ("age-baseline", None, {"mobility": "built-in"}, "no use for mobility"),
        ("age-baseline", None, {"cases": "mine.csv"}, "not as a signal"),
    ],
)
def test_refusals(model, deaths, signals, message):
    with pytest.raises(bs.InputError, match=message):
        prepare(model, deaths, signals=signals)


def test_a_slip_of_unit_in_a_signals_setting():
    cases = {"source": admissions().rename(columns={"new_admissions": "new_cases"}), "share": 15}
    with pytest.warns(bs.FitWarning, match="cases.share = 15 is far outside.*0.15 is 15%"):
        prepare(MODEL, DEATHS, signals={"cases": cases})


def test_a_model_file_names_its_signals(tmp_path):
    admissions().to_csv(tmp_path / "beds.csv", index=False)
    (tmp_path / "m.toml").write_text(
        'extends = "bsir"\n[signals.admissions]\nsource = "beds.csv"\nheld_out = 2020-06-01\n'
        "delay = { median = 10, log_sd = 0.1 }"
    )
    signal = prepare(tmp_path / "m.toml", signals={"admissions": {"drift": 0}})[1].signals[
        "admissions"
    ]
    assert (signal.settings["delay"], signal.settings["drift"]) == (bs.LogNormal(10, 0.1), 0)
    assert (len(signal.points), len(signal.held_out)) == (15, 13)
    assert not prepare(tmp_path / "m.toml", signals={"admissions": False})[1].signals


@pytest.mark.slow
def test_the_command(tmp_path, capsys):
    words = (
        "fit bsir --data us-weekly --until 2020-12-31 --signal admissions=built-in --signal "
        "mobility=built-in --hold-out mobility=2020-10-01 --hold-out deaths=2020-12-01 "
        f"--set admissions.drift=0 --draws 50 --chains 2 --no-report --json --out {tmp_path}"
    )
    assert main(words.split()) == 3
    printed = json.loads(capsys.readouterr().out)
    assert {k: (v["held_out"], v["points"]) for k, v in printed["signals"].items()} == {
        "deaths": (True, 4),
        "admissions": (False, 21),
        "mobility": (True, 13),
    }
    assert "admissions_delay" in printed["parameters"]
    assert "admissions_drift" not in printed["parameters"]


@pytest.mark.slow
def test_a_batch_takes_signals_and_notices_when_they_change(tmp_path):
    (tmp_path / "tiny.toml").write_text('extends = "bsir"\nwedge_scale = 0')
    head = 'models = "tiny.toml"\ndraws = 50\nchains = 2\nuntil = 2020-08-01\n'
    text = head + '[signals.mobility]\nsource = "built-in"\n[[regions]]\ndata = "us-weekly"\n'
    (tmp_path / "b.toml").write_text(text + "signals.mobility.held_out = 2020-06-01")
    table = bs.batch(tmp_path / "b.toml", tmp_path / "out", workers=1, progress=False)
    assert 0 <= table["mobility_held_out_coverage"][0] <= 1
    (tmp_path / "b.toml").write_text(text)
    table = bs.batch(tmp_path / "b.toml", tmp_path / "out", workers=1, progress=False)
    assert "other data or settings" in table["problem"][0]
