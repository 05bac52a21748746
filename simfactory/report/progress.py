"""The progress bar of a search or a simulation."""

import importlib
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from html import escape

from simfactory.optimizers.common.budget import Progress

# Each redrawing in a notebook is a message to the browser.
_REDRAW_SECONDS = 0.1


def watching(
    progress: bool | Callable[[Progress], None], activity: str
) -> AbstractContextManager[Callable[[Progress], None] | None]:
    """Return a context that yields the user's callback, or that of a bar, or None."""
    if callable(progress) or not progress:
        return nullcontext(progress if callable(progress) else None)
    return _notebook_bar(activity) if _is_in_notebook() else _bar(activity)


def _is_in_notebook() -> bool:
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def _words(progress: Progress) -> str:
    best = "" if progress.best is None else f", best so far {progress.best:,.10g}"
    return progress.note or f"{progress.seconds:.1f} s{best}"


@contextmanager
def _notebook_bar(activity: str) -> Iterator[Callable[[Progress], None]]:
    """Plain HTML, since Rich's bar needs ipywidgets there."""
    display = importlib.import_module("IPython.display").display
    nothing = {"text/html": "", "text/plain": ""}
    place = display(nothing, raw=True, display_id=True)
    drawn_at, note = -_REDRAW_SECONDS, ""

    def show(progress: Progress) -> None:
        nonlocal drawn_at, note
        if progress.note != note or time.monotonic() - drawn_at >= _REDRAW_SECONDS:
            drawn_at, note, words = time.monotonic(), progress.note, _words(progress)
            bar = f'{activity} <progress value="{progress.share:.3f}"></progress> {escape(words)}'
            place.update({"text/html": bar, "text/plain": f"{activity} {words}"}, raw=True)

    try:
        yield show
    finally:
        place.update(nothing, raw=True)


@contextmanager
def _bar(activity: str) -> Iterator[Callable[[Progress], None]]:
    """Where nobody watches, only the notes are passed on."""
    from rich.console import Console
    from rich.progress import BarColumn, TextColumn
    from rich.progress import Progress as Bar

    console = Console(stderr=True)
    is_watched = console.is_terminal
    columns = (TextColumn(activity), BarColumn(), TextColumn("{task.description}"))
    bar = Bar(*columns, console=console, transient=True, disable=not is_watched)
    task = bar.add_task("", total=1.0)
    notes: set[str] = set()

    def show(progress: Progress) -> None:
        bar.update(task, completed=progress.share, description=_words(progress))
        if progress.note and progress.note not in notes and not is_watched:
            notes.add(progress.note)
            console.print(progress.note)

    if is_watched:
        bar.start()
    try:
        yield show
    finally:
        if is_watched:
            bar.stop()
