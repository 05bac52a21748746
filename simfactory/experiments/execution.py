"""Shares replications out: to this process, to the local cores, or to a Dask cluster."""

import math
import signal
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import lru_cache, partial
from itertools import islice
from typing import Any, Protocol, TypeVar

import cloudpickle

from simfactory.analysis.metrics.tally import Tally
from simfactory.experiments.cluster import Cluster, connected

T = TypeVar("T")

# Starting processes takes about this long, so shorter work is done on the spot.
_WORTH_PROCESSES_SECONDS = 1.5
_BATCHES_PER_WORKER = 12


class Trial(Protocol):
    """Something to replicate. Pickled, it holds only what it is made from."""

    @property
    def is_compiled(self) -> bool:
        """Whether it runs without the GIL, so that threads can share it."""

    @property
    def batch_size(self) -> int:
        """The most replications that it should be asked for at once."""

    def tally(self, replications: range) -> Tally: ...


Task = tuple[int, range]
"""The position of a trial, and some of its replications."""


def replicate(
    trials: Sequence[Trial],
    replications: range,
    *,
    workers: int,
    cluster: str | Cluster | None = None,
    on_progress: Callable[[float], None] = lambda share: None,
) -> list[Tally]:
    """Return a tally for each trial, the same however the work was shared."""
    needs_processes = workers > 1 and cluster is None and not all(t.is_compiled for t in trials)
    if needs_processes and _is_quick(trials, replications):
        workers = 1
    with shared_out(_tally, trials, replications, workers, cluster) as (tasks, parts):

        def counted() -> Iterator[Tally]:
            for done, part in enumerate(parts, 1):
                on_progress(done / len(tasks))
                yield part

        stream, batches = counted(), Counter(trial for trial, _ in tasks)
        return [Tally.joined(islice(stream, count)) for count in batches.values()]


def _tally(trial: Trial, replications: range) -> Tally:
    return trial.tally(replications)


@contextmanager
def shared_out(
    work: Callable[[Any, range], T],
    trials: Sequence[Trial],
    replications: range,
    workers: int,
    cluster: str | Cluster | None,
) -> Iterator[tuple[list[Task], Iterator[T]]]:
    """Yield the tasks, and what ``work`` makes of each one's trial and replications, in order."""
    with ExitStack() as stack:
        if cluster is None:
            tasks = _tasks(trials, replications, workers)
            yield tasks, stack.enter_context(_locally(work, trials, tasks, workers))
            return
        remote = (
            cluster if isinstance(cluster, Cluster) else stack.enter_context(connected(cluster))
        )
        tasks = _tasks(trials, replications, remote.workers)
        yield tasks, remote.map(partial(run_packed, work), _packed(trials), tasks)


@contextmanager
def _locally(
    work: Callable[[Any, range], T], trials: Sequence[Trial], tasks: list[Task], workers: int
) -> Iterator[Iterator[T]]:
    owners, batches = [trial for trial, _ in tasks], [batch for _, batch in tasks]
    if workers == 1:
        yield (work(trials[trial], batch) for trial, batch in tasks)
    elif all(trial.is_compiled for trial in trials):
        threads = ThreadPoolExecutor(workers)
        try:
            yield threads.map(work, [trials[trial] for trial in owners], batches)
        finally:
            threads.shutdown(cancel_futures=True)
    else:
        # Unlike multiprocessing, loky needs no guard around a user's script.
        from loky import get_reusable_executor

        packed = _packed(trials)
        pool = get_reusable_executor(workers, initializer=_leave_interrupts)
        try:
            yield pool.map(partial(run_packed, work), [packed[trial] for trial in owners], batches)
        except BaseException:
            pool.shutdown(kill_workers=True)
            raise


def _leave_interrupts() -> None:
    """Ctrl-C reaches every process of the terminal. The main one answers it for all."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _is_quick(trials: Sequence[Trial], replications: range) -> bool:
    if len(trials) * len(replications) == 1:
        return True
    trials[0].tally(replications[:1])  # The first call also prepares the trial.
    began = time.perf_counter()
    trials[0].tally(replications[-1:])
    return (time.perf_counter() - began) * len(trials) * len(
        replications
    ) < _WORTH_PROCESSES_SECONDS


def _tasks(trials: Sequence[Trial], replications: range, workers: int) -> list[Task]:
    fair_share = math.ceil(len(replications) * len(trials) / (workers * _BATCHES_PER_WORKER))
    return [
        (position, replications[first : first + size])
        for position, trial in enumerate(trials)
        for size in [min(trial.batch_size, fair_share)]
        for first in range(0, len(replications), size)
    ]


def _packed(trials: Sequence[Trial]) -> list[bytes]:
    return [cloudpickle.dumps(trial) for trial in trials]


def run_packed(work: Callable[[Any, range], T], packed: bytes, replications: range) -> T:
    return work(_unpacked(packed), replications)


@lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> Trial:
    """A worker gets many batches of one trial, and prepares it once."""
    trial: Trial = cloudpickle.loads(packed)
    return trial
