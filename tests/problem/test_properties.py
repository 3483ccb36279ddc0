"""What must hold on any railway. benchmarks/closed_loops.py runs the closed loops on many more seeds."""

from random import Random

import pytest
from fuzzing import Erratic, checker_and_replay, closed_loop, damaged, random_plans, random_settings
from marks import slow
from networks import random_scenario
from railways import needs_shared
from referee_runs import referee_verdicts

import railsim
from railsim import Delay, Estimate, SegmentBlockage
from railsim.io.scenarios import scenario_texts
from railsim.io.timetables import plan_csv
from railsim.model.rows import plan_rows

ONCE_FAILED = [17, 48, 282]


@pytest.mark.parametrize("seed", [*range(6), *ONCE_FAILED, *slow(range(6, 15))])
def test_every_builder_gives_valid_plans_throughout_a_random_day(seed):
    closed_loop(seed)


@pytest.mark.parametrize("seed", [*range(6), 22, *slow(range(7, 12))])
def test_so_it_does_with_choices_and_units(seed):
    closed_loop(seed, thorough=seed == 2, choices=True, units=seed % 3 > 0)


def test_checker_and_replay_agree_on_plans_with_choices_and_units():
    verdicts = [verdict for seed in (0, 2, 3) for verdict in checker_and_replay(seed, choices=True, units=seed % 2)]
    assert 0 < sum(verdict.feasible for verdict in verdicts) < len(verdicts)


def test_checker_and_replay_agree_on_sound_and_damaged_plans():
    verdicts = [verdict for seed in range(15, 32) for verdict in checker_and_replay(seed)]
    assert sum(verdict.feasible for verdict in verdicts) >= 30
    assert len({violation.rule for verdict in verdicts for violation in verdict.violations}) >= 12


@needs_shared
def test_checker_agrees_with_the_referee(tmp_path):
    files = []
    for seed in (*range(8), *range(22, 34)):
        scenario, draw = random_scenario(seed, choices=seed >= 20, units=seed >= 28), Random(seed)
        for name, text in scenario_texts(scenario, stem=str(seed), timetable=f"{seed}.csv").items():
            (tmp_path / name).write_text(text)
        problem = railsim.first_problem(scenario)
        plans = list(random_plans(problem, draw).values())
        for number, plan in enumerate(plans[-3:] + [damaged(problem, draw.choice(plans), draw) for _ in range(9)]):
            files.append((tmp_path / f"{seed}.toml", tmp_path / f"{seed}-{number}.csv"))
            files[-1][1].write_text(plan_csv(plan_rows(problem.model, plan)))
    for (scenario, plan), theirs in zip(files, referee_verdicts(files), strict=True):
        ours = railsim.check(scenario, plan)
        assert {v.rule for v in ours.violations} == {rule for rule, _, _ in theirs["violations"]}, plan
        if ours.feasible:
            assert ours.objective == pytest.approx(theirs["objective"], abs=1e-3), plan


@pytest.mark.parametrize("seed", range(200, 204))
def test_runs_whose_truths_differ_only_in_the_future_decide_alike_until_then(seed):
    scenario = random_scenario(seed)
    calls = scenario.trains[0].calls
    start = calls[0].departure
    fork = start + 1500
    link = {"source": calls[0].station, "target": calls[1].station}
    guess = [Estimate(at=start, end=start + 300)]
    last = max(scenario.trains, key=lambda train: train.calls[0].departure)
    futures = [
        [SegmentBlockage(**link, start=start, end=fork, estimates=guess)],
        [SegmentBlockage(**link, start=start, end=fork + 2000, estimates=guess)],
    ]
    if last.calls[0].departure >= fork:
        futures[1].append(Delay(train=last.name, station=last.calls[0].station, amount=900))
    seen = []
    for future in futures:
        strategy = Erratic(seed)
        result = railsim.run(scenario.with_disruptions(*future), strategy, **random_settings(seed))
        asked = zip(result.decisions, strategy.problems, strict=True)
        seen.append(
            [
                (d.time, d.reason, d.believed, p.model.fingerprint, p.state.past.times.tolist(), p.cost(p.incumbent))
                for d, p in asked
                if d.time < fork
            ]
        )
    assert len(seen[0]) >= 2
    assert seen[0] == seen[1]


def test_the_same_seed_gives_the_same_day():
    first, again = closed_loop(3), closed_loop(3)
    assert plan_csv(first.rows()) == plan_csv(again.rows())
    assert first.waits == again.waits
