"""How long a small run takes, the first time and later, against a bare start of Numba. It needs idle cores.

python benchmarks/start.py
"""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

BARE = "-c", "import numba, simpy; numba.njit(lambda: 1)()"
RUN = "-m", "railsim", "run", "tutorial", "--iterations", "100"
TURNS = 7


def seconds(arguments: tuple[str, ...], cache: str) -> float:
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONDONTWRITEBYTECODE"}
    started = time.perf_counter()
    subprocess.run(
        [sys.executable, *arguments], env=environment | {"NUMBA_CACHE_DIR": cache}, capture_output=True, check=True
    )
    return time.perf_counter() - started


def main(cache: str) -> None:
    seconds(BARE, cache)
    first = seconds(RUN, cache)
    turns = [(seconds(BARE, cache), seconds(RUN, cache)) for _ in range(TURNS)]
    bare, later = map(median, zip(*turns, strict=True))
    print(f"A bare start takes {bare:.2f} s (median of {TURNS})")
    print(f"The first run takes {first:.1f} s, {first / bare:.0f} times that")
    print(f"A later one takes {later:.2f} s, {later / bare:.2f} times that")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(folder)
