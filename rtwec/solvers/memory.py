"""The radiation memory as an impulse response: K(t) = 2/π ∫ B(ω) cos ωt dω."""

import functools
from dataclasses import dataclass

import numpy as np

from rtwec.arrays import Floats
from rtwec.hydro.table import HydroTable

_REACH = 40
"""The damping's tail is integrated to this multiple of the table's last frequency."""
_POINTS = 1 << 15
_FORGOTTEN = 2e-5
"""The memory ends where K stays below this share of its peak, or at the table's resolution."""


@dataclass(frozen=True)
class Memory:
    spacing: float
    values: Floats
    """[time, force dof, motion dof]"""
    added_mass_shift: Floats
    """What A∞ lacks for this K to give the table's added mass (Ogilvie's relation)."""

    @property
    def length(self) -> float:
        return self.spacing * (len(self.values) - 1)

    def at(self, time: Floats) -> Floats:
        """As [force dof, motion dof, time]."""
        known, size = self.spacing * np.arange(len(self.values)), self.values.shape[1]
        flat = self.values.reshape(len(known), -1).T
        return np.array([np.interp(time, known, k, right=0) for k in flat]).reshape(size, size, -1)


@functools.lru_cache(maxsize=8)
def memory_of(table: HydroTable) -> Memory:
    omega = np.linspace(0, _REACH * table.omega[-1], _POINTS + 1)
    spacing = float(np.pi / omega[-1])
    values = np.fft.irfft(table.radiation_at(omega).real, axis=0)[:_POINTS] * 2 / spacing
    scale = np.sqrt(np.abs(np.diagonal(values[0])))
    scale = np.maximum(scale, 1e-6 * scale.max() + 1e-30)
    size = np.abs(values / np.outer(scale, scale)).max(axis=(1, 2))
    resolved = np.pi / np.median(np.diff(table.omega)) / spacing
    count = int(
        min(max(np.flatnonzero(size > _FORGOTTEN), default=0) * 1.25 + 8, resolved, _POINTS)
    )
    time = spacing * np.arange(count)
    taper = np.sin(np.pi / 2 * np.clip(4 * (1 - time / time[-1]), 0, 1)) ** 2
    values = values[:count] * taper[:, None, None]

    # BEM tables are not quite causal, least so at their ends: match where the waves are.
    inner = table.omega[table.omega <= table.omega[-1] / 2] if len(table.omega) > 8 else table.omega
    inner = inner[:: -(-len(inner) // 64)]
    reactance = -np.tensordot(np.sin(np.outer(inner, time)), values, axes=1) * spacing
    gap = (table.radiation_at(inner).imag - reactance) / inner[:, None, None]
    return Memory(spacing, values, np.median(gap, axis=0))
