"""Decodes a stretch of the list into times, and adds up what they cost."""

import numpy as np

from simfactory.compiled.routines import copy, inlined, routine
from simfactory.model.records import Table
from simfactory.model.shop import NEVER, NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.general.annealing.layout import TARDY_JOBS, Facts, Model, Run, Timing
from simfactory.optimizers.general.annealing.placing import (
    DONE,
    ENDED,
    holds_together,
    place,
    setup_after,
)

BROKEN_BLOCK = 1000.0
"""What a block that comes apart counts for, in mean operations past a deadline."""
TARDY_SCALE = 8.0
"""The lateness, in mean operations, at which a tardy job costs half way between least and most."""
_TRIES_PER_BLOCK = 60

Totals = tuple[float, float]
"""The cost so far, and the greatest lateness."""


@inlined
def _charge(facts: Facts, timing: Timing, end: float, totals: Totals) -> Totals:
    """Add what it costs, besides its weight for each tick, that a job ends past its alarm."""
    late = max(end - timing.due, 0.0)
    cost = totals[0] + facts.overdue_price * max(end - timing.deadline, 0.0)
    if facts.objective == TARDY_JOBS:
        cost += facts.job_price * (min(late, 1.0) + late / (late + TARDY_SCALE * facts.mean_length))
    return cost, max(totals[1], late)


@routine
def advance_plain(
    facts: Facts, order: Ints, times: Table[Timing], state: Ints, links: Ints, totals: Totals
) -> Totals:
    """The loop for shops in which only machines and predecessors hold work up.

    It is fast only while all its variables fit in registers. Unsigned indices spare the check for
    negative ones.
    """
    keys = state[facts.machines :]
    for position in range(np.uintp(len(order))):
        timing = times[np.uintp(order[position])]
        machine = np.uintp(timing.machine)
        ready = max(times[np.uintp(timing.source)].end + timing.travel, timing.release)
        link = timing.waits
        while link and links[np.uintp(link)] != NOTHING:
            ready = max(ready, times[np.uintp(links[np.uintp(link)])].end)
            link += 1
        setup = setup_after(links, keys[machine], timing)
        start = max(state[machine] + setup, ready + setup * timing.needs_part)
        end = start + timing.length
        timing.start, timing.end, timing.setup = start, end, setup
        state[machine], keys[machine] = end, timing.key
        cost = timing.weight * max(end - timing.due, 0.0) + setup * facts.setup_price
        totals = totals[0] + (cost + timing.option_price), totals[1]
        if end > timing.alarm:
            totals = _charge(facts, timing, float(end), totals)
    return totals


@inlined
def _fault(facts: Facts, run: Run) -> float:
    """Count a block that came apart, or a pinned start that was missed, and return its penalty."""
    run.state[2 * facts.machines + 1] += 1
    return BROKEN_BLOCK * facts.mean_length * facts.overdue_price


@inlined
def _account(model: Model, run: Run, operation: int, totals: Totals) -> Totals:
    facts, step, timing = model.facts, model.steps[operation], run.times[operation]
    run.timed[run.state[2 * facts.machines]] = operation
    run.state[2 * facts.machines] += 1
    cost = totals[0] + timing.option_price + timing.setup * facts.setup_price
    if step.reference != NOTHING:
        cost += facts.start_price * abs(timing.start - step.reference)
    if step.is_pinned and timing.start > step.release:
        cost += _fault(facts, run)
    job, end = model.jobs[step.job], timing.end
    if job.progress != NOTHING:
        is_complete = run.state[job.progress + DONE] > job.last - job.first
        timing = run.times[job.final]
        end = run.state[job.progress + ENDED] if is_complete else -NEVER
    cost += timing.weight * max(end - timing.due, 0.0)
    if end > timing.alarm:
        return _charge(facts, timing, float(end), (cost, totals[1]))
    return cost, totals[1]


@routine
def advance(model: Model, run: Run, first: int, last: int, totals: Totals) -> Totals:
    """Time the positions from ``first`` up to ``last``.

    A block is timed again, later each time, until it holds together.
    """
    facts, steps, times = model.facts, model.steps, run.times
    if facts.is_plain:
        return advance_plain(facts, run.order[first:last], times, run.state, model.links, totals)
    for position in range(first, last):
        operation, tries, before_block = run.order[position], 0, totals
        if facts.has_stores and times[steps[operation].source].is_pulled:
            continue
        while operation != NOTHING:
            step = steps[operation]
            if step.block != NOTHING and not tries:
                times[operation].delay = 0
                if step.block == operation:
                    copy(run.state, run.saved_state)
                    before_block = totals
            place(model, run, operation)
            totals = _account(model, run, operation, totals)
            if step.closes_block:
                if not holds_together(model, run, step.block, operation):
                    if tries < _TRIES_PER_BLOCK:
                        copy(run.saved_state, run.state)
                        operation, tries, totals = step.block, tries + 1, before_block
                        continue
                    totals = totals[0] + _fault(facts, run), totals[1]
                tries = 0
            operation = step.onward if times[operation].is_pulled else step.next_member
    return totals
