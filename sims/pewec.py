"""PeWEC 1:12 over the wave periods and PTO dampings of Pozzi et al. (2017), section 9.

python -m sims.pewec
"""

from typing import Any

import numpy as np

import rtwec
from rtwec.plant.linear import linearise
from rtwec.scenario import build_device
from rtwec.solvers.frequency import Response

PERIODS = [twentieths / 20 for twentieths in range(36, 57)]
DAMPINGS = (40, 80, 120, 200, 400, 600)
PUBLISHED = dict.fromkeys((2.0, 2.1, 2.2, 2.3), "105-140") | {2.5: "235"}
"""The best power over the dampings, in W, from the paper's model without drag."""
WITHOUT_DRAG = {"hull.pitch_drag": 0}
LOCKED = 1e9


def locked_resonance() -> float:
    """The period of the largest pitch RAO with the pendulum locked."""
    plant = linearise(build_device(rtwec.load_scenario("pewec")), 0.0)
    periods = np.arange(1.8, 2.8, 0.002)
    pitch = Response(plant.device, 2 * np.pi / periods).raos(plant, 0, LOCKED)[
        :, plant.device.index["pitch"]
    ]
    return float(periods[np.abs(pitch).argmax()])


def mean_power(period: float, damping: float, changes: dict[str, Any]) -> float:
    """In the software loop over the last 40 of 140 waves, with no limit on the PTO."""
    case = {"sea.period": period, "control.damping": damping, "pto": None, "run.rate": 200}
    case |= {"run.duration": 140 * period, "run.settle": 100 * period}
    return float(rtwec.run(rtwec.load_scenario("pewec", case | changes))["mean_power"])


def main() -> None:
    print(f"Resonance with the pendulum locked: {locked_resonance():.2f} s (published: 2.2 s)")
    for title, changes in (("no pitch drag, as published", WITHOUT_DRAG), ("assumed drag", {})):
        print(f"\nMean power in W, by damping in N m s/rad; H = 0.15 m; {title}\n")
        print("T s " + "".join(f"{name:>7}" for name in (*DAMPINGS, "best")) + "  published")
        for period in PERIODS:
            powers = [mean_power(period, damping, changes) for damping in DAMPINGS]
            row = "".join(f"{power:7.1f}" for power in (*powers, max(powers)))
            print(f"{period:<4.2f}{row}  {PUBLISHED.get(period, '') if changes else ''}".rstrip())
        near = [hundredths / 100 for hundredths in range(240, 251)]
        power, period = max((mean_power(t, DAMPINGS[0], changes), t) for t in near)
        print(f"Peak at {DAMPINGS[0]} N m s/rad, in steps of 0.01 s: {power:.0f} W at {period} s")


if __name__ == "__main__":
    main()
