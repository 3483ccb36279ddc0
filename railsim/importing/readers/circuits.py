"""The circuits of a qETRC or pyETRC train graph: the trains that one unit works, in order."""

from collections.abc import Mapping
from itertools import pairwise
from typing import Annotated

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from railsim.importing.ledger import Ledger
from railsim.importing.source import Link, Trip

_Text = Annotated[str, BeforeValidator(lambda text: "" if text is None else text)]


class Record(BaseModel):
    model_config = ConfigDict(coerce_numbers_to_str=True, allow_inf_nan=False, str_strip_whitespace=True)


class _Working(Record):
    train: _Text = Field("", alias="checi")
    link: bool | None = True
    """Whether the unit comes straight from the train before."""
    virtual: bool | None = False
    """The train is only named: the graph does not have it."""


class Circuit(Record):
    name: _Text = ""
    fleet: _Text = Field("", alias="model")
    order: list[_Working] = []


def circuit_links(circuits: list[Circuit], trains: Mapping[str, list[Trip]], ledger: Ledger) -> list[Link]:
    """`trains` has each train's runs on the imported lines, under each of its numbers. They get their unit here."""
    links = []
    for number, circuit in enumerate(circuits, 1):
        by = f"circuit {circuit.name or number}"
        runs = [[] if working.virtual else trains.get(working.train, []) for working in circuit.order]
        for trip in (trip for own in runs for trip in own):
            trip.unit, trip.fleet = by, circuit.fleet
        for (former, before), (formed, after) in pairwise(zip(circuit.order, runs, strict=True)):
            if not (before and after):
                absent = (formed if before else former).train
                ledger.unlink_names(former.train, formed.train, by, f"{absent} does not run on the line")
            elif formed.link is False:
                ledger.unlink_names(former.train, formed.train, by, "the graph has that link turned off")
            else:
                links.append(Link(before[-1], after[0], by))
    return links
