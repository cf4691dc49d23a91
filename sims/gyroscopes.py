"""The three gyroscope models in one regular wave, with the reactions that the simple one leaves out."""

import numpy as np

import rtwec
from sims.benchmarks import table

CASES = {
    "Simplified": ("iswec-regular", {}),
    "Full, one unit": ("iswec-full", {}),
    "Full, a pair": ("iswec-full", {"mechanism.count": 2}),
    "Vertical axis, waves from 0°": ("iswec-omni", {"hull.heading": 0}),
    "Vertical axis, waves from 30°": ("iswec-omni", {}),
    "Vertical axis, waves from 90°": ("iswec-omni", {"hull.heading": "90 deg"}),
}

if __name__ == "__main__":
    rows = []
    for title, (name, changes) in CASES.items():
        scenario = rtwec.load_scenario(name, changes)
        result = rtwec.run(scenario, every=10)
        settled = result.samples.sel(time=slice(scenario.run.settle, None))
        rms = {key: float(np.sqrt((settled[key] ** 2).mean())) for key in settled}
        forms = {"precession": ".3f", "yaw_torque": ".0f", "yaw": ".3f"}
        shown = [format(rms[key], form) if key in rms else "" for key, form in forms.items()]
        rows.append([title, f"{result['mean_power']:.0f}", *shown])
    table(["", "Power, W", "Precession rms, rad", "Yaw torque rms, N m", "Yaw rms, rad"], rows)
