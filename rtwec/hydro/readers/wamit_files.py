"""Which files make up a WAMIT run, and their results."""

import re
from pathlib import Path

import numpy as np

from rtwec.errors import InputError
from rtwec.hydro.readers.lines import Lines, find, head_text, leading
from rtwec.hydro.readers.wamit_results import Forces, Results, read_forces, read_out, read_radiation

_OTHERS = (".2", ".hst", ".mmx", ".pot", ".frc", ".cfg", ".gdf")
_BY_COLUMNS = {4: ".1", 5: ".1", 7: ".3"}


def role(path: Path, head: bytes) -> str | None:
    """The suffix that WAMIT gives a file of this content, if it belongs to a run."""
    text, suffix = head_text(head), path.suffix.lower()
    if re.search(r"^\s*WAMIT +Version", text, re.MULTILINE):
        return ".out"
    if suffix in _OTHERS or re.fullmatch(r"\.\d", suffix):
        if "WAMIT" in text[:80] or any(_beside(path, other) for other in (".1", ".3", ".out")):
            return suffix
        return None
    lines = [line for line in text.split("\n")[:4] if line.strip()]
    values, rest = leading(lines[1]) if len(lines) > 1 else ([], "")
    if not rest and lines and "WAMIT" in lines[0]:
        return _BY_COLUMNS.get(len(values))
    return None


def _beside(path: Path, suffix: str) -> Path | None:
    return find(path.parent, path.stem + suffix)


def run_files(path: Path, own: str) -> dict[str, Path]:
    """The run's files by suffix, given one of them and its role."""
    beside = {suffix: _beside(path, suffix) for suffix in (".out", ".1", ".3", *_OTHERS)}
    beside[".cfg"] = beside[".cfg"] or find(path.parent, "config.wam")
    return {suffix: file for suffix, file in beside.items() if file and file != path} | {own: path}


def read_results(
    files: dict[str, Path], own: str, used: list[Path], notes: list[str]
) -> tuple[Results, bool]:
    """The results, and whether they come from the numeric files."""
    waves = files.get(".3") or files.get(".2")
    if own != ".out" and ".1" in files and waves:
        used += [files[".1"], waves]
        ends = Lines(files[".1"]), Lines(waves)
        results = Results(read_radiation(ends[0]), read_forces(ends[1]))
        _check_periods(results, *ends)
        return results, True
    if ".out" not in files:
        absent = ".3" if ".1" in files else ".1"
        raise InputError(
            f"{files[own]}: {files[own].stem}{absent} is missing; "
            "keep the .1 and the .3 together, or give the .out"
        )
    used.append(files[".out"])
    lines = Lines(files[".out"])
    results = read_out(lines)
    if results.forces:
        _check_periods(results, lines, lines)
    if waves and _same(results.forces, exact := read_forces(Lines(waves))):
        used.append(waves)
        results.forces = dict(zip(results.forces, exact.values(), strict=True))
    else:
        notes.append("the .out gives phases in whole degrees; a .3 of the same run has more digits")
    return results, False


def _check_periods(results: Results, radiation: Lines, forces: Lines) -> None:
    first, second = (
        sorted(period for period in blocks if period > 0)
        for blocks in (results.radiation, results.forces)
    )
    if len(first) != len(second) or not np.allclose(first, second, rtol=1e-4):
        raise (radiation if len(first) < len(second) else forces).ended(
            f"the {len(first)} periods of the added mass are not the {len(second)} of the forces"
        )


def _same(rounded: Forces, exact: Forces) -> bool:
    """Whether the two differ by no more than rounding to whole degrees does."""
    return len(rounded) == len(exact) and all(
        coarse.keys() == fine.keys()
        and all(abs(coarse[key] - fine[key]) <= 0.01 * abs(fine[key]) for key in fine)
        for coarse, fine in zip(rounded.values(), exact.values(), strict=True)
    )
