"""`rig check`: read every device, write to none, and say what a run would meet."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from rtwec.bus.maps import SET_ONCE, UNITS
from rtwec.errors import HardwareError, InputError
from rtwec.rigs.budget import Budget, RoundTrips, delay_margin, measure, measure_together
from rtwec.rigs.hints import order_hint, shift_hint
from rtwec.rigs.network import Network
from rtwec.rigs.parts import Drive, Node, Sensor
from rtwec.rigs.setup import Setup

SAMPLES = 12
LISTEN = 0.5


async def commission(setup: Setup, network: Network | None) -> dict[str, Any]:
    """The findings. `failures` are the hardware's, and `problems` are the files'."""
    devices: dict[str, dict[str, Any]] = {}
    trips: dict[str, RoundTrips] = {}
    failures, problems = [], []
    for name, source in network.sources.items() if network else ():
        assert network
        found = devices[name] = {"address": source.part.settings.address, "values": {}, "hints": []}
        try:
            network.open(source)
            if isinstance(source, Sensor):
                await _sensor(network, source, found)
            elif isinstance(source, Node):
                await _node(setup, network, source, found)
                trips[name] = await measure(network, source)
                found["round_trip"] = asdict(trips[name])
        except HardwareError as error:
            failures.append(str(error))
        if source.complaint and not found["hints"]:
            failures.append(source.complaint[1])
        problems += [f"{name}: {hint}" for hint in found["hints"]]

    report: dict[str, Any] = {"coupling": setup.rig.coupling, "rate": setup.scenario.run.rate}
    report |= {"devices": devices, "delay_margin": delay_margin(setup)}
    if network and len(trips) == len(network.nodes):
        budget = Budget(setup, trips, await measure_together(network))
        highest = budget.highest_rate() * setup.factors.time
        report |= {"highest_rate": math.floor(highest), "delay": budget.delay()}
        problems += map(str, budget.problems())
    if setup.moves_hardware:
        try:
            setup.require_limits()
        except InputError as error:
            problems.append(str(error))
    return report | {"failures": failures, "problems": problems, "ok": not failures + problems}


async def _sensor(network: Network, sensor: Sensor, found: dict[str, Any]) -> None:
    await network.listen(sensor)
    clock = network.time.reactor.time
    began, before = clock(), sensor.counts["samples"]
    await network.time.pause(max(LISTEN, 5 * sensor.part.period))
    found["values"] = {"value": sensor.value} | {f"field {k}": v for k, v in sensor.reading.items()}
    found["rate"] = rate = (sensor.counts["samples"] - before) / (clock() - began)
    found["dropped"] = sensor.counts["dropped"]
    if rate < 0.5 / sensor.part.period:
        found["hints"].append(f"it sends {rate:.0f} samples a second; give that as its rate")


async def _node(setup: Setup, network: Network, node: Node, found: dict[str, Any]) -> None:
    device = node.device
    try:
        await network.ask(node)
    except HardwareError:
        if device.counts["exceptions"] and (hint := await shift_hint(network, node)):
            found["hints"].append(hint)
        raise
    samples: list[dict[str, Sequence[int]]] = []
    for _ in range(SAMPLES):
        await network.ask(node)
        await network.time.pause(0.002)
        samples.append(dict(device.words))
    for slot in device.map.slots(SET_ONCE, device.ratings):
        await network.ask(node, [device.read([slot])])
    found["values"] = dict(device.values)
    found["units"] = {name: UNITS[name] for name in device.values}
    if node.device.link.echoes:
        found["echo"] = True
    if not isinstance(node, Drive):
        return
    found["condition"] = node.condition.value
    limits = {"speed": 2 * _top_speed(setup, node.name), "position": math.inf}
    limits["torque"] = 4 * max(setup.full_torque, node.part.ratings.get("rated_torque", 0))
    for slot in device.read_slots:
        if slot.name in limits:
            hint = order_hint(slot, [sample[slot.name] for sample in samples], limits[slot.name])
            found["hints"] += [hint] if hint else []
    if not node.profile.recognises(status := int(device.values["status"])):
        unknown = (
            f"status 0x{status:04X} is no {device.map.profile} state; check its address and order"
        )
        found["hints"] = [await shift_hint(network, node) or unknown]


def _top_speed(setup: Setup, drive: str) -> float:
    scenario, factors = setup.limited, setup.factors
    if drive == "flywheel":
        return (scenario.flywheel.max_speed or 1e3) * factors.flywheel
    return (scenario.pto.max_speed or 1e3) / scenario.pto.gear_ratio * factors.speed
