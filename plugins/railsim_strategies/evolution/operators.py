"""Selection, crossover and mutation. Chance comes in as `draws`: a row of numbers in [0, 1) for each child."""

from railsim.kernels import Array, kernel


@kernel(inner=True, inline=True)
def _pick(draw: float, count: int) -> int:
    return min(int(draw * count), count - 1)


@kernel(inner=True, inline=True)
def _stretch(one: float, other: float, count: int) -> tuple[int, int]:
    """The first and last of a run of places."""
    return _pick(min(one, other), count), _pick(max(one, other), count)


@kernel(inner=True, inline=True)
def _tournament(costs: Array, one: float, other: float) -> int:
    first, second = _pick(one, len(costs)), _pick(other, len(costs))
    return first if costs[first] <= costs[second] else second


@kernel(inner=True)
def _cross_matched(child: Array, donor: Array, first: int, last: int, places: Array) -> None:
    """Partially matched crossover: take the donor's stretch, and swap what it displaces to where that came from."""
    for place in range(len(child)):
        places[child[place]] = place
    for place in range(first, last + 1):
        incoming, displaced = donor[place], child[place]
        child[places[incoming]], places[displaced] = displaced, places[incoming]
        child[place], places[incoming] = incoming, place


@kernel(inner=True)
def _invert(child: Array, first: int, last: int) -> None:
    while first < last:
        child[first], child[last] = child[last], child[first]
        first, last = first + 1, last - 1


@kernel(inner=True, inline=True)
def _nudge(value: int, draw: float, values: int) -> int:
    """Up or down by up to half the range; small steps are the likeliest, as in the breeder GA."""
    size = round((values / 2) ** (2 * draw % 1))
    return max(0, min(values - 1, value + (size if draw < 0.5 else -size)))


@kernel
def breed(
    parents: Array,
    costs: Array,
    draws: Array,
    crossover: float,
    mutation: float,
    permutation: bool,
    values: int,
    children: Array,
    places: Array,
) -> None:
    """Fill `children`, each from the winners of two tournaments. `places` is room for one individual."""
    genes = parents.shape[1]
    for row in range(len(children)):
        child, draw = children[row], draws[row]
        mother, father = parents[_tournament(costs, draw[0], draw[1])], parents[_tournament(costs, draw[2], draw[3])]
        for place in range(genes):
            child[place] = mother[place]
        if draw[4] < crossover:
            first, last = _stretch(draw[5], draw[6], genes)
            if permutation:
                _cross_matched(child, father, first, last, places)
            else:
                for place in range(first, last + 1):
                    child[place] = father[place]
        if draw[7] < mutation:
            if permutation:
                first, last = _stretch(draw[8], draw[9], genes)
                _invert(child, first, last)
            else:
                place = _pick(draw[8], genes)
                child[place] = _nudge(child[place], draw[9], values)


@kernel(inner=True, inline=True)
def _another(draw: float, count: int, one: int, two: int, three: int) -> int:
    """Any individual but these."""
    index = _pick(draw, count)
    while index in (one, two, three):
        index = (index + 1) % count
    return index


@kernel
def differential_trials(
    keys: Array, best: int, draws: Array, crossover: float, scale: float, binomial: bool, trials: Array
) -> None:
    """Cross each row with `base + scale * (plus - minus)`. The base is row `best`, or any other if that is -1."""
    size, genes = keys.shape
    for row in range(size):
        draw = draws[row]
        base = best if best >= 0 else _another(draw[0], size, row, row, row)
        plus = _another(draw[1], size, row, base, base)
        minus = _another(draw[2], size, row, base, plus)
        place, taking = _pick(draw[3], genes), True
        for offset in range(genes):
            mutant = keys[base, place] + scale * (keys[plus, place] - keys[minus, place])
            # Halfway to a bound that it would pass, since keys clipped onto the bound would tie.
            inside = mutant if 0 <= mutant <= 1 else (keys[base, place] + (mutant > 1)) / 2
            trials[row, place] = inside if taking else keys[row, place]
            taking = draw[4 + offset] < crossover and (binomial or taking)
            place = place + 1 if place + 1 < genes else 0
