"""The search for the lowest order of radiation model that meets an error."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from rtwec.arrays import Complexes, Floats
from rtwec.hydro.modal import RadiationFit
from rtwec.hydro.passivity import passive_gains
from rtwec.hydro.poles import place_poles, to_residues

NEGLIGIBLE_DOF = 1e-8
"""A dof that radiates less than this share of the strongest one holds only the solver's noise."""
NEGLIGIBLE_COUPLING = 0.1
"""A coupling below this share of the tolerance gets no modes. It still counts in the error."""
WORTHWHILE = 0.98
"""Short of the tolerance, a higher order must bring the error down to this share to be kept."""


def search(
    omega: Floats, target: Complexes, silence: float, tolerance: float, max_order: int
) -> RadiationFit:
    """Fit each group of coupled dofs by itself. A response under `silence` is round-off."""
    size = target.shape[1]
    strength = _rms(target).diagonal()
    radiating = np.flatnonzero(strength > max(silence, NEGLIGIBLE_DOF * strength.max()))
    scale = np.full((size, size), np.inf)
    scale[np.ix_(radiating, radiating)] = np.sqrt(np.outer(*[strength[radiating]] * 2))

    whole = _no_modes(size)
    for group in _groups(
        _rms(target) / scale > NEGLIGIBLE_COUPLING * tolerance, radiating.tolist()
    ):
        block = np.ix_(group, group)
        part = _fit_group(omega, target[:, group][:, :, group], scale[block], tolerance, max_order)
        residues = np.zeros((len(part.poles), size), dtype=np.complex128)
        residues[:, group] = part.residues
        whole = replace(
            whole,
            poles=np.concatenate([whole.poles, part.poles]),
            inputs=np.concatenate([whole.inputs, np.array(group)[part.inputs]]),
            residues=np.concatenate([whole.residues, residues]),
        )
    return _scored(whole, omega, target, scale)


def _rms(values: Complexes) -> Floats:
    return np.asarray(np.sqrt(np.mean(np.abs(values) ** 2, axis=0)))


def _no_modes(size: int) -> RadiationFit:
    residues = np.empty((0, size), dtype=np.complex128)
    return RadiationFit(np.empty(0, np.complex128), np.empty(0, np.int64), residues, np.inf, True)


def _scored(fit: RadiationFit, omega: Floats, target: Complexes, scale: Floats) -> RadiationFit:
    return replace(fit, error=float(np.max(_rms(fit.response(omega) - target) / scale)))


def _groups(coupled: NDArray[np.bool_], dofs: list[int]) -> list[list[int]]:
    groups: list[list[int]] = []
    for dof in dofs:
        linked = [g for g in groups if coupled[dof, g].any() or coupled[g, dof].any()]
        merged = sorted([dof, *(member for group in linked for member in group)])
        groups = [group for group in groups if group not in linked] + [merged]
    return sorted(groups)


def _fit_group(
    omega: Floats, target: Complexes, scale: Floats, tolerance: float, max_order: int
) -> RadiationFit:
    """All the dofs of a group share their poles, and each drives its own copy of them."""
    size = len(scale)
    symmetric = (target + target.transpose(0, 2, 1)) / (2 * scale)
    centre = float(np.average(omega, weights=np.sum(np.abs(symmetric) ** 2, axis=(1, 2))))
    entries = symmetric[:, *np.triu_indices(size)]
    best = _scored(_no_modes(size), omega, target, scale)
    for order in range(2, min(max_order, len(omega) - 1) + 1):
        poles = place_poles(omega / centre, entries, order)
        gains = passive_gains(poles, omega / centre, symmetric)
        if gains is None:
            continue
        residues = to_residues(poles, gains * scale * centre)
        fit = replace(
            best,
            poles=np.tile(poles * centre, size),
            inputs=np.repeat(np.arange(size), len(poles)),
            residues=residues.transpose(2, 0, 1).reshape(-1, size),
        )
        fit = _scored(fit, omega, target, scale)
        if fit.error <= tolerance:
            return fit
        if fit.error < WORTHWHILE * best.error:
            best = fit
    return best
