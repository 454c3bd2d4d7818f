"""The commands of the README, the manual and the run files' comments work as they are typed."""

import os
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

from printed import command_groups
from sizes import SMALLER, case, smaller

BIN = Path(sys.executable).parent
SLOW = (
    3  # a benchmark's exit code for a missed speed, which a busy machine with no peer cannot show
)
EXIT_CODES = {"baryonet-jax search inference/sextic_edm.toml --plot": 1}  # no point survives
# Within the tests, the environment is set up already and the tests cannot start themselves.
REWRITTEN = {
    r"^make (test\S*|lint)$": r"make --dry-run \1",
    r"^make ": f"make BIN={shlex.quote(str(BIN))} -o .venv/base -o .venv/docs -o .venv/dev ",
    r"^\.venv/bin/pytest": "pytest --collect-only",
    r" --bsmpt PATH/TO/\w+": "",  # BSMPT is built by hand
    r" --collisions PATH/TO/\w+": "",  # and WallGo's tensor is fetched by hand
    r" --pttools PATH/TO/\w+": "",  # and PTtools needs an environment of its own
}


def as_run(command):
    for pattern, replacement in REWRITTEN.items():
        command = re.sub(pattern, replacement, command)
    return command


@pytest.mark.parametrize("commands", [case(one, " && ".join(one)) for one in command_groups()])
def test_commands(commands, clone, request):
    if "studies" in request.keywords:
        for name in SMALLER:
            (clone / name).write_text(smaller(name, (clone / name).read_text("utf-8")), "utf-8")
    path = f"{BIN}{os.pathsep}{os.environ['PATH']}"
    environment = os.environ | {"PATH": path, "PYTHONPATH": str(clone / "src")}
    for command in commands:
        done = subprocess.run(
            as_run(command), shell=True, env=environment, capture_output=True, text=True
        )
        slow = command.startswith("python benchmarks/") and done.returncode == SLOW
        assert slow or done.returncode == EXIT_CODES.get(command, 0), done.stdout + done.stderr
        assert "Traceback" not in done.stderr
        saved = re.findall(r"(?m)^saved to (.*)", done.stdout)
        assert all(Path(name).stat().st_size for name in saved)
        assert saved or not re.search("--plot|--out", command) or command in EXIT_CODES
