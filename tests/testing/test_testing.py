"""The contract suite passes a sound strategy, and catches each kind of faulty one."""

import random
import threading
from dataclasses import dataclass
from pathlib import Path

import pytest

import railsim
from railsim import Plan, Solution, parameter
from railsim.testing import check_strategy, checks, contract, situations


@dataclass
class Sound:
    """Takes the trains in a random order."""

    name = "sound"
    share: float = parameter(0.5, low=0, high=1)

    def solve(self, problem, budget, rng):
        return problem.schedule(rng.permutation(len(problem.trains)).tolist())


def answering(answer):
    class Faulty(Sound):
        """Has one fault."""

        def solve(self, problem, budget, rng):
            return answer(problem)

    return Faulty()


def run_one(strategy, clause, **options):
    (check,) = (check for check in checks(strategy, **options) if check.name == f"sound:{clause}")
    check()


def test_a_sound_strategy_passes():
    check_strategy(Sound, parameters={"share": 0.2}, timed=False)


def test_every_failure_is_listed():
    with pytest.raises(AssertionError, match=r"(?s)sound:solve:junction: .*rejected.*sound:run:latency"):
        check_strategy(answering(lambda problem: Plan.as_planned(problem.model)), timed=False)


def traced(*points):
    def answer(problem):
        cost = problem.cost(problem.incumbent)
        return Solution(problem.incumbent, trace=[(0, iteration, cost + more) for iteration, more in points])

    return answer


def only_at_first(problem):
    return problem.incumbent if problem.now < 8.3 * 3600 else None


@pytest.mark.parametrize(
    ("answer", "clause", "message"),
    [
        (lambda problem: 1 / 0, "solve:displib", "failed: ZeroDivisionError"),
        (lambda problem: 1 / 0, "time-is-up:single-track", "gave no plan: ZeroDivisionError"),
        (lambda problem: Plan.as_planned(problem.model), "time-is-up:single-track", "rejected"),
        (lambda problem: problem.schedule([problem.affected[0]]), "solve:all-arrived", "IndexError"),
        (only_at_first, "run:revised-estimates", "no usable plan"),
        (lambda problem: problem.schedule(random.sample(problem.trains, 6)), "seed:origin-blockage", "only from `rng`"),
        (traced((0, 9), (1, 1)), "solve:junction", "trace ends at"),
        (traced((0, -1), (1, 0)), "solve:junction", "best objective so far"),
        (traced((1, 1), (0, 0)), "solve:junction", "runs backwards"),
        (traced((0, 1), (1000, 0)), "time-is-up:single-track", "goes on searching"),
        (lambda problem: Solution(problem.incumbent, bound=1e6), "solve:junction", "the bound is"),
        (lambda problem: Solution(problem.incumbent, optimal=True), "solve:junction", "called optimal"),
    ],
)
def test_a_fault_is_caught(answer, clause, message):
    with pytest.raises(AssertionError, match=message):
        run_one(answering(answer), clause)


def test_a_trace_can_be_required():
    with pytest.raises(AssertionError, match="no trace"):
        run_one(Sound, "solve:single-track", trace=True)


@pytest.mark.parametrize(("spent", "passes"), [([0.49], True), ([9, 9, 0.3], True), ([0.51] * 3, False)])
def test_the_time_limit_allows_a_small_overrun_and_three_tries(monkeypatch, spent, passes):
    monkeypatch.setattr(contract, "Budget", type("Scripted", (contract.Budget,), {"elapsed": lambda _: spent.pop(0)}))
    if passes:
        run_one(Sound, "time-limit")
    else:
        with pytest.raises(AssertionError, match="overruns"):
            run_one(Sound, "time-limit")
    assert spent == []


def test_faulty_declarations_are_caught():
    @dataclass
    class Undocumented(Sound):
        pass

    @dataclass
    class OutOfRange(Sound):
        """Its default is too high."""

        share: float = parameter(2, high=1)

    class Locked(Sound):
        """Holds what cannot be copied."""

        def __init__(self):
            self.lock = threading.Lock()

    for strategy, message in (Undocumented, "docstring"), (OutOfRange, "out of its own range"), (Locked, "worker"):
        with pytest.raises(AssertionError, match=message):
            run_one(strategy, "declaration")


def test_the_situations_are_what_their_names_say():
    railways = situations()
    idle = {name for name, railway in railways.items() if not railsim.first_problem(railway).affected}
    assert idle == {"nobody-affected", "all-arrived"}
    del railways["displib"], railways["displib-routes"]
    assert [name for name, railway in railways.items() if not railsim.check(railway)] == ["timetable-conflicts"]


@pytest.mark.parametrize("name", ["other-track", "parallel-tracks", "diversion", "short-turns"])
def test_the_choices_of_a_situation_pay(name):
    kept, chosen = (railsim.solve(situations()[name], each, in_process=True) for each in ("fsfs", "contingency"))
    assert chosen.feasible and chosen.objective < kept.objective


@pytest.mark.parametrize("clause", ["run:other-track-in-force", "run:short-turns-in-force"])
def test_a_strategy_that_cannot_take_over_choices_is_caught(clause):
    def only_as_planned(problem):
        astray = any(problem.model.places[row].wrong_track for row in problem.model.events.resource if row >= 0)
        return None if astray or problem.turns else problem.incumbent

    run_one(answering(only_as_planned), clause.replace("run:", "solve:").removesuffix("-in-force"))
    with pytest.raises(AssertionError, match="no usable plan"):
        run_one(answering(only_as_planned), clause)


def test_the_example_in_the_docs_passes():
    page = (Path(__file__).parents[2] / "docs" / "testing.md").read_text()
    example = {}
    exec(page.split("```python")[1].split("```")[0], example)
    example["test_contract"](checks(example["HeaviestFirst"])[1])
