"""Every strategy on every family of reference cases. Rewrites the tables of docs/benchmark.md.

    python benchmarks/strategies.py [--only NAME ...]

It needs ../shared and idle cores. Finished measurements are kept in out/benchmark/, so it can be resumed; delete that
folder to measure again.
"""

import argparse
import json
import re
from concurrent.futures import ProcessPoolExecutor
from fnmatch import fnmatch
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

from reference import Case, cases, peak_megabytes, refereed

import railsim
from railsim.io.output import write_atomically

ROOT = Path(__file__).resolve().parents[1]
STORE = ROOT / "out" / "benchmark"
PAGE = ROOT / "docs" / "benchmark.md"
STRATEGIES = ("lns", "minlp", "ga", "de", "psk", "msvnd", "aco", "qlearning", "fcfs", "fsfs")
USES_ALL_CORES = ("lns", "minlp")
RACE_SECONDS = 100
Row = dict[str, Any]


class Family(NamedTuple):
    title: str
    patterns: tuple[str, ...]
    seconds: float

    def holds(self, case: Case) -> bool:
        return any(fnmatch(case.name, pattern) for pattern in self.patterns)


LINES = tuple(
    Family(line, (f"{line}/*",), 5)
    for line in (
        "beijing-tianjin",
        "chengdu-xian",
        "beijing-shanghai",
        "beijing-shanghai-moving",
        "changsha-guangzhou",
        "suining-chengdu",
    )
)
SMALL, CRITICAL = Family("small", ("small/*",), 1), Family("nor1_critical", ("nor1_critical_*",), 10)
MEDIUM = Family("nor1_full, nor2, nor3", ("nor1_full_*", "nor2_*", "nor3_*"), 10)
LARGE = Family("nor4, nor5", ("nor4_*", "nor5_*"), 10)
EQUAL_TIME = (*LINES, SMALL, CRITICAL, MEDIUM, LARGE)
RACE = Family("large", ("beijing-shanghai*", *LARGE.patterns), 2)
LONGER = (MEDIUM._replace(seconds=60), LARGE._replace(seconds=120))


def measure(strategy: str, case: Case, seconds: float) -> Row:
    stored = STORE / f"{strategy}-{seconds:g}s-{case.name.replace('/', '-')}.json"
    if not stored.exists():
        threads = None if strategy in USES_ALL_CORES else 1
        result = railsim.solve(case.path, strategy, time_limit=seconds, threads=threads, in_process=True)
        cost = refereed(case, result)
        row = {
            "objective": result.objective,
            "gap": None if cost is None else 100 * (cost / case.best_known - 1),
            "seconds": result.solve_seconds,
            "megabytes": peak_megabytes(),
            "trace": result.decisions[0].trace,
        }
        if cost is not None and case.path.suffix == ".json" and cost < case.best_known:
            railsim.save(result, STORE / f"record-{case.name}-{cost:.0f}", pictures=False)
        write_atomically(stored, json.dumps(row))
        print(f"{strategy:10} {case.name:48} {gap([row]):>9}% {row['seconds']:7.2f} s", flush=True)
    return json.loads(stored.read_text())


def sweep(strategy: str, families: tuple[Family, ...]) -> dict[Family, list[Row]]:
    return {f: [measure(strategy, case, f.seconds) for case in cases() if f.holds(case)] for f in families}


def table(header: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] + ["---:"] * (len(header) - 1), *rows])


def percent(value: float) -> str:
    return f"{round(value, 2) + 0:.2f}" if abs(value) < 10 else f"{value:,.0f}"


def gap(rows: list[Row], summary: Any = mean) -> str:
    missing = sum(row["gap"] is None for row in rows)
    return f"{missing} invalid" if missing else percent(summary([row["gap"] for row in rows]))


def equal_time_tables(results: dict[str, dict[Family, list[Row]]]) -> dict[str, str]:
    def by_family(cell: Any) -> list[list[str]]:
        return [[f"{f.title} ({f.seconds:g} s)", *(cell(results[name][f]) for name in results)] for f in EQUAL_TIME]

    header = ["Cases", *(f"`{name}`" for name in results)]
    peaks = [f"{max(row['megabytes'] for rows in own.values() for row in rows):.0f}" for own in results.values()]
    seconds = by_family(lambda rows: f"{mean(row['seconds'] for row in rows):.2f}")
    return {"gaps": table(header, by_family(gap)), "seconds": table(header, [*seconds, ["Peak memory (MB)", *peaks]])}


def default_table(results: dict[Family, list[Row]]) -> str:
    lines = Family("The real lines", (), LINES[0].seconds)
    groups = {lines: [row for family in LINES for row in results[family]]}
    groups |= {family: results[family] for family in (SMALL, CRITICAL, *LONGER)}
    rows = [
        [f.title, str(len(own)), f"{f.seconds:g} s", gap(own), gap(own, max), gap(own, min)]
        for f, own in groups.items()
    ]
    return table(["Cases", "Number", "Time limit", "Mean gap (%)", "Worst", "Best"], rows)


def race_table() -> str:
    rows = []
    for case in filter(RACE.holds, cases()):
        exact, own = measure("minlp", case, RACE_SECONDS), measure("lns", case, RACE.seconds)
        reached = next((seconds for seconds, _, cost in own["trace"] if cost <= exact["objective"] + 1e-6), None)
        times = [f"over {RACE.seconds:g}", f"under {RACE_SECONDS / RACE.seconds:g}"]
        if reached is not None:
            times = [f"{reached:.2f}", f"{RACE_SECONDS / reached:,.0f}"]
        rows.append([case.name, gap([exact]), f"{exact['trace'][-1][0]:.1f}", *times])
    header = [
        "Case",
        "`minlp`'s gap (%)",
        "Its last gain (s)",
        "`lns` gets there in (s)",
        f"{RACE_SECONDS} s over that",
    ]
    return table(header, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=STRATEGIES, help="measure these, and leave the page as it is")
    only = parser.parse_args().only
    cases()  # exits here if they are absent
    STORE.mkdir(parents=True, exist_ok=True)
    results = {}
    # A process for each strategy, so that its peak memory is its own. Those with one thread run two at a time.
    for workers, together in ((1, True), (2, False)):
        names = [name for name in only or STRATEGIES if (name in USES_ALL_CORES) == together]
        with ProcessPoolExecutor(workers, max_tasks_per_child=1) as pool:
            jobs = {name: pool.submit(sweep, name, EQUAL_TIME + LONGER * (name == "lns")) for name in names}
            results |= {name: job.result() for name, job in jobs.items()}
    if only:
        return
    page = PAGE.read_text("utf-8")
    for name, text in (
        equal_time_tables(results) | {"default": default_table(results["lns"]), "race": race_table()}
    ).items():
        page = re.sub(rf"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", f"{text}\n", page, count=1, flags=re.DOTALL)
    write_atomically(PAGE, page)
    print(f"Wrote {PAGE.relative_to(ROOT)}")


if __name__ == "__main__":
    main()
