"""Passes each person of a crew from one piece of work to the next, as arcs of the graph.

A *claim* is an operation's setup, numbered ``2 * operation``, or its work, numbered one higher.
Claims are served in the order of their present times. So a schedule that has enough people keeps
its times, and where a new job overbooks a crew, the work that begins later waits.
"""

from simfactory.compiled.routines import inlined, routine
from simfactory.model.shop import NEVER, NOTHING
from simfactory.optimizers.general.reinsertion.graph import add_arc
from simfactory.optimizers.general.reinsertion.layout import Walk
from simfactory.optimizers.general.reinsertion.places import insert_sorted


@inlined
def claim_ends(walk: Walk, claim: int) -> int:
    visit = walk.visits[claim >> 1]
    return visit.end if claim & 1 else visit.setup_end


@inlined
def staffed_at(walk: Walk, claim: int) -> int:
    """Return when all those are free who serve a claim."""
    time = 0
    for place in range(walk.staff[claim, 0], walk.staff[claim, 1]):
        time = max(time, claim_ends(walk, walk.handovers[place]))
    return time


@inlined
def _needs(walk: Walk, claim: int) -> tuple[int, int]:
    visit, step = walk.visits[claim >> 1], walk.steps[claim >> 1]
    if claim & 1:
        return step.crews_from, step.crews_to
    spec = walk.machines[visit.machine]
    return spec.crews_from, spec.crews_to if visit.setup else spec.crews_from


@inlined
def _sort_claims(walk: Walk) -> int:
    """List the claims by time, with pinned work first at an instant, and return their number."""
    claims, count = walk.claims, 0
    for position in range(
        max(0, walk.status[0].frozen - 2 * len(walk.first)), walk.status[0].placed
    ):
        operation = walk.order[position]
        for claim in range(2 * operation, 2 * operation + 2):
            first, last = _needs(walk, claim)
            if first < last:
                visit = walk.visits[operation]
                time = visit.start if claim & 1 else visit.setup_start
                key = 2 * time + (walk.steps[operation].pin == NOTHING)
                insert_sorted(claims, count, key, claim)
                count += 1
    return count


@routine
def assign_crews(walk: Walk) -> None:
    """Give each claim the people who have been free longest."""
    people, count = walk.people, 0
    for person in range(len(people)):
        people[person, 0], people[person, 1] = 0, NOTHING
    for row in range(_sort_claims(walk)):
        begin, claim = walk.claims[row, 0] >> 1, walk.claims[row, 1]
        first, last = _needs(walk, claim)
        walk.staff[claim, 0], free = count, begin
        for need in range(first, last, 2):
            crew = walk.links[need]
            for _ in range(walk.links[need + 1]):
                chosen = walk.crews_from[crew]
                for person in range(chosen + 1, walk.crews_from[crew + 1]):
                    chosen = person if people[person, 0] < people[chosen, 0] else chosen
                if people[chosen, 1] != NOTHING:
                    walk.handovers[count], count = people[chosen, 1], count + 1
                    add_arc(walk, people[chosen, 1] >> 1, claim >> 1)
                free, people[chosen, 0] = max(free, people[chosen, 0]), NEVER
        walk.staff[claim, 1] = count
        for person in range(len(people)):
            if people[person, 0] == NEVER:
                people[person, 0], people[person, 1] = claim_ends(walk, claim) + free - begin, claim
