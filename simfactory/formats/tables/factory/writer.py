"""The rows in which a scenario's materials, holds and maintenance are written."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Any

from simfactory.formats.tables.factory import layout as factory
from simfactory.formats.tables.layout import Layout
from simfactory.model.scenario import Job, Product, Scenario


def factory_rows(scenario: Scenario) -> dict[Layout, Iterable[Mapping[str, Any]]]:
    owners: dict[str, Iterable[Job | Product]] = {
        "job": scenario.jobs,
        "product": scenario.products,
    }
    return {
        factory.MATERIALS: ({"material": m.id, "stock": m.stock} for m in scenario.materials),
        factory.RECEIPTS: (
            {"material": material.id, **asdict(receipt)}
            for material in scenario.materials
            for receipt in material.receipts
        ),
        factory.HOLDS: (
            {column: owner.id, "from": hold.from_operation, "to": hold.to_operation, **asdict(hold)}
            for column, listed in owners.items()
            for owner in listed
            for hold in owner.holds
        ),
        factory.MAINTENANCE: (
            {"machine": machine.id}
            | {field.name: getattr(plan, field.name) for field in factory.MAINTENANCE.fields[1:]}
            for machine in scenario.machines
            for plan in machine.maintenance
        ),
        factory.ENDED: (
            {"job": job.id, "operation": name, "end": end}
            for job in scenario.jobs
            for name, end in (job.at.ended.items() if job.at else ())
        ),
    }
