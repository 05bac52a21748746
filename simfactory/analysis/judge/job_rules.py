"""Checks the rules that no machine enforces by waiting, so that a run can break them."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Finding
from simfactory.model.shop import NOTHING


def broken_timing(table: Timetable) -> Iterator[Finding]:
    """Yield missed deadlines, waits of no-wait jobs, synchronized ends that differ, and pins."""
    yield from _moved_pins(table)
    for position, job in enumerate(table.shop.jobs):
        if job.deadline is not None:
            yield from missed_deadline(table, position)
        if job.no_wait:
            yield from _waits(table, position)
        if job.routing == "concurrent":
            yield from _unsynchronized(table, position)


def broken_choices(table: Timetable) -> Iterator[Finding]:
    """Yield second visits to a machine, and machines that take the jobs in their own order."""
    for position, job in enumerate(table.shop.jobs):
        if job.distinct_machines:
            yield from _second_visits(table, position)
    if table.shop.scenario.same_order:
        yield from _other_orders(table)


def missed_deadline(table: Timetable, job: int) -> Iterator[Finding]:
    spec, clock = table.shop.jobs[job], table.shop.clock
    last = max(reversed(table.operations_of(job)), key=table.true_end.__getitem__, default=None)
    if last is None or spec.deadline is None or (end := int(table.true_end[last])) <= spec.deadline:
        return
    if table.shop.end_of_time is not None and end > table.shop.end_of_time:
        yield _out_of_hours(table, job, table.shop.end_of_time)
        return
    machine = int(table.machine[last])
    message = (
        f"{table.shop.label(last)} ends on {table.shop.machines[machine].id} at"
        f" {clock.say_instant(end)}, {clock.say_span(end - spec.deadline)} after the job's"
        f" deadline of {clock.say_instant(spec.deadline)}."
    )
    yield Finding("deadline", last, machine, end, end - spec.deadline, message)


def _out_of_hours(table: Timetable, job: int, end_of_time: int) -> Finding:
    shop = table.shop
    operation = next(k for k in table.operations_of(job) if table.true_end[k] > end_of_time)
    machine, start = int(table.machine[operation]), int(table.start[operation])
    has_begun = start <= end_of_time
    lack = min(int(table.true_end[operation]) - end_of_time - 1, int(table.length[operation]))
    crews = "".join(f" or {shop.crews[crew].id}" for crew, _ in shop.operations[operation].crews)
    message = (
        f"{shop.label(operation)} cannot be {'finished' if has_begun else 'begun'}: the working"
        f" hours of {shop.machines[machine].id}{crews}, or of work before it, run out with"
        f" {shop.clock.say_span(lack)} of it to do."
    )
    return Finding("unavailable", operation, machine, start if has_begun else None, lack, message)


def _moved_pins(table: Timetable) -> Iterator[Finding]:
    for operation in table.shop.pinned:
        pin, start = table.shop.operations[operation].pin, int(table.start[operation])
        if table.rank[operation] != NOTHING and start > pin:
            message = (
                f"{table.say_planned(operation)}, but it is running there already, and goes on at"
                f" {table.shop.clock.say_instant(pin)}."
            )
            machine = int(table.machine[operation])
            yield Finding("pin", operation, machine, start, start - pin, message)


def _waits(table: Timetable, job: int) -> Iterator[Finding]:
    shop = table.shop
    for operation in shop.jobs[job].operations:
        if (source := int(table.came_from[operation])) == NOTHING:
            continue
        arrival = int(table.true_end[source]) + table.travel(source, operation)
        setup = int(table.setup[operation]) * table.needs_part_for_setup(operation)
        if (wait := int(table.start[operation]) - setup - arrival) > 0:
            machine = int(table.machine[operation])
            message = (
                f"{shop.label(operation)} waits {shop.clock.say_span(wait)} for"
                f" {shop.machines[machine].id} from {shop.clock.say_instant(arrival)},"
                f" but the job may not wait after {shop.operations[source].id}."
            )
            yield Finding("no_wait", operation, machine, arrival, wait, message)


def _unsynchronized(table: Timetable, job: int) -> Iterator[Finding]:
    shop, clock = table.shop, table.shop.clock
    for group in dict.fromkeys(shop.operations[k].synchronized for k in shop.jobs[job].operations):
        ends = sorted((int(table.true_end[k]), k) for k in group if table.rank[k] != NOTHING)
        if ends and (gap := ends[-1][0] - ends[0][0]):
            (end, first), last = ends[0], ends[-1][1]
            machine = int(table.machine[first])
            message = (
                f"{shop.label(first)} ends on {shop.machines[machine].id} at"
                f" {clock.say_instant(end)}, {clock.say_span(gap)} before {shop.label(last)};"
                " they must end together."
            )
            yield Finding("synchronized", first, machine, end, gap, message)


def _second_visits(table: Timetable, job: int) -> Iterator[Finding]:
    first_visit: dict[int, int] = {}
    for operation in table.operations_of(job):
        machine = int(table.machine[operation])
        if (first := first_visit.setdefault(machine, operation)) != operation:
            message = (
                f"{table.say_planned(operation)}, where {table.shop.label(first)} is done too;"
                " the job may visit a machine only once."
            )
            start = int(table.start[operation])
            yield Finding("distinct_machines", operation, machine, start, None, message)


def _other_orders(table: Timetable) -> Iterator[Finding]:
    """Accept the machines' orders, commonest first, while one order of jobs fits them all."""
    shop = table.shop
    orders = [tuple(shop.operations[k].job for k in lane.tolist()) for lane in table.lanes]
    votes = Counter(orders)
    entered = dict.fromkeys(shop.operations[k].job for k in table.order.tolist())
    place = {job: position for position, job in enumerate(entered)}
    if all(place[a] <= place[b] for order in votes for a, b in pairwise(order)):
        return

    import networkx as nx

    agreed: nx.DiGraph[int] = nx.DiGraph()
    for machine in sorted(range(len(orders)), key=lambda m: -votes[orders[m]]):
        trial = agreed.copy()
        trial.add_edges_from((a, b) for a, b in pairwise(orders[machine]) if a != b)
        if nx.is_directed_acyclic_graph(trial):
            agreed = trial
            continue
        ring = {job: min(jobs) for jobs in nx.strongly_connected_components(trial) for job in jobs}
        early, late = next(
            (k, later)
            for k, later in pairwise(table.lanes[machine].tolist())
            for a, b in [(shop.operations[k].job, shop.operations[later].job)]
            if a != b and ring[a] == ring[b] and not agreed.has_edge(a, b)
        )
        message = (
            f"{table.say_planned(early)}, ahead of {shop.label(late)}, which does not fit the order"
            " of the jobs elsewhere; every machine must take them in one order."
        )
        yield Finding("same_order", early, machine, int(table.start[early]), None, message)
