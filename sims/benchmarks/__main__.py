"""`python -m sims.benchmarks [NAME ...]`. Run nothing else on the machine meanwhile."""

import importlib
import os
import sys

from sims.benchmarks import table

NAMES = (
    "startup",
    "throughput",
    "integrators",
    "solvers",
    "wecopttool",
    "froude_krylov",
    "pacing",
    "consumers",
    "rates",
    "studies",
)

if __name__ == "__main__":
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if unknown := set(sys.argv[1:]) - set(NAMES):
        sys.exit(f"no benchmark {', '.join(unknown)}; choose from {', '.join(NAMES)}")
    targets = []
    for name in sys.argv[1:] or NAMES:
        print(f"## {name}\n", flush=True)
        targets += importlib.import_module(f"sims.benchmarks.{name}").run()
    rows = [
        [t.name, f"{t.value:.3g}", f"{t.relation} {t.bound:g}", "met" if t.met else "MISSED"]
        for t in targets
    ]
    table(["Target", "Measured", "Wanted", ""], rows)
    sys.exit(not all(target.met for target in targets))
