"""Allows a dispatcher's choices in a scenario that has none, as an imported one, so that no file needs editing."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, ValidationError

from railsim.errors import InputError, suggest
from railsim.importing import through
from railsim.importing.ledger import count, some
from railsim.model.scenario import Scenario
from railsim.model.schema import Amount, Duration, Part, Positive
from railsim.model.timetable import Train
from railsim.model.units import format_duration

MIN_TURN = 300
CUT_PENALTY = 30.0
EVERYWHERE = "all"
OneOrMore = BeforeValidator(lambda value: (value,) if isinstance(value, str | int) else value)
_FLAGS = {"origin": "from", "destination": "to", "columns": "column"}
_RULES = ("wrong_track_speed", "min_turn")
_PENALTIES = ("change_penalty", "skip_penalty", "cut_penalty", "cancel_penalty")


def flag_of(name: str) -> str:
    return "--" + _FLAGS.get(name, name).replace("_", "-")


class Choices(Part):
    """What is left at its default stays as the scenario has it."""

    other_track: bool = False
    track_choice: bool = False
    turn_at: Annotated[tuple[str, ...], OneOrMore] = ()
    cuts: bool = False
    wrong_track_speed: Positive | None = None
    min_turn: Duration | None = None
    change_penalty: Amount | None = None
    skip_penalty: Amount | None = None
    cut_penalty: Amount | None = None
    cancel_penalty: Amount | None = None

    @classmethod
    def checked(cls, given: Mapping[str, object]) -> Self:
        """Raises `InputError`, which names the option as the command line does."""
        for name in given.keys() - cls.model_fields.keys():
            raise InputError(f"unknown option {name!r}{suggest(name, cls.model_fields)}")
        try:
            return cls.model_validate({name: value for name, value in given.items() if value is not None})
        except ValidationError as failure:
            error = failure.errors()[0]
            cause = error.get("ctx", {}).get("error") or f"{error['msg'].removeprefix('Input ')}, not {error['input']}"
            raise InputError.at(flag_of(str(error["loc"][0])), cause) from None

    @property
    def asks_for_cuts(self) -> bool:
        return self.cuts or self.cut_penalty is not None

    def given(self, *names: str) -> dict[str, Any]:
        return {name: value for name in names if (value := getattr(self, name)) is not None}


def station_called(scenario: Scenario, name: str) -> str:
    """The station's own name, from one in any letter case. Raises `ValueError`."""
    names, name = scenario.station_named, name.strip()
    found = [name] if name in names else [other for other in names if other.casefold() == name.casefold()]
    if len(found) != 1:
        raise ValueError(f"unknown station {name!r}{suggest(name, names)}")
    return found[0]


def allowed(scenario: Scenario, choices: Choices, tell: Callable[[str], None]) -> Scenario:
    """A copy with these choices. `tell` hears of each default that applies, and of each choice that is idle."""
    rules, objective = choices.given(*_RULES), choices.given(*_PENALTIES)
    if choices.other_track:
        rules["reversible"] = True
    if choices.track_choice:
        rules["track_choice"] = True
    places = _turning_places(scenario, choices.turn_at)
    if "min_turn" not in rules and any(scenario.rule("min_turn", scenario.station_named[p]) is None for p in places):
        rules["min_turn"] = MIN_TURN
    if choices.cuts and scenario.objective.cut_penalty is None:
        objective.setdefault("cut_penalty", CUT_PENALTY)
    if not (rules or objective or places or choices.cuts):
        return scenario
    stations = tuple(s.model_copy(update={"turnback": True}) if s.name in places else s for s in scenario.stations)
    turning = {station.name for station in stations if station.turnback}
    if choices.asks_for_cuts and not turning:
        flag = "--cuts" if choices.cuts else "--cut-penalty"
        raise InputError.at(flag, "a train can be cut only at a turning place; name some with --turn-at STATION")
    changed = replace(
        scenario,
        stations=stations,
        trains=_kept_together(scenario, turning, tell) if places else scenario.trains,
        rules=scenario.rules.model_copy(update=rules),
        objective=scenario.objective.model_copy(update=objective),
    )
    for note in (*_notes_on_tracks(changed, choices), *_notes_on_units(changed, choices)):
        tell(note)
    return changed


def _turning_places(scenario: Scenario, names: tuple[str, ...]) -> set[str]:
    places = set()
    for name in names:
        try:
            places.add(station_called(scenario, name))
        except ValueError as error:
            if name.strip().casefold() != EVERYWHERE:
                raise InputError.at("--turn-at", error) from None
            places |= scenario.station_named.keys()
    return places


def _kept_together(scenario: Scenario, turning: set[str], tell: Callable[[str], None]) -> tuple[Train, ...]:
    """A through train needs its own fleet only if its parts meet at a turning place. Without it, it can be cut too."""
    unmarked_before = any(station.turnback for station in scenario.stations)

    def joined(train: Train, formed: Train) -> bool:
        end = train.calls[-1]
        if through.is_marked(train, formed):
            return True
        if not unmarked_before or scenario.station_named[end.station].turnback or end.station not in turning:
            return False
        came, goes = ([call.station for call in own.calls] for own in (train, formed))
        return through.runs_on(came, goes, (formed.calls[0].departure or 0) - (end.arrival or 0))

    trains, places, bound = dict(scenario.train_named), set[str](), 0
    for parts in through.through_trains(scenario.trains, joined):
        at_risk = {part.calls[-1].station for part in parts[:-1]} & turning
        trains |= through.marked(parts) if at_risk else through.unmarked(parts)
        places, bound = places | at_risk, bound + bool(at_risk)
    if bound:
        where = f"a turning place ({some(sorted(places), 3)})"
        tell(f"A through train whose parts meet at {where} is neither swapped nor cut: {bound:,} in all (`fleet`).")
    return tuple(trains.values())


def _notes_on_tracks(scenario: Scenario, choices: Choices) -> Iterator[str]:
    segments = [segment for ends, segment in scenario.segment_between.items() if ends[0] == segment.source]
    reversible = [s for s in segments if scenario.rule("reversible", s) and not s.single_track]
    parallel = [s for s in segments if scenario.rule("track_choice", s) and s.parallel_tracks > 1]
    if choices.other_track and reversible:
        speed = scenario.rules.wrong_track_speed
        pace = f"at up to {speed:g} km/h" if speed else "at their usual speed"
        yield f"Trains may take the other track on {count(len(reversible), 'segment')}, {pace} (--wrong-track-speed)."
    elif choices.other_track:
        yield "--other-track changes nothing: every segment is single track, or rules it out."
    elif choices.wrong_track_speed and not reversible:
        yield "--wrong-track-speed changes nothing without --other-track."
    if choices.track_choice and parallel:
        yield f"Trains may choose among the parallel tracks of {count(len(parallel), 'segment')}."
    elif choices.track_choice:
        yield "--track-choice changes nothing: no segment has parallel tracks to choose from (`parallel_tracks`)."
    if (choices.other_track and reversible) or (choices.track_choice and parallel):
        yield f"A run off its planned track costs {scenario.objective.change_penalty:g} min (--change-penalty)."
    elif choices.change_penalty and not (reversible or parallel or scenario.diversions):
        yield "--change-penalty changes nothing without --other-track, --track-choice or a diversion."
    if choices.skip_penalty and not scenario.diversions:
        yield "--skip-penalty changes nothing: the scenario has no `diversions`."


def _notes_on_units(scenario: Scenario, choices: Choices) -> Iterator[str]:
    turning = [station.name for station in scenario.stations if station.turnback]
    objective, least = scenario.objective, scenario.rules.min_turn
    if choices.turn_at:
        time = "" if least is None else f", in at least {format_duration(least)} (--min-turn)"
        yield f"Units may turn at {some(turning)}{time}."
    if choices.asks_for_cuts:
        yield f"Each segment that is cut from a train costs {objective.cut_penalty:g} min (--cut-penalty)."
        if objective.cancel_penalty is None:
            yield "No train can be cancelled whole (--cancel-penalty)."
    elif choices.turn_at and objective.cut_penalty is None:
        swaps = any(train.forms and train.calls[-1].station in turning for train in scenario.trains)
        yield (
            "Units may swap their next trains there, but no train ends short (--cuts)."
            if swaps
            else "--turn-at changes nothing without --cuts: no unit is planned to turn there, so none can swap."
        )
