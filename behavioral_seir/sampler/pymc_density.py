"""Any PyMC model of continuous variables as a compiled `Density`."""

from collections.abc import Callable, Collection, Sequence
from copy import copy
from functools import cached_property, partial
from typing import Self

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import xarray as xr
from pytensor.compile.mode import Mode
from pytensor.graph.replace import clone_replace

from behavioral_seir.sampler.density import Density, Hint
from behavioral_seir.sampler.pymc_graph import ModelGraph, substituted
from behavioral_seir.solver import Program, evaluate_constants
from behavioral_seir.solver.system import Named, Tensor
from behavioral_seir.spec.errors import InputError

PLAIN_PYTHON = Mode(linker="py", optimizer=None)  # the graph as written, and nothing to compile
HINT_DRAWS = 200


class ModelDensity(Density):
    """A variable's `tag.hint` is its `Hint`. One without gets a hint from draws of its prior.

    offsets: amounts to add to untransformed variables, as functions of the other ones.
    derived: deterministic variables to give with the free ones.
    only: the terms to sum, if not all.
    native: whether to use our own compiler where it can serve.
    lanes: how many points it is to compute at once.
    optional: an observed variable whose points `without` can leave out, with nothing to compile.
    """

    def __init__(
        self,
        model: pm.Model,
        offsets: Callable[[Named], Named] = lambda _: {},
        derived: Sequence[str] = (),
        only: Collection[str] | None = None,
        native: bool = True,
        lanes: int = 1,
        optional: str | None = None,
    ) -> None:
        if discrete := [rv.name for rv in model.free_RVs if not rv.dtype.startswith("float")]:
            raise InputError(
                f"{discrete[0]} is discrete, and this sampler needs gradients. Sum it out, or "
                "use pm.sample and give its draws to as_fit."
            )
        self.model, self.graph, self._derived = model, ModelGraph(model), derived
        self._only = [name for name in self.graph.terms if only is None or name in only]
        self._shapes = {
            rv.name: self.graph.shape_of(model.rvs_to_values[rv]) for rv in model.free_RVs
        }
        sizes = [int(np.prod(shape)) for shape in self._shapes.values()]
        self._point = pt.vector(dtype="float64", shape=(sum(sizes),))
        parts = pt.split(self._point, sizes) if len(sizes) > 1 else [self._point]
        self._natural, jacobians = self._constrain(parts)
        self._offsets = offsets(self._natural)
        for name, offset in self._offsets.items():
            self._natural[name] = self._natural[name] + offset

        terms = self._of_point([self.graph.terms[name] for name in self._only])
        inputs, all_kept = [self._point], None
        if optional:
            count = self.graph.observed_data([model[optional]])[optional].size
            inputs.append(kept := pt.vector(dtype="float64", shape=(count,)))
            terms[self._only.index(optional)] *= kept
            all_kept = np.ones(count)
        terms += [jacobians[name] for name in self._only if name in jacobians]
        total = pt.add(*(term.sum() for term in terms))
        gradient = pytensor.grad(total, self._point, disconnected_inputs="ignore")
        packed = pt.concatenate([total[None], gradient])
        self.program = Program(inputs, [packed], batched=True, native=native, lanes=lanes)
        self.lanes = lanes if self.program.native else 1
        hints = [getattr(rv.tag, "hint", None) or self._hint(rv) for rv in model.free_RVs]
        variables = dict(zip(self._shapes, zip(sizes, hints, strict=True), strict=True))
        super().__init__(partial(self._packed, kept=all_kept), variables)

    def _packed(self, points: np.ndarray, kept: np.ndarray | None = None) -> np.ndarray:
        if kept is None:
            return self.program.on_rows(points) if self.program.native else self.program(points)[0]
        arguments = points, np.tile(kept, (len(points), 1))
        if self.program.native:
            return self.program.on_rows(np.hstack(arguments))
        return self.program(*arguments)[0]

    def without(self, left_out: np.ndarray) -> Self:
        """The density without the points of the `optional` variable that are true here."""
        other = copy(self)
        other._function = partial(self._packed, kept=1.0 - left_out)
        return other

    def _constrain(self, parts: Sequence[Tensor]) -> tuple[dict[str, Tensor], dict[str, Tensor]]:
        """Each variable in natural units, and the log Jacobian of each that is transformed."""
        natural: dict[str, Tensor] = {}
        jacobians = {}
        for rv, part in zip(self.model.free_RVs, parts, strict=True):
            value = part.reshape(self._shapes[rv.name])
            if transform := self.model.rvs_to_transforms[rv]:
                arguments = rv.owner.inputs
                pair = [
                    transform.backward(value, *arguments),
                    transform.log_jac_det(value, *arguments),
                ]
                # A bound may depend on earlier variables.
                earlier = {self.model[name]: each for name, each in natural.items()}
                value, jacobians[rv.name] = substituted(pair, earlier)
            natural[rv.name] = pt.specify_shape(value, self.graph.shape_of(rv))
        return natural, jacobians

    def _of_point(self, graphs: list[Tensor]) -> list[Tensor]:
        values = {self.graph.inputs[name]: value for name, value in self._natural.items()}
        return clone_replace(graphs, values, rebuild_strict=False)

    def _unconstrained(self, rv: Tensor) -> Tensor:
        transform = self.model.rvs_to_transforms[rv]
        return transform.forward(rv, *rv.owner.inputs) if transform else rv

    def _hint(self, rv: Tensor) -> Hint:
        try:
            drawn = pm.draw(self._unconstrained(rv), HINT_DRAWS, random_seed=0, mode="FAST_COMPILE")
        except (NotImplementedError, ValueError):  # a flat prior, or one that is only a density
            return Hint(0.0, 1.0, "following")
        low, centre, high = np.nanquantile(drawn.reshape(HINT_DRAWS, -1), [0.16, 0.5, 0.84], axis=0)
        usable = np.isfinite(high - low) & (high > low)
        return Hint(np.where(usable, centre, 0), np.where(usable, (high - low) / 2, 1), "following")

    def posterior(self, points: np.ndarray) -> xr.Dataset:
        """Each free and derived variable in natural units, for points by chain and draw."""
        values = self._to_natural(points.reshape(-1, points.shape[-1]))
        names = [*self._natural, *self._derived]
        return self.graph.labelled(dict(zip(names, values, strict=True)), points.shape[:2])

    @cached_property
    def _to_natural(self) -> Program:
        derived = self.graph.of_inputs([self.model[name] for name in self._derived])
        graphs = self._of_point([*self.graph.inputs.values(), *derived])
        return Program([self._point], graphs, batched=True)

    def points(self, posterior: xr.Dataset) -> np.ndarray:
        """The inverse of `posterior`."""
        by_chain = posterior.sizes["chain"], posterior.sizes["draw"]
        draws = {name: np.concatenate(posterior[name].values) for name in self._natural}
        free = self.graph.of_inputs([self._unconstrained(rv) for rv in self.model.free_RVs])
        rows = np.hstack([each.reshape(len(each), -1) for each in self.graph.evaluate(free, draws)])
        if self._offsets:
            rows -= [self.offset(row) for row in rows]
        return rows.reshape(*by_chain, -1)

    def offset(self, point: np.ndarray) -> np.ndarray:
        """What `offsets` adds to each coordinate at this point."""
        result = np.zeros(len(point))
        for name, values in zip(self._offsets, self._to_offsets(point), strict=True):
            result[self.names == name] = values
        return result

    @cached_property
    def _to_offsets(self) -> Program:
        return Program([self._point], list(self._offsets.values()))

    def point_like(self, posterior: xr.Dataset) -> np.ndarray:
        """A point near the middle of another fit, in the variables and entries that it shares."""
        point = self.centre.copy()
        for rv in self.model.free_RVs:
            by_entry = self._shapes[rv.name] == self.graph.shape_of(rv)
            if rv.name in posterior and by_entry:
                values = self._from_our_first_date(posterior[rv.name].median(("chain", "draw")))
                if transform := self.model.rvs_to_transforms[rv]:
                    forward = transform.forward(pt.as_tensor(values), *rv.owner.inputs)
                    (values,) = evaluate_constants([forward])
                at = np.flatnonzero(self.names == rv.name)[: len(values)]
                point[at] = values[: len(at)]
        return point

    def _from_our_first_date(self, values: xr.DataArray) -> np.ndarray:
        """Flat, and without entries that are dated before this model's first, if any are left."""
        for dim in values.dims[:1]:
            if values[dim].dtype.kind == "M" and (ours := self.model.coords.get(dim)):
                nearest = np.abs(values[dim].values - np.datetime64(ours[0])).argmin()
                values = values[nearest:]
        return values.values.ravel()

    def agrees_with_pymc(self, points: np.ndarray) -> bool:
        """Whether PyMC's own log density, run by PyTensor, has these values and gradients."""
        model = self.model
        terms = model.logp([model[name] for name in self._only], sum=False)
        total = pt.stack([term.sum() for term in terms]).sum()
        values = [model.rvs_to_values[rv] for rv in model.free_RVs]
        gradients = pytensor.grad(total, values, disconnected_inputs="ignore")
        reference = pytensor.function(
            values, [total, *gradients], mode=PLAIN_PYTHON, on_unused_input="ignore"
        )

        def packed(point: np.ndarray) -> np.ndarray:
            parts = [point[self.names == name].reshape(s) for name, s in self._shapes.items()]
            try:
                return np.hstack([np.ravel(each) for each in reference(*parts)])
            except pm.logprob.utils.ParameterValueError:
                return np.full(len(point) + 1, np.nan)

        theirs = Density(
            lambda rows: np.array([packed(row) for row in rows]),
            {"point": (len(self.names), Hint(0.0, 1.0))},
        )
        for point in points:
            (value, gradient), (true_value, true_gradient) = self(point), theirs(point)
            slack = 1e-9 * (1 + np.abs(true_gradient).max())
            same_value = np.isclose(value, true_value, rtol=1e-7, atol=1e-7)
            if not (same_value and np.allclose(gradient, true_gradient, rtol=1e-6, atol=slack)):
                return False
        return True
