"""A run's or a solver's result, for a person."""

from typing import Any

from rich.console import Console
from rich.table import Table
from rich.text import Text

from rtwec.ui.text import amount, clean, grants, interval

_STYLES = {"completed": "bold green", "stopped": "bold yellow", "tripped": "bold red"}


def console() -> Console:
    """Standard output, on which text is never markup."""
    return Console(markup=False, highlight=False, emoji=False, soft_wrap=True)


def _shown(value: float | None, unit: str) -> str:
    return "-" if value is None else amount(value, unit)


def print_summary(summary: dict[str, Any]) -> None:
    out, units = console(), summary["units"]
    how = summary.get("method") or f"{summary['rig']}, {summary['clock']} clock"
    status = summary["status"]
    out.print(Text.assemble((status, _STYLES[status]), f"  {clean(summary['name'])} ({how})"))
    if trip := summary.get("trip"):
        out.print(Text(f"at {trip['time']:.3f} s, {clean(trip['reason'])}", "red"))
    table = Table(box=None, pad_edge=False, header_style="dim")
    table.add_column()
    for heading in ("mean", "rms", "max"):
        table.add_column(heading, justify="right")
    losses = [name for name in ("bearing_loss", "windage_loss") if summary.get(name)]
    for name in ("mean_power", "electrical_power", *losses, *["net_power"] * bool(losses)):
        label = name.replace("mean_", "mechanical_").replace("_", " ")
        table.add_row(label, Text(_shown(summary[name], "W"), "bold"))
    for name, unit in units.items():
        figures = (_shown(summary[f"{name}_{figure}"], unit) for figure in ("rms", "max"))
        table.add_row(name.replace("_", " ").replace("pto", "PTO"), "", *figures)
    if summary["mean_power"] is None:
        out.print("No statistics: the run ended before it had settled.")
    else:
        out.print(table)
    if "harmonics" in summary:
        out.print(
            "{harmonics} harmonics; stable, Floquet multiplier {floquet_multiplier:.2g}".format(
                **summary
            )
        )
    for note in summary.get("notes", ()):
        out.print(Text(clean(note), "dim"))
    if "ticks" in (timing := summary.get("timing", {})):
        _print_timing(out, timing)
    if abs(spin := summary.get("flywheel_speed_at_exit", 0)) > 0.1 and "virtual" not in how:
        warning = f"The flywheel was told to stop and still turned at {spin * 9.549:.0f} rpm."
        out.print(Text(f"{warning} Keep clear until it stands.", "yellow"))
    if "folder" in summary:
        out.print(f"Recorded in {clean(summary['folder'])}")


def _print_timing(out: Console, timing: dict[str, Any]) -> None:
    ticks = f"{timing['ticks']:,} ticks in {interval(timing['wall_time'])}"
    if "lateness_p99" not in timing:
        return out.print(ticks)
    late = (interval(timing[f"lateness_{name}"]) for name in ("p50", "p99", "max"))
    out.print(
        f"{ticks}, {timing['missed']:,} missed; compute p50 {interval(timing['compute_p50'])}"
    )
    out.print("lateness p50 {}, p99 {}, max {}".format(*late))
    for line in grants(timing["granted"]):
        out.print(Text(line, "dim"))
    return None
