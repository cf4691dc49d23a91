"""IEA OES Task 10: the floating sphere's decay and RAOs, beside WEC-Sim and the other participants.

    python -m sims.task10 FOLDER [--realtime]

FOLDER holds public files that are not part of this project: wamit/sphere_task10/sphere.out and
reference/task10_wecsim_decay from WEC-Sim_Applications, and reference/task10_participants from
the HydroChrono repository.
"""

import csv
import sys
from pathlib import Path
from typing import Any

import numpy as np

import rtwec
from sims.benchmarks import table

MASS = 261_724


def sphere(folder: Path, changes: dict[str, Any]) -> rtwec.Scenario:
    hull = {"hydro": folder.resolve() / "wamit/sphere_task10/sphere.out", "dofs": ["heave"]}
    tables = {
        "hull": hull | {"rho": 1000, "mass": MASS},
        "mechanism": {"kind": "direct", "dof": "heave"},
    }
    tables |= {"pto": None, "flywheel": None, "control": None, "sea": None, "run.settle": 0}
    return rtwec.load_scenario("iswec-regular", tables | changes)


def decay(folder: Path, clock: str = "free") -> tuple[float, dict[str, float]]:
    """The largest distance from WEC-Sim's heave: of the loop, and of each participant."""
    time, heave = np.loadtxt(
        folder / "reference/task10_wecsim_decay/1m/case1m.txt", usecols=(0, 2)
    ).T
    scenario = sphere(folder, {"mechanism": None, "initial.heave": 1.0, "run.duration": 40.001})
    ours = rtwec.run(scenario, clock=clock).samples
    with (folder / "reference/task10_participants/decay_1m.csv").open(encoding="utf-8-sig") as file:
        names, rows = file.readline().strip().split(","), np.genfromtxt(file, delimiter=",")
    theirs = np.abs(rows[:, 1:] - np.interp(rows[:, 0], time, heave)[:, None])
    others = dict(zip(names[1:], np.nanmax(theirs, axis=0), strict=True))
    return float(np.abs(np.interp(time, ours.time, ours.heave) - heave).max()), others


def rao(folder: Path, period: float, with_pto: bool) -> float:
    """The loop's steady heave over the wave's amplitude. The PTO is the best passive damper."""
    data, omega = sphere(folder, {}).hull.table(), 2 * np.pi / period
    inertia = MASS + data.added_mass_limit[0, 0]
    impedance = data.radiation_at(omega)[0, 0, 0] + 1j * (
        omega * inertia - data.stiffness[0, 0] / omega
    )
    changes = {"sea": {"kind": "regular", "height": 2.0, "period": period}}
    changes |= {"run.duration": 40 * period, "run.settle": 30 * period}
    changes |= {"control.damping": float(abs(impedance)) * with_pto}
    return float(rtwec.run(sphere(folder, changes), every=1000)["heave_rms"] * np.sqrt(2))


def raos(folder: Path) -> list[tuple[str, float, float, float, float]]:
    """The case, period, our RAO, and the participants' lowest and highest."""
    with (folder / "reference/task10_participants/rao.csv").open(encoding="utf-8-sig") as file:
        rows = [(row[0], *map(float, row[1:])) for row in list(csv.reader(file))[1:]]
    return [
        (case, period, rao(folder, period, case.startswith("PTO")), min(theirs), max(theirs))
        for case, period, *theirs in rows
    ]


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    ours, others = decay(Path(sys.argv[1]), "realtime" if "--realtime" in sys.argv else "free")
    distances = [[name, f"{gap * 1e3:.1f}"] for name, gap in ({"rtwec": ours} | others).items()]
    table(["Decay from 1 m", "Largest distance from WEC-Sim, mm"], distances)
    rows = [
        [
            case,
            f"{period:g}",
            f"{own:.4f}",
            f"{low:.4f} to {high:.4f}",
            f"{max(low - own, own - high, 0) / own:.2%}",
        ]
        for case, period, own, low, high in raos(Path(sys.argv[1]))
    ]
    table(["Case", "Period, s", "rtwec", "Participants", "Outside by"], rows)
