"""Coefficients between and beyond their samples. Frequency is the first axis throughout."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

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


def leaps(omega: Floats, values: Complexes) -> Floats:
    """How far each row is from the cubic through its four nearest rows."""
    count = len(omega)
    window = np.clip(np.arange(count) - 2, 0, count - 5)[:, None] + np.arange(5)
    gaps = omega[window][:, :, None] - omega[window][:, None, :] + np.eye(5)
    weights = 1 / gaps.prod(axis=2)
    # By the largest weight, so that an extrapolation to an end row magnifies nothing.
    return np.asarray(np.abs((weights * values[window]).sum(axis=1)) / np.abs(weights).max(axis=1))


def bridge(omega: Floats, values: NDArray[Any], bad: NDArray[np.bool_]) -> NDArray[Any]:
    """With each band of bad rows replaced by an arc between the rows next to it.

    The arc bends as the rows further out do. The nearest slopes still belong to the spike.
    """
    mended, good = values.copy(), np.flatnonzero(~bad)
    for gap in np.flatnonzero(np.diff(good) > 1):
        left, right = good[gap : gap + 2]
        reach = right - left
        near = good[max(gap + 1 - reach, 0) : gap + 1 + reach]
        place = (omega - omega[left]) / (omega[right] - omega[left])
        bend = np.linalg.lstsq(np.vander(place[near], 3), values[near])[0][0]
        done = place[left + 1 : right]
        chord = values[left] * (1 - done) + values[right] * done
        mended[left + 1 : right] = chord - bend * done * (1 - done)
    return mended


def extended_damping(knots: Floats, damping: Floats, omega: Floats) -> Floats:
    """Damping at any frequency: it rises as w^2 below the table and falls as 1/w^2 above it."""
    held = cubic(knots, damping.astype(np.complex128), omega).real
    return np.asarray(held * damping_ends(knots, omega))


def damping_ends(knots: Floats, omega: Floats) -> Floats:
    """The factor on the damping at the table's nearer end, and 1 within the table."""
    ends = np.minimum(omega / knots[0], 1) * knots[-1] / np.maximum(omega, knots[-1])
    return np.asarray(ends[:, None, None] ** 2)


def sampled_rows(count: int, most: int) -> NDArray[np.int64]:
    """Up to `most` evenly spread rows, with the first and the last."""
    return np.unique(np.linspace(0, count - 1, min(count, most)).round().astype(np.int64))


def causal_added_mass(knots: Floats, damping: Floats, rows: NDArray[np.int64]) -> Floats:
    """A - A_inf at these rows, by Ogilvie's relation: 2/pi PV integral of B(v) / (v^2 - w^2) dv.

    The principal value of 1 / (v^2 - w^2) over v > 0 is zero, so B(v) - B(w) may stand for B(v),
    and the integrand is then regular.
    """
    top = 200 * knots[-1]
    edges = np.union1d(np.linspace(0, knots[-1], 2000), np.geomspace(knots[-1], top, 500))
    edges = np.union1d(edges, knots[rows])
    edges = edges[np.diff(edges, prepend=-np.inf) > 1e-9 * knots[-1]]
    middles = (edges[1:] + edges[:-1]) / 2
    weights = np.diff(edges) / (middles**2 - knots[rows, None] ** 2)
    integral = np.tensordot(weights, extended_damping(knots, damping, middles), axes=1)
    integral -= damping[rows] * (weights.sum(axis=1) + 1 / top)[:, None, None]
    return np.asarray(2 / np.pi * integral)


def radiating_median(values: Floats, damping: Floats) -> Floats:
    """The median of each entry over the rows, which count as much as their dofs radiate.

    That discounts irregular frequencies, and the short waves that a mesh does not resolve.
    """
    own = np.sqrt(np.maximum(np.diagonal(damping, axis1=1, axis2=2), 0))
    own = np.minimum(own, np.quantile(own, 0.9, axis=0)) + 1e-100
    order = np.argsort(values, axis=0)
    shares = np.take_along_axis(own[:, :, None] * own[:, None, :], order, axis=0).cumsum(axis=0)
    middle = np.argmax(shares >= shares[-1] / 2, axis=0)
    return np.asarray(np.take_along_axis(np.sort(values, axis=0), middle[None], axis=0)[0])


def ogilvie_added_mass(omega: Floats, added_mass: Floats, damping: Floats) -> Floats:
    """The A_inf that goes with this added mass and damping."""
    rows = sampled_rows(len(omega), 60)
    limits = added_mass[rows] - causal_added_mass(omega, damping, rows)
    return radiating_median(limits, damping[rows])
