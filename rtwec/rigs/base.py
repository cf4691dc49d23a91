"""What the loop asks of a rig, and the rig in which nothing is real."""

from enum import StrEnum
from typing import Any, Protocol

from rtwec.bus.reactor import Reactor
from rtwec.channels import Channel, State
from rtwec.jit import Plug, layout

MAX_EXTRAS = 8

IO = layout(
    # From the rig, at the device's axis
    position=float,
    speed=float,
    torque=float,
    flywheel_speed=float,
    reaction=float,
    extras=MAX_EXTRAS,
    # Which of those count
    measures_axis=bool,
    measures_flywheel=bool,
    measures_reaction=bool,
    carries_axis=bool,
    can_damp=bool,
    # To the rig
    torque_command=float,
    flywheel_setpoint=float,
    model_position=float,
    model_speed=float,
    model_pitch=float,
    model_pitch_rate=float,
    model_is_live=bool,
)
"""Where a rig and the tick meet. With `carries_axis`, the model takes the measured motion."""


class Cause(StrEnum):
    """Why a run tripped."""

    OVERSPEED = "overspeed"
    OVER_ANGLE = "over_angle"
    OVERLOAD = "overload"
    FOLLOWING_ERROR = "following_error"
    STALE = "stale"
    FROZEN = "frozen"
    IMPLAUSIBLE = "implausible"
    NON_FINITE = "non_finite"
    DRIVE_FAULT = "drive_fault"
    ESTOP = "estop"
    LINK_LOST = "link_lost"
    STALL = "stall"
    CONTROLLER_ERROR = "controller_error"
    CONTROLLER_SILENT = "controller_silent"
    NOT_READY = "not_ready"
    RECORDER = "recorder"
    INTERNAL_ERROR = "internal_error"


class Time(Protocol):
    """A clock, as a rig uses it outside the tick."""

    reactor: Reactor

    async def pause(self, seconds: float) -> None: ...


class Host(Protocol):
    """The loop, as a rig sees it."""

    io: Any
    interrupts: int

    @property
    def state(self) -> State: ...

    def preview(self) -> Any:
        """The signals that a control law would get in the next tick."""

    def trip(self, cause: Cause, detail: str) -> None: ...
    def note(self, kind: str, text: str) -> None: ...


class Rig:
    """The software coupling. The others override what they do differently."""

    moves = False
    """Whether something must be brought to rest before the run may end."""
    channels: tuple[Channel, ...] = ()
    """What it puts into `io.extras`."""
    arming_time = 5.0
    max_stall = float("inf")
    host: Host

    def attach(self, host: Host) -> None:
        self.host = host

    def law(self) -> Plug | None:
        """The law that stands in for the scenario's, if the controller is outside."""
        return None

    async def connect(self) -> None:
        """Reach every device, and write nothing."""

    async def vet(self) -> None:
        """Refuse rates and gains that this rig cannot carry."""

    def bears(self, damping: float, stiffness: float, flywheel_speed: float) -> bool:
        """Once vetted: whether the loop would be stable with other gains."""
        return True

    async def prepare(self, reset: bool) -> None:
        """Set parameters, and acknowledge old faults if `reset`. Nothing moves."""

    async def close(self) -> None:
        """Stop whatever still runs and hang up. It must work after any failure."""

    def read(self, now: float) -> None:
        """Put the latest samples into `io`, and trip on what is wrong with them."""

    def write(self) -> None:
        """Turn `io` into setpoints."""

    def exchange(self, tick: int, now: float) -> bool:
        """Start the exchanges that are due. False if one of them is still busy with its last."""
        return True

    def busy(self) -> bool:
        """Whether a reply is expected before the next tick."""
        return False

    def excuse(self, seconds: float) -> None:
        """The host stalled for this long, which is no device's fault."""

    def arm(self) -> None:
        """Begin to enable the drives."""

    def unarmed(self) -> str | None:
        """What arming still waits for."""
        return None

    def unready(self) -> str | None:
        """What spin-up still waits for, apart from the flywheel."""
        return None

    def calm(self) -> None:
        """Safe damping begins."""

    def at_rest(self) -> bool:
        return True

    def halt(self) -> None:
        """Have every drive brake on its own ramp."""

    def halted(self) -> bool:
        return True

    def reset(self) -> None:
        """After a trip: reconnect, and acknowledge the drives' faults."""

    def health(self) -> dict[str, dict[str, Any]]:
        """Counters for each link."""
        return {}
