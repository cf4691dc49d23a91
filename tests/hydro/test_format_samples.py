"""The readers on public solver output."""

import functools
import shutil

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rtwec.errors import InputError
from rtwec.hydro.read import ReadOptions, read_hydro

HEAVE = {
    "wamit/sphere": (1000, 152_180, 88_347, 408_523, 13.0),
    "wamit/sphere/sphere.out": (1000, 152_180, 88_347, 408_523, 13.0),
    "bemio_h5/sphere_task10_trimmed": (1000, 152_081, 88_540, 408_864, 13.0),
    "wamit/sphere_task10": (1000, 152_081, 88_540, 408_864, 13.0),
    "nemoh/sphere_v3": (1000, 153_839, 88_739, 407_264, 13.1),
    "capytaine/sphere_new": (1000, 154_007, 89_109, 407_179, 13.2),
    "aqwa/sphere": (1025, 157_098, 91_012, 418_099, 13.1),
}


@pytest.fixture(scope="module")
def sample(shared):
    return functools.cache(
        lambda name, **options: read_hydro(shared / "data" / name, ReadOptions(**options))
    )


def at(table, omega):
    response = table.radiation_at(omega)[0]
    added_mass = response.imag / omega + table.added_mass_limit
    return added_mass, response.real, table.excitation_at(omega)[0]


@pytest.mark.parametrize("name", HEAVE)
def test_the_sphere_heaves_as_tabulated(sample, name):
    table = sample(name).select(["heave"])
    added_mass, damping, force = (value.item() for value in at(table, 1.0))
    assert_allclose([table.rho, added_mass, damping, abs(force)], HEAVE[name][:4], rtol=1e-3)
    assert np.angle(force, deg=True) == pytest.approx(HEAVE[name][4], abs=0.05)


@pytest.mark.parametrize("name", [*list(HEAVE)[1:], "nemoh/sphere_v2", "capytaine/sphere_old"])
def test_the_formats_agree_in_surge_and_pitch_with_signs(sample, name):
    """The solvers' meshes and methods differ by a few percent; a wrong sign is 200%."""
    ours, theirs = (
        sample(each, rho=1000, cog=(0, 0, -3)).select(["surge", "pitch"])
        for each in (name, "wamit/sphere")
    )
    for got, wanted in zip(at(ours, 1.0), at(theirs, 1.0), strict=True):
        assert_allclose(got, wanted, rtol=0.04)
    assert_allclose(ours.stiffness[1, 1], theirs.stiffness[1, 1], rtol=0.04)


@pytest.mark.parametrize("name", HEAVE)
def test_pressure_has_no_moment_about_the_spheres_centre(sample, name):
    table = sample(name, cog=(0, 0, 0))
    added_mass, damping, force = at(table, 1.0)
    assert np.abs(added_mass[4]).max() < 0.02 * added_mass[0, 0]
    assert np.abs(damping[4]).max() < 0.02 * damping[0, 0]
    assert abs(force[4]) < 0.02 * abs(force[0])
    waterplane = table.stiffness[2, 2] * 5**2 / 4  # its moment cancels that of the buoyancy
    assert abs(table.stiffness[4, 4]) < 0.01 * waterplane


def test_the_hemisphere_matches_hulme(sample, shared):
    rows = np.loadtxt(
        shared / "data/reference/hulme_hemisphere/heave.csv", delimiter=",", skiprows=1
    )
    table, mass = sample("wamit/sphere_task10"), 1000 * 2 / 3 * np.pi * 5**3
    for ka, added, damped in rows[rows[:, 0] <= 5]:
        omega = np.sqrt(9.81 * ka / 5)
        added_mass, damping, _ = at(table, omega)
        got = added_mass[2, 2] / mass, damping[2, 2] / mass / omega
        assert_allclose(got, (added, damped), atol=0.002)


def test_aqwas_listing_and_database_hold_the_same_hull(sample):
    listing, database = (
        sample(f"aqwa/cylinder/cylinder.{suffix}", heading=np.pi) for suffix in ("LIS", "AH1")
    )
    for name in ("added_mass", "damping", "added_mass_inf", "stiffness"):
        assert_allclose(getattr(listing, name), getattr(database, name), rtol=1e-4)
    assert_allclose(listing.inertia, database.inertia, rtol=5e-4)  # printed to four digits
    assert_allclose(listing.excitation, database.excitation, rtol=0.006)


def test_the_2015_layout_is_dimensional_and_has_two_bodies(sample):
    flap, base = (sample("bemio_h5/oswec_2015_twobody", body=body) for body in (None, "base"))
    assert flap.bodies == ("flap", "base")
    assert flap.added_mass[-1, 0, 0] == pytest.approx(1_053_580)
    assert (np.diagonal(base.added_mass, axis1=1, axis2=2) > 0).all()
    assert_allclose(base.reference_point, [0, 0, -10.9])


@pytest.mark.parametrize(
    "name",
    [
        "wamit/sphere_task10/sphere.out",
        "wamit/sphere/sphere.1",
        "wamit/sphere/sphere.3",
        "nemoh/sphere_v2/Results/RadiationCoefficients.tec",
        "nemoh/sphere_v3/Nemoh.cal",
        "aqwa/sphere/sphere.AH1",
        "aqwa/cylinder/cylinder.LIS",
        "bemio_h5/sphere_task10_trimmed/sphere.h5",
    ],
)
def test_a_truncated_sample_is_refused(shared, tmp_path, name):
    solver, case, rest = name.split("/", 2)
    shutil.copytree(shared / "data" / solver / case, tmp_path / case, copy_function=shutil.copyfile)
    path = tmp_path / case / rest
    whole = path.read_bytes()
    for share in (0.1, 0.5):
        path.write_bytes(whole[: int(share * len(whole))])
        with pytest.raises(InputError, match=f"{path.name}.*truncated"):
            read_hydro(path)
