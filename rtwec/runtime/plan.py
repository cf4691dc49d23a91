"""What a run is asked to do."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from rtwec.runtime.capture import Capture
from rtwec.runtime.loop import Loop
from rtwec.scenario import Scenario
from rtwec.telemetry.services import Service

if TYPE_CHECKING:  # a software run needs no Modbus
    from rtwec.rigs.setup import Setup


@dataclass(frozen=True)
class Plan:
    scenario: Scenario
    setup: "Setup | None" = None
    real_time: bool = False
    folder: Path | None = None
    publish: str | None = None
    """An endpoint, "default" for the usual or a free one, or None."""
    view: bool = False
    reset: bool = False
    confirm: Callable[[list["Setup"]], None] = lambda setups: None
    """Called before a real rig is written to. It raises to refuse."""
    operator: Callable[[Loop], None] | None = None
    capture: Capture | None = None
    attended: bool = False
    """Whether it waits for commands to arm and start, and stays after a stop or a trip."""
    self_starting: bool = False
    """Whether an attended run arms and starts by itself the first time."""
    services: Sequence[Service] = ()
    announce: Callable[[str], None] = lambda line: None
