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


@pytest.fixture(autouse=True, scope="module")
def no_print_figures(request):
    """Each takes a second to draw, and every sweep has several. A module marked `prints` has them."""
    with pytest.MonkeyPatch.context() as patch:
        if not request.node.get_closest_marker("prints"):
            patch.setattr("railsim.report.chart_print.print_files", lambda charts: {f"{n}.pdf": b"" for n in charts})
        yield
