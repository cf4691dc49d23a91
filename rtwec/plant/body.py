"""What a mechanism or an extra force sees of the device, and how it describes itself."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from rtwec.arrays import Complexes, Floats, Record
from rtwec.config.schema import Section
from rtwec.jit import Plug, inlined, layout

if TYPE_CHECKING:
    from rtwec.plant.device import Device

MAX_COORDINATES = 8
MAX_OUTPUTS = 16
MAX_SIGNALS = 32
HELD = -1
"""In place of the index of a DoF that does not move."""

BODY = layout(
    position=MAX_COORDINATES,
    velocity=MAX_COORDINATES,
    acceleration=MAX_COORDINATES,
    force=MAX_COORDINATES,
    mass=(MAX_COORDINATES, MAX_COORDINATES),
    outputs=MAX_OUTPUTS,
    waves=MAX_SIGNALS,
    wave_gain=float,
    ramp_time=float,
    time=float,
    pto_torque=float,
    flywheel_speed=float,
    flywheel_acceleration=float,
)
"""The device at one instant: hull DoFs first, then the mechanism's own coordinates.

`waves` holds the wave signals as they act, ramp and fade included: the elevation, the linear
excitation of each hull DoF, then those that the terms have asked for.
"""


@inlined
def wave_level(body: Record) -> float:
    """For a term that sums the sea's components itself: the share of their height that acts."""
    level: float = body.wave_gain
    if body.time < body.ramp_time:
        level *= 0.5 - 0.5 * math.cos(math.pi * body.time / body.ramp_time)
    return level


@dataclass(frozen=True)
class Coordinate:
    name: str
    turns: bool

    @property
    def unit(self) -> str:
        return "rad" if self.turns else "m"

    @property
    def force_unit(self) -> str:
        return "N m" if self.turns else "N"


@dataclass(frozen=True)
class Term:
    """One nonlinear part of the equations of motion: mass(q) q'' = force(q, q')."""

    dynamics: Plug
    """Adds to `body.force`, and to `body.mass` if `varies_mass`."""
    varies_mass: bool = False
    observer: Plug | None = None
    """Once a tick, with the accelerations known, writes its own of `body.outputs`."""
    excitation: Callable[[Floats], Complexes] | None = None
    """What it adds to the force of a small wave, as [frequency, hull DoF], for the fd solver."""


class Force(Section):
    """A table under [forces]: something that acts on the hull beside its linear hydrodynamics."""

    replaces_hydro: ClassVar[bool] = False
    """Whether a hull with this force needs no hydro file."""

    @property
    def needs(self) -> tuple[str, ...]:
        """The hull DoFs without which it cannot work."""
        return ()

    def term(self, device: "Device") -> Term | None:
        """Its equations. It may also change the device's constant `mass` and `stiffness`."""
        return None


class Mechanism(Force):
    """The [mechanism] table: what sits between the hull and the PTO."""

    kind: str

    coordinates: ClassVar[tuple[Coordinate, ...]] = ()
    """Its own coordinates, after the hull's."""
    has_flywheel: ClassVar[bool] = False
    wraps: ClassVar[bool] = False
    """Whether the axis can go round, so that the controller sees its angle within ±π."""

    @property
    def axis(self) -> str | None:
        """The coordinate on which the PTO acts."""
        return self.coordinates[0].name if self.coordinates else None

    @property
    def units(self) -> int:
        """The number of equal PTOs. Torques are each one's, and power is their sum."""
        return 1
