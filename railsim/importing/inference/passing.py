"""Gives trains their passing times and tracks, so that no two are in each other's way.

The legs with the fewest passing times, which are the least free, go first. Each runs at an even speed if there is room,
else through the best gaps that it can reach, and gets a parallel track only where there are none.
"""

from bisect import insort
from collections import defaultdict
from collections.abc import Container
from itertools import accumulate, pairwise

from railsim.importing.inference import tracks
from railsim.importing.inference.legs import Leg, Path
from railsim.importing.inference.spreading import spread
from railsim.importing.inference.tracks import Run, Track
from railsim.importing.source import Pair, Trip, Visit
from railsim.model.validation import Misfit

MAX_PARALLEL_TRACKS = 50
_ROOMY, _CLOSE, _TIGHT = 90, 60, 20
_SPEED_UP_SECONDS_PER_KMH = 0.35
"""What a start or a stop costs: about 30 s at 80 km/h, and 100 s at 300 km/h."""
_RARE_TRACK = 3
"""A parallel track with no more trains than this may be an accident of the order of placing."""


class Paths:
    def __init__(
        self, trips: list[Trip], km: dict[Pair, float], single: Container[Pair], watched: Container[Pair]
    ) -> None:
        """`km`, `single` and `watched` have both directions. Trains meet only on watched segments."""
        self.km, self.single, self.watched = km, single, watched
        self.segments: dict[Pair, list[Track]] = defaultdict(lambda: [[]])
        self.fastest: dict[Pair, int] = {}
        self._ways: dict[tuple[str, ...], tuple[list[Pair], list[list[Track]], list[bool]]] = {}
        self._alike: dict[tuple[object, ...], tuple[list[Pair], list[list[Track]], list[bool], list[int]]] = {}
        self.legs: list[Leg] = []
        for trip in trips:
            timed = [index for index, visit in enumerate(trip.visits) if visit.published]
            for first, last in pairwise(timed):
                self.legs.append(self._leg(trip, trip.visits[first : last + 1]))
        self.least = {
            (a, b): int(0.85 * min(run, self.fastest.get((b, a), run))) for (a, b), run in self.fastest.items()
        }

    def _way(self, stations: tuple[str, ...]) -> tuple[list[Pair], list[list[Track]], list[bool]]:
        pairs = list(pairwise(stations))
        forward = [a < b or (a, b) not in self.single for a, b in pairs]
        segments: list[list[Track]] = [
            self.segments[pair if ahead else (pair[1], pair[0])] if pair in self.watched else [[]]
            for pair, ahead in zip(pairs, forward, strict=True)
        ]
        self._ways[stations] = pairs, segments, forward
        return self._ways[stations]

    def _leg(self, trip: Trip, visits: list[Visit]) -> Leg:
        first, last = visits[0], visits[-1]
        start, end, passes = first.departure, last.arrival, len(visits) > 2
        # Most legs repeat another's at a later time.
        key: tuple[object, ...] = first.station, last.station, end - start
        if passes:
            key += first.stops, last.stops, *[visit.station for visit in visits]
        if alike := self._alike.get(key):
            pairs, segments, forward, offsets = alike
        else:
            stations = tuple([visit.station for visit in visits])
            pairs, segments, forward = self._ways.get(stations) or self._way(stations)
            offsets = _even_times(end - start, first.stops, last.stops, [self.km[pair] for pair in pairs])
            self._alike[key] = pairs, segments, forward, offsets
            for pair, (entry, exit_) in zip(pairs, pairwise(offsets), strict=True):
                self.fastest[pair] = min(exit_ - entry, self.fastest.get(pair, exit_))
        even = [start + offset for offset in offsets] if passes else [start, end]
        return Leg(len(self.legs), trip, visits, pairs, segments, forward, even)

    def _set_limits(self, leg: Leg) -> None:
        """A train may go little faster than the fastest on the segment, and at about half its even speed."""
        if leg.shortest:
            return
        runs = [b - a for a, b in pairwise(leg.even)]
        leg.shortest = [max(1, int(0.55 * run), self.least[pair]) for run, pair in zip(runs, leg.pairs, strict=True)]
        leg.longest = [2 * run + 60 for run in runs]

    def place_all(self) -> None:
        for leg in sorted(self.legs, key=lambda leg: (len(leg.segments), leg.even[0])):
            if not self._follows_on(leg):
                self._place(leg)
        for segment in list(self.segments.values()):
            for number in sorted({run.leg for track in segment[1:] if len(track) <= _RARE_TRACK for run in track}):
                self._try_going_first(self.legs[number])
        # By now the other trains' published times are all in place, and so are the parallel tracks.
        for number in sorted(self._squeezed()):
            before = self._lift(self.legs[number])
            self._lay(self.legs[number], self._roomier(self.legs[number]) or before)

    def _follows_on(self, leg: Leg) -> bool:
        """A short cut for most legs: those of one segment come in time order, and mostly go last on the first track."""
        if len(leg.segments) > 1 or not (track := leg.segments[0][0]):
            return False
        (entry, exit_), forward = leg.even, leg.forward[0]
        entered, left, way, _, _ = track[-1]
        if way != forward or entered >= entry or left >= exit_:
            return False
        leg.path, leg.runs = Path(leg.even, [0]), [Run(entry, exit_, forward, leg.number, 0)]
        track += leg.runs
        return True

    def _squeezed(self) -> set[int]:
        """The legs with a passing time close to another train's time."""
        close = (
            run.leg
            for segment in self.segments.values()
            for track in segment
            for lead, follow in pairwise(track)
            if follow.entry - lead.entry < _CLOSE or follow.exit - lead.exit < _CLOSE
            for run in (lead, follow)
        )
        return {number for number in close if len(self.legs[number].segments) > 1}

    def _roomier(self, leg: Leg) -> Path | None:
        """Where parallel tracks end, it is likelier that they go on than that trains all but touch."""
        self._set_limits(leg)
        beside = leg.beside_parallel_tracks()
        return (
            leg.search(_CLOSE, beside)
            or leg.search(_CLOSE // 2, beside)
            or leg.search(_TIGHT, range(len(leg.segments)))
        )

    def _place(self, leg: Leg) -> None:
        path = leg.even_path(_ROOMY)
        if path is None:
            self._set_limits(leg)
            path = leg.search(_ROOMY) or leg.search(_TIGHT, range(len(leg.segments)))
        self._lay(leg, path or Path(leg.even, [len(segment) for segment in leg.segments]))

    def _lay(self, leg: Leg, path: Path) -> None:
        runs: list[Run] = []
        leg.path, leg.runs, times = path, runs, path.times
        for step, segment in enumerate(leg.segments):
            number = path.tracks[step]
            if number >= MAX_PARALLEL_TRACKS:
                where = f"{leg.trip.name!r} from {' to '.join(leg.pairs[step])}"
                cause = f"train {where} is past the limit of {MAX_PARALLEL_TRACKS} trains side by side"
                raise Misfit("timetable", None, f"{cause}; are several days laid over each other?")
            while len(segment) <= number:
                segment.append([])
            run = Run(times[step], times[step + 1], leg.forward[step], leg.number, step)
            insort(segment[number], run)
            runs.append(run)

    def _lift(self, leg: Leg) -> Path:
        assert leg.path is not None
        for segment, number, run in zip(leg.segments, leg.path.tracks, leg.runs, strict=True):
            tracks.remove(segment[number], run)
            while len(segment) > 1 and not segment[-1]:
                segment.pop()
        return leg.path

    def _try_going_first(self, leg: Leg) -> None:
        """Places a leg before its neighbours instead of after, and keeps that if it saves a track."""
        assert leg.path is not None
        near = {
            run.leg
            for segment, number, own in zip(leg.segments, leg.path.tracks, leg.runs, strict=True)
            if number and len(segment[number]) <= _RARE_TRACK
            for track in segment
            for run in tracks.around(track, own)
        }
        group = [leg, *(self.legs[n] for n in sorted(near - {leg.number}) if len(self.legs[n].segments) > 1)]
        segments = list({id(segment): segment for member in group for segment in member.segments}.values())
        before = sum(map(len, segments))
        paths = [self._lift(member) for member in group]
        for member in group:
            self._place(member)
        if sum(map(len, segments)) >= before:
            for member in group:
                self._lift(member)
            for member, path in zip(group, paths, strict=True):
                self._lay(member, path)

    def on_parallel_tracks(self) -> list[Leg]:
        return [leg for leg in self.legs if leg.path and any(leg.path.tracks)]

    def write(self, headway: int) -> None:
        """Eases passing times towards this headway, and puts times and tracks into the trains' visits."""
        all_tracks = [track for segment in self.segments.values() for track in segment]
        spread(self.legs, all_tracks, headway, self._set_limits)
        for leg in self.legs:
            assert leg.path is not None
            visits, times, numbers = leg.visits, leg.path.times, leg.path.tracks
            visits[0].track = numbers[0] + 1
            if len(numbers) == 1:
                continue
            for step in range(1, len(numbers)):
                visit = visits[step]
                visit.arrival = visit.departure = times[step]
                visit.track = numbers[step] + 1


def _even_times(seconds: int, starts: bool, stops: bool, km: list[float]) -> list[int]:
    """Counted from the departure."""
    if len(km) == 1:
        return [0, seconds]
    length = sum(km)
    loss = min(seconds / 10, _SPEED_UP_SECONDS_PER_KMH * length / seconds * 3600)
    starting, stopping = loss * starts, loss * stops
    # Each segment first gets a second, so that no run takes no time.
    spare = max(0, seconds - starting - stopping - len(km))
    starting = min(starting, seconds - len(km))
    passes = (step + int(starting + spare * along / length) for step, along in enumerate(accumulate(km[:-1]), 1))
    return [0, *passes, seconds]
