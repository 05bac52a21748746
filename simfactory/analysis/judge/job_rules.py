"""Checks the rules that no machine enforces by waiting, so that a run can break them."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise, product

from simfactory.analysis.judge.batch_rules import wrong_batches
from simfactory.analysis.judge.runs import short_runs
from simfactory.analysis.judge.timetable import Timetable
from simfactory.analysis.judge.violation import Finding
from simfactory.model.features import Feature, features_of
from simfactory.model.shop import NOTHING


def broken_timing(table: Timetable) -> Iterator[Finding]:
    """Yield missed deadlines, waits that are too long, synchronized ends that differ, and pins."""
    yield from _late_pins(table)
    yield from long_waits(table)
    for position, job in enumerate(table.shop.jobs):
        if job.deadline is not None:
            yield from missed_deadline(table, position)
        if job.no_wait:
            yield from _waits(table, position)
        if job.routing == "concurrent":
            yield from _unsynchronized(table, position)


def outlasted_hours(table: Timetable) -> Iterator[Finding]:
    """Yield the jobs for which the working hours run out, which no run can take as a result."""
    for position, job in enumerate(table.shop.jobs if table.shop.end_of_time else ()):
        late = () if job.deadline is None else missed_deadline(table, position)
        yield from (found for found in late if found.kind == "unavailable")


def broken_choices(table: Timetable) -> Iterator[Finding]:
    """Yield wrong batches and runs, machines that a job may not use, and those out of order."""
    yield from wrong_batches(table)
    yield from short_runs(table)
    if Feature.SAME_MACHINE in features_of(table.shop):
        yield from _other_machines(table)
    for position, job in enumerate(table.shop.jobs):
        if job.distinct_machines:
            yield from _second_visits(table, position)
    if table.shop.scenario.same_order:
        yield from _other_orders(table)


def missed_deadline(table: Timetable, job: int) -> Iterator[Finding]:
    spec, clock = table.shop.jobs[job], table.shop.clock
    last = max(reversed(table.rows_of(job)), key=table.true_end.__getitem__, default=None)
    if last is None or spec.deadline is None or (end := int(table.true_end[last])) <= spec.deadline:
        return
    if table.shop.end_of_time is not None and end > table.shop.end_of_time:
        yield _out_of_hours(table, job, table.shop.end_of_time)
        return
    machine = int(table.machine[last])
    message = (
        f"{table.label(last)} ends on {table.shop.machines[machine].id} at"
        f" {clock.say_instant(end)}, {clock.say_span(end - spec.deadline)} after the job's"
        f" deadline of {clock.say_instant(spec.deadline)}."
    )
    yield table.finding("deadline", last, end, end - spec.deadline, message)


def _out_of_hours(table: Timetable, job: int, end_of_time: int) -> Finding:
    shop = table.shop
    row = next(k for k in table.rows_of(job) if table.true_end[k] > end_of_time)
    machine, start = int(table.machine[row]), int(table.start[row])
    has_begun = start <= end_of_time
    lack = min(int(table.true_end[row]) - end_of_time - 1, int(table.length[row]))
    crews = "".join(f" or {shop.crews[crew].id}" for crew, _ in table.crews[row])
    message = (
        f"{table.label(row)} cannot be {'finished' if has_begun else 'begun'}: the working"
        f" hours of {shop.machines[machine].id}{crews}, or of work before it, run out with"
        f" {shop.clock.say_span(lack)} of it to do."
    )
    return table.finding("unavailable", row, start if has_begun else None, lack, message)


def _late_pins(table: Timetable) -> Iterator[Finding]:
    """A start before the pin is one that the plant holds back, so it is among the `limits`."""
    clock = table.shop.clock
    for row in table.shop.pinned:
        pin, start = table.steps[row].pin, int(table.start[row])
        if table.rank[row] != NOTHING and start > pin:
            why = f"{clock.say_span(start - pin)} too late: it is pinned to start"
            if table.steps[row].is_running:
                why = "but it is running there already, and goes on"
            message = f"{table.say_planned(row)}, {why} at {clock.say_instant(pin)}."
            yield table.finding("pin", row, start, start - pin, message)


def long_waits(table: Timetable) -> Iterator[Finding]:
    clock = table.shop.clock
    for row in table.order.tolist() if Feature.MAX_WAITS in features_of(table.shop) else ():
        wait, begin = table.steps[row].wait, table.wait_begin(row, table.true_end)
        if wait and begin is not None and (excess := int(table.start[row]) - begin - wait.most) > 0:
            message = (
                f"{table.say_planned(row)}, {clock.say_span(excess)} too late: it may wait"
                f" {clock.say_span(wait.most)} at most after the end of"
                f" {table.say_wait_origin(row)}, until {clock.say_instant(begin + wait.most)}."
            )
            yield table.finding("wait", row, int(table.start[row]), excess, message)


def _other_machines(table: Timetable) -> Iterator[Finding]:
    """Yield, for each group, the first row on each machine but the one that most of it uses."""
    groups: dict[tuple[int, ...], list[int]] = {}
    for row in table.order.tolist():
        if group := table.steps[row].same_machine:
            groups.setdefault(group, []).append(row)
    for rows in groups.values():
        machines = table.machine[rows].tolist()
        (usual, _), *others = Counter(machines).most_common()
        for row in (rows[machines.index(machine)] for machine, _ in others):
            message = (
                f"{table.say_planned(row)}, but must use the same machine as"
                f" {table.label(rows[machines.index(usual)])}, which is on"
                f" {table.shop.machines[usual].id}."
            )
            yield table.finding("same_machine", row, int(table.start[row]), None, message)


def _waits(table: Timetable, job: int) -> Iterator[Finding]:
    shop = table.shop
    for row in sorted(table.rows_of(job)):
        if (source := int(table.came_from[row])) == NOTHING:
            continue
        arrival = int(table.true_end[source]) + table.travel(source, row)
        setup = int(table.setup[row]) * table.needs_part_for_setup(row)
        if (wait := int(table.start[row]) - setup - arrival) > 0:
            machine = int(table.machine[row])
            message = (
                f"{table.label(row)} waits {shop.clock.say_span(wait)} for"
                f" {shop.machines[machine].id} from {shop.clock.say_instant(arrival)},"
                f" but the job may not wait after {table.steps[source].id}."
            )
            yield table.finding("no_wait", row, arrival, wait, message)


def _unsynchronized(table: Timetable, job: int) -> Iterator[Finding]:
    shop, clock = table.shop, table.shop.clock
    for group in dict.fromkeys(table.steps[k].synchronized for k in shop.jobs[job].operations):
        ends = sorted((int(table.true_end[k]), k) for k in group if table.rank[k] != NOTHING)
        if ends and (gap := ends[-1][0] - ends[0][0]):
            (end, first), last = ends[0], ends[-1][1]
            machine = int(table.machine[first])
            message = (
                f"{table.label(first)} ends on {shop.machines[machine].id} at"
                f" {clock.say_instant(end)}, {clock.say_span(gap)} before {table.label(last)};"
                " they must end together."
            )
            yield table.finding("synchronized", first, end, gap, message)


def _second_visits(table: Timetable, job: int) -> Iterator[Finding]:
    first_visit: dict[int, int] = {}
    for row in table.rows_of(job):
        machine = int(table.machine[row])
        first = first_visit.setdefault(machine, row)
        if table.operation[first] != table.operation[row]:
            message = (
                f"{table.say_planned(row)}, where {table.label(first)} is done too;"
                " the job may visit a machine only once."
            )
            start = int(table.start[row])
            yield table.finding("distinct_machines", row, start, None, message)


def _other_orders(table: Timetable) -> Iterator[Finding]:
    """Accept the machines' orders, commonest first, while one order of jobs fits them all."""
    job_of = [step.job for step in table.steps]
    neighbours = [_neighbours(table, lane.tolist()) for lane in table.lanes]
    orders = [tuple((job_of[a], job_of[b]) for a, b in pairs) for pairs in neighbours]
    votes = Counter(orders)
    entered = dict.fromkeys(job_of[k] for k in table.order.tolist())
    place = {job: position for position, job in enumerate(entered)}
    if all(place[a] <= place[b] for order in votes for a, b in order):
        return

    import networkx as nx

    agreed: nx.DiGraph[int] = nx.DiGraph()
    for machine in sorted(range(len(orders)), key=lambda m: -votes[orders[m]]):
        trial = agreed.copy()
        trial.add_edges_from((a, b) for a, b in orders[machine] if a != b)
        if nx.is_directed_acyclic_graph(trial):
            agreed = trial
            continue
        ring = {job: min(jobs) for jobs in nx.strongly_connected_components(trial) for job in jobs}
        early, late = next(
            pair
            for pair, (a, b) in zip(neighbours[machine], orders[machine], strict=True)
            if a != b and ring[a] == ring[b] and not agreed.has_edge(a, b)
        )
        message = (
            f"{table.say_planned(early)}, ahead of {table.label(late)}, which does not fit the"
            " order of the jobs elsewhere; every machine must take them in one order."
        )
        yield table.finding("same_order", early, int(table.start[early]), None, message)


def _neighbours(table: Timetable, lane: list[int]) -> list[tuple[int, int]]:
    """Return the pairs of first attempts that follow each other. A batch has no order within."""
    batches = ([k for k in table.batch_of(row) if table.operation[k] == k] for row in lane)
    return [pair for both in pairwise(filter(None, batches)) for pair in product(*both)]
