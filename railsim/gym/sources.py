"""Where the problem of an episode comes from: a fixed one, or a scenario with newly drawn disruptions."""

from collections.abc import Mapping
from typing import Any

from railsim.api import Source, first_problem, load
from railsim.control.commands import first_decision
from railsim.control.opening import opening
from railsim.control.settings import DEFAULT_TIME_LIMIT
from railsim.errors import InputError
from railsim.experiments.disruptions import Lottery, Recipe
from railsim.io.schemas import validated
from railsim.model.displib import Displib
from railsim.model.disrupt import disrupt
from railsim.model.refusals import tuple_of
from railsim.model.scenario import Scenario
from railsim.problem.problem import Problem


class Fixed:
    """The same problem in every episode."""

    def __init__(self, given: Source | Problem) -> None:
        self.scenario = None if isinstance(given, Problem) else load(given)
        self.problem = given if isinstance(given, Problem) else first_problem(self.scenario or given)

    def draw(self, seed: int) -> tuple[Scenario | Displib | None, Problem]:
        return self.scenario, self.problem


class Drawn:
    """A scenario that gains other disruptions with each seed. Its undisturbed day is worked out once."""

    def __init__(self, given: Source | Problem, recipes: list[Recipe]) -> None:
        scenario = given if isinstance(given, Problem) else load(given)
        if not isinstance(scenario, Scenario):
            kind = "a Problem" if isinstance(scenario, Problem) else "a DISPLIB problem"
            raise InputError.at("random_disruptions", f"need a scenario with a timetable, not {kind}")
        self._lotteries = [Lottery(scenario, recipe, number) for number, recipe in enumerate(recipes)]
        self._base, self._start = scenario, opening(scenario, DEFAULT_TIME_LIMIT)
        self.scenario, self.problem = self.draw(0)

    def draw(self, seed: int) -> tuple[Scenario, Problem]:
        """The scenario with the draws of `railsim.random_disruptions`, and its `first_problem`."""
        start = self._start
        scenario = self._base.with_disruptions(*(each for lottery in self._lotteries for each in lottery.draw(seed)))
        # No disruption changes the undisturbed model, and compiling it anew would take most of a reset.
        vars(scenario)["model"] = self._base.model
        model = disrupt(start.model, scenario.disruptions)
        return scenario, Problem(model, first_decision(scenario, start), start.in_force, scenario.disruptions)


def make_sources(scenarios: Any, random_disruptions: Any) -> list[Fixed] | list[Drawn]:
    """From the environment's arguments, each of which is one item or a list. Raises `InputError`."""
    given = scenarios if isinstance(scenarios, list | tuple) else [scenarios]
    if not given:
        raise InputError("the environment needs at least one scenario")
    if random_disruptions is None:
        return [Fixed(each) for each in given]
    tables = [random_disruptions] if isinstance(random_disruptions, Mapping) else random_disruptions
    recipes = [validated(Recipe, dict(keys), None) for keys in tuple_of("random_disruptions", tables, Mapping)]
    if not recipes:
        raise InputError.at("random_disruptions", "is empty; give {} for one blockage, or None for no draws")
    return [Drawn(each, recipes) for each in given]
