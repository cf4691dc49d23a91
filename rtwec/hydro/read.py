"""Read a BEM result, whatever its format."""

from dataclasses import replace
from pathlib import Path
from typing import Protocol

from rtwec.errors import InputError
from rtwec.hydro.readers import capytaine
from rtwec.hydro.readers.options import ReadOptions
from rtwec.hydro.table import HydroTable

__all__ = ["ReadOptions", "read_hydro"]

HEAD_BYTES = 4096
DEFAULTS = ReadOptions()


class Reader(Protocol):
    """What the module of one format offers."""

    FORMAT: str

    def recognises(self, path: Path, head: bytes) -> bool:
        """Whether the content is of this format. `head` starts the file; a folder has none."""

    def read(self, path: Path) -> HydroTable:
        """The coefficients, converted to the table's conventions."""


READERS: tuple[Reader, ...] = (capytaine,)


def read_hydro(path: Path, options: ReadOptions = DEFAULTS) -> HydroTable:
    """The table of a file or folder. An A_inf that it lacks is estimated, and noted."""
    head = _head(path)
    for reader in READERS:
        if reader.recognises(path, head):
            table = reader.read(path)
            return replace(
                table, added_mass_inf=table.added_mass_limit, files=(path,), format=reader.FORMAT
            )
    formats = ", ".join(reader.FORMAT for reader in READERS)
    raise InputError(f"{path}: not hydrodynamic data in a known format; give one of: {formats}")


def _head(path: Path) -> bytes:
    try:
        if path.is_dir():
            return b""
        with path.open("rb") as file:
            return file.read(HEAD_BYTES)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}; check the path") from None
