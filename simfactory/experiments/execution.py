"""Shares replications out: to this process, to the local cores, or to a Dask cluster."""

import math
import signal
import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from itertools import islice
from typing import Protocol

import cloudpickle

from simfactory.analysis.metrics.tally import Tally
from simfactory.experiments.cluster import Cluster, connected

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
    with ExitStack() as stack:
        if cluster is not None:
            remote = (
                cluster if isinstance(cluster, Cluster) else stack.enter_context(connected(cluster))
            )
            tasks = _tasks(trials, replications, remote.workers)
            parts = remote.map(run_packed, _packed(trials), tasks)
        else:
            tasks = _tasks(trials, replications, workers)
            parts = stack.enter_context(_locally(trials, replications, tasks, workers))

        def counted() -> Iterator[Tally]:
            for done, part in enumerate(parts, 1):
                on_progress(done / len(tasks))
                yield part

        stream, batches = counted(), Counter(trial for trial, _ in tasks)
        return [Tally.joined(islice(stream, count)) for count in batches.values()]


@contextmanager
def _locally(
    trials: Sequence[Trial], replications: range, tasks: list[Task], workers: int
) -> Iterator[Iterator[Tally]]:
    owners, batches = [trial for trial, _ in tasks], [batch for _, batch in tasks]
    if workers > 1 and all(trial.is_compiled for trial in trials):
        threads = ThreadPoolExecutor(workers)
        try:
            yield threads.map(lambda trial, batch: trials[trial].tally(batch), owners, batches)
        finally:
            threads.shutdown(cancel_futures=True)
    elif workers == 1 or _is_quick(trials, replications):
        yield (trials[trial].tally(batch) for trial, batch in tasks)
    else:
        # Unlike multiprocessing, loky needs no guard around a user's script.
        from loky import get_reusable_executor

        packed = _packed(trials)
        pool = get_reusable_executor(workers, initializer=_leave_interrupts)
        try:
            yield pool.map(run_packed, [packed[trial] for trial in owners], batches)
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


def run_packed(packed: bytes, replications: range) -> Tally:
    return _unpacked(packed).tally(replications)


@lru_cache(maxsize=2)
def _unpacked(packed: bytes) -> Trial:
    """A worker gets many batches of one trial, and prepares it once."""
    trial: Trial = cloudpickle.loads(packed)
    return trial
