"""Counter-rotating gyroscopes that turn hull pitch δ into precession ε.

I δ'' = ... + n J Ω ε' cos ε
I_g ε'' = T - J Ω δ' cos ε
"""

import math

import numpy as np
from pydantic import Field

from rtwec.arrays import Record
from rtwec.config.units import Inertia
from rtwec.jit import Plug, allocate, layout
from rtwec.plant.body import Coordinate, Mechanism, Term
from rtwec.plant.device import Device

_GYRO = layout(spin_inertia=float, pitch=np.uint64, precession=np.uint64)


def _couple(gyro: Record, body: Record) -> None:
    momentum = gyro.spin_inertia * body.flywheel_speed * math.cos(body.position[gyro.precession])
    body.force[gyro.pitch] += momentum * body.velocity[gyro.precession]
    body.force[gyro.precession] -= momentum * body.velocity[gyro.pitch]


class Gyro(Mechanism):
    """The ISWEC's gyroscope, with the PTO on its precession axis."""

    kind: str = "gyro"
    flywheel_inertia: Inertia = Field(gt=0, description="J, about the spin axis")
    precession_inertia: Inertia = Field(gt=0, description="I_g: flywheel and frame, about the axis")
    count: int = Field(1, ge=1, le=64, description="Number of gyroscopes, each with its own PTO")

    coordinates = (Coordinate("precession", turns=True),)
    has_flywheel = True
    wraps = True

    @property
    def needs(self) -> tuple[str, ...]:
        return ("pitch",)

    @property
    def units(self) -> int:
        return self.count

    def term(self, device: Device) -> Term:
        index = device.index
        device.mass[device.axis, device.axis] += self.count * self.precession_inertia
        parameters = allocate(
            _GYRO,
            spin_inertia=self.count * self.flywheel_inertia,
            pitch=index["pitch"],
            precession=index["precession"],
        )
        return Term(Plug(_couple, parameters))
