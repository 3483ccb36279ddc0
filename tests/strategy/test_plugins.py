"""How strategies are found, set up, and kept from taking a run down."""

import os
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pytest
from plugin_files import plugin_text
from railways import journeys, line

import railsim
from railsim import Delay, InputError, Solution, parameter

DAY = line(
    "T1: A 10:00, B 10:10",
    "T2: A 10:05, B 10:15",
    "T3: A 11:00, B 11:10",
    disruptions=[Delay(train="T1", station="A", amount="20min"), Delay(train="T3", station="A", amount="5min")],
)
"""It has two decisions."""
ON_THE_OLD_PLAN = ["T1: A 10:20, B 10:30", "T2: A 10:23, B 10:33", "T3: A 11:05, B 11:15"]


@pytest.fixture
def plugin(tmp_path):
    def write(text):
        (tmp_path / "mine.py").write_text(text)
        return tmp_path / "mine.py"

    return write


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Makes a module look like an installed package with an entry point."""

    def add(module, text):
        (tmp_path / f"{module}.py").write_text(text)
        info = tmp_path / f"{module}-1.0.dist-info"
        info.mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {module}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[railsim]\n{module} = {module}\n")
        monkeypatch.syspath_prepend(tmp_path)

    return add


class Returning:
    name = "returning"

    def __init__(self, answer):
        self.answer = answer

    def solve(self, problem, budget, rng):
        return self.answer(problem)


def statuses(result):
    return [decision.status for decision in result.decisions]


@pytest.mark.parametrize(
    ("answer", "status", "message"),
    [
        (lambda p: 1 / 0, "failed", "ZeroDivisionError: division by zero (test_plugins.py, line"),
        (lambda p: exit(3), "failed", "SystemExit"),
        (lambda p: None, "failed", "expected a Plan or a Solution, not NoneType"),
        (lambda p: Solution("soon"), "failed", "not str"),
        (lambda p: replace(p.incumbent, times=[1, 2]), "failed", "`times` must be 6 numbers"),
        (lambda p: replace(p.incumbent, times=np.full(6, np.nan)), "failed", "whole numbers"),
        (lambda p: replace(p.incumbent, times=np.full(6, 2**60)), "failed", "within the service day"),
        (lambda p: p.schedule(["T9"]), "failed", "no train 'T9'"),
        (lambda p: railsim.Plan.as_planned(p.model), "rejected", "T1 leaves A at 10:20:00, not at 10:00:00"),
        (lambda p: replace(p.incumbent, cancelled=np.ones(3)), "rejected", "T1 cannot be cancelled"),
    ],
)
def test_a_bad_answer_is_recorded_and_the_run_finishes_on_the_plan_in_force(answer, status, message):
    result = railsim.run(DAY, Returning(answer))
    assert statuses(result) == [status, status]
    assert message in result.decisions[0].message
    assert (result.feasible, journeys(result)) == (True, ON_THE_OLD_PLAN)


def test_solve_has_no_fallback():
    result = railsim.solve(DAY, Returning(lambda problem: None))
    assert (result.feasible, result.plan, result.objective) == (False, None, None)


def test_changing_the_problem_does_not_change_the_railway():
    def cheat(problem):
        problem.model.events.earliest[:] = 0
        return railsim.Plan.as_planned(problem.model)

    assert statuses(railsim.run(DAY, Returning(cheat))) == ["rejected", "rejected"]


def test_a_solution_carries_its_bound_trace_and_info():
    def answer(problem):
        return Solution(problem.dispatch(), 50, True, [(0.5, 1, 50)], {"fallback": "none", "sizes": np.arange(2)})

    data = railsim.solve(DAY, Returning(answer)).to_dict()
    assert (data["objective"], data["bound"], data["optimal"]) == (50, 50, True)
    assert data["decisions"][0]["trace"] == [[0.5, 1, 50]]
    assert data["decisions"][0]["info"] == {"fallback": "none", "sizes": [0, 1]}
    assert railsim.run(DAY, Returning(answer)).bound is None


def test_the_worker_keeps_the_strategy_between_decisions_but_not_between_runs(plugin):
    file = plugin(
        plugin_text("return railsim.Solution(problem.dispatch(), info={'n': self.asked, 'pid': os.getpid()})")
    )
    for _ in range(2):
        first, second = (decision.info for decision in railsim.run(DAY, "mine", plugins=[file]).decisions)
        assert (first["n"], second["n"]) == (1, 2)
        assert first["pid"] == second["pid"] != os.getpid()
    assert railsim.solve(DAY, "mine", plugins=[file], in_process=True).decisions[0].info["pid"] == os.getpid()


@pytest.mark.parametrize(
    ("trouble", "status", "message"),
    [
        ("time.sleep(600)", "timeout", "was stopped after"),
        ("os.kill(os.getpid(), signal.SIGKILL)", "failed", "its process ended with signal SIGKILL"),
    ],
)
def test_the_run_goes_on_after_a_hang_or_a_crash(plugin, trouble, status, message):
    file = plugin(plugin_text(f"if problem.now < 11 * 3600:\n    {trouble}\nreturn problem.incumbent"))
    result = railsim.run(DAY, "mine", plugins=[file], time_limit="0.5s")
    assert statuses(result) == [status, "accepted"]
    assert message in result.decisions[0].message
    assert journeys(result) == ON_THE_OLD_PLAN


def test_a_strategy_that_hangs_while_preparing_is_waited_for_once(plugin, monkeypatch):
    monkeypatch.setattr("railsim.control.hosts.PREPARE_PATIENCE", 0.2)
    result = railsim.run(DAY, "mine", plugins=[plugin(plugin_text().replace("pass", "time.sleep(600)"))])
    assert statuses(result) == ["timeout", "timeout"]
    assert "not asked again" in result.decisions[1].message


def test_a_broken_installed_plugin_does_not_stop_the_others(install, caplog):
    install("a_broken_plugin", "import no_such_module")
    install("a_usurping_plugin", plugin_text(name="fcfs"))
    install("a_sound_plugin", plugin_text(name="sound"))
    found = railsim.strategies()
    assert found["fcfs"].__module__ == "railsim_strategies.baselines"
    assert "sound" in found
    assert "'a_broken_plugin' is left out: ModuleNotFoundError" in caplog.text
    assert "'fcfs' is already taken" in caplog.text


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (plugin_text().replace("railsim_strategies", "railsim_stratgies"), "unknown hook 'railsim_stratgies'"),
        (plugin_text().replace("@railsim.hookimpl", ""), "has no hook"),
        (plugin_text().replace("def solve", "def slove"), "needs a `name` and a method `solve`"),
        (plugin_text() + "@railsim.hookimpl\ndef railsim_decision(choice): pass", "choice"),
        ("def broken(:", "cannot be loaded: SyntaxError"),
        ("raise SystemExit(1)", "cannot be loaded"),
    ],
    ids=["misspelt hook", "no hook", "no solve", "misspelt argument", "syntax", "exit"],
)
def test_a_faulty_plugin_file_is_refused(plugin, text, message):
    with pytest.raises(InputError, match=r"mine\.py") as refusal:
        railsim.strategies([plugin(text)])
    assert message in str(refusal.value)


def test_observers_see_decisions_and_events_in_order_and_one_that_raises_is_dropped(caplog):
    seen = []

    class Observer:
        @railsim.hookimpl
        def railsim_decision(self, decision):
            seen.append(decision.status)

        @railsim.hookimpl
        def railsim_train_event(self, event):
            seen.append(f"{event.train} {event.kind} {event.station} {event.time - event.planned}")

    class Raising:
        @railsim.hookimpl
        def railsim_train_event(self, event):
            raise RuntimeError("oops")

    railsim.run(DAY, "fcfs", plugins=[Raising(), Observer()], in_process=True)
    assert seen == [
        *("accepted", "T2 departure A 0", "T2 arrival B 0", "T1 departure A 1200", "T1 arrival B 1200"),
        *("accepted", "T3 departure A 300", "T3 arrival B 300"),
    ]
    assert caplog.text.count("oops") == 1


@dataclass
class Tunable:
    name = "tunable"
    tries: int = parameter(5, "How often", low=1, high=9)
    window: int = parameter(60, duration=True)
    mode: Literal["fast", "good"] = "fast"
    share: float | None = 0.5
    careful: bool = False

    def solve(self, problem, budget, rng):
        return Solution(problem.incumbent, info={"budget": [budget.seconds, budget.iterations], "draw": rng.random()})


def test_parameters_are_parsed_and_recorded():
    given = {"tries": "9", "window": "2min", "mode": "good", "share": "none", "careful": "true"}
    result = railsim.solve(DAY, "tunable", plugins=[Tunable], parameters=given)
    assert result.parameters == {"tries": 9, "window": 120, "mode": "good", "share": None, "careful": True}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"trys": 1}, "did you mean 'tries'"),
        ({"tries": "10"}, "a whole number from 1 to 9"),
        ({"tries": "1.5"}, "a whole number"),
        ({"window": "30"}, "a duration such as 30min"),
        ({"mode": "slow"}, r"fast \| good"),
    ],
)
def test_bad_parameters_are_refused(given, message):
    with pytest.raises(InputError, match=message):
        railsim.solve(DAY, Tunable, parameters=given)


def test_a_strategy_gets_its_budget_and_a_seeded_generator():
    def infos(**settings):
        return [decision.info for decision in railsim.run(DAY, Tunable, **settings).decisions]

    assert infos()[0]["budget"] == [5, None]
    assert infos(time_limit="2s", iterations=7)[0]["budget"] == [2, 7]
    assert infos(seed=0) == infos() != infos(seed=1)
    assert infos()[0]["draw"] != infos()[1]["draw"]
