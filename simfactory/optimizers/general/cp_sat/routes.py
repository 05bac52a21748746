"""The rules of each job: precedence, routing, transport, waits and related operations."""

from itertools import pairwise, permutations
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar, LinearExpr

from simfactory.model.features import Feature
from simfactory.model.plan import predecessors
from simfactory.model.shop import NEVER, NOTHING, ShopJob
from simfactory.optimizers.general.cp_sat.builder import ModelBuilder
from simfactory.optimizers.general.cp_sat.variables import Term


class Hop(NamedTuple):
    """A part's way from one operation straight to another, if it is taken."""

    source: int
    target: int
    is_taken: IntVar
    travel: Term


def add_routes(builder: ModelBuilder, setup_with_part: dict[int, Term]) -> list[Hop]:
    """Add every job's rules, and return the hops that parts can make."""
    hops = []
    for job in builder.shop.jobs:
        builder.check_time()
        _add_precedence(builder, job)
        own = _add_hops(builder, job)
        for source, target, is_taken, travel in own:
            arrival = builder.end[source] + travel
            if job.no_wait:
                begins = builder.start[target] - setup_with_part.get(target, 0)
                builder.model.add(begins == arrival).only_enforce_if(is_taken)
            if job.routing == "any_order" or builder.shop.transport:
                builder.model.add(builder.load[target] >= arrival).only_enforce_if(is_taken)
                builder.in_turn(source, target, [is_taken])
        hops += own
        _add_waits(builder, job)
        _add_relations(builder, job)
    return hops


def _add_precedence(builder: ModelBuilder, job: ShopJob) -> None:
    shop = builder.shop
    for operation in job.operations:
        for earlier in predecessors(shop, operation):
            if shop.operations[operation].overlaps and earlier == operation - 1:
                continue
            is_carried = job.routing == "concurrent" and earlier in job.operations
            travel = travel_between(builder, earlier, operation) if is_carried else 0
            builder.model.add(builder.load[operation] >= builder.end[earlier] + travel)
            builder.in_turn(earlier, operation)


def _add_hops(builder: ModelBuilder, job: ShopJob) -> list[Hop]:
    if job.routing == "sequence":
        # Transfer lots never meet a finite store, and `stretches` times them.
        whole = ((a, b) for a, b in pairwise(job.operations) if not builder.shop.feeds(a))
        return [Hop(a, b, builder.true, travel_between(builder, a, b)) for a, b in whole]
    if job.routing == "concurrent":
        return []
    builder.model.add_no_overlap(
        builder.work(k)
        if builder.load[k] is builder.start[k]
        else builder.stretch(builder.load[k], builder.end[k], builder.true, builder.heads.time[k])
        for k in job.operations
    )
    if not (job.no_wait or builder.has_stores or Feature.TRANSPORT in builder.features):
        return []
    hops = []
    for a, b in permutations(job.operations, 2):
        builder.check_time()
        hops.append(Hop(a, b, builder.boolean(), travel_between(builder, a, b)))
    node = {operation: position + 1 for position, operation in enumerate(job.operations)}
    builder.model.add_circuit(
        [(node[hop.source], node[hop.target], hop.is_taken) for hop in hops]
        + [(*ends, builder.boolean()) for k in node.values() for ends in ((0, k), (k, 0))]
    )
    return hops


def travel_between(builder: ModelBuilder, source: int, target: int) -> Term:
    transport, origins, goals = builder.shop.transport, builder.on[source], builder.on[target]
    if not transport:
        return 0
    table = {a: [transport.get((a, b), 0) for b in goals] for a in origins}
    times = {time for row in table.values() for time in row}
    if len(times) == 1:
        return min(times)
    travel = builder.integer(min(times), max(times))
    for origin, row in table.items():
        by_goal = LinearExpr.weighted_sum(list(goals.values()), row)
        builder.model.add(travel == by_goal).only_enforce_if(origins[origin])
    return travel


def _add_waits(builder: ModelBuilder, job: ShopJob) -> None:
    for operation in job.operations:
        if wait := builder.shop.operations[operation].wait:
            since = wait.since if wait.origin == NOTHING else builder.end[wait.origin]
            if wait.least:
                builder.model.add(builder.start[operation] >= since + wait.least)
            if wait.most < NEVER:
                builder.model.add(builder.start[operation] <= since + wait.most)


def _add_relations(builder: ModelBuilder, job: ShopJob) -> None:
    model, steps = builder.model, builder.shop.operations
    for operation in job.operations:
        for other in steps[operation].exclusive:
            if other < operation:
                model.add_no_overlap([builder.work(other), builder.work(operation)])
        if (group := steps[operation].synchronized) and group[0] != operation:
            model.add(builder.end[operation] == builder.end[group[0]])
        if (group := steps[operation].same_machine) and group[0] != operation:
            for machine, is_on in builder.on[operation].items():
                model.add(is_on == builder.on[group[0]][machine])
    if job.distinct_machines:
        choices = [builder.on[operation] for operation in job.operations]
        for machine in sorted({machine for on in choices for machine in on}):
            model.add(sum(on[machine] for on in choices if machine in on) <= 1)
