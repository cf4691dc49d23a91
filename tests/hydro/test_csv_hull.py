import numpy as np
import pytest
from numpy.testing import assert_allclose

from rtwec.errors import InputError
from rtwec.hydro.read import read_hydro

TABLE = """\
period (s),added_mass_heave (t),damping_heave,excitation_abs_heave,\
excitation_phase_heave (deg),stiffness_heave
4,1.5,200.5,3000,90,7000
8,2.5,100.5,6000,0,
"""


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "hull.txt").write_text(text, encoding=encoding)
    return read_hydro(tmp_path / "hull.txt")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [TABLE, TABLE.replace("(deg)", "(DEG)"), "My hull\n\n" + TABLE.translate({44: ";", 46: ","})],
)
def test_a_table_is_read_in_its_units(tmp_path, text, encoding):
    table = read(tmp_path, text, encoding)
    assert table.dofs == ("heave",)
    assert_allclose(table.omega, [np.pi / 4, np.pi / 2])
    assert_allclose(table.added_mass.ravel(), [2500, 1500])
    assert_allclose(table.damping.ravel(), [100.5, 200.5])
    assert_allclose(table.excitation.ravel(), [6000, 3000j])
    assert table.stiffness == 7000


def test_a_coupling_given_once_is_mirrored_and_noted(tmp_path):
    kinds = ("added_mass", "damping", "excitation_re", "excitation_im")
    names = [f"{kind}_{dof}" for kind in kinds for dof in ("pitch", "surge")]
    header = ",".join(["omega", *names, "added_mass_surge_pitch"])
    table = read(tmp_path, f"{header}\n1,1,2,3,4,5,6,7,8,9\n2,1,2,3,4,5,6,7,8,9\n")
    assert_allclose(table.added_mass[0], [[2, 9], [9, 1]])
    assert_allclose(table.excitation[0], [6 + 8j, 5 + 7j])
    assert "no damping_surge_pitch: it is taken as zero" in table.notes


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        (" (deg)", "", "line 1: .*looks like degrees"),
        ("period (s)", "frequency", "line 1: frequency has no unit"),
        ("damping_heave", "dampng_heave", "line 1: has no column damping_heave"),
        ("6000,0,", "6000,0,1", "line 3: stiffness_heave_heave changes"),
        ("\n8,", "\n#DIV/0!,", "line 3: .*DIV/0"),
        (",6000,0,", "", "line 3: a value is missing"),
    ],
)
def test_a_doubtful_table_is_refused_by_line(tmp_path, old, new, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, TABLE.replace(old, new))
