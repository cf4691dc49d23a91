"""Speed targets, each a ratio between things measured side by side in one run."""

import operator
from dataclasses import dataclass

_HOLDS = {"≤": operator.le, "≥": operator.ge}


@dataclass(frozen=True)
class Target:
    name: str
    value: float
    relation: str
    bound: float

    @property
    def met(self) -> bool:
        return bool(_HOLDS[self.relation](self.value, self.bound))


def table(heading: list[str], rows: list[list[str]]) -> None:
    """Print a Markdown table."""
    for row in (heading, ["---"] * len(heading), *rows):
        print("| " + " | ".join(row) + " |")
    print(flush=True)
