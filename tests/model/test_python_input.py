"""What a Python caller may hand to railsim either works or raises `InputError`."""

import datetime

import numpy as np
import pytest

import railsim
from railsim import Call, Delay, InputError, Rules, Scenario, Segment, Station, StationBlockage, Train

STATIONS = [Station(name="A", km=0), Station(name="B", km=20)]
TRAIN = Train("T", (Call("A", None, 36000), Call("B", 36600, None)))
LINE = Scenario(STATIONS, [TRAIN])


@pytest.mark.parametrize("ten", ["10:00", "10:00 AM", datetime.time(10), np.int64(36000), 35999.9999999])
def test_a_call_takes_a_time_in_any_usual_form(ten):
    call = Call("A", float("nan"), ten, min_run="9min", min_dwell=datetime.timedelta(seconds=30))
    assert call == Call("A", None, 36000, min_run=540, min_dwell=30)
    assert type(call.departure) is int


def test_values_from_a_data_frame_survive_saving(tmp_path):
    one, two = np.arange(1, 3)
    stations = [Station(name=name, km=20 * name, tracks=two) for name in (one, two)]
    train = Train(np.int64(803), [Call(one, None, "10:00"), Call(two, "10:10", None)], np.float64(2))
    scenario = Scenario(stations, [train], name="frame")
    railsim.save(scenario, tmp_path / "frame")
    assert railsim.load(tmp_path / "frame") == scenario


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Call("A", None, "10.00"), "Call at 'A': departure: '10.00' is not a time"),
        (lambda: Call("A", None, [10, 0]), "Call at 'A': departure: [10, 0] is neither text nor a number"),
        (lambda: Call("A", None, 10**12), "up to 10000 hours"),
        (lambda: Call("A", None, 0, min_run=-60), "Call at 'A': min_run: -60 is negative"),
        (lambda: Call(STATIONS[0], None, 0), "Call: station: expected str"),
        (lambda: Train("T", [("A", None, 0)]), "Train 'T': calls[1]: expected Call, not tuple"),
        (lambda: Train("T", TRAIN.calls, "2"), "Train 'T': weight: expected Real, not str"),
        (lambda: Station(name="A", trakcs=2), "Station: trakcs: unknown key; did you mean 'tracks'?"),
        (lambda: Station("A"), "Station: takes its values by name: name, km"),
        (lambda: Segment(source="A"), "Segment: to: is missing"),
        (lambda: Rules(clearance="1 minute"), "Rules: clearance: '1 minute' is not a duration"),
        (lambda: Delay(train="T", station="A", amount=-1), "Delay: amount: should be greater than or equal to 0"),
        (lambda: StationBlockage(station="A", start="23:50", end="00:20"), "on the next day, write 24:20"),
        (lambda: StationBlockage(station="A", start="00:10", end="00:20", announced="23:55"), "write 24:10"),
        (lambda: railsim.Service(name="S", route=["A"], trains=1), "Service: route: "),
        (lambda: Scenario(["A", "B"], [TRAIN]), "stations[1]: expected Station, not str"),
        (lambda: Scenario(STATIONS, TRAIN), "trains: expected a list, not Train"),
        (lambda: Scenario(STATIONS, [TRAIN], rules={"clearance": 60}), "rules: expected Rules, not dict"),
        (lambda: railsim.diagram(LINE), "a diagram shows a Result, not a Scenario"),
        (lambda: railsim.save("tutorial", "out"), "save: expected Result or Scenario, not str"),
        (lambda: railsim.save(LINE, None), "out: expected str or PathLike, not NoneType"),
        (lambda: railsim.load(None), "scenario: expected str or"),
        (lambda: railsim.load("format = 1\n" * 40), "is neither a file nor a bundled scenario"),
        (lambda: railsim.check(LINE, [1]), "plan: expected str or"),
        (lambda: railsim.check("tutorial", railsim.Plan.as_planned(LINE.model)), "the plan does not fit tutorial"),
        (lambda: railsim.run(LINE, "fcfs", parameters=["a=1"]), "parameters: expected Mapping, not list"),
        (lambda: railsim.run(LINE, "fcfs", plugins="lost.py"), "lost.py: cannot be read"),
        (lambda: railsim.run(LINE, "fcfs", out=1), "out: expected str or PathLike, not int"),
        (lambda: railsim.copy_example(None), "name: expected str"),
        (lambda: railsim.generate_timetable(STATIONS, [{"name": "S"}]), "services[1]: expected Service, not dict"),
        (lambda: railsim.import_timetable(LINE), "source: expected str or PathLike, not Scenario"),
        (lambda: railsim.experiment(None), "spec: expected str or"),
        (lambda: railsim.read_results(None), "path: expected str or"),
        (lambda: railsim.summarise([]), "results: expected DataFrame, not list"),
        (lambda: railsim.diagram(railsim.run(LINE, "fcfs", in_process=True), path=3), "path: expected a list"),
        (lambda: LINE.with_disruptions([]), "disruptions[1]: expected StationBlockage or"),
    ],
    ids=lambda value: value[:30] if isinstance(value, str) else "",
)
def test_a_bad_value_is_named(call, message):
    with pytest.raises(InputError) as refusal:
        call()
    assert message in str(refusal.value)
