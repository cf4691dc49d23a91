"""Compute an ISWEC-like prismatic hull with Capytaine and write configs/hulls/prismatic.nc.

    python -m sims.hull_prismatic [--output FILE]

Needs the `bem` extra. The section is three tangent arcs, as in Giorgi et al. (2021), who give no
dimensions: all of these are assumed. Only the keel's arc is wet at rest.
"""

import argparse
from pathlib import Path

import capytaine
import numpy as np
import xarray

from rtwec.arrays import Floats
from sims.hull_iswec import GRAVITY, RHO, write

OUTPUT = Path(__file__).resolve().parents[1] / "configs" / "hulls" / "prismatic.nc"

KEEL_RADIUS, DRAFT, WIDTH = 12.75, 4.5, 19.0
CENTRE_OF_GRAVITY = (0.0, 0.0, -0.5)
GYRATION_RADIUS = 6.5

HALF_ANGLE = np.arccos(1 - DRAFT / KEEL_RADIUS)
MASS = RHO * WIDTH * KEEL_RADIUS**2 * (HALF_ANGLE - np.sin(2 * HALF_ANGLE) / 2)
OMEGA = np.append(np.arange(1, 36) / 10, np.inf)
ALONG, ACROSS, DOWN = 22, 12, 5
"""The panels of a quarter of the hull."""


def mirrored(*patches: tuple[Floats, Floats, Floats]) -> capytaine.ReflectionSymmetricMesh:
    """A whole mesh from grids of x, y and z that cover a quarter."""
    vertices: list[Floats] = []
    for patch in patches:
        grid = np.stack(np.broadcast_arrays(*patch), axis=-1)
        for i, j in np.ndindex(grid.shape[0] - 1, grid.shape[1] - 1):
            vertices += [grid[i, j], grid[i, j + 1], grid[i + 1, j + 1], grid[i + 1, j]]
    quarter = capytaine.Mesh(np.array(vertices), np.arange(len(vertices)).reshape(-1, 4).tolist())
    half = capytaine.ReflectionSymmetricMesh(quarter, plane="yOz")
    return capytaine.ReflectionSymmetricMesh(half, plane="xOz")


def prismatic_hull() -> capytaine.FloatingBody:
    """Bottom and sides, with a lid on the waterplane against irregular frequencies."""
    angle = np.linspace(0, HALF_ANGLE, ALONG + 1)[:, None]
    x = KEEL_RADIUS * np.sin(angle)
    z = KEEL_RADIUS * (np.cos(HALF_ANGLE) - np.cos(angle))
    y = np.linspace(0, WIDTH / 2, ACROSS + 1)
    dofs = capytaine.rigid_body_dofs(rotation_center=CENTRE_OF_GRAVITY)
    return capytaine.FloatingBody(
        mesh=mirrored((x, y, z), (x, y[-1:], z * np.linspace(1, 0, DOWN + 1))),
        lid_mesh=mirrored((x[::2], y, np.zeros(1))),
        dofs=dofs,
        center_of_mass=CENTRE_OF_GRAVITY,
        name="prismatic",
    )


def solve(hull: capytaine.FloatingBody) -> xarray.Dataset:
    """Surge, heave and pitch at heading 0, in deep water, with hydrostatics.

    On this sloping hull, the direct method's added mass and damping agree better with each other.
    """
    stiffness = hull.compute_hydrostatic_stiffness(rho=RHO, g=GRAVITY)
    inertia = hull.add_dofs_labels_to_matrix(MASS * np.diag([1] * 3 + [GYRATION_RADIUS**2] * 3))
    dofs = ["Surge", "Heave", "Pitch"]
    problems = xarray.Dataset(
        coords={
            "omega": OMEGA,
            "wave_direction": [0.0],
            "radiating_dof": dofs,
            "water_depth": [np.inf],
            "rho": [RHO],
            "g": [GRAVITY],
        }
    )
    results = capytaine.BEMSolver(method="direct").fill_dataset(
        problems, hull, hydrostatics=False, progress_bar=False
    )
    results = results.sel(influenced_dof=dofs)
    planar = {"influenced_dof": dofs, "radiating_dof": dofs}
    results["hydrostatic_stiffness"] = stiffness.sel(planar)
    results["inertia_matrix"] = inertia.sel(planar)
    return results


def main() -> None:
    parser = argparse.ArgumentParser(description="Compute the prismatic hull.")
    parser.add_argument("--output", type=Path, default=OUTPUT, help="the NetCDF file to write")
    output = parser.parse_args().output
    hull = prismatic_hull()
    write(solve(hull), output)
    print(f"{output}: {hull.mesh.nb_faces} panels, {hull.volume:.1f} m^3, {MASS:.0f} kg")


if __name__ == "__main__":
    main()
