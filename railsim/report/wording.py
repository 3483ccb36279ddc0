"""Words that the diagram and the report share."""

from railsim.control.results import Result


def headline(result: Result) -> str:
    verb = "run" if result.command == "run" else "solved"
    return f"{result.scenario.name}, {verb} with {result.strategy}"


def outcome(result: Result) -> str:
    if (day := result.measures) is None or result.objective is None:
        return "No valid plan, so only the timetable is shown"
    others = {"slowed": day.slowed_trains, "cancelled": day.cancelled_trains}
    others |= {"diverted": day.diverted_trains, "cut": day.cut_trains}
    counts = "".join(f", {count} {kind}" for kind, count in others.items() if count)
    worst = f"; largest delay {day.largest_delay:,.0f} min" if day.late_trains else ""
    return f"{day.late_trains} of {day.trains} trains late{counts}{worst}; objective {result.objective:,.1f}"
