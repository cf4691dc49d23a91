"""Timing statistics in constant memory."""

import bisect
import itertools
import math
from typing import Any

_SMALLEST = 1e-7
_PER_E = 50
_BINS = 1100


class Histogram:
    """Durations from 0.1 µs to minutes, in bins 2% wide."""

    def __init__(self) -> None:
        self.counts = [0] * _BINS
        self.largest = 0.0

    def add(self, seconds: float) -> None:
        if seconds > self.largest:
            self.largest = seconds
        bin = int(_PER_E * math.log(seconds / _SMALLEST)) if seconds > _SMALLEST else 0
        self.counts[bin if bin < _BINS else _BINS - 1] += 1

    def quantile(self, share: float) -> float:
        """The upper edge of the bin in which this share of the samples is reached."""
        totals = list(itertools.accumulate(self.counts))
        bin = bisect.bisect_left(totals, share * totals[-1])
        return min(self.largest, _SMALLEST * math.exp((bin + 1) / _PER_E))

    def bins(self) -> list[tuple[float, float, int]]:
        """The edges in seconds and the count of each bin that is not empty."""
        edges = [_SMALLEST * math.exp(bin / _PER_E) for bin in range(_BINS + 1)]
        return [(edges[bin], edges[bin + 1], n) for bin, n in enumerate(self.counts) if n]


class Timing:
    """Of the ticks from time 0 to the end of the duration."""

    def __init__(self, real: bool) -> None:
        self.real = real
        self.ticks = self.missed = 0
        self.wall_time = 0.0
        self._overran = False
        self.lateness, self.compute, self.sending = Histogram(), Histogram(), Histogram()

    def count(self, ticks: int, bus_was_free: bool) -> None:
        """If the bus was still busy, the last tick's exchange ended after its next deadline."""
        self.ticks += ticks
        self.missed += not bus_was_free and not self._overran and self.ticks > ticks
        self._overran = False

    def measure(self, late: float, compute: float, send: float, ticks: int, period: float) -> None:
        """Ticks that were caught up have had no exchange of their own, and are all missed."""
        for behind in range(ticks):
            self.lateness.add(late - behind * period)
        self.compute.add(compute)
        self.sending.add(send)
        self._overran = late + compute + send > ticks * period
        self.missed += ticks - 1 + self._overran

    def brief(self) -> dict[str, Any]:
        figures: dict[str, Any] = {"ticks": self.ticks, "missed": self.missed}
        if self.real:
            figures["lateness_p99"] = self.lateness.quantile(0.99)
        return figures

    def histograms(self) -> dict[str, Any]:
        return {"lateness": self.lateness.bins(), "compute": self.compute.bins()}

    def summary(self) -> dict[str, Any]:
        figures = self.brief() | {"wall_time": self.wall_time}
        if self.real:
            figures |= {
                "lateness_p50": self.lateness.quantile(0.5),
                "lateness_max": self.lateness.largest,
                "compute_p50": self.compute.quantile(0.5),
                "send_p50": self.sending.quantile(0.5),
            }
        return figures
