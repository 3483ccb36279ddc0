"""A result that is valid but would mislead says so."""

import json

import pytest
from railways import cli, line

import railsim
from railsim import Delay, SegmentBlockage, SpeedLimit, StationBlockage, StrategyError
from railsim.control import pace

NIGHT, EARLY = "Night: A 23:40, B 24:05-24:10, C 24:30", "Early: B 00:20, C 00:40"


def warnings(*trains, disruptions, places=None, **options):
    scenario = line(*trains, disruptions=disruptions, places=places)
    return railsim.run(scenario, "fcfs", in_process=True, **options).warnings


def blocked(start, end, ends="BC", **keys):
    return SegmentBlockage(source=ends[0], target=ends[1], start=start, end=end, **keys)


@pytest.mark.parametrize(
    ("trains", "disruption", "words"),
    [
        ([NIGHT], blocked("00:00", "00:25"), ["touches no train", "24:00-24:25 would meet Night"]),
        ([NIGHT, EARLY], blocked("00:00", "00:25"), ["misses trains after midnight", "24:00-24:25 would meet Night"]),
        ([NIGHT], StationBlockage(station="B", start="00:00", end="00:25"), ["24:00-24:25"]),
        ([NIGHT], SpeedLimit(source="B", target="C", start="00:15", end="00:25", speed=30), ["24:15-24:25"]),
        ([EARLY], blocked("23:50", "24:25"), ["touches no train", "00:00-00:25 would meet Early"]),
        ([NIGHT, EARLY], blocked("12:00", "13:00"), ["touches no train", "00:20, 24:10"]),
        ([NIGHT], blocked("24:00", "24:25", "CB"), ["None runs that way"]),
        ([NIGHT], blocked("24:15", "24:25", inside="clear"), ["touches no train"]),
        ([NIGHT], StationBlockage(station="C", start="24:00", end="25:00"), ["None leaves that station"]),
        ([NIGHT], Delay(train="Night", station="A", amount=0), ["changes nothing"]),
    ],
)
def test_a_disruption_that_misses(trains, disruption, words, caplog):
    (warning,) = warnings(*trains, disruptions=[disruption])
    assert all(word in warning for word in words), warning
    assert warning in caplog.text


@pytest.mark.parametrize(
    ("trains", "disruptions"),
    [
        ([NIGHT], [blocked("24:15", "24:25")]),
        ([NIGHT], [blocked("24:00", "24:25", "CB", both_directions=True)]),
        ([NIGHT, EARLY], [blocked("00:00", "00:25"), blocked("24:00", "24:25")]),
        ([NIGHT], [Delay(train="Night", station="A", amount="1h"), blocked("25:00", "25:30")]),
    ],
    ids=["inside", "both ways", "both days", "only when late"],
)
def test_a_disruption_that_hits_brings_no_warning(trains, disruptions):
    assert warnings(*trains, disruptions=disruptions) == ()


def test_a_queue_longer_than_its_segment_names_capacity():
    trains = [f"T{n}: A 1{n}:00, B 1{n}:05-1{n}:06, C 1{n}:20" for n in range(6)]
    closure, short = [blocked("10:00", "16:00")], {"B": {"tracks": 1}, "AB": {"km": 1}}
    (warning,) = warnings(*trains, disruptions=closure, places=short)
    assert "5 trains are in A>B at once, which is 1 km long" in warning
    assert "`capacity`" in warning
    assert warnings(*trains, disruptions=closure, places=short | {"AB": {"km": 1, "capacity": 5}}) == ()
    assert warnings(*trains, disruptions=closure, places=short | {"AB": {"km": 2}}) == ()


def test_a_horizon_alone_leaves_later_trains_unplanned():
    trains, closure = [f"T{n}: B 1{n}:00, C 1{n}:20" for n in range(4)], [blocked("10:00", "10:10")]
    (warning,) = warnings(*trains, disruptions=closure, horizon="90min")
    assert warning.startswith("2 of 4 trains were never planned")
    assert "--replan-every" in warning
    assert warnings(*trains, disruptions=closure, horizon="90min", replan_every="1h") == ()
    assert warnings(*trains, disruptions=closure, horizon="4h") == ()


class Crashing:
    name = "crashing"

    def prepare(self, problem):
        pass

    def solve(self, problem, budget, rng):
        return {}["lost"]


@pytest.mark.parametrize("in_process", [True, False])
def test_a_strategy_that_raises_cannot_pass_for_its_fallback(in_process, caplog):
    result = railsim.run("tutorial", Crashing, in_process=in_process)
    assert "crashing gave no valid plan at 1 of 1 decisions (1 failed)" in caplog.text
    assert "the result is not the strategy's" in result.to_dict()["warnings"][0]
    assert "failures=<1 of 1 decisions>" in repr(result)
    assert 'return {}["lost"]' in result.failures[0].traceback
    with pytest.raises(StrategyError, match="KeyError: 'lost'") as raised:
        railsim.run("tutorial", Crashing, in_process=in_process, strict=True)
    assert 'return {}["lost"]' in raised.value.__notes__[0]


def test_a_strategy_that_works_passes_strictly():
    result = railsim.run("tutorial", "fcfs", in_process=True, strict=True)
    assert (result.failures, result.warnings) == ((), ())


def test_a_flag_s_blockage_warns_in_the_json_too(tmp_path):
    railsim.save(line(NIGHT), tmp_path)
    done = cli("run", tmp_path, "--block", "B>C", "00:00", "00:25", "--strategy", "fcfs", "--in-process", "--json")
    assert "24:00-24:25" in json.loads(done.stdout)["warnings"][0]


def test_a_long_run_counts_its_decisions(monkeypatch, caplog):
    monkeypatch.setattr(pace, "_MANY", 3)
    monkeypatch.setattr(pace, "_QUIET_SECONDS", 0)
    warnings("T: B 10:00, C 10:20", disruptions=[blocked("10:00", "10:10")], replan_every="5min")
    assert "about 4 decisions or more" in caplog.text
    assert "Decision 2 of about 4, at 10:05" in caplog.text
