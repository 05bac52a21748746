"""Without times, a work centre takes its rows in order, each on the machine that ends it first."""

import heapq
from collections import defaultdict
from collections.abc import Mapping

from simfactory.analysis.judge.work_centres.pools import Options, for_same_machine, pools_of
from simfactory.model.plan import predecessors
from simfactory.model.recipes import busy_time, family_after, run_out
from simfactory.model.shop import NOTHING, Shop


def assign_in_order(shop: Shop, options: Options, names: Mapping[int, str]) -> list[int]:
    """Return each operation's machine. ``options`` is in the order of the rows.

    The times here are estimates that guide the choice. The plant finds the real ones. Rows with the
    same machines and one of the ``names`` of batches go to one machine.
    """
    options = for_same_machine(shop, options)
    batch_machines: dict[tuple[object, ...], int] = {}
    chosen = [NOTHING] * len(shop.operations)
    row = {operation: position for position, operation in enumerate(options)}
    free = [0] * len(shop.machines)
    family = [spec.initial_family for spec in shop.machines]
    last_row = [NOTHING] * len(shop.machines)
    for operation in row.keys() & shop.running:
        last_row[options[operation][0]] = row[operation]
    ends: dict[int, int] = {}

    def rank(operation: int, machine: int) -> tuple[bool, bool, int]:
        step = shop.operations[operation]
        job = shop.jobs[step.job]
        earlier = predecessors(shop, operation) if job.routing != "any_order" else job.operations
        arrivals = (
            ends[k] + shop.transport.get((chosen[k], machine), 0) for k in earlier if k in ends
        )
        setup = shop.setup_time(machine, family[machine], operation)
        start = max(free[machine] + setup, shop.release(operation), *arrivals)
        hours, length = shop.availability(machine, step.crews), busy_time(step, machine)
        if hours:
            start = hours.earliest_start(start, 0 if step.interruptible else length)
        is_repeat = job.distinct_machines and any(
            chosen[k] == machine or list(options.get(k, ())) == [machine]
            for k in job.operations
            if k != operation
        )
        # A machine that has taken a later row would have to wait for this one, perhaps for ever.
        is_out_of_turn = last_row[machine] > row[operation]
        freed = hours.finish(start, length) if hours else start + length
        return is_out_of_turn, is_repeat, freed + run_out(step, machine)

    for operation in _in_turn(shop, options, row):
        machines, group = options[operation], shop.operations[operation].same_machine
        batch = (names.get(operation), *machines)
        if batch in batch_machines:
            chosen[operation] = machine = batch_machines[batch]
            ends[operation] = free[machine]
            continue
        machines = [chosen[k] for k in group if chosen[k] in machines] or machines
        (_, _, end), machine = min((rank(operation, machine), machine) for machine in machines)
        if operation in names and shop.machines[machine].capacity:
            batch_machines[batch] = machine
        step = shop.operations[operation]
        chosen[operation], ends[operation] = machine, end
        free[machine] = end - run_out(step, machine)
        family[machine] = family_after(step, family[machine])
        last_row[machine] = max(last_row[machine], row[operation])
    return chosen


def _in_turn(shop: Shop, options: Options, row: dict[int, int]) -> list[int]:
    """Order the operations after their predecessors, and as far as possible after the rows above
    them on the same machines.
    """
    # A bay is one operation's own, and links no machines.
    shared = {k: [m for m in own if shop.sites[m] == m] for k, own in options.items()}
    queue_of = {m: pool.machines[0] for pool in pools_of(shared, ()) for m in pool.machines}
    behind, last = dict[int, int](), dict[int, int]()
    followers: dict[int, list[int]] = defaultdict(list)
    unmet = {}
    for operation, (machine, *_) in options.items():
        queue = queue_of.get(machine, machine)
        if queue in last:
            behind[last[queue]] = operation
        last[queue] = operation
        earlier = [k for k in predecessors(shop, operation) if k in options]
        unmet[operation] = len(earlier)
        for other in earlier:
            followers[other].append(operation)
    held = set(behind.values())
    ready = [(k in held, row[k], k) for k in options if not unmet[k]]
    heapq.heapify(ready)
    order: dict[int, None] = {}
    while ready:
        operation = heapq.heappop(ready)[2]
        if operation in order:
            continue
        order[operation] = None
        for later in followers[operation]:
            unmet[later] -= 1
            if not unmet[later]:
                heapq.heappush(ready, (later in held, row[later], later))
        following = operation
        while operation not in held and following in order and following in behind:
            following = behind[following]
            held.discard(following)
            if not unmet[following]:
                heapq.heappush(ready, (False, row[following], following))
    return list(order)
