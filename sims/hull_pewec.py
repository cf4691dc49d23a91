"""Compute the PeWEC 1:12 hull with Capytaine and write configs/hulls/pewec.nc.

    python -m sims.hull_pewec [--output FILE]

Needs the `bem` extra. Dimensions and masses are those of table 2 in Pozzi et al. (2017). It also
prints the mean drift coefficients of the scenario `pewec`.

The file is about the CoG of the hull alone, and its inertia is the hull's alone. Its stiffness
puts the whole weight at that point, because the mechanism adds the moment of the pendulum's.
"""

import argparse
from itertools import pairwise
from pathlib import Path

from sims.hull_iswec import write  # first, as it keeps the solver to one thread

# isort: split
import capytaine
import numpy as np
import xarray
from capytaine.post_pro.mean_drift_force import far_field_mean_drift_force

from rtwec.arrays import Floats

OUTPUT = Path(__file__).resolve().parents[1] / "configs" / "hulls" / "pewec.nc"

RADIUS, WIDTH = 1.5, 2.0
MASS, PITCH_INERTIA = 3176.0, 2168.0
PENDULUM_MASS, PENDULUM_INERTIA, LENGTH, HINGE_HEIGHT = 410.0, 88.18, 0.866, 0.858
PTO_DAMPING = 120.0
RHO, GRAVITY = 1000.0, 9.81
DRAFT = 0.9033
"""At which hull and pendulum float in fresh water."""
CENTRE_OF_GRAVITY = (0.0, 0.0, -0.05)
"""Not published. This one gives the published resonance with the pendulum locked."""

DOFS = ["Surge", "Heave", "Pitch"]
OMEGA = np.append(np.arange(2, 73) / 8, np.inf)
DRIFT_OMEGA = np.array([1.5, 2, 2.25, 2.375, 2.5, 2.625, 2.75, 2.875, 3, 3.125, 3.25, 3.5, 4, 5, 6])
ALONG, ACROSS, DOWN = 16, 9, 7
"""Panels on a quarter of the hull."""


def patch(grid: Floats) -> capytaine.Mesh:
    """Panels on a grid of points, with normals along its first direction crossed with its second."""
    index = np.arange(grid[..., 0].size).reshape(grid.shape[:2])
    faces = [
        (row[j], following[j], following[j + 1], row[j + 1])
        for row, following in pairwise(index)
        for j in range(len(row) - 1)
    ]
    return capytaine.Mesh(grid.reshape(-1, 3), faces)


def mirrored(quarter: capytaine.Mesh) -> capytaine.ReflectionSymmetricMesh:
    half = capytaine.ReflectionSymmetricMesh(quarter, plane="yOz")
    return capytaine.ReflectionSymmetricMesh(half, plane="xOz")


def points(x: Floats | float, y: Floats | float, z: Floats | float) -> Floats:
    return np.stack(np.broadcast_arrays(x, y, z), axis=-1)


def pewec_hull() -> capytaine.FloatingBody:
    """A segment of a lying cylinder, with a lid on the waterplane against irregular frequencies."""
    angle = np.linspace(0, np.arccos(1 - DRAFT / RADIUS), ALONG + 1)
    x, z = RADIUS * np.sin(angle), np.minimum(RADIUS * (1 - np.cos(angle)) - DRAFT, 0)
    y, share = np.linspace(0, WIDTH / 2, ACROSS + 1)[:, None], np.linspace(1, 0, DOWN + 1)[:, None]
    bottom, side = patch(points(x, y, z)), patch(points(x, WIDTH / 2, share * z))
    lid = patch(points(np.linspace(0, x[-1], 13), y, 0.0))
    return capytaine.FloatingBody(
        mesh=mirrored(bottom.join_meshes(side)),
        lid_mesh=mirrored(lid),
        dofs=capytaine.rigid_body_dofs(only=DOFS, rotation_center=CENTRE_OF_GRAVITY),
        center_of_mass=CENTRE_OF_GRAVITY,
        name="pewec",
    )


def solve(hull: capytaine.FloatingBody, omega: Floats, **more: Floats) -> xarray.Dataset:
    """Radiation and diffraction at heading 0, in deep water, with hydrostatics."""
    water = {"wave_direction": [0.0], "water_depth": [np.inf], "rho": [RHO], "g": [GRAVITY]}
    problems = xarray.Dataset(coords={"omega": omega, "radiating_dof": DOFS, **water, **more})
    results = capytaine.BEMSolver().fill_dataset(
        problems, hull, hydrostatics=False, progress_bar=False
    )
    results["hydrostatic_stiffness"] = hull.compute_hydrostatic_stiffness(rho=RHO, g=GRAVITY)
    results["inertia_matrix"] = hull.add_dofs_labels_to_matrix(np.diag([MASS, MASS, PITCH_INERTIA]))
    return results


def motion(results: xarray.Dataset) -> xarray.DataArray:
    """The hull's RAO with the pendulum swinging against the PTO, in Capytaine's exp(-iωt)."""

    def matrix(name: str) -> Floats:
        values = results[name].sel(influenced_dof=DOFS, radiating_dof=DOFS)
        square = values.transpose(..., "influenced_dof", "radiating_dof").values.reshape(-1, 3, 3)
        return np.pad(square, ((0, 0), (0, 1), (0, 1)))

    along, up = np.array([1, 0, HINGE_HEIGHT - LENGTH, -LENGTH]), np.array([0, 1, 0, 0])
    turn = np.array([0, 0, 1, 1])
    mass = matrix("inertia_matrix") + matrix("added_mass") + PENDULUM_INERTIA * np.outer(turn, turn)
    mass += PENDULUM_MASS * (np.outer(along, along) + np.outer(up, up))
    weight = LENGTH * np.outer(turn, turn) - np.diag([0, 0, HINGE_HEIGHT, 0])
    stiffness = matrix("hydrostatic_stiffness") + PENDULUM_MASS * GRAVITY * weight
    damping = matrix("radiation_damping") + np.diag([0, 0, 0, PTO_DAMPING])
    s = -1j * results["omega"].values[:, None, None]
    force = results["excitation_force"].sel(influenced_dof=DOFS).transpose(..., "influenced_dof")
    loads = np.pad(force.values.reshape(-1, 3), ((0, 0), (0, 1)))[..., None]
    rao = np.linalg.solve(s**2 * mass + s * damping + stiffness, loads)[:, :3].swapaxes(1, 2)
    axes = {"omega": results["omega"].values, "wave_direction": [0.0], "radiating_dof": DOFS}
    return xarray.DataArray(rao, axes, list(axes))


def drift(hull: capytaine.FloatingBody) -> Floats:
    """From the far field, in N/m^2, for the linear motion of the unmoored device."""
    results = solve(hull, DRIFT_OMEGA, theta=np.arange(-2, 123) / 60 * np.pi)
    force = far_field_mean_drift_force(motion(results), results)
    return np.asarray(force["drift_force_surge"].real, float).ravel()


def main() -> None:
    parser = argparse.ArgumentParser(description="Compute the PeWEC 1:12 hull.")
    parser.add_argument("--output", type=Path, default=OUTPUT, help="the NetCDF file to write")
    output = parser.parse_args().output
    hull = pewec_hull()
    write(solve(hull, OMEGA), output)
    print(f"{output}: {hull.mesh.nb_faces} panels, volume {hull.volume:.3f} m^3")
    print(f"[forces.drift]\nomega = {DRIFT_OMEGA.tolist()}")
    print(f"coefficients = {[round(value) for value in drift(hull)]}")


if __name__ == "__main__":
    main()
