"""One writer for each export format. Each imports its own library and streams its rows."""

import csv
import io
import re
import struct
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from rtwec.arrays import Floats
from rtwec.channels import STATES, Channel
from rtwec.telemetry.files import arrow_batch, arrow_schema
from rtwec.telemetry.messages import Message, to_json


@dataclass(frozen=True)
class Table:
    manifest: Message
    channels: Sequence[Channel]
    rows: int
    blocks: Iterator[Floats]
    """Consecutive stretches, as `block[channel, row]`."""


def write_csv(path: Path, table: Table) -> None:
    import pyarrow.csv

    # A spreadsheet would run a heading that looks like a formula.
    names = [re.sub(r"^(?=[=+\-@\t\r])", "'", channel.name) for channel in table.channels]
    heading = io.StringIO()
    csv.writer(heading, lineterminator="\n").writerow(names)
    schema = arrow_schema(table.channels)
    options = pyarrow.csv.WriteOptions(include_header=False)
    with path.open("wb") as file:
        file.write(heading.getvalue().encode())
        for block in table.blocks:
            pyarrow.csv.write_csv(arrow_batch(schema, block), file, options)


def write_parquet(path: Path, table: Table) -> None:
    import pyarrow.parquet

    units = {channel.name: channel.unit for channel in table.channels}
    schema = arrow_schema(table.channels).with_metadata(
        {"rtwec": to_json(table.manifest), "PANDAS_ATTRS": to_json({"units": units})}
    )
    with (
        path.open("wb") as file,
        pyarrow.parquet.ParquetWriter(file, schema, use_dictionary=False) as writer,
    ):
        for block in table.blocks:
            writer.write_batch(arrow_batch(schema, block))


def write_netcdf(path: Path, table: Table) -> None:
    import h5netcdf

    names = _identifiers(table.channels)
    with h5netcdf.File(path, "w") as file:
        file.attrs["rtwec"] = to_json(table.manifest)
        file.dimensions = {"time": table.rows}
        variables = [file.create_variable(name, ("time",), "f8") for name in names]
        for variable, channel in zip(variables, table.channels, strict=True):
            variable.attrs["units"] = channel.unit or "1"
            variable.attrs["long_name"] = channel.description
        variables[1].attrs["flag_values"] = np.arange(len(STATES), dtype=float)
        variables[1].attrs["flag_meanings"] = " ".join(STATES)
        row = 0
        for block in table.blocks:
            for variable, column in zip(variables, block, strict=True):
                variable[row : row + len(column)] = column
            row += block.shape[1]


def write_mat(path: Path, table: Table) -> None:
    """Level 5. SciPy only writes whole arrays, so the columns are laid out and then filled."""
    from scipy.io import savemat

    names = _identifiers(table.channels, taken=("units", "rtwec"))
    units = {name: channel.unit for name, channel in zip(names, table.channels, strict=True)}
    notes = {"units": units, "rtwec": to_json(table.manifest)}
    savemat(str(path), notes, appendmat=False, long_field_names=True)
    with path.open("r+b") as file:
        file.seek(0, io.SEEK_END)
        places = []
        for name in names:
            file.write(_mat_column_header(name, table.rows))
            places.append(file.tell())
            file.seek(8 * table.rows, io.SEEK_CUR)
        for block in table.blocks:
            for index, column in enumerate(block):
                file.seek(places[index])
                places[index] += file.write(column.tobytes())


def _mat_column_header(name: str, rows: int) -> bytes:
    """All of a real `rows` by 1 matrix but its numbers. Each element is a type, a size and data."""
    int8, int32, uint32, double, matrix, double_class = 1, 5, 6, 9, 14, 6
    head = struct.pack("=4I", uint32, 8, double_class, 0) + struct.pack("=4I", int32, 8, rows, 1)
    head += struct.pack("=2I", int8, len(name)) + name.encode() + bytes(-len(name) % 8)
    head += struct.pack("=2I", double, 8 * rows)
    return struct.pack("=2I", matrix, len(head) + 8 * rows) + head


def _identifiers(channels: Sequence[Channel], taken: Sequence[str] = ()) -> list[str]:
    """Distinct names that both MATLAB and NetCDF accept."""
    names: list[str] = []
    for channel in channels:
        stem = re.sub(r"^(?![A-Za-z])", "x", re.sub(r"[^A-Za-z0-9_]", "_", channel.name))[:58]
        name, number = stem, 1
        while name in names or name in taken:
            number += 1
            name = f"{stem}_{number}"
        names.append(name)
    return names


FORMATS: dict[str, tuple[Callable[[Path, Table], None], int | None]] = {
    ".csv": (write_csv, None),
    ".parquet": (write_parquet, None),
    ".nc": (write_netcdf, None),
    ".mat": (write_mat, 268_000_000),  # A variable must stay under 2 GiB.
}
"""By suffix: the writer, and the most rows that the format holds."""
