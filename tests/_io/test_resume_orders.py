"""Every order of finishing, editing, interrupting and overwriting a scan or a posterior.

The files are all that one run hands to the next. So each kind of run is tried on each state of
the files that can be reached, which covers sequences of any length.
"""

import json
import os
import shutil
import types

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import baryonet_jax as bj
from baryonet_jax._solve.setup import Setup
from baryonet_jax._studies.inference import infer
from baryonet_jax._studies.inference.replay import posterior_fingerprint
from baryonet_jax._studies.inference.sampling import checked_posterior
from baryonet_jax._studies.scan import execution, scan
from stand_ins import PRIORS, SETTINGS

pytestmark = pytest.mark.filterwarnings("ignore::baryonet_jax.InputNotice")
BLOCK = 100
WIDTHS = np.linspace(3.0, 15.0, 2 * BLOCK)
EDITED_ROW = BLOCK + 1  # which is in no sample of points that a run solves again


def wall_of(edit):
    """A new class with the old name, as when a file is run again."""

    class Own(bj.ModelIndependent):
        def formula(self):
            return self.L_w + edit(self.L_w)

    return Own(**SETTINGS)


def unedited(L_w):
    return 0.0


def at_one_point(L_w):
    return jnp.where(abs(L_w - WIDTHS[EDITED_ROW]) < 1e-3, 1.0, 0.0)


def term_of(edit):
    def term(wall, framework, rates):
        return -wall.L_w + edit(wall.L_w)

    return {"likelihoods": {"term": term}}


ORIGINAL = wall_of(unedited)


def run_scan(folder, overwrite, wall=ORIGINAL, **options):
    out = folder / "out.csv"
    bj.scan(
        wall, bj.CK(), over={"L_w": WIDTHS}, chunk=BLOCK, out=out, overwrite=overwrite, **options
    )


def two_batches(solve, sampling):
    """In place of the sampler. Its points are those of the scan."""
    y = np.asarray(jax.scipy.special.ndtri((WIDTHS.clip(3.01, 14.99) - 3) / 12))
    records = solve(np.column_stack([y, 0 * y + sampling.seed]))
    return types.SimpleNamespace(
        posterior=types.SimpleNamespace(attrs={}),
        sample_stats={"flags": types.SimpleNamespace(values=np.array([""], dtype=object))},
        content=records.tobytes(),
    )


def run_infer(folder, overwrite, wall=ORIGINAL, **options):
    out = folder / "out.nc"
    bj.infer(wall, bj.CK(), priors=PRIORS, out=out, overwrite=overwrite, verbose=False, **options)


TERM = term_of(unedited)
STUDIES = {
    "scan": (run_scan, [{}, {"wall": wall_of(at_one_point)}, {"rates": bj.Rates(D_h=15.0)}]),
    "posterior": (run_infer, [TERM, term_of(at_one_point), TERM | {"seed": 1}]),
}


def evaluate(model):
    """In place of the solve."""
    eta_B = model.wall.formula() * model.rates.D_h * 1e-12
    return types.SimpleNamespace(
        eta_B=eta_B,
        eta_B_error=0.0,
        eta_B_at_wall=eta_B,
        result=bj.RESULTS.successful,
        flags=types.SimpleNamespace(packed_bits=0),
        scan_columns=jnp.zeros(0),
    )


@pytest.fixture(autouse=True)
def quick(monkeypatch):
    monkeypatch.setattr(Setup, "evaluate", evaluate)
    monkeypatch.setattr(infer, "sample_posterior", two_batches)
    monkeypatch.setattr(infer, "as_netcdf", lambda data: data.content)
    monkeypatch.setattr(infer, "default_sizes", lambda *_: {"chunk": BLOCK, "block": BLOCK})
    monkeypatch.setattr(scan, "default_block", lambda *_: BLOCK)
    monkeypatch.setattr(execution, "threads", lambda _: 1)
    monkeypatch.setattr(Setup, "workspace", 2e5)
    monkeypatch.setattr(os, "fsync", lambda _: None)


def files_in(folder):
    paths = [path for path in folder.rglob("*") if path.is_file() and path.name != "lease"]
    kept = [path for path in paths if not path.name.startswith(".")]
    return frozenset((str(path.relative_to(folder)), path.read_bytes()) for path in kept)


def named(files, part):
    return {(name, content) for name, content in files if part in name}


def result_of(files):
    return [content for name, content in files if "partial" not in name]


def attempt(study, folder, before, overwrite, options, ctrl_c_at=None):
    """Whether the run succeeded, and the files that a kill would leave at each step, in order."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir()
    for name, content in before:
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    history = [before]

    def watched(change):
        def step(*args, **keywords):
            change(*args, **keywords)
            if (now := files_in(folder)) != history[-1]:
                history.append(now)
                if len(history) - 1 == ctrl_c_at:
                    raise KeyboardInterrupt

        return step

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "replace", watched(os.replace))
        patch.setattr(os, "unlink", watched(os.unlink))
        try:
            study(folder, overwrite, **options)
        except bj.InputError as error:
            assert "--overwrite" in str(error)
            return False, history
    assert not list(folder.glob("*.partial"))
    return True, history


@pytest.mark.parametrize("kind", STUDIES)
def test_every_order(kind, tmp_path):
    study, versions = STUDIES[kind]
    unbroken = [attempt(study, tmp_path, frozenset(), False, one)[1] for one in versions]
    assert len({history[-1] for history in unbroken}) == len(versions)
    waiting, reached = [frozenset()], {frozenset()}
    while waiting:
        before = waiting.pop()
        manifest = named(before, "manifest")
        finished_blocks = named(before, "block") if manifest else set()
        for options, own in zip(versions, unbroken, strict=True):
            own_files = frozenset().union(*own)
            is_own = manifest and manifest <= own_files
            for overwrite in (False, True):
                succeeded, history = attempt(study, tmp_path, before, overwrite, options)
                if succeeded:
                    assert history[-1] == own[-1]
                else:
                    assert not overwrite and history == [before]
                    assert result_of(before) or (manifest and not is_own)
                    assert not (before in own and manifest)  # a run resumes after any kill
                for files in history:
                    if not overwrite:
                        assert result_of(before) in ([], result_of(files))
                    if is_own or not overwrite:
                        assert finished_blocks <= files or (
                            finished_blocks <= own_files and result_of(files) == result_of(own[-1])
                        )
                waiting += set(history) - reached
                reached |= set(history)
    assert len(reached) > 80


@pytest.mark.parametrize("kind", STUDIES)
def test_ctrl_c_leaves_what_a_kill_would(kind, tmp_path):
    """So the orders above are also those with Ctrl-C."""
    study, (original, edited, _) = STUDIES[kind]
    first = attempt(study, tmp_path, frozenset(), False, original)[1]
    before = max(first, key=len)  # the result, and every block
    steps = len(attempt(study, tmp_path, before, True, edited)[1])
    for step in range(1, steps):
        with pytest.raises(KeyboardInterrupt):
            attempt(study, tmp_path, before, True, edited, ctrl_c_at=step)
        left = files_in(tmp_path)
        killed = attempt(study, tmp_path, before, True, edited)[1][step]
        assert len(left) == len(killed) and result_of(left) == result_of(killed)
        assert named(left, "manifest") == named(killed, "manifest")


def unfinished(study, folder, options):
    """Both blocks, and no result."""
    with pytest.raises(KeyboardInterrupt):
        attempt(study, folder, frozenset(), False, options, ctrl_c_at=3)
    return files_in(folder)


@pytest.mark.parametrize("kind", STUDIES)
@pytest.mark.parametrize("another_release", [False, True])
def test_an_edit_of_the_wall_at_one_point(kind, another_release, tmp_path):
    study, edited = STUDIES[kind][0], {"wall": wall_of(at_one_point)}
    expected = attempt(study, tmp_path, frozenset(), False, edited)[1][-1]
    unfinished(study, tmp_path, {})
    if another_release:
        (path,) = tmp_path.glob("*/manifest.json")
        manifest = json.loads(path.read_text())
        del manifest["program"]
        path.write_text(json.dumps(manifest | {"format_version": 2 if kind == "scan" else 1}))
    before = files_in(tmp_path)
    with pytest.raises(
        bj.InputError, match="another release" if another_release else "has changed"
    ):
        study(tmp_path, False, **edited)
    assert files_in(tmp_path) == before
    with pytest.warns(bj.InputNotice, match="is overwritten"):
        study(tmp_path, True, **edited)
    assert files_in(tmp_path) == expected


@pytest.mark.parametrize("kind", STUDIES)
@pytest.mark.parametrize("same_program", [False, True])
def test_an_edit_that_changes_no_stored_point_resumes(kind, same_program, tmp_path, recwarn):
    study = STUDIES[kind][0]
    before = unfinished(study, tmp_path, {})
    edit = unedited if same_program else lambda L_w: jnp.where(L_w > 99, 1.0, 0.0)
    succeeded, history = attempt(study, tmp_path, before, False, {"wall": wall_of(edit)})
    assert succeeded and named(history[1], "block") == named(before, "block")
    assert any("is solved again" in str(one.message) for one in recwarn) != same_program


def test_a_new_field_of_ones_own_wall_is_not_another_release(tmp_path):
    class Own(bj.ModelIndependent):
        boost: float = 1.0

        def formula(self):
            return 2 * self.L_w

    before = unfinished(run_scan, tmp_path, {})
    for wall in (Own(**SETTINGS), Own(**SETTINGS, boost=2.0)):
        assert attempt(run_scan, tmp_path, before, False, {"wall": wall}) == (False, [before])


def test_code_with_nothing_to_sample_leaves_other_codes_blocks(tmp_path, monkeypatch):
    before = unfinished(run_infer, tmp_path, TERM)

    def nothing(*_):
        raise infer.NothingToSample("JAX cannot differentiate this posterior.")

    monkeypatch.setattr(infer, "sample_posterior", nothing)
    with pytest.raises(infer.NothingToSample):
        run_infer(tmp_path, False, **term_of(at_one_point))
    assert files_in(tmp_path) == before


def test_a_fingerprint_sees_tables_and_callbacks_but_no_comment(tmp_path):
    def of(body, helper="x"):
        path = tmp_path / "terms.py"
        path.write_text(f"def helper(x): return {helper}\ndef term(wall, *_): return {body}\n")
        names = {"jax": jax, "jnp": jnp, "np": np}
        exec(compile(path.read_text(), path, "exec"), names)
        terms = {"likelihoods": {"term": names["term"]}}
        model = Setup(ORIGINAL, bj.CK(), None)
        return posterior_fingerprint(checked_posterior(model, PRIORS, 0.2, **terms))

    table = "jnp.interp(wall.L_w, np.arange(2000.0), np.arange(2000) + {} * (np.arange(2000) == 9))"
    callback = "jax.pure_callback(helper, wall.L_w, wall.L_w, vmap_method='sequential')"
    assert of(table.format(0)) == of(table.format(0) + "  # a comment") != of(table.format(1e-3))
    assert of("wall.L_w - wall.xi") != of("wall.xi - wall.L_w") != of("wall.v_w - wall.L_w")
    assert of(callback) == of(callback) != of(callback, "2 * x")
