"""The spring-damper law, T = -k ε - c ε'."""

from collections.abc import Sequence
from typing import Literal

from pydantic import Field

from rtwec.arrays import Record
from rtwec.control.law import Control, Damping, Stiffness
from rtwec.jit import Plug, allocate, inlined, layout

_GAINS = layout(damping=float, stiffness=float)


@inlined
def pd_torque(gains: Record, signals: Record) -> float:
    torque: float = -gains.stiffness * signals.position - gains.damping * signals.speed
    return torque


def _law(gains: Record, signals: Record) -> None:
    signals.torque = pd_torque(gains, signals)


class Pd(Control):
    """Gains are at the mechanism's axis, for one PTO."""

    kind: Literal["pd"] = "pd"
    damping: Damping = Field(0.0, ge=0, description="c")
    stiffness: Stiffness = Field(0.0, description="k")

    def law(self, coordinates: Sequence[str]) -> Plug:
        return Plug(_law, allocate(_GAINS, damping=self.damping, stiffness=self.stiffness))

    def linear_gains(self) -> tuple[float, float]:
        return self.damping, self.stiffness
