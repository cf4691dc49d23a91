"""What a column of a recording is. The loop and every consumer share nothing else."""

from dataclasses import dataclass
from enum import IntEnum


class State(IntEnum):
    """The supervisor's states, numbered as the `state` channel stores them."""

    IDLE = 0
    ARMING = 1
    SPIN_UP = 2
    RUNNING = 3
    SAFE_DAMPING = 4
    STOPPED = 5
    TRIPPED = 6


STATES = tuple(state.name.lower() for state in State)


@dataclass(frozen=True)
class Channel:
    """One float64 column."""

    name: str
    unit: str
    description: str
    headline: bool = False
    """Whether a live view shows it without being asked."""
    warn_above: tuple[float, str] | None = None
    """A bound on its magnitude, and the warning for a run beyond it, with {} for the peak."""
