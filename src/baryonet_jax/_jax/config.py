"""The JAX settings that the package needs: 64-bit floats, right results and a cache of programs."""

import functools
import os
from pathlib import Path

import jax
import platformdirs

from .._core.errors import InputNotice, warn
from . import cache, miscompilation

CACHE_VARIABLE = "BARYONET_JAX_CACHE"
_MIN_TIME = "jax_persistent_cache_min_compile_time_secs"
_JAX_MIN_TIME = 1.0  # JAX's default. Any other value is the user's choice, and is kept.
_OUR_MIN_TIME = 0.3  # seconds of compilation, from which a program is worth a file in the cache


def _chosen_folder() -> str:
    return os.environ.get(CACHE_VARIABLE) or platformdirs.user_cache_dir("baryonet-jax")


def _own_folder() -> Path | None:
    folder = _chosen_folder()
    ours = jax.config.values["jax_compilation_cache_dir"] == folder
    return (
        Path(folder)
        if ours and os.path.isdir(folder) and not cache.open_to_others(Path(folder))
        else None
    )


def _jax_evicts() -> bool:
    return jax.config.values["jax_compilation_cache_max_size"] != -1


def cache_folder() -> Path | None:
    """The cache's folder, if it is ours and JAX does not limit its size."""
    return None if _jax_evicts() else _own_folder()


@functools.cache
def tidy_cache() -> None:
    """Once, before the process's first program. Merely importing the package deletes nothing."""
    if folder := _own_folder():
        cache.tidy(folder, _jax_evicts())


def configure() -> None:
    """Turn on 64-bit floats, and a per-user cache unless the user has set up JAX's own."""
    jax.config.update("jax_enable_x64", True)
    miscompilation.prevent()
    folder, settings = _chosen_folder(), jax.config.values
    own = settings["jax_compilation_cache_dir"] is not None
    if folder.lower() == "off" or own or not settings["jax_enable_compilation_cache"]:
        return
    try:
        os.makedirs(folder, mode=0o700, exist_ok=True)
    except OSError:
        return  # a read-only home costs compilation time, and nothing else
    if not os.access(folder, os.W_OK):
        return
    if reason := cache.open_to_others(Path(folder)):
        warn(
            f"The cache folder {folder} {reason}. Compiled programs are code, so it is not used, "
            f"and every run compiles anew. Set {CACHE_VARIABLE} to a new folder, or to off.",
            InputNotice,
        )
        return
    if _jax_evicts():
        cache.prepare_for_eviction(Path(folder))
    jax.config.update("jax_compilation_cache_dir", folder)
    if settings[_MIN_TIME] == _JAX_MIN_TIME and _MIN_TIME.upper() not in os.environ:
        jax.config.update(_MIN_TIME, _OUR_MIN_TIME)


def require_x64() -> None:
    """Refuse to go on in single precision, where the results would be wrong."""
    if not jax.enable_x64.value:
        raise RuntimeError(
            "baryonet-jax needs 64-bit floats, and they have been turned off. "
            'Turn them back on with jax.config.update("jax_enable_x64", True).'
        )
