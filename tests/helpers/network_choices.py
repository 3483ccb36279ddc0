"""Adds a dispatcher's choices, and units of rolling stock, to the random railways of `networks`."""

from dataclasses import replace
from itertools import pairwise

from railsim import Call, Delay, Diversion, Segment, SegmentBlockage, Station, StationBlockage, Train, TrainFailure


def _changed(part, **keys):
    return part.model_copy(update=keys)


def with_choices(scenario, draw):
    ends = {"origin_dwell": draw.span(0, 6), "terminus_dwell": draw.span(0, 6), "min_turn": draw.span(0, 6)}
    tracks = {"reversible": True, "track_choice": True, "wrong_track_speed": draw.choice([60.0, 150.0])}
    penalties = draw.some(0.6, change_penalty=draw.choice([0.5, 3.0]), skip_penalty=5.0)
    stations = [_changed(s, **draw.some(0.1, sidings=True, **ends)) for s in scenario.stations]
    segments = [
        _changed(s, **draw.some(0.3, **tracks), **draw.some(0.15, parallel_tracks=s.parallel_tracks + 1))
        for s in scenario.segments
    ]
    diversions = _diversions(stations, segments, draw)
    rules = _changed(scenario.rules, **draw.some(0.4, **tracks), **draw.some(0.25, **ends))
    objective = _changed(scenario.objective, **penalties)
    return replace(
        scenario, stations=stations, segments=segments, diversions=diversions, rules=rules, objective=objective
    )


def _diversions(stations, segments, draw):
    """Ways round through the further stations X and Y, which several may share, or through none."""
    names, diversions = [station.name for station in stations], []
    stations += [Station(name=name, tracks=draw.choice([None, 1, 2])) for name in "XY"]
    for _ in range(draw.choice([0, 1, 2, 4])):
        first, last = draw.sample(names, 2)
        via = (first, *draw.choice(["", "X", "X", "Y", "XY"]), last)
        for ends in pairwise(via):
            known = next((n for n, s in enumerate(segments) if {s.source, s.target} == set(ends)), None)
            if known is None:
                single = draw.random() < 0.4
                segments.append(
                    Segment(source=ends[0], target=ends[1], km=8, min_run=draw.span(2, 9), single_track=single)
                )
            elif segments[known].min_run is None:
                segments[known] = _changed(segments[known], min_run=draw.span(2, 9))
        diversions.append(Diversion(via=via))
    return diversions


def with_units(scenario, draw):
    stations = [_changed(s, turnback=draw.random() < 0.6, **draw.some(0.15, sidings=True)) for s in scenario.stations]
    trains = []
    for train in scenario.trains[:6]:
        fleet = draw.choice(["", "", "", "other"])
        for _ in range(draw.choice([0, 1, 1, 2, 3])):
            back = _return_working(train, draw.span(0, 15))
            trains.append(replace(train, forms=back.name, fleet=fleet))
            train = back
        trains.append(replace(train, fleet=fleet))
    rules = _changed(scenario.rules, min_turn=draw.span(0, 6))
    objective = _changed(scenario.objective, **draw.some(0.75, cut_penalty=draw.choice([0.0, 4.0, 20.0])))
    return replace(
        scenario, stations=stations, trains=draw.sample(trains, len(trains)), rules=rules, objective=objective
    )


def _return_working(train, layover):
    """The train's mirror image in time."""
    mirror = 2 * train.calls[-1].arrival + layover
    calls = [
        Call(c.station, *(None if time is None else mirror - time for time in (c.departure, c.arrival)), c.stop)
        for c in train.calls[::-1]
    ]
    return Train(f"{train.name}r", tuple(calls), train.weight)


def varied(disruption, scenario, draw):
    """Now and then a failure in its place, a planned closure, or only one of the parallel tracks."""
    if isinstance(disruption, Delay):
        return disruption
    if draw.random() < 0.2:
        timing = disruption.model_dump(include={"start", "end", "announced", "estimates"})
        near = [
            t
            for t in scenario.trains
            if t.calls[0].departure <= disruption.end and t.calls[-1].arrival >= disruption.start
        ]
        return TrainFailure(train=draw.choice(near or scenario.trains).name, **timing)
    if isinstance(disruption, StationBlockage):
        return disruption
    copies = scenario.segment_between[disruption.source, disruption.target].parallel_tracks
    keys = draw.some(0.5, track=draw.randint(1, copies))
    return _changed(disruption, **keys, **draw.some(0.3 * isinstance(disruption, SegmentBlockage), inside="empty"))
