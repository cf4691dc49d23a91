"""The report of `rtwec sea show`, for a terminal."""

import math
from typing import Any

from rtwec.ui.text import amount


def _figures(sea: dict[str, Any]) -> list[tuple[str, str]]:
    return [
        ("Hm0", amount(sea["hm0"], "m")),
        ("Te", amount(sea["te"], "s")),
        ("Tp", amount(sea["tp"], "s")),
        ("Power", amount(sea["power_per_metre"], "W") + "/m"),
    ]


def describe(report: dict[str, Any]) -> str:
    rows = [("Kind", report["kind"])]
    if "records" in report:
        rows.append(("Span", f"{report['first']} to {report['last']} UTC"))
        rows.append(
            ("Records", f"{report['records']:,}, {report['missing']:.1%} with no sea state")
        )
    if "time" in report:
        rows.append(("Time", f"{report['time']} UTC"))
    if "length" in report:
        rows.append(("Length", f"{report['length']:g} s at {report['rate']:g} Hz"))
        rows.append(("Mean", f"{amount(report['mean_removed'], 'm')}, removed"))
    depth = "deep" if math.isinf(report["depth"]) else f"{report['depth']:g} m deep"
    rows += [*_figures(report), ("Water", f"{depth}, {report['rho']:g} kg/m^3")]
    for number, state in enumerate(report.get("states", ()), 1):
        figures = ", ".join(" ".join(figure) for figure in _figures(state))
        rows.append((f"State {number}", f"from {state['start']:g} s, {state['kind']}: {figures}"))
    rows += [("Note", note) for note in report["notes"]]
    return "\n".join(f"{label:<10}{text}" for label, text in rows)
