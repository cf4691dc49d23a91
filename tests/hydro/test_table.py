from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from rtwec.errors import InputError


def test_values_between_uneven_samples_follow_the_curve(table_of, resonator):
    table = table_of(resonator, np.geomspace(0.1, 6, 300))
    omega = np.linspace(0.11, 5.9, 333)
    assert_allclose(table.radiation_at(omega)[:, 0, 0], resonator(omega), rtol=1e-4)
    assert_allclose(table.excitation_at(omega)[:, 0], np.exp(-1j * omega), rtol=1e-4)


def test_radiation_beyond_the_table_follows_the_asymptotes(table_of, resonator):
    table = table_of(resonator, np.linspace(0.05, 20, 400))
    omega = np.array([0, 0.01, 25, 500])
    extended = table.radiation_at(omega)[:, 0, 0]
    assert_allclose(extended.real, resonator(omega).real, rtol=0.01)
    assert_allclose(extended.imag, resonator(omega).imag, rtol=0.01)


def test_excitation_is_held_below_the_table_and_fades_above(table_of, resonator):
    force = table_of(resonator).excitation_at([0, 6, 6.3, 6.6, 50])
    assert_allclose(np.abs(force[:, 0]), [1, 1, 0.5, 0, 0], atol=1e-12)


def test_a_missing_infinite_frequency_is_estimated_and_noted(table_of, resonator):
    table = table_of(resonator, limit_known=False)
    assert table.added_mass_limit[0, 0] == pytest.approx(5000, rel=1e-3)
    assert sum("Ogilvie" in note for note in table.select(["surge"]).notes) == 1


def test_selection_reorders_both_axes(table_of, resonator):
    gains = np.arange(1.0, 10).reshape(3, 3)
    table = table_of(lambda omega: resonator(omega)[:, None, None] * gains)
    chosen = table.select(["Pitch", "surge"])
    assert chosen.dofs == ("pitch", "surge")
    assert_allclose(chosen.radiation_at(1.0)[0], resonator(1.0) * np.array([[9, 7], [3, 1]]))
    assert_allclose(np.abs(chosen.excitation[0]), [3, 1])


@pytest.mark.parametrize(
    ("dofs", "words"),
    [(["roll"], 'no dof "roll".*surge'), ([], "no dof.*surge"), (["surge", "Surge"], "twice")],
)
def test_a_wrong_selection_is_explained(table_of, resonator, dofs, words):
    with pytest.raises(InputError, match=f"known.nc.*{words}"):
        table_of(resonator).select(dofs)


def test_a_table_refuses_disorder_and_nan(table_of, resonator):
    table = table_of(resonator)
    with pytest.raises(InputError, match="ascend"):
        replace(table, omega=table.omega[::-1])
    with pytest.raises(InputError, match="damping"):
        replace(table, damping=table.damping * np.nan)
