"""A result in a few lines, as the terminal and a notebook show it."""

from collections import Counter
from collections.abc import Iterator

from railsim.control.choices import foremost, tally
from railsim.control.result_data import ResultData
from railsim.model.displib import Displib
from railsim.model.inline import counted, under

_CHOICES_SHOWN = 8


def facts_of(result: ResultData) -> Iterator[tuple[str, str]]:
    statuses = ", ".join(f"{count} {status}" for status, count in Counter(d.status for d in result.decisions).items())
    yield "Decisions", f"{statuses}, in {result.solve_seconds:.2f} s" if statuses else "none needed"
    if (day := result.measures) is None or result.objective is None:
        yield "No valid plan", str(result.deadlock or result.decisions[-1].message)
        return
    bound = (
        "" if result.bound is None else " (proven optimal)" if result.optimal else f" (at least {result.bound:,.2f})"
    )
    caveat = f" ({result.strategy} failed at {counted(len(result.failures), 'decision')})" if result.failures else ""
    yield "Objective", f"{result.objective:,.2f}{bound}{caveat}"
    if result.conflicts:
        share = "" if result.conflict_cost is None else f", which cost {result.conflict_cost:,.2f} of that to resolve"
        yield "Timetable", f"{counted(result.conflicts, 'conflict')} of its own{share}"
    kinds = f" ({day.held_trains} held, {day.slowed_trains} slowed)" if day.slowed_trains else ""
    yield "Trains", f"{day.late_trains} of {day.trains} late{kinds}, {day.cancelled_trains} cancelled"
    if day.late_trains:
        yield "Delay", f"{day.total_delay:,.0f} min at destinations, {day.knock_on_delay:,.0f} of them knock-on"
        yield "Largest delay", f"{day.largest_delay:,.0f} min"
        yield "Punctuality", f"{day.punctuality:.0%} arrive within 5 min"
        yield "Recovery time", f"{day.recovery_time:,.0f} min from the first delay to the last"
        if isinstance(result.scenario, Displib):
            yield "Late means", "after an operation's threshold, or after its start_lb if delay there costs nothing"
    if counts := tally(day):
        yield "Changes", ", ".join(counted(count, noun) for noun, count in counts.items())
    yield from under("Decided", foremost(result.choices, _CHOICES_SHOWN))
