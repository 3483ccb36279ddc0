"""A train's way from one published time to the next, and the search for a path along it."""

from bisect import bisect_left
from collections.abc import Container, Sequence
from dataclasses import dataclass
from itertools import accumulate

from railsim.importing.inference.tracks import Run, Track, fits, gap_before
from railsim.importing.source import Pair, Trip, Visit

_NEW_TRACK, _OTHER_TRACK = 100.0, 0.2
_CANDIDATES = 5


@dataclass(slots=True)
class Path:
    times: list[int]
    """At each station of the leg."""
    tracks: list[int]
    """Counted from 0. One past the last is a new track."""


@dataclass(slots=True)
class _Window:
    """The times at which a train can leave a segment, and how it came to be there."""

    cost: float
    first: float
    last: float
    track: int
    enter_from: float
    enter_to: float
    before: "_Window | None"


@dataclass(slots=True, eq=False)
class Leg:
    number: int
    trip: Trip
    visits: list[Visit]
    pairs: list[Pair]
    segments: list[list[Track]]
    forward: list[bool]
    even: list[int]
    """The times at each station for a train that keeps an even speed."""
    shortest: Sequence[int] = ()
    longest: Sequence[int] = ()
    path: Path | None = None
    runs: Sequence[Run] = ()

    def headways(self, step: int, headway: int) -> tuple[int, int]:
        """A published time is as close to its neighbours as it is, so there only the order counts."""
        return 1 if step == 0 else headway, 1 if step == len(self.segments) - 1 else headway

    def even_path(self, headway: int) -> Path | None:
        """At an even speed, if there is room for that."""
        times, chosen, last = self.even, [], len(self.segments) - 1
        for step, tracks in enumerate(self.segments):
            at_entry, at_exit = (headway, headway) if 0 < step < last else self.headways(step, headway)
            for number, track in enumerate(tracks):
                if fits(track, times[step], times[step + 1], self.forward[step], at_entry, at_exit):
                    chosen.append(number)
                    break
            else:
                return None
        return Path(times, chosen)

    def beside_parallel_tracks(self) -> list[int]:
        """The steps that have fewer tracks than the one before or after."""
        tracks = [0, *map(len, self.segments), 0]
        return [step for step in range(len(self.segments)) if tracks[step + 1] < max(tracks[step], tracks[step + 2])]

    def search(self, headway: int, widen: Container[int] = ()) -> Path | None:
        """Follows every window of times that the train can reach, gap by gap, and traces the cheapest back.

        The steps in `widen` may get a new track.
        """
        start, end = self.even[0], self.even[-1]
        least_left = [*accumulate(self.shortest[::-1], initial=0)][::-1]
        most_left = [*accumulate(self.longest[::-1], initial=0)][::-1]
        windows = [_Window(0, start, start, 0, start, start, None)]
        for step in range(len(self.segments)):
            bounds = end - most_left[step + 1], end - least_left[step + 1]
            if not (windows := self._advance(windows, step, bounds, headway, step in widen)):
                return None
        return self._trace(windows[0])

    def _advance(
        self, windows: list[_Window], step: int, bounds: tuple[int, int], headway: int, widen: bool
    ) -> list[_Window]:
        """The windows one segment further on. Leaving it within `bounds`, the train can still end its leg on time."""
        tracks, forward, (at_entry, at_exit) = self.segments[step], self.forward[step], self.headways(step, headway)
        shortest, longest, even = self.shortest[step], self.longest[step], self.even[step + 1]
        (soonest, latest), reached = bounds, []
        for number, track in enumerate([*tracks, []] if widen else tracks):
            price = _NEW_TRACK if number == len(tracks) else _OTHER_TRACK * number
            for window in windows:
                # The hottest loop of an import, so it spares calls of min and max.
                opens, closes = window.first, window.last
                if opens < soonest - longest:
                    opens = soonest - longest
                if closes > latest - shortest:
                    closes = latest - shortest
                for index in range(bisect_left(track, (opens + at_entry,)), len(track) + 1):
                    enter_from, enter_to, first, last = gap_before(track, index, forward, at_entry, at_exit)
                    if enter_from > closes:
                        break
                    enter_from = opens if opens > enter_from else enter_from
                    enter_to = closes if closes < enter_to else enter_to
                    if enter_from <= enter_to:
                        first = soonest if soonest > first else first
                        first = enter_from + shortest if enter_from + shortest > first else first
                        last = latest if latest < last else last
                        last = enter_to + longest if enter_to + longest < last else last
                        if first <= last:
                            detour = first - even if even < first else even - last if even > last else 0
                            cost = window.cost + price + detour / 60
                            reached.append(_Window(cost, first, last, number, enter_from, enter_to, window))
                    if index < len(track) and track[index].entry + at_entry > closes:
                        break
        return _best(reached) if len(reached) > 1 else reached

    def _trace(self, window: _Window) -> Path:
        even, times, tracks = self.even, [self.even[-1]], []
        while window.before is not None:
            step = len(self.segments) - len(times)
            wish = even[0] + (times[-1] - even[0]) * (even[step] - even[0]) // (even[step + 1] - even[0])
            earliest = max(window.enter_from, times[-1] - self.longest[step])
            latest = min(window.enter_to, times[-1] - self.shortest[step])
            times.append(int(min(max(wish, earliest), latest)))
            tracks.append(window.track)
            window = window.before
        return Path(times[::-1], tracks[::-1])


def _best(windows: list[_Window]) -> list[_Window]:
    """The cheapest few, without those that lie inside a cheaper one."""
    kept: list[_Window] = []
    for window in sorted(windows, key=lambda window: (window.cost, window.first - window.last)):
        for other in kept:
            if other.first <= window.first and window.last <= other.last:
                break
        else:
            kept.append(window)
    return kept[:_CANDIDATES]
