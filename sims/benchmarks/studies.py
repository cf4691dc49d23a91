"""Whole commands, start-up included: a tuned site, Moreno's study, and two workers against one."""

import json
import subprocess
import sys
import tempfile
import time

from sims.benchmarks import Target, table

SPRINGS = "--vary mechanism.spring=500:54000:108"
SEAS = "--vary sea.height=0.5:6:12 --vary sea.period=2:10:9"
SEEDS = "sweep iswec --vary sea.hs=0.5:2:8 --seeds 8 --set run.duration=2400"


def command(words: str) -> tuple[float, dict]:
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        line = [sys.executable, "-m", "rtwec", *words.split(), "--json"]
        done = subprocess.run(line, cwd=folder, capture_output=True, text=True, check=True)
        return time.perf_counter() - began, json.loads(done.stdout)


def run() -> list[Target]:
    command("sweep point-absorber-sphere --vary sea.height=1")  # so that nothing is compiled later
    site, tuned = command("tune iswec --site mediterranean --workers 2")
    buoy, swept = command(
        f"sweep point-absorber-sphere {SPRINGS} {SEAS} --set run.rate=200 --workers 2"
    )
    one, two = (command(f"{SEEDS} --workers {workers}")[0] for workers in (1, 2))
    feasible = sum(cell["feasible"] for cell in tuned["cells"])
    rows = [
        [
            f"The ISWEC tuned over {len(tuned['cells'])} sea states ({feasible} feasible)",
            f"{site:.0f}",
        ],
        [f"Moreno's {swept['cells']['completed']:,} cases of the sphere at 200 Hz", f"{buoy:.0f}"],
        ["64 runs of 40 minutes, one worker", f"{one:.1f}"],
        ["The same, two workers", f"{two:.1f}"],
    ]
    table(["Study", "Seconds"], rows)
    return [
        Target("A tuned 100-cell site, s", site, "≤", 300),
        Target("Moreno's 11,664 cases, s", buoy, "≤", 120),
        Target("Two workers over one", one / two, "≥", 1.7),
    ]
