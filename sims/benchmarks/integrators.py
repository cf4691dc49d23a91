"""The free loop against other ways to integrate the same plant, each tuned to the loop's accuracy.

The loop holds its torque over each tick, as a drive does, and that is nearly all of its error. The
peers apply the law continuously, so they may take far longer steps.
"""

import importlib.util
from collections.abc import Callable

import numpy as np
from scipy.integrate import solve_ivp

import rtwec
from rtwec.arrays import Floats
from rtwec.validation.compare import e_rms
from sims.benchmarks import Target, table
from sims.benchmarks.solvers import timed
from sims.benchmarks.throughput import PLAIN, equations, pd

DURATION = 120
TIMES = np.arange(0, DURATION, 0.2)


def run() -> list[Target]:
    scenario = rtwec.load_scenario("iswec-regular", PLAIN | {"run.duration": DURATION})
    slope, states = equations(scenario)
    start = np.zeros(states)

    def closed(t: float, x: Floats) -> Floats:
        return slope(t, x, pd(x))

    def scipy(rtol: float) -> Floats:
        return solve_ivp(closed, (0, DURATION), start, t_eval=TIMES, rtol=rtol, atol=rtol / 100).y[
            1
        ]

    def rk4(h: float) -> Floats:
        x, path = start, []
        for t in np.arange(0, DURATION - h / 2, h):
            path.append(x[1])
            k1 = closed(t, x)
            k2 = closed(t + h / 2, x + h / 2 * k1)
            k3 = closed(t + h / 2, x + h / 2 * k2)
            x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + closed(t + h, x + h * k3))
        return np.array(path[:: round(0.2 / h)])

    def python_control(rtol: float) -> Floats:
        import control

        system = control.nlsys(lambda t, x, u, params: closed(t, x), None, states=states, inputs=0)
        options = {"rtol": rtol, "atol": rtol / 100}
        return control.input_output_response(
            system, TIMES, 0, start, solve_ivp_kwargs=options
        ).states[1]

    exact, results = scipy(1e-11), [rtwec.run(scenario, every=200) for _ in range(7)]
    allowed = e_rms(results[0].samples.precession.values, exact)
    ours = float(np.median([result["timing"]["wall_time"] for result in results]))
    tolerances = list(10.0 ** -np.arange(2, 8, 0.5))
    peers: dict[str, tuple[Callable[[float], Floats], list[float]]] = {
        "NumPy RK4, step": (rk4, [0.2, 0.1, 0.05, 0.025, 0.01]),
        "`solve_ivp` RK45, rtol": (scipy, tolerances),
    }
    if importlib.util.find_spec("control"):
        peers["python-control, rtol"] = python_control, tolerances
    else:
        print("python-control is not installed, and is left out\n")
    rows = [["rtwec at 1 kHz", f"{allowed:.1e}", f"{ours * 1e3:.0f}", "1"]]
    for name, (method, settings) in peers.items():
        setting = next(s for s in settings if e_rms(method(s), exact) <= allowed)
        cost, path = timed(lambda m=method, s=setting: m(s), 5)
        rows.append(
            [
                f"{name} {setting:.2g}",
                f"{e_rms(path, exact):.1e}",
                f"{cost * 1e3:.0f}",
                f"{cost / ours:.1f}",
            ]
        )
    table([f"{DURATION} s at equal accuracy", "e_rms", "ms", "Times rtwec's"], rows)
    return []
