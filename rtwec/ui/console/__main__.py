"""The console as a child of one run or replay."""

import asyncio
import socket
from collections.abc import Callable

from rtwec.telemetry import services
from rtwec.telemetry.messages import Message
from rtwec.ui.console.address import listen
from rtwec.ui.console.follow import accompany


def work(
    run: Message, settings: Message, ready: Callable[[str], None], parent: socket.socket
) -> None:
    with listen(settings["address"]) as address:
        asyncio.run(accompany(address, run, lambda url: ready(f"Console: {url}"), parent))


if __name__ == "__main__":
    services.serve(work)
