"""Turns a scenario into the one model."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from railsim.model.compiler.places import Places
from railsim.model.compiler.trains import Tables, add_train
from railsim.model.compiler.units import Units
from railsim.model.form import (
    ARC,
    CHARGE,
    EVENT,
    HANDOVER,
    PERIOD,
    RELEASE,
    RESOURCE,
    SITE,
    TRAIN,
    Array,
    Model,
    table,
    table_of,
)
from railsim.model.routes import first_ways, project, unit_order
from railsim.model.scenario_data import ScenarioData


def compile_scenario(scenario: ScenarioData) -> Model:
    """The timetable as a chain. It has routes if any train has a choice or a link."""
    places, units, tables = Places(scenario), Units(scenario), Tables()
    for train in scenario.trains:
        add_train(scenario, train, places, units, tables)
    routed = len(tables.arcs) > len(tables.events) or bool(tables.handovers) or tables.has_branches()
    if routed:
        places.add_open_line()
    model = Model(
        events=table_of(EVENT, tables.events),
        resources=table_of(RESOURCE, places.resources),
        periods=table(PERIOD, 0),
        sites=table_of(SITE, places.sites),
        trains=table_of(TRAIN, tables.trains),
        measures=scenario.objective.kind == "measures",
        train_names=tuple(tables.names),
        station_names=tuple(places.station_index),
        places=tuple(places.places),
    )
    if not routed:
        return model
    further = table(ARC, tables.arcs), table(CHARGE, tables.charges), table_of(HANDOVER, tables.handovers)
    routes = replace(model, **dict(zip(("arcs", "charges", "handovers"), further, strict=True)))
    return project(routes, _as_planned(scenario, routes))


def _as_planned(scenario: ScenarioData, routes: Model) -> Array:
    heads = np.flatnonzero(~routes.trains.tail).tolist()
    numbers = dict(zip(scenario.train_named, heads, strict=True))
    forms = {numbers[train.name]: numbers[train.forms] for train in scenario.trains if train.forms}
    steps = first_ways(routes)
    owners = routes.events.train[steps]
    steps = steps[
        ~routes.trains.tail[owners] & ~((routes.events.role[steps] == RELEASE) & np.isin(owners, list(forms)))
    ]
    return steps[np.argsort(unit_order(len(routes.trains), forms)[routes.events.train[steps]], kind="stable")]
