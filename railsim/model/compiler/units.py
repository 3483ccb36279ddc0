"""Where a unit of rolling stock may pass from one train to another."""

from __future__ import annotations

from railsim.model.compiler.places import Row
from railsim.model.form import NONE
from railsim.model.scenario_data import ScenarioData
from railsim.model.timetable import Train


class Units:
    """A *pool* is a turning place and a fleet: any train that ends there may form any that needs a unit there."""

    def __init__(self, scenario: ScenarioData) -> None:
        self._scenario = scenario
        self._links = {train.forms: number for number, train in enumerate(scenario.trains) if train.forms}
        self._pools: dict[tuple[str, str], int] = {}
        for train in scenario.trains:
            for call in ([0] if self.is_formed(train) else []) + self.cuts(train):
                if scenario.station_named[train.calls[call].station].turnback:
                    self._pools.setdefault((train.calls[call].station, train.fleet), len(self._pools))

    def is_formed(self, train: Train) -> bool:
        return train.name in self._links

    def cuts(self, train: Train) -> list[int]:
        """The calls at which a train may end short, or start short."""
        if self._scenario.objective.cut_penalty is None or train.revisits:
            return []
        inner = range(1, len(train.calls) - 1)
        return [call for call in inner if self._scenario.station_named[train.calls[call].station].turnback]

    def start(self, train: Train, call: int) -> Row:
        """The handover of a departure that needs a unit."""
        link = self._links[train.name] if call == 0 else NONE
        return {
            "pool": self._pools.get((train.calls[call].station, train.fleet), NONE),
            "link": link,
            "short": call > 0,
        }

    def end(self, train: Train, call: int) -> Row | None:
        """The handover of an arrival, if its unit can form a train there."""
        scenario, arrival, short = self._scenario, train.calls[call], call < len(train.calls) - 1
        pool = self._pools.get((arrival.station, train.fleet), NONE)
        link = NONE if short else self._links.get(train.forms, NONE)
        if (pool == NONE and link == NONE) or (short and call not in self.cuts(train)):
            return None
        least = scenario.rule("min_turn", scenario.station_named[arrival.station])
        row = {"pool": pool, "link": link, "min_turn": least or 0, "short": short}
        if link != NONE:
            gap = (scenario.train_named[train.forms].calls[0].departure or 0) - (arrival.arrival or 0)
            row["planned_turn"] = gap if least is None else min(gap, least)
        return row
