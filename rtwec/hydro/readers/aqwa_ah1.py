"""AQWA's .AH1 database: dimensional, with moments and phase lags taken at each CoG."""

import re
from pathlib import Path

import numpy as np

from rtwec.arrays import Floats
from rtwec.hydro.frame import Placed
from rtwec.hydro.readers.lines import Lines, head_text
from rtwec.hydro.readers.options import ReadOptions
from rtwec.hydro.readers.rows import Coefficients, numbered
from rtwec.hydro.table import DOFS

FORMAT = "AQWA .AH1"

_TITLE = re.compile(r"\s*([A-Z][A-Z0-9_ -]*?)\s*")
_INDICES = re.compile(r"(?:  \d| \d\d|\d{3}){3}(?=\s)")


def recognises(path: Path, head: bytes) -> bool:
    """Whether the file has AQWA's stamp, or its first two sections."""
    marks = r"^\*.*CREATED BY AQWA|^ *GENERAL *\n.*\n(?:.*\n)*? *COG *$"
    return re.search(marks, head_text(head), re.MULTILINE) is not None


class _Sections:
    def __init__(self, path: Path) -> None:
        self.lines = lines = Lines(path)
        lines.check_last_number()
        starts = {"": -1}
        for place, text in enumerate(lines.text):
            if text.startswith("*"):
                lines.text[place] = ""
            elif _INDICES.match(text):  # fields of three digits touch
                lines.text[place] = f"{text[:3]} {text[3:6]} {text[6:]}"
            elif len(text) < 200 and (title := _TITLE.fullmatch(text)):
                starts[title[1] if title[1] not in starts else str(place)] = place
        ends = [*list(starts.values())[1:], len(lines.text)]
        self.spans = {name: (starts[name] + 1, end) for name, end in zip(starts, ends, strict=True)}

    def records(self, name: str, size: int) -> Floats:
        if name not in self.spans:
            raise self.lines.ended(f"has no {name} section")
        return self.lines.records(*self.spans[name], size)

    def of(self, name: str, key: tuple[int, ...], size: int, count: int = 1) -> Floats:
        """The `count` records whose first indices are `key`. Several end with one more index."""
        width = len(key) + (name in ("ADDEDMASS", "DAMPING", "FORCERAO"))
        records = self.records(name, width + size)
        own = records[(records[:, : len(key)] == np.add(key, 1)).all(axis=1)]
        if len(own) != count:
            raise self.lines.error(
                self.spans[name][1] - 1, f"{name} has {len(own)} of the body's {count} records"
            )
        return np.asarray(own[np.argsort(own[:, width - 1]), width:])

    def matrix(self, name: str, *key: int) -> Floats | None:
        return self.of(name, key, 36).reshape(6, 6) if name in self.spans else None


def read(path: Path, options: ReadOptions) -> Placed:
    """The six dofs of the structure."""
    notes: list[str] = []
    file = _Sections(path)
    top = file.records("", 1).ravel()
    if len(top) < 3 or len(top) != 3 + top[1] + top[2]:
        raise file.lines.error(file.spans[""][1], "headings or frequencies are missing")
    structures, turns, count = (file.lines.whole(0, value) for value in top[:3])
    bodies, headings = numbered(structures), np.radians(top[3 : 3 + turns]).tolist()
    body = options.body_index(path, bodies, notes)
    heading = options.heading_index(path, headings)
    file.records("GENERAL", 1)
    general = file.spans["GENERAL"][0]
    indexed = file.lines.text[general].split()[:1] == ["1"]  # from version 18.2
    depth, rho, g = file.lines.first(general, 3 + indexed)[-3:]
    added_mass, damping = (
        file.of(name, (body, body), 36, count).reshape(count, 6, 6)
        for name in ("ADDEDMASS", "DAMPING")
    )
    forces = file.of("FORCERAO", (body, heading), 12, count)
    found = Coefficients(
        dofs=DOFS,
        omega=top[3 + turns :],
        added_mass=added_mass,
        damping=damping,
        excitation=np.asarray(forces[:, :6] * np.exp(-1j * np.radians(forces[:, 6:]))),
        rho=rho,
        g=g,
        depth=depth,
        heading=headings[heading],
        headings=headings,
        bodies=bodies,
        added_mass_inf=file.matrix("ADDEDMASS_HF", body, body),
        stiffness=file.matrix("HYDSTIFFNESS", body),
        inertia=file.matrix("MASS", body),
        point=file.of("COG", (body,), 3)[0],
    )
    if "DISPLACEMENT" in file.spans:
        found.volume = float(file.of("DISPLACEMENT", (body,), 1)[0, 0])
    return Placed(found.table(path, notes), found.point, wave_origin=None)
