"""Writes into an output folder, atomically, and never over a file that railsim did not write."""

import json
import os
import tempfile
from collections.abc import Iterable, Mapping
from hashlib import sha256
from pathlib import Path

from railsim.errors import InputError

MANIFEST = ".railsim-files.json"
"""The hashes of what railsim wrote in a folder. A file that was edited since is the user's."""


def _digest(data: bytes) -> str:
    return sha256(data).hexdigest()


def _manifest(folder: Path) -> dict[str, list[str]]:
    try:
        listed = json.loads((folder / MANIFEST).read_bytes())
    except (OSError, ValueError):
        return {}
    if not isinstance(listed, dict):
        return {}
    return {name: hashes for name, hashes in listed.items() if isinstance(hashes, list) and Path(name).name == name}


def _is_ours(path: Path, manifest: dict[str, list[str]]) -> bool:
    return path.is_file() and not path.is_symlink() and _digest(path.read_bytes()) in manifest.get(path.name, ())


def ensure_writable(folder: Path, names: Iterable[str]) -> None:
    """Refuse, before any work is done, a folder in which writing these files would fail or lose something."""
    existing = next(path for path in (folder, *folder.absolute().parents) if os.path.lexists(path))
    if not existing.is_dir():
        raise InputError.at(existing, "is not a folder")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise InputError.at(existing, "cannot be written to")
    manifest = _manifest(folder)
    for name in names:
        if os.path.lexists(folder / name) and not _is_ours(folder / name, manifest):
            cause = "was not written by railsim, or has been edited since; move it, or choose another folder"
            raise InputError.at(folder / name, cause)


def _staged(path: Path, data: bytes) -> Path:
    descriptor, name = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.", suffix=".part")
    try:
        with os.fdopen(descriptor, "wb") as file:
            file.write(data)
        Path(name).chmod(path.parent.stat().st_mode & 0o666)
    except BaseException:
        Path(name).unlink()
        raise
    return Path(name)


def write_atomically(path: str | os.PathLike[str], data: str | bytes) -> None:
    """Write a file so that readers see the old one or the new one, never a part.

    Args:
        path: The file. One that is there is replaced.
        data: Bytes, or text, which is written as UTF-8.

    Raises:
        OSError: If it cannot be written.
    """
    path = Path(path)
    staged = _staged(path, data.encode() if isinstance(data, str) else data)
    try:
        staged.replace(path)
    finally:
        staged.unlink(missing_ok=True)


def write_files(folder: Path, files: Mapping[str, str | bytes], *, outdated: Iterable[str] = ()) -> None:
    """Write a set of results. Files named in `outdated` that railsim wrote earlier are removed."""
    ensure_writable(folder, files)
    contents = {name: data.encode() if isinstance(data, str) else data for name, data in files.items()}
    earlier = _manifest(folder)
    stale = [name for name in outdated if name not in files and _is_ours(folder / name, earlier)]
    written = {name: [_digest(data)] for name, data in contents.items()}
    staged: dict[str, Path] = {}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name, data in contents.items():
            staged[name] = _staged(folder / name, data)
        # Both versions count as ours until the last file is in place, so a kill in between blocks nothing.
        both = earlier | {name: earlier.get(name, []) + hashes for name, hashes in written.items()}
        write_atomically(folder / MANIFEST, json.dumps(both))
        for name, path in staged.items():
            path.replace(folder / name)
        for name in stale:
            (folder / name).unlink()
        kept = {name: hashes for name, hashes in earlier.items() if name not in stale}
        write_atomically(folder / MANIFEST, json.dumps(kept | written, indent=1))
    except OSError as error:
        raise InputError.at(folder, f"cannot be written to: {error.strerror}") from None
    finally:
        for path in staged.values():
            path.unlink(missing_ok=True)
