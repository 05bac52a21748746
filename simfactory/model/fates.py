"""Draws each lot's way through its route: what is sampled, scrapped and sent back.

None of it depends on the schedule, so it is drawn before the run, for many replications at once.
"""

from typing import Any

import numpy as np

from simfactory.model.distribution import Floats
from simfactory.model.errors import InputError
from simfactory.model.records import table
from simfactory.model.shop import NOTHING, Shop
from simfactory.model.streams import Streams, uniform
from simfactory.model.trace import Ints, first_attempts

_MAX_ATTEMPTS = 1_000


class Fate:
    """What is in store for a row of the trace. Unused rows at the end have no operation."""

    operation: int
    attempt: int
    quantity: float
    good: float
    following: int
    """The lot's next row, or NOTHING."""
    sender: int
    """For a repeated attempt, the furthest operation that the lot has reached."""
    is_void: bool
    is_first_pass: bool
    """Whether this is the first attempt at its operation after which the lot is not sent back."""


def draw_fates(streams: Streams, replications: range) -> Any:
    """Return a table of `Fate` with a row for each replication and a column for each trace row."""
    shop, count = streams.shop, len(replications)
    visits = _visits(streams, replications)
    run, job, operation, attempt, sender, is_sent_back, passes = (
        visits[name] for name in ("run", "job", "operation", "attempt", "sender", "back", "passes")
    )
    size, is_repeat = len(shop.operations), attempt > 0
    repeats = np.bincount(run[is_repeat], minlength=count)
    row = np.where(
        is_repeat, size + is_repeat.cumsum() - 1 - (repeats.cumsum() - repeats)[run], operation
    )
    goes_on = np.append((run[1:] == run[:-1]) & (job[1:] == job[:-1]), False)[: len(run)]
    width = size + int(repeats.max(initial=0))
    fates: Any = table(Fate, count * width, operation=NOTHING, following=NOTHING)
    fates = fates.reshape(count, width)
    has_chances = np.array([shop.jobs[step.job].has_chances for step in shop.operations])
    fates["operation"][:, :size], fates["is_void"][:, :size] = np.arange(size), has_chances
    for name in ("quantity", "good"):
        fates[name][:, :size] = first_attempts(shop)["quantity"] * ~has_chances
    for name, values in {
        **{name: visits[name] for name in ("operation", "attempt", "quantity", "good")},
        "following": np.where(goes_on, np.roll(row, -1), NOTHING),
        "sender": sender,
        "is_void": False,
        "is_first_pass": ~is_sent_back & (passes == 0),
    }.items():
        fates[name][run, row] = values
    return fates


def _visits(streams: Streams, replications: range) -> dict[str, Any]:
    """Move all lots of all replications on in step. Return their visits by replication and job."""
    shop, steps = streams.shop, streams.shop.operations
    scrap, rework, probability, back_to = (
        np.array([getattr(step, name) for step in steps])
        for name in ("scrap", "rework", "probability", "back_to")
    )
    shares = _Shares(streams, replications)
    jobs = [job for job in shop.jobs if job.has_chances]
    run, job = np.divmod(np.arange(len(replications) * len(jobs)), len(jobs))
    stop = np.array([each.operations.stop for each in jobs])
    at = reached = np.array([each.operations.start for each in jobs])[job]
    units = np.array([float(each.listed.quantity) for each in jobs])[job]
    attempts, passes = np.zeros((2, len(replications), len(steps)), np.int64)
    rounds = []
    while len(run):
        attempt = attempts[run, at]
        _check_attempts(shop, at, attempt)
        # A lot that is in the sample is so on every pass.
        is_done = shares.of("sample", run, at, 0 * attempt) < probability[at]
        good = units - is_done * _scrapped(shares.of("scrap", run, at, attempt), units, scrap[at])
        back = is_done & (good > 0) & (shares.of("rework", run, at, attempt) < rework[at])
        reached = np.maximum(reached, at)
        visit = {"run": run, "job": job, "operation": at, "attempt": attempt, "sender": reached}
        visit |= {"quantity": units, "good": good, "back": back, "passes": passes[run, at]}
        rounds.append({name: values[is_done] for name, values in visit.items()})
        attempts[run, at] += is_done
        passes[run, at] += ~back
        at = np.where(back, back_to[at], at + 1)
        is_alive = (at < stop[job]) & (good > 0)
        run, job, at, reached, units = (each[is_alive] for each in (run, job, at, reached, good))
    visits = {name: np.concatenate([each[name] for each in rounds]) for name in rounds[0]}
    order = np.lexsort((visits["job"], visits["run"]))
    return {name: values[order] for name, values in visits.items()}


class _Shares:
    """Uniform numbers by purpose, replication, operation and attempt."""

    def __init__(self, streams: Streams, replications: range) -> None:
        self._streams, self._replications = streams, replications
        self._keys: dict[tuple[str, int], Any] = {}

    def of(self, purpose: str, run: Ints, operation: Ints, attempt: Ints) -> Floats:
        streams, keys = self._streams, self._streams.operation_keys[operation]
        for each in np.unique(attempt).tolist():
            if (purpose, each) not in self._keys:
                self._keys[purpose, each] = streams.run_keys(purpose, self._replications, each)
            keys[attempt == each] += self._keys[purpose, each][run[attempt == each]]
        return uniform(keys)


def _scrapped(shares: Floats, units: Floats, rate: Floats) -> Floats:
    lost, is_drawn = np.zeros(len(units)), rate > 0
    if is_drawn.any():
        from scipy.stats import binom

        lost[is_drawn] = binom.ppf(shares[is_drawn], units[is_drawn], rate[is_drawn])
    return lost


def _check_attempts(shop: Shop, operation: Ints, attempt: Ints) -> None:
    if attempt.max() >= _MAX_ATTEMPTS:
        raise InputError(
            f"{shop.label(operation[attempt.argmax()])} is done over {_MAX_ATTEMPTS:,} times in one"
            " run; check the probabilities of rework on its route"
        )
