"""`ga` against pymoo's permutation GA with a plain Python decoder: 20,000 evaluations each, side by side.

python benchmarks/ga_against_pymoo.py FOLDER [--seeds 1]

Both start at random, breed 50 children a generation at the same rates, and decode the same orders to the same costs.
pymoo's duplicate check is off, which makes it faster. Times are CPU seconds; those of `ga` include its set-up.
"""

import time
from types import SimpleNamespace

import numpy as np
import pandas as pd
from pymoo.algorithms.soo.nonconvex.ga import GA
from pymoo.core.problem import ElementwiseProblem
from pymoo.operators.crossover.ox import OrderCrossover
from pymoo.operators.mutation.inversion import InversionMutation
from pymoo.operators.sampling.rnd import PermutationRandomSampling
from pymoo.optimize import minimize
from railsim_strategies.evolution import GeneticAlgorithm
from railsim_strategies.evolution.orders import Orders
from reference import cases, parser_with_folder

import railsim

POPULATION, EVALUATIONS = 50, 20_000


def plain(rows: np.ndarray) -> list[SimpleNamespace]:
    return [SimpleNamespace(**dict(zip(rows.dtype.names, row, strict=True))) for row in rows.tolist()]


class PythonDecoder(ElementwiseProblem):
    """Close following on lists and integers, for a line whose only disruption is a blockage that has begun."""

    def __init__(self, orders: Orders) -> None:
        super().__init__(n_var=orders.genes, n_obj=1, xl=0, xu=orders.genes - 1, vtype=int)
        line = orders.decoder.line
        legs, bounds, model = plain(line.legs), line.first_leg.tolist(), orders.problem.model
        for leg in legs:
            first, end = (rows[leg.event] for rows in model.period_ranges)
            leg.run, leg.dwell = model.events.duration[leg.event : leg.event + 2].tolist()
            leg.reopens = int(model.periods.end[first:end].max(initial=0))
        self.trains = [legs[bounds[train] : bounds[train + 1]] for train in range(len(bounds) - 1)]
        self.lanes, self.deadlines, self.other_costs = plain(line.lanes), line.deadlines.tolist(), line.other_costs
        self.tracks = [line.tracks[lane.first_track : lane.end_track].tolist() for lane in self.lanes]
        self.rules = plain(model.resources[line.lanes.resource])

    def cost(self, order: list[int]) -> float:
        entries, exits = [lane.next_entry for lane in self.lanes], [lane.next_exit for lane in self.lanes]
        tracks = [list(own) for own in self.tracks]
        total = sum(self._run(self.trains[train], entries, exits, tracks) for train in order)
        for tail, deadlines in enumerate(self.deadlines):
            states = zip(entries, exits, tracks, deadlines, strict=True)
            if all(max([entry, *own]) <= due[0] and exit <= due[1] for entry, exit, own, due in states):
                return total + self.other_costs[tail]
            total += self._run(self.trains[len(order) + tail], entries, exits, tracks)
        raise AssertionError("the last deadlines are always met")

    def _run(self, legs: list, entries: list[int], exits: list[int], tracks: list[list[int]]) -> float:
        cost, leave = 0.0, max(legs[0].leave, legs[0].reopens, entries[legs[0].segment])
        for leg, after in zip(legs, [*legs[1:], None], strict=True):
            reach = onward = max(leave + leg.run, leg.reach, exits[leg.segment])
            if after:
                station = tracks[leg.station] if leg.station >= 0 else []
                reach = max(reach, station.pop(0)) if (limited := bool(station)) else reach
                onward = max(reach if leg.passing else reach + leg.dwell, after.leave, entries[after.segment])
                if leg.passing and reach + leg.dwell > onward:
                    reach = onward
                if limited:
                    station.append(onward + self.rules[leg.station].clearance)
            lane = self.rules[leg.segment]
            entries[leg.segment], exits[leg.segment] = leave + lane.entry_headway, reach + lane.exit_headway
            cost += (leave - leg.leave_due) * leg.leave_rate + (reach - leg.reach_due) * leg.reach_rate
            leave = onward
        return cost

    def _evaluate(self, x: np.ndarray, out: dict, *args: object, **kwargs: object) -> None:
        out["F"] = self.cost(x.tolist())


def with_pymoo(decoder: PythonDecoder, seed: int) -> float:
    operators = {"crossover": OrderCrossover(prob=0.7), "mutation": InversionMutation(prob=0.8)}
    algorithm = GA(POPULATION, PermutationRandomSampling(), eliminate_duplicates=False, **operators)
    return float(minimize(decoder, algorithm, ("n_eval", EVALUATIONS), seed=seed).F[0])


def with_railsim(problem: railsim.Problem, seed: int) -> float:
    strategy = GeneticAlgorithm(init="random", generations=EVALUATIONS // POPULATION - 1)
    solution = strategy.solve(problem, railsim.Budget(), np.random.default_rng(seed))
    assert solution.info["evaluations"] == EVALUATIONS
    return problem.cost(solution.plan)


def timed(function, *arguments) -> tuple[float, float]:
    started = time.process_time()
    return function(*arguments), time.process_time() - started


def main() -> None:
    parser = parser_with_folder(__doc__)
    parser.add_argument("--seeds", type=int, default=1)
    seeds, rows = parser.parse_args().seeds, []
    for case in cases("beijing-tianjin"):
        GeneticAlgorithm().prepare(problem := railsim.first_problem(case.path))
        decoder = PythonDecoder(orders := Orders(problem))
        sample, costs = np.random.default_rng(0).random((500, orders.genes)).argsort().astype(np.int32), np.zeros(500)
        microseconds = timed(orders.evaluate, sample, costs)[1] / len(sample) * 1e6
        assert np.allclose(costs, [decoder.cost(order) for order in sample.tolist()]), "the decoders must agree"
        for seed in range(seeds):
            ours, theirs = timed(with_railsim, railsim.first_problem(case.path), seed), timed(with_pymoo, decoder, seed)
            rows.append((case.path.stem, orders.genes, microseconds, *ours, *theirs))
    columns = "case", "trains", "decode us", "ga", "ga s", "pymoo", "pymoo s"
    table = pd.DataFrame(rows, columns=columns).groupby("case").mean()
    table.loc["mean"] = table.mean()
    print(table.assign(ratio=table["pymoo s"] / table["ga s"]).round(3).to_string())


if __name__ == "__main__":
    main()
