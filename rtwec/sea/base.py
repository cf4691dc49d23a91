"""What every kind of sea offers, and the simplest kinds."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Literal

import numpy as np
from pydantic import Field

from rtwec.arrays import Floats
from rtwec.config.schema import Section, refuse
from rtwec.config.units import Metres, Seconds
from rtwec.sea.components import Components, realise
from rtwec.sea.resource import Spectrum
from rtwec.sea.stream import Sinusoids, Source, Transfer


class Sea(Section):
    kind: str
    ramp: Seconds = Field(10.0, ge=0, description="Time over which the waves rise from nothing")

    def components(self) -> Components:
        """The sinusoids that make up this sea."""
        return Components(np.zeros(0), np.zeros(0, complex))

    def spectrum(self) -> Spectrum:
        """The nominal variance by frequency, free of the scatter of one realisation."""
        return Spectrum.of_lines(self.components())

    @property
    def length(self) -> float:
        """How long the sea lasts, in seconds."""
        return math.inf

    def state_at(self, time: float) -> tuple[float, float]:
        """The nominal significant height and energy period."""
        return self._state

    @cached_property
    def _state(self) -> tuple[float, float]:
        return self.components().state()

    @property
    def is_steady(self) -> bool:
        return True

    def source(self, transfer: Transfer, spacing: float) -> Source:
        """This sea's signals, `spacing` seconds apart from time 0."""
        return Sinusoids(self.components(), transfer, spacing)


class Calm(Sea):
    """Still water, for a decay from the offsets in [initial]."""

    kind: Literal["calm"] = "calm"


class Regular(Sea):
    """Elevation (height / 2) cos(2π t / period)."""

    kind: Literal["regular"] = "regular"
    height: Metres = Field(ge=0, le=100, description="Crest to trough")
    period: Seconds = Field(ge=0.05, le=1000, description="Wave period")

    def components(self) -> Components:
        omega = np.array([2 * np.pi / self.period])
        return Components(omega, np.array([self.height / 2], complex), self.period)


class Irregular(Sea):
    """The keys of every sea that is drawn from a spectrum."""

    seed: int = Field(1, ge=0, description="The same seed gives the same waves")
    count: int = Field(1000, ge=10, le=20_000, description="Number of sinusoids, without `repeat`")
    repeat: Seconds | None = Field(
        None, gt=0, le=20_000, description="Repeat after this time. Default: never"
    )

    def _check_repeat(self, peak_period: float) -> None:
        if self.repeat is not None and self.repeat < 4 * peak_period:
            raise refuse("repeat", f"must be at least 4 peak periods, {4 * peak_period:.3g} s")

    def _draw(
        self, density: Callable[[Floats], Floats], band: tuple[float, float], hs: float
    ) -> Components:
        """A realisation, scaled to `hs`."""
        drawn = realise(density, band, self.seed, self.count, self.repeat)
        scale = hs / (drawn.state()[0] or 1)
        return Components(drawn.omega, drawn.amplitude * scale, drawn.period)
