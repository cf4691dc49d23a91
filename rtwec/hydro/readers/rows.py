"""Which of a file's frequencies go into the table."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rtwec.arrays import Complexes, Floats
from rtwec.errors import InputError

_LISTED = 6


def usable_rows(
    path: Path, omega: Floats, columns: Iterable[Floats | Complexes], notes: list[str]
) -> NDArray[np.intp]:
    """The complete rows at finite, positive frequencies, ascending. Others are noted."""
    waves = np.isfinite(omega) & (omega > 0)
    complete = waves.copy()
    for values in columns:
        complete &= np.isfinite(values).all(axis=tuple(range(1, values.ndim)))
    if not complete.any():
        raise InputError(
            f"{path}: no frequency has added mass, damping and excitation without NaN; "
            "solve the radiation and diffraction problems at the same frequencies"
        )
    _, first = np.unique(omega[complete], return_index=True)
    rows = np.flatnonzero(complete)[first]
    for reason, dropped in (
        ("that hold NaN", omega[waves & ~complete]),
        ("whose frequency is not positive", omega[~waves & (omega != np.inf)]),
        ("that repeat a frequency", np.delete(omega[complete], first)),
    ):
        if len(dropped):
            listed = ", ".join(f"{value:g}" for value in np.sort(dropped)[:_LISTED])
            more = f" and {len(dropped) - _LISTED} more" if len(dropped) > _LISTED else ""
            notes.append(f"rows {reason} are dropped: {listed} rad/s{more}")
    return rows
