"""How late each job need be allowed to end, if no better schedule is to be lost."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from simfactory.analysis.metrics.objectives import step_weights
from simfactory.model.availability import Availability
from simfactory.model.frozen import EMPTY
from simfactory.model.objective import EARLINESS, terms_of
from simfactory.model.shop import Shop
from simfactory.optimizers.common.bounds import lower_bound
from simfactory.optimizers.common.heads import Heads, heads_of, hours_on, is_split, may_be_held_up

# Every shift in the horizon is an interval in the domain of every operation that it affects.
_MOST_SHIFTS_IN_DOMAINS = 100_000
# Work in stretches has variables of its own for every shift, which cost this many times as much.
_SHIFTS_PER_STRETCH = 10


class Horizon(NamedTuple):
    heads: Heads
    ends: list[int]
    """The latest end of each job."""
    is_restrictive: bool
    """Whether it may cut off the optimum, so that the model proves nothing."""


def horizons(
    shop: Shop, cutoffs: Mapping[str, int | None] = EMPTY, known_end: int = 0
) -> Iterator[Horizon]:
    """Yield the horizons to try in turn. Only shift calendars make for more than one.

    ``cutoffs`` has each objective's worst value of interest, and ``known_end`` is some schedule's.
    """
    heads = heads_of(shop)
    safe, week, shifts = _safe_end(shop)
    last_due = 0
    if any(EARLINESS in terms_of(level) for level in cutoffs):
        # Waiting can pay until the last due date, which therefore counts as a release would.
        last_due = max(0, *(job.due or 0 for job in shop.jobs))
        safe += last_due
    useful = [_useful_ends(shop, heads, *pair) for pair in _term_cutoffs(shop, cutoffs)]
    ends = [
        min(end for end in (safe, job.deadline, *limits) if end is not None)
        for job, *limits in zip(shop.jobs, *useful, strict=True)
    ]
    limits = [safe]
    if week:
        furthest = week * (_MOST_SHIFTS_IN_DOMAINS // max(shifts, 1))
        # A first schedule that runs into a changeover of 999999 says nothing of the best one.
        is_guide = 0 < 2 * known_end <= furthest
        likely = 2 * (known_end if is_guide else lower_bound(shop, "makespan") or 0) + 2 * week
        likely += min(last_due, furthest)
        limits = sorted({likely, max(likely, furthest)})
    for limit in limits:
        yield Horizon(heads, [min(end, limit) for end in ends], max(ends) > limit)
        if max(ends) <= limit:
            return


def _term_cutoffs(shop: Shop, cutoffs: Mapping[str, int | None]) -> Iterator[tuple[str, int]]:
    """Yield the most that each term of a sum can be, while the others are at their least."""
    for level, cutoff in cutoffs.items():
        weights = step_weights(shop, level)
        for name, weight in weights.items():
            others = (n * (lower_bound(shop, k) or 0) for k, n in weights.items() if k != name)
            if cutoff is not None:
                yield name, (cutoff - sum(others)) // weight


def _useful_ends(shop: Shop, heads: Heads, objective: str, cutoff: int) -> list[int | None]:
    """Return the ends beyond which a job alone would push the objective over the cutoff."""
    jobs = shop.jobs
    if objective in ("tardy_jobs", "total_setup", EARLINESS):
        return [None] * len(jobs)
    if objective == "makespan":
        return [cutoff] * len(jobs)
    if objective == "total_completion":
        slack = cutoff - sum(heads.ends)
        return [end + slack for end in heads.ends]
    if objective == "max_lateness":
        return [None if job.due is None else job.due + cutoff for job in jobs]
    return [None if j.due is None or not j.weight else j.due + cutoff // j.weight for j in jobs]


def _safe_end(shop: Shop) -> tuple[int, int, int]:
    """Return an end that loses no optimum, a week's length or 0, and the shifts in each week.

    After the last release and closure the weeks repeat, so a whole week in which nothing goes on
    can be cut out of any schedule. That leaves less than a week before each stretch of activity.
    """
    travel = max(shop.transport.values(), default=0)
    setups = [max([spec.default_setup, *spec.setups.values()]) for spec in shop.machines]
    weeks = shifts = week = 0
    for operation, step in enumerate(shop.operations):
        longest, has_lots = 0, is_split(shop, operation)
        pieces = shop.jobs[step.job].transfer_lots if has_lots else 1
        if has_lots or may_be_held_up(shop, operation):
            pieces *= _SHIFTS_PER_STRETCH
        for machine, hours in ((m, h) for m in step.times for h in hours_on(shop, operation, m)):
            time = step.times[machine]
            setup_hours = shop.availability(machine, shop.machines[machine].setup_crews)
            for each in filter(None, (hours, setup_hours)):
                week = week or each.week
            shifts += len(hours.weekly) * pieces if hours else 0
            setup = setups[machine] + (step.setups.get(machine, 0) if step.setups else 0)
            longest = max(longest, _weeks(hours, time) + _weeks(setup_hours, setup))
        weeks += max(longest, 1) + bool(travel)
    return shop.horizon + weeks * week, week, shifts


def _weeks(hours: Availability | None, work: int) -> int:
    """Return the most weeks that work and the wait before it can take beyond its own length."""
    if not hours or not hours.week:
        return bool(work)
    return 1 + -(-work // hours.open_per_week)
