"""The objectives, in the same steps as the judge counts them."""

from collections.abc import Mapping
from functools import cache

from ortools.sat.python.cp_model import LinearExpr

from simfactory.analysis.metrics.objectives import step_weights
from simfactory.model.frozen import EMPTY
from simfactory.model.objective import EARLINESS
from simfactory.optimizers.common.bounds import lower_bound
from simfactory.optimizers.general.cp_sat.builder import ModelBuilder
from simfactory.optimizers.general.cp_sat.variables import Term


def add_objective(
    builder: ModelBuilder,
    objective: str,
    bound: int,
    cutoff: int | None,
    caps: Mapping[str, int] = EMPTY,
) -> None:
    """Minimize an objective that is known to be at least ``bound``, and need not pass a cutoff."""
    shop, jobs = builder.shop, builder.shop.jobs

    @cache
    def term(name: str) -> Term:
        if name in ("makespan", "max_lateness"):
            least = bound if name == objective else lower_bound(shop, name) or 0
            return _largest(builder, [0 if name == "makespan" else j.due for j in jobs], least)
        if name == "total_setup":
            setups = [setup for own in builder.setups.values() for setup in own]
            return LinearExpr.weighted_sum([arc for arc, *_ in setups], [t for *_, t in setups])
        return LinearExpr.sum([_cost(builder, name, job) for job in range(len(jobs))])

    def total(level: str) -> Term:
        return LinearExpr.sum([n * term(name) for name, n in step_weights(shop, level).items()])

    for level, most in {**caps, objective: cutoff}.items():
        if most is not None:
            builder.model.add(total(level) <= most)
    builder.model.minimize(total(objective))


def _last_ends(builder: ModelBuilder, job: int) -> list[Term]:
    shop = builder.shop
    return [builder.end[k] for k in shop.jobs[job].operations if not shop.operations[k].followers]


def _largest(builder: ModelBuilder, dues: list[int | None], bound: int) -> Term:
    dated = {job: due for job, due in enumerate(dues) if due is not None}
    goal = builder.integer(bound, max(bound, builder.horizon - min(dated.values())))
    for job, due in dated.items():
        for end in _last_ends(builder, job):
            builder.model.add(goal >= end - due)
    if len(dated) == len(dues):
        _add_loads(builder, goal + max(dated.values()))
    return goal


def _add_loads(builder: ModelBuilder, last_end: Term) -> None:
    """All work and setups on a pool fit before the end. Only the linear relaxation needs this."""
    for machine, pool in builder.pools.items():
        builder.check_time()
        terms = [(builder.leads[k][machine], time) for k, time in pool.times.items()]
        terms += [(arc, time) for arc, _, time in builder.setups[machine]]
        if any(literal is not builder.true for literal, _ in terms):
            load = LinearExpr.weighted_sum(*zip(*terms, strict=True))
            tail = min(builder.heads.tail[k] for k in pool.times)
            head = 0 if builder.setups[machine] else min(builder.heads.head[k] for k in pool.times)
            builder.model.add(load <= len(pool.machines) * (last_end - head - tail))


def _cost(builder: ModelBuilder, name: str, job: int) -> Term:
    model, spec, ends = builder.model, builder.shop.jobs[job], _last_ends(builder, job)
    due = 0 if name == "total_completion" else spec.due
    if due is None:
        return 0
    if name == "tardy_jobs":
        is_tardy = builder.boolean()
        for end in ends:
            model.add(end <= due).only_enforce_if(~is_tardy)
        return is_tardy
    if name == EARLINESS:
        lack = builder.integer(0, max(0, due - builder.heads.ends[job]))
        end = ends[0]
        if len(ends) > 1:
            model.add_max_equality(end := builder.instant(), ends)
        model.add_max_equality(lack, [0, due - end])
        return lack * spec.weight
    if name == "total_completion" and len(ends) == 1:
        return ends[0]
    excess = builder.integer(max(0, builder.heads.ends[job] - due), max(0, builder.horizon - due))
    model.add_max_equality(excess, [0, *(end - due for end in ends)])
    return excess * (spec.weight if name == "total_tardiness" else 1)
