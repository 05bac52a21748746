"""Solve, validate and simulate."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypedDict, Unpack, overload

from simfactory.api.inputs import (
    AnyAssignment,
    AnySchedule,
    File,
    as_assignment,
    as_scenario,
    as_schedule,
    input_files,
    shop_result,
    warm_up_of,
)
from simfactory.api.long_run import long_run
from simfactory.experiments import lines, own_optimizer, simulating, solving, validating
from simfactory.experiments.long_run.instants import When
from simfactory.experiments.long_run.precision import MOST_FOR_PRECISION, Precision, simulate_to
from simfactory.experiments.long_run.trial import long_trial
from simfactory.experiments.options import refuse_units
from simfactory.experiments.outcome import Outcome
from simfactory.experiments.own_optimizer import OwnOptimizer
from simfactory.experiments.rounding import Tolerance, tolerance_in_units
from simfactory.experiments.sampling import Sampling
from simfactory.model.assembly import AssemblyLine
from simfactory.model.assignment import Assignment
from simfactory.model.errors import InputError
from simfactory.model.objective import Objectives, levels_of
from simfactory.model.scenario import Scenario
from simfactory.optimizers.common.budget import Progress
from simfactory.optimizers.common.contract import Evaluator
from simfactory.plant.processes.run import OwnProcess, checked_processes
from simfactory.plant.rules import Rule
from simfactory.report.line_result import LineResult
from simfactory.report.long_run_result import LongRunResult
from simfactory.report.progress import watching
from simfactory.report.readings import readings_of
from simfactory.report.result import Result


class _SolveOptions(TypedDict, total=False):
    algorithm: str | OwnOptimizer
    objective: Objectives | Callable[..., float] | None
    tie_breaks: bool
    start_from: "AnySchedule | None"
    time_limit: float | None
    iterations: int | None
    workers: int | None
    seed: int
    evaluator: Evaluator | None
    parameters: Mapping[str, object] | None
    robust: bool
    quantile: float | None
    replications: int | None
    progress: bool | Callable[[Progress], None]


class _SimulateOptions(TypedDict, total=False):
    rule: Rule | None
    processes: Iterable[OwnProcess] | None
    replications: int | None
    warm_up: When
    precision: float | Mapping[str, float] | None
    tolerance: Tolerance | None
    units: int | None
    seed: int
    workers: int | None
    cluster: str | None
    evaluator: Evaluator | None
    progress: bool | Callable[[Progress], None]


@overload
def solve(scenario: Scenario, **options: Unpack[_SolveOptions]) -> Result: ...
@overload
def solve(scenario: AssemblyLine, **options: Unpack[_SolveOptions]) -> LineResult: ...
@overload
def solve(scenario: File, **options: Unpack[_SolveOptions]) -> Result | Any: ...
def solve(
    scenario: Scenario | AssemblyLine | File,
    *,
    algorithm: str | OwnOptimizer = "auto",
    objective: Objectives | Callable[..., float] | None = None,
    tie_breaks: bool = True,
    start_from: "AnySchedule | None" = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    evaluator: Evaluator | None = None,
    parameters: Mapping[str, object] | None = None,
    robust: bool = False,
    quantile: float | None = None,
    replications: int | None = None,
    progress: bool | Callable[[Progress], None] = True,
) -> Result | LineResult:
    """Search for a schedule, or a line's assignment, and replay it in the plant.

    The search ends after ``time_limit`` seconds or ``iterations``, whichever comes first, and
    after 10 seconds if neither is given. ``objective`` defaults to the scenario's. ``parameters``
    are the algorithm's own. ``progress`` is a bar where someone can see it, or a callback.

    ``objective`` may be a list in order of priority, or a mapping of weights. With only one,
    ``tie_breaks`` choose among equal plans: by simulation, by setups, and by finishing early.

    ``start_from`` is a schedule to improve, which is repaired first if it has violations. Work
    stays where it is unless moving it gains something, and the result's ``moved`` lists the rest.

    ``algorithm`` is a name, or your own function of the scenario. That returns a schedule or its
    rows, or yields one after another until a limit or Ctrl-C, and each ``yield`` gives back the
    objective in the plant, infinite if the schedule does not hold. The best is the result.

    A ``robust`` plan is the best under random durations and failures: by the objective's mean, or
    by its ``quantile``. It is reported on 1,000 fresh ``replications`` unless told.
    """
    if not robust and (quantile, replications) != (None, None):
        raise InputError("--quantile and --replications go with --robust")
    if robust and callable(algorithm):
        raise InputError("a robust plan needs a named algorithm, not a function")
    scenario = as_scenario(scenario)
    with watching(progress, "searching") as on_progress:
        search = solving.Search(
            algorithm="auto" if callable(algorithm) else algorithm,
            objective=objective,
            tie_breaks=tie_breaks,
            time_limit=time_limit,
            iterations=iterations,
            workers=workers,
            seed=seed,
            evaluator=evaluator,
            parameters=parameters or {},
            on_progress=on_progress,
        )
        if start_from is not None:
            from simfactory.experiments.improving import improve

            if isinstance(scenario, AssemblyLine):
                raise InputError("--from is for shops; an assembly line is balanced afresh")
            if robust or callable(algorithm):
                other = "--robust" if robust else "your own algorithm"
                raise InputError(f"{other} cannot start from a schedule; leave out --from")
            given = as_schedule(start_from, scenario)
            return shop_result(improve(scenario, given, search), scenario, start_from, given)
        if isinstance(scenario, AssemblyLine):
            if robust:
                raise InputError(
                    "--robust is for shops; to judge a line's assignments, use compare"
                )
            if callable(algorithm):
                balance = own_optimizer.solve_line(scenario, algorithm, search)
                return LineResult(balance, input_files(scenario))
            return LineResult(lines.solve(scenario, search), input_files(scenario))
        if callable(algorithm):
            return shop_result(own_optimizer.solve(scenario, algorithm, search), scenario)
        if robust:
            from simfactory.experiments.robust import solve_robustly

            return shop_result(solve_robustly(scenario, search, quantile, replications), scenario)
        return shop_result(solving.solve(scenario, search), scenario)


@overload
def validate(
    scenario: Scenario, schedule: AnySchedule, *, tolerance: Tolerance | None = None
) -> Result: ...
@overload
def validate(scenario: AssemblyLine, schedule: AnyAssignment) -> LineResult: ...
@overload
def validate(
    scenario: File, schedule: "AnySchedule | Assignment", *, tolerance: Tolerance | None = None
) -> Result | Any: ...
def validate(
    scenario: Scenario | AssemblyLine | File,
    schedule: "AnySchedule | Assignment",
    *,
    tolerance: Tolerance | None = None,
) -> Result | LineResult:
    """Run a schedule or an assignment as planned, and report all that keeps it from holding.

    Differences up to ``tolerance`` are taken for rounding. It is in the scenario's unit, or text
    such as ``"30s"``. By default, dates may be off by less than a second.
    """
    scenario = as_scenario(scenario)
    allowed = tolerance_in_units(tolerance, scenario)
    if isinstance(scenario, AssemblyLine):
        assignment = as_assignment(schedule, scenario)
        checked = lines.validate(scenario, assignment)
        return LineResult(
            checked, input_files(scenario, schedule), readings_of(scenario, assignment)
        )
    given = as_schedule(schedule, scenario)
    return shop_result(validating.validate(scenario, given, allowed), scenario, schedule, given)


@overload
def simulate(
    scenario: Scenario | File,
    schedule: "AnySchedule | None" = None,
    *,
    until: When,
    trace: Sequence[When] | None = None,
    **options: Unpack[_SimulateOptions],
) -> LongRunResult: ...
@overload
def simulate(
    scenario: Scenario, schedule: "AnySchedule | None" = None, **options: Unpack[_SimulateOptions]
) -> Result: ...
@overload
def simulate(
    scenario: AssemblyLine, schedule: AnyAssignment, **options: Unpack[_SimulateOptions]
) -> LineResult: ...
@overload
def simulate(
    scenario: Scenario | AssemblyLine | File,
    schedule: "AnySchedule | Assignment | None" = None,
    *,
    until: When | None = None,
    trace: Sequence[When] | None = None,
    **options: Unpack[_SimulateOptions],
) -> Result | Any: ...
def simulate(
    scenario: Scenario | AssemblyLine | File,
    schedule: "AnySchedule | Assignment | None" = None,
    *,
    rule: Rule | None = None,
    processes: Iterable[OwnProcess] | None = None,
    replications: int | None = None,
    warm_up: When = 0,
    until: When | None = None,
    precision: float | Mapping[str, float] | None = None,
    trace: Sequence[When] | None = None,
    tolerance: Tolerance | None = None,
    units: int | None = None,
    seed: int = 0,
    workers: int | None = None,
    cluster: str | None = None,
    evaluator: Evaluator | None = None,
    progress: bool | Callable[[Progress], None] = True,
) -> Result | LineResult | LongRunResult:
    """Run a schedule, or else a dispatching rule, with drawn durations and failures.

    ``rule`` is ``fifo`` (the default), ``spt``, ``edd``, ``atc``, ``cr``, ``slack``, ``setup``,
    ``setup_cr``, or a function of a candidate operation whose lowest value goes first. A late start
    is a result here, not a violation.
    With ``replications``, the result holds means, intervals and each job's chance of being on
    time; they run on ``workers`` local cores, or on the Dask scheduler at ``cluster``.
    Throughput and the other flow metrics leave out the first ``warm_up`` units of time.
    A line takes an assignment as its ``schedule``, and builds 1,000 ``units`` unless told.
    ``tolerance`` is for a schedule's rounded times, as in `validate`.

    With ``until``, a time or a date, this is a long run, which keeps statistics and only the
    ``trace`` between two times. One run gives intervals too, and ``warm_up`` may be ``"auto"``.
    A ``precision`` such as 0.01, or ``{"throughput": 0.01}``, replicates until the interval is
    within that share of the mean, but no more than ``replications`` times. See docs/long_runs.md.

    ``processes`` are SimPy processes of your own: generator functions of ``(env, plant)``, which
    can read the plant, stop machines, hold orders back and record figures. See docs/processes.md.
    """
    own = () if processes is None else checked_processes(processes)
    scenario = as_scenario(scenario)
    allowed = tolerance_in_units(tolerance, scenario)
    is_auto = isinstance(warm_up, str) and warm_up == "auto"
    if isinstance(scenario, AssemblyLine) and (until, precision) != (None, None):
        raise InputError("--until and --precision are for shops; a line builds a number of --units")
    if until is None and (is_auto or trace is not None):
        raise InputError(f"{'--warm-up auto' if is_auto else '--trace'} needs --until")
    if precision is not None and replications is None:
        replications = MOST_FOR_PRECISION
    is_watched = replications or until is not None
    with watching(progress if is_watched else False, "simulating") as on_progress:
        sampling = Sampling(
            replications=replications,
            seed=seed,
            warm_up=0 if is_auto else warm_up_of(warm_up, scenario),
            until=until,
            workers=workers,
            cluster=cluster,
            evaluator=evaluator,
            on_progress=on_progress,
        )
        if isinstance(scenario, AssemblyLine):
            if own:
                raise InputError("processes are for shops; an assembly line cannot run them")
            if rule is not None or schedule is None:
                raise InputError("a line needs an assignment, not a rule; solve finds one")
            assignment = as_assignment(schedule, scenario)
            run = lines.simulate(scenario, assignment, units, sampling)
            return LineResult(
                run, input_files(scenario, schedule), readings_of(scenario, assignment)
            )
        refuse_units(units)
        followed = None if schedule is None else as_schedule(schedule, scenario)
        if until is not None:
            trial = long_trial(scenario, followed, rule, sampling, allowed, own)
            return long_run(trial, schedule, rule, sampling, is_auto, precision, trace)

        def study(count: int | None) -> Outcome:
            counted = replace(sampling, replications=count)
            return simulating.simulate(scenario, followed, rule, counted, allowed, own)

        if precision is None:
            return shop_result(study(replications), scenario, schedule, followed, rule)
        goal = Precision.of(precision, levels_of(scenario.objective)[0], sampling)
        return shop_result(simulate_to(goal, study), scenario, schedule, followed, rule)
