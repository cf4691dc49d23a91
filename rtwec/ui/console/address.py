"""Where the console listens, and by which names it may be called."""

import contextlib
import os
import re
import socket
from collections.abc import Iterator
from dataclasses import dataclass
from urllib.parse import quote

from rtwec.errors import InputError

LOOPBACK = "127.0.0.1"
DEFAULT_PORT = 9873
_HOST = r"(?:\[([0-9a-fA-F:.]+)\]|([\w.-]+))"
_EVERYWHERE = ("0.0.0.0", "::")


@dataclass(frozen=True)
class Address:
    host: str
    listener: socket.socket

    def url(self, token: str | None = None) -> str:
        """A browser keeps the fragment to itself, so the token is in no request for a page."""
        host = {"0.0.0.0": LOOPBACK, "::": "::1"}.get(self.host, self.host)
        page = f"http://{f'[{host}]' if ':' in host else host}:{self.listener.getsockname()[1]}/"
        return f"{page}#token={quote(token, safe='')}" if token else page

    def answers_to(self, header: str, reached: str) -> bool:
        """Whether a Host header names us. Any port will do, for the sake of tunnels."""
        names = {self.host.lower(), reached, "localhost", LOOPBACK, "::1"}
        if self.host in _EVERYWHERE:
            names.add(socket.gethostname().lower())
        found = re.fullmatch(_HOST + r"(?::[0-9]+)?", header.lower())
        return found is not None and (found[1] or found[2]) in names


@contextlib.contextmanager
def listen(given: str | None) -> Iterator[Address]:
    address = _given(given) if given is not None else _usual()
    with address.listener:
        yield address


def _usual() -> Address:
    try:
        return Address(LOOPBACK, socket.create_server((LOOPBACK, DEFAULT_PORT)))
    except OSError:
        return Address(LOOPBACK, socket.create_server((LOOPBACK, 0)))


def _given(text: str) -> Address:
    found = re.fullmatch(_HOST + r":([0-9]{1,5})", text, re.ASCII)
    if not found or int(found[3]) >= 1 << 16:
        raise InputError(
            f"{text!r} is no address for the console; write HOST:PORT, like {LOOPBACK}:{DEFAULT_PORT}"
        )
    host, family = found[1] or found[2], socket.AF_INET6 if found[1] else socket.AF_INET
    try:
        return Address(host, socket.create_server((host, int(found[3])), family=family))
    except OSError as error:
        reason = os.strerror(error.errno or 0) if (error.errno or 0) > 0 else "no such host"
        raise InputError(
            f"cannot serve the console at {text}: {reason}. "
            "Choose a free address of this machine; port 0 takes any free port."
        ) from None
