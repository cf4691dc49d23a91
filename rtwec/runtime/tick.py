"""The compiled tick: sense, guard, control, limit, step the plant, and write one row.

Every coupling and both clocks run this one function; the free software loop just asks it for
many ticks at once.
"""

import numpy as np
from numpy.typing import NDArray

from rtwec.arrays import Floats, Record
from rtwec.channels import State
from rtwec.control.envelope import approach, limit_torque
from rtwec.control.flywheel import LIFE_EXPONENT, lose
from rtwec.control.law import wrapped
from rtwec.jit import call, inlined, kernel, layout, publish
from rtwec.plant.integrator import step
from rtwec.runtime import guards as g
from rtwec.runtime.guards import watch

_ARMING, _SPIN_UP = int(State.ARMING), int(State.SPIN_UP)
_RUNNING, _SAFE_DAMPING = int(State.RUNNING), int(State.SAFE_DAMPING)
_HUGE = 1e100

WEAR_STRIDE = 8
"""The bearings' fatigue is summed at every so many ticks, since a power is slow."""
HANDOVER_TIME = 0.1
"""The torque passes from whatever it was to safe damping in this time."""

MODE = layout(
    # Set by the supervisor
    state=np.int64,
    started=bool,
    stepping=bool,
    # Fixed for a run
    has_flywheel=bool,
    wraps=bool,
    outputs=np.int64,
    extras=np.int64,
    settle_tick=np.int64,
    units=float,
    efficiency=float,
    safe_damping=float,
    ramp_rate=float,
    fade_rate=float,
    flywheel_target=float,
    flywheel_top=float,
    flywheel_acceleration=float,
    # Kept by the tick
    tick=np.int64,
    cursor=np.int64,
    counted=np.int64,
    previous_state=np.int64,
    wear=float,
    authority=float,
    wave_level=float,
    handover=float,
    handover_step=float,
)


@inlined
def _sense(loop: Record, waves: Floats) -> None:
    plant, io, signals, mode = loop.plant, loop.io, loop.signals, loop.mode
    state, axis = plant.state, plant.device.axis
    if io.carries_axis or (io.measures_axis and mode.state == _SAFE_DAMPING and mode.started):
        state.position[axis], state.velocity[axis] = io.position, io.speed
    for i in range(len(state.position)):
        signals.positions[i] = state.position[i]
        signals.velocities[i] = state.velocity[i]
    if io.measures_axis:
        signals.positions[axis], signals.velocities[axis] = io.position, io.speed
    signals.position = wrapped(signals.positions[axis]) if mode.wraps else signals.positions[axis]
    signals.speed = signals.velocities[axis]
    signals.flywheel_speed = io.flywheel_speed if io.measures_flywheel else io.flywheel_setpoint
    signals.time = mode.tick * plant.step
    signals.elevation = plant.body.wave_gain * waves[2 * mode.cursor, 0]


@inlined
def _guard(loop: Record) -> None:
    guards, signals, io, axis = loop.guards, loop.signals, loop.io, loop.plant.device.axis
    for i in range(len(loop.plant.state.position)):
        if loop.mode.state == _RUNNING:
            watch(guards, g.POSITION, i, signals.positions[i], guards.positions[i])
        watch(guards, g.RATE, i, signals.velocities[i], guards.rates[i])
    watch(guards, g.SPEED, axis, signals.speed, loop.envelope.max_speed)
    if io.measures_axis:
        watch(guards, g.TORQUE, axis, io.torque, g.OVERLOAD * loop.envelope.max_torque)
    if io.measures_flywheel:
        watch(guards, g.FLYWHEEL, 0, io.flywheel_speed, guards.flywheel_speed)
        if loop.mode.state == _RUNNING:
            allowed = max(2.0, g.FLYWHEEL_LAG * io.flywheel_setpoint)
            watch(guards, g.SPIN_LAG, 0, io.flywheel_speed - io.flywheel_setpoint, allowed)


@inlined
def control(loop: Record) -> float:
    """Set the torque command and the flywheel's setpoint. Returns the demand before the limits."""
    mode, io, signals, h = loop.mode, loop.io, loop.signals, loop.plant.step
    if mode.state == _RUNNING and not loop.guards.breach:
        signals.torque, signals.flywheel_setpoint = io.torque_command, mode.flywheel_target
        call(loop.law, signals)
        watch(loop.guards, g.DEMAND, 0, signals.torque, np.finfo(np.float64).max)
        watch(loop.guards, g.DEMAND, 0, signals.flywheel_setpoint, np.finfo(np.float64).max)
    if loop.guards.breach and _ARMING <= mode.state <= _RUNNING:
        mode.state = _SAFE_DAMPING

    damps = _SPIN_UP <= mode.state <= _SAFE_DAMPING
    demand: float = -mode.safe_damping * signals.speed if damps and io.can_damp else 0.0
    waits_at_speed = not io.measures_flywheel and not mode.started
    spin = mode.flywheel_target if mode.state == _SPIN_UP or waits_at_speed else 0.0
    if mode.state == _RUNNING:
        spin = min(max(signals.flywheel_setpoint, 0.0), mode.flywheel_top)
        if mode.authority < 1:
            demand += mode.authority * (signals.torque - demand)
            mode.authority = min(1.0, mode.authority + mode.ramp_rate * h)
        else:
            demand = signals.torque
    elif damps:
        if mode.state != mode.previous_state:
            mode.handover = io.torque_command - demand
            mode.handover_step = abs(mode.handover) * h / HANDOVER_TIME
        mode.handover = approach(mode.handover, 0.0, mode.handover_step)
        demand += mode.handover
    mode.previous_state = mode.state

    io.torque_command = limit_torque(loop.envelope, demand, signals.speed, h)
    before = io.flywheel_setpoint
    if io.measures_flywheel and mode.state <= _ARMING:  # a flying start, from the speed it has
        io.flywheel_setpoint = before = io.flywheel_speed
    else:
        io.flywheel_setpoint = approach(before, spin, mode.flywheel_acceleration * h)
    loop.plant.body.flywheel_acceleration = (io.flywheel_setpoint - before) / h
    return demand


@inlined
def _move(loop: Record, waves: Floats) -> float:
    """Step the plant. Returns the mechanical power into the PTOs over the step."""
    plant, io, mode, signals = loop.plant, loop.io, loop.mode, loop.signals
    state, body, axis = plant.state, plant.body, plant.device.axis
    body.time = signals.time
    body.pto_torque = io.torque if io.measures_axis else io.torque_command
    body.flywheel_speed = signals.flywheel_speed
    if io.measures_reaction:
        plant.external[loop.pitch] = io.reaction
    speed = 0.0
    if mode.stepping:
        before = state.position[axis]
        step(plant, waves, 2 * mode.cursor)
        speed = io.speed if io.carries_axis else (state.position[axis] - before) / plant.step
        for i in range(len(state.position)):
            if not abs(state.position[i]) + abs(state.velocity[i]) < _HUGE:
                watch(loop.guards, g.MODEL, i, np.inf, _HUGE)
                mode.stepping, speed = False, 0.0
        if not mode.stepping:
            state.position[:] = 0.0
            state.velocity[:] = 0.0
    io.model_is_live = mode.state == _RUNNING and mode.stepping
    io.model_position, io.model_speed = state.position[axis], state.velocity[axis]
    io.model_pitch, io.model_pitch_rate = state.position[loop.pitch], state.velocity[loop.pitch]
    power: float = -mode.units * body.pto_torque * speed
    return power


@inlined
def _tick(loop: Record, waves: Floats, rows: Floats, row: int) -> None:
    """The order of the columns is that of `plant.columns`."""
    plant, io, mode, signals = loop.plant, loop.io, loop.mode, loop.signals
    _sense(loop, waves)
    if _ARMING <= mode.state <= _RUNNING:
        _guard(loop)
    demand = control(loop)
    rows[row, 0], rows[row, 1], rows[row, 2] = signals.time, mode.state, signals.elevation
    size, dofs = len(plant.state.position), len(plant.external)
    for i in range(size):
        rows[row, 3 + 2 * i] = plant.state.position[i]
        rows[row, 4 + 2 * i] = plant.state.velocity[i]
    power = _move(loop, waves)
    column = 3 + 2 * size
    for i in range(dofs):
        rows[row, column] = plant.body.wave_gain * waves[2 * mode.cursor, 1 + i]
        rows[row, column + 1] = plant.radiation[i]
        column += 2
    rows[row, column] = plant.body.pto_torque
    rows[row, column + 1] = io.torque_command
    rows[row, column + 2] = demand
    rows[row, column + 3] = power
    rows[row, column + 4] = power * (mode.efficiency if power > 0 else 1 / mode.efficiency)
    rows[row, column + 5] = loop.envelope.heat
    column += 6
    if mode.has_flywheel:
        rows[row, column] = signals.flywheel_speed
        rows[row, column + 1] = io.flywheel_setpoint
        lose(loop.losses, signals.flywheel_speed, signals.speed)
        rows[row, column + 2] = loop.losses.load
        rows[row, column + 3] = loop.losses.friction_loss
        rows[row, column + 4] = loop.losses.windage_loss
        column += 5
    for i in range(mode.outputs):
        rows[row, column + i] = plant.body.outputs[i]
    for i in range(mode.extras):
        rows[row, column + mode.outputs + i] = io.extras[i]

    level = 1.0 if mode.state == _RUNNING else 0.0
    if mode.started and mode.wave_level != level:
        rate = mode.ramp_rate / 5 if level else mode.fade_rate
        mode.wave_level = approach(mode.wave_level, level, rate * plant.step)
        plant.body.wave_gain = mode.wave_level**2 * (3 - 2 * mode.wave_level)
    mode.tick += 1
    mode.cursor += mode.started


@kernel
def run_ticks(
    held: Record, waves: Floats, rows: Floats, counters: NDArray[np.int64], sums: Floats, count: int
) -> int:
    """Run `count` ticks, or up to a breach or the waves' end. Returns how many were run.

    `sums` gathers each column's sum, sum of squares and largest magnitude, once settled.
    `held` is an array of the one loop record: a bare record takes 20 µs to pass.
    """
    loop = held[0]
    if not count:
        _sense(loop, waves)
    count = min(count, len(waves) // 2 - loop.mode.cursor)
    for done in range(count):
        row = counters[0] & (len(rows) - 1)
        settled = loop.mode.tick >= loop.mode.settle_tick
        _tick(loop, waves, rows, row)
        if settled and loop.io.model_is_live:
            if loop.mode.counted % WEAR_STRIDE == 0:
                loop.mode.wear += loop.losses.load**LIFE_EXPONENT
            loop.mode.counted += 1
            for column in range(rows.shape[1]):
                value = rows[row, column]
                sums[0, column] += value
                sums[1, column] += value * value
                sums[2, column] = max(sums[2, column], abs(value))
        publish(counters)
        if loop.guards.breach:
            return done + 1
    return count
