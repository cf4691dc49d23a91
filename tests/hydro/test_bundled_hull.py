import numpy as np
import pytest
from numpy.testing import assert_allclose

from rtwec.hydro.read import read_hydro


def test_the_hull_is_whole_and_about_its_centre_of_gravity(hull):
    assert hull.dofs == ("surge", "sway", "heave", "roll", "pitch", "yaw")
    assert (hull.rho, hull.depth, hull.notes) == (1025, np.inf, ())
    assert_allclose(hull.reference_point, [0, 0, -0.824])


def test_stiffness_and_natural_period_are_the_published_ones(hull):
    assert hull.stiffness[2, 2] == pytest.approx(197_120, rel=0.005)
    assert 166_630 <= hull.stiffness[4, 4] <= 168_878
    reactance = hull.omega**2 * (98_986 + hull.added_mass[:, 4, 4]) - hull.stiffness[4, 4]
    assert 2 * np.pi / np.interp(0, reactance, hull.omega) == pytest.approx(5.126, rel=0.02)


def test_long_waves_lift_the_hull_and_push_it_a_quarter_period_ahead(hull):
    surge, _, heave, *_ = hull.excitation[0]
    assert heave == pytest.approx(1025 * 9.81 * np.pi * 2.5**2, rel=0.005)
    carried = 44_046 + hull.added_mass[0, 0, 0]
    assert surge == pytest.approx(1j * hull.omega[0] ** 2 * carried, rel=0.02)


def test_the_hull_agrees_with_an_independent_solution(hull, shared):
    reference = read_hydro(shared / "hydro" / "iswec_omni.nc")
    ours = hull.select(reference.dofs)
    assert_allclose(ours.omega, reference.omega)
    for name in ("added_mass", "damping", "added_mass_inf"):
        theirs = getattr(reference, name).reshape(-1, 3, 3)
        peaks = np.abs(theirs).max(axis=0).diagonal()
        gap = np.abs(getattr(ours, name) - theirs) / np.sqrt(np.outer(peaks, peaks))
        assert gap.max() < 0.02, name
    gap = np.abs(ours.excitation - reference.excitation) / np.abs(reference.excitation).max(axis=0)
    assert gap.max() < 0.02


def test_pitch_agrees_with_it_at_every_frequency_of_a_sea(hull, shared):
    reference = read_hydro(shared / "hydro" / "iswec_omni.nc").select(["pitch"])
    sea = (reference.omega >= 0.4) & (reference.omega <= 2.5)
    for name in ("added_mass", "damping", "excitation"):
        ours = getattr(hull.select(["pitch"]), name)
        assert_allclose(ours[sea], getattr(reference, name)[sea], rtol=0.02, err_msg=name)
