"""Runs searches side by side, in rounds, so that their result does not depend on timing."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

T = TypeVar("T")


@contextmanager
def side_by_side(work: Callable[[T], object], items: Sequence[T]) -> Iterator[Callable[[], None]]:
    """Yield a function that runs one round: ``work`` on every item, each in a thread of its own.

    The round returns when all have ended, and raises what any of them raised. Give each a fixed
    amount of work, not of time, and decide between rounds whether to go on.
    """
    with ThreadPoolExecutor(max(1, len(items) - 1), "simfactory") as pool:

        def run_round() -> None:
            others = [pool.submit(work, item) for item in items[1:]]
            work(items[0])
            for other in others:
                other.result()

        yield run_round
