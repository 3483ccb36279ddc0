"""Simulate disrupted railways, and compare rescheduling strategies on equal terms.

The public API is the names below and `railsim.kernels`, with the modules that the docs name. All else is internal.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from railsim.api import allow as allow
    from railsim.api import check as check
    from railsim.api import first_problem as first_problem
    from railsim.api import load as load
    from railsim.api import run as run
    from railsim.api import solve as solve
    from railsim.api import strategies as strategies
    from railsim.checker.verdict import Verdict as Verdict
    from railsim.checker.verdict import Violation as Violation
    from railsim.control.results import Result as Result
    from railsim.errors import InputError as InputError
    from railsim.errors import StrategyError as StrategyError
    from railsim.experiments.commands import compare as compare
    from railsim.experiments.commands import experiment as experiment
    from railsim.experiments.commands import random_disruptions as random_disruptions
    from railsim.experiments.commands import read_results as read_results
    from railsim.experiments.statistics import paired_tests as paired_tests
    from railsim.experiments.statistics import summarise as summarise
    from railsim.experiments.statistics import wilcoxon_ranking as wilcoxon_ranking
    from railsim.generating.layouts import generate as generate
    from railsim.generating.services import Service as Service
    from railsim.generating.timetable import generate_timetable as generate_timetable
    from railsim.importing.pipeline import import_timetable as import_timetable
    from railsim.io.examples import copy_example as copy_example
    from railsim.io.examples import examples as examples
    from railsim.io.output import write_atomically as write_atomically
    from railsim.model.form import Model as Model
    from railsim.model.plan import Plan as Plan
    from railsim.model.scenario import Scenario as Scenario
    from railsim.model.schema import Delay as Delay
    from railsim.model.schema import Diversion as Diversion
    from railsim.model.schema import Estimate as Estimate
    from railsim.model.schema import Objective as Objective
    from railsim.model.schema import Rules as Rules
    from railsim.model.schema import Segment as Segment
    from railsim.model.schema import SegmentBlockage as SegmentBlockage
    from railsim.model.schema import SpeedLimit as SpeedLimit
    from railsim.model.schema import Station as Station
    from railsim.model.schema import StationBlockage as StationBlockage
    from railsim.model.schema import TrainFailure as TrainFailure
    from railsim.model.timetable import Call as Call
    from railsim.model.timetable import Train as Train
    from railsim.problem.problem import Problem as Problem
    from railsim.problem.trains import Candidate as Candidate
    from railsim.problem.trains import TrainInfo as TrainInfo
    from railsim.problem.turning import Turn as Turn
    from railsim.problem.ways import Way as Way
    from railsim.saving import diagram as diagram
    from railsim.saving import save as save
    from railsim.strategy.hooks import hookimpl as hookimpl
    from railsim.strategy.interface import Budget as Budget
    from railsim.strategy.interface import Solution as Solution
    from railsim.strategy.interface import Strategy as Strategy
    from railsim.strategy.observed import Decision as Decision
    from railsim.strategy.observed import TrainEvent as TrainEvent
    from railsim.strategy.parameters import parameter as parameter

# Each name is imported on first use, so that `railsim --help` loads no heavy library.
_EXPORTS = {
    "api": "allow check first_problem load run solve strategies",
    "checker.verdict": "Verdict Violation",
    "control.results": "Result",
    "errors": "InputError StrategyError",
    "experiments.commands": "compare experiment random_disruptions read_results",
    "experiments.statistics": "paired_tests summarise wilcoxon_ranking",
    "importing.pipeline": "import_timetable",
    "generating.layouts": "generate",
    "generating.services": "Service",
    "generating.timetable": "generate_timetable",
    "io.examples": "copy_example examples",
    "io.output": "write_atomically",
    "model.form": "Model",
    "model.plan": "Plan",
    "model.scenario": "Scenario",
    "model.schema": "Delay Diversion Estimate Objective Rules Segment SegmentBlockage SpeedLimit Station "
    "StationBlockage TrainFailure",
    "model.timetable": "Call Train",
    "problem.problem": "Problem",
    "problem.trains": "Candidate TrainInfo",
    "problem.turning": "Turn",
    "problem.ways": "Way",
    "saving": "diagram save",
    "strategy.hooks": "hookimpl",
    "strategy.interface": "Budget Solution Strategy",
    "strategy.observed": "Decision TrainEvent",
    "strategy.parameters": "parameter",
}
_HOMES = {name: module for module, names in _EXPORTS.items() for name in names.split()}

if not TYPE_CHECKING:
    __all__ = sorted(_HOMES)

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module 'railsim' has no attribute {name!r}")
        value = globals()[name] = getattr(import_module(f"railsim.{_HOMES[name]}"), name)
        return value

    def __dir__() -> list[str]:
        return __all__
