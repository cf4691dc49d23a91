"""Move a body's coefficients to its centre of gravity."""

from dataclasses import dataclass, replace

import numpy as np

from rtwec.arrays import Floats
from rtwec.errors import InputError
from rtwec.hydro.table import DOFS, HydroTable
from rtwec.water import wavenumber

SAME_POINT = 1e-3
"""Solvers print positions to the millimetre, so a smaller offset is no offset."""


@dataclass(frozen=True)
class Placed:
    """A table as its file holds it, and what the file says of where things are.

    `cog` is the centre of gravity whose weight the stiffness includes. The elevation's phase is
    zero at `wave_origin`, or above the reference point if that is None. `yaw` turns the global
    axes into the body's.
    """

    table: HydroTable
    cog: Floats | None = None
    wave_origin: tuple[float, float] | None = (0.0, 0.0)
    yaw: float = 0.0


def transfer(offset: Floats) -> Floats:
    """Gives the six motions at a point from those at the point `offset` further on."""
    matrix = np.eye(6)
    matrix[:3, 3:] = np.cross(offset, np.eye(3)).T
    return matrix


def centred(
    placed: Placed, cog: tuple[float, ...] | None, origin: tuple[float, ...] | None
) -> HydroTable:
    """The table about `cog`, or else the file's own CoG, with the wave's phase taken there."""
    table, notes = placed.table, list(placed.table.notes)
    start = _start(placed, origin, notes)
    wanted = None if cog is None else np.array(cog, dtype=np.float64)
    if start is None:
        if wanted is not None:
            raise InputError(
                f"{table.source}: does not say which point its coefficients are about, so they "
                "cannot be moved to cog; give that point as origin"
            )
        notes.append("no rotation centre or CoG: the coefficients are taken to be about the CoG")
        return replace(table, notes=tuple(notes))

    cos, sin = np.cos(placed.yaw), np.sin(placed.yaw)
    axes = np.array([[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]])
    stated = _mass_centre(table) if placed.cog is None else axes @ (placed.cog - start)
    offset = stated if wanted is None else axes @ (wanted - start)
    if offset is None:
        notes.append(f"no CoG: the coefficients stay about {_text(start)}; give cog to move them")
        offset = np.zeros(3)
    offset = np.where(np.abs(offset) < SAME_POINT, 0.0, offset)
    index = [DOFS.index(dof) for dof in table.dofs]
    needed = np.abs(transfer(offset)[:, index]).sum(axis=1)
    if absent := [
        dof for dof, need in zip(DOFS, needed, strict=True) if need and dof not in table.dofs
    ]:
        problem = f"moving the coefficients to the CoG needs {' and '.join(absent)} too"
        if wanted is not None:
            raise InputError(f"{table.source}: {problem}; solve for them, or leave cog out")
        notes.append(f"{problem}: they stay about {_text(start)}")
        stated = offset = np.zeros(3)
    end = start + axes.T @ offset
    stated = np.zeros(3) if stated is None else stated
    if offset.any() or np.abs(stated).max() >= SAME_POINT:
        notes.append(f"the coefficients about {_text(start)} are moved to the CoG, {_text(end)}")
        table = _moved(table, offset, stated, notes)

    way = end[:2] - (start[:2] if placed.wave_origin is None else placed.wave_origin)
    if ahead := float(way @ [np.cos(table.heading), np.sin(table.heading)]):
        lead = np.exp(1j * wavenumber(table.omega, table.depth, table.g) * ahead)
        table = replace(table, excitation=table.excitation * lead[:, None])
    return replace(table, reference_point=end, notes=tuple(notes))


def _start(placed: Placed, origin: tuple[float, ...] | None, notes: list[str]) -> Floats | None:
    point = placed.table.reference_point
    if point is not None:
        if origin is not None and np.abs(point - origin).max() >= SAME_POINT:
            notes.append(f"origin is not used: the file says that it is about {_text(point)}")
        return point
    if origin is not None:
        return np.array(origin, dtype=np.float64)
    if placed.cog is not None:
        notes.append(f"no rotation centre: the file's CoG, {_text(placed.cog)}, is assumed")
    return placed.cog


def _mass_centre(table: HydroTable) -> Floats | None:
    """The CoG from the reference point, as a whole inertia matrix implies it."""
    if table.inertia is None or len(table.dofs) < len(DOFS):
        return None
    index = [table.dofs.index(dof) for dof in DOFS]
    inertia = table.inertia[np.ix_(index, index)]
    return inertia[[1, 2, 0], [5, 3, 4]] / inertia[0, 0] if inertia[0, 0] > 0 else None


def _moved(table: HydroTable, offset: Floats, stated: Floats, notes: list[str]) -> HydroTable:
    """`offset` leads from the reference point to the CoG, and `stated` to the file's CoG."""
    index = [DOFS.index(dof) for dof in table.dofs]
    block = np.ix_(index, index)
    step, to_stated = transfer(offset)[block], transfer(stated)[block]
    shifted = np.abs(offset - stated).max() >= SAME_POINT
    slides = [place for place, dof in enumerate(index) if dof < 3]
    mass = table.displaced_mass
    inertia = table.inertia
    if inertia is not None:
        mass = inertia[slides[0], slides[0]] if slides else mass
        inertia = to_stated.T @ inertia @ to_stated
        if shifted:
            notes.append("cog is not the file's CoG: the inertia about the CoG is kept as it was")
    stiffness = table.stiffness
    if stiffness is not None:
        stiffness = step.T @ stiffness @ step
        if mass is not None:
            # Weight has no lever about the CoG, and buoyancy's lever now starts there.
            x, y, z = table.g * (mass * stated - (table.displaced_mass or mass) * offset)
            levers = np.zeros((6, 6))
            levers[[3, 4, 3, 4], [3, 4, 5, 5]] = z, z, -x, -y
            stiffness += levers[block]
        elif shifted:
            notes.append(
                "no displacement: roll and pitch stiffness hold the weight where the BEM run "
                "had it, not at cog; give the stiffness if the two differ"
            )
    limit = table.added_mass_inf
    return replace(
        table,
        added_mass=step.T @ table.added_mass @ step,
        damping=step.T @ table.damping @ step,
        excitation=table.excitation @ step,
        added_mass_inf=None if limit is None else step.T @ limit @ step,
        stiffness=stiffness,
        inertia=inertia,
    )


def _text(point: Floats) -> str:
    return f"({', '.join(f'{round(float(value), 4) + 0:g}' for value in point)}) m"
