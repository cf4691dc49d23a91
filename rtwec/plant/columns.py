"""The channels of a row, in the order in which the tick writes them."""

from rtwec.channels import Channel
from rtwec.plant.device import Device


def channels_of(device: Device) -> list[Channel]:
    """The channels that every coupling records. A rig's own follow them."""
    channels = [
        Channel("time", "s", "Model time at the start of the tick"),
        Channel("state", "", "The supervisor's state"),
        Channel("elevation", "m", "Of the incident wave", headline=True),
    ]
    for c in device.coordinates:
        channels.append(Channel(c.name, c.unit, f"The model's {c.name}", headline=True))
        channels.append(Channel(f"{c.name}_rate", f"{c.unit}/s", f"The rate of {c.name}"))
    for c in device.hull.coordinates:
        channels.append(Channel(f"{c.name}_excitation", c.force_unit, "Of the wave on the hull"))
        channels.append(
            Channel(f"{c.name}_radiation", c.force_unit, "Radiation memory on the hull")
        )
    effort = device.coordinates[device.axis].force_unit
    channels += [
        Channel("pto_torque", effort, "Delivered by one PTO, at the axis", headline=True),
        Channel("pto_command", effort, "Sent to the PTO: the demand within the envelope"),
        Channel("pto_demand", effort, "Asked for by the controller or the safe state"),
        Channel("power", "W", "Mechanical, into all PTOs, over the tick", headline=True),
        Channel("electrical_power", "W", "After conversion losses"),
        Channel("pto_heat", "", "Share of the overload budget in use"),
    ]
    if device.mechanism.has_flywheel:
        channels.append(Channel("flywheel_speed", "rad/s", "Measured where real", headline=True))
        channels.append(Channel("flywheel_setpoint", "rad/s", "After its rate limit"))
    return channels + device.channels


def summarised(device: Device) -> dict[str, str]:
    """The channels whose rms and peak are in every result, with their units."""
    units = {channel.name: channel.unit for channel in channels_of(device)}
    motion = [c.name + suffix for suffix in ("", "_rate") for c in device.coordinates]
    return {name: units[name] for name in ("elevation", *motion, "pto_torque")}
