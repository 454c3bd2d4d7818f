"""Long waits are shown on a screen and in a log. The clock's constants are scaled down."""

import io
import re
import sys
import time

import jax
import numpyro.distributions as dist
import pytest

import baryonet_jax as bj
from baryonet_jax._core import progress
from helpers import bm1
from stand_ins import PRIORS, SETTINGS, TwoSigns, use_formulas


class Screen(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def show_on(monkeypatch):
    monkeypatch.delenv(progress.VARIABLE)
    for name, seconds in {"_TICK": 0.005, "_SCREEN_DELAY": 0.0, "_LOG_INTERVAL": 0.02}.items():
        monkeypatch.setattr(progress, name, seconds)
    while progress._display._running:  # on the unscaled clock
        time.sleep(0.01)

    def use(stream):
        monkeypatch.setattr(sys, "stderr", stream)
        return stream

    return use


def wait_for(pattern, stream):
    deadline = time.monotonic() + 60
    while not re.search(pattern, stream.getvalue()):
        assert time.monotonic() < deadline, stream.getvalue()
        time.sleep(0.005)


@pytest.mark.parametrize("notebook", [False, True])
def test_a_bar_moves_within_one_step_and_is_erased(show_on, monkeypatch, notebook):
    if notebook:
        monkeypatch.setitem(sys.modules, "ipykernel", sys)
    stream = show_on(io.StringIO() if notebook else Screen())
    with progress.Wait("outer"), progress.Wait("work", 10, 4):
        wait_for(r"\rwork: \|####.*\| 4/10 \[00:01", stream)
    assert re.search(r"\r +\r$", stream.getvalue())


def test_a_log_gets_whole_lines(show_on):
    stream = show_on(io.StringIO())
    with progress.Wait("work", 10, 4):
        wait_for(r"^(baryonet-jax: work: 4/10 \[.*\]\n){2}", stream)


def test_the_stages_of_a_solve_share_one_clock(show_on):
    stream = show_on(io.StringIO())
    with progress.Wait(progress.SOLVING) as whole:
        whole.start -= 600
        with progress.Wait(progress.SOLVING):
            stream.truncate(0)
            wait_for(r"solving: 10:\d\d\n", stream)
    with progress.Wait("pilot"), progress.Wait(progress.SOLVING):
        stream.truncate(0)
        wait_for("pilot: ", stream)


@pytest.mark.parametrize("outer", [lambda function: function, jax.jit], ids=["plain", "jit"])
def test_a_compilation_is_named(show_on, outer):
    class New(bj.ModelIndependent):
        """So it has not been compiled yet."""

    screen = show_on(Screen())
    outer(bj.eta_B)(New(**SETTINGS), bj.CK())
    assert "\rcompiling: 0" in screen.getvalue() and not progress._display.waits


def test_the_pilot_is_shown(show_on, monkeypatch):
    use_formulas(monkeypatch.setattr)
    screen = show_on(Screen())
    bj.infer(TwoSigns(**SETTINGS), bj.CK(), priors=PRIORS | {"xi": dist.Uniform(1, 2)}, samples=100)
    assert "\rpilot: " in screen.getvalue()
    assert re.search(r"\rwarm-up: .* solves\]", screen.getvalue())


def test_it_can_be_silenced_and_forced(show_on, monkeypatch):
    over, screen = {"v_w": [0.1, 0.2]}, show_on(Screen())
    bj.scan(bm1(), bj.CK(), over=over, chunk=2, progress=False)
    monkeypatch.setenv(progress.VARIABLE, "off")
    with progress.Wait("work"):
        time.sleep(0.05)
    assert screen.getvalue() == ""
    log = show_on(io.StringIO())
    bj.scan(bm1(), bj.CK(), over=over, chunk=2, progress=True)
    assert re.search(r"scanning: \|#+\| 2/2 .*\n", log.getvalue())
