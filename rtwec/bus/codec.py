"""Values to and from 16-bit registers."""

import math
import struct
from collections.abc import Sequence
from typing import Literal

Type = Literal["u16", "i16", "u32", "i32", "f32"]
Order = Literal["ABCD", "CDAB", "BADC", "DCBA"]
"""The bytes of a 32-bit value as they pass on the wire, with A the most significant."""

_FORMATS = {"u16": "H", "i16": "h", "u32": "I", "i32": "i", "f32": "f"}
_LARGEST_FLOAT = 3.4028234663852886e38


class Codec:
    """value = raw * scale + offset."""

    def __init__(self, type: Type, order: Order = "ABCD", scale: float = 1, offset: float = 0):
        self.type, self.order, self.scale, self.offset = type, order, scale, offset
        self.words = 1 if type.endswith("16") else 2
        self._is_plain = type == "u16" and order in ("ABCD", "CDAB")
        bits = 16 * self.words
        if type == "f32":
            self.range = (-_LARGEST_FLOAT, _LARGEST_FLOAT)
        else:
            self.range = (0, 2**bits - 1) if type[0] == "u" else (-(2**bits) // 2, 2**bits // 2 - 1)
        # Laying the value out backwards swaps its words, and reading the words backwards its bytes.
        self._value = struct.Struct((">" if order in ("ABCD", "BADC") else "<") + _FORMATS[type])
        self._words = struct.Struct((">" if order in ("ABCD", "DCBA") else "<") + "H" * self.words)

    def raw(self, words: Sequence[int]) -> float:
        if self._is_plain:
            return words[0]
        raw: float = self._value.unpack(self._words.pack(*words))[0]
        return raw

    def decode(self, words: Sequence[int]) -> float:
        return self.raw(words) * self.scale + self.offset

    def pack(self, raw: float) -> tuple[int, ...]:
        return (int(raw),) if self._is_plain else self._words.unpack(self._value.pack(raw))

    def encode(self, value: float) -> tuple[tuple[int, ...], bool]:
        """The registers, and whether the value was clamped to fit. It never wraps; NaN is 0."""
        held, clamped = (value - self.offset) / self.scale, False
        if not self.range[0] <= held <= self.range[1]:
            raw = -self.offset / self.scale if math.isnan(value) else held
            held = min(max(raw, self.range[0]), self.range[1])
            clamped = math.isnan(value) or abs(raw - held) > 0.5
        return self.pack(held if self.type == "f32" else round(held)), clamped


class Unwrapper:
    """Follows a count that wraps at `modulus`, given less than half of that between samples."""

    def __init__(self, modulus: float, near: float = 0.0) -> None:
        """The first sample is taken to lie within half a turn of `near`."""
        self._modulus = modulus
        self._total = near

    def __call__(self, raw: float) -> float:
        if not math.isfinite(raw):
            return raw
        self._total = raw + self._modulus * round((self._total - raw) / self._modulus)
        return self._total
