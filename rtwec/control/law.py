"""What a control law sees and sets, and the base of the [control] table."""

import math
from collections.abc import Sequence
from typing import Annotated

from pydantic import Field

from rtwec.config.schema import Section
from rtwec.config.units import AngularSpeed, Unit
from rtwec.jit import Pluggable, inlined, layout
from rtwec.plant.body import MAX_COORDINATES
from rtwec.sea.kinds import Sea

Damping = Annotated[float, Unit("N m s/rad", linear="N s/m")]
Stiffness = Annotated[float, Unit("N m/rad", linear="N/m")]

SIGNALS = layout(
    time=float,
    step=float,
    position=float,
    speed=float,
    flywheel_speed=float,
    elevation=float,
    hs=float,
    te=float,
    positions=MAX_COORDINATES,
    velocities=MAX_COORDINATES,
    torque=float,
    flywheel_setpoint=float,
)
"""`position` and `speed` are the axis's, measured where it is real. A law sets the last two.

`hs` and `te` are the nominal sea state, as a forecast would give it.
"""


class Control(Section):
    kind: str
    flywheel_speed: AngularSpeed = Field(0.0, ge=0, description="The flywheel's setpoint")

    def law(self, coordinates: Sequence[str]) -> Pluggable:
        """A fresh instance of the law, as a plug-in on SIGNALS."""
        raise NotImplementedError

    def in_sea(self, sea: Sea) -> "Control":
        """This table, with whatever it takes from the sea filled in."""
        return self

    @property
    def has_state(self) -> bool:
        """Whether its torque may depend on more than the present motion."""
        return False

    def linear_gains(self) -> tuple[float, float] | None:
        """Damping and stiffness, if the law has such."""
        return None


@inlined
def wrapped(angle: float) -> float:
    """The same angle within ±π."""
    if abs(angle) <= math.pi:
        return angle
    return (angle + math.pi) % (2 * math.pi) - math.pi
