"""Saying "compiling" while JAX compiles a program of ours, even inside a user's own jit.

JAX announces the start and the end of each stage of every compilation. A stage counts as ours if it
follows closely on a call of one of our programs, or on another such stage.
"""

import threading
import time
from typing import Any

import jax

from .._core.progress import COMPILING, Wait

_STAGES = "/jax/core/compile/"  # tracing, lowering and compiling
_CLOSELY = 2.0  # seconds: more than JAX spends between two stages


class _Compilation(threading.local):
    """One thread's compilation, with the `Wait` that shows it if it is ours."""

    def __init__(self) -> None:
        self.depth = 0  # of the stages that are under way, which nest
        self.wait: Wait | None = None
        self.began = self.ended = self.last_ours = -float("inf")

    def claim(self) -> None:
        """One of our programs is being called, perhaps within a stage that a user's jit began."""
        self.last_ours = time.monotonic()
        if self.depth and self.wait is None:
            self.wait = Wait(COMPILING).__enter__()
            self.wait.start = self.began

    def stage_starts(self, event: str, *_: Any, **__: Any) -> None:
        if not event.startswith(_STAGES):
            return
        self.depth += 1
        if self.depth == 1:
            now = time.monotonic()
            self.began = self.began if now - self.ended < _CLOSELY else now
            if now - self.last_ours < _CLOSELY:
                self.claim()

    def stage_ends(self, event: str, *_: Any, **__: Any) -> None:
        if not (event.startswith(_STAGES) and self.depth):
            return
        self.depth -= 1
        if not self.depth and self.wait is not None:
            self.wait.__exit__()
            self.wait, self.last_ours = None, time.monotonic()
            self.ended = self.last_ours


compilation = _Compilation()
jax.monitoring.register_scalar_listener(compilation.stage_starts)
jax.monitoring.register_event_duration_secs_listener(compilation.stage_ends)
