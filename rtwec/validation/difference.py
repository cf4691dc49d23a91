"""How a controller's commands differ from those of a recording."""

from collections.abc import Iterable
from typing import Any, TextIO

import numpy as np

from rtwec.arrays import Floats

THINNED = 60


def difference(
    tables: Iterable[dict[str, Floats]], rate: float, ticks: int, csv: TextIO | None
) -> dict[str, Any]:
    """The motion is the recorded one, so the powers only hint at what a closed loop would give."""
    count, sums, largest, first = 0, np.zeros(4), (0.0, 0.0), None
    spin, profile = 0.0, np.zeros(THINNED)
    for table in (table for table in tables if len(table["time"])):
        if csv:
            header = ",".join(table) * (not count)
            np.savetxt(
                csv, np.column_stack(list(table.values())), "%.17g", ",", header=header, comments=""
            )
        time, old, new = table["time"], table["recorded_command"], table["new_command"]
        gap = np.abs(new - old)
        count += len(time)
        sums += gap @ gap, old @ old, -old @ table["speed"], -new @ table["speed"]
        largest = max(
            largest, (float(gap.max()), float(time[gap.argmax()])), key=lambda pair: pair[0]
        )
        first = float(time[np.argmax(gap > 0)]) if first is None and gap.any() else first
        np.maximum.at(
            profile, np.minimum(time * rate / ticks * THINNED, THINNED - 1).astype(int), gap
        )
        if "new_flywheel_setpoint" in table:
            spin = max(
                spin,
                np.abs(table["new_flywheel_setpoint"] - table["recorded_flywheel_setpoint"]).max(),
            )
    means = sums / max(count, 1)
    return {
        "identical": bool(count and first is None and not spin),
        "ticks": count,
        "first_difference": first,
        "difference_rms": float(np.sqrt(means[0])),
        "difference_max": largest[0],
        "difference_max_time": largest[1],
        "difference_over_time": profile.tolist(),
        "recorded_rms": float(np.sqrt(means[1])),
        "flywheel_difference_max": float(spin),
        "recorded_power": float(means[2]),
        "new_power": float(means[3]),
    }
