"""Periodic irregular seas: does harmonic balance find what the convolution solver settles to?"""

import itertools
import statistics
import sys
from collections import Counter

import numpy as np

import rtwec
from rtwec.validation.compare import e_rms

REPEAT, PERIODS = 150, 8
SEAS = list(itertools.product((0.5, 1.0, 1.5, 2.0, 2.25, 2.5), np.arange(3.5, 8.1, 0.5)))
GAINS = {
    "reference gains": {},
    "light damping, fast flywheel": {"control.damping": 2000, "control.flywheel_speed": 50},
    "weak PTO": {"control.damping": 900, "control.stiffness": 400, "pto.max_torque": 2500},
}


def case(hs: float, te: float, seed: int, gains: dict[str, float]) -> tuple[str, float, float]:
    """The outcome, e_rms of precession, and hb's time."""
    sea = {
        "sea.kind": "jonswap",
        "sea.hs": hs,
        "sea.te": te,
        "sea.seed": seed,
        "sea.repeat": REPEAT,
    }
    scenario = rtwec.load_scenario(
        "iswec-regular", sea | gains | {"run.duration": REPEAT * PERIODS}
    )
    td = rtwec.solve(scenario, "td").samples
    time = td.time.values[td.time.values >= REPEAT * (PERIODS - 1)]
    last, before = (np.interp(t, td.time, td.precession) for t in (time, time - REPEAT))
    settles = e_rms(before, last) < 1e-3
    try:
        hb = rtwec.solve(scenario, "hb")
    except rtwec.SolverError as error:
        print(f"Hs {hs}, Te {te}, {gains}: td settles: {settles}; {error}")
        return (
            "LOST: td settles and hb refuses" if settles else "no periodic motion, and hb says so",
            0,
            0,
        )
    turns = 2 * np.pi * np.round(last.mean() / (2 * np.pi))
    error = e_rms(
        np.interp(time, hb.samples.time, hb.samples.precession, period=REPEAT), last - turns
    )
    outcome = "agrees" if error < 0.01 else "WRONG: hb differs from td"
    if outcome != "agrees":
        print(f"Hs {hs}, Te {te}, {gains}: td settles: {settles}; e_rms {error:.2%}")
    return outcome, error, hb["timing"]["wall_time"]


if __name__ == "__main__":
    results = [
        case(hs, float(te), seed, gains)
        for gains in GAINS.values()
        for seed, (hs, te) in enumerate(SEAS)
    ]
    outcomes = Counter(outcome for outcome, _, _ in results)
    for outcome, count in outcomes.items():
        print(f"{count:4} {outcome}")
    agreeing = [result for result in results if result[0] == "agrees"]
    times = [seconds for _, _, seconds in agreeing]
    print(f"Worst e_rms where they agree: {max(error for _, error, _ in agreeing):.3%}")
    print(f"hb took {statistics.median(times):.2f} s in the median, and at most {max(times):.1f} s")
    sys.exit(any(outcome.startswith(("LOST", "WRONG")) for outcome in outcomes))
