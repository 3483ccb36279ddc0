"""Train graphs saved by qETRC and pyETRC."""

import json
from collections import Counter
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from railsim.errors import InputError, suggest
from railsim.importing.ledger import Ledger, some
from railsim.importing.options import Options
from railsim.importing.readers.circuits import Circuit, Record, circuit_links
from railsim.importing.readers.formats import refuse_unread_json
from railsim.importing.readers.graph_keys import account_for_keys
from railsim.importing.source import Pair, RunningTime, Source, Trip, Visit, both_ways
from railsim.importing.spelling import as_stated
from railsim.io.schemas import validated
from railsim.io.text import decode
from railsim.model.schema import Clock, Name, Segment
from railsim.model.validation import MAX_CALLS, MAX_TRAINS

_DOWN, _UP = 1, 2
_MAX_RECORDS = 3_000_000
"""JSON objects and lists, which each take far more memory than text."""
_Seconds = Annotated[float, Field(ge=0, le=1e6)]
_Time = Annotated[Clock | None, BeforeValidator(lambda text: text or None)]


class _Station(Record):
    name: Name = Field(alias="zhanming")
    km: float = Field(alias="licheng", ge=-1e6, le=1e6)
    direction: int = _DOWN | _UP
    """Which directions run through it, as bits."""
    single_before: bool = Field(False, alias="prevSingle")
    tracks: list[Any] | None = None


class _Interval(Record):
    source: str = Field(alias="fazhan")
    target: str = Field(alias="daozhan")
    interval: _Seconds
    start: _Seconds = 0
    stop: _Seconds = 0


class _Ruler(Record):
    name: str = ""
    different: bool = True
    """Whether each direction has its own times."""
    nodes: list[_Interval] = Field(default_factory=list)


class _Line(Record):
    name: str = ""
    stations: list[_Station] = Field(default_factory=list)
    rulers: list[_Ruler] = Field(default_factory=list)


class _Call(Record):
    station: str = Field(alias="zhanming")
    arrival: _Time = Field(None, alias="ddsj")
    departure: _Time = Field(None, alias="cfsj")


class _Train(Record):
    numbers: list[str | None] = Field(alias="checi")
    timetable: list[_Call] = Field(default_factory=list)
    shown: bool = True
    origin: str | None = Field(None, alias="sfz")
    destination: str | None = Field(None, alias="zdz")


class _Graph(Record):
    line: _Line | None = None
    lines: list[_Line] = Field(default_factory=list)
    trains: list[_Train]


class _LinkedGraph(_Graph):
    circuits: list[Circuit] | None = None


def _bare(name: str) -> str:
    return name.partition("::")[0].strip()


class _Railway:
    """A line, with its stations in each direction."""

    def __init__(self, line: _Line) -> None:
        self.line = line
        self.km = {station.name: station.km for station in line.stations if station.direction}
        self.place = {name: index for index, name in enumerate(self.km)}
        self.directions = {station.name: station.direction for station in line.stations}
        self.names = list(self.km)
        self.single_before = {station.name for station in line.stations if station.single_before}
        yards = [name for name in self.km if "::" in name]
        yards_at = Counter(map(_bare, yards))
        self.only_yard = {_bare(name): name for name in yards if yards_at[_bare(name)] == 1}

    def find(self, name: str) -> str | None:
        """`station::yard` is at `station`, unless the line tells its yards apart."""
        return name if name in self.km else _bare(name) if _bare(name) in self.km else self.only_yard.get(name)

    def between(self, a: str, b: str) -> list[str]:
        first, last = self.place[a], self.place[b]
        step, direction = (1, _DOWN) if first < last else (-1, _UP)
        return [self.names[i] for i in range(first + step, last, step) if self.directions[self.names[i]] & direction]

    def segment(self, a: str, b: str) -> Segment:
        a, b = sorted((a, b), key=self.place.__getitem__)
        return Segment.model_validate(
            {"from": a, "to": b, "km": round(abs(self.km[b] - self.km[a]), 3), "single_track": b in self.single_before}
        )

    def reach(self, train: _Train) -> int:
        """Through about how many of the line's stations the train runs."""
        places = [self.place[name] for call in train.timetable if (name := self.find(call.station))]
        return sum(abs(b - a) for a, b in pairwise(places))

    def carries(self, train: _Train) -> bool:
        return len({self.find(call.station) for call in train.timetable} - {None}) > 1


def _parsed(path: Path, data: bytes, options: Options, ledger: Ledger) -> object:
    if data.count(b'"checi"') > 2 * MAX_TRAINS or data.count(b'"timetable"') > MAX_TRAINS:
        raise InputError.at(path, f"is past the limit of {MAX_TRAINS:,} trains")
    if data.count(b'"ddsj"') > MAX_CALLS:
        raise InputError.at(path, f"is past the limit of {MAX_CALLS:,} calls")
    if data.count(b"{") + data.count(b"[") > _MAX_RECORDS:
        raise InputError.at(path, f"is past the limit of {_MAX_RECORDS:,} records")
    text, encoding = decode(data, path, options.encoding)
    ledger.read_as(encoding)
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        hint = "" if text.rstrip().endswith(("}", "`")) and error.pos < len(text.rstrip()) else "; is it cut off?"
        raise InputError.at(path, f"line {error.lineno}", f"is not valid JSON: {error.msg}{hint}") from None
    except (RecursionError, ValueError):
        raise InputError.at(path, "is not valid JSON") from None


def read_train_graph(path: Path, content: bytes, options: Options, ledger: Ledger) -> Source:
    data = _parsed(path, content, options, ledger)
    refuse_unread_json(path, data)
    if not isinstance(data, dict) or not (data.get("line") or data.get("lines")):
        raise InputError.at(path, "is JSON, but not a qETRC or pyETRC train graph: it has no `line`")
    graph = validated(_Graph if options.links == "none" else _LinkedGraph, data, path)
    ledger.in_source = {"trains": len(graph.trains), "calls": sum(len(train.timetable) for train in graph.trains)}
    _spell_as_the_lines(graph, ledger)
    railways = _railways(graph, path, options, ledger)
    if sum(max(railway.reach(train) for railway in railways) for train in graph.trains) > MAX_CALLS:
        raise InputError.at(path, f"is past the limit of {MAX_CALLS:,} calls, with the stations that its trains pass")
    account_for_keys(data, graph, ledger)
    source = Source([])
    segments: dict[Pair, Segment] = {}
    runs: dict[str, list[Trip]] = {}
    for number, train in enumerate(graph.trains, 1):
        name, *others = [*filter(None, train.numbers)] or [f"train {number}"]
        runs[name] = _trips(train, name, railways, segments, ledger)
        source.trips += runs[name]
        for other in others:
            runs.setdefault(other, runs[name])
    if isinstance(graph, _LinkedGraph):
        source.links = circuit_links(graph.circuits or [], runs, ledger)
    source.segments = list(segments.values())
    if len(railways) == 1:
        source.station_km = {name: round(km, 3) for name, km in railways[0].km.items()}
    for railway in railways:
        source.station_tracks |= {s.name: len(s.tracks) for s in railway.line.stations if s.tracks}
        _add_rulers(railway, source)
    if options.ruler:
        if options.ruler not in source.rulers:
            raise InputError.at(path, f"has no ruler {options.ruler!r}{suggest(options.ruler, source.rulers)}")
        for name in [name for name in source.rulers if name != options.ruler]:
            ledger.ignore("ruler", name, "is not the one in --ruler")
        source.rulers = {options.ruler: source.rulers[options.ruler]}
    if options.date:
        ledger.assume("A train graph has no dates, so --date changes nothing.")
    return source


def _spell_as_the_lines(graph: _Graph, ledger: Ledger) -> None:
    lines = ([graph.line] if graph.line else []) + graph.lines
    calls = [call for train in graph.trains for call in train.timetable]
    stated = (station.name for line in lines for station in line.stations)
    respelt = as_stated((call.station for call in calls), stated, ledger)
    for call in calls if respelt else ():
        call.station = respelt.get(call.station, call.station)


def _railways(graph: _Graph, path: Path, options: Options, ledger: Ledger) -> list[_Railway]:
    lines = ([graph.line] if graph.line else []) + graph.lines
    names = [line.name for line in lines]
    if options.line and options.line not in names:
        raise InputError.at(path, f"has no line {options.line!r}{suggest(options.line, names)}")
    railways = [_Railway(line) for line in lines if options.line in (None, line.name)]
    railways = [railway for railway in railways if any(map(railway.carries, graph.trains))]
    if not railways:
        raise InputError.at(path, f"no train calls at two stations of {options.line or some(names) or 'its line'}")
    read = {id(railway.line) for railway in railways}
    for line in lines:
        if id(line) in read:
            ledger.use("line", line.name, "railway")
            for station in (station for station in line.stations if not station.direction):
                ledger.ignore("station", station.name, "is marked as used in neither direction", line.name)
        else:
            reason = "has no trains" if options.line in (None, line.name) else "is not the one in --line"
            ledger.ignore("line", line.name, reason)
    if len(lines) > 1 and not options.line:
        used = some(railway.line.name for railway in railways)
        ledger.assume(f"Of the file's {len(lines)} lines, those with trains are read: {used} (--line).")
    return railways


def _trips(
    train: _Train, name: str, railways: list[_Railway], segments: dict[Pair, Segment], ledger: Ledger
) -> list[Trip]:
    """The train's runs on the lines. It has several if it leaves them and comes back."""
    calls = [
        (index, call)
        for index, call in enumerate(train.timetable)
        if any(railway.find(call.station) for railway in railways)
    ]
    ends = {_bare(train.origin or ""), _bare(train.destination or "")}

    def visit(call: _Call, station: str) -> Visit:
        if station != call.station:
            ledger.assume("A call at `station::yard` is a call at that station.")
        stops = call.arrival != call.departure or _bare(call.station) in ends
        return Visit.timed(station, call.arrival, call.departure, stops=stops)

    parts: list[list[Visit]] = [[]]
    kept: set[int] = set()
    for (index, call), (next_index, after) in pairwise(calls):
        found = [(r, a, b) for r in railways if (a := r.find(call.station)) and (b := r.find(after.station))]
        if not found:
            parts.append([])
            continue
        railway, a, b = min(found, key=lambda way: len(way[0].between(*way[1:])))
        passed = railway.between(a, b)
        if next_index > index + 1 and len(passed) > 1:
            parts.append([])
            continue
        if parts[-1] and parts[-1][-1].station != a:
            parts.append([])
        kept |= {index, next_index}
        parts[-1] += [*([] if parts[-1] else [visit(call, a)]), *map(Visit, passed), visit(after, b)]
        for ends_of_segment in pairwise([a, *passed, b] if a != b else ()):
            if both_ways(*ends_of_segment) not in segments:
                segments[both_ways(*ends_of_segment)] = railway.segment(*ends_of_segment)
    parts = [part for part in parts if part]
    if not parts:
        ledger.pass_over(name, "does not run on the line")
        return []
    reasons = [f"leaves the line and comes back, so it is {len(parts)} trains"] if len(parts) > 1 else []
    if off_line := [call.station for index, call in enumerate(train.timetable) if index not in kept]:
        reasons.append(f"its calls off the line are not used: {', '.join(off_line)}")
    if reasons:
        ledger.shorten(name, "; ".join(reasons))
    trips = [Trip(name, part, spare=not train.shown, starts_short=True, ends_short=True) for part in parts]
    trips[0].starts_short = 0 not in kept or not _is_at(train.timetable[0], train.origin)
    trips[-1].ends_short = len(train.timetable) - 1 not in kept or not _is_at(train.timetable[-1], train.destination)
    return trips


def _is_at(call: _Call, end: str | None) -> bool:
    """Whether the call is at the end that the train names, if it names one. A yard's name may follow the station's."""
    station, end = _bare(call.station), _bare(end or "")
    return end in ("", station) or (station.startswith(end) and station.endswith("场"))


def _add_rulers(railway: _Railway, source: Source) -> None:
    for ruler in railway.line.rulers:
        times = source.rulers.setdefault(ruler.name, {})
        for node in ruler.nodes:
            a, b = railway.find(node.source), railway.find(node.target)
            if a and b and node.interval:
                times[a, b] = RunningTime(round(node.interval), round(node.start), round(node.stop))
                if not ruler.different:
                    times.setdefault((b, a), times[a, b])
