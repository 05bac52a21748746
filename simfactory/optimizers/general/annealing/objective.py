"""The true objective of a timed solution, and the best one seen."""

from simfactory.compiled.routines import copy, inlined, routine
from simfactory.model.shop import NEVER, NOTHING
from simfactory.optimizers.general.annealing.decoder import BROKEN_BLOCK
from simfactory.optimizers.general.annealing.layout import (
    MAKESPAN,
    MAX_LATENESS,
    TARDY_JOBS,
    TOTAL_COMPLETION,
    TOTAL_SETUP,
    TOTAL_TARDINESS,
    Chain,
    Model,
    Order,
    Run,
)
from simfactory.optimizers.general.annealing.placing import ENDED


@inlined
def completion(run: Run, job: Order) -> int:
    if job.progress == NOTHING:
        return run.times[job.final].end
    return int(run.state[job.progress + ENDED])


@routine
def score(model: Model, run: Run, chain: Chain) -> int:
    """Score a list that is timed to its end, and keep it if best. Return the objective's peak."""
    facts, objective = model.facts, model.facts.objective
    fault = BROKEN_BLOCK * facts.mean_length * run.state[2 * facts.machines + 1]
    ends = tardiness = tardy = value = 0.0
    peak = -NEVER
    for index in range(len(model.jobs)):
        job = model.jobs[index]
        end = completion(run, job)
        fault += max(end - job.deadline, 0)
        ends += end
        tardiness += job.weight * max(end - job.due, 0)
        tardy += end > job.due
        peak = max(peak, end if objective == MAKESPAN else end - job.due)
    if objective in (MAKESPAN, MAX_LATENESS):
        value = peak
    elif objective != TOTAL_SETUP:
        value = ends if objective == TOTAL_COMPLETION else tardy
        value = tardiness if objective == TOTAL_TARDINESS else value
    if objective == TOTAL_SETUP or facts.start_price or facts.machine_price:
        for operation in range(len(model.steps)):
            step, timing = model.steps[operation], run.times[operation]
            value += timing.setup * (objective == TOTAL_SETUP)
            value += facts.machine_price * (step.home != NOTHING and step.home != timing.machine)
            if step.reference != NOTHING:
                value += facts.start_price * abs(timing.start - step.reference)
    tie = ends + tardiness * (objective in (TARDY_JOBS, TOTAL_SETUP))
    chain.score.fault, chain.score.value, chain.score.tie = fault, value, tie
    best = chain.best_score
    if (fault, value, tie) < (best.fault, best.value, best.tie):
        best.fault, best.value, best.tie = fault, value, tie
        copy(run.order, chain.best[0])
        copy(run.choice, chain.best[1])
        copy(run.hold, chain.best[2])
    return peak
