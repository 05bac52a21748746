"""What the ends of the jobs cost in the search, and the true score of a solution.

The decoder knows one form of cost: a weight for each tick by which an operation ends after its
``due``, plus a weight for the greatest such lateness, the *peak*. Each objective is put into it.
A weighted sum, earliness and most caps do not fit that form. Their cost is `MIXED`: the decoder
then counts only setups and deadlines, and `mixed_cost` adds the rest.
"""

from simfactory.compiled.routines import copy, inlined, routine
from simfactory.model.shop import NEVER, NOTHING
from simfactory.optimizers.common import scoring
from simfactory.optimizers.common.scoring import (
    MAKESPAN,
    MAX_LATENESS,
    TARDY_JOBS,
    TOTAL_COMPLETION,
    TOTAL_SETUP,
    TOTAL_TARDINESS,
)
from simfactory.optimizers.general.annealing.layout import (
    ENDED,
    MIXED,
    Chain,
    Control,
    Facts,
    Job,
    Model,
    Run,
    Timing,
    Window,
)

# These three are in mean operation times.
BROKEN_BLOCK = 1000.0  # A block that comes apart counts as a deadline missed by so much.
TARDY_SCALE = 8.0  # A job that is this late costs half way between the least and most for one.
_LEVEL_DEPTH = 3.0  # Under makespan or max_lateness, a job costs from this far below the maximum.

Totals = tuple[float, float]
"""The cost so far, and the peak."""


@inlined
def _tardy_cost(facts: Facts, late: float) -> float:
    """Rise at once to 1, and then slowly to 2, so that a job is drawn towards its due date."""
    return min(late, 1.0) + late / (late + TARDY_SCALE * facts.mean_time)


@inlined
def add_penalties(facts: Facts, timing: Timing, end: float, totals: Totals) -> Totals:
    """Add what a job's end costs besides its weight for each tick, and update the peak."""
    late = max(end - timing.due, 0.0)
    cost = totals[0] + facts.deadline_penalty * max(end - timing.deadline, 0.0)
    if facts.objective == TARDY_JOBS:
        cost += facts.job_weight * _tardy_cost(facts, late)
    return cost, max(totals[1], late)


@routine
def set_end_costs(model: Model, run: Run, window: Window, chain: Chain) -> None:
    """Score the list, and say from when and how much each job's end costs. Nothing else does."""
    facts, objective = model.facts, model.facts.objective
    control, depth = chain.control, int(_LEVEL_DEPTH * facts.mean_time) + 1
    makespan, lateness = score(model, run, chain)
    control.makespan_level, control.lateness_level = makespan - depth, lateness - depth
    control.endings = 0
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
            timing.due = control.makespan_level
        elif objective == MAX_LATENESS:
            timing.due += control.lateness_level
        if window.first <= run.position[model.steps[job.final].leader] < window.last:
            chain.ending[control.endings] = index
            control.endings += 1
        timing.penalty_after = job.deadline
        if facts.peak_weight or objective == TARDY_JOBS:
            timing.penalty_after = min(int(timing.due), job.deadline)


@inlined
def completion(run: Run, job: Job) -> int:
    if job.progress == NOTHING:
        return run.times[job.final].end
    return int(run.state[job.progress + ENDED])


@routine
def score(model: Model, run: Run, chain: Chain) -> tuple[int, int]:
    """Score a list that is timed to its end, and keep it if it is the best so far.

    Returns the makespan and the greatest lateness.
    """
    facts, objective = model.facts, model.facts.objective
    ends = tardiness = price = 0.0
    makespan, lateness, setup = 0, -NEVER, 0
    for index in range(len(model.jobs)):
        job = model.jobs[index]
        end = chain.ends[index] = completion(run, job)
        ends += end
        tardiness += job.weight * max(end - job.due, 0)
        makespan, lateness = max(makespan, end), max(lateness, end - job.due)
    if objective in (TOTAL_SETUP, MIXED) or facts.start_penalty or facts.machine_penalty:
        for operation in range(len(model.steps)):
            step, timing = model.steps[operation], run.times[operation]
            setup += timing.setup
            old = step.reference_machine
            price += facts.machine_penalty * (old != NOTHING and old != timing.machine)
            if step.reference_start != NOTHING:
                price += facts.start_penalty * abs(timing.start - step.reference_start)
    violation, value = scoring.score(model.criteria, model.orders, chain.ends, setup)
    violation += BROKEN_BLOCK * facts.mean_time * run.state[facts.broken_slot]
    value += price
    tie_break = ends + tardiness * (objective in (TARDY_JOBS, TOTAL_SETUP))
    chain.score.violation, chain.score.value, chain.score.tie_break = violation, value, tie_break
    best = chain.best_score
    if (violation, value, tie_break) < (best.violation, best.value, best.tie_break):
        best.violation, best.value, best.tie_break = violation, value, tie_break
        copy(run.order, chain.best[0])
        copy(run.choice, chain.best[1])
        copy(run.hold, chain.best[2])
    return makespan, lateness


@inlined
def mixed_job_cost(facts: Facts, control: Control, job: Job, end: float) -> float:
    late = max(end - job.due, 0.0)
    early = max(job.due - end, 0.0) if job.due < NEVER else 0.0
    cost = job.weight * (facts.tardiness_weight * late + facts.earliness_weight * early)
    cost += facts.completion_weight * end + facts.tardy_weight * _tardy_cost(facts, late)
    near_peaks = facts.makespan_weight * max(end - control.makespan_level, 0.0)
    near_peaks += facts.lateness_weight * max(end - job.due - control.lateness_level, 0.0)
    return cost + near_peaks / facts.machines


@routine
def mixed_cost(model: Model, run: Run, chain: Chain) -> float:
    """Return what the jobs cost that end in the window, which has just been timed."""
    facts, control, cost = model.facts, chain.control, 0.0
    makespan, lateness = control.makespan_level, control.lateness_level
    if control.is_whole:
        makespan, lateness = 0, -NEVER
    for item in range(control.endings):
        job = model.jobs[chain.ending[item]]
        end = completion(run, job)
        cost += mixed_job_cost(facts, control, job, float(end))
        makespan, lateness = max(makespan, end), max(lateness, end - job.due)
    return cost + facts.makespan_weight * makespan + facts.lateness_weight * lateness
