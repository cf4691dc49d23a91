"""Run by WecOptTool's own Python: the ISWEC's periodic response, from the arrays in argv[1]."""

import json
import sys
import time

import jax.numpy as jnp
import numpy as np
import wecopttool as wot

case = np.load(sys.argv[1])
harmonics, first = len(case["impedance"]) - 1, 1 / float(case["period"])
wave = np.fft.irfft(case["force"], 2 * harmonics) * harmonics


def nonlinear(wec, x_wec, x_opt, waves):
    motion = wec.vec_to_dofmat(x_wec)
    position, rate = wec.time_mat @ motion, wec.time_mat @ wec.derivative_mat @ motion
    momentum = 414.14 * 30 * jnp.cos(position[:, 1])
    hull = wave + momentum * rate[:, 1] - 27000 * jnp.abs(rate[:, 0]) * rate[:, 0]
    pto = jnp.clip(-2000 * position[:, 1] - 5000 * rate[:, 1], -5700, 5700)
    return jnp.stack([hull, pto - momentum * rate[:, 0]], axis=1) / 1e4


linear = wot.force_from_rao_transfer_function(-case["impedance"] / 1e4)
wec = wot.WEC(
    first, harmonics, {"linear": linear, "rest": nonlinear}, inertia_in_forces=True, ndof=2
)
unused = wot.waves.regular_wave(first, harmonics, first, 1.0, 0.0)
times = []
for _ in range(3):
    began = time.perf_counter()
    (result,) = wec.solve(
        unused,
        lambda wec, x_wec, x_opt, waves: x_opt[0] ** 2,
        1,
        x_wec_0=np.zeros(wec.nstate_wec),
        x_opt_0=np.zeros(1),
        optim_options={"disp": False, "maxiter": 200},
    )
    times.append(time.perf_counter() - began)
precession = wec.time_mat @ wec.vec_to_dofmat(wec.decompose_state(result.x)[0])[:, 1]
print(
    json.dumps({"seconds": min(times), "rms": float(np.sqrt(np.mean(np.array(precession) ** 2)))})
)
