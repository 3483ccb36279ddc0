"""What a timetable is asked to provide."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from railsim.model.schema import Amount, Clock, Count, Duration, Name, Part, Positive


class Service(Part):
    """A class of trains on one route."""

    name: Name
    """Trains are numbered after it: odd along the route, and even on the way back."""
    route: Annotated[tuple[Name, ...], Field(min_length=2)]
    """Its two ends, and any stations between them that fix the way. The shortest way joins them."""
    trains: Count
    """In all. With `both_ways`, every second one runs the route backwards."""
    both_ways: bool = False
    start: Clock = 6 * 3600
    end: Clock = 22 * 3600
    """Departures are spread over this period. A train that finds no room in it leaves later."""
    speed: Positive | None = None
    """In km/h. No train beats a segment's `min_run`; where there is none, the default is the rules' `top_speed`."""
    stops: tuple[Name, ...] = ()
    stop_share: Annotated[float, Field(ge=0, le=1)] = 0
    """The chance of a stop at each other station that has more than one track."""
    dwell: Annotated[Duration, Field(ge=1)] = 120
    longest_wait: Duration = 15 * 60
    """How much longer a train may stand at one station, to be overtaken or to cross another."""
    weight: Amount = 1

    @model_validator(mode="after")
    def _period_in_order(self) -> Self:
        if self.end < self.start:
            raise ValueError("its `end` is before its `start`")
        return self
