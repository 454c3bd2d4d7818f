"""What some pages leave to the reader: the output of another program, or a file of their own.

Each function returns the names that the page uses without defining them, and writes its files.
"""

import shutil
from pathlib import Path

import numpy as np

import cosmotransitions_to_eta
import wallgo_to_eta
from helpers import ROOT, bm1_columns
from peers import PUBLISHED, PaperModel


def _write_wall_files(transition):
    shutil.copy(ROOT / "examples" / "wall.csv", ".")
    shutil.copy(ROOT / "examples" / "own_wall.py", "mine.py")
    with Path("mine.py").open("a") as file:
        file.write("def MyWall(v_w):\n    return Offset(6.0, 1.3, 0.3, 2.0, v_w=v_w)\n")
    z, h, m_t, theta = bm1_columns().values()
    in_GeV = np.c_[z / 96.5, 96.5 * h, 96.5 * m_t, theta]
    np.savetxt("run7.dat", in_GeV, header="x phi m_t theta")
    np.savetxt("fields.dat", np.c_[z / 100, 100 * h, 100 * (1 - h)], header="z phi1 phi2")
    bubble = transition["instanton"]
    np.savetxt("bounce.dat", np.c_[bubble.profile1D.R, abs(bubble.Phi)], header="r phi1 phi2")


def _walls_from_other_programs():
    transition = cosmotransitions_to_eta.find_transition(cosmotransitions_to_eta.Singlet())
    _write_wall_files(transition)
    return bm1_columns() | {
        "results": wallgo_to_eta.solve_wall(),
        "transition": transition,
        "bubble": transition["instanton"],
        "T": transition["Tnuc"],
        "low": transition["low_vev"],
        "high": transition["high_vev"],
        "xSM": PaperModel,
    }


def _run_files():
    _write_wall_files(cosmotransitions_to_eta.find_transition(cosmotransitions_to_eta.Singlet()))
    return {}


def _tables():
    Path("sols_fullmodel_1.csv").write_text(PUBLISHED)
    return {}


def readers_own(page):
    makers = {
        "docs/own-walls.md": _walls_from_other_programs,
        "docs/run-files.md": _run_files,
        "inference/README.md": _tables,
    }
    return makers.get(page, dict)()


def for_docstring(name):
    """An adapter's example starts from what the other program returns."""
    if name == "from_wallgo":
        return {"results": wallgo_to_eta.solve_wall()}
    if name == "from_cosmotransitions":
        model = cosmotransitions_to_eta.Singlet()
        return {"transition": cosmotransitions_to_eta.find_transition(model)}
    return {}
