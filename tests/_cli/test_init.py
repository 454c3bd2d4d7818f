"""`init`, the help's examples, and run files that name a Python file."""

import json
import shlex

import pytest

import baryonet_jax as bj
from baryonet_jax._cli.examples import examples
from baryonet_jax._cli.main import _COMMANDS, _parser
from baryonet_jax._cli.runfiles import studies
from baryonet_jax._cli.runfiles.runfile import read_run_file
from helpers import BM1_ETA_B, close


def test_the_first_example_of_the_help_gets_to_a_figure(cli, tmp_path):
    start, solve = (shlex.split(line)[1:] for line in examples()[:2])
    assert cli(*start)[:2] == (0, f"saved to run.toml\nnext: {examples()[1]}\n")
    assert read_run_file(tmp_path / "run.toml").setup().framework == bj.Scattering()
    code, out, err = cli(*solve, "--set=framework.name=CK", "--set=model.y_b=0")
    assert (code, err) == (0, "") and out.endswith("saved to run-solve.png\n")
    wall = bj.ModelIndependent(v_w=0.2, L_w=6, xi=1.3, delta_theta=0.2)
    assert read_run_file(tmp_path / "run.toml").setup().wall == wall
    close(float(out.split()[1]), 0.2 / 0.191827 * bj.ETA_OBS, 1e-4)  # the reference's phase

    (tmp_path / "run.toml").write_text("mine")
    assert cli(*start)[0] == 2 and (tmp_path / "run.toml").read_text() == "mine"


@pytest.mark.parametrize("kind", ["", "--model", "--python", "--model --python"])
def test_every_template_is_read_with_and_without_its_commented_options(cli, tmp_path, kind):
    assert cli("init", "run.toml", *kind.split())[0] == 0
    path = tmp_path / "run.toml"
    optional = ("resolution", "yukawa", "target", "over", "marginalise_rates", "derived")
    for key in ("", *optional):
        path.write_text(path.read_text().replace(f"\n# {key} =", f"\n{key} ="))
        run = read_run_file(path)
        model = run.setup()
        search, scan = studies.search_options(run, model), studies.scan_options(run, model)
        priors = studies.infer_options(run, model)["priors"]
        model.check_distinct([search["parameter"], *scan["over"]])
        assert len(priors) >= 2 and studies.compare_options(run)["moments"] == [2, 6]
    assert model.framework == bj.Scattering() and model.rates.yukawa == 0.02


def test_the_models_template_is_the_built_in_singlet(cli, tmp_path):
    cli("init", "own.toml", "--model", "--python"), cli("init", "built.toml", "--model")
    own, built = (read_run_file(tmp_path / f"{k}.toml").setup().wall for k in ("own", "built"))
    fields = bj.Singlet.vacua(built)[0][0] / 2, 70.0
    close(own.V(fields, 100.0), built.V(fields, 100.0), 1e-12)
    close(own.top_mass(fields), built.top_mass(fields), 1e-12)


def test_every_example_of_the_help_parses():
    for command in _COMMANDS:
        lines = [_parser().parse_args(shlex.split(line)[1:]) for line in examples(command)]
        assert [line.command for line in lines[:2]] == ["init", command]


OWN = """import baryonet_jax as bj
print("chatter")
wall = bj.XSM(v_w=0.3, L_w=5, xi=1, s_over_Lambda=0.2, y_b=0)
def made(speed, width=5):
    return bj.XSM(v_w=speed, L_w=width, xi=1, s_over_Lambda=0.2, y_b=0)
def broken():
    return 1 / 0
number = 3
"""


@pytest.fixture
def own(cli, tmp_path):
    def solve(table, code=OWN):
        (tmp_path / "sub").mkdir(exist_ok=True)
        (tmp_path / "sub" / "mine.py").write_text(code)
        (tmp_path / "sub" / "run.toml").write_text(f'[model]\npython = "mine.py"\n{table}')
        return cli("solve", "sub/run.toml", "--json", "--set=framework.name=CK")

    return solve


@pytest.mark.parametrize("table", ['name = "wall"\nv_w = 0.1', 'name = "made"\nspeed = 0.1'])
def test_an_object_or_a_function_from_a_python_file(own, table):
    code, out, err = own(table)
    assert (code, err) == (0, "chatter\n")
    close(json.loads(out)["eta_B"], BM1_ETA_B, 1e-5)


@pytest.mark.parametrize(
    ("table", "code", "message"),
    [
        ('name = "wal"', OWN, "Did you mean 'wall'"),
        ('name = "wall"\nv_w = 2', OWN, "out of range"),
        ('name = "made"\nsped = 0.1', OWN, "Did you mean 'speed'"),
        ('name = "broken"', OWN, "mine.py, line 7, failed"),
        ('name = "number"', OWN, "neither a bj.Wall"),
        ('name = "wall"', "def (", "not valid Python"),
        ('name = "wall"', "raise SystemExit(0)", "__main__"),
    ],
)
def test_mistakes_in_a_python_file(own, table, code, message):
    status, out, err = own(table, code)
    assert (status, out) == (2, "") and message in err and "Traceback" not in err
