"""A sea as a sum of sinusoids, and the drawing of one from a spectrum."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from rtwec.arrays import Complexes, Floats


@dataclass(frozen=True)
class Components:
    """Elevation = Re Σ amplitude exp(jωt)."""

    omega: Floats
    amplitude: Complexes
    period: float | None = None
    """The time after which the sum repeats, if it does."""

    def state(self) -> tuple[float, float]:
        """Hm0 and Te. Calm water has no period, and gives 0."""
        variance = np.abs(self.amplitude) ** 2 / 2
        if not variance.any():
            return 0.0, 0.0
        period = np.average(2 * np.pi / self.omega, weights=variance)
        return float(4 * np.sqrt(variance.sum())), float(period)


def realise(
    density: Callable[[Floats], Floats],
    band: tuple[float, float],
    seed: int,
    count: int,
    repeat: float | None,
) -> Components:
    """Random phases on amplitudes sqrt(2 S dω).

    Each of `count` geometric bins gets one frequency at random, so the sum has no period. With
    `repeat`, the frequencies are the multiples of 2π / repeat instead.
    """
    random = np.random.default_rng(seed)
    if repeat is None:
        edges = np.geomspace(*band, count + 1)
        width = np.diff(edges)
        omega = edges[:-1] + width * random.random(count)
    else:
        step = 2 * np.pi / repeat
        omega = step * np.arange(max(1, np.ceil(band[0] / step)), np.floor(band[1] / step) + 1)
        width = np.full(len(omega), step)
    phase = np.exp(2j * np.pi * random.random(len(omega)))
    return Components(omega, np.sqrt(2 * density(omega) * width) * phase, repeat)
