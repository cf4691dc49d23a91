"""NMEA 0183 XDR: `$--XDR,type,value,unit,id[,...]*hh`. A field is named by its id."""

import functools
import math
import operator
import re

from rtwec.bus.sensors.base import LineParser, Reading

_SENTENCE = re.compile(rb"\$([\x20-\x7e]*)\*([0-9A-Fa-f]{2})")
_VALUE = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)")
TO_SI = {("A", "D"): math.pi / 180, ("T", "R"): math.pi / 30}


def checksum(body: bytes) -> int:
    return functools.reduce(operator.xor, body, 0)


class Xdr(LineParser):
    def parse(self, line: bytes) -> Reading | None:
        start = line.rfind(b"$")
        match = _SENTENCE.fullmatch(line, max(start, 0))
        if not match or checksum(match[1]) != int(match[2], 16):
            return None
        self.dropped += start > 0
        talker, *fields = match[1].decode().split(",")
        if talker[2:] != "XDR":
            return {}
        if len(fields) % 4:
            return None
        return {
            name: float(value) * TO_SI.get((kind, unit), 1.0)
            for kind, value, unit, name in zip(*[iter(fields)] * 4, strict=True)
            if _VALUE.fullmatch(value)
        }
