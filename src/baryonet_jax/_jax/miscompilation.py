"""Keeps jaxlib 0.10.2, the last that Python 3.11 can install, from miscompiling some sums.

On a CPU it fuses a small matrix product with the reduction after it, and under `vmap` gives wrong
values beyond the 16,384th point (https://github.com/jax-ml/jax/issues/39103). A user's potential
can have that form. So every program of the process is compiled without that kind of fusion.
"""

import functools
import sys
from typing import Any

import jax
import jaxlib.version
from jax.extend import backend

_FAULTY = "0.10.2"
_OPTION = "xla_cpu_experimental_ynn_fusion_type", "LIBRARY_FUSION_TYPE_INDIVIDUAL_DOT"


def prevent() -> None:
    """XLA_FLAGS would not do: it is read once, and the user may have run JAX before our import."""
    if jaxlib.version.__version__ != _FAULTY:
        return
    compiler: Any = sys.modules[backend.get_compile_options.__module__]
    usual = compiler.get_compile_options

    @functools.wraps(usual)
    def safe(*args: Any, **kwargs: Any) -> Any:
        options = usual(*args, **kwargs)
        options.env_option_overrides = [*options.env_option_overrides, _OPTION]
        return options

    compiler.get_compile_options = safe
    jax.clear_caches()  # of programs that were compiled before
