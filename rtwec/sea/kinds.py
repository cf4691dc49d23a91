"""The [sea] table of a scenario: each kind of sea, and the waves that it makes."""

from functools import cached_property
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from rtwec.config.schema import Section, refuse
from rtwec.config.units import Metres, Number, Seconds
from rtwec.sea import spectra
from rtwec.sea.components import Components, realise
from rtwec.sea.stream import Sinusoids, Source, Transfer


class Sea(Section):
    kind: str
    ramp: Seconds = Field(10.0, ge=0, description="Time over which the waves rise from nothing")

    def components(self) -> Components:
        """The sinusoids that make up this sea."""
        return Components(np.zeros(0), np.zeros(0, complex))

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


class Jonswap(Irregular):
    """A JONSWAP spectrum, by its peak or its energy period."""

    kind: Literal["jonswap"] = "jonswap"
    hs: Metres = Field(ge=0, le=50, description="Significant wave height, 4 sqrt(m0)")
    tp: Seconds | None = Field(None, ge=0.2, le=100, description="Peak period")
    te: Seconds | None = Field(None, ge=0.2, le=100, description="Energy period, in place of `tp`")
    gamma: Number = Field(3.3, ge=1, le=20, description="Peak enhancement")

    @model_validator(mode="after")
    def _one_period(self) -> Self:
        if (self.tp is None) == (self.te is None):
            raise refuse("tp", "give either tp or te (--set sea.tp=none removes a key)")
        if self.repeat is not None and self.repeat < 4 * self.peak_period:
            raise refuse("repeat", f"must be at least 4 peak periods, {4 * self.peak_period:.3g} s")
        return self

    @property
    def peak_period(self) -> float:
        return self.tp or (self.te or 0) / spectra.energy_period_ratio(self.gamma)

    def components(self) -> Components:
        peak = 2 * np.pi / self.peak_period
        drawn = realise(
            lambda omega: spectra.jonswap(omega, 4.0, self.peak_period, self.gamma),
            (spectra.BAND[0] * peak, spectra.BAND[1] * peak),
            self.seed,
            self.count,
            self.repeat,
        )
        drawn_hs = 4 * np.sqrt(np.sum(np.abs(drawn.amplitude) ** 2) / 2)
        return Components(drawn.omega, drawn.amplitude * self.hs / drawn_hs, drawn.period)


SEAS: dict[str, type[Sea]] = {"calm": Calm, "regular": Regular, "jonswap": Jonswap}
