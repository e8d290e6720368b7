"""A user's behavioral rule, kept as plain data so that a saved fit needs no code to open."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

from behavioral_seir.spec.errors import InputError

# The class of a PyTensor scalar operation -> the function of `pytensor.tensor` that makes it.
FUNCTIONS = {
    **{name: name.lower() for name in ("Add", "Sub", "Mul", "Neg", "Pow", "Sqr", "Sqrt", "Abs")},
    **{name: name.lower() for name in ("Exp", "Log", "Log1p", "Tanh", "Sigmoid", "Softplus")},
    **{name: name.lower() for name in ("Maximum", "Minimum", "Clip", "Switch", "Erf", "Erfc")},
    **{name: name.lower() for name in ("LT", "LE", "GT", "GE", "Reciprocal")},
    "TrueDiv": "true_div",
}


@dataclass(frozen=True)
class Rule:
    """`expression` is a number, an argument's name, or `(function, *expressions)`."""

    name: str
    parameters: tuple[str, ...]
    expression: Any

    @classmethod
    def trace(cls, function: Callable[..., Any], parameters: Iterable[str]) -> "Rule":
        import pytensor.tensor as pt

        names = tuple(parameters)
        deaths, kappa, *own = (pt.dscalar(name) for name in ("deaths", "kappa", *names))
        keywords = dict(zip(names, own, strict=True))
        try:
            inspect.signature(function).bind(deaths, kappa, **keywords)
        except TypeError as error:
            raise InputError(
                "A rule takes deaths, kappa and then its own parameters, and each of those "
                f"needs a number or a prior: {error}."
            ) from None
        result = pt.as_tensor(function(deaths, kappa, **keywords))
        expression = _expression(result, [deaths, kappa, *own])
        return cls(getattr(function, "__name__", "rule"), names, expression)

    @classmethod
    def from_table(cls, table: Mapping[str, Any]) -> "Rule":
        def frozen(part: Any) -> Any:
            if not isinstance(part, list | tuple):
                return part
            if part[0] not in FUNCTIONS.values():
                raise InputError(f"A rule cannot use the function {part[0]!r}.")
            return (part[0], *map(frozen, part[1:]))

        return cls(table["name"], tuple(table["parameters"]), frozen(table["expression"]))

    def __call__(self, arguments: Mapping[str, Any]) -> Any:
        import pytensor.tensor as pt

        def build(part: Any) -> Any:
            if isinstance(part, tuple):
                function, values = getattr(pt, part[0]), [build(each) for each in part[1:]]
                return reduce(function, values) if part[0] in ("add", "mul") else function(*values)
            return arguments[part] if isinstance(part, str) else pt.constant(part, dtype="float64")

        return build(self.expression)


def _expression(variable: Any, arguments: list[Any]) -> Any:
    if variable.ndim != 0:
        raise InputError("A rule works on scalars, and returns one.")
    if variable in arguments:
        return variable.name
    if variable.owner is None and hasattr(variable, "data"):
        return float(variable.data)
    op = variable.owner.op if variable.owner else variable
    kind = type(getattr(op, "scalar_op", op)).__name__.removeprefix("Scalar")
    if kind == "Cast" and variable.dtype == "float64":
        return _expression(variable.owner.inputs[0], arguments)
    if kind not in FUNCTIONS:
        raise InputError(f"A rule cannot use {op}. It can use: {', '.join(FUNCTIONS.values())}.")
    return (FUNCTIONS[kind], *(_expression(each, arguments) for each in variable.owner.inputs))
