"""The linear frequency domain: RAOs, and the statistics of the scenario's sea."""

import dataclasses

import numpy as np

from rtwec.arrays import Complexes, Floats
from rtwec.errors import SolverError
from rtwec.plant.linear import Linear, linearise
from rtwec.scenario import Scenario, build_device, fault
from rtwec.sea.components import Components
from rtwec.sea.stream import Sinusoids
from rtwec.solvers.solution import Solution, series_of, solution_of

MAX_SAMPLES = 2_000_000
PER_PERIOD = 720


def response(plant: Linear, omega: Floats, damping: float, stiffness: float) -> Complexes:
    """Each coordinate for a wave of 1 m amplitude, as [frequency, coordinate]."""
    force = np.zeros((len(omega), len(plant.mass), 1), complex)
    excitation = plant.device.excitation(omega)
    force[:, : excitation.shape[1], 0] = excitation
    motion = np.linalg.solve(plant.impedance(omega, damping, stiffness), force)
    return np.asarray(motion[..., 0], complex)


def linear_statistics(
    plant: Linear, sea: Components, damping: float, stiffness: float
) -> dict[str, float]:
    """Mean power and each rms, as sums over the spectrum."""
    device = plant.device
    motion = response(plant, sea.omega, damping, stiffness) * sea.amplitude[:, None]
    rates = 1j * sea.omega[:, None] * motion
    signals = {"elevation": sea.amplitude}
    for name, i in device.index.items():
        signals[name], signals[f"{name}_rate"] = motion[:, i], rates[:, i]
    signals["pto_torque"] = stiffness * motion[:, device.axis] + damping * rates[:, device.axis]
    figures = {f"{n}_rms": float(np.linalg.norm(s) / np.sqrt(2)) for n, s in signals.items()}
    speed = figures[f"{device.coordinates[device.axis].name}_rate_rms"]
    return figures | {"mean_power": device.mechanism.units * damping * speed**2}


def solve(scenario: Scenario) -> Solution:
    """Peaks and electrical power come from the steady response to this realisation."""
    gains = scenario.control.linear_gains()
    if gains is None or scenario.control.has_state:
        raise fault(scenario, "control.kind", "fd cannot represent a controller with state; use td")
    if not scenario.sea.is_steady:
        raise fault(scenario, "sea.kind", "fd cannot represent a sea that changes; use td")
    device, sea = build_device(scenario), scenario.sea.components()
    plant = linearise(device, scenario.control.flywheel_speed)
    if plant.poles(*gains).real.max() > 1e-5:
        raise SolverError(f"{scenario.name}: the linear loop is unstable; check control.stiffness")

    def transfer(omega: Floats) -> Complexes:
        motion = response(plant, omega, *gains)
        return np.column_stack([np.ones(len(omega)), motion, 1j * omega[:, None] * motion])

    step = (sea.state()[1] or 1.0) / (PER_PERIOD if len(sea.omega) < 2 else 100)
    span = sea.period or min(scenario.run.duration, step * MAX_SAMPLES)
    count, size = max(2, round(span / step)), len(device.coordinates)
    samples = np.empty((count, 1 + 2 * size))
    Sinusoids(sea, transfer, span / count).fill(samples)
    motion = samples[:, 1:].reshape(count, 2, size).swapaxes(0, 1)
    torque = -gains[0] * motion[1, :, device.axis] - gains[1] * motion[0, :, device.axis]
    time = np.arange(count) * span / count
    series = series_of(scenario, device, time, samples[:, 0], motion, torque)
    notes = ["linear: drag, large motions, the PTO's limits and the start are left out"]
    solution = solution_of(scenario, device, "fd", series, sea.period, notes=notes)

    summary, spectral = solution.summary, linear_statistics(plant, sea, *gains)
    summary["electrical_power"] *= spectral["mean_power"] / (summary["mean_power"] or 1)
    omega = device.table.omega
    raos = dict(zip(device.index, response(plant, omega, *gains).T, strict=True))
    summary |= spectral | {"rao": {"omega": omega.tolist()}}
    for name, rao in raos.items():
        summary["rao"][name] = {"abs": np.abs(rao).tolist(), "phase": np.angle(rao).tolist()}
    return dataclasses.replace(solution, omega=omega, raos=raos)
