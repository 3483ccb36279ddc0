"""Lays disruptions over a model."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from railsim.model.form import AT_STATION, CALL, HALTED, NONE, OF_TRAIN, ON_SEGMENT, PERIOD, Model, Place, Table, table
from railsim.model.periods import Period, disjoint
from railsim.model.routes import project
from railsim.model.schema import Delay, Disruption, SegmentBlockage, SpeedLimit, StationBlockage, TrainFailure
from railsim.model.units import round_up, travel_time


def disrupt(model: Model, disruptions: Sequence[Disruption]) -> Model:
    """An undisturbed model with these disruptions, each lasting until its `end`."""
    if not disruptions:
        return model
    if model.routes is not None and model.steps is not None:
        return project(disrupt(model.routes, disruptions), model.steps, model.trains.formed & ~model.fed)
    events, resources = model.events.copy(), model.resources.copy()
    _delay(model, events, [d for d in disruptions if isinstance(d, Delay)])
    periods: list[Period] = []
    bounds = [0]
    for place in model.places:
        periods += disjoint(list(_periods(place, disruptions)))
        bounds.append(len(periods))
    resources.first_period, resources.end_period = bounds[:-1], bounds[1:]
    ranges: dict[tuple[int, tuple[Period, ...]], tuple[int, int]] = {}
    for event, own in _own_periods(model, disruptions).items():
        key = resource, _ = int(events[event].resource), tuple(own)
        if key not in ranges:
            first = len(periods)
            periods += disjoint(own + (periods[bounds[resource] : bounds[resource + 1]] if resource != NONE else []))
            ranges[key] = first, len(periods)
        events[event].first_period, events[event].end_period = ranges[key]
    return replace(model, events=events, resources=resources, periods=table(PERIOD, periods))


def _events_by_train(model: Model, names: set[str]) -> dict[str, list[int]]:
    """Arrivals and departures, on all ways and in both parts."""
    found: dict[str, list[int]] = defaultdict(list)
    for train, name in enumerate(model.train_names):
        if name in names:
            own = np.array(model.events_of(train))
            found[name] += own[model.events.role[own] == CALL].tolist()
    return found


def _delay(model: Model, events: Table, delays: Sequence[Delay]) -> None:
    by_train = _events_by_train(model, {delay.train for delay in delays})
    for delay in delays:
        own = np.array(by_train[delay.train])
        own = own[~events.arrival[own] & (events.station[own] == model.station_names.index(delay.station))]
        own = own[events.call[own] == np.unique(events.call[own])[delay.visit - 1]]
        events.earliest[own] = np.maximum(events.earliest[own], events.planned[own] + delay.amount)


def acts_on(disruption: SegmentBlockage | SpeedLimit, place: Place) -> bool:
    """Whether it lies on the track that a resource uses."""
    ends = (place.target, place.source) if place.wrong_track else (place.source, place.target)
    named, both = (disruption.source, disruption.target), disruption.both_directions or place.single_track
    return disruption.track in (None, place.track) and (ends == named or (both and ends[::-1] == named))


def _periods(place: Place, disruptions: Sequence[Disruption]) -> Iterator[Period]:
    for d in disruptions:
        if isinstance(d, StationBlockage) and d.station == place.source:
            yield d.start, d.end, 0, True, AT_STATION
        elif isinstance(d, SegmentBlockage) and acts_on(d, place):
            yield d.start, d.end, HALTED if d.inside == "hold" else 0, True, ON_SEGMENT
        elif isinstance(d, SpeedLimit) and acts_on(d, place):
            yield d.start, d.end, round_up(travel_time(place.km, d.speed)), False, 0


def _own_periods(model: Model, disruptions: Sequence[Disruption]) -> dict[int, list[Period]]:
    """Those that differ from train to train: failures, and the run-up to a planned closure."""
    events, own = model.events, defaultdict[int, list[Period]](list)
    by_train = _events_by_train(model, {d.train for d in disruptions if isinstance(d, TrainFailure)})
    for d in disruptions:
        if isinstance(d, TrainFailure):
            for event in by_train[d.train]:
                own[event].append((d.start, d.end, 0 if events[event].arrival else HALTED, True, OF_TRAIN))
        elif isinstance(d, SegmentBlockage) and d.inside == "empty":
            closed = [resource for resource, place in enumerate(model.places) if acts_on(d, place)]
            for event in np.flatnonzero(np.isin(events.resource, closed)).tolist():
                if (start := max(d.known_from, d.start - int(events[event].duration) + 1)) < d.start:
                    own[event].append((start, d.start, 0, True, ON_SEGMENT))
    return own
