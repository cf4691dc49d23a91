"""What a radiation fit aims at, and what it is judged by."""

from dataclasses import dataclass

import numpy as np

from rtwec.arrays import Complexes, Floats
from rtwec.hydro.modal import RadiationFit
from rtwec.hydro.physical import examine
from rtwec.hydro.spikes import Flags, listed, peak_damping
from rtwec.hydro.table import HydroTable

LEAST_SHARE = 0.5
"""If a dof's physical rows hold less of its damping than this, all its rows judge the fit."""


@dataclass(frozen=True, eq=False)
class Goal:
    omega: Floats
    data: Complexes
    """The table's H."""
    aim: Complexes
    """For the modes: H without the shift, and with a causal stand-in for unphysical rows."""
    physical: Flags
    scale: Floats
    """[dof, dof]: the geometric mean of the two dofs' rms H. Infinite if one does not radiate."""
    shift: Floats
    notes: tuple[str, ...] = ()

    def of(self, dofs: list[int]) -> "Goal":
        block = np.ix_(dofs, dofs)
        data, aim, physical = self.data[:, *block], self.aim[:, *block], self.physical[:, dofs]
        return Goal(self.omega, data, aim, physical, self.scale[block], self.shift[block])

    def misfit(self, fit: RadiationFit) -> Floats:
        """The relative rms misfit of each entry, over the rows where both its dofs are physical."""
        return _rms(fit.response(self.omega) - self.data, self.physical) / self.scale

    def error_of(self, fit: RadiationFit) -> float:
        return float(self.misfit(fit).max())


def goal_of(table: HydroTable) -> Goal:
    """For a table without spikes."""
    omega, physics = table.omega, examine(table)
    data, physical = table.radiation_at(omega), physics.physical
    own = np.abs(np.diagonal(table.damping, axis1=1, axis2=2))
    physical[:, (own * physical).sum(axis=0) < LEAST_SHARE * own.sum(axis=0)] = True

    inertial = 1j * omega[:, None, None] * physics.offset
    aim = np.where(_both(physical), data, physics.causal) - inertial
    strength = _rms(aim, physical).diagonal()
    strength = np.where(np.isfinite(peak_damping(table)), strength, np.inf)
    notes = [
        f"{dof}: the radiation fit is not held to the table at {listed(omega, ~rows)}, where the "
        "data is not passive or not causal"
        for dof, rows in zip(table.dofs, physical.T, strict=True)
        if not rows.all()
    ]
    notes += [
        f"{dof}: the radiation fit corrects the infinite-frequency added mass of "
        f"{table.added_mass_limit[index, index]:.5g} by {shift:+.3g}, to meet Ogilvie's relation"
        for index, dof in enumerate(table.dofs)
        if (shift := physics.offset[index, index])
    ]
    scale = np.sqrt(np.outer(strength, strength))
    return Goal(omega, data, aim, physical, scale, physics.offset, tuple(notes))


def _both(rows: Flags) -> Flags:
    return rows[:, :, None] & rows[:, None, :]


def _rms(values: Complexes, rows: Flags) -> Floats:
    counted = _both(rows)
    squares = np.sum(np.abs(values) ** 2 * counted, axis=0)
    return np.asarray(np.sqrt(squares / np.maximum(counted.sum(axis=0), 1)))
