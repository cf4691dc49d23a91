"""Parametric wave spectra, as variance density over angular frequency."""

import functools

import numpy as np

from rtwec.arrays import Floats

BAND = (0.5, 6.0)
"""Multiples of the peak frequency between which a spectrum is realised: 99.9% of its variance."""


def _shape(ratio: Floats, gamma: float) -> Floats:
    width = np.where(ratio <= 1, 0.07, 0.09)
    peak = gamma ** np.exp(-0.5 * ((ratio - 1) / width) ** 2)
    return np.asarray(ratio**-5 * np.exp(-1.25 * ratio**-4) * peak)


@functools.cache
def _moment(order: int, gamma: float) -> float:
    ratio = np.geomspace(0.2, 200, 8000)
    return float(np.trapezoid(ratio**order * _shape(ratio, gamma), ratio))


def jonswap(omega: Floats, hs: float, tp: float, gamma: float) -> Floats:
    """The JONSWAP spectrum in m² s/rad, scaled so that 4 sqrt(m0) is `hs`."""
    peak = 2 * np.pi / tp
    return (hs / 4) ** 2 * _shape(omega / peak, gamma) / (peak * _moment(0, gamma))


def energy_period_ratio(gamma: float) -> float:
    """Te / Tp of a JONSWAP spectrum, with Te = 2π m₋₁ / m₀."""
    return _moment(-1, gamma) / _moment(0, gamma)
