"""Random DISPLIB problems, with all that the format allows."""

from random import Random

from railsim.model.displib import Displib, ProblemData


def _operation(draw, resources, releases):
    taken = draw.sample(resources, min(len(resources), draw.choice([0, 1, 1, 1, 1, 2, 3])))
    # Now and then a resource is listed twice.
    usages = [
        {"resource": name, "release_time": draw.choice(releases)} for name in taken + taken[: draw.random() < 0.1]
    ]
    operation = {"min_duration": draw.choice([0, 5, 20, 60]), "resources": usages, "successors": []}
    if draw.random() < 0.2:
        operation["start_lb"] = draw.randrange(200)
    if draw.random() < 0.04:
        operation["start_ub"] = operation.get("start_lb", 0) + draw.randrange(100, 900)
    return operation


def _train(draw, resources, releases, berth):
    """Operations stand in layers, and may skip one. A train with a `berth` starts on it."""
    layers, operations = [], []
    for width in [1, *(draw.choice([1, 1, 2, 3]) for _ in range(draw.randint(0, 5))), 1]:
        layers.append(range(len(operations), len(operations) + width))
        operations += (_operation(draw, resources, releases) for _ in range(width))
    for depth, layer in enumerate(layers[1:], 1):
        joins = [(draw.choice(layers[depth - 1]), target) for target in layer]
        joins += [(source, draw.choice(layer)) for source in layers[depth - 1]]
        joins += [(draw.choice(layers[draw.randrange(depth)]), draw.choice(layer))] * (draw.random() < 0.3)
        for source, target in joins:
            operations[source]["successors"] = sorted({*operations[source]["successors"], target})
    if berth:
        operations[0] |= {"start_lb": 0, "start_ub": 0, "resources": [{"resource": berth}]}
    elif draw.random() < 0.7:
        operations[0]["resources"] = []
    if draw.random() < 0.93:
        operations[-1]["resources"] = []
    return operations


def _costs(draw, train, operations):
    for index in (len(operations) - 1, *draw.choices(range(len(operations)), k=draw.randint(0, 2))):
        terms = {
            "threshold": draw.randrange(200),
            "coeff": draw.choice([0, 1, 3]),
            "increment": draw.choice([0, 0, 50]),
        }
        yield {"type": "op_delay", "train": train, "operation": index} | terms


def random_displib(seed):
    """It may have no solution: deadlines can be too tight, and trains can start in each other's way."""
    draw = Random(seed)
    resources, releases = [f"r{n}" for n in range(draw.randint(2, 9))], draw.choice([[0], [0, 7, 90], [30]])
    berths = draw.sample(resources, draw.randint(0, min(3, len(resources)))) + [None] * 5
    trains = [_train(draw, resources, releases, berth) for berth in berths[: draw.randint(1, 5)]]
    objective = [cost for number, train in enumerate(trains) for cost in _costs(draw, number, train)]
    name = f"random-{seed}"
    return Displib(ProblemData.model_validate({"trains": trains, "objective": objective}), name, name)
