"""Prices the edge of a window, so that moves in it need not time the rest of the list.

A tick's cost flows back from the ends of the jobs along whatever held each operation up. Where the
machine and the part were ready at about the same time, they share it.
"""

from simfactory.compiled.routines import inlined, routine
from simfactory.model.distribution import Floats
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.general.annealing.decoder import TARDY_SCALE
from simfactory.optimizers.general.annealing.layout import (
    MAKESPAN,
    MAX_LATENESS,
    TARDY_JOBS,
    TOTAL_COMPLETION,
    TOTAL_SETUP,
    TOTAL_TARDINESS,
    Chain,
    Model,
    Run,
)
from simfactory.optimizers.general.annealing.objective import completion
from simfactory.optimizers.general.annealing.placing import setup_after

# These five are in mean operations.
_LEVEL_DEPTH = 3.0
"""Under a maximum, how far below it a job begins to count."""
_DUE_WIDTH = 10.0
_SHARING_WIDTH = 6.0
_PART_MARGIN = 0.5
"""How long before its next operation a part begins to cost."""
_REACH = 1.0
"""The delay at which a machine's price has doubled, and the gain at which it has vanished."""
_PART_SHARE = 0.7
_EVENNESS = 0.8
"""How far the machines' prices move to their mean, since later work can change machines."""


@inlined
def _ramp(excess: float, width: float) -> float:
    return min(max(0.5 + 0.5 * excess / width, 0.0), 1.0)


@routine
def set_dues(model: Model, run: Run, peak: int) -> None:
    """Say from when, and how much, the end of each job costs. No other operation costs."""
    facts, objective = model.facts, model.facts.objective
    level = peak - int(_LEVEL_DEPTH * facts.mean_length) - 1
    for operation in range(len(model.steps)):
        run.times[operation].weight = 0.0
    for index in range(len(model.jobs)):
        job = model.jobs[index]
        timing = run.times[job.final]
        timing.due, timing.weight = job.due, facts.job_price
        if objective == TOTAL_TARDINESS:
            timing.weight *= job.weight
        elif objective in (TOTAL_COMPLETION, TOTAL_SETUP):
            timing.due = 0
        elif objective == TARDY_JOBS:
            timing.weight = 0.0
        elif objective == MAKESPAN:
            timing.due = level
        elif objective == MAX_LATENESS:
            timing.due += level
        timing.alarm = job.deadline
        if facts.peak_price or objective == TARDY_JOBS:
            timing.alarm = min(int(timing.due), job.deadline)


@routine
def _price_ends(model: Model, run: Run, prices: Floats) -> None:
    facts = model.facts
    width = _DUE_WIDTH * facts.mean_length
    for index in range(len(model.jobs)):
        job = model.jobs[index]
        timing, end = run.times[job.final], completion(run, job)
        slope = timing.weight * _ramp(end - timing.due, width)
        if facts.objective == TARDY_JOBS:
            scale = TARDY_SCALE * facts.mean_length
            slope = 2 * facts.job_price * scale / (abs(end - timing.due) + scale) ** 2
        slope += facts.overdue_price * _ramp(end - job.deadline, width)
        for operation in range(job.first, job.last + 1):
            if run.times[operation].end == end:
                prices[operation] += slope
                break


@routine
def price_edge(
    model: Model, run: Run, chain: Chain, timed: Ints, inside: int, previous: Ints
) -> None:
    """Set the frontier behind the first ``inside`` of the timed operations."""
    facts, times, frontier, prices = model.facts, run.times, chain.frontier, chain.prices
    for machine in range(facts.machines):
        frontier[machine].next_option, frontier[machine].price = NOTHING, 0.0
    for operation in timed:
        timing = times[operation]
        prices[operation], previous[operation] = 0.0, frontier[timing.machine].next_option
        frontier[timing.machine].next_option = operation
    _price_ends(model, run, prices)
    for machine in range(facts.machines):
        frontier[machine].next_option = NOTHING
    for place in range(len(timed) - 1, inside - 1, -1):
        operation = timed[place]
        step, timing = model.steps[operation], times[operation]
        if step.reference != NOTHING and timing.start >= step.reference:
            prices[operation] += facts.start_price
        source, link = step.source, step.waits
        while model.links[link] != NOTHING:
            if times[model.links[link]].end > times[source].end:
                source = model.links[link]
            link += 1
        ready, free = times[source].end + timing.travel, times[previous[operation]].end
        release = max(step.release, run.hold[operation])
        lead = free + timing.setup - max(ready, release)
        on_machine = prices[operation] * _ramp(lead, _SHARING_WIDTH * facts.mean_length)
        prices[previous[operation]] += on_machine
        if ready >= release:
            prices[source] += prices[operation] - on_machine
        edge = frontier[timing.machine]
        edge.next_option, edge.price = run.choice[operation], on_machine
        # Of these sources, only those inside the window will be timed, and so charged.
        if source != NOTHING and source == step.source:
            before = times[source]
            before.due = timing.start - timing.travel - int(_PART_MARGIN * facts.mean_length)
            before.weight = _PART_SHARE * prices[operation]
    total = 0.0
    for machine in range(facts.machines):
        total += frontier[machine].price
    mean = total / facts.machines
    for machine in range(facts.machines):
        frontier[machine].price += _EVENNESS * (mean - frontier[machine].price)
    chain.control.crew_price = mean


@inlined
def leaves_window(model: Model, run: Run, chain: Chain, machine: int) -> tuple[int, int]:
    """Return when a machine is done with the window, and the setup for what follows it."""
    key = run.state[model.facts.machines + machine]
    following = model.options[chain.frontier[machine].next_option]
    return run.state[machine], setup_after(model.links, key, following)


@inlined
def edge_cost(model: Model, run: Run, chain: Chain) -> float:
    """Return the price of the state at the window's end. Each tick costs more than the last."""
    facts, cost = model.facts, 0.0
    reach = _REACH * facts.mean_length
    for machine in range(facts.machines):
        edge = chain.frontier[machine]
        if edge.next_option != NOTHING:
            free, setup = leaves_window(model, run, chain, machine)
            delay = max(free + setup - edge.reference, -reach)
            cost += edge.price * delay * (1 + delay * (0.5 / reach)) + setup * facts.setup_price
    for person in range(facts.crews_from, facts.crews_to):
        cost += chain.control.crew_price * run.state[person]
    return cost
