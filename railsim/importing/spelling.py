"""Names that differ only in case, spaces, a final stop or the width of their letters are one name."""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable

from railsim.importing.ledger import Ledger, some
from railsim.importing.source import Source

Respelling = dict[str, str]
"""For each spelling that gives way, the one that is used."""


def name_key(name: str) -> str:
    return "".join(unicodedata.normalize("NFKC", name).casefold().replace("’", "'").split()).rstrip(".,;。")


def _alike(names: Iterable[str]) -> dict[str, list[str]]:
    groups = defaultdict(list)
    for name in names:
        groups[name_key(name)].append(name)
    return groups


def _tell(noun: str, respelt: Respelling, ledger: Ledger) -> Respelling:
    if respelt:
        pairs = some(f"{other!r} is {name!r}" for other, name in respelt.items())
        ledger.assume(f"Names that differ only in case, spacing or a final stop are one {noun}: {pairs}.")
    for other, name in respelt.items():
        ledger.use(f"{noun} name", other, name)
    return respelt


def commonest(noun: str, names: Iterable[str], apart: Callable[[list[str]], bool], ledger: Ledger) -> Respelling:
    """The commonest spelling wins, unless `apart` finds that the spellings are of different things."""
    uses = Counter(names)
    respelt: Respelling = {}
    for group in _alike(uses).values():
        if len(group) > 1 and apart(group):
            ledger.assume(f"These are different {noun}s, though their names are alike: {some(map(repr, group))}.")
        elif len(group) > 1:
            name = max(group, key=lambda name: (uses[name], name != name.upper() and name != name.lower()))
            respelt |= {other: name for other in group if other != name}
    return _tell(noun, respelt, ledger)


def as_stated(names: Iterable[str], stated: Iterable[str], ledger: Ledger) -> Respelling:
    """A railway's own spelling of its stations wins."""
    known = _alike(set(stated))
    found = {name: known.get(name_key(name), ()) for name in dict.fromkeys(names)}
    return _tell("station", {name: own[0] for name, own in found.items() if len(own) == 1 and own != [name]}, ledger)


def respell_stations(source: Source, respelt: Respelling) -> None:
    for trip in source.trips if respelt else ():
        for visit in trip.visits:
            visit.station = respelt.get(visit.station, visit.station)
    source.positions = {respelt.get(name, name): place for name, place in source.positions.items()}
