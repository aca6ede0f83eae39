"""A live line on a terminal, and nothing anywhere else."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pnetc.cli import console
from pnetc.network.model import Network
from pnetc.planning.search import Progress


@contextmanager
def live_line(text: Callable[[], str], *, quiet: bool = False) -> Iterator[None]:
    """The clock runs on its own, since a solver may be silent for minutes."""
    if quiet or not console.is_live():
        yield
        return
    from rich.console import Console
    from rich.live import Live
    from rich.text import Text

    began = time.monotonic()

    def line() -> Text:
        return Text(f"{time.monotonic() - began:5.1f} s  {text()}", no_wrap=True, overflow="ellipsis")

    with Live(console=Console(stderr=True), get_renderable=line, transient=True, redirect_stdout=False):
        yield


@contextmanager
def live_bar() -> Iterator[Callable[[int, int], None]]:
    """Gives the callback that takes the numbers of finished cases and of all."""
    if not console.is_live():
        yield lambda finished, total: None
        return
    from rich import progress
    from rich.console import Console

    columns = (progress.BarColumn(), progress.MofNCompleteColumn(), "cases", progress.TimeElapsedColumn())
    with progress.Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None, visible=False)
        yield lambda finished, total: bar.update(task, completed=finished, total=total, visible=True)


def describe(network: Network, progress: Progress | None) -> str:
    if progress is None:
        return "best none  bound none  gap none  starting"
    unit, digits = (network.currency, 0) if network.objectives[0] == "cost" else ("h", 2)
    best = "none" if progress.objective is None else f"{progress.objective:,.{digits}f} {unit}"
    bound = "none" if progress.bound is None else f"{progress.bound:,.{digits}f}"
    gap = "none" if progress.gap is None else f"{progress.gap:.2%}"
    return f"best {best}  bound {bound}  gap {gap}  {progress.activity}"
