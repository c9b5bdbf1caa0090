import shutil

import pytest
from support import ROOT


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    """Each test runs in a folder of its own, which has the examples."""
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
