"""The UK to 1 February 2021, the data of Atkeson's SR 619."""

import arviz as az
from study import fitted

import behavioral_seir as bs

fit = fitted("uk-2020", "uk-2020", bs.load_deaths("uk-daily", until="2021-02-01"))
print(fit)
print(az.summary(fit.idata, var_names=["r0", "kappa", "fatigue_size", "alpha_advantage"]))
print(bs.scenario_table(fit, ["no-fatigue", "no-variant"], until="2021-02-01").round(-2))
