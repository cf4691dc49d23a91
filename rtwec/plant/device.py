"""The equations of motion without the radiation memory, as the loop and every solver share them.

(M + A∞ + M_terms(q)) q'' = wave - radiation - K q - b q' - β |q'| q' + terms(q, q') + n T
"""

import math
from collections.abc import Sequence

import numpy as np

from rtwec.arrays import Complexes, Floats, Record
from rtwec.channels import Channel
from rtwec.jit import PLUG, allocate, call, inlined, layout
from rtwec.plant.body import BODY, MAX_OUTPUTS, MAX_SIGNALS, Force, Mechanism
from rtwec.plant.hull import Hull
from rtwec.sea.kinds import Sea
from rtwec.sea.stream import Transfer

MAX_TERMS = 6


class Device:
    """A hull with its mechanism: N hull DoFs, then the mechanism's coordinates."""

    def __init__(
        self,
        hull: Hull,
        mechanism: Mechanism,
        forces: Sequence[Force],
        sea: Sea,
        rotor_inertia: float,
    ) -> None:
        """`rotor_inertia` is what one PTO adds at the axis."""
        self.hull, self.mechanism, self.sea = hull, mechanism, sea
        self.table = table = hull.table()
        self.coordinates = (*hull.coordinates, *mechanism.coordinates)
        self.index = {coordinate.name: i for i, coordinate in enumerate(self.coordinates)}
        self.axis = self.index[mechanism.axis] if mechanism.axis else 0
        dofs, size = len(hull.dofs), len(self.coordinates)
        self.mass = np.zeros((size, size))
        self.mass[:dofs, :dofs] = hull.inertia(table) + table.added_mass_limit
        self.mass[self.axis, self.axis] += mechanism.units * rotor_inertia
        self.stiffness = hull.stiffness(table)
        self.signals = 1 + dofs
        """The number of wave signals: the elevation, each hull DoF's force, and the terms' own."""
        self.channels: list[Channel] = []
        """What the terms' observers give."""
        self._transfers: list[Transfer] = [table.excitation_at]
        self.terms = [term for part in (*forces, mechanism) if (term := part.term(self))]

    def add_signals(self, transfer: Transfer, count: int) -> int:
        """For a term: ask for wave signals. Returns where the first is in `body.waves`."""
        self._transfers.append(transfer)
        self.signals += count
        assert self.signals <= MAX_SIGNALS
        return self.signals - count

    def add_channels(self, *channels: Channel) -> int:
        """For a term: ask for columns in the recording. Returns where the first is in `body.outputs`."""
        self.channels += channels
        assert len(self.channels) <= MAX_OUTPUTS
        return len(self.channels) - len(channels)

    @property
    def axis_inertia(self) -> float:
        """The inertia that one PTO feels."""
        mobility = float(np.linalg.inv(self.mass)[self.axis, self.axis])
        return 1 / mobility / max(1, self.mechanism.units)

    def wave_transfer(self, omega: Floats) -> Complexes:
        """Each wave signal for a wave of 1 m amplitude."""
        return np.column_stack([np.ones(len(omega)), *(given(omega) for given in self._transfers)])

    def excitation(self, omega: Floats) -> Complexes:
        """The force of a small wave on each hull DoF, for each metre of its amplitude."""
        added = (term.excitation(omega) for term in self.terms if term.excitation)
        return sum(added, self.table.excitation_at(omega))

    def body(self, flywheel_speed: float = 0.0) -> Record:
        """At rest, at time 0."""
        return allocate(BODY, flywheel_speed=flywheel_speed, wave_gain=1.0, ramp_time=self.sea.ramp)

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
                crosswise=(dofs, dofs),
                isotropic=bool,
                pto_gain=size,
                axis=np.uint64,
                varies_mass=np.int64,
                term_count=np.int64,
                terms=np.dtype((PLUG, MAX_TERMS)),
                observers=np.dtype((PLUG, MAX_TERMS)),
                signals=np.int64,
            ),
            mass=mass,
            inverse_mass=np.linalg.inv(mass),
            stiffness=self.stiffness,
            damping=self.hull.per_dof("damping"),
            drag=self.hull.per_dof("drag"),
            axis=self.axis,
            varies_mass=any(term.varies_mass for term in self.terms),
            signals=self.signals,
            term_count=len(self.terms),
        )
        for pair in (("surge", "sway"), ("roll", "pitch")) if self.hull.axisymmetric else ():
            if set(pair) <= self.index.keys():  # its drag goes with the resultant, in any direction
                i, j = map(self.index.__getitem__, pair)
                record["crosswise"][i, j] = record["crosswise"][j, i] = record["isotropic"] = 1
        record["pto_gain"][self.axis] = self.mechanism.units
        for i, term in enumerate(self.terms):
            record["terms"][i] = term.dynamics.addresses(BODY)
            if term.observer:
                record["observers"][i] = term.observer.addresses(BODY)
        return record


@inlined
def take_waves(device: Record, body: Record, waves: Floats, row: int) -> None:
    """Set `body.waves`, and start `body.force` with the linear excitation."""
    for i in range(device.signals):
        body.waves[i] = body.wave_gain * waves[row, i]
    for i in range(len(device.mass)):
        body.force[i] = body.wave_gain * waves[row, 1 + i] if i < len(device.drag) else 0.0


@inlined
def observe(device: Record, body: Record) -> None:
    for i in range(device.term_count):
        call(device.observers[i], body)


@inlined
def add_forces(device: Record, body: Record) -> None:
    """Complete `body.force`, which holds the wave and radiation forces, and set `body.mass`."""
    size, dofs = len(device.mass), len(device.drag)
    for i in range(dofs):
        speed = abs(body.velocity[i])
        if device.isotropic:
            square = speed**2
            for j in range(dofs):
                square += device.crosswise[i, j] * body.velocity[j] ** 2
            speed = math.sqrt(square)
        force = (device.damping[i] + device.drag[i] * speed) * body.velocity[i]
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
