"""Harmonic balance against WecOptTool's pseudo-spectral solver, on the same equations and waves.

WecOptTool needs an older Capytaine, so it has a Python of its own, named by WECOPTTOOL_PYTHON.
It is an optimiser: with nothing to optimise, its constraints are the equations of motion.
"""

import json
import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from rtwec.scenario import build_device, load_scenario
from rtwec.solvers.methods import solve
from sims.benchmarks import Target, table
from sims.benchmarks.solvers import IRREGULAR, timed

CASES = {"Regular wave": ({}, 11), "Irregular, 50 s": (IRREGULAR | {"sea.repeat": 50}, 100)}


def run() -> list[Target]:
    if not (python := os.environ.get("WECOPTTOOL_PYTHON")):
        print("WECOPTTOOL_PYTHON is not set, so WecOptTool is left out\n")
        return []
    rows = []
    for name, (changes, harmonics) in CASES.items():
        scenario = load_scenario("iswec-regular", changes)
        device, sea = build_device(scenario), scenario.sea.components()
        omega = 2 * np.pi / sea.period * np.arange(harmonics + 1)
        impedance = -(omega[:, None, None] ** 2) * device.mass + 0j
        impedance[:, 0, 0] += 167464 + 1j * omega * device.table.radiation_at(omega)[:, 0, 0]
        force = np.zeros(harmonics + 1, complex)
        force[np.rint(sea.omega / omega[1]).astype(int)] = (
            device.excitation(sea.omega)[:, 0] * sea.amplitude
        )
        with tempfile.TemporaryDirectory() as folder:
            np.savez(
                case := Path(folder, "case.npz"),
                impedance=impedance,
                force=force,
                period=sea.period,
            )
            script = Path(__file__).with_name("wecopttool_case.py")
            theirs = json.loads(
                subprocess.check_output([python, "-P", script, case]).splitlines()[-1]
            )
        cost, ours = timed(lambda s=scenario: solve(s, "hb").summary, 7)
        apart = f"{abs(theirs['rms'] / ours['precession_rms'] - 1):.2%}"
        both = [
            f"{cost * 1e3:.1f} ({ours['harmonics']})",
            f"{theirs['seconds'] * 1e3:,.0f} ({harmonics})",
        ]
        rows.append([name, *both, apart])
    table(["ms (harmonics)", "rtwec", "WecOptTool", "Apart"], rows)
    return []
