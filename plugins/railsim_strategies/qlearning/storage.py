"""Q-tables as `.npz` files of plain arrays. Nothing in a file is ever run."""

import io
import os
import zipfile
import zlib
from pathlib import Path
from typing import NamedTuple

import numpy as np

import railsim
from railsim import InputError

FORMAT = 1
MOST_STATES = 1 << 21
_MARK = "railsim_qtable"
"""The array that holds the format number."""
_LARGEST_FILE = 32 * MOST_STATES
_DAMAGE = ValueError, KeyError, EOFError, MemoryError, RuntimeError, zipfile.BadZipFile, zlib.error


class StoredTable(NamedTuple):
    scheme: str
    states: np.ndarray
    values: np.ndarray


def _arrays(path: Path, *names: str) -> list[np.ndarray]:
    try:
        if path.exists() and not path.is_file():
            raise ValueError
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _LARGEST_FILE:
                raise ValueError
            return [np.lib.format.read_array(archive.open(f"{name}.npy"), allow_pickle=False) for name in names]
    except OSError as error:
        raise InputError.at(path, f"cannot be read: {error.strerror or error}") from None
    except _DAMAGE:
        raise InputError.at(path, "is not a Q-table saved by railsim, or is damaged") from None


def read_table(path: Path, scheme: str) -> StoredTable:
    (version,) = _arrays(path, _MARK)
    if version.tolist() != FORMAT:
        raise InputError.at(path, f"has a format that this railsim cannot read; it reads format {FORMAT}")
    trained, states, values = _arrays(path, "scheme", "states", "values")
    typed = states.dtype == np.int64 and values.dtype == np.float64 and trained.dtype.kind == "U"
    shaped = states.ndim == 1 and len(states) <= MOST_STATES and values.shape == (len(states), 2)
    if not (typed and shaped and np.isfinite(values).all() and (states > 0).all()):
        raise InputError.at(path, "is damaged: it must hold two finite values for each state")
    if str(trained) != scheme:
        raise InputError.at(path, f"was trained with {str(trained)[:60]!r}, so it cannot serve for {scheme!r}")
    if len(np.unique(states)) < len(states):
        raise InputError.at(path, "is damaged: it lists a state twice")
    return StoredTable(scheme, states, values)


def check_destination(path: Path) -> None:
    """Refuse a place that cannot be written to, or that holds anything but an earlier table."""
    if os.path.lexists(path):
        try:
            _arrays(path, _MARK)
        except InputError:
            raise InputError.at(path, "exists and is not a Q-table; move it, or choose another name") from None
    if not (path.parent.is_dir() and os.access(path.parent, os.W_OK | os.X_OK)):
        raise InputError.at(path, "cannot be written: its folder is missing or read-only")


def write_table(path: Path, table: StoredTable) -> None:
    check_destination(path)
    data = io.BytesIO()
    np.savez(data, railsim_qtable=FORMAT, scheme=table.scheme, states=table.states, values=table.values)
    try:
        railsim.write_atomically(path, data.getvalue())
    except OSError as error:
        raise InputError.at(path, f"cannot be written: {error.strerror}") from None
