"""Finds the ways and links that a plan's rows state, or the rules of choice that they break."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby, pairwise

import numpy as np

from railsim.checker.verdict import Violation
from railsim.model.form import CALL, NONE, RELEASE, TAKE, Model, records
from railsim.model.plan import Plan
from railsim.model.routes import unit_order
from railsim.model.rows import Row, by_train, planned_stations


@dataclass(eq=False)
class _Part:
    """An unbroken stretch that a train runs, or for a cancelled one its whole way."""

    rows: Sequence[Row]
    steps: list[int]
    """Up to its last departure."""
    ends: list[int]
    """The arrivals that it may end with."""
    whole: bool
    """It reaches its destination."""
    runs: bool = True
    forms: "_Part | None" = field(default=None, repr=False)


class PlanReader:
    """For a timetable's model. `due_before` is the time before which a train took its origin's track as planned."""

    def __init__(self, model: Model, due_before: int) -> None:
        self._model, self._routes, self._due_before = model, model.routes or model, due_before
        routes = self._routes
        self._events, self._trains = records(routes.events), records(routes.trains)
        self._handovers = {row.event: row for row in records(routes.handovers)}
        self._onward: dict[int, list[int]] = defaultdict(list)
        self._entries: dict[tuple[str, int], list[int]] = defaultdict(list)
        for source, event in routes.arcs.tolist() or self._chain_arcs():
            row = self._events[event]
            (self._entries[routes.train_names[row.train], row.call] if source == NONE else self._onward[source]).append(
                event
            )
        self.violations: list[Violation] = []

    def _chain_arcs(self) -> Iterator[tuple[int, int]]:
        return (
            (NONE if e == train.first else e - 1, e)
            for train in self._trains
            for e in range(train.first, train.last + 1)
        )

    def _broken(self, rule: str, row: Row, message: str, *others: str) -> None:
        time = row.arrival if row.departure is None else row.departure
        self.violations.append(Violation(rule, (*others, row.train), row.station, time, f"{row.train} {message}"))

    def plan(self, rows: Iterable[Row]) -> Plan | None:
        """None if the rows break a rule of choice; `violations` then says which."""
        given, planned = by_train(rows), planned_stations(self._model)
        for name in planned.keys() ^ given.keys():
            cause = "is missing" if name in planned else "is not in the timetable"
            self.violations.append(Violation("route", (name,), "", None, f"{name} {cause}"))
        parts = [part for name in planned if name in given for part in self._parts(given[name], planned[name])]
        if not self.violations:
            self._link(parts)
        return None if self.violations else self._plan(parts)

    def _parts(self, rows: list[Row], stations: list[str]) -> list[_Part]:
        runs = [row.departure is not None for row in rows[:-1]]
        if self._follow(rows, 0, any_track=True) is None:
            others = ", or take a diversion" if self._routes.events.off_course.any() else ""
            message = f"{rows[0].train} must call at {', '.join(stations)}{others}"
            self.violations.append(Violation("route", (rows[0].train,), "", None, message))
        elif half := next((a for a, b in pairwise(rows) if (a.departure is None) != (b.arrival is None)), None):
            if any(row.cancelled for row in rows) and not self._handovers:
                # Where no train can be cut, one row's flag is enough to cancel it.
                return self._parts([row._replace(arrival=None, departure=None) for row in rows], stations)
            self._broken("route", half, f"has only one of the two times of its run from {half.station}")
        elif not any(runs):
            return [_Part(rows, *self._follow(rows, 0, any_track=True) or ([], []), True, False)]
        elif all(runs):
            return self._part(rows, 0, True)
        elif [row.station for row in rows] != stations or [run for run, _ in groupby(runs)].count(False) > 1:
            self._broken("short_turn", rows[runs.index(False)], "can leave out only one stretch, of its planned way")
        else:
            end, start = runs.index(False), len(runs) - runs[::-1].index(False)
            head = self._part(rows[: end + 1], 0, False) if end else []
            return head + (self._part(rows[start:], start, True) if start < len(runs) else [])
        return []

    def _part(self, rows: list[Row], call: int, whole: bool) -> list[_Part]:
        if found := self._follow(rows, call, any_track=False, whole=whole):
            return [_Part(rows, *found, whole)]
        if not self._entries[rows[0].train, call]:
            self._broken("short_turn", rows[0], f"cannot start at {rows[0].station}")
        else:
            at = next(
                n for n in range(2, len(rows) + 1) if not self._follow(rows[:n], call, any_track=False, whole=False)
            )
            needs = "a double track that is `reversible`" if rows[at - 2].wrong_track else ""
            needs = needs or f"`track_choice`, and at least {rows[at - 2].track} `parallel_tracks`"
            self._broken("track", rows[at - 2], f"cannot take that track to {rows[at - 1].station}: it needs {needs}")
        return []

    def _follow(
        self, rows: Sequence[Row], call: int, *, any_track: bool, whole: bool = True
    ) -> tuple[list[int], list[int]] | None:
        """The steps that the rows state, up to the last departure; and the arrivals that can follow it."""
        events, came_by = self._events, dict[int, int]()
        entries = self._entries[rows[0].train, call]
        departures = [(NONE, entry) for entry in entries]
        if entries and events[entries[0]].role == TAKE:
            came_by[entries[0]], departures = NONE, [(entries[0], event) for event in self._onward[entries[0]]]
        arrivals: list[int] = []
        for row, after in pairwise(rows):
            taken = self._runs_stated(departures, row, after, any_track)
            came_by |= {run: source for source, run in reversed(taken)}
            came_by |= {arrival: run for _, run in reversed(taken) for arrival in self._onward[run]}
            arrivals = list(dict.fromkeys(arrival for _, run in taken for arrival in self._onward[run]))
            departures = [(arrival, event) for arrival in arrivals for event in self._onward[arrival]]
        if whole:
            arrivals = [a for a in arrivals if events[a].call == events[self._trains[events[a].train].last].call]
        if not arrivals:
            return None
        steps = [came_by[arrivals[0]]]
        while came_by[steps[-1]] != NONE:
            steps.append(came_by[steps[-1]])
        return steps[::-1], [arrival for arrival in arrivals if came_by[arrival] == steps[0]]

    def _runs_stated(
        self, departures: list[tuple[int, int]], row: Row, after: Row, any_track: bool
    ) -> list[tuple[int, int]]:
        events, names, places = self._events, self._routes.station_names, self._routes.places
        ends = row.station, after.station
        runs = [
            (s, e)
            for s, e in departures
            if events[e].role == CALL and (names[events[e].station], names[events[e].neighbour]) == ends
        ]
        if any_track or not runs:
            return runs
        wanted = row.track or places[events[runs[0][1]].resource].track, row.wrong_track
        return [(s, e) for s, e in runs if places[events[e].resource][-2:] == wanted]

    def _link(self, parts: list[_Part]) -> None:
        """Pair each start that needs a unit with the end that brings it. Stated links come before planned ones."""
        running = [part for part in parts if part.runs]
        starts = {
            (p.rows[0].train, p.rows[0].station): p
            for p in running
            if self._trains[self._events[p.steps[0]].train].formed
        }
        links = {
            self._handovers[first].link: key for key, p in starts.items() if (first := p.steps[0]) in self._handovers
        }
        links.pop(NONE, None)
        for part in running:
            for row in part.rows[:-1]:
                if row.forms:
                    self._broken("turnaround", row, f"cannot form {row.forms} at {row.station}, where it does not end")
        for part in sorted(running, key=lambda part: not part.rows[-1].forms):
            row = part.rows[-1]
            # A unit in a siding needs no track.
            ends = sorted(
                (e for e in part.ends if e in self._handovers), key=lambda e: self._events[e].resource != NONE
            )
            brought = self._handovers[ends[0]] if ends else None
            key = (row.forms, row.station) if row.forms else links.get(brought.link) if brought else None
            if key is not None and key in starts:
                part.forms, part.ends = starts.pop(key), ends
                taken = self._handovers[part.forms.steps[0]]
                if brought is None or not (NONE != brought.link == taken.link or NONE != brought.pool == taken.pool):
                    cause = "that needs a station with `turnback`, trains of one `fleet`, and for a cut a `cut_penalty`"
                    self._broken("short_turn", row, f"cannot form {key[0]} at {row.station}: {cause}")
            elif row.forms and row.forms not in self._routes.train_names:
                rule = "turnaround" if part.whole else "short_turn"
                self._broken(rule, row, f"cannot form {row.forms}, which is not in the timetable")
            elif not part.whole:
                self._broken("short_turn", row, f"ends short at {row.station}, but forms no train that starts there")
            elif row.forms:
                self._broken("turnaround", row, f"cannot form {row.forms}, which needs no unit at {row.station}")
        for part in starts.values():
            self._broken("turnaround", part.rows[0], f"has no unit at {part.rows[0].station}")
        formed = {part.forms for part in running}
        for part in [part for part in running if part not in formed]:
            while part.forms is not None:
                formed.remove(part := part.forms)
        for part in filter(None, formed):
            self._broken("turnaround", part.rows[0], "has no unit: its links run in a circle")

    def _timed(self, part: _Part) -> Iterator[tuple[int, int | None, bool]]:
        """Each step with its time, and whether it is run slow."""
        events, steps = self._events, part.steps
        if events[steps[0]].role == TAKE:
            take, steps, leaves = events[steps[0]], steps[1:], part.rows[0].departure
            latest = None if leaves is None else max(0, leaves - take.duration)
            yield part.steps[0], take.planned if part.runs and take.planned < self._due_before else latest, False
        end = part.ends[0] if part.forms else min(part.ends, key=lambda event: events[event].resource != NONE)
        moves = [move for row in part.rows for move in ((row.arrival, False), (row.departure, row.slow))][1:-1]
        for step, (time, slow) in zip([*steps, end], moves, strict=True):
            yield step, time, slow and part.runs
        if part.forms is None and events[end].resource != NONE:
            release = next(event for event in self._onward[end] if events[event].role == RELEASE)
            arrives = part.rows[-1].arrival
            yield release, None if arrives is None else arrives + events[end].duration, False

    def _plan(self, parts: list[_Part]) -> Plan:
        numbers = {part: number for number, part in enumerate(parts)}
        places = unit_order(len(parts), {numbers[part]: numbers[part.forms] for part in parts if part.forms})
        parts = [parts[number] for number in np.argsort(places)]
        steps, times, slow = zip(*(move for part in parts for move in self._timed(part)), strict=True)
        cancelled = np.array([not part.runs for part in parts])
        ways = None if self._model.routes is None else np.array(steps)
        return Plan(np.array([NONE if time is None else time for time in times]), np.array(slow), cancelled, None, ways)
