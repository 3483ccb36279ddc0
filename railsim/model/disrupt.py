"""Lays disruptions over a model."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from railsim.model.form import AT_STATION, HALTED, ON_SEGMENT, PERIOD, Model, Place, table
from railsim.model.periods import Period, disjoint
from railsim.model.schema import Delay, Disruption, SegmentBlockage, StationBlockage
from railsim.model.units import round_up, travel_time


def disrupt(model: Model, disruptions: Sequence[Disruption]) -> Model:
    """An undisturbed model with these disruptions, each lasting until its `end`."""
    if not disruptions:
        return model
    events, resources = model.events.copy(), model.resources.copy()
    for delay in (d for d in disruptions if isinstance(d, Delay)):
        own = model.events_of(model.train_names.index(delay.train))
        event = [e for e in own if not events[e].arrival and model.station_name(e) == delay.station][delay.visit - 1]
        events[event].earliest = max(events[event].earliest, events[event].planned + delay.amount)
    periods: list[Period] = []
    bounds = [0]
    for place in model.places:
        periods += disjoint(list(_periods(place, disruptions)))
        bounds.append(len(periods))
    resources.first_period, resources.end_period = bounds[:-1], bounds[1:]
    return replace(model, events=events, resources=resources, periods=table(PERIOD, periods))


def _periods(place: Place, disruptions: Sequence[Disruption]) -> Iterator[Period]:
    ends, single = (place.source, place.target), place.single_track
    for d in disruptions:
        if isinstance(d, Delay):
            continue
        if isinstance(d, StationBlockage):
            if d.station == place.source:
                yield d.start, d.end, 0, True, AT_STATION
        elif ends == (d.source, d.target) or (ends[::-1] == (d.source, d.target) and (d.both_directions or single)):
            if isinstance(d, SegmentBlockage):
                yield d.start, d.end, HALTED if d.inside == "hold" else 0, True, ON_SEGMENT
            else:
                yield d.start, d.end, round_up(travel_time(place.km, d.speed)), False, ON_SEGMENT
