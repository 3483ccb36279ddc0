"""A line whose plans can be worked out by hand. All times are minutes after 08:00."""

from railsim import Call, Rules, Scenario, Station, Train


def at(minutes):
    return round(8 * 3600 + 60 * minutes)


def train(name, *times, route="ABCD", weight=1):
    """The times are the departure, then each arrival and departure, then the last arrival."""
    clock = [None, *map(at, times), None]
    calls = tuple(Call(station, *clock[2 * index :][:2]) for index, station in enumerate(route[: len(clock) // 2]))
    return Train(name, calls, weight)


def line(trains, *disruptions, tracks=2, **rules):
    """Headways are 3 min and the clearance is 1 min, unless the rules say otherwise."""
    stations = [Station(name=name, km=30.0 * index, tracks=tracks) for index, name in enumerate("ABCD")]
    return Scenario(stations, trains, rules=Rules(**rules), disruptions=disruptions)


def minutes(result):
    """Each train's times, in the form that `train` takes."""
    model, times = result.model, (result.plan.times - at(0)) / 60
    return {name: times[model.events_of(number)].tolist() for number, name in enumerate(model.train_names)}
