"""Who waited for what, in a run or in the plan of a solve."""

from railsim.control.result_data import ResultData
from railsim.model.plan import State
from railsim.sim.records import Wait, merged
from railsim.sim.simulator import Simulator


def waits_of(result: ResultData) -> list[Wait]:
    """Those that took some time. A solve records none, so its plan is run to find them."""
    waits, model, plan = list(result.waits), result.model, result.plan
    if result.command == "solve" and plan is not None:
        waits = merged(Simulator(model, State.following(model, plan, result.decisions[0].time), plan).run().waits)
    return [wait for wait in waits if wait.end > wait.start]
