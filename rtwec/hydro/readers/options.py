"""What a user says about a BEM result that the files leave open."""

from dataclasses import dataclass


@dataclass(frozen=True)
class ReadOptions:
    """In SI. `body` is a name, or a number from 1.

    `cog` is the point to move the coefficients to, and `origin` the point that they are about in
    a file that does not say. Both are in the BEM run's global axes, with z = 0 at the surface.
    """

    body: int | str | None = None
    heading: float = 0.0
    rho: float | None = None
    g: float | None = None
    length: float | None = None
    depth: float | None = None
    cog: tuple[float, float, float] | None = None
    origin: tuple[float, float, float] | None = None
