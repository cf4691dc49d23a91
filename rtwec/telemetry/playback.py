"""A recording handed to a feed again, at any speed."""

import time
from typing import Any

import numpy as np

from rtwec.telemetry.feed import Feed
from rtwec.telemetry.recording import Recording


def play(recording: Recording, feed: Feed, speed: float) -> None:
    """Hand the samples and events on at `speed` times real time."""
    names, rate = [channel.name for channel in recording.channels], recording.rate
    events, played, energy = list(recording.events), 0, 0.0
    stride, began = int(np.clip(0.04 * speed * rate, 1, 4096)), time.monotonic()
    links = (recording.summary or {}).get("links", {})
    feed.begin("samples")
    for batch in recording.batches():
        table = np.column_stack([batch[name] for name in names])
        for rows in np.split(table, range(stride, len(table), stride)):
            time.sleep(max(0.0, began + (played + len(rows)) / rate / speed - time.monotonic()))
            feed.wait_for_room(len(rows))
            feed.rows[(played + np.arange(len(rows))) % len(feed.rows)] = rows
            feed.counters[0] = played = played + len(rows)
            while events and events[0]["time"] <= rows[-1, 0]:
                _tell(feed, events.pop(0))
            energy += rows[:, names.index("power")].sum()
            feed.status(
                {"timing": {"ticks": played}, "mean_power": energy / played, "links": links}
            )
    for event in events:
        _tell(feed, event)


def _tell(feed: Feed, event: dict[str, Any]) -> None:
    feed.event(
        event["time"], event["kind"], event["text"], event.get("wall"), **event.get("data", {})
    )
