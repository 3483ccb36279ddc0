"""A timetable as its source gives it, which the steps of an import then complete in place."""

from dataclasses import dataclass, field
from typing import NamedTuple

from railsim.model.schema import Segment

DAY = 86_400
UNTIMED = -1
Pair = tuple[str, str]


def both_ways(a: str, b: str) -> Pair:
    """The same key for either direction of a segment."""
    return (a, b) if a < b else (b, a)


@dataclass(slots=True)
class Visit:
    station: str
    arrival: int = UNTIMED
    departure: int = UNTIMED
    stops: bool = False
    km: float | None = None
    """Along the train's own way, from any origin."""
    open_arrival: bool = False
    """The source gives only a departure."""
    published: bool = False
    """The times are the source's and not interpolated."""
    track: int = 1
    stated_track: int | None = None
    min_run: int | None = None
    min_dwell: int | None = None
    """These three are the source's own, where it is a timetable of railsim's."""

    @classmethod
    def timed(cls, station: str, arrival: int | None, departure: int | None, *, stops: bool) -> "Visit":
        """Either time stands in for a missing other."""
        first = departure if arrival is None else arrival
        if first is None:
            return cls(station, stops=stops)
        return cls(station, first, first if departure is None else departure, stops, None, False, True)


@dataclass(slots=True, eq=False)
class Trip:
    name: str
    visits: list[Visit]
    spare: bool = False
    """The source hides this train or runs it on odd days, so it gives way to one that shares its path."""
    route: str | None = None
    """Where the source says so. Trains of different routes never count as coupled."""
    weight: float = 1.0
    number: str = ""
    """What passengers know it by, where the source gives that apart from its name."""
    unit: str = ""
    """The source's name for its rolling stock, such as a block."""
    fleet: str = ""
    starts_short: bool = False
    ends_short: bool = False
    """The real train goes further than these visits, so its unit is not free at that end."""
    whole: "Trip | None" = field(default=None, repr=False)
    """The source's train, if this is a piece of it."""
    forms: "Trip | None" = field(default=None, repr=False)
    through: bool = False
    """It runs on as the train that it forms, with its passengers."""

    def trim(self) -> None:
        """A train starts and ends where it has a time."""
        timed = [index for index, visit in enumerate(self.visits) if visit.published]
        self.visits = self.visits[timed[0] : timed[-1] + 1] if timed else []

    def shorten(self, visits: list[Visit]) -> None:
        """Keeps these of its visits."""
        self.starts_short |= not visits or visits[0] is not self.visits[0]
        self.ends_short |= not visits or visits[-1] is not self.visits[-1]
        self.visits = visits


class Link(NamedTuple):
    """One unit works both trains, the one straight after the other."""

    former: Trip
    formed: Trip
    by: str
    """Where the source says so."""
    through: bool | None = None
    """Whether passengers stay on board. None leaves that to the trains' ways and times."""


class RunningTime(NamedTuple):
    """Seconds from pass to pass, and what a start and a stop add."""

    run: int
    start: int
    stop: int


Ruler = dict[Pair, RunningTime]


@dataclass
class Source:
    trips: list[Trip]
    clock_wraps: bool = True
    """Times start again at midnight."""
    positions: dict[str, tuple[float, float]] = field(default_factory=dict)
    """Latitude and longitude."""
    segments: list[Segment] = field(default_factory=list)
    """The network, where the source states it."""
    station_km: dict[str, float] = field(default_factory=dict)
    station_tracks: dict[str, int] = field(default_factory=dict)
    rulers: dict[str, Ruler] = field(default_factory=dict)
    urban_routes: set[str] = field(default_factory=set)
    """Those of metros and trams."""
    links: list[Link] = field(default_factory=list)
    """Those that are named outright, the surest first. Trains of one `unit` need none."""
    unit_column: str = ""
    """Where the units' names come from. Blank if `links` already has all of their links."""
