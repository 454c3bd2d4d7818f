import shutil

import pytest

from helpers import ROOT


@pytest.fixture
def clone(tmp_path, monkeypatch):
    """The current folder is a copy of the project, in which anything may be written."""
    unneeded = shutil.ignore_patterns(".*", "__pycache__", "stored")
    folder = shutil.copytree(ROOT, tmp_path / "clone", ignore=unneeded)
    shutil.rmtree(folder / "site", ignore_errors=True)
    monkeypatch.chdir(folder)
    return folder
