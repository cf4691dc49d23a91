"""The values of options that may carry a unit, as SI numbers."""

import math

from rtwec.errors import InputError


def number(option: str, text: str, unit: str, below: float = 1e15) -> float:
    from rtwec.config.units import to_si

    try:
        value = to_si(text, unit)
    except ValueError as error:
        raise InputError(f"{option}: {error}") from None
    if not abs(value) < below:
        raise InputError(f"{option}: {text} is too large; write a number below {below:g}")
    return value


def positive(option: str, text: str | None, unit: str, below: float = 1e15) -> float | None:
    """None for an option that was not given."""
    value = None if text is None else number(option, text, unit, below)
    if value is not None and value <= 0:
        raise InputError(f"{option}: {text} is not above 0; write a positive number")
    return value


def water_depth(text: str | None, below: float = 1e15) -> float | None:
    return math.inf if text in ("inf", "deep") else positive("--depth", text, "m", below)


def share(option: str, text: str | None) -> float | None:
    """A bare 2 is more likely 2% than 200%, so it is refused."""
    value = positive(option, text, "")
    if text and value and value >= 1 and "%" not in text:
        raise InputError(f"{option} {text} would be {value:.0%}; write {text}% or {value / 100:g}")
    return value
