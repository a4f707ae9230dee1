"""The progress bar, and a spinner."""

import contextlib
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def progress(description: str, total: float | None) -> Iterator[Callable[[float], None]]:
    """Show a bar on stderr, which an error erases. Yields a function that takes the amount done so far."""
    from rich.console import Console
    from rich.live import Live
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeRemainingColumn

    label = TextColumn("{task.description}", markup=False)
    columns = (label, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn(elapsed_when_finished=True))
    console = Console(stderr=True)
    bar = Progress(*columns, console=console)
    task = bar.add_task(description, total=total)
    with Live(bar, console=console, refresh_per_second=4, redirect_stdout=False) as live:
        try:
            yield lambda done: bar.update(task, completed=done)
        except Exception:
            live.transient = True
            raise
    if not console.is_interactive:  # where Rich leaves the bar's line unfinished
        console.print()


def spinner(description: str) -> contextlib.AbstractContextManager[object]:
    """On stderr, for work of which no step knows how long it will take."""
    from rich.console import Console

    return Console(stderr=True).status(description)
