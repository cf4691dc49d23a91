"""The law for demands that are worked out elsewhere: it passes them on."""

from rtwec.arrays import Record
from rtwec.jit import Plug, allocate, attributes, layout

_DEMANDS = layout(torque=float, flywheel_speed=float)


def _pass_on(demands: Record, signals: Record) -> None:
    signals.torque = demands.torque
    signals.flywheel_setpoint = demands.flywheel_speed


class Given:
    def __init__(self, flywheel_speed: float) -> None:
        self.plug = Plug(_pass_on, allocate(_DEMANDS, flywheel_speed=flywheel_speed))
        self.demands = attributes(self.plug.parameters)
