"""A worker runs today's code, compiles it once, and never outlives its pipe."""

import os
import pickle
import subprocess
import sys

import pytest

import railsim

PLUGIN = """
import railsim
{top}

class Telling:
    name = "telling"

    def prepare(self, problem):
        pass

    def solve(self, problem, budget, rng):
        {inside}
        return railsim.Solution(problem.incumbent, info={{"said": told.WORD}})

@railsim.hookimpl
def railsim_strategies():
    return [Telling]
"""


def said(folder, word, *, lazily=False, in_process=False):
    folder.mkdir(exist_ok=True)
    (folder / "told.py").write_text(f"WORD = {word!r}")
    lines = {"top": "", "inside": "import told"} if lazily else {"top": "import told", "inside": ""}
    (folder / "plugin.py").write_text(PLUGIN.format(**lines))
    result = railsim.solve("tutorial", "telling", plugins=[folder / "plugin.py"], in_process=in_process)
    return result.decisions[0].info["said"]


@pytest.mark.parametrize(("lazily", "in_process"), [(False, False), (False, True), (True, True)])
def test_an_edited_neighbour_is_loaded_again(tmp_path, lazily, in_process):
    words = ["old", "new"]
    assert [said(tmp_path, word, lazily=lazily, in_process=in_process) for word in words] == words


@pytest.mark.parametrize("in_process", [False, True])
def test_plugins_in_two_folders_keep_their_own_neighbours(tmp_path, in_process):
    words = ["one", "two"]
    assert [said(tmp_path / word, word, in_process=in_process) for word in words] == words


def test_a_busy_worker_ends_when_its_pipe_closes():
    busy = "from railsim.control.pipes import *; r, w = connect(); send(w, pickle.load(r)); time.sleep(60)"
    with subprocess.Popen([sys.executable, "-c", busy], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as worker:
        try:
            pickle.dump("hello", worker.stdin)
            worker.stdin.flush()
            assert pickle.load(worker.stdout) == "hello"
            worker.stdin.close()
            assert worker.wait(20) == 1
        finally:
            worker.kill()


SCRIPT = """
import os, pickle
{before}
from railsim.kernels import kernel
FACTOR = int(os.environ["FACTOR"])

@kernel(inner=True)
def scaled(number):
    return FACTOR * number

@kernel
def outer(number):
    return scaled(number) + scaled(1)

sent = pickle.loads(pickle.dumps(outer))
print(sent(10), sum(sent.stats.cache_hits.values()))
"""


def from_script(folder, factor, before=""):
    """The kernel's result, and how often it came from the cache."""
    if not (folder / "script.py").exists():  # some versions of Numba take a new date for an edit
        (folder / "script.py").write_text(SCRIPT.format(before=before))
    environment = os.environ | {"NUMBA_CACHE_DIR": str(folder / "cache"), "FACTOR": str(factor)}
    return subprocess.check_output([sys.executable, folder / "script.py"], env=environment, text=True).split()


def test_a_script_s_kernel_is_sent_with_its_cache_which_follows_its_constants(tmp_path):
    assert [from_script(tmp_path, factor) for factor in (2, 2, 3)] == [["22", "0"], ["22", "1"], ["33", "0"]]


def test_kernels_compile_without_numba_s_private_names(tmp_path):
    before = "from numba.core import codegen, cpu\ndel codegen.JITCodeLibrary, cpu.CPUTargetOptions"
    assert from_script(tmp_path, 2, before)[0] == "22"
