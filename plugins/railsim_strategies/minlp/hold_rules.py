"""The rule of resources that one train holds at a time: another may take one only after its release."""

from railsim_strategies.minlp.timing import Timing

Pair = tuple[int, int]


def add_hold_rules(t: Timing, holding: dict[Pair, Pair]) -> None:
    """`holding` has the release of each stay, for the pairs that hold the same resource."""
    releases = {(first, second): ours for (first, second), (ours, _) in holding.items()}
    releases |= {(second, first): theirs for (first, second), (_, theirs) in holding.items()}
    orders: dict[Pair, int] = {}

    def may_lead(lead: int, follow: int) -> bool:
        return t.high[follow] - t.end_low[lead] >= releases[lead, follow]

    for first, second in sorted(holding):
        # Trains cannot pass each other between two steps at which they exclude each other. So this pair has the order
        # of a neighbouring one, if that is sure to be made too.
        earlier = t.before[first]
        neighbours = (
            (earlier, second),
            (first, t.before[second]),
            (earlier, t.before[second]),
            (earlier, t.after[second]),
        )
        order = next((orders[pair] for pair in neighbours if pair in orders), None)
        if order is None:
            order = t.order("order", first, second, may_lead, line=True)
        orders[first, second], orders[second, first] = order, ~order
    for (lead, follow), order in orders.items():
        release, stricter = releases[lead, follow], ((t.after[lead], follow), (lead, t.before[follow]))
        if any(orders.get(pair) == order and releases[pair] >= release for pair in stricter):
            continue
        when = order, t.used(lead), t.used(follow)
        if release:
            t.separate(t.end(lead), t.v.moment[follow], release, *when)
        else:
            t.precede(t.end(lead), t.v.moment[follow], *when)
