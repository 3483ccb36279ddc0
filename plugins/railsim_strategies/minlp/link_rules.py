"""The rules of rolling stock: each unit that is handed over forms one train, and each formed train has one unit."""

from collections import defaultdict

from railsim_strategies.minlp.links import Links
from railsim_strategies.minlp.program import TRUE
from railsim_strategies.minlp.train_rules import keep_out
from railsim_strategies.minlp.variables import Variables, grouped


def add_link_rules(v: Variables, links: Links) -> None:
    program, rows, forms = v.program, v.scope.alone.graph.moment_row, v.scope.course.forms
    # The port of a train outside the scope is in use.
    active = dict.fromkeys([*links.arrivals.tolist(), *links.departures.tolist()], TRUE)
    if not active:
        return
    for paths in v.paths.values():
        handing = (arc for arc in paths.arcs if arc.hands_over and v.moment[arc.source] in active)
        for moment, arcs in grouped(handing, lambda arc: v.moment[arc.source]).items():
            active[moment] = paths.any_arc(arcs)
        starts = (row for row in paths.rows if v.moment[row] in active and not v.events[row].arrival)
        for moment, own in grouped(starts, v.moment.__getitem__).items():
            active[moment] = paths.any_arc(arc for arc in paths.arcs if not arc.timed and arc.target in own)
    candidates, chosen = defaultdict[int, int](int), defaultdict(list)
    for port in links.open[:, :2].ravel().tolist():
        candidates[port] += 1
    for arrival in links.arrivals.tolist():
        v.links[arrival] = {}
    for arrival, departure, turn in links.open.tolist():
        link = next((active[port] for port in (arrival, departure) if candidates[port] == 1), None)
        if link is None:
            link = program.binary(f"forms_{rows[arrival]}_{rows[departure]}", forms[arrival] == departure)
        v.links[arrival][departure] = link
        chosen[arrival].append(link)
        chosen[departure].append(link)
        program.require(v.between(arrival, departure), turn, [link])
        # A formed train cannot leave while the train that brought its unit has failed.
        keep_out(v, rows[arrival], departure, (v.low[departure], v.high[departure]), link)
    for port, literal in active.items():
        program.equate(chosen[port], literal)
