"""What a user waits for: each command in a new process, beside a bare import of the libraries."""

import argparse
import tempfile
from pathlib import Path

import numpy as np

from common import duration, machine, pin, run_python, table

EXAMPLES = Path(__file__).resolve().parents[1] / "examples"
BARE = "import jax, equinox, interpax, optimistix, diffrax, numpyro"
FIRST = (
    "import baryonet_jax as bj\n"
    "float(bj.eta_B(bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2), bj.{}))"
)
MODEL = (
    "import baryonet_jax as bj\n"
    "float(bj.eta_B(bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=-500)))"
)
COMMANDS = [("solve", "singlet.toml")]
COMMANDS += [(name, "bm1.toml") for name in ("solve", "sensitivity", "compare")]
PROGRAMS = {
    "`eta_B` of a wall": FIRST.format("CK()"),
    "`eta_B` of a wall, with `Boltzmann()`": FIRST.format("Boltzmann()"),
    "`eta_B` of `Singlet`": MODEL,
} | {
    f"`baryonet-jax {name} {run}`": "import sys\nfrom baryonet_jax._cli.main import program\n"
    f"sys.argv[1:] = {[name, str(EXAMPLES / run)]!r}\nif program(): raise SystemExit(1)"
    for name, run in COMMANDS
}


def cold_and_warm(code):
    """The seconds of the bare import, and of `code` with an empty cache and then a full one.

    The import is timed on both sides of the first, since a shared machine's speed drifts.
    """
    with tempfile.TemporaryDirectory() as cache:
        before, cold, after, warm = (
            run_python(one, BARYONET_JAX_CACHE=cache)[0] for one in (BARE, code, BARE, code)
        )
    return (before + after) / 2, cold, warm


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--cores", type=int, default=1)
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    pin(arguments.cores)
    print(machine(), flush=True)
    seconds = np.array(
        [[cold_and_warm(code) for code in PROGRAMS.values()] for _ in range(arguments.rounds)]
    )
    bare = np.median(seconds[..., 0])
    ratios = np.median(seconds / seconds[..., :1], axis=0)
    print(f"bare import: {duration(bare)}")
    table(
        ["new process", "empty cache", "over the import", "warm cache", "over the import"],
        [
            [name, duration(times[1]), f"{ratio[1]:.1f}", duration(times[2]), f"{ratio[2]:.1f}"]
            for name, times, ratio in zip(PROGRAMS, np.median(seconds, axis=0), ratios, strict=True)
        ],
    )
    for framework in ("KV24(moments=50)", "Boltzmann()"):
        with tempfile.TemporaryDirectory() as cache:
            memory = run_python(FIRST.format(framework), BARYONET_JAX_CACHE=cache)[1]
        print(f"peak memory with an empty cache, {framework}: {memory:.0f} MB")


if __name__ == "__main__":
    main()
