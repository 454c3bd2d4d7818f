"""What the benchmarks share: the workload, timing, and running BSMPT."""

import itertools
import os
import platform
import subprocess
import sys
import tempfile
import time
from importlib import metadata
from pathlib import Path

import numpy as np

FIGURES = Path(__file__).resolve().parents[1] / "docs" / "figures"
# (v_w, L_w T) for the XSM benchmark with BSMPT's settings.
WORKLOAD = np.array(list(itertools.product(np.linspace(0.05, 0.6, 8), [3.0, 5.0, 8.0, 12.0])))
SLOW = 3  # the exit code if all is right, but a target for speed is missed or was not measured
_slow = []


def speed_target(words, met):
    """`met` is None if the peer is absent, and then the target has not been met either."""
    if not met:
        _slow.append(words + " (not measured: the peer is absent)" * (met is None))


def conclude(wrong):
    """Exit with 1 if the parts with these names are wrong, or else with `SLOW` if that applies."""
    if wrong or _slow:
        print(f"Missed: {'; '.join([*wrong, *_slow])}", file=sys.stderr)
        sys.exit(1 if wrong else SLOW)


def machine():
    cpuinfo = Path("/proc/cpuinfo")
    lines = cpuinfo.read_text().splitlines() if cpuinfo.exists() else []
    name = next(
        (line.split(":")[1].strip() for line in lines if "model name" in line), platform.processor()
    )
    return (
        f"{name}, {os.cpu_count()} cores, Python {platform.python_version()}, "
        f"JAX {metadata.version('jax')}"
    )


def pin(cores):
    """Restart this script on `cores` cores: thread pools are sized at start-up."""
    if not hasattr(os, "sched_setaffinity"):
        print("This system cannot pin a process, so the timings may use several cores.")
    elif len(os.sched_getaffinity(0)) > cores:
        import psutil

        here = psutil.Process().cpu_num()  # so that two benchmarks at once do not share a core
        os.sched_setaffinity(0, [here, *sorted(os.sched_getaffinity(0) - {here})][:cores])
        os.execv(sys.executable, [sys.executable, *sys.argv])


def once(function):
    import jax

    start = time.perf_counter()
    result = jax.block_until_ready(function())
    return time.perf_counter() - start, result


def medians(*functions, seconds=3.0):
    """The median time of each function. They take turns, so a drift in speed affects all alike.

    A turn is long enough for the CPU's caches to fill, as they do in a sampler or a search.
    """
    times, deadline = [[] for _ in functions], time.perf_counter() + seconds
    while time.perf_counter() < deadline or len(times[0]) < 3:
        for function, record in zip(functions, times, strict=True):
            turn = [once(function)[0]]
            while sum(turn) < 0.05:
                turn.append(once(function)[0])
            record.append(np.median(turn))
    return [float(np.median(record)) for record in times]


def run_bsmpt(program, points, moments):
    """Seconds per point and eta_B, from `CalcBAUBench` in one process.

    A point is (v_w, L_w T), with xi as a third number unless it is 1.
    """
    with tempfile.TemporaryDirectory() as folder:
        given, made = Path(folder, "in.tsv"), Path(folder, "out.tsv")
        rows = [
            f"{100 * xi} 200 100 1000 {L_w / 100} {L_w / 100} {v_w}"
            for v_w, L_w, xi, *_ in ((*point, 1) for point in points)
        ]
        given.write_text("\n".join(["vn wn Tn LAM Lw Ls vw", *rows, ""]))
        command = [
            program,
            f"--input={given}",
            f"--output={made}",
            "--firstline=2",
            f"--lastline={len(rows) + 1}",
            f"--moments={moments}",
        ]
        start = time.perf_counter()
        subprocess.run(command, check=True, capture_output=True)
        seconds = time.perf_counter() - start
        return seconds / len(rows), np.array(
            [float(line.split()[-1]) for line in made.read_text().splitlines()[1:]]
        )


def run_python(code, cores=None, **environment):
    """Seconds, peak memory in MB, and output of `code` in a new process."""
    pinned = (lambda: os.sched_setaffinity(0, range(cores))) if cores else None
    # VmHWM belongs to the new program alone, whereas ru_maxrss is inherited from this one.
    memory = (
        "\nimport re; print(re.search(r'VmHWM:\\s*(\\d+)', open('/proc/self/status').read())[1])"
    )
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", code + memory],
        env=os.environ | environment,
        preexec_fn=pinned,
        check=True,
        stdout=subprocess.PIPE,
        text=True,
    )
    *output, kilobytes = done.stdout.split()
    return time.perf_counter() - start, int(kilobytes) / 1024, output


def table(header, rows):
    """Print a Markdown table."""
    print()
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def duration(seconds):
    scale, unit = next((s, u) for s, u in ((1, "s"), (1e-3, "ms"), (0, "µs")) if seconds >= s)
    return f"{seconds / (scale or 1e-6):.3g} {unit}"
