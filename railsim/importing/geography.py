"""Positions on the globe."""

from math import asin, atan2, cos, degrees, radians, sin, sqrt

from railsim.io.tables import parse_number

Position = tuple[float, float]
_EARTH_RADIUS_KM = 6371.0


def position(latitude: str, longitude: str) -> Position | None:
    """None for blanks, and for the 0, 0 that some programs write in their place."""
    try:
        north, east = (parse_number(text.replace(",", ".")) for text in (latitude, longitude))
    except ValueError:
        return None
    return (north, east) if abs(north) <= 90 and abs(east) <= 180 and (north or east) else None


def turn(before: Position, at: Position, after: Position) -> float:
    """By how many degrees a way through these three changes its heading."""
    squeeze = cos(radians(at[0]))
    came, goes = (atan2(b[0] - a[0], (b[1] - a[1]) * squeeze) for a, b in ((before, at), (at, after)))
    return abs((degrees(goes - came) + 180) % 360 - 180)


def great_circle(a: Position, b: Position) -> float:
    """The distance in km."""
    north, east = radians(b[0] - a[0]), radians(b[1] - a[1])
    chord = sin(north / 2) ** 2 + cos(radians(a[0])) * cos(radians(b[0])) * sin(east / 2) ** 2
    return 2 * _EARTH_RADIUS_KM * asin(min(1, sqrt(chord)))
