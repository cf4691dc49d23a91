"""The schedule of faults, and what they do to the bytes on a wire."""

import functools
import math
import random

from rtwec.bus.port import Port
from rtwec.bus.reactor import Reactor
from rtwec.config.virtual import Fault, Virtual


class Faults:
    def __init__(self, settings: Virtual, reactor: Reactor) -> None:
        self.random = random.Random(settings.seed)
        self.scheduled = settings.faults
        self.origin = math.inf
        """When the rig came up to speed."""
        self._reactor = reactor
        once = ("late", "spike")
        self._left = [f.count or (1 if f.kind in once else math.inf) for f in self.scheduled]
        self._released: dict[str, float] = {}

    def strikes(self, device: str, kind: str) -> Fault | None:
        """The fault of this kind that strikes the device now, if one does."""
        for i, fault in enumerate(self.scheduled):
            if fault.kind == kind and fault.device == device and self._left[i] > 0:
                since = self._reactor.time() - self.origin - fault.at
                if 0 <= since < (fault.duration or math.inf) and (
                    self.random.random() < fault.probability
                ):
                    self._left[i] -= 1
                    return fault
        return None

    def size(self, device: str, kind: str) -> float:
        fault = self.strikes(device, kind) if self.scheduled else None
        return fault.value or 0.0 if fault else 0.0

    def distort(self, device: str, value: float) -> float:
        if not self.scheduled:
            return value
        return math.nan if self.strikes(device, "nan") else value + self.size(device, "spike")

    def hold_up(self, device: str) -> float:
        jitter = self.size(device, "jitter") * self.random.random()
        return self.size(device, "delay") + self.size(device, "late") + jitter

    def send(self, device: str, port: Port, frame: bytes, takes: float, header: int = 0) -> None:
        """Deliver a frame `takes` seconds from now, as the faults let it. Frames keep their order.

        Corruption strikes only the first `header` bytes, if that is given: TCP has its own checksum.
        """
        now = self._reactor.time()
        if self.scheduled:
            if self.strikes(device, "drop"):
                return
            if self.strikes(device, "corrupt"):
                damaged = bytearray(frame)
                damaged[self.random.randrange(header or len(frame))] ^= 0xA4
                frame = bytes(damaged)
            takes = max(takes + self.hold_up(device), self._released.get(device, now) - now)
            self._released[device] = now + takes + (1e-7 if takes else 0)
        if takes > 0:
            self._reactor.call_at(now + takes, functools.partial(port.send, frame))
        else:
            port.send(frame)
