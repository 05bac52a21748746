"""Relates the rows of a trace to their operations, jobs and batches."""

import numpy as np

from simfactory.model.shop import NOTHING, Shop, ShopOperation
from simfactory.model.trace import Ints, Trace


def steps_of(shop: Shop, operation: Ints) -> list[ShopOperation]:
    """Return the operation of each row."""
    repeated = operation[len(shop.operations) :].tolist()
    return shop.operations + [shop.operations[k] for k in repeated]


def label(trace: Trace, row: int) -> str:
    """Return how messages name a row."""
    name, attempt = trace.shop.label(trace.operation[row]), trace.attempt[row]
    return f"{name}, attempt {attempt + 1}" if attempt else name


def per_job(trace: Trace, reduction: np.ufunc, values: Ints) -> Ints:
    """Reduce a value of each row to one for each job."""
    shop, firsts = trace.shop, len(trace.shop.operations)
    result: Ints = reduction.reduceat(values[:firsts], [job.operations.start for job in shop.jobs])
    if repeated := trace.operation[firsts:].tolist():
        reduction.at(result, [shop.operations[k].job for k in repeated], values[firsts:])
    return result


def batch_maximum(batch: Ints, values: Ints) -> Ints:
    """Return for each row the largest value in its batch."""
    largest, others = values.copy(), np.flatnonzero(batch != np.arange(len(batch)))
    np.maximum.at(largest, batch[others], values[others])
    return largest[batch]


def work_ends(trace: Trace) -> Ints:
    """Return when each row last had its machine's work and its crews. It may run out after that."""
    is_early = (trace.departure != NOTHING) & (trace.departure < trace.finish)
    return np.where(is_early, trace.departure, trace.finish)


def machine_freed(trace: Trace, never: int) -> Ints:
    """Return for each row when the last part of its batch left the machine."""
    return batch_maximum(trace.batch, np.where(trace.departure == NOTHING, never, trace.departure))


def batches(batch: Ints, order: Ints) -> dict[int, list[int]]:
    """Return the rows of each batch of several, by its first row: that, and the rest in order."""
    found: dict[int, list[int]] = {}
    for row in order[batch[order] != order].tolist():
        found.setdefault(int(batch[row]), [int(batch[row])]).append(row)
    return found
