"""Rules between trains that share a segment or a station."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from railsim.checker.verdict import Violation
from railsim.checker.view import View
from railsim.model.form import NONE
from railsim.model.units import format_duration


def following(view: View) -> Iterator[Violation]:
    times = view.times
    for index, steps in view.users.items():
        resource = view.resources[index]
        for lead, follow in pairwise(steps) if resource.fifo else ():
            at_entry, at_exit = resource.entry_headway, resource.exit_headway
            if view.slow[follow] and resource.slow_headway != NONE:
                at_entry = at_exit = resource.slow_headway
            if view.train(lead) == view.train(follow):
                at_entry = at_exit = 0
            if times[follow] - times[lead] < at_entry:
                yield _too_close(view, "departure_headway", lead, follow, at_entry, view.place(lead))
            if times[follow + 1] < times[lead + 1]:
                message = f"{view.train(follow)} overtakes {view.train(lead)} inside the segment"
                yield view.broken("overtaking", (lead + 1, follow + 1), view.place(lead), message)
            elif times[follow + 1] - times[lead + 1] < at_exit:
                yield _too_close(view, "arrival_headway", lead + 1, follow + 1, at_exit, view.place(lead))


def _too_close(view: View, rule: str, lead: int, follow: int, need: int, place: str) -> Violation:
    gap = format_duration(view.times[follow] - view.times[lead])
    message = (
        f"{view.train(follow)} follows {view.train(lead)} at {view.station(follow)} "
        f"after {gap}, but needs {format_duration(need)}"
    )
    return view.broken(rule, (lead, follow), place, message)


def capacity(view: View) -> Iterator[Violation]:
    # With neither a clearance nor a headway, the order within a second decides whether two stays overlap.
    by_rank = [not resource.fifo and resource.clearance == 0 for resource in view.resources]
    rank = view.ranks() if any(by_rank) else []
    for index, steps in view.users.items():
        resource = view.resources[index]
        if len(steps) <= resource.capacity:
            continue

        def moment(event: int, offset: int = 0, ranked: bool = by_rank[index]) -> tuple[int, int]:
            return view.times[event] + offset, rank[event] if ranked else 0

        inside: list[int] = []
        for step in sorted(steps, key=moment):
            inside = [other for other in inside if moment(other + 1, resource.clearance) > moment(step)]
            if len(inside) >= resource.capacity:
                rule = "segment_capacity" if resource.fifo else "station_capacity"
                others = ", ".join(map(view.train, inside))
                message = f"{view.train(step)} finds no room: it holds {resource.capacity}, and has {others}"
                yield view.broken(rule, (*inside, step), view.place(step), message)
            inside.append(step)


def held_resources(view: View) -> Iterator[Violation]:
    holds = [hold for hold in view.model.holds.tolist() if view.times[hold[0]] != NONE]
    times, rank = view.times, view.ranks() if holds else []
    freed: dict[int, dict[int, tuple[int, int]]] = defaultdict(dict)
    for step, resource, release in sorted(holds, key=lambda hold: (times[hold[0]], rank[hold[0]])):
        taken, name = (times[step], rank[step]), view.model.places[resource].name
        freed[resource] = {other: moment for other, moment in freed[resource].items() if moment > taken}
        for other in freed[resource]:
            if view.train(other) != view.train(step):
                message = f"{view.train(step)} takes {name} before {view.train(other)} has released it"
                yield view.broken("resource", (other, step), name, message)
        # A release time runs out before any event of its second.
        freed[resource][step] = times[step + 1] + release, -1 if release else rank[step + 1]


def opposing(view: View) -> Iterator[Violation]:
    times = view.times
    for index, resource in enumerate(view.resources):
        if resource.opposite < index:
            continue
        gap = resource.opposing_clearance
        inside: list[int] = []
        for step in sorted(view.users[index] + view.users[resource.opposite], key=times.__getitem__):
            inside = [other for other in inside if times[other + 1] + gap > times[step]]
            for other in inside:
                meet = view.events[other].resource != view.events[step].resource and view.train(other) != view.train(
                    step
                )
                if meet and times[step + 1] + gap > times[other]:
                    message = f"{view.train(step)} enters the single track before {view.train(other)} has cleared it"
                    yield view.broken("opposing", (other, step), view.place(step), message)
            inside.append(step)


def station_gap(view: View) -> Iterator[Violation]:
    events, times = view.events, view.times
    departures: dict[int, list[int]] = defaultdict(list)
    at_sites = sorted((event for event in view.running if events[event].site != NONE), key=times.__getitem__)
    for event in at_sites:
        if not events[event].arrival:
            departures[events[event].site].append(event)
    for arrival in (event for event in at_sites if events[event].arrival):
        site, leaving = view.sites[events[arrival].site], departures[events[arrival].site]
        first = bisect_right(leaving, times[arrival] - site.depart_arrive_gap, key=times.__getitem__)
        end = bisect_left(leaving, times[arrival] + site.arrive_depart_gap, key=times.__getitem__)
        for other in leaving[first:end]:
            if events[other].train != events[arrival].train and events[other].neighbour != events[arrival].neighbour:
                gap = format_duration(abs(times[arrival] - times[other]))
                message = f"{view.train(arrival)} arrives and {view.train(other)} leaves only {gap} apart"
                yield view.broken("station_gap", (other, arrival), view.station(arrival), message)
