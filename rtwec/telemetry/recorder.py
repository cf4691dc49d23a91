"""Writes a run's rows, events and summary into its folder."""

import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from rtwec.arrays import Floats
from rtwec.channels import Channel
from rtwec.telemetry import folder as layout
from rtwec.telemetry.messages import Message
from rtwec.telemetry.ring import Ring

BATCH_ROWS = 8192
FLUSH_EVERY = 0.2
SYNC_EVERY = 2.0
_TRANSPOSE_ROWS = 256
"""Rows turned into columns at a time: few enough to stay in the processor's cache."""


def arrow_schema(channels: Sequence[Channel]) -> Any:
    return pa.schema(
        pa.field(c.name, pa.float64(), False, {"unit": c.unit, "description": c.description})
        for c in channels
    )


def arrow_batch(schema: Any, columns: Floats) -> Any:
    """A record batch over `columns[channel, row]`, without a copy."""
    arrays = [
        pa.Array.from_buffers(pa.float64(), len(column), [None, pa.py_buffer(column)])
        for column in columns
    ]
    return pa.RecordBatch.from_arrays(arrays, schema=schema)


class Recorder:
    """A consumer that stops writing at its first failure, and reports it through `fail`."""

    def __init__(
        self, folder: Path, channels: Sequence[Channel], ring: Ring, fail: Callable[[str], None]
    ) -> None:
        self._folder, self._ring, self._fail = folder, ring, fail
        self._schema = arrow_schema(channels)
        # The padding keeps the columns from sharing cache sets.
        self._columns = np.zeros((len(channels), BATCH_ROWS + 8))
        self._held = self._next = 0
        self._flushed = 0.0
        self._part = "samples"
        self._streams: dict[str, tuple[Any, Any]] = {}
        self._events: list[Message] = []
        self._failure: str | None = None
        self._write()
        layout.append_events(folder, [])
        self._closing = threading.Event()
        self._syncer = threading.Thread(target=self._keep_synced, daemon=True)
        self._syncer.start()

    def rows(self, part: str, first: int, block: Floats) -> None:
        if first != self._next:
            self._fail("the recorder fell behind, and rows were lost")
        self._next = first + len(block)
        for start in range(0, len(block), _TRANSPOSE_ROWS):
            piece = block[start : start + _TRANSPOSE_ROWS]
            if part != self._part or self._held + len(piece) > BATCH_ROWS:
                self._flush()
                self._part = part
            self._columns[:, self._held : self._held + len(piece)] = piece.T
            self._held += len(piece)

    def event(self, event: Message) -> None:
        if self._failure is None:
            self._events.append(event)

    def status(self, status: Message) -> None:
        """A status is only of use while it is fresh, so none is recorded."""

    def poll(self, now: float) -> None:
        if self._events or now - self._flushed >= FLUSH_EVERY:
            self._flushed = now
            self._flush()

    def close(self, summary: Message | None) -> None:
        self._flush()
        for part, (file, writer) in self._streams.items():
            with self._writing(layout.part_file(part)), file:
                if self._failure is None:
                    writer.close()
        self._closing.set()
        self._syncer.join()
        self._sync()
        if summary is not None and self._failure is None:
            with self._writing(layout.SUMMARY):
                layout.write_summary(self._folder, summary)
        self._report()

    def _flush(self) -> None:
        if self._held and self._failure is None:
            with self._writing(layout.part_file(self._part)):
                self._write()
        if self._events and self._failure is None:
            with self._writing(layout.EVENTS):
                layout.append_events(self._folder, self._events)
                self._ring.events_recorded[0] += len(self._events)
        self._held = 0
        self._events.clear()
        self._report()

    def _write(self) -> None:
        if self._part not in self._streams:
            file = pa.OSFile(bytes(self._folder / layout.part_file(self._part)), "wb")
            self._streams[self._part] = file, pa.ipc.new_stream(file, self._schema)
        _, writer = self._streams[self._part]
        writer.write_batch(arrow_batch(self._schema, self._columns[:, : self._held]))

    def _keep_synced(self) -> None:
        """In a thread of its own, because fsync can take longer than the ring lasts."""
        while not self._closing.wait(SYNC_EVERY):
            self._sync()

    def _sync(self) -> None:
        parts = map(layout.part_file, list(self._streams))
        for name in (*parts, layout.EVENTS, layout.MANIFEST, "."):
            with self._writing(name):
                layout.sync(self._folder / name)

    @contextmanager
    def _writing(self, name: str) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            reason = layout.reason(error)
            self._failure = self._failure or f"cannot write {self._folder / name}: {reason}"

    def _report(self) -> None:
        if self._failure is not None:
            self._fail(self._failure)
