"""A measured elevation, filtered as a whole before the run and then played back."""

import math

import numpy as np

from rtwec.arrays import Floats
from rtwec.errors import InputError
from rtwec.sea.splines import sample_spline
from rtwec.sea.stream import Transfer

ERROR = 1e-5
"""The rms error of the interpolation that is aimed at, as a share of the rms elevation."""
MAX_BYTES = 1 << 30
CONTINUED = 4
"""Wave periods over which the record is continued past each end, dying away, for the filter."""
QUIET = 120.0
"""Seconds of calm, or else 20 periods, that keep the two ends from reaching each other."""


class Playback:
    """The signals from `start` on. After the record they fade over one period, and stay zero."""

    def __init__(
        self,
        elevation: Floats,
        step: float,
        period: float,
        start: float,
        transfer: Transfer,
        spacing: float,
    ) -> None:
        from scipy import fft

        wave = max(4, round(period / step))
        lead = CONTINUED * wave
        before, after = _continued(elevation[::-1], lead)[::-1], _continued(elevation, lead)
        whole = np.concatenate([before, elevation, after])
        size = fft.next_fast_len(len(whole) + max(math.ceil(QUIET / step), 20 * wave), real=True)
        lines = np.fft.rfft(whole, size)[: (size + 1) // 2]
        angle = 2 * np.pi * np.arange(len(lines)) / size
        signals = transfer(np.ones(1)).shape[1]
        fine = _oversampling(angle, np.abs(lines) ** 2)
        # The knots, and the transfer at every line.
        if (needed := 8 * size * signals * (fine + 1)) > MAX_BYTES:
            raise InputError(
                f"sea.file: filtering this record needs {needed >> 20} MiB, over the limit of "
                f"{MAX_BYTES >> 20}; shorten it, or save it at a lower rate"
            )
        gains = np.empty((len(lines), signals), complex)
        for first in range(0, len(lines), 8192):
            gains[first : first + 8192] = transfer(angle[first : first + 8192] / step)
        # Dividing by the B-spline's own response makes it pass through the samples.
        lines *= fine * 3 / (2 + np.cos(angle / fine))
        fade = _falling(wave * fine - 3)
        end = (lead + len(elevation) + wave - 1) * fine
        self._knots = np.zeros((end + 3, signals))
        for signal in range(signals):
            self._knots[:end, signal] = np.fft.irfft(lines * gains[:, signal], size * fine)[:end]
        self._knots[end - len(fade) : end] *= fade[:, None]
        self._origin, self._pace = (lead + start / step) * fine, spacing / step * fine
        self._next = 0

    def fill(self, samples: Floats) -> None:
        sample_spline(self._knots, self._origin, self._pace, self._next, samples)
        self._next += len(samples)


def _falling(count: int) -> Floats:
    return np.asarray(0.5 + 0.5 * np.cos(np.pi * np.arange(1, count + 1) / count))


def _oversampling(angle: Floats, power: Floats) -> int:
    """Knots for each sample. A spline's error on a sinusoid is its image about the knots' rate."""
    for fine in (1, 2, 3, 4, 6):
        image = (angle / (2 * np.pi * fine - angle)) ** 4
        if 4 * np.sum(power * image**2) <= ERROR**2 * power.sum():
            return fine
    return 8


def _continued(values: Floats, count: int, order: int = 32) -> Floats:
    """What follows the values by Burg's linear prediction, fading. A sudden end would ring."""
    forward = backward = values[-max(4 * count, 256) :]
    floor = 1e-14 * float(forward @ forward)
    model = np.ones(1)
    for _ in range(min(order, len(forward) // 3)):
        forward, backward = forward[1:], backward[:-1]
        energy = forward @ forward + backward @ backward
        if energy <= floor:
            break
        reflection = -2 * (forward @ backward) / energy
        forward, backward = forward + reflection * backward, backward + reflection * forward
        model = np.append(model, 0) + reflection * np.append(0, model[::-1])
    weights, known = -model[:0:-1], len(model) - 1
    series = np.concatenate([values[len(values) - known :], np.zeros(count)])
    bound = 2 * float(np.abs(values).max())
    for index in range(count):
        predicted = float(weights @ series[index : index + known])
        series[known + index] = min(bound, max(-bound, predicted))
    return np.asarray(series[known:] * np.append(np.ones(count // 2), _falling(count - count // 2)))
