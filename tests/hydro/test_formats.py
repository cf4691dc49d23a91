"""One made-up pair of bodies, written in each format and read back."""

import h5py
import numpy as np
import pytest
import xarray
from numpy.testing import assert_allclose

from rtwec.errors import InputError
from rtwec.hydro.read import ReadOptions, read_hydro
from rtwec.hydro.readers.lines import leading
from rtwec.hydro.table import DOFS

RHO, G, L = 1025.0, 9.81, 2.0
OMEGA, DEGREES = np.array([2.0, 1.0, 0.5]), (-180.0, 0.0)
COGS = np.array([[0, 0, -1.0], [7, 0, -2.0]])
_random = np.random.default_rng(3)
A, B = _random.uniform(1e3, 9e3, (2, 3, 12, 12))
K = np.diag([0, 0, 3e4, 4e4, 5e4, 0])
LOCAL = _random.uniform(1e3, 9e3, (2, 3, 12)) * np.exp(1j * _random.uniform(-3, 3, (2, 3, 12)))
"""By heading, frequency and dof, with the phase taken at each body."""
_way = np.cos(np.radians(DEGREES))[:, None, None] * np.repeat(COGS[:, 0], 6)
GLOBAL = LOCAL * np.exp(-1j * (OMEGA**2 / G)[:, None] * _way)
TURNS = np.tile([0, 0, 0, 1, 1, 1], 2)
MASS, FORCE = RHO * L ** (3 + TURNS[:, None] + TURNS), RHO * G * L ** (2 + TURNS)
UNIT_K = K / (G * MASS[:6, :6] / L)
OWN = (slice(0, 6), slice(6, 12))


def row(*values):
    return "".join(f"{value:15.7E}" for value in np.hstack(values))


def save(path, lines):
    path.parent.mkdir(exist_ok=True)
    path.write_text("\n".join(lines) + "\n", newline="\r\n")
    return path


def wamit_numeric(folder):
    one, three = [], []
    for n, w in enumerate(OMEGA):
        for i, j in np.ndindex(12, 12):
            one.append(row(w, i + 1, j + 1, np.array([A[n, i, j], B[n, i, j] / w]) / MASS[i, j]))
        for h, i in np.ndindex(2, 12):
            f = GLOBAL[h, n, i] / FORCE[i]
            three.append(row(w, DEGREES[h], i + 1, abs(f), np.angle(f, deg=True), f.real, f.imag))
    save(folder / "run.1", one)
    save(folder / "RUN.3", three)
    save(folder / "run.cfg", ["IPEROUT = 2"])
    save(folder / "a.gdf", ["mesh", f"{L} {G}  ULEN GRAV"])
    save(
        folder / "run.pot", ["run", "-1. HBOT", "a.gdf", row(COGS[0], 0), "b.gdf", row(COGS[1], 0)]
    )
    return save(
        folder / "run.hst", [row(i + 1, i + 1, UNIT_K[i % 6, i % 6]) for i in (2, 3, 4, 8, 9, 10)]
    )


def wamit_out(folder):
    lines = ["  WAMIT  Version 7.2", f" Gravity: {G}   Length scale: {L}", " Water depth: infinite"]
    for number, (x, y, z) in enumerate(COGS, 1):
        lines += [f" Body number: N= {number}", f" XBODY = {x} YBODY = {y} ZBODY = {z} PHIBODY = 0"]
        lines += [f" C(3,3),C(3,4),C(3,5): {row(UNIT_K[2, 2:5])}"]
        lines += [
            f" C(4,4),C(4,5),C(4,6): {row(UNIT_K[3, 3:])}",
            f" C(5,5),C(5,6): {row(UNIT_K[4, 4:])}",
        ]
    for n, w in enumerate(OMEGA):
        lines += [
            f" Wave period (sec) = {row(2 * np.pi / w)}",
            " ADDED-MASS AND DAMPING COEFFICIENTS",
        ]
        for i, j in np.ndindex(12, 12):
            lines.append(row(i + 1, j + 1, np.array([A[n, i, j], B[n, i, j] / w]) / MASS[i, j]))
        lines.append(" HASKIND EXCITING FORCES AND MOMENTS")
        for h, degrees in enumerate(DEGREES):
            lines += [f" Wave Heading (deg) : {degrees}", " I  Mod[Xh(I)]  Pha[Xh(I)]"]
            lines += [
                row(i, abs(f), np.angle(f, deg=True)) for i, f in enumerate(GLOBAL[h, n] / FORCE, 1)
            ]
        lines += [" RESPONSE AMPLITUDE OPERATORS", " Wave Heading (deg) : 0", row(1, 9, 9)]
    return save(folder / "results.txt", lines)


def nemoh(folder):
    case = ["---", f"{RHO} ! RHO", f"{G}", "0.", "0. 0.", "---", "2"]
    for body, cog in enumerate(COGS):
        modes = ["6", *(row(kind, axis, cog) for kind in (1, 2) for axis in np.eye(3))]
        case += ["---", f"hull{body}.dat", "8 2", *modes, *modes, "0"]
        save(folder / "mesh" / f"KH_{body}.dat", map(row, K))
    save(folder / "nemoh.cal", [*case, "---", "2 3 0.1 0.3", "2 -180. 0."])
    radiation, waves = ['VARIABLES="f (Hz)"'], ['VARIABLES="T (s)"']
    for j in range(12):
        radiation.append('Zone t="Motion",I=   3,F=POINT')
        radiation += [
            row(w / 2 / np.pi, *zip(A[n, :, j], B[n, :, j], strict=True))
            for n, w in enumerate(OMEGA)
        ]
    for degrees, forces in zip(DEGREES, GLOBAL, strict=True):
        waves.append(f'Zone t="Diffraction force - beta ={degrees:8.3f} deg",I=   3,F=POINT')
        for w, f in zip(OMEGA, forces, strict=True):
            waves.append(row(2 * np.pi / w, *zip(abs(f), -np.angle(f), strict=True)))
    save(folder / "results/RadiationCoefficients.tec", radiation)
    return save(folder / "results/ExcitationForce.tec", waves)


def aqwa_database(folder):
    lines = ["* CREATED BY AQWA-LINE", "  2  2  3" + row(DEGREES), row(OMEGA), "GENERAL"]
    lines += [row(1e4, RHO, G), "COG", row(1, COGS[0]), row(2, COGS[1])]
    lines += ["HYDSTIFFNESS", row(1, *K), row(2, *K)]
    for name, values in (("ADDEDMASS", A), ("DAMPING", B)):
        lines.append(name)
        for i, j, n in np.ndindex(2, 2, 3):
            lines += [f"{i + 1:3}{j + 1:3}{n + 1:3} ", *map(row, values[n, OWN[i], OWN[j]])]
    lines.append("FORCERAO")
    for i, h, n in np.ndindex(2, 2, 3):
        f = LOCAL[h, n, OWN[i]]
        lines += [f"{i + 1:3}{h + 1:3}{n + 1:3}" + row(abs(f)), row(-np.angle(f, deg=True))]
    return save(folder / "run.AH1", lines)


def aqwa_listing(folder):
    def matrix(title, values):
        labels = ("X", "Y", "Z", "RX", "RY", "RZ")
        return [
            f" {title}",
            *(f"  {label} {row(x)}" for label, x in zip(labels, values, strict=True)),
        ]

    lines = [" AQWA-LINE", f" DENSITY  OF  WATER . . = {RHO}"]
    for body, own in enumerate(OWN):
        lines += [f" * * * * F O R   S T R U C T U R E   {body + 1} * * * *"]
        lines += [f" THE CENTRE OF GRAVITY AT ({row(COGS[body])})", *matrix("STIFFNESS MATRIX", K)]
        for n, w in enumerate(OMEGA):
            lines += [f" WAVE PERIOD = 1  WAVE FREQUENCY = {w}"]
            lines += matrix("ADDED  MASS", A[n, own, own]) + matrix("DAMPING", B[n, own, own])
        lines.append(" FROUDE KRYLOV + DIFFRACTION FORCES-VARIATION WITH WAVE PERIOD/FREQUENCY")
        for h, n in np.ndindex(2, 3):
            f = LOCAL[h, n, own]
            pairs = zip(abs(f), -np.angle(f, deg=True), strict=True)
            lines.append(row(1, OMEGA[n], [] if n else DEGREES[h], *pairs))
    return save(folder / "run.LIS", lines)


def bemio(folder, dimensional=False):
    mass, force, rate = (1, 1, 1) if dimensional else (RHO, RHO * G, RHO * OMEGA)
    with h5py.File(folder / "run.h5", "w") as file:
        run = {"w": OMEGA, "wave_dir": DEGREES, "rho": RHO, "g": G, "water_depth": "infinite"}
        file.create_group("simulation_parameters").update(
            run | ({} if dimensional else {"scaled": 0})
        )
        for body, own in enumerate(OWN):
            file[f"body{body + 1}/properties/cg"] = COGS[body]
            group = file.create_group(f"body{body + 1}/hydro_coeffs")
            group["added_mass/all"] = A[:, own].transpose(1, 2, 0) / mass
            group["radiation_damping/all"] = B[:, own].transpose(1, 2, 0) / rate
            group["linear_restoring_stiffness"] = K / force
            waves = GLOBAL[:, :, own].transpose(2, 0, 1) / force
            group["excitation/re"], group["excitation/im"] = waves.real, waves.imag
    return folder / "run.h5"


def bemio_2015(folder):
    return bemio(folder, dimensional=True)


def capytaine(folder):
    labels = [f"{body}__{dof.title()}" for body in "ab" for dof in DOFS]
    square = ("influenced_dof", "radiating_dof")
    variables = {
        "added_mass": (("omega", *square), A),
        "radiation_damping": (("omega", *square), B),
        "hydrostatic_stiffness": (square, np.kron(np.eye(2), K)),
        "excitation_force": (
            ("complex", "wave_direction", "omega", square[0]),
            [GLOBAL.real, -GLOBAL.imag],
        ),
        "rotation_center": (("body", "space_coordinate"), COGS),
    }
    axes = {"omega": OMEGA, "wave_direction": np.radians(DEGREES), "complex": ["re", "im"]}
    xarray.Dataset(variables, axes | dict.fromkeys(square, labels)).to_netcdf(
        folder / "run.nc", engine="scipy"
    )
    return folder / "run.nc"


TEXTS = [wamit_numeric, wamit_out, nemoh, aqwa_database, aqwa_listing]
WRITERS = [*TEXTS, bemio, bemio_2015, capytaine]


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize(("body", "heading"), [(None, 0), (2, np.pi)])
def test_a_body_and_a_heading_are_read_back(tmp_path, write, body, heading):
    path = write(tmp_path)
    table = read_hydro(path, ReadOptions(body=body, heading=heading, rho=RHO))
    own = OWN[bool(body)]
    assert_allclose(table.omega, OMEGA[::-1], rtol=1e-6)
    assert_allclose(table.added_mass, A[::-1, own, own], rtol=1e-6)
    assert_allclose(table.damping, B[::-1, own, own], rtol=1e-6)
    assert_allclose(table.excitation, LOCAL[int(not heading), ::-1, own], rtol=1e-5)
    assert_allclose(table.stiffness, K, rtol=1e-6)
    assert_allclose(table.reference_point, COGS[int(bool(body))])
    assert path in table.files
    assert any("no body is chosen" in note for note in table.notes) == (body is None)


@pytest.mark.parametrize("write", WRITERS)
def test_an_absent_heading_or_body_lists_those_present(tmp_path, write):
    path = write(tmp_path)
    with pytest.raises(InputError, match="no heading 90 deg, but -180, 0 deg"):
        read_hydro(path, ReadOptions(heading=np.pi / 2))
    with pytest.raises(InputError, match=r'no body "3"; choose from 1 .*, 2 '):
        read_hydro(path, ReadOptions(body=3))


@pytest.mark.parametrize("write", [wamit_numeric, nemoh, aqwa_database, bemio, capytaine])
def test_a_folder_stands_for_its_result(tmp_path, write):
    assert_allclose(read_hydro(write(tmp_path)).damping, read_hydro(tmp_path).damping)


@pytest.mark.parametrize("write", TEXTS[1:])
def test_a_cut_file_is_refused_by_line(tmp_path, write):
    path = write(tmp_path)
    path.write_bytes(path.read_bytes()[:-300])
    with pytest.raises(InputError, match=rf"{path.name}: line \d+: .*truncated"):
        read_hydro(path, ReadOptions(body=2))


def test_another_density_rescales_and_is_noted(tmp_path):
    table = read_hydro(bemio(tmp_path), ReadOptions(rho=1000, g=9.8))
    assert_allclose(table.damping, B[::-1, :6, :6] / 1.025)
    assert all(words in " ".join(table.notes) for words in ("rho = 1025 to 1000", "g = 9.8 is not"))


def test_fortran_numbers_may_touch_and_drop_their_letter():
    text = "1.5E+00-2.5D-013.0E+02 1.0-100-7.25-180.00 ! rest"
    assert leading(text) == ([1.5, -0.25, 300, 1e-100, -7.25, -180], "! rest")
