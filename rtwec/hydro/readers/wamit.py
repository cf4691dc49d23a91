"""A WAMIT run: exp(+iwt), nondimensional, about the origin of each body's own axes."""

from pathlib import Path

import numpy as np

from rtwec.arrays import Floats
from rtwec.errors import InputError
from rtwec.hydro.frame import Placed, transfer
from rtwec.hydro.readers.lines import Lines
from rtwec.hydro.readers.options import ReadOptions
from rtwec.hydro.readers.rows import Coefficients, among, numbered
from rtwec.hydro.readers.wamit_files import read_results, role, run_files
from rtwec.hydro.readers.wamit_results import data_lines
from rtwec.hydro.readers.wamit_setup import Body, read_setup
from rtwec.hydro.table import DOFS

FORMAT = "WAMIT"

_TURNS = np.array([0, 0, 0, 1, 1, 1])
_PAIRS = _TURNS[:, None] + _TURNS
"""Each rotation among a coefficient's modes adds one power of the length scale."""


def recognises(path: Path, head: bytes) -> bool:
    """Whether this is one of a run's files."""
    return bool(head) and role(path, head) is not None


def read(path: Path, options: ReadOptions) -> Placed:
    """The rigid modes of the body that were solved for."""
    with path.open("rb") as file:
        own = role(path, file.read(4096)) or ".out"
    files = run_files(path, own)
    notes: list[str] = []
    used: list[Path] = []
    results, numeric = read_results(files, own, used, notes)
    setup = read_setup(files, used)
    rho, g, length, depth = (
        options.constant(name, setup.values.get(name), notes)
        for name in ("rho", "g", "length", "depth")
    )
    if options.length not in (None, length):
        notes.append(f"length = {options.length:g} is not used: the run's is {length:g}")

    modes = {mode for block in results.radiation.values() for pair in block for mode in pair}
    bodies = numbered(len(setup.bodies) or -(-max(modes) // 6))
    index = options.body_index(path, bodies, notes)
    if max(modes) > 6 * len(bodies):
        if index:
            raise InputError(f"{path}: generalised modes hide which are this body's; list it first")
        notes.append("generalised modes are held still")
    keys = dict.fromkeys(key for block in results.forces.values() for key in block)
    degrees = list(dict.fromkeys(angle for angle, _ in keys))
    headings = np.radians(degrees).tolist()
    heading = options.heading_index(path, headings)
    six = range(6 * index + 1, 6 * index + 7)
    solved = [place for place, mode in enumerate(six) if mode in modes]
    if not solved:
        raise InputError(f"{path}: body {index + 1} has no radiation modes; choose another body")

    def matrix(period: float) -> list[list[complex]]:
        return [[results.radiation[period].get((i, j), 0j) for j in six] for i in six]

    periods = sorted(period for period in results.radiation if period > 0)
    omega = _omega(
        np.array(periods), setup.values.get("column", 1) if numeric else 1, g, length, depth
    )
    radiation = np.array([matrix(period) for period in periods]).reshape(-1, 6, 6)
    mass = rho * length ** (3 + _PAIRS)
    radiation = (radiation * mass)[:, solved][:, :, solved]
    blocks = [block for period, block in sorted(results.forces.items()) if period > 0]
    forces = np.array([[block.get((degrees[heading], i), 0j) for i in six] for block in blocks])

    body, dofs = setup.body(index), [DOFS[place] for place in solved]
    stiffness = body.stiffness
    if ".hst" in files and (numeric or stiffness is None):
        used.append(files[".hst"])
        stiffness = _hydrostatics(Lines(files[".hst"]), six)
    if stiffness is not None:
        stiffness = stiffness * rho * g * length ** (2 + _PAIRS)
    point, cog, yaw = _position(body, options, notes)
    found = Coefficients(
        dofs=dofs,
        omega=omega,
        added_mass=radiation.real,
        damping=radiation.imag * omega[:, None, None],
        excitation=(forces * rho * g * length ** (2 + _TURNS))[:, solved],
        rho=rho,
        g=g,
        depth=depth,
        heading=headings[heading],
        headings=headings,
        bodies=bodies,
        stiffness=among(stiffness, dofs),
        inertia=among(_inertia(body, rho, length), dofs),
        volume=body.volume,
        point=point,
        files=used,
    )
    if 0 in results.radiation:
        found.added_mass_inf = among(np.real(matrix(0)) * mass, dofs)
    return Placed(found.table(path, notes), cog, yaw=yaw)


def _omega(column: Floats, kind: float, g: float, length: float, depth: float) -> Floats:
    """The first column is a period, a frequency, or a deep or true wavenumber times L."""
    if kind <= 2:
        return 2 * np.pi / column if kind == 1 else column
    k = column / length
    return np.sqrt(g * k * (np.tanh(k * depth) if kind == 4 else 1))


def _hydrostatics(lines: Lines, six: range) -> Floats:
    matrix, places = np.zeros((6, 6)), data_lines(lines)
    entries = [lines.row(place, 3) for place in places]
    for place, (i, j, value) in zip(places, entries, strict=True):
        row, column = lines.whole(place, i), lines.whole(place, j)
        if row in six and column in six:
            matrix[row - six.start, column - six.start] = value
    if entries[0] == [1, 1, 0] and (entries[-1][0] != entries[-1][1] or entries[-1][0] < six[-1]):
        raise lines.ended("the matrix is incomplete")
    return matrix


def _position(
    body: Body, options: ReadOptions, notes: list[str]
) -> tuple[Floats, Floats | None, float]:
    """The body's origin and CoG in the global axes, and its yaw."""
    if body.place is None and options.origin is None:
        notes.append(
            "no XBODY: the body's origin is assumed at (0, 0, 0); give origin if it is not"
        )
    *point, degrees = body.place or [*(options.origin or (0.0, 0.0, 0.0)), 0.0]
    yaw = float(np.radians(degrees))
    if yaw:
        notes.append(f"the dofs follow the body's axes, which are turned by {degrees:g} deg")
    cos, sin = np.cos(yaw), np.sin(yaw)
    turn = np.array([[cos, -sin, 0], [sin, cos, 0], [0, 0, 1]])
    return np.array(point), None if body.cog is None else point + turn @ body.cog, yaw


def _inertia(body: Body, rho: float, length: float) -> Floats | None:
    """About the body's origin. Unless a matrix is given, the mass is the displaced one."""
    if body.inertia is not None or not body.volume:
        return body.inertia
    if body.radii is not None and body.cog is not None:
        step = transfer(-body.cog)
        matrix = step.T @ np.diag(1.0 - _TURNS) @ step
        matrix[3:, 3:] = body.radii * np.abs(body.radii)
        return np.asarray(rho * body.volume * matrix)
    if body.unit_inertia is None:
        return None
    scaled = np.isclose(body.unit_inertia[0, 0] * length**3, body.volume, rtol=0.01)
    return np.asarray(rho * body.unit_inertia * (length ** (3 + _PAIRS) if scaled else 1))
