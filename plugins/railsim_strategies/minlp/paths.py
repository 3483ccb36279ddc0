"""The variables that choose each train's path, as a flow of one through its open arcs."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

from railsim.kernels import NONE
from railsim_strategies.minlp.program import FALSE, TRUE, Program
from railsim_strategies.minlp.scope import Scope


class Paths:
    """One train's literals. Where it has no choice they are all `runs`, so a chain needs no variable here."""

    def __init__(self, scope: Scope, train: int, program: Program) -> None:
        graph, self._program, self._train = scope.alone.graph, program, train
        first, end = graph.first_arc[train : train + 2]
        numbers = first + np.flatnonzero(scope.arcs[first:end])
        arcs = [graph.records.arcs[number] for number in numbers.tolist()]
        taken = dict(zip(arcs, scope.course.taken[numbers].tolist(), strict=True))
        cancel = next((arc for arc in arcs if arc.source == arc.target), None)
        self.runs = TRUE if len(arcs) > (cancel is not None) else FALSE
        self.arcs: dict[Any, int] = {}
        """For each open arc, the literal of taking it."""
        self.rows: dict[int, int] = {}
        self._shares: dict[int, int] = {}
        """For each literal, on how many paths it holds."""
        self._unions: dict[frozenset[int], int] = {}
        if cancel is not None:
            arcs.remove(cancel)
            self.runs = ~program.binary(f"cancel_{train}", taken[cancel]) if arcs else FALSE
            self.arcs[cancel] = ~self.runs
        elif not arcs:
            program.forbid()
        self._add_flow(arcs, taken)

    def _add_flow(self, arcs: list[Any], taken: dict[Any, bool]) -> None:
        leaving, entering = defaultdict(list), defaultdict[int, list[int]](list)
        ways_to, ways_from = defaultdict(int, {NONE: 1}), defaultdict(int, {NONE: 1})
        for arc in arcs:
            leaving[arc.source].append(arc)
            ways_to[arc.target] += ways_to[arc.source] * (arc.target != NONE)
        for arc in reversed(arcs):
            ways_from[arc.source] += ways_from[arc.target] * (arc.source != NONE)
        self._shares[self.runs] = sum(ways_from[arc.target] for arc in leaving.get(NONE, ()))
        for row, onward in leaving.items():
            used = self.runs
            if row != NONE:
                used = self.rows[row] = self.either(entering[row])
            literals = [used] if len(onward) == 1 else self._split(used, onward, taken)
            for arc, literal in zip(onward, literals, strict=True):
                self.arcs[arc], self._shares[literal] = literal, ways_to[row] * ways_from[arc.target]
                entering[arc.target].append(literal)

    def _split(self, used: int, arcs: list[Any], taken: dict[Any, bool]) -> list[int]:
        program, halves = self._program, used == TRUE and len(arcs) == 2
        literals = [
            program.binary(f"{'turn' if arc.hands_over else 'arc'}_{_name(arc.source)}_{_name(arc.target)}", taken[arc])
            for arc in arcs[halves:]
        ]
        if halves:
            literals.insert(0, ~literals[0])
        program.equate(literals, used)
        self._unions[frozenset(literals)] = used
        return literals

    def either(self, literals: Iterable[int]) -> int:
        """The literal of one of these holding. No path may have two of them."""
        own = list(literals)
        if len(own) < 2:
            return own[0] if own else FALSE
        key, share = frozenset(own), sum(self._shares[literal] for literal in own)
        if share == self._shares[self.runs]:
            return self.runs
        if key not in self._unions:
            program = self._program
            union = program.binary(f"either_{self._train}_{len(self._unions)}", any(map(program.holds_at_start, own)))
            program.equate(own, union)
            self._unions[key], self._shares[union] = union, share
        return self._unions[key]

    def any_row(self, rows: Iterable[int]) -> int:
        return self.either(self.rows[row] for row in rows)

    def any_arc(self, arcs: Iterable[Any]) -> int:
        return self.either(self.arcs[arc] for arc in arcs)


def _name(row: int) -> str:
    return "off" if row == NONE else str(row)
