"""Estimates what a move in a window does to the rest of the list, which is then not timed.

An operation's marginal cost is what the cost rises by if it ends a tick later. For a job's last
operation that is known. From there it is passed back to whatever held each operation up: the work
before it on the machine, or its part's last operation. If both were ready at about the same time,
they share it. What arrives at the window's end is charged for each machine and part that leaves
the window later.
"""

from simfactory.compiled.routines import inlined, routine
from simfactory.model.shop import NOTHING
from simfactory.model.trace import Ints
from simfactory.optimizers.common.scoring import TARDY_JOBS
from simfactory.optimizers.general.annealing.layout import MIXED, Chain, Model, Run
from simfactory.optimizers.general.annealing.objective import (
    TARDY_SCALE,
    completion,
    mixed_job_cost,
)
from simfactory.optimizers.general.annealing.placing import held_until, setup_after

# These four are in mean operation times.
_DUE_WIDTH = 10.0  # A job's marginal cost sets in gradually, this far around its due date.
_SHARING_WIDTH = 6.0  # A machine and a part share the cost if they were ready within this.
_PART_MARGIN = 0.5  # A part begins to cost this long before its next operation.
_REACH = 1.0  # A machine's marginal cost is doubled at this delay, and gone at this gain.
_PART_SHARE = 0.7  # A part that leaves the window is charged this share of its next operation's.
_EVENNESS = 0.8  # Later work can change machines, so their costs move this far to the mean.


@inlined
def _ramp(excess: float, width: float) -> float:
    """Rise from 0 to 1 as ``excess`` goes from ``-width`` to ``width``."""
    return min(max(0.5 + 0.5 * excess / width, 0.0), 1.0)


@routine
def _seed_at_job_ends(model: Model, run: Run, chain: Chain) -> None:
    facts, marginal = model.facts, chain.marginal_costs
    width = _DUE_WIDTH * facts.mean_time
    for index in range(len(model.jobs)):
        job = model.jobs[index]
        timing, end = run.times[job.final], completion(run, job)
        slope = timing.weight * _ramp(end - timing.due, width)
        if facts.objective == TARDY_JOBS:
            scale = TARDY_SCALE * facts.mean_time
            slope = 2 * facts.job_weight * scale / (abs(end - timing.due) + scale) ** 2
        elif facts.objective == MIXED:
            rise = mixed_job_cost(facts, chain.control, job, end + width)
            rise -= mixed_job_cost(facts, chain.control, job, end - width)
            slope = max(rise, 0.0) / (2 * width)
        slope += facts.deadline_penalty * _ramp(end - job.deadline, width)
        for operation in range(job.first, job.last + 1):
            if run.times[operation].end == end:
                marginal[operation] += slope
                break


@routine
def set_boundary(
    model: Model, run: Run, chain: Chain, timed: Ints, inside: int, previous: Ints
) -> None:
    """Pass the marginal costs back through the ``timed`` operations, down to the first ``inside``.

    ``previous`` is scratch space for each operation's predecessor on its machine.
    """
    facts, times = model.facts, run.times
    boundaries, marginal = chain.boundaries, chain.marginal_costs
    for machine in range(facts.machines):
        boundaries[machine].next_option, boundaries[machine].marginal_cost = NOTHING, 0.0
    for operation in timed:
        timing = times[operation]
        marginal[operation], previous[operation] = 0.0, boundaries[timing.machine].next_option
        boundaries[timing.machine].next_option = operation
    _seed_at_job_ends(model, run, chain)
    for machine in range(facts.machines):
        boundaries[machine].next_option = NOTHING
    for place in range(len(timed) - 1, inside - 1, -1):
        operation = timed[place]
        step, timing = model.steps[operation], times[operation]
        if step.reference_start != NOTHING and timing.start >= step.reference_start:
            marginal[operation] += facts.start_penalty
        urgency = 1.0 * (timing.end > step.latest_end)
        if step.pin != NOTHING:
            # It starts when it must, so a delay before it reaches nothing behind it.
            marginal[operation], urgency = 0.0, 1.0 * (timing.start > step.pin)
        marginal[operation] += facts.deadline_penalty * urgency
        source, link = step.source, step.also_after
        while link and model.links[link] != NOTHING:
            if times[model.links[link]].end > times[source].end:
                source = model.links[link]
            link += 1
        ready, free = times[source].end + timing.travel, times[previous[operation]].end
        release = max(step.release, held_until(model, run, operation))
        gap = free + timing.setup - max(ready, release)
        on_machine = marginal[operation] * _ramp(gap, _SHARING_WIDTH * facts.mean_time)
        marginal[previous[operation]] += on_machine
        if ready >= release:
            marginal[source] += marginal[operation] - on_machine
        boundary = boundaries[timing.machine]
        boundary.next_option, boundary.marginal_cost = run.choice[operation], on_machine
        # Of these sources, only those inside the window will be timed, and so charged.
        if source != NOTHING and source == step.source:
            before = times[source]
            before.due = timing.start - timing.travel - int(_PART_MARGIN * facts.mean_time)
            before.weight = _PART_SHARE * marginal[operation]
    total = 0.0
    for machine in range(facts.machines):
        total += boundaries[machine].marginal_cost
    mean = total / facts.machines
    for machine in range(facts.machines):
        boundaries[machine].marginal_cost += _EVENNESS * (mean - boundaries[machine].marginal_cost)
    chain.control.crew_cost = mean


@inlined
def leaves_window(model: Model, run: Run, chain: Chain, machine: int) -> tuple[int, int]:
    """Return when a machine is done with the window, and the setup for what follows it."""
    setup_state = run.state[model.facts.machines + machine]
    following = model.options[chain.boundaries[machine].next_option]
    return run.state[machine], setup_after(model.links, setup_state, following)


@inlined
def boundary_cost(model: Model, run: Run, chain: Chain) -> float:
    """Return the cost of the state at the window's end. Each tick costs more than the last."""
    facts, cost = model.facts, 0.0
    reach = _REACH * facts.mean_time
    for machine in range(facts.machines):
        boundary = chain.boundaries[machine]
        if boundary.next_option != NOTHING:
            free, setup = leaves_window(model, run, chain, machine)
            delay, slope = max(free + setup - boundary.ready, -reach), boundary.marginal_cost
            cost += slope * delay * (1 + delay * (0.5 / reach)) + setup * facts.setup_weight
    for person in range(facts.crews_from, facts.crews_to):
        cost += chain.control.crew_cost * run.state[person]
    return cost
