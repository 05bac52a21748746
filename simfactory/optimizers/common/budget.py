"""The time and iterations that a search may spend, and its line to the progress display."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

# Loading cached kernels counts towards a time limit, but may not use a short one up.
_MOST_FOR_LOADING = 0.25


class Progress(NamedTuple):
    """The state of a search, as passed to a progress callback."""

    seconds: float
    share: float
    """How much of the budget is spent, from 0 to 1."""
    best: float | None
    """The best objective value so far, in the scenario's units."""
    note: str = ""


class NotCompiledError(Exception):
    """A kernel would have to be compiled, where that is not worth the wait."""


class Budget:
    """Searches work in slices of some milliseconds, and ask `is_spent` between them."""

    is_part = False

    def __init__(
        self,
        *,
        seconds: float | None = None,
        iterations: int | None = None,
        on_progress: Callable[[Progress], None] | None = None,
    ) -> None:
        self.seconds = math.inf if seconds is None else seconds
        self.iterations = iterations
        self.interrupted = False
        """Set on Ctrl-C: the search ends at its next check and returns its best."""
        self._on_progress = on_progress
        self._may_compile = True
        self._began = time.monotonic()
        self._last_report = -math.inf
        self._best: float | None = None

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self._began

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupted else max(0.0, self.seconds - self.elapsed)

    def is_spent(self, iterations: int = 0) -> bool:
        return not self.remaining or (self.iterations is not None and iterations >= self.iterations)

    def report(self, best: float | None, iterations: int = 0) -> None:
        """Pass on the best value so far, in the scenario's units. Cheap enough to call often."""
        if best is not None and (self._best is None or best < self._best):
            self._best = best
        elif self.elapsed - self._last_report < 0.1:
            return
        self._tell(iterations / self.iterations if self.iterations else 0.0)

    def part(self, share: float = 1.0, *, reports: bool = True) -> "Budget":
        """Return a budget for one phase: a share of the time left, and the same iteration limit.

        A phase whose values are not the objective's own should not be the one that ``reports``.
        """
        return _Part(self, share * self.remaining, reports)

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """Wrap the first calls of kernels. A real compilation is announced, and not counted."""
        from simfactory.compiled.kernels import on_compilation

        paused_at, compiled = self.elapsed, False

        def announce() -> None:
            nonlocal compiled
            if not self._may_compile:
                raise NotCompiledError
            compiled = True
            self._began = time.monotonic() - paused_at
            self._tell(note="compiling kernels (first run only)")

        try:
            with on_compilation(announce):
                yield
        finally:
            loading = min(self.elapsed - paused_at, _MOST_FOR_LOADING * self.seconds)
            self._began = time.monotonic() - paused_at - (0 if compiled else loading)
            self._tell()

    @contextmanager
    def compiling_only_if(self, is_allowed: bool) -> Iterator[None]:
        """Otherwise `compiling` only loads from the cache, or raises NotCompiledError."""
        before, self._may_compile = self._may_compile, self._may_compile and is_allowed
        try:
            yield
        finally:
            self._may_compile = before

    def _tell(self, share: float = 0.0, note: str = "") -> None:
        self._last_report = elapsed = self.elapsed
        if self._on_progress:
            share = max(share, elapsed / self.seconds if self.seconds else 1.0)
            self._on_progress(Progress(elapsed, min(share, 1.0), self._best, note))


class _Part(Budget):
    """Runs on the clock of the whole, and hears its Ctrl-C."""

    is_part = True

    def __init__(self, whole: Budget, seconds: float, reports: bool) -> None:
        super().__init__(seconds=seconds, iterations=whole.iterations)
        self._whole = whole
        self._offset = whole.elapsed
        self._reports = reports

    @property
    def interrupted(self) -> bool:
        return self._stopped or self._whole.interrupted

    @interrupted.setter
    def interrupted(self, value: bool) -> None:
        self._stopped = value

    @property
    def elapsed(self) -> float:
        return self._whole.elapsed - self._offset

    @property
    def remaining(self) -> float:
        return min(super().remaining, self._whole.remaining)

    def report(self, best: float | None, iterations: int = 0) -> None:
        self._whole.report(best if self._reports else None, iterations)

    @contextmanager
    def compiling_only_if(self, is_allowed: bool) -> Iterator[None]:
        with self._whole.compiling_only_if(is_allowed):
            yield

    @contextmanager
    def compiling(self) -> Iterator[None]:
        """Loading kernels takes its time from the whole, so that a short phase still runs."""
        paused_at = self.elapsed
        with self._whole.compiling():
            yield
        self._offset = self._whole.elapsed - paused_at
