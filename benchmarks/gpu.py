"""Results and throughput on whatever device JAX has, in under eight minutes.

    python benchmarks/gpu.py

Each case has a process of its own, so that they compile side by side. It first checks eta_B and a
derivative against a CPU's, which `--store` wrote. It then times ever larger scans, until one call
is long or the time is up. On a shared device those timings overlap, so time one case by its name.
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
import warnings
from pathlib import Path

os.environ.setdefault("XLA_PYTHON_CLIENT_PREALLOCATE", "false")  # the processes share the device

import jax
import numpy as np

import baryonet_jax as bj
from common import conclude, machine, once, speed_target

MINUTES = 7.5
LONGEST_CALL = 2.0  # seconds
GROWTH, MOST_POINTS = 8, 2**18
TOLERANCES = {"eta_B": 1e-5, "slope": 1e-4}
STORED = Path(__file__).with_name("gpu_values.json")
WALL = bj.XSM(v_w=0.1, L_w=5.0, xi=1.0, s_over_Lambda=0.2)
MODEL = bj.Singlet(m_s=120, lambda_hs=0.88, lambda_s=1, Lambda=-500)
# Each is a source, a framework, and the parameter that is scanned, with its range.
CASES = {
    "CK": (WALL, bj.CK(), "v_w", (0.1, 0.5)),
    "Scattering": (WALL, bj.Scattering(), "v_w", (0.1, 0.5)),
    "Singlet": (MODEL, bj.Scattering(), "lambda_hs", (0.86, 0.88)),
}


def scan(name, count, **options):
    source, framework, parameter, ends = CASES[name]
    return bj.scan(source, framework, over={parameter: np.linspace(*ends, count)}, **options)


def values_of(name):
    data = scan(name, 2, gradients=True)
    slope = data[f"d_eta_B_d_{CASES[name][2]}"]
    return {"eta_B": data["eta_B"].values.tolist(), "slope": slope.values.tolist()}


def peak_memory():
    """In GB: the device's, or on a CPU the process's."""
    own = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    return (jax.local_devices()[0].memory_stats() or {}).get("peak_bytes_in_use", own) / 1e9


def run(name):
    """Exits with 1 if it disagrees with the CPU."""
    found, stored = values_of(name), json.loads(STORED.read_text())[name]
    for key, tolerance in TOLERANCES.items():
        off = np.max(np.abs(np.divide(found[key], stored[key]) - 1))
        print(f"{name}: {key} is {off:.0e} from the CPU's", flush=True)
        if not off <= tolerance:
            sys.exit(1)
    count, seconds = 2, 0.0
    while seconds <= LONGEST_CALL and count <= MOST_POINTS:
        seconds = min(once(lambda n=count: scan(name, n))[0] for _ in range(2))
        rate = f"{count / seconds:,.1f} a second"
        print(f"{name}: {count:,} points, {rate}, {peak_memory():.2f} GB", flush=True)
        count *= GROWTH


def run_all():
    print(f"{machine()}, on {jax.devices()[0].device_kind}", flush=True)
    deadline, wrong = time.monotonic() + 60 * MINUTES, []
    children = {name: subprocess.Popen([sys.executable, __file__, name]) for name in CASES}
    for name, child in children.items():
        try:
            wrong += [name] * (child.wait(max(deadline - time.monotonic(), 0)) != 0)
        except subprocess.TimeoutExpired:
            child.kill()
            speed_target(f"{name} within {MINUTES} minutes: only its lines above are done", False)
    conclude(wrong)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("case", nargs="?", choices=CASES, help="run this one alone, to its end")
    parser.add_argument("--store", action="store_true", help="write the values of this machine")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bj.ValidityWarning)
    if arguments.store:
        STORED.write_text(json.dumps({name: values_of(name) for name in CASES}, indent=1) + "\n")
    elif arguments.case:
        run(arguments.case)
    else:
        run_all()
