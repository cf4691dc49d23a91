"""Novo's grid of regular waves: harmonic balance, and the loop, against the convolution solver."""

import sys

import numpy as np

import rtwec
from rtwec.validation.compare import e_rms
from sims.benchmarks import table

PERIODS = np.arange(3, 10.1, 0.5)
HEIGHTS = (0.1, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0)


def cell(height: float, period: float) -> tuple[float, float]:
    """e_rms of precession: hb over the last period, and the loop over the whole run."""
    changes = {
        "sea.height": height,
        "sea.period": float(period),
        "run.duration": 400,
        "run.settle": 0,
    }
    scenario = rtwec.load_scenario("iswec-regular", changes)
    td, hb = (rtwec.solve(scenario, method).samples for method in ("td", "hb"))
    loop = rtwec.run(scenario, every=2).samples
    time, reference = td.time.values, td.precession.values
    last = time > time[-1] - period
    balanced = np.interp(time[last], hb.time, hb.precession, period=period)
    return e_rms(balanced, reference[last]), e_rms(
        np.interp(time, loop.time, loop.precession), reference
    )


if __name__ == "__main__":
    errors = np.array([[cell(height, period) for height in HEIGHTS] for period in PERIODS])
    for which, title in enumerate(("hb", "loop")):
        rows = [
            [f"{t:g}", *(f"{e:.3%}" for e in row)]
            for t, row in zip(PERIODS, errors[..., which], strict=True)
        ]
        table([f"{title} against td; T s \\ H m", *map(str, HEIGHTS)], rows)
    worst = errors.max(axis=(0, 1))
    print(
        f"Worst of {errors[..., 0].size}: hb {worst[0]:.3%} (under 0.2%?), loop {worst[1]:.3%} (under 0.5%?)"
    )
    sys.exit(not (worst < (0.002, 0.005)).all())
