"""For each machine, the list of its work in order."""

from simfactory.experiments.outcome import Outcome
from simfactory.model.plan import Plan
from simfactory.model.shop import NOTHING, ShopJob
from simfactory.model.trace import Trace
from simfactory.plant.run import run_plan
from simfactory.report.orders import order_columns
from simfactory.report.tables import Columns, in_units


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
        "family": [_family(job, k) for k, job in enumerate(jobs)],
        **_setups(trace, plan),
        "start": in_units(shop, start),
        "end": in_units(shop, end),
        "due": in_units(shop, (job.due for job in jobs)),
    }
    if any(step.pinned for step in shop.operations):
        whole["pinned"] = [step.pinned for step in shop.operations]
    for name, cells in order_columns(shop).items():
        whole[name] = [cells[step.job] for step in shop.operations]
    lists: dict[str, Columns] = {}
    for machine, lane in zip(shop.machines, plan.lanes(shop), strict=True):
        # The operations of a batch have one number.
        work = [
            (n, k) for n, first in enumerate(lane, 1) for k in (first, *plan.batches.get(first, ()))
        ]
        lists[machine.id] = {"no.": [n for n, _ in work]} | {
            name: [cells[k] for _, k in work] for name, cells in whole.items()
        }
    return lists


def _family(job: ShopJob, operation: int) -> str | None:
    return job.listed.operations[operation - job.operations.start].family or job.listed.family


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
