"""Nemoh.cal: the water, and each body's motions and forces."""

from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

import numpy as np

from rtwec.arrays import Floats
from rtwec.hydro.readers.lines import Lines
from rtwec.hydro.table import DOFS


@dataclass(frozen=True)
class Mode:
    """A motion or a force. `dof` is None unless it follows an axis, which `scale` multiplies."""

    body: int
    dof: str | None
    scale: float
    point: Floats | None


class Case:
    """Motions and forces are listed in the order of the results' zones and columns."""

    def __init__(self, path: Path) -> None:
        self._lines = lines = Lines(path)
        self._places = (place for place, text in enumerate(lines.text) if text.strip())
        self._next()
        self.rho, self.g, depth = (self._numbers(1)[0] for _ in range(3))
        self.depth = depth or np.inf
        x, y = self._numbers(2)
        self.wave_origin = (x, y)
        self._next()
        self.bodies: list[str] = []
        self.motions: list[Mode] = []
        self.forces: list[Mode] = []
        for body in range(self._count(1)):
            self._next()
            mesh = lines.text[self._next()].split("!")[0].strip().strip("'\"")
            self.bodies.append(PureWindowsPath(mesh).stem or f"body{body + 1}")
            self._next()
            for modes in (self.motions, self.forces):
                modes += [self._mode(body) for _ in range(self._count(0))]
            for _ in range(self._count(0)):
                self._next()
        self._next()
        self._next()
        self.heading_count = self._count(0)

    def _next(self) -> int:
        place = next(self._places, None)
        if place is None:
            raise self._lines.ended("ends before the load cases")
        return place

    def _numbers(self, count: int) -> list[float]:
        return self._lines.first(self._next(), count)

    def _count(self, least: int) -> int:
        place = self._next()
        return self._lines.whole(place, self._lines.first(place, 1)[0], least)

    def _mode(self, body: int) -> Mode:
        kind, *numbers = self._numbers(7)
        axes = np.flatnonzero(numbers[:3])
        if kind not in (1, 2) or len(axes) != 1:
            return Mode(body, None, 1.0, None)
        point = np.array(numbers[3:]) if kind == 2 else None
        return Mode(body, DOFS[axes[0] + 3 * (kind == 2)], numbers[axes[0]], point)
