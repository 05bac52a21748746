"""The tables of a run of an assembly line, in the line's ids and units."""

from simfactory.analysis.judge.line_verdict import LineVerdict, in_units
from simfactory.model.line import LineTrace
from simfactory.model.shop import NOTHING
from simfactory.report.tables import Columns, machine_table, recorded, store_table


def task_table(run: LineTrace) -> Columns:
    """Return a row for each task of each unit, in the order in which they started."""
    trace, steps = run.trace, len(run.route)
    rows = [k for k in trace.order.tolist() if run.route[k % steps] != NOTHING]
    places = trace.machine[rows].tolist()
    table: Columns = {
        "unit": [k // steps + 1 for k in rows],
        "task": [trace.shop.operations[k].id for k in rows],
        "station": [trace.shop.machines[place].id for place in places],
    }
    if workers := _workers(run):
        table["worker"] = [workers[place] for place in places]
    times = ("arrival", "start", "finish", "departure")
    return table | {name: recorded(trace.shop, getattr(trace, name)[rows]) for name in times}


def station_table(verdict: LineVerdict) -> Columns:
    run, states = verdict.run, machine_table(verdict.run.trace)
    tasks: list[list[str]] = [[] for _ in verdict.loads]
    for task in run.route:
        if task != NOTHING:
            tasks[run.plan.station[task]].append(run.line.scenario.tasks[task].id)
    table: Columns = {"id": states["id"]}
    if workers := _workers(run):
        table["worker"] = workers
    table |= {"tasks": tasks, "load": [in_units(run.line, "cycle_time", n) for n in verdict.loads]}
    shares = (f"{state}_share" for state in ("working", "blocked", "down", "idle"))
    return table | {name: states[name] for name in shares}


def line_store_table(run: LineTrace) -> Columns:
    levels = store_table(run.trace)
    return {"station": levels["machine"], "time": levels["time"], "level": levels["level"]}


def _workers(run: LineTrace) -> list[str | None]:
    names = run.line.scenario.workers
    return [None if worker == NOTHING else names[worker] for worker in run.plan.worker or ()]
