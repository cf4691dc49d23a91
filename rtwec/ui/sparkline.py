"""A trace in a few rows of characters."""

import math
from collections.abc import Sequence

_BARS = "▁▂▃▄▅▆▇"  # A full block would touch the trace above.
_DOTS = ((0x01, 0x02, 0x04, 0x40), (0x08, 0x10, 0x20, 0x80))
"""The bits of a Braille cell: left and right column, from the top."""


def sparkline(values: Sequence[float], width: int, height: int) -> list[str]:
    """The last `2 * width` values, newest on the right: bars in one row, or a line in several."""
    shown = [math.nan] * (2 * width - len(values)) + list(values[-2 * width :])
    levels = _levels(shown, len(_BARS) if height == 1 else 4 * height)
    if height == 1:
        return ["".join(" " if level is None else _BARS[level] for level in levels[1::2])]
    cells = [[0] * width for _ in range(height)]
    previous = None
    for x, level in enumerate(levels):
        if level is not None:
            start = (
                level if previous is None else previous + (level > previous) - (level < previous)
            )
            for y in range(min(start, level), max(start, level) + 1):
                row, dot = divmod(4 * height - 1 - y, 4)
                cells[row][x // 2] |= _DOTS[x % 2][dot]
        previous = level
    return ["".join(chr(0x2800 + cell) if cell else " " for cell in row) for row in cells]


def _levels(values: Sequence[float], count: int) -> list[int | None]:
    halves = [value / 2 for value in values if math.isfinite(value)] or [0.0]  # No overflow.
    middle = (max(halves) + min(halves)) / 2
    # Ripple on a steady value should look steady.
    span = max(max(halves) - min(halves), 0.1 * abs(middle)) or 1.0
    return [
        round(((value / 2 - middle) / span + 0.5) * (count - 1)) if math.isfinite(value) else None
        for value in values
    ]
