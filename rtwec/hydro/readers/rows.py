"""Which of a file's frequencies and dofs go into the table."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from rtwec.arrays import Complexes, Floats
from rtwec.errors import InputError
from rtwec.hydro.table import DOFS, HydroTable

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


@dataclass
class Coefficients:
    """One body at one heading, in SI, with the file's rows in the file's order."""

    dofs: Sequence[str]
    omega: Floats
    added_mass: Floats
    damping: Floats
    excitation: Complexes
    rho: float
    g: float
    depth: float
    heading: float = 0.0
    headings: Sequence[float] = (0.0,)
    bodies: Sequence[str] = ()
    added_mass_inf: Floats | None = None
    stiffness: Floats | None = None
    inertia: Floats | None = None
    volume: float | None = None
    point: Floats | None = None
    files: list[Path] = field(default_factory=list)

    def table(self, path: Path, notes: list[str]) -> HydroTable:
        """The table of the usable rows."""
        for name in ("rho", "g", "depth"):
            if not getattr(self, name) > 0:
                raise InputError(f"{path}: {name} must be positive; check the BEM run")
        rows = usable_rows(
            path, self.omega, (self.added_mass, self.damping, self.excitation), notes
        )
        at_infinity = self.added_mass[self.omega == np.inf]
        limit = at_infinity[0] if len(at_infinity) else self.added_mass_inf
        return HydroTable(
            source=path,
            dofs=tuple(self.dofs),
            omega=self.omega[rows],
            added_mass=self.added_mass[rows],
            damping=self.damping[rows],
            excitation=self.excitation[rows],
            added_mass_inf=self._usable("infinite-frequency added mass", limit, notes),
            stiffness=self._usable("stiffness", self.stiffness, notes),
            inertia=self._usable("inertia", self.inertia, notes),
            rho=self.rho,
            g=self.g,
            depth=self.depth,
            reference_point=self.point,
            notes=tuple(notes),
            files=tuple(dict.fromkeys(self.files)),
            heading=self.heading,
            headings=tuple(self.headings),
            bodies=tuple(self.bodies),
            displaced_mass=self.rho * self.volume if self.volume and self.volume > 0 else None,
        )

    def _usable(self, name: str, matrix: Floats | None, notes: list[str]) -> Floats | None:
        if matrix is None:
            return None
        if not np.isfinite(matrix).all():
            notes.append(f"the file's {name} holds NaN and is not used")
        elif name == "inertia" and not (np.diag(matrix) > 0).all():
            notes.append("the file's inertia lacks a mass or a moment of inertia and is not used")
        elif name != "stiffness" and not matrix.any():
            notes.append(f"the file's {name} is zero and is not used")
        else:
            return matrix
        return None


def among(matrix: Floats | None, dofs: Sequence[str]) -> Floats | None:
    """The part of a six by six matrix that these dofs span."""
    index = [DOFS.index(dof) for dof in dofs]
    return None if matrix is None else matrix[np.ix_(index, index)]


def numbered(count: int) -> list[str]:
    """Names for bodies that have none."""
    return [f"body{number + 1}" for number in range(count)]
