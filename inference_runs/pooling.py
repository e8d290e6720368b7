"""Does pooling find a hierarchy that is known? Four simulated worlds of twelve regions each.

Log kappa is normal about a centre that moves with a covariate. The regions have 30,000 to 3 million
people and 17 weeks of deaths from the behavioral SIR model, with no wedge. A rerun resumes.
"""

import numpy as np
import pandas as pd
from study import RUNS, batch_of, publish

import behavioral_seir as bs

WORLDS, REGIONS = 4, 12
CENTRE, SPREAD, EFFECT, NOISE = 150_000, 0.3, 0.4, 0.1
MODEL = """extends = "bsir"
days = 119
[parameters]
wedge_scale = 0
kappa = { median = 250_000, log_sd = 1.5 }
"""

folder = RUNS / "pooling"
folder.mkdir(parents=True, exist_ok=True)
(folder / "model.toml").write_text(MODEL, encoding="utf-8")
model, rows = bs.load_model(folder / "model.toml"), {}
for world in range(WORLDS):
    rng, names = np.random.default_rng(world), [f"R{number}" for number in range(REGIONS)]
    x = pd.Series(rng.standard_normal(REGIONS), names, name="x")
    x = (x - x.mean()) / x.std()
    kappas = CENTRE * np.exp(EFFECT * x + SPREAD * rng.standard_normal(REGIONS))
    x.rename_axis("region").to_csv(folder / f"{world}.csv")
    regions = []
    for name, people in zip(names, np.geomspace(3e4, 3e6, REGIONS).round(), strict=True):
        truth = model.set(population=people, kappa=kappas[name], initial_infectious=50)
        mean = bs.simulate(truth)["deaths"].to_pandas().iloc[1:].resample("W-SAT").sum()
        counts = rng.poisson(mean * rng.gamma(NOISE**-2, NOISE**2, len(mean)))
        file = f"pooling/{world}-{name}.csv"
        pd.DataFrame({"week_ending": mean.index, "new_deaths": counts}).to_csv(
            RUNS / file, index=False
        )
        regions.append({"region": name, "data": file, "population": people})
    keys = {"models": "pooling/model.toml", "covariates": f"pooling/{world}.csv", "pool": ["kappa"]}
    table = batch_of(f"pooling {world}", regions, **keys).set_index("region")
    found = table.attrs["pooled"]["kappa"]
    common = {"centre": found["centre"], "spread": found["spread"], "effect": found["effects"]["x"]}
    row = {f"{k}_{end}": v[end] for k, v in common.items() for end in ("median", "lower", "upper")}
    for prefix in ("", "pooled_"):
        median, lower, upper = (table[f"{prefix}kappa{end}"] for end in ("", "_lower", "_upper"))
        row[f"{prefix}held"] = kappas.between(lower, upper).sum()
        row[f"{prefix}error"] = np.sqrt(np.mean(np.log(median / kappas) ** 2))
        row[f"{prefix}converged"] = (table[f"{prefix}status"] == "converged").sum()
    rows[world] = row
publish("pooling", rows)
