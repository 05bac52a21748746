"""Reschedule."""

from collections.abc import Callable, Iterable, Mapping

from simfactory.api.inputs import AnySchedule, File, as_scenario, as_schedule, shop_result
from simfactory.experiments.rounding import Tolerance, tolerance_in_units
from simfactory.experiments.solving import Search
from simfactory.model.errors import InputError
from simfactory.model.objective import Objectives
from simfactory.model.scenario import Job, Scenario
from simfactory.model.time import Instant, Number
from simfactory.optimizers.common.budget import Progress
from simfactory.report.progress import watching
from simfactory.report.result import Result


def reschedule(
    scenario: Scenario | File,
    schedule: AnySchedule,
    *,
    now: Instant,
    down: Mapping[str, Instant | tuple[Instant, Instant]] | None = None,
    late: Mapping[tuple[str, str], Number] | None = None,
    deliveries: Mapping[tuple[str, Instant], Instant] | None = None,
    new_jobs: Iterable[Job] = (),
    move_price: float = 1.0,
    shift_price: float = 0.01,
    tolerance: Tolerance | None = None,
    objective: Objectives | None = None,
    time_limit: float | None = None,
    iterations: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    progress: bool | Callable[[Progress], None] = True,
) -> Result:
    """Keep what is done or running at ``now``, and plan the rest anew.

    ``down`` gives for each machine until when it is down, or from when until when. ``late`` gives
    for each job and operation how much longer it takes. ``deliveries`` gives for a material and
    the time of one of its receipts when that comes instead. ``new_jobs``, and jobs of the scenario
    that the schedule lacks, are planned in. On top of the objective, each change of machine costs
    ``move_price``, and each unit of time that a start moves costs ``shift_price``.
    ``tolerance`` is for the schedule's rounded times, as in `validate`.
    The result's ``scenario`` has the events written in.
    """
    from simfactory.experiments import rescheduling

    shop = as_scenario(scenario)
    if not isinstance(shop, Scenario):
        raise InputError("reschedule is for shops; to balance a line anew, use solve")
    added = [new_jobs] if isinstance(new_jobs, Job) else list(new_jobs)
    events = rescheduling.Events(
        now=now, down=down or {}, late=late or {}, new_jobs=added, deliveries=deliveries or {}
    )
    prices = rescheduling.Prices(move_price, shift_price)
    with watching(progress, "replanning") as on_progress:
        search = Search(
            objective=objective,
            time_limit=time_limit,
            iterations=iterations,
            workers=workers,
            seed=seed,
            on_progress=on_progress,
        )
        # The clock starts here, since reading a long schedule takes seconds.
        request, allowed = search.request(shop.objective), tolerance_in_units(tolerance, shop)
        given = as_schedule(schedule, shop)
        outcome = rescheduling.reschedule(shop, given, events, prices, request, allowed)
    return shop_result(outcome, shop, schedule, given)
