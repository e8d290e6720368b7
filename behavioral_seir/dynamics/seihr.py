"""Atkeson's behavioral SEIHR model (SR 619 section 6; NBER 28760 appendix; SR 649 section 8).

Where this departs from the page:
- Breakthrough infection. SR 649's printed equations never start it. Here everyone infectious with
  an escaping strain infects S at beta, and R at nu_O beta, which reproduces the paper's results.
  Each escaping strain has its own recovered pool (R_O), open only to later escaping strains.
- Seeds come out of S and R in proportion, not out of R alone, so that no state can turn negative.
- A strain may instead be seeded as a share of infections, which suits a place of any size.
- A strain due before day 0 arrives on day 0, and those vaccinated before it start in R.
- As options, H has several stages, people react to another risk than deaths (see `risk`), and
  they differ in exposure (see `exposure`).
"""

from collections import defaultdict
from itertools import pairwise

import pytensor.tensor as pt

from behavioral_seir.dynamics import drivers
from behavioral_seir.dynamics.behavior import RISK_DELAYS, positive, rule_compiles_correctly
from behavioral_seir.dynamics.exposure import add_exposure, exposure_change, exposure_factor
from behavioral_seir.dynamics.reacting import Reacting
from behavioral_seir.solver import Problem
from behavioral_seir.solver.system import Named, Tensor
from behavioral_seir.spec.model import Model


class SEIHR(Reacting):
    def rhs(self, y: Named, u: Named) -> Named:
        change: dict[str, Tensor] = defaultdict(float)

        def flow(source: str, target: str, rate: Tensor) -> Tensor:
            """People move from source to target at `rate` a day each."""
            moving = rate * y[source]
            change[source] -= moving
            change[target] += moving
            return moving

        # beta_i(t) = beta_i * exp(-kappa(t) dD/dt + psi(t))
        contact = self.contact(y, u) * exposure_factor(y)
        on_s = on_r = infections = survivors = 0.0
        for strain in self.strains:
            force = u[f"beta_{strain}"] * contact * self.infectious(y, strain)
            seeding = u.get(f"seeding_{strain}", 0.0)
            infections += flow("S", f"E_{strain}", force + seeding)
            if f"seeding_{strain}" in u:
                infections += flow("R", f"E_{strain}", seeding)
            if f"turning_{strain}" in u:
                for earlier in self.strains[: self.strains.index(strain)]:
                    flow(f"E_{earlier}", f"E_{strain}", u[f"turning_{strain}"])
            for pool in self.open_pools(strain):
                infections += flow(pool, f"E_{strain}_breakthrough", u[f"escape_{strain}"] * force)
            on_s += force + seeding
            on_r += u.get(f"escape_{strain}", 0.0) * force + seeding

            for kind in self.kinds(strain):
                flow(f"E_{kind}", f"I_{kind}", u["sigma"])
                leaving = u["gamma"] * y[f"I_{kind}"]
                admitted = u[f"eta_{kind}"] * leaving
                change[f"I_{kind}"] -= leaving
                change[self.stages[0]] += admitted
                change[self.pool(strain)] += leaving - admitted
                survivors += leaving - admitted

        for stage, following in pairwise(self.stages):
            flow(stage, following, u["zeta"])
        flow(self.stages[-1], "D", u["death_rate"])  # nu zeta
        if "discharge_rate" in u:
            survivors += flow(self.stages[-1], "R", u["discharge_rate"])  # (1 - nu) zeta
        flow("S", "R", u["lambda"])
        for pool in self.pools:
            flow(pool, "S", u["xi"])

        # Running totals, which are not compartments.
        change |= self.remembering(y, u)
        change |= exposure_change(y, u, on_s, infections)
        if self.detail:
            change["antibodies"] = survivors - u["xi"] * y["antibodies"]  # the paper's CI
            flow("S_never", "R_never", u["lambda"])  # those of S and R who were never infected
            flow("R_never", "S_never", u["xi"])
            change["S_never"] -= on_s * y["S_never"]
            change["R_never"] -= on_r * y["R_never"]
        return change

    def risk(self, y: Named, u: Named) -> Tensor:
        if self.model["reacts_to"] == "illness":  # those who fall fatally ill, and enter H
            return u["nu"] * u["gamma"] * self.severe(y, u, "I")
        if self.model["reacts_to"] == "infections":  # each as if it were of the original strain
            return u["nu"] * u["eta_original"] * u["sigma"] * self.exposed(y)
        return u["death_rate"] * y[self.stages[-1]]

    def fatal_per_contact(self, y: Named, u: Named) -> Tensor:
        flow = 0.0
        for strain in self.strains:
            at_risk = u[f"eta_{strain}"] * y["S"]
            for pool in self.open_pools(strain):
                at_risk += u[f"escape_{strain}"] * u[f"eta_{strain}_breakthrough"] * y[pool]
            flow += u[f"beta_{strain}"] * self.infectious(y, strain) * at_risk
        return flow * exposure_factor(y) + 1e-100

    @staticmethod
    def typical_fatality(model: Model, p: Named) -> Tensor:
        return p["fatality_rate"]

    # Bookkeeping of strains.

    @property
    def strains(self) -> list[str]:
        return ["original", *self.model.members]

    def escapes(self, strain: str) -> bool:
        return self.model.is_on(f"{strain}_breakthrough")

    def kinds(self, strain: str) -> list[str]:
        return [strain, f"{strain}_breakthrough"] if self.escapes(strain) else [strain]

    def pool(self, strain: str) -> str:
        return f"R_{strain}" if self.escapes(strain) else "R"

    @property
    def pools(self) -> list[str]:
        return list(dict.fromkeys(map(self.pool, self.strains)))

    def open_pools(self, strain: str) -> list[str]:
        return self.pools[: self.pools.index(self.pool(strain))]

    def infectious(self, y: Named, strain: str) -> Tensor:
        return sum(y[f"I_{kind}"] for kind in self.kinds(strain))

    def exposed(self, y: Named) -> Tensor:
        return sum(path for name, path in y.items() if name.startswith("E_"))

    def severe(self, y: Named, u: Named, compartment: str) -> Tensor:
        """Those in E or in I who will go on to H."""
        kinds = [kind for strain in self.strains for kind in self.kinds(strain)]
        return sum(u[f"eta_{kind}"] * y[f"{compartment}_{kind}"] for kind in kinds)

    @property
    def stages(self) -> list[str]:
        return [f"H_{number}" for number in range(self.model["delay_stages"])]

    # From the parameters to the equations' symbols, and from the states to what the papers plot.

    def problem(self) -> Problem:
        model, p, grid = self.model, self.p, self.grid
        people, t = model["population"], grid.half_steps
        nu, zeta = p["hospital_fatality"], len(self.stages) / p["delay"]
        beta, eta = p["r0"] * p["recovery_rate"], p["fatality_rate"] / nu
        constants = {
            "sigma": p["incubation_rate"],
            "gamma": p["recovery_rate"],
            "xi": p["waning_rate"],
            "nu": nu,
            "zeta": zeta,
            "death_rate": nu * zeta,
            "beta_original": beta,
            "eta_original": pt.minimum(eta, 1.0),
        }
        if model.parameters.get("hospital_fatality", 1) != 1:
            constants["discharge_rate"] = (1 - nu) * zeta
        smooth = {
            "psi": drivers.smooth_psi(model, p, t),
            "kappa": drivers.fatigued_kappa(model, p, t),
        }
        switches = {
            "mitigation": drivers.mitigation(model, p, grid.step_starts),
            "lambda": drivers.vaccination(model, p, grid),
        }
        for strain in model.members:
            constants[f"beta_{strain}"] = beta = beta * p[f"{strain}_advantage"]
            own_eta = eta * p[f"{strain}_severity"]
            constants[f"eta_{strain}"] = pt.minimum(own_eta, 1.0)
            if self.escapes(strain):
                constants[f"escape_{strain}"] = p[f"{strain}_breakthrough"]
                milder = own_eta * p[f"{strain}_breakthrough_severity"]
                constants[f"eta_{strain}_breakthrough"] = pt.minimum(milder, 1.0)
            due = model.day(model[f"{strain}_arrival"]) + p[f"{strain}_shift"]
            arrival, length = pt.maximum(due, 0.0), model[f"{strain}_seed_days"]
            arriving = drivers.between(grid, arrival, arrival + length)
            if model.is_on(f"{strain}_seed"):
                switches[f"seeding_{strain}"] = p[f"{strain}_seed"] / (people * length) * arriving
            if model.is_on(f"{strain}_seed_share"):  # about half of the infected are in E
                switches[f"turning_{strain}"] = 2 * p[f"{strain}_seed_share"] / length * arriving

        exposed = pt.minimum(p["initial_exposed"] / people, 1.0)
        infected = [f"{c}_{kind}" for s in self.strains for kind in self.kinds(s) for c in "EI"]
        initial = dict.fromkeys(["S", *infected, *self.stages, *self.pools, "D"], 0.0)
        protected = (1 - exposed) * drivers.protected_on_day_0(model, p)
        initial |= {"S": 1 - exposed - protected, "E_original": exposed, "R": protected}
        if self.detail:
            initial |= {"antibodies": 0.0, "S_never": initial["S"], "R_never": protected}

        self.add_reaction(initial, constants, smooth)
        add_exposure(model, p, exposed, initial, constants)
        native = rule_compiles_correctly(model)
        return Problem(self.rhs, initial, constants, smooth, switches, native)

    def outputs(self, y: Named, u: Named) -> Named:
        infectious = {strain: self.infectious(y, strain) for strain in self.strains}
        everyone = sum(infectious.values())
        shares = {strain: each / positive(everyone) for strain, each in infectious.items()}
        shares["original"] = pt.switch(everyone > 0, shares["original"], 1.0)
        r0 = {strain: u[f"beta_{strain}"] / u["gamma"] for strain in self.strains}
        reachable = {
            strain: y["S"]
            + sum(u[f"escape_{strain}"] * y[pool] for pool in self.open_pools(strain))
            for strain in self.strains
        }
        contact = self.contact(y, u) * exposure_factor(y)
        effective = contact * sum(r0[s] * reachable[s] * shares[s] for s in shares)
        becoming_infectious = u["sigma"] * self.model["population"]
        results = {
            "onsets": becoming_infectious * self.exposed(y),
            "fatal_onsets": becoming_infectious * u["nu"] * self.severe(y, u, "E"),
            "perceived_risk": self.perceived_risk(y, u),
            "cumulative_deaths": y["D"] * self.model["population"],
            "susceptible": y["S"],
            "exposed": self.exposed(y),
            "infectious": everyone,
            "hospitalized": sum(y[stage] for stage in self.stages),
            "recovered": sum(y[pool] for pool in self.pools),
            "dead": y["D"],
            "infectious_by_strain": infectious,
            "variant_share": shares,
            "kappa": u["kappa"],
            "behavior": pt.full_like(y["S"], self.behavior(y, u)),  # a rule may be constant
            "basic_reproduction": {s: r0[s] * pt.exp(u["psi"] + u["mitigation"]) for s in r0},
            "effective_reproduction": effective,
            "seroprevalence_combined": 1 - y["S"],
        }
        if self.detail:
            results["ever_infected"] = 1 - y["S_never"] - y["R_never"]
            results["seroprevalence_infection_induced"] = y["antibodies"]
        return results

    @staticmethod
    def rates(model: Model, values: Named) -> list[float]:
        names = (*RISK_DELAYS, "exposure_memory")
        memories = [values[name] for name in names if model.is_on(name)]
        stays = [values["delay"] / model["delay_stages"], *memories]
        return [values["incubation_rate"], values["recovery_rate"], *(1 / stay for stay in stays)]
