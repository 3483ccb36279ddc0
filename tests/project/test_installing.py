"""railsim and the example plugin, installed with pip and used outside the checkout."""

import json
import os
import shutil
import subprocess
import sys
import sysconfig
import venv

import pytest
from railways import ROOT


class Environment:
    """A new virtual environment. It borrows the libraries of this one, but not its link to the checkout."""

    def __init__(self, folder):
        self.folder = folder
        venv.create(folder / "venv", symlinks=True)
        (site,) = folder.glob("venv/lib/python*/site-packages")
        (site / "libraries.pth").write_text(sysconfig.get_path("purelib"))

    def call(self, *command):
        # Kernels would be compiled anew for their new path, which takes longer than five trains do without.
        environment = os.environ | {"NUMBA_DISABLE_JIT": "1", "PYTHONPATH": ""}
        done = subprocess.run(command, cwd=self.folder, env=environment, capture_output=True, text=True)
        assert done.returncode == 0, done.stderr
        return done.stdout

    def install(self, *sources):
        offline = "--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed", "--no-compile"
        self.call("venv/bin/python", "-m", "pip", "install", *offline, *sources)

    def run(self, strategy):
        where = self.call("venv/bin/python", "-c", "import railsim; print(railsim.__file__)")
        assert where.startswith(str(self.folder))
        answer = json.loads(self.call("venv/bin/railsim", "run", "tutorial", "--strategy", strategy, "--json"))
        assert answer["feasible"]
        assert [decision["status"] for decision in answer["decisions"]] == ["accepted"]
        return answer


def test_a_wheel_runs_a_bundled_scenario_with_the_example_plugin(tmp_path):
    subprocess.run([sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path], cwd=ROOT, check=True)
    environment = Environment(tmp_path)
    environment.install(*tmp_path.glob("*.whl"), ROOT / "plugins/example")
    assert environment.run("heaviest-first")["parameters"] == {"tries": 50}


@pytest.mark.skipif(not (ROOT / ".git").exists() or not shutil.which("git"), reason="this is no git checkout")
def test_a_git_url_runs_a_bundled_scenario(tmp_path):
    environment = Environment(tmp_path)
    environment.install(f"git+{ROOT.as_uri()}")
    assert environment.run("fcfs")["objective"] > 0
