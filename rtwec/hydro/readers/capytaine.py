"""Capytaine's NetCDF export: SI and exp(-iwt), with axes in any order."""

from pathlib import Path

import numpy as np

from rtwec.arrays import Complexes, Floats
from rtwec.hydro.readers.dataset import Dataset
from rtwec.hydro.readers.netcdf import variable_names
from rtwec.hydro.readers.rows import usable_rows
from rtwec.hydro.table import HydroTable

FORMAT = "Capytaine NetCDF"

_MATRIX = ("influenced_dof", "radiating_dof")
_VERTICAL_DOFS = {"3": "heave", "4": "roll", "5": "pitch"}


def recognises(path: Path, head: bytes) -> bool:
    """Whether this is NetCDF with Capytaine's names."""
    return not variable_names(path, head).isdisjoint(_MATRIX)


def read(path: Path) -> HydroTable:
    """The coefficients of the dofs that radiate, at heading 0."""
    data = Dataset(path)
    notes: list[str] = []
    dofs = data.labels("radiating_dof")
    data.keep("influenced_dof", dofs)
    _keep_heading_zero(data)
    if "forward_speed" in data and data.numbers("forward_speed") != 0:
        raise data.error("forward_speed", "is not zero; solve for a hull at rest")

    # The frequency axis bears the name of what the user swept: omega, period, wavelength...
    axis = data.axis_of("omega")
    omega = data.numbers("omega", axis)
    added_mass = data.numbers("added_mass", axis, *_MATRIX)
    damping = data.numbers("radiation_damping", axis, *_MATRIX)
    excitation = _excitation(data, axis)
    rows = usable_rows(path, omega, (added_mass, damping, excitation), notes)
    limits = [matrix for matrix in added_mass[omega == np.inf] if np.isfinite(matrix).all()]

    return HydroTable(
        source=path,
        dofs=dofs,
        omega=omega[rows],
        added_mass=added_mass[rows],
        damping=damping[rows],
        excitation=excitation[rows],
        added_mass_inf=limits[0] if limits else None,
        stiffness=_stiffness(data, dofs, notes),
        inertia=_matrix(data, "inertia_matrix", notes),
        rho=_constant(data, "rho", 1000.0, notes),
        g=_constant(data, "g", 9.81, notes),
        depth=_constant(data, "water_depth", np.inf, notes),
        reference_point=_reference_point(data, notes),
        notes=tuple(notes),
    )


def _keep_heading_zero(data: Dataset) -> None:
    if "wave_direction" not in data:
        raise data.error("wave_direction", "is missing; solve the diffraction problem too")
    axes = data.axes("wave_direction")[:1]
    headings = np.atleast_1d(data.numbers("wave_direction", *axes))
    ahead = np.flatnonzero(np.abs(np.exp(1j * headings) - 1) < 1e-6)
    if not len(ahead):
        found = ", ".join(f"{heading:g}" for heading in np.degrees(headings))
        raise data.error("wave_direction", f"has {found} deg only; solve for heading 0")
    for axis in axes:
        data.take(axis, [int(ahead[0])])


def _excitation(data: Dataset, axis: str) -> Complexes:
    whole = "excitation_force" in data
    names = ("excitation_force",) if whole else ("diffraction_force", "Froude_Krylov_force")
    parts = sum(data.numbers(name, "complex", axis, "influenced_dof") for name in names)
    labels = data.labels("complex")
    if sorted(labels) != ["im", "re"]:
        raise data.error("complex", 'must hold "re" and "im"; export with Capytaine')
    real, imaginary = (np.asarray(parts)[labels.index(label)] for label in ("re", "im"))
    return np.asarray(real - 1j * imaginary)


def _matrix(data: Dataset, name: str, notes: list[str]) -> Floats | None:
    if name not in data:
        return None
    matrix = data.numbers(name, *_MATRIX)
    if np.isfinite(matrix).all():
        return matrix
    notes.append(f"{name} holds NaN and is not used")
    return None


def _stiffness(data: Dataset, dofs: tuple[str, ...], notes: list[str]) -> Floats | None:
    name = "hydrostatic_stiffness"
    if name not in data or data.axes(name) != ("hydrostatic_S",):
        return _matrix(data, name, notes)
    # The old layout lists S33 to S55, the upper triangle for heave, roll and pitch.
    matrix = np.zeros((len(dofs), len(dofs)))
    entries = zip(data.labels("hydrostatic_S"), data.numbers(name, "hydrostatic_S"), strict=True)
    for label, value in entries:
        pair = [_VERTICAL_DOFS.get(digit, "") for digit in label[1:]]
        if len(pair) == 2 and set(pair) <= set(dofs):
            row, column = map(dofs.index, pair)
            matrix[row, column] = matrix[column, row] = value
    if not matrix.any() or not np.isfinite(matrix).all():
        notes.append(f"{name} has no usable terms for these dofs and is not used")
        return None
    notes.append(f"{name} lists heave, roll and pitch only: its other terms are taken as zero")
    return matrix


def _constant(data: Dataset, name: str, default: float, notes: list[str]) -> float:
    if name not in data:
        notes.append(f"no {name}: Capytaine's default, {default:g}, is assumed")
        return default
    value = float(data.numbers(name))
    if not value > 0:
        raise data.error(name, f"must be positive, not {value:g}; check the BEM run")
    return value


def _reference_point(data: Dataset, notes: list[str]) -> Floats | None:
    if "rotation_center" in data:
        point = data.numbers("rotation_center", *data.axes("rotation_center")).ravel()
        if point.shape == (3,) and np.isfinite(point).all():
            return point
    notes.append("no rotation centre: the point that rotations and moments refer to is unknown")
    return None
