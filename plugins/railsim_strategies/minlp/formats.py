"""A linear program as the text of an LP or MPS file.

OR-Tools would write six digits of each number. That moves the optimum, since costs multiply clock times in seconds.
"""

from collections import Counter
from collections.abc import Iterable, Iterator

from railsim_strategies.minlp.program import ONE, Factor, Program

_TERMS_A_LINE = 4
"""Some readers refuse long lines."""


def _exact(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


def _names(program: Program) -> list[str]:
    """A reader would take two variables of one name for one."""
    uses = Counter(program.names)
    return [name if uses[name] == 1 else f"{name}_v{index}" for index, name in enumerate(program.names)]


def _sum(names: list[str], weights: Iterable[tuple[Factor, float]]) -> str:
    terms = [
        f"{'-' if weight < 0 else '+'} {_exact(abs(weight))} {names[variable]}"  # type: ignore[index]
        for variable, weight in weights
    ]
    lines = (" ".join(terms[start : start + _TERMS_A_LINE]) for start in range(0, len(terms), _TERMS_A_LINE))
    return "\n  ".join(lines) or f"0 {names[ONE]}"


def _costs(program: Program) -> list[tuple[int, float]]:
    """Of every variable, since a reader learns of one only where it is used."""
    return [(variable, program.cost.get(variable, 0.0)) for variable in range(len(program.names))]


def lp_lines(program: Program) -> Iterator[str]:
    names = _names(program)
    yield from ("Minimize", f" cost: {_sum(names, _costs(program))}", "Subject To")
    for number, (weights, least, exact) in enumerate(program.big_m_rows()):
        yield f" rule_{number}: {_sum(names, weights.items())} {'=' if exact else '>='} {least}"
    yield "Bounds"
    for name, low, high in zip(names, program.low, program.high, strict=True):
        yield f" {low} <= {name} <= {high}"
    yield from ("Generals", *(f" {name}" for name in names), "End")


def mps_lines(program: Program) -> Iterator[str]:
    """In the free format, whose fields have no fixed width."""
    columns: dict[Factor, list[tuple[str, float]]] = {variable: [("cost", cost)] for variable, cost in _costs(program)}
    names, right_sides, senses = _names(program), {}, []
    for number, (weights, least, exact) in enumerate(program.big_m_rows()):
        right_sides[row := f"rule_{number}"] = least
        senses.append(f" {'E' if exact else 'G'}  {row}")
        for variable, weight in weights.items():
            columns[variable].append((row, weight))
    yield from ("NAME railsim", "ROWS", " N  cost", *senses)
    yield from ("COLUMNS", "    first  'MARKER'  'INTORG'")
    for name, entries in zip(names, columns.values(), strict=True):
        yield from (f"    {name}  {row}  {_exact(weight)}" for row, weight in entries)
    yield from ("    last  'MARKER'  'INTEND'", "RHS")
    yield from (f"    least  {row}  {least}" for row, least in right_sides.items())
    yield "BOUNDS"
    for name, low, high in zip(names, program.low, program.high, strict=True):
        yield from (f" LO range  {name}  {low}", f" UP range  {name}  {high}")
    yield "ENDATA"
