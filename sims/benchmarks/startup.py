"""How long the command takes to answer, and a warm run to tick."""

import json
import statistics
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

from sims.benchmarks import Target, table
from sims.benchmarks.solvers import timed

COMMAND = [sys.executable, "-m", "rtwec"]


def until_ticking(rig: str) -> float:
    with tempfile.TemporaryDirectory() as folder:
        began, words = time.time(), f"run iswec --rig {rig} --set run.duration=0.01 --out {folder}"
        subprocess.run([*COMMAND, *words.split()], capture_output=True, check=True)
        first = json.loads(Path(folder, "events.jsonl").read_text().splitlines()[0])
        return datetime.fromisoformat(first["wall"]).timestamp() - began


def run() -> list[Target]:
    help_time = timed(lambda: subprocess.run([*COMMAND, "--help"], capture_output=True), 5)[0]
    software, virtual = (
        statistics.median(until_ticking(rig) for _ in range(5)) for rig in ("software", "virtual")
    )
    table(
        ["`--help`, s", "`run` to its first tick", "With the virtual rig"],
        [[f"{t:.2f}" for t in (help_time, software, virtual)]],
    )
    return [
        Target("--help, s", help_time, "≤", 0.3),
        Target("A warm run ticks after, s", software, "≤", 2),
    ]
