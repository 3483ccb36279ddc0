"""How generating a timetable and saving the pictures scale: `python benchmarks/pictures.py`. Times are CPU seconds."""

import tempfile
import time
from collections.abc import Callable
from functools import partial
from typing import TypeVar

import railsim

T = TypeVar("T")
BLOCKAGE = railsim.SegmentBlockage(source="S9", target="S10", start="10:00", end="11:00")


def timed(work: Callable[[], T]) -> tuple[T, float]:
    start = time.process_time()
    return work(), time.process_time() - start


def measure(trains: int, replan_every: str | None = None) -> tuple[float, float, str]:
    scenario, generating = timed(partial(railsim.generate, "line", stations=29, trains=trains, per_hour=8))
    result = railsim.run(scenario.with_disruptions(BLOCKAGE), "fcfs", in_process=True, replan_every=replan_every)
    with tempfile.TemporaryDirectory() as folder:
        files, saving = timed(partial(railsim.save, result, folder))
        size = files[-1].stat().st_size / 1e6
    return generating, saving, f"{trains:5} trains, {len(result.decisions):2} decisions: report {size:.1f} MB"


def main() -> None:
    measure(10)  # imports and compiles
    rows = []
    for trains, every in ((243, None), (243, "18min"), (950, None), (2430, None)):
        rows.append(measure(trains, every))
        generating, saving, text = rows[-1]
        ratios = generating / rows[0][0], saving / rows[0][1]
        print(f"{text}, generated in {generating:.1f} s (x{ratios[0]:.1f}), saved in {saving:.1f} s (x{ratios[1]:.1f})")


if __name__ == "__main__":
    main()
