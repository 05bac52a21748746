"""Simulate factories, optimize schedules and validate them before they reach the floor."""

import importlib
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from simfactory.analysis.judge.violation import Violation
    from simfactory.api import (
        compare,
        load,
        reschedule,
        save,
        simulate,
        solve,
        tune,
        validate,
        vary,
    )
    from simfactory.api.fitting import fit_log
    from simfactory.model.assembly import AssemblyLine, Station, Task
    from simfactory.model.assignment import Assignment
    from simfactory.model.calendar import Calendar, Shift
    from simfactory.model.distribution import Distribution
    from simfactory.model.errors import InputError, SimfactoryError, UnsupportedError
    from simfactory.model.lot import LotTime
    from simfactory.model.scenario import (
        Batch,
        Crew,
        Failures,
        Hold,
        Job,
        Machine,
        Maintenance,
        Material,
        Operation,
        Pin,
        Product,
        Receipt,
        Rework,
        Scenario,
        Setup,
        Transport,
    )
    from simfactory.model.schedule import Schedule
    from simfactory.optimizers.papers.evol import evolve
    from simfactory.report.line_result import LineResult
    from simfactory.report.long_run_result import LongRunResult
    from simfactory.report.result import Result
    from simfactory.report.tuning.result import Tuning

__version__ = "0.1.0"

__all__ = [
    "AssemblyLine",
    "Assignment",
    "Batch",
    "Calendar",
    "Crew",
    "Distribution",
    "Failures",
    "Hold",
    "InputError",
    "Job",
    "LineResult",
    "LongRunResult",
    "LotTime",
    "Machine",
    "Maintenance",
    "Material",
    "Operation",
    "Pin",
    "Product",
    "Receipt",
    "Result",
    "Rework",
    "Scenario",
    "Schedule",
    "Setup",
    "Shift",
    "SimfactoryError",
    "Station",
    "Task",
    "Transport",
    "Tuning",
    "UnsupportedError",
    "Violation",
    "compare",
    "evolve",
    "fit_log",
    "load",
    "reschedule",
    "save",
    "simulate",
    "solve",
    "tune",
    "validate",
    "vary",
]

# Searched in turn on first use of a name, so that `simfactory --help` imports none of them.
_HOMES = (
    "model.errors",
    "model.distribution",
    "model.calendar",
    "model.lot",
    "model.scenario",
    "model.schedule",
    "model.assembly",
    "model.assignment",
    "analysis.judge.violation",
    "api",
    "optimizers.papers.evol",
)


def __getattr__(name: str) -> object:
    for home in _HOMES if name in __all__ else ():
        if hasattr(module := importlib.import_module(f"{__name__}.{home}"), name):
            globals()[name] = getattr(module, name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
