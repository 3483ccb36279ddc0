"""Imports the public timetables and runs them. The largest GTFS feed is also timed against pandas, and cut in two.

python benchmarks/importing.py FOLDER [speed] [files] [blockage]

FOLDER holds these public files, from the GitHub repositories in brackets:
  train-graphs/  jinghu.pyetgr, jingjin.pyetgr, jingguang.pyetgr (WenSimEHRP/Paiagram-typst);
                 xicheng.json, dacheng.pyetgr (CDK6182CHR/train_graph)
  gtfs/          caltrain.zip (interline-io/transitland-lib); lirr.zip (LiamMartens/go-raptor)
  tables/        huning-utf8.csv, huning-gbk.csv
                 (Peter1sCoding/Timetable-performance-evaluation-and-conflict-identification-tool);
                 thsr-southbound.csv (repeat/taiwan-high-speed-rail-timetable); china-2016.xlsx (metromancn/Parse12306)
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from pathlib import Path
from statistics import median

import pandas as pd

import railsim

KINDS = ("train-graphs", "gtfs", "tables")
NATIONAL = "china-2016.xlsx"
OPTIONS = {
    "caltrain.zip": {"date": "2023-11-07"},
    "lirr.zip": {"date": "2025-08-14"},
    NATIONAL: {"date": "2016-03-10", "origin": "北京南", "destination": "上海虹桥"},
}
REPEATS = 15
CUT_IN_TWO = [
    *("--links", "guess", "--other-track", "--wrong-track-speed", "70", "--change-penalty", "2"),
    *("--cuts", "--cancel-penalty", "900"),
    *(f"--turn-at={station}" for station in ("Jamaica", "Floral Park", "Mineola", "Hicksville")),
    *("--block", "New Hyde Park<>Merillon Avenue", "10:00", "12:00"),
]


def files(inputs: Path) -> None:
    sizes = "Trains kept | Times moved | Segments | With parallel tracks | Links read | With `--links guess`"
    print(f"| File | {sizes} | Undisturbed | Undisturbed, guessed | `fcfs`, blocked |")
    print(f"|---|{'--:|' * 9}")
    paths = [path for kind in KINDS for path in sorted((inputs / kind).iterdir())]
    cases = [(f"`{path.name}`", path, OPTIONS.get(path.name, {})) for path in paths]
    for title, path, options in [*cases, (f"`{NATIONAL}`, whole", inputs / "tables" / NATIONAL, {})]:
        with tempfile.TemporaryDirectory() as folder:
            imported = railsim.import_timetable(path, out=folder, **options)
            scenario = railsim.load(folder)
        assert isinstance(scenario, railsim.Scenario)
        account, blocked = imported.to_dict(), scenario.with_disruptions(imported.example())
        guessed = railsim.import_timetable(path, links="guess", **options).scenario
        results = [railsim.run(own, "fcfs") for own in (scenario, guessed, blocked)]
        cells = [
            title,
            f"{account['trains']} of {account['trains'] + len(account['left_out'])}",
            len(account["moved_times"]),
            account["segments"],
            sum(segment.parallel_tracks > 1 for segment in scenario.segments),
            *(sum(bool(train.forms) for train in own.trains) for own in (scenario, guessed)),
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


def speed(inputs: Path) -> None:
    feed, date = inputs / "gtfs" / "lirr.zip", OPTIONS["lirr.zip"]["date"]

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


def blockage(inputs: Path) -> None:
    """The Long Island Rail Road with guessed links, and its Main Line blocked both ways for two hours."""
    feed, command = inputs / "gtfs" / "lirr.zip", [sys.executable, "-m", "railsim"]
    with tempfile.TemporaryDirectory() as folder:
        importing = ["import", str(feed), "--date", OPTIONS["lirr.zip"]["date"], *CUT_IN_TWO, "--out", folder]
        subprocess.run([*command, *importing], stdout=subprocess.DEVNULL, check=True)
        for name in ("lns", "contingency", "fcfs"):
            running = ["run", folder, "--strategy", name, "--time-limit", "10s", "--json"]
            result = json.loads(subprocess.check_output([*command, *running]))
            decisions = [own["info"].get("fallback", own["status"]) for own in result["decisions"]]
            print(f"{name}: {result['objective']:,.0f}, {result['measures']['cut_trains']} trains cut, {decisions}")


if __name__ == "__main__":
    parts = {"speed": speed, "files": files, "blockage": blockage}
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("folder", type=Path)
    parser.add_argument("parts", nargs="*", help="speed, files, blockage, or all by default")
    arguments = parser.parse_args()
    chosen = arguments.parts or list(parts)
    if unknown := set(chosen) - parts.keys():
        parser.error(f"unknown part {unknown.pop()!r}")
    if missing := [kind for kind in KINDS if not (arguments.folder / kind).is_dir()]:
        parser.error(f"{arguments.folder} has no folder {missing[0]}; --help says where its files come from")
    for name in chosen:
        parts[name](arguments.folder)
