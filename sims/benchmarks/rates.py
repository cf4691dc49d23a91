"""Pacing beside cyclictest and plain asyncio at several rates, and the highest that each rig holds."""

import shutil
import subprocess

import numpy as np

from rtwec.errors import InputError
from sims.benchmarks import Target, table
from sims.benchmarks.pacing import paced

COMPARED = (1000, 2000, 5000)
TRIED = (500, 1000, 1500, 2000, 3000, 5000, 10_000, 20_000)
RIGS = {
    "software": None,
    "bench": "virtual",
    "platform": "virtual-platform",
    "controller": "virtual-controller",
}
SECONDS = 5


def cyclictest(rate: int) -> float:
    """Its p99 in seconds, to the microsecond above."""
    words = f"cyclictest -q -m -p 50 -h 20000 -i {1_000_000 // rate} -D {SECONDS}"
    printed = subprocess.run(words.split(), capture_output=True, text=True).stdout
    counts = np.cumsum(
        [int(line.split()[1]) for line in printed.splitlines() if line[:1].isdigit()]
    )
    return float(np.searchsorted(counts, 0.99 * counts[-1]) + 1) * 1e-6 if len(counts) else np.nan


def missed(rig: str | None, rate: int) -> float:
    try:
        timing = paced(rate, rig=rig, duration=SECONDS)
    except InputError:  # the run refuses what its links cannot carry
        return 1.0
    return timing["missed_share"] if timing["ticks"] == rate * SECONDS else 1.0


def run() -> list[Target]:
    rows, targets = [], []
    for rate in COMPARED:
        peer = cyclictest(rate) if shutil.which("cyclictest") else np.nan
        ours, plain = (paced(rate, plain, rig=None, duration=SECONDS) for plain in (False, True))
        figures = [
            f"{t['lateness_p99'] * 1e6:,.0f} ({t['missed_share']:.2%})" for t in (ours, plain)
        ]
        rows.append([f"{rate // 1000} kHz", f"{peer * 1e6:.0f}", *figures])
        if np.isfinite(peer):
            ratio = ours["lateness_p99"] / peer
            targets.append(
                Target(f"Lateness p99 over cyclictest's, {rate // 1000} kHz", ratio, "≤", 2)
            )
    table(["Lateness p99 in µs (missed), software", "cyclictest", "rtwec", "asyncio.sleep"], rows)

    rows, highest = [], {}
    for name, rig in RIGS.items():
        shares: dict[int, float] = {}
        for rate in TRIED[4 if rig is None else 1 :]:
            shares[rate] = missed(rig, rate)
            if shares[rate] >= 0.02:
                break
        highest[name] = max((rate for rate, share in shares.items() if share < 0.01), default=0)
        rows.append(
            [name, f"{highest[name]:,}", ", ".join(f"{r:,}: {s:.2%}" for r, s in shares.items())]
        )
    table(["Coupling", "Highest rate under 1% missed, Hz", "Missed at each rate"], rows)
    return [*targets, Target("The virtual bench holds, Hz", highest["bench"], "≥", 2000)]
