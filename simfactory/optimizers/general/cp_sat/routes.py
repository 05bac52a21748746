"""The rules of each job: precedence, routing, transport, no-wait and related operations."""

from itertools import pairwise, permutations
from typing import NamedTuple

from ortools.sat.python.cp_model import IntVar, LinearExpr

from simfactory.model.features import Feature
from simfactory.model.plan import predecessors
from simfactory.model.shop import ShopJob
from simfactory.optimizers.general.cp_sat.draft import Draft, Term


class Hop(NamedTuple):
    """A part's way from one operation straight to another, if it is taken."""

    source: int
    target: int
    is_taken: IntVar
    travel: Term


def add_routes(draft: Draft, setup_with_part: dict[int, Term]) -> list[Hop]:
    """Add every job's rules, and return the hops that parts can make."""
    hops = []
    for job in draft.shop.jobs:
        draft.check_time()
        _add_precedence(draft, job)
        own = _add_hops(draft, job)
        for source, target, is_taken, travel in own:
            arrival = draft.end[source] + travel
            if job.no_wait:
                begins = draft.start[target] - setup_with_part.get(target, 0)
                draft.model.add(begins == arrival).only_enforce_if(is_taken)
            if job.routing == "any_order" or draft.shop.transport:
                draft.model.add(draft.load[target] >= arrival).only_enforce_if(is_taken)
                draft.in_turn(source, target, [is_taken])
        hops += own
        _add_relations(draft, job)
    return hops


def _add_precedence(draft: Draft, job: ShopJob) -> None:
    shop = draft.shop
    for operation in job.operations:
        for earlier in predecessors(shop, operation):
            is_carried = job.routing == "concurrent" and earlier in job.operations
            travel = _travel(draft, earlier, operation) if is_carried else 0
            draft.model.add(draft.load[operation] >= draft.end[earlier] + travel)
            draft.in_turn(earlier, operation)


def _add_hops(draft: Draft, job: ShopJob) -> list[Hop]:
    if job.routing == "sequence":
        return [Hop(a, b, draft.true, _travel(draft, a, b)) for a, b in pairwise(job.operations)]
    if job.routing == "concurrent":
        return []
    draft.model.add_no_overlap(
        draft.work(k)
        if draft.load[k] is draft.start[k]
        else draft.stretch(draft.load[k], draft.end[k], draft.true, draft.heads.time[k])
        for k in job.operations
    )
    if not (job.no_wait or draft.has_stores or Feature.TRANSPORT in draft.features):
        return []
    hops = []
    for a, b in permutations(job.operations, 2):
        draft.check_time()
        hops.append(Hop(a, b, draft.boolean(), _travel(draft, a, b)))
    node = {operation: position + 1 for position, operation in enumerate(job.operations)}
    draft.model.add_circuit(
        [(node[hop.source], node[hop.target], hop.is_taken) for hop in hops]
        + [(*ends, draft.boolean()) for k in node.values() for ends in ((0, k), (k, 0))]
    )
    return hops


def _travel(draft: Draft, source: int, target: int) -> Term:
    transport, origins, goals = draft.shop.transport, draft.on[source], draft.on[target]
    if not transport:
        return 0
    table = {a: [transport.get((a, b), 0) for b in goals] for a in origins}
    times = {time for row in table.values() for time in row}
    if len(times) == 1:
        return min(times)
    travel = draft.integer(min(times), max(times))
    for origin, row in table.items():
        by_goal = LinearExpr.weighted_sum(list(goals.values()), row)
        draft.model.add(travel == by_goal).only_enforce_if(origins[origin])
    return travel


def _add_relations(draft: Draft, job: ShopJob) -> None:
    model, steps = draft.model, draft.shop.operations
    for operation in job.operations:
        for other in steps[operation].exclusive:
            if other < operation:
                model.add_no_overlap([draft.work(other), draft.work(operation)])
        if (group := steps[operation].synchronized) and group[0] != operation:
            model.add(draft.end[operation] == draft.end[group[0]])
    if job.distinct_machines:
        choices = [draft.on[operation] for operation in job.operations]
        for machine in sorted({machine for on in choices for machine in on}):
            model.add(sum(on[machine] for on in choices if machine in on) <= 1)
