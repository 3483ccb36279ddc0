"""Writes a program as an LP or MPS file."""

import tempfile
from hashlib import sha256
from pathlib import Path

from railsim import StrategyError
from railsim_strategies.minlp.formats import lp_lines, mps_lines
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
    """Without Gurobi, so that it needs no licence."""
    lines = lp_lines(program) if path.suffix == ".lp" else mps_lines(program)
    path.write_text("\n".join(lines) + "\n", "utf-8")
