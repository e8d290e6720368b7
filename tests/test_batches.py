"""Many fits: workers, batches, calibration and backtests, each in miniature."""

import os
import signal
import subprocess
import sys
import time
from datetime import date
from functools import partial

import numpy as np
import pandas as pd
import pytest
import synthetic

import behavioral_seir as bs
from behavioral_seir.studies.origins import as_known_on
from behavioral_seir.studies.workers import Failure, run_jobs

TINY = 'extends = "bsir"\ndays = 150\n[parameters]\nwedge_scale = 0'


@pytest.fixture
def batch_file(tmp_path):
    (tmp_path / "tiny.toml").write_text(TINY)
    model = bs.load_model(tmp_path / "tiny.toml").set(population=5e6)
    parts = [
        synthetic.table_from(model.set(kappa=kappa), 0, weekly=True).assign(country=name)
        for name, kappa in {"North": 1e5, "=South": 4e5}.items()
    ]
    pd.concat(parts).to_csv(tmp_path / "deaths.csv", index=False)
    (tmp_path / "batch.toml").write_text(
        'models = ["tiny.toml"]\ndata = "deaths.csv"\npopulation = 5e6\ndraws = 100\nchains = 2\n'
        'regions = ["North", "Nowhere", "=South"]'
    )
    return tmp_path / "batch.toml"


def check_batch(table):
    assert table["status"].tolist() == ["not converged", "failed", "not converged"]
    assert table["kappa"][[0, 2]].tolist() == pytest.approx([1e5, 4e5], rel=0.4)
    assert "Nowhere" in table["problem"][1]


def test_a_failure_or_a_killed_worker_loses_only_its_own_job():
    jobs = {
        "killed": partial(signal.raise_signal, signal.SIGKILL),
        "noisy": partial(print, "this must not reach the pipe"),
        "raises": partial(int, "x"),
        "works": partial(pow, 2, 5),
    }
    results = dict(run_jobs(jobs, workers=1))
    assert "died" in results["killed"].reason and "ValueError" in results["raises"].reason
    assert (results["noisy"], results["works"]) == (None, 32)


def test_a_workers_real_error_is_reported():
    jobs = {"exits": partial(sys.exit, "no licence"), "unknown": Unloadable()}
    results = dict(run_jobs(jobs, workers=1))
    assert "no licence" in results["exits"].reason and "memory" not in results["exits"].reason
    assert "No module named 'absent'" in results["unknown"].reason


class Unloadable:
    def __reduce__(self):
        return __import__, ("absent",)


def test_a_users_files_never_stand_in_for_the_standard_library(tmp_path, monkeypatch):
    for name in ("queue", "pickle", "numpy"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the user file ran')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", ["", str(tmp_path), *sys.path])
    assert dict(run_jobs({0: partial(np.add, 2, 3)}, workers=1)) == {0: 5}


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_no_worker_outlives_its_parent(how):
    script = (
        "import os, time, functools; from behavioral_seir.studies.workers import run_jobs\n"
        "for _, pid in run_jobs({1: os.getpid, 2: functools.partial(time.sleep, 600)}, 1):\n"
        "    print(pid, flush=True)"
    )
    restore = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)  # background jobs ignore it
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, preexec_fn=restore
    ) as parent:
        worker = int(parent.stdout.readline())
        parent.send_signal(how)
    with pytest.raises(ProcessLookupError):
        for _ in range(600):
            os.kill(worker, 0)
            time.sleep(0.1)


@pytest.mark.slow
def test_batch_saves_resumes_and_keeps_fits_it_did_not_make(batch_file, tmp_path):
    out = tmp_path / "out"
    table = bs.batch(batch_file, out, workers=1, progress=False)
    check_batch(table)
    assert "\n'=South," in (out / "table.csv").read_text()
    saved = out / "north" / "tiny" / "fit.nc"
    written = saved.stat().st_mtime_ns
    assert bs.load_fit(saved).model["region"] == "North"
    pd.testing.assert_frame_equal(bs.batch(batch_file, out, progress=False), table)
    batch_file.write_text("seed = 2\n" + batch_file.read_text())
    assert "other data or settings" in bs.batch(batch_file, out, progress=False)["problem"][0]
    assert saved.stat().st_mtime_ns == written
    assert bs.plots.forest(table, "kappa").get_yticklabels()[1].get_text() == "Nowhere (failed)"


@pytest.mark.slow
def test_batch_on_a_dask_cluster(batch_file, tmp_path):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        check_batch(bs.batch(batch_file, tmp_path / "out", scheduler=cluster.scheduler_address))
        results = dict(run_jobs({0: partial(int, "x")}, scheduler=cluster.scheduler_address))
    assert isinstance(results[0], Failure)


@pytest.mark.slow
def test_calibration_passes_the_right_likelihood_and_catches_a_wrong_one(tmp_path):
    fixed = {"r0": 2.5, "initial_infectious": 100, "stray_reports": 0.02, "weekday_effects": False}
    model = bs.load_model("bsir").without("wedge").set(kappa=bs.LogNormal(2.5e5, 0.3), **fixed)
    deaths = bs.load_deaths("us-weekly").until("2020-08-01")
    options = {"replicates": 10, "draws": 200, "chains": 2, "workers": 1, "progress": False}
    ranks = bs.calibrate(model, deaths, out=tmp_path / "right", **options)
    assert bs.coverage(ranks).loc["kappa", ["p_50", "p_95", "p_uniform"]].min() > 0.01
    pd.testing.assert_frame_equal(
        bs.calibrate(model, deaths, out=tmp_path / "right", **options), ranks
    )
    assert len(bs.plots.ranks(ranks, "kappa").patches) > 1

    poisson = model.set(noise_floor=0, report_noise=0.001)
    with pytest.raises(bs.InputError, match="another model"):
        bs.calibrate(poisson, deaths, out=tmp_path / "right", **options)
    wrong = bs.calibrate(poisson, deaths, truth=model, out=tmp_path / "wrong", **options)
    assert bs.coverage(wrong).loc["kappa", "p_95"] < 0.01


def test_coverage_counts_every_replicate():
    ranks = pd.DataFrame(
        {
            "status": ["converged", "not converged", "converged", "failed"],
            "rank_x": [0.5, 0.1, 0.99, np.nan],
        }
    )
    row = bs.coverage(ranks).loc["x"]
    assert row[["in_50", "in_95", "not_converged", "failed"]].tolist() == [0.25, 0.5, 1, 1]


def test_an_origin_sees_only_its_past():
    model, weekly = bs.load_model("us-2023"), bs.load_deaths("us-weekly")

    def known(day):
        return as_known_on(day, model, weekly.until(day), "built-in", None)

    early, evidence = known(date(2020, 11, 30))
    assert (early.members, early["vaccination_rate"], evidence.signals) == ((), 0, {})
    later, evidence = known(date(2021, 4, 12))
    counts = evidence.signals["variants"].as_read
    assert later.members == ("alpha",) and str(counts["date"].max().date()) == "2021-03-22"
    assert later.coverage[-1] == pytest.approx(115_173_732 / 329_466_283, rel=0.005)  # 4 April
    with pytest.raises(bs.InputError, match="which is later"):
        as_known_on(date(2021, 1, 1), model, weekly, None, None)


@pytest.mark.slow
def test_backtest_of_a_true_model():
    model = bs.load_model("us-2020").without("variant-shares").set(days=250, alpha_seed=0)
    deaths = synthetic.deaths_from(model, 0, weekly=True)
    vintages = {day: deaths.until(day) for day in ("2020-09-21", "2020-10-05")}
    table = bs.backtest(model, vintages, deaths, weeks=3, draws=200, chains=2, progress=False)
    assert table["truth"].iloc[0] == deaths.until("2020-09-26").counts[-1]
    assert table["truth"].isna().tolist() == [False] * 5 + [True]
    assert table["in_95"].mean() >= 0.6 and (table["wis"] / table["truth"]).mean() < 0.2
