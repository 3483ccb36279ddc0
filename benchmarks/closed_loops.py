"""Random closed loops on the tests' generated networks: no broken rule, no deadlock, no crash.

python benchmarks/closed_loops.py [COUNT [FIRST_SEED]]
"""

import logging
import sys
import time
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from fuzzing import closed_loop


def main(count: int = 1000, first: int = 0) -> int:
    logging.disable(logging.WARNING)
    tally, faults = Counter(), 0
    for seed in range(first, first + count):
        try:
            result = closed_loop(seed)
        except Exception as error:
            faults += 1
            print(f"seed {seed}: {type(error).__name__}: {error}", flush=True)
        else:
            tally.update(f"decisions {decision.status}" for decision in result.decisions)
            tally["trains cancelled"] += result.measures.cancelled_trains
            tally["timetables with conflicts"] += result.conflicts > 0
    print(f"{count:,} runs, {faults} with a fault, in {time.process_time():.0f} s of CPU time")
    print(", ".join(f"{number:,} {what}" for what, number in sorted(tally.items())))
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main(*map(int, sys.argv[1:])))
