"""A state-space model of the radiation force, fitted to a table."""

import math

from rtwec.errors import InputError
from rtwec.hydro import cache
from rtwec.hydro.modal import RadiationFit
from rtwec.hydro.table import HydroTable

__all__ = ["RadiationFit", "fit_radiation"]

MIN_FREQUENCIES = 5
_ROUND_OFF = 1e-13
"""An added volume, in m^3 or m^5, that is taken for none: the yaw of a body of revolution."""


def fit_radiation(table: HydroTable, tolerance: float = 0.01, max_order: int = 20) -> RadiationFit:
    """The lowest-order fit within `tolerance` that is stable, passive and zero at rest.

    `max_order` bounds the states that each dof drives. If no order meets the tolerance the best
    fit is returned, stable and passive all the same: look at its `error`.
    """
    if not (math.isfinite(tolerance) and tolerance > 0):
        raise InputError(f"radiation tolerance: must be above 0, such as 0.01, not {tolerance}")
    if max_order < 2:
        raise InputError(f"radiation order: must be 2 or more, such as 20, not {max_order}")
    if len(table.omega) < MIN_FREQUENCIES:
        raise InputError(
            f"{table.source}: a radiation fit needs {MIN_FREQUENCIES} frequencies or more, and the "
            f"file has {len(table.omega)}; solve for some 50 that span the peak of the damping"
        )
    target = table.radiation_at(table.omega)
    silence = _ROUND_OFF * table.rho * float(table.omega[-1])
    entry = cache.entry_for(table.omega, target, silence, tolerance, max_order)
    fit = cache.load(entry)
    if fit is None:
        from rtwec.hydro.search import search  # SciPy's optimisers are slow to import

        fit = search(table.omega, target, silence, tolerance, max_order)
        cache.store(entry, fit)
    return fit
