"""What a mechanism or an extra force sees of the device, and how it describes itself."""

from dataclasses import dataclass
from typing import ClassVar

from rtwec.channels import Channel
from rtwec.config.schema import Section
from rtwec.jit import Plug, layout

MAX_COORDINATES = 8
MAX_OUTPUTS = 16

BODY = layout(
    position=MAX_COORDINATES,
    velocity=MAX_COORDINATES,
    acceleration=MAX_COORDINATES,
    force=MAX_COORDINATES,
    mass=(MAX_COORDINATES, MAX_COORDINATES),
    outputs=MAX_OUTPUTS,
    time=float,
    pto_torque=float,
    flywheel_speed=float,
    flywheel_acceleration=float,
)
"""The device at one instant: hull DoFs first, then the mechanism's own coordinates."""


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
    """Once a tick, with the accelerations known, writes one of `body.outputs` for each channel."""
    channels: tuple[Channel, ...] = ()


class Mechanism(Section):
    """The [mechanism] table: what sits between the hull and the PTO."""

    kind: str

    coordinates: ClassVar[tuple[Coordinate, ...]] = ()
    """Its own coordinates, after the hull's."""
    has_flywheel: ClassVar[bool] = False
    wraps: ClassVar[bool] = False
    """Whether the axis can go round, so that the controller sees its angle within ±π."""

    @property
    def needs(self) -> tuple[str, ...]:
        """The hull DoFs without which it cannot work."""
        return ()

    @property
    def axis(self) -> str | None:
        """The coordinate on which the PTO acts."""
        return self.coordinates[0].name if self.coordinates else None

    @property
    def units(self) -> int:
        """The number of equal PTOs. Torques are each one's, and power is their sum."""
        return 1

    def inertias(self) -> dict[str, float]:
        """The constant inertia that all units together add to each coordinate."""
        return {}

    def term(self, index: dict[str, int]) -> Term | None:
        """Its equations, given where each coordinate is in the body."""
        return None
