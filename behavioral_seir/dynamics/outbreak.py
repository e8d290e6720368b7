"""The SEIHR model for any disease, in the terms in which a disease is described.

- E and I each last half the generation time, so the interval between an infection and those that
  it causes has a gamma distribution of shape 2.
- Those who will die enter H when they are infected, and not when they leave I. So `delay` runs from
  infection, and may be shorter than a generation. While in E or I, they are counted in H as well.
"""

from dataclasses import replace

import pytensor.tensor as pt

from behavioral_seir.dynamics.seihr import SEIHR
from behavioral_seir.solver import Grid, Problem
from behavioral_seir.solver.system import Named
from behavioral_seir.spec.model import Model


def _as_seihr(values: Named) -> Named:
    rate = 2 / values["generation_time"]
    one = pt.as_tensor(1.0, dtype="float64")
    return {**values, "incubation_rate": rate, "recovery_rate": rate, "hospital_fatality": one}


class Outbreak(SEIHR):
    def __init__(self, model: Model, p: Named, grid: Grid, detail: bool) -> None:
        super().__init__(model, _as_seihr(p), grid, detail)

    def rhs(self, y: Named, u: Named) -> Named:
        change = dict(super().rhs(y, u))
        # Fatal infections = those who leave I for H + the rise in those who are still in E or I.
        change[self.stages[0]] += self.severe(change, u, "E") + self.severe(change, u, "I")
        return change

    def problem(self) -> Problem:
        problem = super().problem()
        fatal = self.severe(problem.initial, problem.constants, "E")
        return replace(problem, initial={**problem.initial, self.stages[0]: fatal})

    def outputs(self, y: Named, u: Named) -> Named:
        results = dict(super().outputs(y, u))
        results["fatally_infected"] = results.pop("hospitalized")
        return results

    @staticmethod
    def rates(model: Model, values: Named) -> list[float]:
        return SEIHR.rates(model, _as_seihr(values))
