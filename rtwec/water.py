"""Linear waves in water of any depth. A depth of infinity is deep water."""

import math

import numpy as np

from rtwec.arrays import Floats

GRAVITY = 9.81
SEA_WATER = 1025.0


def wavenumber(omega: Floats, depth: float, g: float = GRAVITY) -> Floats:
    """The root k of ω² = g k tanh(k depth), in rad/m."""
    deep: Floats = np.asarray(omega, float) ** 2 / g
    if math.isinf(depth):
        return deep
    target = np.maximum(deep * depth, 1e-300)
    kh = target / np.sqrt(np.tanh(target))  # within 5%, from which Newton needs four steps
    for _ in range(5):
        tanh = np.tanh(kh)
        kh = kh - (kh * tanh - target) / (tanh + kh * (1 - tanh**2))
    return np.where(deep > 0, kh / depth, 0.0)


def group_velocity(omega: Floats, depth: float, g: float = GRAVITY) -> Floats:
    """The speed dω/dk at which energy travels, in m/s."""
    if math.isinf(depth):
        with np.errstate(divide="ignore"):
            return np.asarray(g / (2 * np.asarray(omega, float)))
    kh = np.maximum(wavenumber(omega, depth, g) * depth, 1e-100)
    tanh = np.tanh(kh)
    return np.asarray(np.sqrt(g * depth * tanh / kh) * (1 + kh * (1 - tanh**2) / tanh) / 2)


def tma_factor(omega: Floats, depth: float, g: float = GRAVITY) -> Floats:
    """Kitaigorodskii's factor, which turns a deep-water spectrum into the TMA spectrum."""
    if math.isinf(depth):
        return np.ones_like(omega)
    tanh = np.tanh(wavenumber(omega, depth, g) * depth)
    return np.asarray(tanh**3 * g / (2 * omega * group_velocity(omega, depth, g)))
