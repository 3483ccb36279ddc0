import shutil

import pytest
from browser import chromium, open_page  # noqa: F401
from railways import RELEASED


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The current folder, with a copy of the released scenario and its results."""
    shutil.copytree(RELEASED, tmp_path, dirs_exist_ok=True, ignore=shutil.ignore_patterns("experiment"))
    monkeypatch.chdir(tmp_path)
    return tmp_path
