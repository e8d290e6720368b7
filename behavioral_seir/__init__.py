"""Bayesian behavioral epidemic models. The names in `__all__` are the public interface."""

from importlib import import_module
from typing import Any

# Each name is imported on first use, so that light commands never wait for PyMC.
_HOMES = {
    "spec.errors": ("InputError", "FitWarning"),
    "spec.priors": ("LogNormal", "LogitNormal", "Normal", "Uniform"),
    "spec.scenarios": ("Scenario",),
    "spec.documents": ("load_model",),
    "series": ("load_deaths",),
    "inference.fitting": ("build_model", "fit"),
    "inference.result": ("load_fit",),
    "inference.own_terms": ("paths",),
    "inference.other_samplers": ("as_fit",),
    "inference.prior_predictive": ("prior_predictive",),
    "analysis.signal_checks": ("signal_check", "serology_check"),
    "analysis.summaries": ("parameter_table",),
    "analysis.simulation": ("simulate",),
    "analysis.counterfactuals": ("counterfactual", "lives_saved", "scenario_table", "trajectories"),
    "analysis.comparison": ("compare",),
    "analysis.sensitivity": ("sensitivity",),
    "analysis.forecasts": ("forecast",),
    "analysis.hub_files": ("hub_table",),
    "studies.backtests": ("backtest",),
    "studies.calibration": ("calibrate", "coverage"),
    "analysis.accounting": ("wedge",),
    "reporting.page": ("report",),
    "reporting.export": ("write_table",),
    "reporting": ("plots",),
    "studies.batches": ("batch",),
}
__all__ = [name for names in _HOMES.values() for name in names]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module(f"{__name__}.reporting.plots")
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
