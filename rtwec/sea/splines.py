"""The compiled part of playing stored signals back, and of fading between two seas."""

import math

from rtwec.arrays import Floats
from rtwec.jit import kernel


@kernel
def sample_spline(knots: Floats, origin: float, pace: float, first: int, samples: Floats) -> None:
    """Row i is a cubic B-spline at knot `origin + (first + i) pace`, and zero past the knots."""
    for row in range(len(samples)):
        position = origin + (first + row) * pace
        k = int(position)
        if k + 2 >= len(knots):
            for signal in range(samples.shape[1]):
                samples[row, signal] = 0.0
            continue
        x = position - k
        y = 1 - x
        a, b = y * y * y / 6, 2 / 3 - x * x * (1 - x / 2)
        c, d = 2 / 3 - y * y * (1 - y / 2), x * x * x / 6
        before, start, end, after = knots[k - 1], knots[k], knots[k + 1], knots[k + 2]
        for signal in range(samples.shape[1]):
            samples[row, signal] = (
                a * before[signal] + b * start[signal] + c * end[signal] + d * after[signal]
            )


@kernel
def cross_fade(old: Floats, new: Floats, first: int, length: int, moments: Floats) -> None:
    """Blend `old` into `new`, from sample `first` of a fade that is `length` long.

    `moments` holds the variances of the two and their covariance. The variance of the blend goes
    from the one to the other, however alike the seas are.
    """
    for row in range(len(new)):
        x = (first + row) / length
        angle = math.pi / 2 * x * x * (3 - 2 * x)
        fall, rise = math.cos(angle), math.sin(angle)
        wanted = fall * fall * moments[0] + rise * rise * moments[1]
        blended = wanted + 2 * fall * rise * moments[2]
        gain = math.sqrt(wanted / blended) if blended > 0 else 1.0
        for signal in range(new.shape[1]):
            new[row, signal] = gain * (fall * old[row, signal] + rise * new[row, signal])
