"""What is too slow for `make test`, and how the slowest things are made smaller.

Whatever is not named here runs as it is printed, in `make test`. A key is a page, an example, the
start of a command, or `help(name)` for the examples of a docstring.
"""

import pytest

# In `make test-long`. Most compile a model, which takes a minute for each shape.
LONG = (
    "README.md",
    "docs/tutorial.md",
    "docs/constraints.md",
    "docs/networks.md",
    "docs/search.md",
    "docs/scans.md",
    "docs/own-walls.md",
    "docs/run-files.md",
    "examples/wallgo_to_eta.py",
    "examples/cosmotransitions_to_eta.py",
    "make run",
    "help(eta_B)",
    "help(from_wallgo)",
    "help(from_cosmotransitions)",
    "help(infer)",
    "help(plot_distribution)",
    "help(Solution.delta_f)",
)
# In `make test-studies`, with the changes below. They solve many points, or many models.
STUDIES = (
    "docs/potentials.md",
    "baryonet-jax init run.toml && baryonet-jax solve",
    "help(Scattering)",
    "help(Estimate)",
    "help(uncertainty)",
    "help(Singlet)",
    "help(gravitational_waves)",
    "baryonet-jax init singlet.toml --for waves",
    "help(transition)",
    "help(Transition)",
    "examples/singlet.toml",
    "examples/tabulated.toml",
    "baryonet-jax solve examples/singlet.toml",
    "docs/loops.md",
    "docs/inference.md",
    "docs/publish.md",
    "examples/own_potential.py",
    "examples/vector_like_lepton.py",
    "baryonet-jax compare",
    "baryonet-jax uncertainty",
    "baryonet-jax infer",
    "baryonet-jax scan inference/",
    "baryonet-jax search inference/",
    "python benchmarks/",
    "python inference/two_doublets.py",
    "python inference/singlet_waves.py",
    "docs/waves.md",
    "make tables",
)

_FEW_DRAWS = {"samples = 400": "samples = 40", "warmup = 200": "warmup = 20"}
_WITH_CK = {'name = "Boltzmann"\nresolution = 0.5': 'name = "CK"'}
# For each file, the text to replace.
SMALLER = {
    "docs/tutorial.md": {
        "samples=150": "samples=4",
        ", 9)": ", 2)",
        ", 8)": ", 2)",
        '"lambda_hs": dist.Uniform(0.82, 0.94), ': "",
    },
    "inference/posterior.toml": {"warmup = 500": "warmup = 50", "samples = 1500": "samples = 150"},
    "inference/singlet_edm.toml": _FEW_DRAWS | _WITH_CK,
    "inference/sextic_edm.toml": _WITH_CK | {"starts = 2": "starts = 1"},
    "inference/minimal_phase.toml": {"[search]": "[search]\nstarts = 1"},
    "inference/scan.toml": {"count = 120": "count = 24", "count = 100": "count = 20"},
    "inference/singlet_map.toml": {"count = 31": "count = 4"},
    "inference/two_doublets.py": {"20_000, 96, 6, 12": "5_000, 8, 1, 1", "if ends:": "if False:"},
    "inference/singlet_waves.py": {"(70, 90, 110, 130, 160), (0.5, 1, 3)": "(110,), (1,)"},
    "benchmarks/two_doublets.py": {"SURVEY = 1000": "SURVEY = 50"},
    "benchmarks/common.py": {"time.perf_counter() + seconds": "time.perf_counter() + seconds / 20"},
    "benchmarks/accuracy.py": {
        "random_points(count, singlet)\n": "random_points(count // 50, singlet)\n",
        "in reference(name):": "in reference(name)[:2]:",
    },
    "benchmarks/boltzmann.py": {".random(128)": ".random(8)", "(23, 13)": "(4, 3)"},
    "benchmarks/default_route.py": {"= None, {}": "= bj.CK(), dict(friction=False)"},
    "benchmarks/gpu.py": {"LONGEST_CALL = 2.0": "LONGEST_CALL = 0.0"},
    "benchmarks/friction.py": {"= 1024, 8": "= 128, 2"},
    "benchmarks/hard_potentials.py": {"VACUUM = 3000,": "VACUUM = 30,"},
    "benchmarks/modes.py": {"default=4": "default=1", "(5e-3, 5e-4, 5e-5, 5e-6)": "(5e-3,)"},
    "benchmarks/networks.py": {"0.9, 40)": "0.9, 4)", "in (2, 5, 10)]": "in (5,)]"},
    "benchmarks/paper_figures.py": {
        "counts = (2, 6, 10, 14, 22, 30)": "counts = (2,)",
        "in (2, 6, 30)": "in (2,)",
    },
    "benchmarks/sampling.py": {"default=3": "default=1", "default=25": "default=2"},
    "benchmarks/scattering.py": {"BOX[:32]": "BOX[:4]", "HIGH[0], 12)": "HIGH[0], 2)"},
    "benchmarks/scattering_errors.py": {"= 500, 2026": "= 64, 2026"},
    "benchmarks/scan_scaling.py": {"[10**4, 10**5, 10**6]": "[10**3]", "PAIRS = 5": "PAIRS = 1"},
    "benchmarks/speed.py": {
        'os.environ["BARYONET_JAX_CACHE"] = "off"': "",
        "3e-4, 1e-4, 3e-5, 1e-5), 8": "), 1",
        "((12, 4), (16, 4), (24, 4))": "((12, 4),)",
        "(kv24(2), 1024), ": "",
        "(kv24(50), 1), ": "",
        "10: [(kv24(10), 32)],": "",
        "(2, 6, 10, 18, 30, 50)": "(2, 6)",
    },
    "benchmarks/start_up.py": {"= {}, None": "= dict(friction=False), bj.CK()"},
    "benchmarks/transition.py": {
        "in_box(count, 1)": "in_box(count // 64, 1)",
        "rounds=3": "rounds=1",
        "in_box(1024)": "in_box(64)",
        "range(3)]": "range(1)]",
    },
}


def smaller(name, text):
    for printed, replacement in SMALLER.get(name, {}).items():
        assert printed in text, f"{name} no longer has {printed!r}: update SMALLER."
        text = text.replace(printed, replacement)
    return text


def case(value, name):
    """A test's parameter, marked with the `make` target that runs it."""
    marks = [pytest.mark.studies] * name.startswith(STUDIES)
    return pytest.param(value, id=name, marks=marks or [pytest.mark.long] * name.startswith(LONG))
