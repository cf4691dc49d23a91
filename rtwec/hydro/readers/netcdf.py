"""The variables of a NetCDF 3 or 4 file as plain arrays.

xarray is not used: importing it takes longer than all the rest of reading a hull.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from rtwec.errors import InputError

CLASSIC_MARKS = (b"CDF\x01", b"CDF\x02")
HDF5_MARK = b"\x89HDF\r\n\x1a\n"


@dataclass(frozen=True)
class Variable:
    """An array and the names of its axes. Text is `str`, and a missing number is NaN."""

    axes: tuple[str, ...]
    values: NDArray[Any]


def variable_names(path: Path, head: bytes) -> set[str]:
    """The names at the top of the file, or none if it is not NetCDF."""
    if head.startswith(CLASSIC_MARKS):
        return set(read_variables(path))
    if not head.startswith(HDF5_MARK):
        return set()
    import h5py

    try:
        with h5py.File(path, "r", locking=False) as file:
            return set(file)
    except Exception as error:  # damage surfaces as errors of many types
        raise _damaged(path) from error


def read_variables(path: Path) -> dict[str, Variable]:
    """Every variable at the top of the file."""
    try:
        with path.open("rb") as file:
            classic = file.read(4) in CLASSIC_MARKS
        return _read_classic(path) if classic else _read_hdf5(path)
    except Exception as error:  # damage surfaces as errors of many types
        raise _damaged(path) from error


def _damaged(path: Path) -> InputError:
    return InputError(f"{path}: the file is truncated or damaged; copy or export it again")


def _read_classic(path: Path) -> dict[str, Variable]:
    from scipy.io import netcdf_file

    with path.open("rb") as stream, netcdf_file(stream, mmap=False) as file:
        return {
            name: _decoded(stored.dimensions, stored.data, getattr(stored, "_FillValue", None))
            for name, stored in file.variables.items()
        }


def _read_hdf5(path: Path) -> dict[str, Variable]:
    import h5netcdf

    with path.open("rb") as stream, h5netcdf.File(stream, "r") as file:
        return {
            name: _decoded(stored.dimensions, stored[...], stored.attrs.get("_FillValue"))
            for name, stored in file.variables.items()
        }


def _decoded(axes: Sequence[str], stored: Any, fill: Any) -> Variable:
    values = np.asarray(stored)
    if values.dtype == "S1" and axes:  # the last axis counts the characters of each text
        texts = [row.tobytes().rstrip(b"\0") for row in values.reshape(-1, values.shape[-1])]
        axes, values = axes[:-1], np.array(texts, dtype=object).reshape(values.shape[:-1])
    if values.dtype.kind in "OSU":
        words = [
            word.decode(errors="replace") if isinstance(word, bytes) else str(word)
            for word in values.flat
        ]
        values = np.array(words, dtype=str).reshape(values.shape)
    elif values.dtype.kind in "fiu":
        values = values.astype(np.float64)
        if fill is not None:
            values = np.where(values == fill, np.nan, values)
    return Variable(tuple(axes), values)
