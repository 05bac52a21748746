"""Lays a plan out for the kernel, and draws its luck from the plant's own streams."""

from collections.abc import Sequence

import numpy as np

from simfactory.analysis.states import STATES
from simfactory.analysis.tally import Runs
from simfactory.experiments.fast_replay import kernel
from simfactory.experiments.fast_replay.calendars import Calendars
from simfactory.model.distribution import RandomTime
from simfactory.model.plan import Plan, predecessors
from simfactory.model.shop import Shop
from simfactory.model.trace import Ints
from simfactory.plant.streams import OperationDraws, Streams


class Replayer:
    def __init__(self, streams: Streams, plan: Plan, holds: Sequence[int] | None = None) -> None:
        """The plan is complete, and its ``order`` has each operation after its predecessors."""
        self._streams = streams
        self._shop = shop = streams.shop
        self._layout = _layout(shop, plan, holds)
        self._failures_drawn = 16
        lengths = {name: [0] * len(shop.operations) for name in ("work", "setup", "travel")}
        random: dict[str, list[tuple[int, RandomTime]]] = {name: [] for name in lengths}
        families = [machine.initial_family for machine in shop.machines]
        for operation in plan.order:
            step, machine = shop.operations[operation], plan.machine[operation]
            change = (machine, families[machine], operation)
            way = (plan.machine[operation - 1] if step.after else -1, machine)
            families[machine] = step.family
            for name, length, distribution in (
                ("work", step.times[machine], (step.random_times or {}).get(machine)),
                ("setup", shop.setup_time(*change), shop.random_setup(*change)),
                ("travel", shop.transport.get(way, 0), shop.random_transport.get(way)),
            ):
                lengths[name][operation] = length
                if distribution:
                    random[name].append((operation, distribution))
        self._lengths = [
            (np.array(lengths[name], np.int64), OperationDraws(streams, name, sorted(random[name])))
            for name in lengths
        ]

    def runs(self, replications: range) -> Runs:
        shop, rows = self._shop, len(replications)
        lengths = []
        for planned, random in self._lengths:
            if len(random.operations) == len(planned):
                lengths.append(random.draw(replications))
            else:
                lengths.append(np.tile(planned, (rows, 1)))
                lengths[-1][:, random.operations] = random.draw(replications)
        jobs, machines = len(shop.jobs), len(shop.machines)
        release = np.tile(self._layout.job_release, (rows, 1))
        while True:
            failures = self._failures_drawn
            draws = kernel.Draws._make((*lengths, *self._failures(replications, failures)))
            shapes = [(rows, jobs)] * 4 + [(rows, machines, len(STATES)), (rows, machines)]
            runs = Runs(release, *(np.zeros(shape, np.int64) for shape in shapes))
            sizes = [(len(shop.operations),)] * 3 + [(machines,)] * 4 + [(machines, failures)]
            scratch = kernel.Scratch(*(np.zeros(size, np.int64) for size in sizes))
            if kernel.replay(self._layout, draws, scratch, runs):
                return runs
            self._failures_drawn = 2 * failures

    def _failures(self, replications: range, count: int) -> tuple[Ints, Ints]:
        shape = (len(replications), len(self._shop.machines), count)
        uptime, repair = np.zeros(shape, np.int64), np.zeros(shape, np.int64)
        block, draws = self._streams.block, range(count)
        for machine, spec in enumerate(self._shop.machines):
            if failures := spec.failures:
                uptime[:, machine] = block(
                    ("uptime", spec.id), failures.uptime, replications, draws
                )
                repair[:, machine] = block(
                    ("repair", spec.id), failures.repair, replications, draws
                )
        return uptime, repair


def _layout(shop: Shop, plan: Plan, holds: Sequence[int] | None) -> kernel.Layout:
    def ints(values: object) -> Ints:
        return np.array(values, np.int64)

    steps = shop.operations
    after = [predecessors(shop, job.operations.start) if job.after else [] for job in shop.jobs]
    clocks = {None: kernel.NO_FAILURES, "working": kernel.BY_WORK, "elapsed": kernel.BY_CLOCK}
    placed = zip(steps, plan.machine, strict=True)
    return kernel.Layout(
        order=ints(plan.order),
        machine=ints(plan.machine),
        job=ints([step.job for step in steps]),
        release=ints(shop.releases),
        not_before=ints(plan.start or holds or shop.releases),
        unbroken=ints([0 if step.interruptible else step.times[m] for step, m in placed]),
        job_release=ints([job.release for job in shop.jobs]),
        job_first=ints([*(job.operations.start for job in shop.jobs), len(steps)]),
        job_after=ints([operation for each in after for operation in each]),
        job_first_after=np.cumsum([0, *map(len, after)]),
        machine_needs_part=ints([machine.setup_needs_part for machine in shop.machines]),
        machine_failures=ints(
            [clocks[m.failures.clock if m.failures else None] for m in shop.machines]
        ),
        calendars=Calendars.of([machine.availability for machine in shop.machines]),
    )
