"""The entry from Python: runs some replications one after another."""

import math

from simfactory.compiled.kernels import kernel
from simfactory.compiled.linking import sealed
from simfactory.compiled.routines import by_reference, copy, routine
from simfactory.engine.conveyor import run_paced
from simfactory.engine.critical_path import summarize_critical_path
from simfactory.engine.floor import run_floor
from simfactory.engine.layout import Batch, Results, Run, State
from simfactory.engine.rules import weigh_options
from simfactory.engine.summary import close, summarize_jobs, summarize_machines
from simfactory.model.shop import NEVER, NOTHING


@routine
def _set_dates(run: Run) -> None:
    """Move each job's dates by its drift, and pass due dates on to the jobs that feed it."""
    for job in range(len(run.jobs)):
        spec, lot, drift = run.jobs[job], run.lots[job], run.drift[job]
        promise = spec.deadline if spec.due == NEVER else spec.due
        lot.release = max(0, spec.release + drift)
        lot.due, lot.weight = math.inf if promise == NEVER else promise + drift, spec.weight
        for operation in range(spec.steps_from, spec.steps_to):
            task, decision = run.tasks[operation], run.decisions[operation]
            own = run.steps[operation].release + drift * decision.has_own_release
            task.release = max(lot.release, own)
            task.not_before = max(task.release, decision.not_before)
    for place in range(0, len(run.assemblies), 3):
        earlier, lot = run.lots[run.assemblies[place]], run.lots[run.assemblies[place + 1]]
        needed = lot.due - run.assemblies[place + 2]
        if needed < earlier.due:
            earlier.due, earlier.weight = needed, max(earlier.weight, lot.weight)


@sealed
@kernel(allocates=False)
def replicate(run: Run, state: State, batch: Batch, results: Results) -> int:
    """Run the batch's replications, and return when the last one ended, unless a pool overflows.

    The state is then that of the last one.
    """
    run, results = by_reference(run), by_reference(results)
    end = 0
    for row in range(len(batch.draws)):
        copy(state.blank, state.memory)
        copy(batch.draws[row], run.draws)
        copy(batch.drift[row], run.drift)
        copy(batch.uptimes[row], run.uptimes)
        copy(batch.repairs[row], run.repairs)
        copy(batch.services[row], run.services)
        copy(batch.fates[row], run.fates)
        for place in range(len(run.steps), batch.fates.shape[1]):
            run.counters.rows += run.fates[place].operation != NOTHING
        for machine in range(len(run.stations)):
            run.stations[machine].uptime = max(1, run.uptimes[machine, 0])
            run.stations[machine].next_in_lane = run.posts[machine].first_in_lane
        _set_dates(run)
        # Weights change between runs only where an assembly passes its own on to its parts.
        if run.facts.has_atc and (row == 0 or len(run.assemblies)):
            weigh_options(run)
        if run.facts.beat == NOTHING:
            run_floor(run)
        else:
            run_paced(run)
        if not run.counters.overflow:
            end = close(run)
        if run.counters.overflow:
            break
        summarize_jobs(run, results, row)
        if len(results.machine_times):
            summarize_machines(run, results.machine_times[row], end)
            summarize_critical_path(run, results.critical_work[row])
    return end
