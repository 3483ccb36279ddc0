"""Small railways with choices and units, whose best plans can be worked out by hand.

Headways are 3 min, the clearance is 1 min, and every arrival and departure counts.
"""

from dataclasses import replace

from railways import line

import railsim
from railsim import Diversion, Segment, SegmentBlockage, Station

EAST = "E: A 10:00, B 10:10-10:12, C 10:22-10:24, D 10:34"
WEST = "W: D 10:00, C 10:10-10:12, B 10:22-10:24, A 10:34"


def run(scenario, strategy="lns", **settings):
    result = railsim.run(scenario, strategy, iterations=400, threads=1, in_process=True, strict=True, **settings)
    assert result.feasible, result.verdict.violations
    return result


def blocked(ends, start, end, **keys):
    return SegmentBlockage(source=ends[0], target=ends[1], start=start, end=end, **keys)


def other_track(*trains, end="11:00", **keys):
    """The track from A to B is blocked. A run over the other one takes 15 min, and costs 2."""
    rules = {"reversible": True, "wrong_track_speed": 80, "objective": {"change_penalty": 2}}
    return line(*trains, disruptions=[blocked("AB", "09:55", end, **keys)], **rules)


def way_round(*trains):
    """B to C is blocked both ways until noon. A to C by X takes 30 min, and costs 2 a run and 15 a missed stop."""
    blockage = blocked("BC", "09:55", "12:00", both_directions=True)
    plain = line(*trains, disruptions=[blockage], objective={"change_penalty": 2, "skip_penalty": 15})
    by_x = [Segment(source=one, target=other, km=25, min_run="15min") for one, other in ("AX", "XC")]
    return replace(
        plain,
        stations=[*plain.stations, Station(name="X")],
        segments=[*plain.segments, *by_x],
        diversions=[Diversion(via=("A", "X", "C"))],
    )


def cut_in_two(*trains, end="13:00", objective=None, **keys):
    """B to C is blocked both ways from 10:05. Units turn at B and C in 6 min, and a segment left out costs 30."""
    return line(
        *trains,
        disruptions=[blocked("BC", "10:05", end, both_directions=True, **keys)],
        places={name: {"turnback": True} for name in "BC"},
        objective={"cut_penalty": 30} | (objective or {}),
        min_turn="6min",
    )
