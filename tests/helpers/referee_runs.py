"""Asks the independent referee, which is not part of this repository."""

import json
import subprocess
import sys

from railways import SHARED

_REFEREE = """
import json, sys
from pathlib import Path
import referee
for scenario, plan in zip(sys.argv[1::2], sys.argv[2::2]):
    print(json.dumps(referee.judge(referee.Scenario(Path(scenario)), referee.read_trains(Path(plan)))))
"""


def referee_verdicts(files):
    """For pairs of a scenario and a plan."""
    command = [sys.executable, "-B", "-c", _REFEREE, *(str(path) for pair in files for path in pair)]
    lines = subprocess.run(command, cwd=SHARED, capture_output=True, text=True, check=True).stdout.splitlines()
    return list(map(json.loads, lines))
