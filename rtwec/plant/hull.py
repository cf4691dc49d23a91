"""The [hull] table, and the hull's constant matrices."""

import functools
from pathlib import Path
from typing import Annotated, Literal

import numpy as np
from pydantic import Field, field_validator

from rtwec.arrays import Floats
from rtwec.config.schema import Section, existing_file
from rtwec.config.units import Inertia, Number, Unit
from rtwec.errors import InputError
from rtwec.hydro.read import read_hydro
from rtwec.hydro.table import HydroTable
from rtwec.locations import HULLS
from rtwec.plant.body import Coordinate

Dof = Literal["pitch"]
TURNING = ("roll", "pitch", "yaw")

_Stiffness = Annotated[float, Unit("N m/rad")]
_Drag = Annotated[float, Unit("N m s^2"), Field(ge=0)]


@functools.lru_cache(maxsize=8)
def _table(path: Path, version: tuple[int, int], dofs: tuple[str, ...]) -> HydroTable:
    return read_hydro(path).select(dofs)


class Hull(Section):
    hydro: Annotated[Path, existing_file(HULLS)] = Field(description="The BEM solver's results")
    dofs: list[Dof] = Field(min_length=1, description="The DoFs that move")
    pitch_inertia: Inertia | None = Field(None, gt=0, description="Whole device, no added mass")
    pitch_stiffness: _Stiffness | None = Field(None, ge=0, description="Default: the hydro file's")
    pitch_drag: _Drag = Field(0.0, description="Quadratic drag")
    fit_tolerance: Number = Field(
        0.01, gt=0, le=1, description="Largest relative error of the radiation fit"
    )

    @field_validator("dofs")
    @classmethod
    def _each_once(cls, dofs: list[Dof]) -> list[Dof]:
        if len(set(dofs)) < len(dofs):
            raise ValueError("name each DoF once")
        return dofs

    @property
    def coordinates(self) -> tuple[Coordinate, ...]:
        return tuple(Coordinate(dof, dof in TURNING) for dof in self.dofs)

    def table(self) -> HydroTable:
        """The hydro file's coefficients for these DoFs."""
        status = self.hydro.stat()
        return _table(self.hydro, (status.st_mtime_ns, status.st_size), tuple(self.dofs))

    def per_dof(self, quantity: str) -> Floats:
        """The keys `<dof>_<quantity>`, in the order of `dofs`."""
        return np.array([getattr(self, f"{dof}_{quantity}") for dof in self.dofs], float)

    def matrix(self, quantity: str, from_file: Floats | None, table: HydroTable) -> Floats:
        """The hydro file's matrix, with each diagonal entry that the scenario gives put in."""
        size = len(self.dofs)
        matrix = np.diag(np.full(size, np.nan)) if from_file is None else from_file.copy()
        for i, (dof, given) in enumerate(zip(self.dofs, self.per_dof(quantity), strict=True)):
            if not np.isnan(given):
                matrix[i, i] = given
            elif np.isnan(matrix[i, i]):
                raise InputError(
                    f"{table.source} holds no {dof} {quantity}; "
                    f"give hull.{dof}_{quantity} in the scenario"
                )
        return matrix
