"""Sweeps in real processes: local workers, kills, and a Dask cluster on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import suppress

import pandas as pd
import psutil
import pytest
from sweeping import COMMAND, FILES, TIMINGS, stored, wait_until, write_line

import railsim
from railsim.experiments import cluster
from railsim.experiments.commands import designed
from railsim.experiments.runners import Runners

SPEC = """
scenarios = ["line.toml"]
plugins = ["mine.py"]
strategies = ["fsfs", "dice:pause=0.03", "reader:file=first.txt"]
seeds = 4
regret = false
charts = ["objective"]
settings = { iterations = 1, noise = 0.05, replan_every = ["20min", "none"], latency = "1min" }
[[random_disruptions]]
start = ["08:00", "08:40"]
length = ["10min", "30min"]
estimate_error = [-0.5, 0.5]
"""
RUNS = 3 * 4 * 2


def write_spec(folder):
    (write_line(folder) / "first.txt").write_text("heavy")
    (folder / "spec.toml").write_text(SPEC)
    return folder / "spec.toml"


@pytest.fixture
def spec(tmp_path):
    return write_spec(tmp_path)


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    table = railsim.experiment(write_spec(tmp_path_factory.mktemp("expected")), workers=1, progress=False)
    assert len(table) == RUNS and set(table.status) == {"ok"} and table.plan_hash.nunique() > 4
    return table


@pytest.fixture
def start():
    """Starts processes, and ends those that are left."""
    started = []

    def start_process(*arguments, **options):
        started.append(subprocess.Popen(list(map(str, arguments)), **options))
        return started[-1]

    yield start_process
    for process in started:
        with process:
            process.kill()


def assert_same(table, expected):
    pd.testing.assert_frame_equal(table.drop(columns=TIMINGS), expected.drop(columns=TIMINGS))


def assert_ended(processes):
    def is_alive(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() != psutil.STATUS_ZOMBIE

    assert processes
    wait_until(lambda: not any(map(is_alive, processes)), 30)


def logged(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


@pytest.mark.slow
def test_two_workers_give_the_same_results_with_one_thread_each(spec, expected, monkeypatch):
    monkeypatch.setenv("DICE_LOG", str(log := spec.with_name("log")))
    assert_same(railsim.experiment(spec, workers=2, progress=False), expected)
    runners = {runner for runner, *_ in logged(log)}
    assert len(runners) == 2 and not any(map(psutil.pid_exists, runners))
    assert {tuple(threads) for _, *threads in logged(log)} == {(1, "1")}


@pytest.mark.slow
def test_a_sweep_goes_on_after_a_kill_and_after_ctrl_c(spec, expected, start):
    out, kept = spec.with_name("out"), {}
    for stop in (signal.SIGKILL, signal.SIGINT):
        driver = start(*COMMAND, "experiment", spec, "--out", out, "--workers", 1, stderr=subprocess.PIPE, text=True)
        wait_until(lambda kept=kept: len(stored(out)) >= len(kept) + 3)
        children = psutil.Process(driver.pid).children(recursive=True)
        driver.send_signal(stop)
        said = driver.communicate()[1]
        assert_ended(children)
        assert kept.items() < stored(out).items()
        kept = stored(out)
    assert driver.returncode == 130 and f"of {RUNS} runs are stored in {out}" in said and "Traceback" not in said
    assert (railsim.read_results(out).status == "missing").sum() == RUNS - len(kept) > 0
    assert_same(railsim.experiment(spec, out=out, in_process=True, progress=False), expected)
    assert kept.items() < stored(out).items()


@pytest.mark.slow
def test_a_run_whose_process_dies_is_a_row(spec):
    spec.with_name("observer.py").write_text(
        "import os, railsim\n"
        "@railsim.hookimpl\n"
        "def railsim_decision(decision):\n"
        "    if decision.objective == 114:\n"
        "        os._exit(9)\n"
    )
    plugins = [spec.with_name("mine.py"), spec.with_name("observer.py")]
    table = railsim.compare(spec.with_name("line.toml"), ["fsfs", "heavy"], plugins=plugins, workers=1, progress=False)
    assert list(table.status) == ["failed", "ok"] and "exit status 9" in table.message[0]


def test_a_worker_with_other_code_gives_no_result(spec):
    job = next(iter(designed(spec, ()).jobs.values()))
    job.entrant.identity["code"] = "another"
    runners = Runners(1, 1)
    try:
        outcome = runners.perform(job)
    finally:
        runners.close()
    assert outcome["retry"] and "another version of the code of fsfs" in outcome["message"]


@pytest.mark.slow
def test_dask_gives_the_same_results_with_no_shared_files_and_a_worker_killed(spec, expected, start, tmp_path_factory):
    pytest.importorskip("distributed")
    home, out = tmp_path_factory.mktemp("cluster"), spec.with_name("out")
    dask, local = (
        (sys.executable, "-m", "dask"),
        ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"),
    )
    start(*dask, "scheduler", *local, "--port", 0, "--scheduler-file", home / "address", cwd=home)
    wait_until(lambda: (home / "address").exists() and (home / "address").read_text().strip().endswith("}"))
    address = json.loads((home / "address").read_text())["address"]
    driver = start(
        *COMMAND, "experiment", spec, "--out", out, "--scheduler", address, stderr=subprocess.PIPE, text=True
    )
    # The driver has read its inputs and waits for workers, which will find none of the files.
    wait_until((out / "experiment.json").exists)
    for name in [*FILES, "first.txt"]:
        spec.with_name(name).unlink()
    logs = [home / "first.log", home / "second.log"]
    worker = (*dask, "worker", address, *local, "--nthreads", 1, "--no-nanny", "--local-directory", home)
    workers = [start(*worker, cwd=home, env=os.environ | {"DICE_LOG": str(log)}) for log in logs]

    wait_until(lambda: any(log.exists() for log in logs))
    victim = next(worker for worker, log in zip(workers, logs, strict=True) if log.exists())
    orphans = psutil.Process(victim.pid).children(recursive=True)
    victim.kill()
    assert len(stored(out)) < RUNS
    said = driver.communicate(timeout=300)[1]
    assert driver.returncode == 0 and "has no workers" in said, said
    assert_same(railsim.read_results(out), expected)
    assert [{tuple(threads) for _, *threads in logged(log)} for log in logs] == [{(1, "1")}] * 2
    assert_ended(orphans)
    assert not any(psutil.Process(worker.pid).children() for worker in workers if worker is not victim)

    with pytest.raises(railsim.InputError, match=r"needs 2 threads, and the worker \S+ has 1"):
        railsim.compare("tutorial", ["fsfs"], threads=2, scheduler=address)


def test_a_scheduler_that_does_not_answer_is_refused(tmp_path, monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "CONNECT_PATIENCE", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(railsim.InputError, match="cannot be reached"):
            railsim.compare("tutorial", ["fsfs"], scheduler=f"127.0.0.1:{deaf.getsockname()[1]}", out=tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_without_dask_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(railsim.InputError, match=r"dask\[distributed\]"):
        railsim.compare("tutorial", ["fsfs"], scheduler="unused")
