"""AQWA's .LIS listing: the conventions of the .AH1, in printed pages and with fewer digits."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rtwec.arrays import Floats
from rtwec.hydro.frame import Placed
from rtwec.hydro.readers.lines import Lines, head_text, leading
from rtwec.hydro.readers.options import ReadOptions
from rtwec.hydro.readers.rows import Coefficients
from rtwec.hydro.table import DOFS

FORMAT = "AQWA .LIS"

HIGH_FREQUENCY = 99.0
"""AQWA's stand-in for infinite frequency is 100 rad/s."""

_ROWS = ("X", "Y", "Z", "RX", "RY", "RZ")
_FORCES = "FROUDEKRYLOV+DIFFRACTIONFORCES-VARIATIONWITHWAVEPERIOD"
_SCALARS = ("WATERDEPTH", "DENSITYOFWATER", "ACCELERATIONDUETOGRAVITY", "MESHBASEDDISPLACEMENT")


@dataclass
class _Structure:
    values: dict[str, list[float]] = field(default_factory=dict)
    matrices: dict[tuple[str, float], list[list[float]]] = field(default_factory=dict)
    forces: dict[float, list[list[float]]] = field(default_factory=dict)


def recognises(path: Path, head: bytes) -> bool:
    """Whether the file starts as AQWA's listings do."""
    text = head_text(head).upper()
    return ("AQWA" in text or "*********1*********2" in text) and (
        re.search(r"^.{0,2}JOB +\S* *LINE|\*{9}1\*{9}2|AQWA-LINE", text, re.MULTILINE) is not None
    )


def read(path: Path, options: ReadOptions) -> Placed:
    """The six dofs of the structure."""
    lines, notes = Lines(path), ["a .LIS has forces to three digits; the .AH1 has five"]
    structures = _structures(lines)
    numbers = sorted(number for number, each in structures.items() if each.matrices)
    if not numbers:
        raise lines.ended("has no added mass")
    bodies = [f"body{number}" for number in numbers]
    own = structures[numbers[options.body_index(path, bodies, notes)]]
    if not own.forces:
        raise lines.ended("has no FROUDE KRYLOV + DIFFRACTION FORCES")
    headings = np.radians(list(own.forces)).tolist()
    heading = options.heading_index(path, headings)
    forces = np.array(list(own.forces.values())[heading])
    omega = np.array([w for name, w in own.matrices if name == "DAMPING" and w > 0])
    if len(omega) != len(forces) or not np.allclose(forces[:, 0], omega, atol=1e-3):
        raise lines.ended(f"has forces at {len(forces)} frequencies, damping at {len(omega)}")

    def matrix(name: str, frequency: float = 0.0) -> Floats | None:
        rows = own.matrices.get((name, frequency))
        return None if rows is None else np.array(rows)

    def series(name: str) -> Floats:
        if any((name, w) not in own.matrices for w in omega):
            raise lines.ended(f"lacks {name} at a frequency")
        return np.array([own.matrices[name, w] for w in omega])

    water = {name: value[0] for each in structures.values() for name, value in each.values.items()}
    depth, rho, g = (water.get(name) for name in _SCALARS[:3])
    found = Coefficients(
        dofs=DOFS,
        omega=omega,
        added_mass=series("ADDEDMASS"),
        damping=series("DAMPING"),
        excitation=forces[:, 1::2] * np.exp(-1j * np.radians(forces[:, 2::2])),
        rho=options.constant("rho", rho, notes),
        g=options.constant("g", g, notes),
        depth=options.constant("depth", depth, notes),
        heading=headings[heading],
        headings=headings,
        bodies=bodies,
        added_mass_inf=matrix("ADDEDMASS", np.inf),
        stiffness=matrix("STIFFNESSMATRIX"),
        volume=own.values.get(_SCALARS[3], [0.0])[0],
        point=np.array(own.values["cog"]) if "cog" in own.values else None,
    )
    if "mass" in own.values and "inertia" in own.values:
        found.inertia = np.eye(6) * own.values["mass"][0]
        found.inertia[3:, 3:] = np.reshape(own.values["inertia"], (3, 3))
    return Placed(found.table(path, notes), found.point, wave_origin=None)


def _structures(lines: Lines) -> dict[int, _Structure]:
    structures: dict[int, _Structure] = defaultdict(_Structure)
    own, frequency, in_forces = structures[1], 0.0, False
    rows: list[list[float]] | None = None
    for place, text in enumerate(lines.text):
        words = text[1:].replace(" ", "")  # the first column drives the printer
        if words.startswith("***"):
            in_forces, frequency = False, 0.0
        if number := re.search(r"^[*A-Z]{0,80}(?:FOR|OF)STRUCTURE(\d+)\**$", words):
            own = structures[int(number[1])]
        elif "VARIATIONWITH" in words:
            in_forces = words.startswith(_FORCES)
        elif in_forces and words[:1].isdigit():
            values = lines.row(place, 14, 15)
            if len(values) == 15:
                rows = own.forces.setdefault(values.pop(2), [])
            if rows is None:
                raise lines.error(place, "has no direction")
            rows.append(values[1:])
        elif words.startswith("WAVEPERIOD=") and "FREQUENCY=" in words:
            frequency = _after(lines, place, words, "FREQUENCY=")
        elif words.startswith("WAVEFREQUENCY="):
            frequency = np.inf if _after(lines, place, words, "=") > HIGH_FREQUENCY else -1.0
        elif words == "STIFFNESSMATRIX":
            own.matrices.setdefault((words, 0.0), _matrix(lines, place))
        elif words in ("ADDEDMASS", "DAMPING") and frequency > 0:
            if words == "ADDEDMASS" or frequency < np.inf:
                own.matrices.setdefault((words, frequency), _matrix(lines, place))
        elif words.startswith(_SCALARS) and "=" in words:
            name = next(name for name in _SCALARS if words.startswith(name))
            own.values.setdefault(name, lines.first(place, 1, "="))
        elif words.startswith("THECENTREOFGRAVITYAT("):
            own.values["cog"] = lines.first(place, 3, "(")
        elif re.match(r"CENTREOFGRAVITY[-\d]", words):
            own.values.setdefault("cog", lines.first(place, 3, "GRAVITY"))
        elif re.match(r"\s*T O T A L +\d", text):
            own.values.setdefault("mass", lines.first(place, 2, "L")[1:])
        elif re.match(r"INERTIAMATRIX[-\d]", words):
            rest = [
                i for i in range(place + 1, place + 8) if "".join(lines.text[i : i + 1]).strip()
            ]
            below = [
                x for i in [*rest, len(lines.text), len(lines.text)][:2] for x in lines.first(i, 3)
            ]
            own.values.setdefault("inertia", lines.first(place, 3, "MATRIX") + below)
    return structures


def _after(lines: Lines, place: int, words: str, mark: str) -> float:
    values = leading(words.partition(mark)[2])[0]
    if not values:
        raise lines.error(place, "has no frequency")
    return values[0]


def _matrix(lines: Lines, title: int) -> list[list[float]]:
    rows: list[list[float]] = []
    for place in range(title + 1, min(title + 40, len(lines.text))):
        label, _, rest = lines.text[place][1:].strip().partition(" ")
        if label == _ROWS[len(rows)] and not rest.lstrip().startswith("Y"):
            rows.append(lines.row(place, 6, text=rest))
            if len(rows) == 6:
                return rows
    raise lines.error(title, f"the matrix has {len(rows)} of its 6 rows")
