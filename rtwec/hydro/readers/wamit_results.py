"""WAMIT's nondimensional results, from the numeric files or from the .out."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from rtwec.hydro.readers.lines import Lines, leading

Radiation = dict[float, dict[tuple[int, int], complex]]
"""By period and (force mode, motion mode): added mass + j damping."""

Forces = dict[float, dict[tuple[float, int], complex]]
"""By period and (heading in degrees, mode)."""

_PERIOD = re.compile(r"\s*Wave period[^=]{0,12}=\s*(\S+)")
_SOLVED = re.compile(r"\s*-?\d+\.\d+\s+\d\d:\d\d:\d\d")
_LIMITS = {"infinite": -1.0, "zero": 0.0}


@dataclass
class Results:
    """Period -1 stands for zero frequency, and 0 for infinite frequency."""

    radiation: Radiation = field(default_factory=dict)
    forces: Forces = field(default_factory=dict)


def data_lines(lines: Lines) -> list[int]:
    """The lines of a numeric file, without its optional header."""
    lines.check_last_number()
    places = [place for place, text in enumerate(lines.text) if text.strip()]
    places = places[1:] if places and not leading(lines.text[places[0]])[0] else places
    if not places:
        raise lines.ended("holds no numbers")
    return places


def read_radiation(lines: Lines) -> Radiation:
    """A .1 file."""
    found: Radiation = {}
    for place in data_lines(lines):
        period, i, j, *values = lines.row(place, 4, 5)
        if period > 0 and len(values) == 1:
            raise lines.error(place, "has no damping")
        modes = lines.whole(place, i), lines.whole(place, j)
        found.setdefault(period, {})[modes] = complex(*values)
    _check_last(lines, found)
    return found


def read_forces(lines: Lines) -> Forces:
    """A .2 or .3 file."""
    found: Forces = {}
    for place in data_lines(lines):
        period, heading, mode, _, _, real, imaginary = lines.row(place, 7)
        found.setdefault(period, {})[heading, lines.whole(place, mode)] = complex(real, imaginary)
    _check_last(lines, found)
    return found


def read_out(lines: Lines) -> Results:
    """A .out file. Diffraction forces are preferred to Haskind's."""
    lines.check_last_number()
    radiation: Radiation = {}
    forces: dict[str, Forces] = {"DIFFRACTION": {}, "HASKIND": {}}
    period, heading, section, solved, printed = None, 0.0, "", 0, 0
    for place, text in enumerate(lines.text):
        words = text.strip()
        if match := _PERIOD.match(text):
            limit = _LIMITS.get(match[1].lower())
            period = lines.first(place, 1, "=")[0] if limit is None else limit
            section, printed = "", printed + 1
        elif period is None:
            solved += _SOLVED.match(text) is not None
        elif not words[:1].isdigit():
            if words.startswith("Wave Heading") and section:
                heading = lines.first(place, 1, ":")[0]
            elif words.startswith("ADDED-MASS") or "EXCITING FORCES" in words:
                section = words.split()[0]
            elif words[:1].isalpha() and not words.startswith("I "):
                section = ""
        elif section == "ADDED-MASS":
            i, j, *values = lines.row(place, 4 if period > 0 else 3)
            modes = lines.whole(place, i), lines.whole(place, j)
            radiation.setdefault(period, {})[modes] = complex(*values)
        elif section in forces:
            mode, size, phase = lines.row(place, 3)
            force = size * np.exp(1j * np.radians(phase))
            forces[section].setdefault(period, {})[heading, lines.whole(place, mode)] = force
    if not radiation:
        raise lines.ended("holds no added mass")
    if printed < solved:
        raise lines.ended(f"has {printed} of the {solved} periods that were solved")
    results = Results(radiation, forces["DIFFRACTION"] or forces["HASKIND"])
    _check_last(lines, results.radiation)
    _check_last(lines, results.forces)
    return results


def _check_last(
    lines: Lines, blocks: Mapping[float, Mapping[tuple[float, int], complex]] | Radiation
) -> None:
    """Zero entries may be left out, but the last period must have those that all others have."""
    waves = [set(block) for period, block in blocks.items() if period > 0]
    if len(waves) > 1 and set.intersection(*waves[:-1]) - waves[-1]:
        raise lines.ended("the last period is incomplete")
