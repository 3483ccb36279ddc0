"""The text of a plugin file, with any body."""

import textwrap


def plugin_text(body="return problem.dispatch()", name="mine"):
    return f"""
import os, pathlib, signal, time
from dataclasses import dataclass
import railsim

@dataclass
class Mine:
    name = "{name}"
    asked: int = 0

    def prepare(self, problem):
        pass

    def solve(self, problem, budget, rng):
        self.asked += 1
{textwrap.indent(body, " " * 8)}

@railsim.hookimpl
def railsim_strategies():
    return [Mine]
"""
