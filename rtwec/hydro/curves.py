"""Coefficients between and beyond their samples. Frequency is the first axis throughout."""

import numpy as np

from rtwec.arrays import Complexes, Floats


def cubic(knots: Floats, values: Complexes, omega: Floats) -> Complexes:
    """Piecewise cubic through the samples, with a continuous slope. The end values are held.

    Each slope comes from the nearest three samples, so that a spike in a table stays local.
    """
    if len(knots) == 1:
        return np.repeat(values, len(omega), axis=0)
    slopes = np.gradient(values, knots, axis=0, edge_order=2 if len(knots) > 2 else 1)
    inside = np.clip(omega, knots[0], knots[-1])
    left = np.clip(np.searchsorted(knots, inside) - 1, 0, len(knots) - 2)
    shape = (-1,) + (1,) * (values.ndim - 1)
    width = np.diff(knots)[left].reshape(shape)
    done = (inside - knots[left]).reshape(shape) / width
    rest = 1 - done
    from_left = values[left] * (1 + 2 * done) + slopes[left] * width * done
    from_right = values[left + 1] * (1 + 2 * rest) - slopes[left + 1] * width * rest
    return np.asarray(from_left * rest**2 + from_right * done**2, dtype=np.complex128)


def extended_damping(knots: Floats, damping: Floats, omega: Floats) -> Floats:
    """Damping at any frequency: it rises as w^2 below the table and falls as 1/w^2 above it."""
    ends = np.minimum(omega / knots[0], 1) * knots[-1] / np.maximum(omega, knots[-1])
    held = cubic(knots, damping.astype(np.complex128), omega).real
    return np.asarray(held * ends[:, None, None] ** 2)


def ogilvie_added_mass(omega: Floats, added_mass: Floats, damping: Floats) -> Floats:
    """A_inf = A(w) - 2/pi PV integral of B(v) / (v^2 - w^2) dv, the median over the table's w.

    The principal value of 1 / (v^2 - w^2) over v > 0 is zero, so B(v) - B(w) may stand for B(v),
    and the integrand is then regular. The median discounts irregular frequencies.
    """
    rows = np.unique(np.linspace(0, len(omega) - 1, 60).round().astype(int))
    top = 200 * omega[-1]
    edges = np.union1d(np.linspace(0, omega[-1], 2000), np.geomspace(omega[-1], top, 500))
    edges = np.union1d(edges, omega[rows])
    edges = edges[np.diff(edges, prepend=-np.inf) > 1e-9 * omega[-1]]
    middles = (edges[1:] + edges[:-1]) / 2
    weights = np.diff(edges) / (middles**2 - omega[rows, None] ** 2)
    integral = np.tensordot(weights, extended_damping(omega, damping, middles), axes=1)
    integral -= damping[rows] * (weights.sum(axis=1) + 1 / top)[:, None, None]
    return np.asarray(np.median(added_mass[rows] - 2 / np.pi * integral, axis=0))
