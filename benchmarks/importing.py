"""Imports the public timetables, runs them, and times the largest GTFS feed against pandas.

python benchmarks/importing.py [speed] [files]
"""

import argparse
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from statistics import median

import pandas as pd
from reference import SHARED

import railsim

INPUTS = SHARED / "inputs"
NATIONAL = "china-2016.xlsx"
OPTIONS = {
    "caltrain.zip": {"date": "2023-11-07"},
    "lirr.zip": {"date": "2025-08-14"},
    NATIONAL: {"date": "2016-03-10", "origin": "北京南", "destination": "上海虹桥"},
}
REPEATS = 15


def files() -> None:
    print("| File | Trains kept | Times moved | Segments | With parallel tracks | Undisturbed | `fcfs` | `msvnd` |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    paths = [path for kind in ("train-graphs", "gtfs", "tables") for path in sorted((INPUTS / kind).iterdir())]
    cases = [(f"`{path.name}`", path, OPTIONS.get(path.name, {})) for path in paths]
    for title, path, options in [*cases, (f"`{NATIONAL}`, whole", INPUTS / "tables" / NATIONAL, {})]:
        with tempfile.TemporaryDirectory() as folder:
            imported = railsim.import_timetable(path, out=folder, **options)
            scenario = railsim.load(folder)
        assert isinstance(scenario, railsim.Scenario)
        account, blocked = imported.to_dict(), scenario.with_disruptions(imported.example())
        results = [
            railsim.run(scenario, "fcfs"),
            *(railsim.run(blocked, name, time_limit="5s") for name in ("fcfs", "msvnd")),
        ]
        cells = [
            title,
            f"{account['trains']} of {account['trains'] + len(account['left_out'])}",
            len(account["moved_times"]),
            account["segments"],
            sum(segment.parallel_tracks > 1 for segment in scenario.segments),
            *map(outcome, results),
        ]
        print(f"| {' | '.join(map(str, cells))} |", flush=True)


def outcome(result: railsim.Result) -> str:
    faults = [decision.status for decision in result.decisions if decision.status != "accepted"]
    if not railsim.check(result.scenario, result):
        return "INVALID"
    return f"{result.objective:,.0f}" + "".join(f" ({status})" for status in faults)


def cpu_seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def speed() -> None:
    feed, date = INPUTS / "gtfs" / "lirr.zip", OPTIONS["lirr.zip"]["date"]

    def read_tables() -> list[pd.DataFrame]:
        with zipfile.ZipFile(feed) as archive:
            return [pd.read_csv(archive.open(name)) for name in archive.namelist()]

    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", "from railsim.cli import main; main()", "import", str(feed), "--date", date]
        process = subprocess.Popen([*command, "--out", folder], stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        assert status == 0
        # In turns, so that both meet the same load. The first turn loads the libraries, and does not count.
        turns = [
            (cpu_seconds(read_tables), cpu_seconds(lambda: railsim.import_timetable(feed, date=date, out=folder)))
            for _ in range(REPEATS + 1)
        ][1:]
    reading, importing = (median(times) for times in zip(*turns, strict=True))
    print(f"pandas reads the tables of lirr.zip in {reading:.3f} s of CPU time (median of {REPEATS})")
    print(f"railsim imports it and writes the scenario in {importing:.3f} s: {importing / reading:.1f} times that")
    print(f"The whole command, with start-up: {usage.ru_utime + usage.ru_stime:.2f} s, {usage.ru_maxrss / 1024:.0f} MB")


if __name__ == "__main__":
    parts = {"speed": speed, "files": files}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", help="speed, files, or both by default")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - parts.keys():
        parser.error(f"unknown part {unknown.pop()!r}")
    if not INPUTS.is_dir():
        print("Skipped: the public files in ../shared/inputs are absent.")
        sys.exit()
    for name in chosen:
        parts[name]()
