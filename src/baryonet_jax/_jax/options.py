"""XLA's compiler options for a CPU, and when JAX lets us set them."""

from typing import Any

import jax
from jax.extend.core import take_current_trace

from .devices import cores, on_cpu

_MOST_PARTS = 32  # into which code generation is split. More parts than cores only cost time.
# For a program with very many small kernels, such as the chain from a potential to its wall.
# JAX 0.10's older code generator compiles it in under half the time, and it runs as fast.
MANY_KERNELS: dict[str, Any] = {}
# For a program that runs once. It compiles three to five times as fast, and is ten times as slow.
UNOPTIMISED: dict[str, Any] = {"xla_backend_optimization_level": 0}
# These passes over loops take half of the time of a program that has many, and gain little.
_LOOP_PASSES = (
    "while-loop-invariant-code-motion",
    "while-loop-constant-sinking",
    "simplify-while-loops",
    "small-while-loop-hoisting",
)
UNOPTIMISED["xla_disable_hlo_passes"] = ",".join(_LOOP_PASSES)
UNOPTIMISED["xla_llvm_disable_expensive_passes"] = True
if jax.__version_info__ < (0, 11):
    MANY_KERNELS["xla_cpu_use_fusion_emitters"] = False
    UNOPTIMISED |= MANY_KERNELS
    UNOPTIMISED["xla_cpu_parallel_codegen_split_count"] = min(cores(), _MOST_PARTS)


def may_set_options() -> bool:
    """Whether a program that is called now runs by itself on a CPU, at most under `vmap`.

    Under jit, shard_map or a derivative it becomes part of another program, and JAX refuses
    options for it. The arguments cannot show that, since a closure may hold the traced value.
    JAX does not export the classes of its traces, so they are known by name. If it renames them,
    programs only take longer to compile.
    """
    with take_current_trace() as trace:
        while type(trace).__name__ == "BatchTrace":
            trace = trace.parent_trace
    return type(trace).__name__ == "EvalTrace" and on_cpu()


def runs_by_itself() -> bool:
    """Whether a program that is called now runs on a CPU, with no transformation around it."""
    with take_current_trace() as trace:
        return type(trace).__name__ == "EvalTrace" and on_cpu()
