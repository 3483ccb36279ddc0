"""Words a railway's stations, segments and rules, as tight as the timetable shows and no tighter."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from math import ceil
from statistics import mode
from typing import Any

import networkx as nx

from railsim.importing.choices import MIN_TURN
from railsim.importing.inference.ordering import segment_order, station_order
from railsim.importing.inference.rulers import supplements
from railsim.importing.inference.traffic import Traffic
from railsim.importing.ledger import Ledger, count, some
from railsim.importing.links import wait
from railsim.importing.options import Options
from railsim.importing.source import Pair, Source, Trip, both_ways
from railsim.model.schema import Diversion, Objective, Rules, Segment, Station
from railsim.model.units import format_duration

_HEADWAYS = (180, 150, 120, 90, 60)
_FREAK_SHARE = 0.02
"""This share of the gaps may be shorter than the line's headway. Their segments get a headway of their own."""
_QUEUE_KM = 1
"""The line that a train takes up in a queue: its own length, and a signal block."""
_LONGEST_QUEUE = 1000
_TURN_RANGE = 120, 900
"""Of an inferred `min_turn`."""
Keys = dict[str, Any]


@dataclass
class Railway:
    stations: list[Station] = field(default_factory=list)
    segments: list[Segment] = field(default_factory=list)
    rules: Rules = field(default_factory=Rules)
    diversions: list[Diversion] = field(default_factory=list)
    objective: Objective = field(default_factory=Objective)


def _own(part: Station | Segment | Rules | None) -> Keys:
    return part.model_dump(exclude_unset=True, by_alias=True) if part else {}


def _listed(pairs: Iterable[Pair]) -> str:
    return some(("–".join(pair) for pair in pairs), 4)


def _line_headway(gaps: dict[Pair, list[int]]) -> int:
    every = sorted([gap for own in gaps.values() for gap in own])
    usual = every[max(1, int(_FREAK_SHARE * len(every)))] if len(every) > 1 else _HEADWAYS[0]
    return next((headway for headway in _HEADWAYS if headway <= usual), _HEADWAYS[-1])


def _rounded_down(seconds: int) -> int:
    return seconds if seconds < 10 else seconds - seconds % 10


class Survey:
    """Whatever the user's own railway states is kept. The rest is read from the traffic."""

    def __init__(
        self, trips: list[Trip], graph: nx.Graph, source: Source, stated: Railway, options: Options, ledger: Ledger
    ) -> None:
        self.trips, self.source, self.stated, self.options, self.ledger = trips, source, stated, options, ledger
        self.traffic = Traffic(trips)
        self.graph = nx.Graph()
        self.graph.add_edges_from((a, b, graph[a][b]) for a, b in self.traffic.tracks)
        self.stated_segments = {both_ways(s.source, s.target): _own(s) for s in stated.segments}
        self.stated_stations = {station.name: _own(station) for station in stated.stations}
        self.supplements = supplements(source.rulers)

    def railway(self, single: set[Pair], start: str | None) -> Railway:
        rules = self._rules()
        if not single and not self.options.tracks:
            single = {p for p in self.traffic.single_track() if "single_track" not in self.stated_segments.get(p, ())}
            if single:
                where = f"{count(len(single), 'segment')} ({_listed(sorted(single))})"
                self.ledger.assume(f"Trains cross only in stations on {where}, so that is single track (--tracks).")
        order = [name for name in self.stated_stations or self.source.station_km if name in self.graph]
        order = order or station_order(self.graph, self.trips, start)
        ends = segment_order(self.graph, order)
        km = self._station_km(order)
        segments = [self._segment(a, b, rules, both_ways(a, b) in single, km) for a, b in ends]
        stations = [self._station(name, rules, single, km.get(name)) for name in order]
        self._explain(rules, segments)
        railway = Railway(stations, segments, rules, [], self.stated.objective)
        self._add_diversions(railway)
        return railway

    def _add_diversions(self, railway: Railway) -> None:
        """With their stations and segments, which no train of the timetable need use."""
        via = {name: None for diversion in self.stated.diversions for name in diversion.via}
        ways = {both_ways(*ends) for diversion in self.stated.diversions for ends in pairwise(diversion.via)}
        railway.stations += [s for s in self.stated.stations if s.name in via and s.name not in self.graph]
        railway.segments += [
            s
            for s in self.stated.segments
            if both_ways(s.source, s.target) in ways and not self.graph.has_edge(s.source, s.target)
        ]
        railway.diversions = self.stated.diversions

    def _rules(self) -> Rules:
        rules: Keys = {
            "departure_headway": _line_headway(self.traffic.entry_gaps),
            "arrival_headway": _line_headway(self.traffic.exit_gaps),
        }
        dwells = sorted(
            [v.departure - v.arrival for t in self.trips for v in t.visits[1:-1] if v.departure > v.arrival]
        )
        if dwells:
            rules["min_dwell"] = min(120, dwells[len(dwells) // 10])
        rules |= {rule: mode(own.values()) for rule, own in self.supplements.items()}
        if any(trip.forms for trip in self.trips):
            turns = sorted(wait(trip, trip.forms) for trip in self.trips if trip.forms and not trip.through)
            seen = turns[len(turns) // 10] if turns and self.options.links != "guess" else MIN_TURN
            rules["min_turn"] = min(max(_TURN_RANGE[0], seen), _TURN_RANGE[1])
        rules |= _own(self.stated.rules) | self.options.given("min_turn")
        if self.options.headway:
            rules["departure_headway"] = rules["arrival_headway"] = self.options.headway
        return Rules(**rules)

    def _station_km(self, order: list[str]) -> dict[str, float]:
        """Only a line without branches has one scale of km."""
        stated = {s.name: s.km for s in self.stated.stations if s.km is not None}
        if self.stated.stations or self.source.station_km:
            return stated if self.stated.stations else self.source.station_km
        if len(self.graph.edges) != len(order) - 1 or not nx.is_path(self.graph, order):
            return {}
        along = accumulate((round(self.graph[a][b]["km"], 2) for a, b in pairwise(order)), initial=0.0)
        return {name: round(km, 2) for name, km in zip(order, along, strict=True)}

    def _segment(self, a: str, b: str, rules: Rules, single: bool, km: dict[str, float]) -> Segment:
        pair, traffic = both_ways(a, b), self.traffic
        keys: Keys = {"from": a, "to": b}
        if a not in km or b not in km:
            keys["km"] = round(self.graph[a][b]["km"], 2)
        keys["capacity"] = max(traffic.most_inside[pair], self._room(a, b))
        for rule, gaps in (("departure_headway", traffic.entry_gaps), ("arrival_headway", traffic.exit_gaps)):
            if gaps[pair] and min(gaps[pair]) < getattr(rules, rule) and not self.options.headway:
                keys[rule] = _rounded_down(min(gaps[pair]))
        if single:
            keys["single_track"] = True
            if (gap := traffic.opposing_gap(pair)) is not None and gap < rules.clearance:
                keys["clearance"] = _rounded_down(gap)
        stated = {key: value for key, value in self.stated_segments.get(pair, {}).items() if key != "single_track"}
        if self.options.headway:
            stated = {key: value for key, value in stated.items() if not key.endswith("headway")}
        if traffic.tracks[pair] > stated.get("parallel_tracks", 1):
            stated["parallel_tracks"] = traffic.tracks[pair]
        return Segment.model_validate(keys | stated)

    def _room(self, a: str, b: str) -> int:
        """How many trains can queue between two stations."""
        return ceil(min(_LONGEST_QUEUE, max(1, round(self.graph[a][b]["km"], 2) / _QUEUE_KM)))

    def _station(self, name: str, rules: Rules, single: set[Pair], km: float | None) -> Station:
        keys: Keys = {"name": name, "km": km}
        keys |= {
            rule: own[name]
            for rule, own in self.supplements.items()
            if name in own and own[name] != getattr(rules, rule)
        }
        stated = self.stated_stations.get(name, {})
        on_single = any(both_ways(name, other) in single for other in self.graph[name])
        listed = self.source.station_tracks.get(name, 0)
        per_direction = not on_single and not listed
        if "tracks" in stated:
            per_direction = stated.get("per_direction", False)
        clearance, units = stated.get("clearance", rules.clearance), not stated.get("sidings")
        seen = self.traffic.station_tracks(name, clearance, per_direction=per_direction, units=units)
        if seen and "tracks" not in stated:
            is_terminus = not self.traffic.stays[name]
            least = self.options.station_tracks or max(listed, 2 if on_single or is_terminus else 1)
            keys |= {"tracks": max(seen, least), "per_direction": per_direction}
            stated.pop("per_direction", None)
        elif seen > stated.get("tracks", seen) and self.traffic.turns[name] and "sidings" not in stated:
            keys["sidings"] = True
            self.ledger.assume(f"The waiting units do not fit the stated tracks of {name}, so it has `sidings`.")
        return Station.model_validate(keys | stated)

    def _explain(self, rules: Rules, segments: list[Segment]) -> None:
        assume = self.ledger.assume
        leaving, arriving = format_duration(rules.departure_headway), format_duration(rules.arrival_headway)
        tighter = {
            (s.source, s.target): min(gaps)
            for s in segments
            if (gaps := [gap for gap in (s.departure_headway, s.arrival_headway) if gap is not None])
        }
        own = ""
        if tighter:
            least = min(tighter, key=tighter.__getitem__)
            own = (
                f", and less on {count(len(tighter), 'segment')} where trains follow more closely:"
                f" the least is {format_duration(tighter[least])}, on {_listed([least])}"
            )
        assume(f"Headways are {leaving} on departure and {arriving} on arrival{own} (--headway).")
        parallel = [(s.source, s.target) for s in segments if s.parallel_tracks > 1]
        if parallel:
            where = f"{count(len(parallel), 'segment')} ({_listed(parallel)})"
            assume(f"Trains overtake or run side by side on {where}, so there are parallel tracks (--tracks).")
        if plain := sum(s.parallel_tracks == 1 and not s.single_track for s in segments):
            assume(f"There is one track each way on {count(plain, 'segment')} (--tracks, --railway).")
        self._explain_capacity(segments)
        assume(
            "A station has as many tracks as the timetable uses at once, and two on single track (--station-tracks)."
        )
        if any(trip.forms for trip in self.trips):
            assume("A unit holds a station track between two trains, and a terminus has at least two (`sidings`).")
            assume(f"A late unit may cut its turnaround to {format_duration(rules.min_turn or 0)} (--min-turn).")
        if rules.min_dwell is not None:
            assume(f"A late train may cut a stop to {format_duration(rules.min_dwell)} (`min_dwell`).")
        if not self.source.rulers and not rules.recovery_percent:
            assume("No train can run faster than planned (`recovery_percent`).")

    def _explain_capacity(self, segments: list[Segment]) -> None:
        ends = [(s.source, s.target) for s in segments]
        if inferred := [pair for pair in ends if "capacity" not in self.stated_segments.get(both_ways(*pair), ())]:
            full = [pair for pair in inferred if self.traffic.most_inside[both_ways(*pair)] > self._room(*pair)]
            more = f", and more where the timetable needs it: {_listed(full)}" if full else ""
            self.ledger.assume(f"A segment's track holds one train for each km begun{more} (`capacity`).")
