"""For each machine, the list of its work in order."""

from collections.abc import Sequence
from fractions import Fraction

from simfactory.experiments.outcome import Outcome
from simfactory.model.display import counted
from simfactory.model.plan import Plan
from simfactory.model.shop import NEVER, NOTHING, CrewNeeds, Shop, WaitLimits
from simfactory.model.trace import Trace
from simfactory.plant.run import run_plan
from simfactory.report.orders import family_of, order_columns
from simfactory.report.states import listed_machines
from simfactory.report.tables import Columns, in_units, team_names

# A machine's list has these only where its own work needs them.
_NEEDS = ("crews", "tools", "materials", "start_by")


def dispatch_lists(outcome: Outcome) -> dict[str, Columns]:
    """Return a table for each machine, by its id."""
    plan, trace = outcome.plan, outcome.trace
    if plan is None or trace is None:
        return {}
    shop = trace.shop
    unstated = [None] * len(shop.operations)
    start, end = plan.start or unstated, plan.end or unstated
    jobs = [shop.jobs[step.job] for step in shop.operations]
    whole: Columns = {
        "job": [job.id for job in jobs],
        "operation": [step.id for step in shop.operations],
        "family": [family_of(shop, k) for k in range(len(jobs))],
        **_setups(trace, plan),
        "start": in_units(shop, start),
        "end": in_units(shop, end),
        "due": in_units(shop, (job.due for job in jobs)),
    }
    if any(step.pinned for step in shop.operations):
        whole["pinned"] = [step.pinned for step in shop.operations]
    for name, cells in order_columns(shop).items():
        whole[name] = [cells[step.job] for step in shop.operations]
    whole |= _needs(shop, plan)
    lists: dict[str, Columns] = {}
    lanes: list[list[int]] = [[] for _ in listed_machines(shop)]
    for first in plan.leading():
        lanes[shop.sites[plan.machine[first]]].append(first)
    for machine, lane in zip(shop.machines, lanes, strict=False):
        # The operations of a batch have one number.
        loads = [(first, *plan.batches.get(first, ())) for first in lane]
        work = [(n, k) for n, load in enumerate(loads, 1) for k in load]
        table: Columns = {"no.": [n for n, _ in work]}
        table |= {name: [cells[k] for _, k in work] for name, cells in whole.items()}
        if machine.capacity:
            sizes = [sum(jobs[k].load for k in load) / shop.load_scale for load in loads]
            table["batch_load"] = [sizes[n - 1] for n, _ in work]
        lists[machine.id] = {n: c for n, c in table.items() if n not in _NEEDS or any(c)}
    return lists


def _needs(shop: Shop, plan: Plan) -> Columns:
    """Return who is to do each operation, and what must be at hand for it, where the shop says."""
    steps, needs = shop.operations, Columns()
    if any(step.by_skill for step in steps):
        leader = plan.leaders()
        firsts = (leader.get(k, k) for k in range(len(steps)))
        teams = (steps[k].team(plan.staffing.get(k, NOTHING)) for k in firsts)
        needs["crews"] = [team_names(shop, team) for team in teams]
    if shop.holds:
        tools: list[CrewNeeds] = [()] * len(steps)
        for crew, number, first, last in shop.holds:
            for k in range(max(first, shop.jobs[steps[last].job].operations.start), last + 1):
                tools[k] += ((crew, number),)
        needs["tools"] = [team_names(shop, own) for own in tools]
    if materials := shop.materials:
        needs["materials"] = [
            counted({materials[k].id: Fraction(n, materials[k].scale) for k, n in step.consumes})
            for step in steps
        ]
    if plan.end and any(step.wait for step in steps):
        needs["start_by"] = in_units(shop, (_latest_start(step.wait, plan.end) for step in steps))
    return needs


def _latest_start(wait: WaitLimits | None, ends: Sequence[int | None]) -> int | None:
    if wait is None or wait.most == NEVER:
        return None
    since = wait.since if wait.origin == NOTHING else ends[wait.origin]
    return None if since is None else since + wait.most


def _setups(trace: Trace, plan: Plan) -> Columns:
    """Return each operation's setup in a run of this very plan, with planned durations.

    The result's trace may be another: that of a faulty schedule, or one with drawn times.
    """
    shop = trace.shop
    if trace.is_sampled or list(plan.start or ()) != trace.start.tolist():
        trace = run_plan(shop, plan)
    lengths = [length or None for length in trace.setup_work.tolist()]
    # A setup's start would mislead beside work that has no start, or one that the plant misses.
    stated = plan.start or [NOTHING] * len(lengths)
    starts = [
        int(trace.setup_start[k]) if length and trace.start[k] == stated[k] else None
        for k, length in enumerate(lengths)
    ]
    columns: Columns = {"setup_start": in_units(shop, starts)}
    if any(lengths):
        columns[f"setup_{shop.clock.unit or 'time'}"] = in_units(shop, lengths)
    return columns
