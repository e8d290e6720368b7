"""Importing this teaches PyTensor's Numba backend to call the fused Ops without the interpreter.

Our own fits do not need it. It serves people who hand `build_model`'s result to PyMC or nutpie.
"""

from typing import Any

import numba
import numpy as np
from pytensor.link.numba.dispatch.basic import register_funcify_and_cache_key

from behavioral_seir.solver.fused import RK4, RK4Adjoint, standalone


@register_funcify_and_cache_key(RK4)
@register_funcify_and_cache_key(RK4Adjoint)
def _funcify(op: RK4 | RK4Adjoint, **_: Any) -> tuple[Any, None]:
    program = standalone(op)
    kernel, template, tables = program.kernel, program.template, program.tables
    slots = np.concatenate(program.input_addresses)
    first, last = program.output_addresses[0], program.output_addresses[-1]

    @numba.njit
    def run(values: np.ndarray) -> np.ndarray:
        memory = template.copy()
        memory[slots] = values
        kernel(memory.ctypes.data, tables.ctypes.data)
        return memory

    @numba.njit
    def forward(packed: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        memory = run(packed)
        return memory[first], memory[last]

    @numba.njit
    def adjoint(packed: np.ndarray, tape: np.ndarray, cotangent: np.ndarray) -> np.ndarray:
        return run(np.concatenate((packed, tape, cotangent)))[first]

    # No cache key: the kernel's address holds for this process only.
    return forward if isinstance(op, RK4) else adjoint, None
