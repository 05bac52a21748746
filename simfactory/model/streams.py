"""The random numbers of a simulation.

Each operation, machine and job has streams of its own, keyed by its id, and a draw is a hash of
that key and the replication. So two schedules, or two variants of a plant, meet the same draws,
and no result depends on how the replications are shared among workers.
"""

import hashlib
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from simfactory.model.distribution import (
    Distribution,
    DistributionRow,
    Duration,
    Floats,
    RandomTime,
    planned,
)
from simfactory.model.errors import InputError
from simfactory.model.horizon import check_countable
from simfactory.model.scenario import Job
from simfactory.model.shop import Shop, ShopOperation
from simfactory.model.trace import Ints

Keys = NDArray[np.uint64]

_DRAWS_AT_ONCE = 64
_MAX_FAILURES = 5_000_000

GOLDEN = np.uint64(0x9E3779B97F4A7C15)
COPY_STRIDE, ATTEMPT_STRIDE = np.uint64(0xD1B54A32D192ED03), np.uint64(0x8CB92BA72F3D8DD7)
"""A long run cannot afford a hash of the name of each operation. It adds the keys of the job and
the operation, and so much for each copy and attempt. Any large odd numbers would do."""


def uniform(mixed: Keys) -> Floats:
    """Return numbers strictly between 0 and 1, by SplitMix64's steps. They overwrite the keys."""
    mixed *= GOLDEN
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        mixed ^= mixed >> np.uint64(shift)
        mixed *= np.uint64(factor)
    mixed ^= mixed >> np.uint64(31)
    return np.asarray(((mixed >> np.uint64(12)).view(np.int64) + 0.5) * 2.0**-52)


class Streams:
    """The streams of a shop under one seed. Draws are in ticks, with a row for each replication."""

    def __init__(self, shop: Shop, seed: int) -> None:
        self.shop = shop
        self.seed = seed
        _check_failures(shop)

    @cached_property
    def operation_keys(self) -> Keys:
        shop, steps = self.shop, self.shop.operations
        if not shop.is_long_run:
            return self.keys([(shop.jobs[step.job].id, step.id) for step in steps])
        listed = shop.scenario.jobs
        copy = np.concatenate([np.arange(job.copies, dtype=np.uint64) for job in listed])
        jobs = self.job_keys(listed).repeat([job.copies for job in listed]) + copy * COPY_STRIDE
        return np.asarray(jobs[[step.job for step in steps]] + self.step_keys(steps))

    def job_keys(self, jobs: Sequence[Job]) -> Keys:
        return self.keys([("job", job.id) for job in jobs])

    def step_keys(self, steps: Sequence[ShopOperation]) -> Keys:
        names, places = np.unique([step.id for step in steps], return_inverse=True)
        return self.keys([("operation", name) for name in names.tolist()])[places]

    def keys(self, names: Sequence[object]) -> Keys:
        texts = (repr((self.seed, name)).encode() for name in names)
        digests = b"".join(hashlib.blake2b(text, digest_size=8).digest() for text in texts)
        return np.frombuffer(digests, "<u8")

    def shares(self, purpose: object, replications: range, keys: Keys, attempt: int = 0) -> Floats:
        """Return a uniform number for each replication and key."""
        return uniform(self.run_keys(purpose, replications, attempt)[:, None] + keys)

    def run_keys(self, purpose: object, replications: range, attempt: int) -> Keys:
        """Work that is done again has other draws, and leaves those of all first attempts alone."""
        if attempt and self.shop.is_long_run:
            strides = np.full(len(replications), attempt, np.uint64) * ATTEMPT_STRIDE
            return self.run_keys(purpose, replications, 0) + strides
        name = (purpose, attempt) if attempt else purpose
        return self.keys([(name, replication) for replication in replications])

    def ticks(self, units: Floats) -> Ints:
        ticks = np.rint(units * self.shop.clock.ticks_per_unit)
        check_countable(int(ticks.max(initial=0)), self.shop.clock)
        return ticks.astype(np.int64)

    def block(self, name: object, duration: Duration, replications: range, draws: range) -> Ints:
        """Return a stretch of one entity's draws."""
        if not isinstance(duration, Distribution):
            length = self.shop.clock.ticks(planned(duration))
            return np.full((len(replications), len(draws)), length, np.int64)
        counters = np.arange(draws.start, draws.stop).astype(np.uint64)
        return self.ticks(duration.quantile(self.shares(name, replications, counters)))

    def series(self, name: object, duration: Duration, replication: int) -> Iterator[int]:
        """Yield one entity's draws without end."""
        only, draws = range(replication, replication + 1), range(_DRAWS_AT_ONCE)
        while True:
            yield from self.block(name, duration, only, draws)[0].tolist()
            draws = range(draws.stop, draws.stop + _DRAWS_AT_ONCE)

    @cached_property
    def work(self) -> tuple["OperationDraws", dict[tuple[int, int], int]]:
        """The draws of all random operation times, and the column of each operation and machine."""
        columns: dict[tuple[int, RandomTime], int] = {}
        column_of = {
            (operation, machine): columns.setdefault((operation, distribution), len(columns))
            for operation, step in enumerate(self.shop.operations)
            for machine, distribution in (step.random_times or {}).items()
        }
        return OperationDraws(self, "work", list(columns)), column_of


def _check_failures(shop: Shop) -> None:
    """Refuse an uptime so short, most likely by its unit, that a run would never end."""
    for position, machine in enumerate(shop.machines):
        if machine.failures:
            uptime = shop.clock.ticks(planned(machine.failures.uptime))
            if shop.horizon < uptime * _MAX_FAILURES:
                continue
            work = sum(step.times.get(position, 0) for step in shop.operations)
            if (count := work // uptime) > _MAX_FAILURES:
                raise InputError(
                    f"machine {machine.id!r}: an uptime of {shop.clock.say_span(uptime)} means some"
                    f" {count:,} failures in a run; the limit is {_MAX_FAILURES:,}"
                )


class OperationDraws:
    """Draws one length for each of some operations: their work, their setup or their travel."""

    def __init__(
        self, streams: Streams, purpose: str, items: Sequence[tuple[int, RandomTime]]
    ) -> None:
        self.operations = np.array([operation for operation, _ in items], np.int64)
        self._streams = streams
        self._purpose = purpose
        self._keys = streams.operation_keys[self.operations]
        self._row = DistributionRow([distribution for _, distribution in items])

    def draw(self, replications: range, attempt: int = 0) -> Ints:
        shares = self._streams.shares(self._purpose, replications, self._keys, attempt)
        return self._streams.ticks(self._row.quantiles(shares))
