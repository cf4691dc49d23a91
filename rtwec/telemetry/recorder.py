"""Gathers a run's rows and events into batches, which a thread of their own writes."""

from collections import deque
from collections.abc import Callable, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

import numpy as np

from rtwec.arrays import Floats
from rtwec.channels import Channel
from rtwec.telemetry.consumer import Consumer
from rtwec.telemetry.files import RunFiles
from rtwec.telemetry.messages import Message
from rtwec.telemetry.ring import Ring

BATCH_ROWS = 8192
QUEUED_BATCHES = 6
FLUSH_EVERY = 0.2
_TRANSPOSE_ROWS = 256
"""Rows turned into columns at a time: few enough to stay in the processor's cache."""


class Recorder(Consumer):
    """Only `close` waits for the disk. The first failure is reported through `fail`."""

    def __init__(
        self, folder: Path, channels: Sequence[Channel], ring: Ring, fail: Callable[[str], None]
    ) -> None:
        self._files, self._fail = RunFiles(folder, channels, ring), fail
        self._writer = ThreadPoolExecutor(1)
        self._queue: deque[tuple[Future[None], Floats]] = deque()
        self._spare: list[Floats] = []
        # The padding keeps the columns from sharing cache sets.
        self._columns = np.empty((len(channels), BATCH_ROWS + 8))
        self._held = self._next = 0
        self._flushed = 0.0
        self._part = "samples"
        self._events: list[Message] = []

    def has_room(self) -> bool:
        self._collect()
        return len(self._queue) < QUEUED_BATCHES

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
        self._events.append(event)

    def poll(self, now: float) -> None:
        self._collect()
        # Behind a slow write the batch fills up instead, so that the queue holds the most rows.
        if not self._queue and (self._events or now - self._flushed >= FLUSH_EVERY):
            self._flushed = now
            self._flush()

    def close(self, summary: Message | None) -> None:
        self._flush()
        self._writer.shutdown()
        self._collect()
        self._files.close(summary)
        self._collect()

    def _flush(self) -> None:
        if not self._held and not self._events:
            return
        batch = self._columns[:, : self._held]
        write = self._writer.submit(self._files.write, self._part, batch, self._events)
        self._queue.append((write, self._columns))
        self._columns = self._spare.pop() if self._spare else np.empty_like(self._columns)
        self._held, self._events = 0, []

    def _collect(self) -> None:
        """Take back the buffers that have been written, and report a failure."""
        while self._queue and self._queue[0][0].done():
            write, columns = self._queue.popleft()
            write.result()
            self._spare.append(columns)
        if self._files.failure is not None:
            self._fail(self._files.failure)
