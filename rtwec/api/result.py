"""The result of a run or a solver."""

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from rtwec.arrays import Floats

if TYPE_CHECKING:
    import xarray as xr


class Result:
    """`summary` is what `--json` prints, and `result["mean_power"]` looks into it."""

    def __init__(
        self,
        summary: dict[str, Any],
        series: Callable[[], Mapping[str, Floats]],
        units: Mapping[str, str],
        controller: Any = None,
    ) -> None:
        self.summary = summary
        self.controller = controller
        """After a run under your own controller: the run's copy of it, in its final state."""
        self._series, self._units = series, units

    def __getitem__(self, name: str) -> Any:
        return self.summary[name]

    def __repr__(self) -> str:
        shown = ("name", "status", "trip", "mean_power")
        return (
            f"Result({', '.join(f'{k}={self.summary[k]!r}' for k in shown if k in self.summary)})"
        )

    @cached_property
    def samples(self) -> "xr.Dataset":
        """Each channel over `time`, with its `units`."""
        import xarray as xr

        series = self._series()
        return xr.Dataset({n: ("time", v, {"units": self._units[n]}) for n, v in series.items()})

    @cached_property
    def raos(self) -> "xr.Dataset":
        """From `fd`: each coordinate's complex response to a wave of 1 m amplitude, over `omega`."""
        import xarray as xr

        if "rao" not in self.summary:
            raise AttributeError('only solve(scenario, "fd") gives RAOs')
        raos = dict(self.summary["rao"])
        variables = {"omega": ("omega", np.array(raos.pop("omega")), {"units": "rad/s"})}
        for name, rao in raos.items():
            values = np.array(rao["abs"]) * np.exp(1j * np.array(rao["phase"]))
            variables[name] = ("omega", values, {"units": f"{self._units[name]}/m"})
        return xr.Dataset(variables)
