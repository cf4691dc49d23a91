"""How far a study has come, on standard error."""

import contextlib
import sys
import time
from collections.abc import Callable, Iterator

from rich.console import Console
from rich.progress import MofNCompleteColumn, Progress

PLAIN_INTERVAL = 5.0


@contextlib.contextmanager
def progress(label: str, plain: bool = False) -> Iterator[Callable[[int, int], None]]:
    """A bar on a terminal, and otherwise a line now and then."""
    if sys.stderr.isatty() and not plain:
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
            task = bar.add_task(label)
            yield lambda done, total: bar.update(task, completed=done, total=total)
        return
    due = time.monotonic() + PLAIN_INTERVAL

    def tell(done: int, total: int) -> None:
        nonlocal due
        if plain or time.monotonic() > due:
            due = time.monotonic() + PLAIN_INTERVAL
            print(f"{label}: {done:,} of {total:,} done", file=sys.stderr, flush=True)

    yield tell
