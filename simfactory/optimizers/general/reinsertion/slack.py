"""How much each operation may be delayed before it delays another, or makes a job cost more.

An arc's slack is the time by which its source could be later without moving its target. The least
slack along any path says what a delay leaves of itself downstream, and that there is a path says
who must come first. Both tables go by positions in the order. They only guide the insertion, so
they may ignore arcs that run against the order, and take a pause for closed hours as fixed.
"""

import numpy as np

from simfactory.compiled.lanes import WIDTH, load, minimum, spread, store
from simfactory.compiled.routines import inlined, routine
from simfactory.model.arrays import Order
from simfactory.model.shop import NEVER, NOTHING
from simfactory.optimizers.common.scoring import (
    MAKESPAN,
    MAX_LATENESS,
    TARDY_JOBS,
    TOTAL_COMPLETION,
    TOTAL_TARDINESS,
)
from simfactory.optimizers.general.reinsertion.graph import earliest_end, moved_at
from simfactory.optimizers.general.reinsertion.layout import FAR, Visit, Walk
from simfactory.optimizers.general.reinsertion.timing import PENALTY, TARDY_SCALE, setup_with_part

LAST_END, LATEST, DEADLINES = range(3)
"""Columns of ``to_jobs``. The others stand for jobs: one each for the first, then ever more."""

_SINGLE_JOBS = 20

Slack = np.float32


@inlined
def lead_time(walk: Walk, operation: int) -> int:
    """Return how long before an operation is taken its machine must be free."""
    visit = walk.visits[operation]
    if visit.is_called and visit.travel:
        return 0
    return visit.setup - setup_with_part(walk, visit) + visit.pause


@inlined
def _arcs_into(walk: Walk, operation: int) -> tuple[Slack, Slack, Slack]:
    """Return the slack from its ``previous``, its ``before`` and its ``freed_by``."""
    visits = walk.visits
    visit = visits[operation]
    needed = visit.taken - lead_time(walk, operation)
    ready = visits[visit.previous].end + visit.travel * (not visit.is_called) + visit.pause
    freed = moved_at(visits[visit.freed_by], visit.is_freed_by_loading)
    return (
        Slack(max(visit.taken - ready, 0)),
        Slack(max(needed - visits[visit.before].end, 0)),
        Slack(max(needed - freed, 0)),
    )


@inlined
def _closes_ring(walk: Walk, visit: Visit) -> int:
    """Return the first position of the ring that ends with an operation, else NOTHING."""
    first = visit
    while first.freed_by != NOTHING and walk.visits[first.freed_by].taken == visit.taken:
        if walk.visits[first.freed_by].position >= first.position:
            return first.position if walk.visits[first.freed_by].position == visit.position else -1
        first = walk.visits[first.freed_by]
    return NOTHING


@inlined
def _relax_row(walk: Walk, row: int, source: int, slack: Slack) -> None:
    between = walk.between
    other = walk.visits[source].position - walk.status[0].window_from
    if source != NOTHING and 0 <= other < row:
        for column in range(0, min(other + WIDTH // 2, row) + 1, WIDTH):
            through = load(between, (other, column)) + slack
            store(between, (row, column), minimum(load(between, (row, column)), through))


@routine
def widen_window(walk: Walk, position: int) -> None:
    """Fill ``between`` up to a position, or as far as there is room."""
    status, between = walk.status[0], walk.between
    end = min(status.placed, status.window_from + len(between))
    visits, order = walk.visits, walk.order
    # A ring is a run of positions at one instant, which must not be cut.
    while position + 1 < end and visits[order[position + 1]].taken == visits[order[position]].taken:
        position += 1
    while status.window_to < min(position + 1, end):
        operation, row = order[status.window_to], status.window_to - status.window_from
        visit, job = visits[operation], walk.jobs[walk.steps[operation].job]
        status.window_to += 1
        between[row, 0] = FAR
        far = spread(between, (row, 0))
        for column in range(0, row + 1 + WIDTH // 2, WIDTH):
            store(between, (row, column), far)
        in_job, on_machine, freed = _arcs_into(walk, operation)
        _relax_row(walk, row, visit.previous, in_job)
        _relax_row(walk, row, visit.before, on_machine)
        _relax_row(walk, row, visit.freed_by, freed)
        for place in range(job.after_from, job.after_to if visit.previous == NOTHING else 0):
            earlier = walk.jobs[walk.links[place]].steps_to - 1
            if visits[earlier].option != NOTHING:
                _relax_row(walk, row, earlier, Slack(visit.taken - visits[earlier].end))
        between[row, row] = 0
        if walk.settings.may_swap and _closes_ring(walk, visit) >= status.window_from:
            for member in range(_closes_ring(walk, visit) - status.window_from, row):
                for column in range(0, row + 1, WIDTH):
                    store(between, (member, column), load(between, (row, column)))


@inlined
def slack_between(walk: Walk, source: int, target: int) -> float:
    """Return the slack from one position to another. Beyond the window it is taken to be none."""
    status = walk.status[0]
    row, column = target - status.window_from, source - status.window_from
    if row < 0 or column > row + WIDTH // 2:
        return float(FAR)
    if target >= status.window_to or column < 0:
        return float(FAR) if column > row else 0.0
    return float(walk.between[np.uintp(row), np.uintp(column)])


@inlined
def job_price(walk: Walk, job: Order, end: int) -> tuple[float, int]:
    """Return what a job costs for each tick that it ends later, and from when."""
    settings = walk.settings
    always = settings.prices[TOTAL_COMPLETION] + settings.slope
    if job.due == NEVER:
        return always, end
    scale = TARDY_SCALE * settings.mean_time
    if_late = settings.prices[TOTAL_TARDINESS] * job.weight
    if end > job.due:
        if_late += settings.prices[TARDY_JOBS] * scale / (end - job.due + scale) ** 2
    else:
        if_late += settings.prices[TARDY_JOBS] / settings.mean_time
    return (always, end) if if_late < always else (always + if_late, max(end, job.due))


@inlined
def _pass_back(walk: Walk, position: int, source: int, slack: Slack) -> None:
    other, to_jobs = walk.visits[source].position, walk.to_jobs
    if source != NOTHING and other >= walk.status[0].window_from:
        store(to_jobs, other, minimum(load(to_jobs, other), load(to_jobs, position) + slack))


@routine
def _price_jobs(walk: Walk) -> None:
    """Give each job that ends in or after the window a column, and its last operation a slack."""
    status, to_jobs, prices = walk.status[0], walk.to_jobs, walk.column_prices
    for column in range(WIDTH):
        prices[column] = FAR
    far, count = spread(prices, 0), 0
    for column in range(WIDTH):
        prices[column] = 0
    prices[LAST_END] = walk.settings.prices[MAKESPAN]
    prices[LATEST] = walk.settings.prices[MAX_LATENESS]
    prices[DEADLINES] = PENALTY * walk.settings.unit
    shared = WIDTH - DEADLINES - 1 - _SINGLE_JOBS
    growth = max(1.0, (len(walk.jobs) - _SINGLE_JOBS) / shared**2)
    for position in range(status.window_from, status.placed):
        operation = walk.order[position]
        visit, step = walk.visits[operation], walk.steps[operation]
        store(to_jobs, position, far)
        if step.pin != NOTHING:
            to_jobs[position, DEADLINES] = 0
        if visit.next == NOTHING:
            job, column = walk.jobs[step.job], min(count, _SINGLE_JOBS)
            if count > _SINGLE_JOBS:
                column += min(int(((count - _SINGLE_JOBS) / growth) ** 0.5), shared - 1)
            price, since = job_price(walk, job, visit.end)
            to_jobs[position, LAST_END] = status.makespan - visit.end
            to_jobs[position, LATEST] = status.lateness - visit.end + job.due
            to_deadline = Slack(max(job.deadline - visit.end, 0))
            to_jobs[position, DEADLINES] = min(to_jobs[position, DEADLINES], to_deadline)
            to_jobs[position, DEADLINES + 1 + column] = since - visit.end
            # A column is as late as its latest job, which says little of those with time to spare.
            spare = (since - visit.end) / walk.settings.mean_time * (count >= _SINGLE_JOBS)
            prices[DEADLINES + 1 + column] += price / (1 + spare)
            count += 1


@routine
def open_window(walk: Walk, first: int) -> None:
    """Begin ``between`` at a position, and fill ``to_jobs`` from there on."""
    status, visits = walk.status[0], walk.visits
    status.window_from = status.window_to = first
    _price_jobs(walk)
    for position in range(status.placed - 1, first - 1, -1):
        operation = walk.order[position]
        visit, job = visits[operation], walk.jobs[walk.steps[operation].job]
        if walk.settings.may_swap and _closes_ring(walk, visit) >= first:
            for member in range(_closes_ring(walk, visit), position):
                _pass_back(walk, member, operation, Slack(0))
        in_job, on_machine, freed = _arcs_into(walk, operation)
        _pass_back(walk, position, visit.previous, in_job)
        _pass_back(walk, position, visit.before, on_machine)
        _pass_back(walk, position, visit.freed_by, freed)
        if visit.next != NOTHING:
            spare = Slack(visit.end - earliest_end(walk, visit))
            _pass_back(walk, position, visit.ends_after, spare)
        for place in range(job.after_from, job.after_to if visit.previous == NOTHING else 0):
            earlier = walk.jobs[walk.links[place]].steps_to - 1
            if visits[earlier].option != NOTHING:
                _pass_back(walk, position, earlier, Slack(visit.taken - visits[earlier].end))
