"""Writes a program as an LP or MPS file."""

import tempfile
from hashlib import sha256
from math import inf
from pathlib import Path

from railsim import StrategyError
from railsim_strategies.minlp.program import Program

_COMMENT = {".lp": "\\", ".mps": "*"}


def _signed(path: Path, body: bytes) -> bytes:
    """The first line tells a file that may be replaced from one that is the user's, or was edited."""
    return f"{_COMMENT[path.suffix.lower()]} Written by railsim: {sha256(body).hexdigest()}\n".encode() + body


def check_target(path: Path) -> None:
    if path.suffix.lower() not in _COMMENT:
        raise ValueError(f"export: {path} must end in .lp or .mps")
    if not path.absolute().parent.is_dir():
        raise ValueError(f"export: {path.parent} is not a folder")
    if path.is_symlink() or path.exists():
        content = path.read_bytes() if path.is_file() and not path.is_symlink() else b""
        if content != _signed(path, content.partition(b"\n")[2]):
            raise ValueError(
                f"export: {path} was not written by railsim, or has been edited since; choose another name"
            )


def export(program: Program, path: Path) -> None:
    try:
        check_target(path)
        with tempfile.TemporaryDirectory(dir=path.absolute().parent, prefix=".export") as folder:
            staged = Path(folder, f"model{path.suffix.lower()}")
            (_write_quadratic if program.quadratic else _write_linear)(program, staged)
            staged.write_bytes(_signed(path, staged.read_bytes()))
            staged.replace(path)
    except OSError as error:
        raise StrategyError(f"export: {path} cannot be written: {error.strerror}") from None
    except ValueError as error:
        raise StrategyError(str(error)) from None


def _write_quadratic(program: Program, path: Path) -> None:
    from railsim_strategies.minlp.gurobi import Gurobi

    Gurobi().model(program).write(str(path))


def _write_linear(program: Program, path: Path) -> None:
    """With OR-Tools, so that it needs no licence."""
    from ortools.linear_solver.python.model_builder_helper import ModelBuilderHelper

    model = ModelBuilderHelper()
    model.set_name("railsim")
    for name, low, high in zip(program.names, program.low, program.high, strict=True):
        index = model.add_var()
        model.set_var_name(index, name)
        model.set_var_lower_bound(index, low)
        model.set_var_upper_bound(index, high)
        model.set_var_integrality(index, True)
        model.set_var_objective_coefficient(index, program.cost.get(index, 0.0))
    for weights, least in program.big_m_rows():
        row = model.add_linear_constraint()
        model.set_constraint_name(row, f"rule_{row}")
        model.set_constraint_lower_bound(row, least)
        model.set_constraint_upper_bound(row, inf)
        for variable, weight in weights.items():
            model.add_term_to_constraint(row, variable, weight)  # type: ignore[arg-type]
    path.write_text(model.export_to_lp_string() if path.suffix == ".lp" else model.export_to_mps_string())
