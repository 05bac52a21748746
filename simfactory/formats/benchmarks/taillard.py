"""Taillard's flow shops: a row of times for each machine, one instance or several in a file."""

from functools import partial

from simfactory.formats.benchmarks.number_rows import NumberRows, opens_with
from simfactory.formats.benchmarks.routes import routed_shop
from simfactory.formats.source import Format, Instance, Resemblance, Source
from simfactory.model.scenario import Scenario
from simfactory.model.time import Exact

_HEADER_LABEL = r"number of jobs\s*,"


def _resemblance(source: Source) -> Resemblance:
    if NumberRows(source).skip(_HEADER_LABEL):
        return Resemblance.CERTAIN
    return opens_with(source, 2, 5)


def _read(source: Source) -> list[Instance]:
    rows = NumberRows(source)
    rows.skip(_HEADER_LABEL)
    tables = [_table(rows)]
    while rows.skip(_HEADER_LABEL):
        tables.append(_table(rows))
    rows.finish(f"the times of machine M{len(tables[-1])}")
    stem = source.path.stem
    return [
        Instance(partial(_scenario, f"{stem} {number}" if len(tables) > 1 else stem, table))
        for number, table in enumerate(tables, 1)
    ]


def _table(rows: NumberRows) -> list[list[Exact]]:
    jobs, machines = rows.sizes(rows.row("the header 'jobs machines [seed upper lower]'", 2, 5))
    rows.skip("processing times")
    return [rows.row(f"the times of machine M{row + 1}", jobs) for row in range(machines)]


def _scenario(name: str, table: list[list[Exact]]) -> Scenario:
    return routed_shop(name, len(table), map(enumerate, zip(*table, strict=True)), same_order=True)


TAILLARD = Format(_resemblance, _read)
