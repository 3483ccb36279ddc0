"""Refuses services that cannot be timetabled, before any train is placed."""

from collections.abc import Sequence

import numpy as np

from railsim.errors import InputError, suggest
from railsim.generating.services import Service
from railsim.model.form import Model
from railsim.model.scenario import Scenario
from railsim.model.units import LONGEST
from railsim.model.validation import MAX_CALLS, MAX_TRAINS
from railsim.model.ways import way_through

MAX_STOP_TICKS = 10_000
"""The search tries each length of a stop in turn, in steps of the resolution."""


def does_not_fit(service: Service) -> InputError:
    return InputError(f"service {service.name!r}: its trains do not fit into {LONGEST // 3600} hours")


def routes_within_limits(railway: Scenario, services: Sequence[Service], tick: int) -> list[list[str]]:
    """Each service's stations, in order."""
    too_many = InputError(f"services: they are past the limit of {MAX_TRAINS:,} trains or {MAX_CALLS:,} calls")
    if sum(service.trains for service in services) > MAX_TRAINS:
        raise too_many
    routes, calls = [], 0
    for service in services:
        routes.append(_route(railway, service))
        calls += service.trains * len(routes[-1])
        if calls > MAX_CALLS:
            raise too_many
        least = max(railway.rule("min_dwell", railway.station_named[name]) or 0 for name in routes[-1])
        if max(service.dwell, least) + service.longest_wait > MAX_STOP_TICKS * tick:
            cause = f"its dwell and `longest_wait` are past the limit of {MAX_STOP_TICKS:,} times the `resolution`"
            raise InputError.at(f"service {service.name!r}", cause)
    return routes


def refuse_overfull(model: Model, services: Sequence[Service]) -> None:
    """By the headways alone. The model has two trains for each service: along its route, and back."""
    users = np.zeros(len(model.resources), np.int64)
    headways = np.maximum(model.resources.entry_headway, model.resources.exit_headway)
    for index, service in enumerate(services):
        returning = service.trains // 2 * service.both_ways
        for way, count in ((2 * index, service.trains - returning), (2 * index + 1, returning)):
            used = model.events.resource[model.events_of(way)[:-1]]
            np.add.at(users, used, count)
            if ((users[used] - 1) * headways[used] > LONGEST).any():
                raise does_not_fit(service)


def _route(railway: Scenario, service: Service) -> list[str]:
    subject = f"service {service.name!r}"
    route = way_through(railway, service.route, subject)
    for stop in service.stops:
        if stop not in route:
            raise InputError.at(subject, f"the stop {stop!r} is not on its route{suggest(stop, route)}")
    return route
