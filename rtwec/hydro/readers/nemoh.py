"""A NEMOH 2 or 3 case: SI and exp(-iwt), in Tecplot tables that Nemoh.cal explains."""

import re
from pathlib import Path

import numpy as np

from rtwec.arrays import Floats
from rtwec.errors import InputError
from rtwec.hydro.frame import SAME_POINT, Placed, transfer
from rtwec.hydro.readers.hydrostatics import read_block, read_hydrostatics
from rtwec.hydro.readers.lines import Lines, find, head_text
from rtwec.hydro.readers.nemoh_cal import Case, Mode
from rtwec.hydro.readers.options import ReadOptions
from rtwec.hydro.readers.rows import Coefficients, among
from rtwec.hydro.table import DOFS

FORMAT = "NEMOH"

_CASE = "Nemoh.cal"


def recognises(path: Path, head: bytes) -> bool:
    """Whether this is a case's folder, anything in it, or one of NEMOH's tables."""
    table = re.match(r'\s*VARIABLES\s*=.*\s*"(A |abs\(F)', head_text(head))
    return _folder(path) is not None or table is not None


def _folder(path: Path) -> Path | None:
    path = path.absolute()
    inner = path if path.is_dir() else path.parent
    if find(inner, _CASE):
        return inner
    known = inner.name.lower() in ("results", "mesh", "mechanics", "motion")
    return inner.parent if known and find(inner.parent, _CASE) else None


def read(path: Path, options: ReadOptions) -> Placed:
    """The dofs of the body that are both a motion and a force."""
    folder = _folder(path)
    if folder is None:
        raise InputError(f"{path}: {_CASE} is missing; keep it beside the Results folder")
    notes: list[str] = []
    files = [_needed(folder, _CASE)]
    files += [
        _needed(folder, "Results", f"{name}.tec")
        for name in ("RadiationCoefficients", "ExcitationForce")
    ]
    case = Case(files[0])
    body = options.body_index(path, case.bodies, notes)
    moves, pushes = _places(case.motions, body), _places(case.forces, body)
    dofs = [dof for dof in DOFS if dof in moves and dof in pushes]
    if not dofs:
        raise InputError(f"{files[0]}: no motion along an axis has its force; list both")
    if sum(mode.body == body for mode in case.motions) > len(dofs):
        notes.append("motions that follow no axis, or lack their force, are held still")
    zones, columns = [moves[dof] for dof in dofs], [pushes[dof] for dof in dofs]
    motions, forces = [case.motions[i] for i in zones], [case.forces[i] for i in columns]
    per_motion, per_force = (np.array([m.scale for m in modes]) for modes in (motions, forces))

    omega, _, radiation = _zones(Lines(files[1]), len(case.forces), len(case.motions))
    lines = Lines(files[2])
    same, titles, waves = _zones(lines, len(case.forces), case.heading_count)
    if same.shape != omega.shape or not np.allclose(same, omega, rtol=1e-5):
        raise lines.ended(f"the frequencies are not those of {files[1].name}")
    headings = [float(np.radians(lines.first(line, 1, "beta =")[0])) for line in titles]
    heading = options.heading_index(path, headings)
    pairs = radiation[zones][:, :, columns].transpose(3, 1, 2, 0) / np.outer(per_force, per_motion)
    size, phase = waves[heading][:, columns].transpose(2, 0, 1)

    beside = read_hydrostatics(find(folder, "Mesh") or folder, body, len(case.bodies))
    point = _centre(files[0], motions + forces)
    point = beside.cog if point is None else point
    # The mesher gives its matrices about the CoG, whichever point the rotations are about.
    step = np.eye(6) if point is None or beside.cog is None else transfer(point - beside.cog)

    def mechanics(name: str, matrix: Floats | None = None) -> Floats | None:
        if matrix is None and (file := find(folder, "Mechanics", name)):
            files.append(file)
            matrix = read_block(file, body, len(case.bodies))
        return None if matrix is None else among(step.T @ matrix @ step, dofs)

    found = Coefficients(
        dofs=dofs,
        omega=omega,
        added_mass=pairs[0],
        damping=pairs[1],
        excitation=size * np.exp(-1j * phase) / per_force,
        rho=case.rho,
        g=case.g,
        depth=case.depth,
        heading=headings[heading],
        headings=headings,
        bodies=case.bodies,
        stiffness=mechanics("Kh.dat", beside.stiffness),
        inertia=mechanics("Inertia.dat"),
        volume=beside.volume,
        point=point,
        files=files + beside.files,
    )
    return Placed(found.table(path, notes), beside.cog, case.wave_origin)


def _needed(folder: Path, *names: str) -> Path:
    if file := find(folder, *names):
        return file
    raise InputError(f"{folder}: {'/'.join(names)} is missing; run NEMOH's post-processor")


def _places(modes: list[Mode], body: int) -> dict[str, int]:
    return {mode.dof: i for i, mode in enumerate(modes) if mode.body == body and mode.dof}


def _centre(path: Path, modes: list[Mode]) -> Floats | None:
    """The point on every axis of rotation. An axis says nothing of the position along it."""
    turns = [(DOFS.index(m.dof) - 3, m.point) for m in modes if m.dof and m.point is not None]
    if not turns:
        return None
    centre = turns[0][1].copy()
    for axis in range(3):
        if values := [point[axis] for along, point in turns if along != axis]:
            if np.ptp(values) >= SAME_POINT:
                raise InputError(f"{path}: rotations and moments have several centres; use one")
            centre[axis] = values[0]
    return centre


def _zones(lines: Lines, forces: int, count: int) -> tuple[Floats, list[int], Floats]:
    """Frequencies, the zones' title lines, and values as [zone, frequency, force, 2]."""
    lines.check_last_number()
    titles = [i for i, text in enumerate(lines.text) if text.lstrip()[:4].lower() == "zone"]
    tables: list[Floats] = []
    for start, end in zip(titles, [*titles[1:], len(lines.text)], strict=False):
        lines.text[start] = re.sub(r"\s*=", " =", lines.text[start])
        rows = len(tables[0]) if tables else lines.whole(start, lines.first(start, 1, "I =")[0])
        tables.append(lines.records(start + 1, end, 1 + 2 * forces, rows))
    if len(tables) != count or not tables:
        raise lines.ended(f"has {len(tables)} zones where {_CASE} calls for {count}")
    swept, unit = tables[0][:, 0], lines.text[0].lower().replace(" ", "")
    if "hz" in unit:
        swept = 2 * np.pi * swept
    elif "(s)" in unit:
        swept = np.divide(2 * np.pi, swept, out=np.full_like(swept, np.inf), where=swept != 0)
    elif "rad/s" not in unit:
        raise lines.error(0, "names no frequency in rad/s or Hz, and no period in s")
    return swept, titles, np.array(tables)[:, :, 1:].reshape(count, -1, forces, 2)
