"""Random closed loops on the tests' generated networks: no broken rule, rejected plan, deadlock or crash.

python benchmarks/closed_loops.py [fixed|choices|all|displib [COUNT [FIRST_SEED]]]

`choices` adds tracks, diversions, failures and closures to fixed routes, and `all` adds units too. Each
decision is made by a builder drawn at random; on every twentieth day, all builders are tried at each decision.
"""

import faulthandler
import logging
import sys
import time
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "helpers"))

from fuzzing import closed_loop, displib_agreement

FEATURES = {"fixed": {}, "choices": {"choices": True}, "all": {"choices": True, "units": True}, "displib": None}
COUNTED = ("cancelled_trains", "wrong_track_runs", "diverted_trains", "cut_trains", "changed_links")


def one_day(rules: str, seed: int) -> Counter:
    if rules == "displib":
        verdicts = displib_agreement(seed)
        return Counter(["solved" if any(verdicts) else "with a deadline missed" if verdicts else "with no first plan"])
    result = closed_loop(seed, thorough=seed % 20 == 0, **FEATURES[rules])
    tally = Counter(f"decisions {decision.status}" for decision in result.decisions)
    return tally + Counter({name.replace("_", " "): getattr(result.measures, name) for name in COUNTED})


def main(rules: str = "all", count: str = "1000", first: str = "0") -> int:
    if rules not in FEATURES:
        sys.exit(__doc__)
    logging.disable(logging.WARNING)
    tally, faults = Counter(), 0
    for seed in range(int(first), int(first) + int(count)):
        faulthandler.dump_traceback_later(600, exit=True)
        try:
            tally += one_day(rules, seed)
        except Exception as error:
            faults += 1
            print(f"seed {seed}: {type(error).__name__}: {error}", flush=True)
    print(f"{int(count):,} runs, {faults} with a fault, in {time.process_time():.0f} s of CPU time")
    print(", ".join(f"{number:,} {what}" for what, number in sorted(tally.items())))
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
