"""A virtual Modbus device: registers from the same map that the host reads, and a watchdog."""

import math
from collections.abc import Callable

from rtwec.bus.maps import READ, SET_ONCE, WRITTEN, Slot
from rtwec.bus.server import Bank
from rtwec.rigs.virtual.faults import Faults
from rtwec.rigs.virtual.firmware import firmware_for
from rtwec.rigs.wiring import MODES, Part

WATCHDOG_CODE, INJECTED_CODE = 0x8130, 0x2310
"""CANopen's emergency codes for a lost heartbeat and for an overcurrent."""


class VirtualDrive:
    """The mechanics read `setpoint` and set `position`, `speed` and `torque`."""

    def __init__(
        self, part: Part, faults: Faults, catch_up: Callable[[], float], noise: dict[str, float]
    ) -> None:
        """`catch_up` brings the mechanics to the present, and returns the time."""
        layout, ratings = part.layout, part.ratings
        self.name, self.part = part.name, part
        self.firmware = firmware_for(layout)
        self.setpoint = self.position = self.speed = self.torque = 0.0
        self._faults, self._catch_up, self._noise = faults, catch_up, noise
        self._reads = layout.slots(READ, ratings)
        parameters = [layout.place(f"#{i}", p, ratings) for i, p in enumerate(layout.parameters)]
        writable = [*layout.slots(WRITTEN | SET_ONCE, ratings), *parameters]
        self.bank = Bank(layout, self._reads, writable)
        self.bank.refresh, self.bank.written = self._refresh, self._written
        self._mode = MODES.get(part.name)
        self._direction = getattr(part.settings, "direction", 1)
        self._zero = getattr(part.settings, "zero", 0.0)
        self._watchdog = 0.0 if "watchdog" in layout.registers else layout.watchdog or 0.0
        self._in_mode = "mode" not in layout.registers
        self._fed = 0.0
        self._code = 0

    @property
    def enabled(self) -> bool:
        return self.firmware.state == "enabled"

    @property
    def braking(self) -> bool:
        return self.firmware.state in ("stopping", "fault_reaction")

    def supervise(self, now: float) -> None:
        if self.enabled and self._watchdog and now - self._fed > self._watchdog:
            self._fail(WATCHDOG_CODE)
        if self._faults.scheduled and self._faults.strikes(self.name, "drive_fault"):
            self._fail(INJECTED_CODE)

    def _fail(self, code: int) -> None:
        self._code = code
        self.firmware.fail()

    def describe(self) -> str:
        state = self.firmware.state.replace("_", " ")
        expired = state.startswith("fault") and self._code == WATCHDOG_CODE
        return f"{state} (watchdog expired)" if expired else state

    def _written(self, addresses: range) -> None:
        now, bank = self._catch_up(), self.bank
        for name, slot in bank.slots.items():
            if slot.end - 1 not in addresses:
                continue
            if name == "control":
                self._fed = now
                self.firmware.command(int(bank.get(name)))
            elif name == f"{self._mode}_setpoint" and self._in_mode:
                zero = self._zero if self._mode == "position" else 0.0
                value = (bank.get(name) - zero) * self._direction
                self.setpoint = value if math.isfinite(value) else 0.0
            elif name == "watchdog":
                self._watchdog = bank.get(name)
            elif name == "mode":
                modes = self.part.layout.modes.items()
                self._in_mode = (self._mode, bank.get(name)) in modes

    def _refresh(self) -> None:
        now, faults = self._catch_up(), self._faults
        if faults.scheduled and faults.strikes(self.name, "frozen"):
            return
        for slot in self._reads:
            self.bank.put(slot, self._words(slot, now))

    def _words(self, slot: Slot, now: float) -> tuple[int, ...]:
        name, faults, codec = slot.name, self._faults, slot.codec
        register = self.part.layout.registers[name]
        value: float
        if name == "status":
            value = self.firmware.status()
        elif name == "fault_code":
            value = self._code if self.firmware.state.startswith("fault") else 0
        elif name == "heartbeat":
            value = int(now * 4000) % 30_000
        elif name == "estop":
            pressed = faults.scheduled and faults.strikes(self.name, "estop")
            value = 0 if pressed else register.mask
        else:
            value = getattr(self, name) * self._direction
            if name in self._noise:
                value += faults.random.gauss(0, self._noise[name])
            if name == ("position" if self._mode == "position" else "speed"):
                value = faults.distort(self.name, value)
            if name == "position":
                value += self._zero
        if codec.type == "f32" and math.isnan(value):
            return codec.pack(value)
        if math.isnan(value):  # an integer register marks a bad value with its largest
            return codec.pack(codec.range[1])
        if register.wrap and codec.type != "f32":
            low = 0 if codec.type[0] == "u" else -(register.wrap // 2)
            counts = round((value - codec.offset) / codec.scale)
            return codec.pack(min((counts - low) % register.wrap + low, codec.range[1]))
        return codec.encode(value)[0]
