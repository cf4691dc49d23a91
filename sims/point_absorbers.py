"""Moreno's two point absorbers: published beside computed power, with both load angles.

python -m sims.point_absorbers
"""

from typing import Any

import numpy as np

import rtwec
from rtwec.plant.forces.buoy import CYLINDER_ADDED_MASS, HEIGHTS, PERIODS
from rtwec.scenario import build_device
from sims.benchmarks import table

SITES = ("Alghero", "Mazara")
SPRINGS = {"sphere": dict.fromkeys(SITES, 40_274), "cylinder": dict.fromkeys(SITES, 1_223)}
"""His table 5.5, in N/m."""
TUNED_FOR = {"sphere": (6.0, 2.0), "cylinder": (2.5, 5.0)}
POWER = {"sphere": 4860, "cylinder": 4610}
"""His table 5.6, in W."""


def buoy(shape: str, changes: dict[str, Any]) -> rtwec.Scenario:
    return rtwec.load_scenario(f"point-absorber-{shape}", changes)


def powers() -> None:
    cases: list[tuple[str, str, dict[str, Any]]] = [
        (shape, f"{site}, {spring:,} N/m", {"mechanism.spring": spring})
        for shape, springs in SPRINGS.items()
        for site, spring in springs.items()
    ]
    fixed = CYLINDER_ADDED_MASS[0]
    cases.append(("cylinder", f"Ca = {fixed}", {"forces.buoy.added_mass_coefficient": fixed}))
    rows = []
    for shape, label, changes in cases:
        ours, circuit = (
            rtwec.run(buoy(shape, changes | {"mechanism.load_angle": angle}))["electrical_power"]
            for angle in ("published", "circuit")
        )
        figures = f"{POWER[shape]:,}", f"{ours:,.0f}", f"{ours / POWER[shape] - 1:+.2%}"
        rows.append([shape, label, *figures, f"{circuit:,.0f}"])
    table(["Buoy", "Case", "Published W", "Computed W", "Gap", "Circuit's angle W"], rows)


def peaks() -> None:
    """The highest cell of each power matrix, over his 108 waves."""
    rows = []
    for shape in SPRINGS:
        matrix = {}
        for height in HEIGHTS:
            for period in PERIODS:
                wave = {"sea.height": height, "sea.period": period}
                span = {"run.settle": 20 * period, "run.duration": 26 * period}
                solution = rtwec.solve(buoy(shape, wave | span), "td")
                matrix[height, period] = solution["electrical_power"]
        (height, period), power = max(matrix.items(), key=lambda cell: cell[1])
        rows.append([shape, f"{height:g}", f"{period:g}", f"{power:,.0f}"])
    table(["Buoy", "Peak at H m", "T s", "W"], rows)


def resonant_springs() -> None:
    """His eq. 5.1, k = ω² m - rho g A, in the waves for which table 5.5 claims resonance."""
    rows = []
    for shape, (height, period) in TUNED_FOR.items():
        scenario = buoy(shape, {"sea.height": height, "sea.period": period})
        device, area = build_device(scenario), np.pi * dict(scenario.forces["buoy"])["radius"] ** 2
        hydrostatic = device.table.rho * device.table.g * area
        spring = (2 * np.pi / period) ** 2 * device.axis_inertia - hydrostatic
        rows.append([shape, f"{SPRINGS[shape]['Alghero']:,}", f"{spring:,.0f}"])
    table(["Buoy", "Published spring N/m", "For resonance N/m"], rows)


if __name__ == "__main__":
    powers()
    peaks()
    resonant_springs()
