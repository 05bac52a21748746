"""Open shops: a row for each job, with its time on each machine, to be visited in any order."""

from functools import partial

from simfactory.formats.benchmarks.number_rows import NumberRows, opens_with
from simfactory.formats.benchmarks.routes import machine_ids
from simfactory.formats.source import Format, Instance, Resemblance, Source
from simfactory.model.scenario import Job, Machine, Operation, Scenario
from simfactory.model.time import Exact


def _resemblance(source: Source) -> Resemblance:
    return opens_with(source, 2)


def _read(source: Source) -> list[Instance]:
    rows = NumberRows(source)
    jobs, machines = rows.sizes(rows.row("the header 'jobs machines'", 2))
    table = [rows.row(f"the times of job J{job + 1}", machines) for job in range(jobs)]
    rows.finish(f"job J{jobs}")
    return [Instance(partial(_scenario, source.path.stem, table))]


def _scenario(name: str, table: list[list[Exact]]) -> Scenario:
    ids = machine_ids(len(table[0]))
    jobs = [
        Job(
            f"J{number}",
            [Operation(f"O{place + 1}", {ids[place]: time}) for place, time in enumerate(times)],
            routing="any_order",
        )
        for number, times in enumerate(table, 1)
    ]
    return Scenario([Machine(machine) for machine in ids], jobs, name=name)


OPEN_SHOP = Format(_resemblance, _read)
