"""Pooling, against one joint PyMC model and against theory."""

import json

import numpy as np
import pandas as pd
import pymc as pm
import pytest
import synthetic
import xarray as xr
from scipy import stats

import behavioral_seir as bs
from behavioral_seir.cli import main
from behavioral_seir.reporting.methods import methods
from behavioral_seir.sampler.modes import find_modes
from behavioral_seir.sampler.options import Options
from behavioral_seir.sampler.progress import Progress
from behavioral_seir.sampler.pymc_density import ModelDensity
from behavioral_seir.sampler.sampling import Sampler, quiet_numerics
from behavioral_seir.studies.pooling.hierarchy import Sample, learn

PRIOR = bs.LogNormal(2e5, 1.0)
TINY = """extends = "bsir"
days = 120
[parameters]
wedge_scale = 0
report_noise = 0.07
stray_reports = 0.02
initial_infectious = 100
kappa = { median = 2e5, log_sd = 1 }
"""
REGIONS = {"North": (5e6, 1.2e5), "South": (5e6, 3e5), "Isle": (1e5, 2e5)}  # people, and kappa


def write_batch(folder, top='pool = ["kappa"]', regions=REGIONS):
    (folder / "tiny.toml").write_text(TINY)
    model, lines = bs.load_model(folder / "tiny.toml"), ['models = "tiny.toml"', top]
    for name in regions:
        if name in REGIONS:
            people, kappa = REGIONS[name]
            truth = model.set(population=people, kappa=kappa)
            synthetic.table_from(truth, 0, weekly=True).to_csv(folder / f"{name}.csv", index=False)
        size = REGIONS.get(name, [1e6])[0]
        lines += ["[[regions]]", f'region = "{name}"\ndata = "{name}.csv"\npopulation = {size}']
    (folder / "batch.toml").write_text("\n".join(lines))
    return folder / "batch.toml"


@pytest.mark.parametrize(
    ("top", "regions", "message"),
    [
        ('pool = ["kappa"]', ["North", "South"], "at least three regions"),
        ('pool = ["kapa"]', REGIONS, "kappa"),
        ('pool = ["stray_reports"]', REGIONS, "is fixed at 0.02"),
        ("pool = [1]", REGIONS, "by name"),
        ('covariates = "c.csv"', REGIONS, "Add pool"),
        ('pool = ["kappa"]\ncovariates = "c.csv"', REGIONS, "one more for each covariate"),
        ('pool = ["kappa"]\ncovariates = "c.csv"', [*REGIONS, "West"], "no rows for West"),
    ],
)
def test_a_bad_request_is_refused_before_any_fit(tmp_path, top, regions, message):
    (tmp_path / "c.csv").write_text("region,closed\nNorth,1\nSouth,5\nIsle,2")
    with pytest.raises(bs.InputError, match=message):
        bs.batch(write_batch(tmp_path, top, regions), tmp_path / "out", progress=False)
    assert not (tmp_path / "out").exists()


def test_the_hierarchy_with_a_covariate_is_the_exact_one_for_normal_likelihoods():
    rng, count = np.random.default_rng(0), 12
    x, errors = np.linspace(-1.5, 1.5, count), np.tile([0.1, 0.6], count // 2)
    centre = np.log(PRIOR.median)
    seen = centre + 0.4 + 0.5 * x + rng.normal(0, np.hypot(0.3, errors))
    samples = {}
    for region, (y, error) in enumerate(zip(seen, errors, strict=True)):
        variance = 1 / (1 + error**-2)
        levels = (np.arange(4000) + 0.5) / 4000
        z = stats.norm.ppf(levels, variance * (centre + y / error**2), np.sqrt(variance))
        samples[str(region)] = Sample(z[:, None], stats.norm.logpdf(z, centre, 1))
    covariates = xr.DataArray(x[:, None], {"region": list(samples), "covariate": ["x"]})
    found = learn(samples, {"kappa": PRIOR}, covariates, Options(1))

    grids = np.linspace(-1, 2, 90), np.linspace(0.005, 1.5, 90), np.linspace(-0.7, 1.7, 90)
    shift, spread, effect = np.meshgrid(*grids, indexing="ij")
    means = (centre + shift)[..., None] + effect[..., None] * x
    by_region = stats.norm.logpdf(seen, means, np.hypot(spread[..., None], errors))
    log_density = by_region.sum(axis=-1) - (shift**2 + spread**2 + effect**2) / 2

    def moments(values, logs):
        mean = np.average(values, weights=np.exp(logs))
        return mean, np.sqrt(np.average((values - mean) ** 2, weights=np.exp(logs)))

    for name, values in {"centre": centre + shift, "spread": spread, "effect": effect}.items():
        mean, sd = moments(values, log_density)
        assert found.posterior[name].mean() == pytest.approx(mean, abs=0.12 * sd)
        assert found.posterior[name].std() == pytest.approx(sd, rel=0.1)
    # What the others say of a region must not count its own data.
    others = moments(means[..., 0], log_density - by_region[..., 0])[0]
    assert found.priors_for("0")["kappa"].location == pytest.approx(others, abs=0.03)


def joint_posterior(fits):
    with pm.Model() as joint:
        centre = pm.Normal("centre", np.log(PRIOR.median), 1)
        spread = pm.HalfNormal("spread", 1)
        for name, fit in fits.items():
            with pm.Model(name):
                region = bs.build_model(fit.model, fit.deaths)
            z = pm.math.log(region["kappa"])
            common, own = pm.Normal.dist(centre, spread), pm.Normal.dist(np.log(PRIOR.median), 1)
            pm.Potential(f"pooling {name}", pm.logp(common, z) - pm.logp(own, z))
    rng = np.random.default_rng(0)
    with quiet_numerics():
        density = ModelDensity(joint)
        sampler = Sampler(density, Options(1, 1500, cores=1), rng, Progress(False))
        return density.posterior(sampler.sample(find_modes(density, rng, 1))[0].points)


@pytest.mark.slow
def test_two_stages_give_what_one_joint_model_does(tmp_path, capsys):
    file, out = write_batch(tmp_path, regions=[*REGIONS, "Nowhere"]), tmp_path / "out"
    with pytest.warns(bs.FitWarning, match="Left out, since their fits failed: Nowhere"):
        table = bs.batch(file, out, workers=1, progress=False)
    assert table["pooled_status"].tolist() == ["converged"] * 3 + ["failed"]
    joint = joint_posterior({name: bs.load_fit(out / name.lower() / "tiny") for name in REGIONS})

    def agrees(ends, logs, transform=np.log):
        """Within a tenth of the interval's width, which is about four Monte Carlo errors."""
        exact = np.quantile(logs, [0.025, 0.5, 0.975])
        return transform(ends) == pytest.approx(exact, abs=0.1 * np.ptp(exact))

    common = table.attrs["pooled"]["kappa"]
    ends = {
        k: [common[k][end] for end in ("lower", "median", "upper")] for k in ("centre", "spread")
    }
    assert agrees(ends["centre"], joint["centre"])
    assert agrees(ends["spread"], joint["spread"], np.array)
    for name, (_, kappa) in REGIONS.items():
        pooled = bs.load_fit(out / "pooled" / "tiny" / name.lower())
        ends = np.quantile(pooled.posterior["kappa"], [0.025, 0.5, 0.975])
        assert agrees(ends, np.log(joint[f"{name}::::kappa"]))
        assert synthetic.holds(pooled, kappa=kappa)
    assert bs.lives_saved(pooled, by="behavior").lower > 0
    assert "hierarchy of the other regions" in methods(pooled)

    written = {path: path.stat().st_mtime_ns for path in out.rglob("*.nc")}
    assert main(["batch", str(file), "--out", str(out), "--json"]) == 3
    assert json.loads(capsys.readouterr().out)["pooled"] == table.attrs["pooled"]
    assert written == {path: path.stat().st_mtime_ns for path in out.rglob("*.nc")}
    assert pd.read_csv(out / "table.csv")["pooled_kappa"].count() == 3
    labels = [each.get_text() for each in bs.plots.forest(table, "kappa").get_yticklabels()]
    assert labels[3:] == ["Nowhere (failed)", "The centre", "A new region"]
