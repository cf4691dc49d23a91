"""Hydrostatics.dat and KH.dat, as NEMOH's mesher and WEC-Sim's Capytaine scripts write them."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from rtwec.arrays import Floats
from rtwec.hydro.readers.lines import Lines, find


@dataclass
class Hydrostatics:
    """The stiffness is about the CoG."""

    cog: Floats | None = None
    volume: float | None = None
    stiffness: Floats | None = None
    files: list[Path] = field(default_factory=list)


def read_hydrostatics(folder: Path, body: int, count: int) -> Hydrostatics:
    """What a folder holds for one of `count` bodies. The files of several are numbered."""
    found = Hydrostatics()
    if path := _file(folder, "Hydrostatics", body, count):
        lines = Lines(path)
        found.cog = np.array([lines.first(line, 1, "G =")[0] for line in range(3)])
        found.volume = lines.first(3, 1, "=")[0]
        found.files.append(path)
    if path := _file(folder, "KH", body, count):
        found.stiffness = read_block(path, 0, 1)
        found.files.append(path)
    return found


def read_block(path: Path, body: int, count: int) -> Floats:
    """One body's part of a matrix with six rows for each of `count` bodies."""
    lines = Lines(path)
    lines.check_last_number()
    own = slice(6 * body, 6 * body + 6)
    return lines.records(0, len(lines.text), 6 * count, 6 * count)[own, own]


def _file(folder: Path, stem: str, body: int, count: int) -> Path | None:
    if count == 1:
        return find(folder, f"{stem}.dat") or find(folder, f"{stem}_0.dat")
    from_one = not find(folder, f"{stem}_0.dat") and find(folder, f"{stem}_{count}.dat")
    return find(folder, f"{stem}_{body + bool(from_one)}.dat")
