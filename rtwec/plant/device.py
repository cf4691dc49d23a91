"""The equations of motion without the radiation memory, as the loop and every solver share them.

(M + A∞ + M_terms(q)) q'' = wave - radiation - K q - b q' - β |q'| q' + terms(q, q') + n T
"""

from collections.abc import Sequence

import numpy as np

from rtwec.arrays import Complexes, Floats, Record
from rtwec.jit import PLUG, allocate, call, inlined, layout
from rtwec.plant.body import BODY, Mechanism, Term
from rtwec.plant.hull import Hull

MAX_TERMS = 4


class Device:
    """A hull with its mechanism: N hull DoFs, then the mechanism's coordinates."""

    def __init__(self, hull: Hull, mechanism: Mechanism, rotor_inertia: float) -> None:
        """`rotor_inertia` is what one PTO adds at the axis."""
        self.hull, self.mechanism = hull, mechanism
        self.table = table = hull.table()
        self.coordinates = (*hull.coordinates, *mechanism.coordinates)
        self.index = {coordinate.name: i for i, coordinate in enumerate(self.coordinates)}
        self.axis = self.index[mechanism.axis] if mechanism.axis else 0
        dofs, size = len(hull.dofs), len(self.coordinates)

        self.mass = np.zeros((size, size))
        self.mass[:dofs, :dofs] = hull.inertia(table) + table.added_mass_limit
        for name, inertia in mechanism.inertias().items():
            self.mass[self.index[name], self.index[name]] += inertia
        self.mass[self.axis, self.axis] += mechanism.units * rotor_inertia
        self.stiffness = hull.stiffness(table)
        own = mechanism.term(self.index)
        self.terms: Sequence[Term] = [own] if own else []

    @property
    def axis_inertia(self) -> float:
        """The inertia that one PTO feels."""
        mobility = float(np.linalg.inv(self.mass)[self.axis, self.axis])
        return 1 / mobility / max(1, self.mechanism.units)

    @property
    def signals(self) -> int:
        """The number of wave signals: the elevation, then the force on each hull DoF."""
        return 1 + len(self.hull.dofs)

    def wave_transfer(self, omega: Floats) -> Complexes:
        """Each wave signal for a wave of 1 m amplitude."""
        return np.column_stack([np.ones(len(omega)), self.table.excitation_at(omega)])

    def record(self, added_mass: Floats | float = 0.0) -> Record:
        """The kernels' copy of this device. It holds for as long as this object lives.

        `added_mass` is what a model of the radiation memory adds to A∞.
        """
        dofs, size, mass = len(self.hull.dofs), len(self.coordinates), self.mass.copy()
        mass[:dofs, :dofs] += added_mass
        record = allocate(
            layout(
                mass=(size, size),
                inverse_mass=(size, size),
                stiffness=(dofs, dofs),
                damping=dofs,
                drag=dofs,
                pto_gain=size,
                axis=np.uint64,
                varies_mass=np.int64,
                term_count=np.int64,
                terms=np.dtype((PLUG, MAX_TERMS)),
                observer=PLUG,
            ),
            mass=mass,
            inverse_mass=np.linalg.inv(mass),
            stiffness=self.stiffness,
            damping=self.hull.per_dof("damping"),
            drag=self.hull.per_dof("drag"),
            axis=self.axis,
            varies_mass=any(term.varies_mass for term in self.terms),
            term_count=len(self.terms),
        )
        record["pto_gain"][self.axis] = self.mechanism.units
        for i, term in enumerate(self.terms):
            record["terms"][i] = term.dynamics.addresses(BODY)
            if term.observer:
                record["observer"] = term.observer.addresses(BODY)
        return record


@inlined
def add_forces(device: Record, body: Record) -> None:
    """Complete `body.force`, which holds the wave and radiation forces, and set `body.mass`."""
    size, dofs = len(device.mass), len(device.drag)
    for i in range(dofs):
        force = (device.damping[i] + device.drag[i] * abs(body.velocity[i])) * body.velocity[i]
        for j in range(dofs):
            force += device.stiffness[i, j] * body.position[j]
        body.force[i] -= force
    for i in range(size):
        body.force[i] += device.pto_gain[i] * body.pto_torque
    if device.varies_mass:
        for i in range(size):
            for j in range(size):
                body.mass[i, j] = device.mass[i, j]
    for i in range(device.term_count):
        call(device.terms[i], body)


@inlined
def accelerate(device: Record, body: Record) -> None:
    """Add the forces and solve for `body.acceleration`."""
    add_forces(device, body)
    size = len(device.mass)
    if not device.varies_mass:
        for i in range(size):
            total = 0.0
            for j in range(size):
                total += device.inverse_mass[i, j] * body.force[j]
            body.acceleration[i] = total
        return
    # A mass matrix is positive definite, so elimination needs no pivoting.
    for i in range(size):
        for row in range(i + 1, size):
            factor = body.mass[row, i] / body.mass[i, i]
            body.force[row] -= factor * body.force[i]
            for j in range(i + 1, size):
                body.mass[row, j] -= factor * body.mass[i, j]
    for i in range(size - 1, -1, -1):
        total = body.force[i]
        for j in range(i + 1, size):
            total -= body.mass[i, j] * body.acceleration[j]
        body.acceleration[i] = total / body.mass[i, i]
