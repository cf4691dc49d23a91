"""Missed ticks with the console and MQTT attached, beside the same run without them."""

import contextlib
import shutil
import socket
import subprocess
import sys

from rtwec.telemetry.services import Service
from sims.benchmarks import Target, table
from sims.benchmarks.pacing import HEADING, median, paced, row

PAGE = """
import aiohttp, asyncio, sys
async def read():
    async with aiohttp.ClientSession() as session:
        while True:
            try:
                async with session.ws_connect(f"http://{sys.argv[1]}/stream") as stream:
                    async for message in stream:
                        await stream.send_str("next")
            except aiohttp.ClientError:
                await asyncio.sleep(0.2)
asyncio.run(read())
"""
"""Takes the console's stream as a browser on another machine would."""


def _free_port() -> int:
    with socket.create_server(("127.0.0.1", 0)) as server:
        return int(server.getsockname()[1])


def run() -> list[Target]:
    if not (broker := shutil.which("mosquitto") or shutil.which("mosquitto", path="/usr/sbin")):
        print("mosquitto is not installed, so this is left out\n")
        return []
    page, port = f"127.0.0.1:{_free_port()}", _free_port()
    services = [
        Service("rtwec.ui.console", {"address": page}),
        Service("rtwec.telemetry.mqtt", {"broker": f"mqtt://127.0.0.1:{port}"}),
    ]
    alone, attached = [], []
    for _ in range(3):
        alone.append(paced())
        with contextlib.ExitStack() as stack:
            for line in ([broker, "-p", str(port)], [sys.executable, "-c", PAGE, page]):
                peer = stack.enter_context(subprocess.Popen(line, stderr=subprocess.DEVNULL))
                stack.callback(peer.kill)
            attached.append(paced(services=services))
    rows = [row("Alone", median(alone)), row("With console and MQTT", median(attached))]
    table(["Virtual bench at 1 kHz", *HEADING], rows)
    return []
