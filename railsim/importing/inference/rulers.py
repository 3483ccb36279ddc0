"""A train graph's rulers, as minimum running times and supplements."""

from collections import Counter, defaultdict
from itertools import pairwise
from statistics import mode

from railsim.importing.ledger import Ledger, count
from railsim.importing.source import Ruler, Trip


def _ruled(trip: Trip, ruler: Ruler) -> list[int | None]:
    """The ruler's time for each of the train's runs, with its own starts and stops."""
    return [
        time.run + time.start * a.stops + time.stop * b.stops if (time := ruler.get((a.station, b.station))) else None
        for a, b in pairwise(trip.visits)
    ]


def minimum_runs(trips: list[Trip], rulers: dict[str, Ruler], ledger: Ledger) -> dict[Trip, list[int | None]]:
    """Each train gets the ruler nearest to its planned times. No minimum is longer than the planned run."""
    chosen: Counter[str] = Counter()
    minimums, faster = {}, 0
    for trip in trips if rulers else ():
        planned = [b.arrival - a.departure for a, b in pairwise(trip.visits)]
        options = {name: list(zip(_ruled(trip, ruler), planned, strict=True)) for name, ruler in rulers.items()}
        name = min(options, key=lambda name: sum(_misfit(*times) for times in options[name]))
        if any(ruled for ruled, _ in options[name]):
            chosen[name] += 1
            faster += sum(ruled is not None and ruled > run for ruled, run in options[name])
            minimums[trip] = [ruled if ruled and ruled < run else None for ruled, run in options[name]]
    if chosen:
        uses = ", ".join(f"{name} ({count(trains, 'train')})" for name, trains in chosen.most_common())
        ledger.assume(f"Minimum running times come from each train's nearest ruler: {uses} (--ruler).")
    if faster:
        ledger.assume(f"For {count(faster, 'run')} planned faster than the ruler, the planned time is the minimum.")
    return minimums


def stated_runs(trips: list[Trip], ledger: Ledger) -> dict[Trip, list[int | None]]:
    """A stated minimum is for the run to the source's next call, so it is void where a station was put between."""
    stating = [trip for trip in trips if any(visit.min_run is not None for visit in trip.visits)]
    if void := sum(a.min_run is not None and not b.published for trip in stating for a, b in pairwise(trip.visits)):
        ledger.assume(f"`min_run` is not used for {count(void, 'run')} through a station with no time.")
    return {trip: [a.min_run if b.published else None for a, b in pairwise(trip.visits)] for trip in stating}


def _misfit(ruled: int | None, planned: int) -> int:
    """Trains often have slack on their ruler, but seldom beat it."""
    if ruled is None:
        return planned
    return planned - ruled if ruled <= planned else 3 * (ruled - planned)


def supplements(rulers: dict[str, Ruler]) -> dict[str, dict[str, int]]:
    """The usual start and stop supplement of each station, by the name of the rule."""
    seen: dict[str, dict[str, list[int]]] = {
        "start_supplement": defaultdict(list),
        "stop_supplement": defaultdict(list),
    }
    for ruler in rulers.values():
        for (source, target), time in ruler.items():
            seen["start_supplement"][source].append(time.start)
            seen["stop_supplement"][target].append(time.stop)
    return {rule: {station: mode(times) for station, times in own.items()} for rule, own in seen.items() if own}
