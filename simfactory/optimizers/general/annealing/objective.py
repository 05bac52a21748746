"""What the ends of the jobs cost in the search, and the true score of a solution.

The decoder knows one form of cost: a weight for each tick by which an operation ends after its
``due``, plus a weight for the greatest such lateness, the *peak*. Each objective is put into it.
"""

from simfactory.compiled.routines import copy, inlined, routine
from simfactory.model.shop import NEVER, NOTHING
from simfactory.optimizers.general.annealing.layout import (
    ENDED,
    Chain,
    Facts,
    Job,
    Model,
    Run,
    Timing,
)

MAKESPAN, TOTAL_COMPLETION, MAX_LATENESS, TOTAL_TARDINESS, TARDY_JOBS, TOTAL_SETUP = range(6)
"""Positions in ``OBJECTIVES``."""

# These three are in mean operation times.
BROKEN_BLOCK = 1000.0  # A block that comes apart counts as a deadline missed by so much.
TARDY_SCALE = 8.0  # A job that is this late costs half way between the least and most for one.
_LEVEL_DEPTH = 3.0  # Under makespan or max_lateness, a job costs from this far below the maximum.

Totals = tuple[float, float]
"""The cost so far, and the peak."""


@inlined
def add_penalties(facts: Facts, timing: Timing, end: float, totals: Totals) -> Totals:
    """Add what a job's end costs besides its weight for each tick, and update the peak."""
    late = max(end - timing.due, 0.0)
    cost = totals[0] + facts.deadline_penalty * max(end - timing.deadline, 0.0)
    if facts.objective == TARDY_JOBS:
        cost += facts.job_weight * (min(late, 1.0) + late / (late + TARDY_SCALE * facts.mean_time))
    return cost, max(totals[1], late)


@routine
def set_end_costs(model: Model, run: Run, peak: int) -> None:
    """Say from when, and how much, the end of each job costs. No other operation costs."""
    facts, objective = model.facts, model.facts.objective
    level = peak - int(_LEVEL_DEPTH * facts.mean_time) - 1
    for operation in range(len(model.steps)):
        run.times[operation].weight = 0.0
    for index in range(len(model.jobs)):
        job = model.jobs[index]
        timing = run.times[job.final]
        timing.due, timing.weight = job.due, facts.job_weight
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
        timing.penalty_after = job.deadline
        if facts.peak_weight or objective == TARDY_JOBS:
            timing.penalty_after = min(int(timing.due), job.deadline)


@inlined
def completion(run: Run, job: Job) -> int:
    if job.progress == NOTHING:
        return run.times[job.final].end
    return int(run.state[job.progress + ENDED])


@routine
def score(model: Model, run: Run, chain: Chain) -> int:
    """Score a list that is timed to its end, and keep it if it is the best so far.

    Returns the makespan under that objective, and otherwise the greatest lateness.
    """
    facts, objective = model.facts, model.facts.objective
    violation = BROKEN_BLOCK * facts.mean_time * run.state[facts.broken_slot]
    ends = tardiness = tardy = value = 0.0
    peak = -NEVER
    for index in range(len(model.jobs)):
        job = model.jobs[index]
        end = completion(run, job)
        violation += max(end - job.deadline, 0)
        ends += end
        tardiness += job.weight * max(end - job.due, 0)
        tardy += end > job.due
        peak = max(peak, end if objective == MAKESPAN else end - job.due)
    if objective in (MAKESPAN, MAX_LATENESS):
        value = peak
    elif objective != TOTAL_SETUP:
        value = ends if objective == TOTAL_COMPLETION else tardy
        value = tardiness if objective == TOTAL_TARDINESS else value
    if objective == TOTAL_SETUP or facts.start_penalty or facts.machine_penalty:
        for operation in range(len(model.steps)):
            step, timing = model.steps[operation], run.times[operation]
            value += timing.setup * (objective == TOTAL_SETUP)
            old = step.reference_machine
            value += facts.machine_penalty * (old != NOTHING and old != timing.machine)
            if step.reference_start != NOTHING:
                value += facts.start_penalty * abs(timing.start - step.reference_start)
    tie_break = ends + tardiness * (objective in (TARDY_JOBS, TOTAL_SETUP))
    chain.score.violation, chain.score.value, chain.score.tie_break = violation, value, tie_break
    best = chain.best_score
    if (violation, value, tie_break) < (best.violation, best.value, best.tie_break):
        best.violation, best.value, best.tie_break = violation, value, tie_break
        copy(run.order, chain.best[0])
        copy(run.choice, chain.best[1])
        copy(run.hold, chain.best[2])
    return peak
