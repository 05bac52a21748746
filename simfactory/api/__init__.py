"""The functions that `simfactory` exports."""

from simfactory.api.comparing import compare
from simfactory.api.fitting import fit_log
from simfactory.api.inputs import load
from simfactory.api.rescheduling import reschedule
from simfactory.api.running import simulate, solve, validate
from simfactory.api.saving import save
from simfactory.api.tuning import tune
from simfactory.model.variation import vary
from simfactory.report.line_result import LineResult
from simfactory.report.long_run_result import LongRunResult
from simfactory.report.result import Result
from simfactory.report.tuning.result import Tuning

__all__ = [
    "LineResult",
    "LongRunResult",
    "Result",
    "Tuning",
    "compare",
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
