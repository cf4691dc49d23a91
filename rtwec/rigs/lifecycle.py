"""What is done to a rig's drives before the first tick and after the last."""

from rtwec.bus.profiles import Condition, Goal
from rtwec.errors import HardwareError
from rtwec.rigs.network import Network
from rtwec.rigs.parts import Drive


async def prepare(network: Network, reset: bool) -> None:
    """Refuse a rig that is faulted or in use, unless `reset`. Then set its parameters."""
    for node in network.nodes:
        await network.ask(node)
    for drive in network.drives:
        if drive.condition is Condition.ENABLED and not reset:
            raise HardwareError(
                f"the {drive.name} drive is enabled already, so something else may be "
                "commanding it; stop that, or take the drive over with --reset"
            )
    for drive in network.drives if reset else ():
        drive.aim(Goal.RESET)
        deadline = network.time.reactor.time() + 2
        while drive.goal is Goal.RESET and network.time.reactor.time() < deadline:
            await network.ask(drive)
            await network.time.pause(0.01)
        drive.aim(Goal.STOP)
        await network.ask(drive)
    for node in network.nodes:
        if node.complaint:
            remedy = "a drive accepts a reset once it stands" if reset else "then run with --reset"
            raise HardwareError(f"{node.complaint[1]}; remove the cause; {remedy}")
    for node in network.nodes:
        await network.configure(node)


def unstopped(network: Network) -> list[Drive]:
    """The drives that we have commanded, and that are not known to be stopping."""
    commanded = [drive for drive in network.drives if drive.goal is not Goal.OBSERVE]
    return [d for d in commanded if d.condition is Condition.ENABLED or d.device.problem]


async def confirm_stop(network: Network) -> list[str]:
    """Send the stop until it is confirmed, connecting again if need be. Returns what stays in doubt."""
    for drive in unstopped(network):  # first those that can be reached at once
        if drive.port.is_open:
            await network.attempt(drive)
    if unstopped(network):
        network.reopen()
    for drive in unstopped(network) * 2:
        await network.attempt(drive)
    doubts = []
    for drive in unstopped(network):
        why = drive.trouble() if drive.device.problem else "it still reports that it is enabled"
        doubts.append(
            f"the {drive.name} drive did not confirm its stop ({why}); its watchdog "
            f"should stop it {drive.part.watchdog:g} s after its last setpoint"
        )
    return doubts
