"""Priors as random variables of the PyMC model in context, each with its hint for the sampler."""

import math
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from scipy.special import logit

from behavioral_seir.sampler.density import Hint
from behavioral_seir.solver.system import Tensor
from behavioral_seir.spec.priors import LogitNormal, LogNormal, Normal, Pooled, Prior, Uniform


def axes(**coords: Any) -> dict[str, Any]:
    """Adds coordinates to the model, and gives a variable's `dims` and `shape`."""
    import pymc as pm

    for name, values in coords.items():
        pm.modelcontext(None).add_coord(name, values)
    return {"dims": tuple(coords), "shape": tuple(map(len, coords.values()))}


def parameter(name: str, prior: Prior, role: Any, **shape: Any) -> Tensor:
    return hinted(_random_variable(name, prior, **shape), Hint(*prior.scale, role))


def hinted(variable: Tensor, hint: Hint) -> Tensor:
    variable.tag.hint = hint
    return variable


def shocks(name: str, scale: Tensor, prior: Prior | float, **coords: Any) -> Tensor:
    """Independent normal shocks, whose standard deviation `scale` has that prior or value."""
    import pymc as pm

    if isinstance(prior, Prior):
        scale.tag.hint = replace(scale.tag.hint, scales=name, from_log=prior.from_log)
    typical = prior.centre if isinstance(prior, Prior) else prior
    variable = pm.Normal(name, 0.0, scale, **axes(**coords))
    return hinted(variable, Hint(0.0, typical, "following", scattered=False))


def _random_variable(name: str, prior: Prior, **options: Any) -> Tensor:
    import pymc as pm

    from behavioral_seir.spec.pymc_tables import class_and_arguments

    if isinstance(prior, LogNormal):
        return pm.LogNormal(name, np.log(prior.median), prior.log_sd, **options)
    if isinstance(prior, Normal):
        return pm.Normal(name, prior.mean, prior.sd, **options)
    if isinstance(prior, Uniform):
        return pm.Uniform(name, prior.lower, prior.upper, **options)
    options["default_transform"] = _transform(prior)  # PyMC's own is not always to the support
    if isinstance(prior, LogitNormal):
        return pm.LogitNormal(name, logit(prior.median), prior.logit_sd, **options)
    if isinstance(prior, Pooled):
        return pm.CustomDist(name, dist=partial(_transformed_t, prior), **options)
    kind, arguments = class_and_arguments(prior.to_table())
    with np.errstate(over="ignore"):  # PyTensor tries each constant in single precision
        return kind(name, **arguments, **options)


def _transformed_t(prior: Pooled, size: Any) -> Tensor:
    import pymc as pm

    shape = {"nu": prior.degrees_of_freedom, "mu": prior.location, "sigma": prior.width}
    return prior.constrained(pm.StudentT.dist(**shape, size=size), pm.math.exp)


def _transform(prior: Prior) -> Any:
    """The one that `Prior.unconstrained` describes."""
    from pymc.distributions import transforms

    known = {(0, math.inf): transforms.log, (0, 1): transforms.logodds, (-math.inf, math.inf): None}
    if prior.support in known:
        return known[prior.support]
    return transforms.Interval(*(end if math.isfinite(end) else None for end in prior.support))
