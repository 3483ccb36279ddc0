"""The code and files that a run depends on: hashed for its key, and packed for workers that share no disk."""

from __future__ import annotations

import ast
import pickletools
import re
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from hashlib import sha256
from pathlib import Path

from railsim.io.text import read_bytes


def _digest(files: Iterable[tuple[str, bytes]]) -> str:
    return sha256(repr([(name, sha256(data).hexdigest()) for name, data in sorted(files)]).encode()).hexdigest()


def _sources(package: Path) -> Iterator[Path]:
    return (path for path in package.rglob("*.py") if path.is_file())


def code_digest(module: str) -> str | None:
    """A hash of the source of the package that holds a loaded module. None if it has no source of its own."""
    name = module.partition(".")[0]
    top = sys.modules.get(name)
    if top is None or name == "__main__" or name.startswith("railsim_plugin_"):
        return None
    if folders := [Path(folder) for folder in getattr(top, "__path__", ())]:
        return _digest((p.relative_to(f).as_posix(), p.read_bytes()) for f in folders for p in _sources(f))
    path = Path(getattr(top, "__file__", None) or "")
    return _digest([(name, path.read_bytes())]) if path.is_file() else None


def object_digest(pickled: bytes) -> str:
    """A hash of a pickled object, less the random name that cloudpickle gives each class it sends by value."""
    operations = [
        (operation.name, argument)
        for operation, argument, _ in pickletools.genops(pickled)
        if not (isinstance(argument, str) and re.fullmatch("[0-9a-f]{32}", argument))
    ]
    return sha256(repr(operations).encode()).hexdigest()


def _imported_names(source: bytes) -> Iterator[str]:
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name.partition(".")[0] for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
            yield node.module.partition(".")[0]


@dataclass(frozen=True)
class Parcel:
    """A file, with the modules beside it that it imports."""

    folder: str
    name: str
    contents: dict[str, bytes]

    @classmethod
    def of(cls, path: Path) -> Parcel:
        folder, contents, waiting = path.resolve().parent, {}, [path.resolve()]
        while waiting:
            file = waiting.pop()
            if (name := file.relative_to(folder).as_posix()) in contents:
                continue
            contents[name] = read_bytes(file)
            for module in _imported_names(contents[name]) if file.suffix == ".py" else ():
                if (folder / f"{module}.py").is_file():
                    waiting.append(folder / f"{module}.py")
                elif module != "railsim" and (folder / module).is_dir():
                    waiting += _sources(folder / module)
        return cls(str(folder), path.resolve().name, contents)

    @cached_property
    def digest(self) -> str:
        return _digest(("" if name == self.name else name, data) for name, data in self.contents.items())

    def path(self, scratch: Path) -> Path:
        """The original, if this machine has it unchanged, so that it finds its data files. Else a copy."""
        try:
            if all(Path(self.folder, name).read_bytes() == data for name, data in self.contents.items()):
                return Path(self.folder, self.name)
        except OSError:
            pass
        for name, data in self.contents.items():
            if not (copy := scratch / self.digest / name).exists():
                copy.parent.mkdir(parents=True, exist_ok=True)
                copy.write_bytes(data)
        if not (copy := scratch / self.digest / self.name).exists():
            copy.write_bytes(self.contents[self.name])
        return copy
