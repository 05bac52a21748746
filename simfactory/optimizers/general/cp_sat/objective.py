"""The objectives, in the same steps as the judge counts them."""

from ortools.sat.python.cp_model import LinearExpr

from simfactory.optimizers.general.cp_sat.draft import Draft, Term


def add_objective(draft: Draft, name: str, bound: int, cutoff: int | None) -> None:
    """Minimize an objective that is known to be at least ``bound``, and need not pass a cutoff."""
    if name == "makespan":
        goal = _largest(draft, [0] * len(draft.shop.jobs), bound)
    elif name == "max_lateness":
        goal = _largest(draft, [job.due for job in draft.shop.jobs], bound)
    elif name == "total_setup":
        setups = [setup for own in draft.setups.values() for setup in own]
        goal = LinearExpr.weighted_sum([arc for arc, *_ in setups], [time for *_, time in setups])
    else:
        goal = LinearExpr.sum([_cost(draft, name, job) for job in range(len(draft.shop.jobs))])
    if cutoff is not None:
        draft.model.add(goal <= cutoff)
    draft.model.minimize(goal)


def _last_ends(draft: Draft, job: int) -> list[Term]:
    shop = draft.shop
    return [draft.end[k] for k in shop.jobs[job].operations if not shop.operations[k].followers]


def _largest(draft: Draft, dues: list[int | None], bound: int) -> Term:
    dated = {job: due for job, due in enumerate(dues) if due is not None}
    goal = draft.integer(bound, max(bound, draft.horizon - min(dated.values())))
    for job, due in dated.items():
        for end in _last_ends(draft, job):
            draft.model.add(goal >= end - due)
    if len(dated) == len(dues):
        _add_loads(draft, goal + max(dated.values()))
    return goal


def _add_loads(draft: Draft, last_end: Term) -> None:
    """All work and setups on a pool fit before the end. Only the linear relaxation needs this."""
    for machine, pool in draft.pools.items():
        draft.check_time()
        terms = [(draft.on[k][machine], time) for k, time in pool.times.items()]
        terms += [(arc, time) for arc, _, time in draft.setups[machine]]
        if any(literal is not draft.true for literal, _ in terms):
            load = LinearExpr.weighted_sum(*zip(*terms, strict=True))
            tail = min(draft.heads.tail[k] for k in pool.times)
            head = 0 if draft.setups[machine] else min(draft.heads.head[k] for k in pool.times)
            draft.model.add(load <= len(pool.machines) * (last_end - head - tail))


def _cost(draft: Draft, name: str, job: int) -> Term:
    model, spec, ends = draft.model, draft.shop.jobs[job], _last_ends(draft, job)
    due = 0 if name == "total_completion" else spec.due
    if due is None:
        return 0
    if name == "tardy_jobs":
        is_tardy = draft.boolean()
        for end in ends:
            model.add(end <= due).only_enforce_if(~is_tardy)
        return is_tardy
    if name == "total_completion" and len(ends) == 1:
        return ends[0]
    excess = draft.integer(max(0, draft.heads.ends[job] - due), max(0, draft.horizon - due))
    model.add_max_equality(excess, [0, *(end - due for end in ends)])
    return excess * (spec.weight if name == "total_tardiness" else 1)
