"""Publishes a run over ZeroMQ. docs/telemetry.md describes the messages."""

import errno
from collections import Counter
from time import monotonic

import zmq

from rtwec.arrays import Floats
from rtwec.errors import InputError
from rtwec.telemetry import endpoints
from rtwec.telemetry.consumer import Consumer
from rtwec.telemetry.messages import Message, to_json

MESSAGE_BYTES = 1 << 16
QUEUED_MESSAGES = 1000
"""For each subscriber. ZeroMQ drops what a slow one has no room for."""
PLOT_RATE = 50.0
LINGER_MS = 500


class Publisher(Consumer):
    """Its socket is XPUB, which is PUB to a subscriber but tells us of it."""

    def __init__(self, endpoint: str, fallback: bool, manifest: Message) -> None:
        self._manifest = manifest
        self._names = [channel["name"] for channel in manifest["channels"]]
        self._stride = max(1, round(manifest["rate"] / PLOT_RATE))
        self._sent: Counter[str] = Counter()
        self._prefixes: set[bytes] = set()
        self._announced = 0.0
        self._rows = 0
        self._plot_credit, self._plot_checked = PLOT_RATE, monotonic()
        self._context = zmq.Context()
        self._socket = self._context.socket(zmq.XPUB)
        self._socket.setsockopt(zmq.XPUB_VERBOSE, 1)
        self._socket.setsockopt(zmq.SNDHWM, QUEUED_MESSAGES)
        self._socket.setsockopt(zmq.MAXMSGSIZE, 1024)
        self._socket.setsockopt(zmq.LINGER, LINGER_MS)
        try:
            self._bind(endpoint)
        except InputError:
            if not fallback:
                self._context.destroy(0)
                raise
            self._bind(endpoints.FREE_PORT)
        self.endpoint = self._socket.getsockopt_string(zmq.LAST_ENDPOINT)

    def rows(self, part: str, first: int, block: Floats) -> None:
        self._rows = first + len(block)
        self._listen()
        if self._wanted(b"rows"):
            step = max(1, MESSAGE_BYTES // block[0].nbytes)
            for start in range(0, len(block), step):
                piece = block[start : start + step].astype("<f8", copy=False)
                header = {"part": part, "first": first + start, "shape": piece.shape}
                self._send("rows", header, piece.tobytes())
        if part != "before" and self._wanted(b"plot"):
            self._plot(block[-first % self._stride :: self._stride])

    def event(self, event: Message) -> None:
        self._send("event", event)

    def status(self, status: Message) -> None:
        self._send("status", status)

    def poll(self, now: float) -> None:
        self._listen()
        if now - self._announced >= 1.0:
            self._announce()

    def close(self, summary: Message | None) -> None:
        if summary is not None:
            self._send("summary", summary)
        self._send("end", {"rows": self._rows})
        self._socket.close()
        self._context.term()

    def _bind(self, endpoint: str) -> None:
        try:
            if endpoints.ipc_taken(endpoints.checked(endpoint)):
                raise zmq.ZMQError(errno.EADDRINUSE)
            self._socket.setsockopt(zmq.IPV6, "//[" in endpoint)
            self._socket.bind(endpoints.checked(endpoint))
        except (zmq.ZMQError, OSError) as error:
            raise InputError(
                f"cannot publish at {endpoint}: {zmq.strerror(error.errno or 0)}. "
                f"Choose a free address of this machine; {endpoints.FREE_PORT} takes any free port."
            ) from None

    def _listen(self) -> None:
        """Note who subscribes, and tell a newcomer the channels without delay."""
        newcomer = False
        for _ in range(100):
            if not self._socket.poll(0):
                break
            message = self._socket.recv()
            if message[:1] == b"\1":
                self._prefixes.add(message[1:])
                newcomer = True
            elif message[:1] == b"\0":
                self._prefixes.discard(message[1:])
        if newcomer:
            self._announce()

    def _wanted(self, topic: bytes) -> bool:
        return any(topic.startswith(prefix) for prefix in self._prefixes)

    def _announce(self) -> None:
        self._announced = monotonic()
        self._send("channels", self._manifest)

    def _plot(self, rows: Floats) -> None:
        """JSON is slow, so a run faster than real time is thinned further."""
        now = monotonic()
        earned = 4 * PLOT_RATE * (now - self._plot_checked)
        self._plot_credit, self._plot_checked = min(PLOT_RATE, self._plot_credit + earned), now
        for row in rows[: int(self._plot_credit)].tolist():
            self._plot_credit -= 1
            values = dict(zip(self._names, row, strict=True))
            self._socket.send_multipart([b"plot", to_json(values).encode()])

    def _send(self, topic: str, body: Message, *payload: bytes) -> None:
        header = body | {"run": self._manifest["id"], "seq": self._sent[topic]}
        self._sent[topic] += 1
        self._socket.send_multipart([topic.encode(), to_json(header).encode(), *payload])
