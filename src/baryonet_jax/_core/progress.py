"""Showing that a long call is at work: a line that moves on a screen, and a rare one in a log.

A caller opens a `Wait` and counts its steps. A thread does all of the writing, so the line goes on
moving while one step, or a compilation, takes long. A call that ends soon shows nothing.
"""

import contextlib
import math
import os
import sys
import threading
import time
from collections.abc import Iterable, Iterator
from typing import Any, Self, TypeVar

_Item = TypeVar("_Item")
VARIABLE = "BARYONET_JAX_PROGRESS"  # "off" silences every call that does not ask for progress
COMPILING, SOLVING = "compiling", "solving"
_TICK = 0.5  # seconds between two looks at the waits
_SCREEN_DELAY = 2.0  # seconds before a screen shows a wait: a shorter one is not felt as one
_LOG_INTERVAL = 60.0  # seconds before a log's first line and between its lines: 1,440 in a day
_WIDTH = 79  # characters, so that the line does not wrap on a narrow terminal


def _is_watched(stream: Any) -> bool:
    """Whether a person sees the stream as it is written: in a terminal, or in a notebook."""
    return stream.isatty() or "ipykernel" in sys.modules


class Wait:
    """A stretch of work, as a context. `total` is its number of steps, if that is known.

    `progress` is the argument of a public function, and holds for the waits within this one too.
    True draws the line on any stream and at once, and False draws none.
    """

    def __init__(
        self, label: str, total: int | None = None, done: int = 0, progress: bool | None = None
    ) -> None:
        self.label, self.total, self.progress = label, total, progress
        self.done = self._done_before = done
        self.note = ""  # shown after the count
        self.start = time.monotonic()

    def __enter__(self) -> Self:
        _display.open(self)
        return self

    def __exit__(self, *_: Any) -> None:
        _display.close(self)

    def update(self, steps: int = 1) -> None:
        self.done += steps

    def text(self, note: str, bar: bool) -> str:
        from tqdm import tqdm  # slow to import

        layout = "{desc}: {elapsed}{postfix}"
        if self.total:
            drawn = "|{bar:12}| " * bar
            layout = f"{{desc}}: {drawn}{{n:,}}/{{total:,}} [{{elapsed}}<{{remaining}}{{postfix}}]"
        return tqdm.format_meter(
            self.done,
            self.total,
            time.monotonic() - self.start,
            prefix=self.label,
            ascii=True,
            bar_format=layout,
            postfix=note,
            initial=self._done_before,
        )


def each_step(label: str, items: Iterable[_Item], total: int) -> Iterator[_Item]:
    """The items, each of which is one step of a wait."""
    with Wait(label, total) as wait:
        for item in items:
            yield item
            wait.update()


def add_note(note: str) -> None:
    """Show this beside the innermost wait."""
    for wait in _display.waits[-1:]:
        wait.note = note


class _Display:
    """The waits that are open, and the thread that shows them for as long as there are any."""

    def __init__(self) -> None:
        self.waits: list[Wait] = []
        self._lock = threading.Lock()
        self._running = False
        self._drawn = 0  # characters on the screen's last line
        self._logged = -math.inf  # when the log got its last line

    def open(self, wait: Wait) -> None:
        with self._lock:
            self.waits.append(wait)
            if not self._running:
                self._running = True
                threading.Thread(target=self._watch, daemon=True).start()

    def close(self, wait: Wait) -> None:
        with self._lock:
            if wait not in self.waits:  # it was opened before a fork
                return
            if wait.total and self._asked():  # a bar that was asked for stays
                self._draw(wait.text(wait.note, bar=True))
                self._write("\n")
                self._drawn = 0
            self.waits.remove(wait)
            if self._drawn and not self.waits:
                self._write("\r" + " " * self._drawn + "\r")
                self._drawn = 0

    def _asked(self) -> bool | None:
        """The `progress` argument that is in force: that of the innermost wait that has one."""
        wishes = [wait.progress for wait in self.waits if wait.progress is not None]
        return wishes[-1] if wishes else None

    def _watch(self) -> None:
        while True:
            time.sleep(_TICK)
            with self._lock:
                if not self.waits:
                    self._running = False
                    return
                with contextlib.suppress(AttributeError, ValueError):  # no stream, or a closed one
                    self._show()

    def _show(self) -> None:
        """The innermost bar, or else the innermost wait, with any compilation as its note.

        Solves are shown only if they are part of nothing else, and then from the outermost's start.
        """
        asked, now, began = self._asked(), time.monotonic(), self.waits[0].start
        if not asked and (asked is not None or os.environ.get(VARIABLE, "").lower() == "off"):
            return
        work = [wait for wait in self.waits if wait.label != COMPILING]
        named = [wait for wait in work if wait.label != SOLVING]
        shown = ([wait for wait in work if wait.total] or named or work[:1] or self.waits)[-1]
        note = COMPILING if 0 < len(work) < len(self.waits) else shown.note
        if asked or _is_watched(sys.stderr):
            if asked or now - began > _SCREEN_DELAY:
                self._draw(shown.text(note, bar=True))
        elif now - max(began, self._logged) > _LOG_INTERVAL:
            self._write(f"baryonet-jax: {shown.text(note, bar=False)}\n")
            self._logged = now

    def _draw(self, text: str) -> None:
        self._write("\r" + text[:_WIDTH].ljust(self._drawn))
        self._drawn = len(text[:_WIDTH])

    @staticmethod
    def _write(text: str) -> None:
        with contextlib.suppress(OSError, ValueError):  # the work matters more than its display
            sys.stderr.write(text)
            sys.stderr.flush()


_display = _Display()
if hasattr(os, "register_at_fork"):  # a child has none of the threads
    os.register_at_fork(after_in_child=lambda: vars(_display).update(vars(_Display())))
