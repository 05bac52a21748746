"""The result of a search for a design."""

import math
import os
from collections.abc import Collection, Mapping
from copy import deepcopy
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from simfactory.analysis.metrics.estimates import Interval
from simfactory.experiments.comparing import reported
from simfactory.experiments.tuning.space import Design, Plant
from simfactory.experiments.tuning.study import Status, Study
from simfactory.formats.documents.writer import scenario_text
from simfactory.formats.output_folder import write_run
from simfactory.formats.saving import files_of
from simfactory.formats.tables.csv_writer import frame_text
from simfactory.model.assignment import Assignment
from simfactory.model.schedule import Schedule
from simfactory.report.base_result import json_text
from simfactory.report.figures.tuning import benefit
from simfactory.report.readings import Readings
from simfactory.report.tuning.account import Account, plain_value

if TYPE_CHECKING:
    import pandas as pd
    from plotly.graph_objects import Figure

    from simfactory.report.tuning.page import TuningPage

FILES = ("tuning.json", "tuned.yaml", "designs.csv", "curve.csv", "tuning.html")


class Tuning:
    """The design that `tune` chose. Every figure comes from replications that the search never saw.

    Times are in the scenario's units.
    """

    def __init__(self, study: Study, inputs: Collection[Path], reading: Readings) -> None:
        self._study = study
        self._account = Account(study)
        self._winner = self._account.winner
        self._inputs = inputs
        self._reading = reading

    def __repr__(self) -> str:
        return f"<Tuning: {self._account.headline()}>"

    def __str__(self) -> str:
        return self.message

    def _repr_html_(self) -> str:
        return self._page().summary_html()

    def _page(self) -> "TuningPage":
        from simfactory.report.tuning.page import TuningPage

        return TuningPage(self._account, self._names(self._winner), self._reading)

    @property
    def message(self) -> str:
        """The answer in words, with any doubts about it."""
        account = self._account
        return "\n".join([account.headline(), *account.sentences(), account.effort()])

    @property
    def status(self) -> Status:
        """``confirmed``; ``unclear`` or ``missed``, of a target; ``overloaded``; ``unfinished``."""
        return self._study.status(self._winner)

    @property
    def design(self) -> dict[str, Any]:
        """The chosen value of each path. Unless it is `confirmed`, it is only the nearest found."""
        return self._values(self._winner)

    @cached_property
    def scenario(self) -> Plant:
        """The plant with the chosen values."""
        scenario: Plant = self._study.space.scenario(self._winner)
        return scenario

    @property
    def cost(self) -> float:
        return self._study.space.cost(self._winner)

    @property
    def metrics(self) -> Mapping[str, float | None]:
        """Each metric's mean."""
        names = self._names(self._winner)
        return {name: self._study.estimate(self._winner, name).mean for name in names}

    @property
    def intervals(self) -> Mapping[str, Interval | None]:
        """The 95% confidence interval of each metric's mean."""
        names = self._names(self._winner)
        return {name: self._study.estimate(self._winner, name).interval for name in names}

    @property
    def ties(self) -> list[dict[str, Any]]:
        """The designs that the fresh replications cannot tell from the chosen, cheapest first."""
        return [self._values(design) for design in self._account.ties]

    @property
    def statistics(self) -> Mapping[str, Any]:
        """The method, and how many designs and replications it took."""
        return dict(self._study.statistics)

    @property
    def reading(self) -> Mapping[str, Any]:
        """How the files were read."""
        return deepcopy(self._reading)

    @cached_property
    def designs(self) -> "pd.DataFrame":
        """A row for the chosen design, each rival and the plant as it is, against the chosen."""
        return self._frame(self._rivals, self._winner)

    @cached_property
    def curve(self) -> "pd.DataFrame":
        """A row for the best design found at each of some budgets, against the cheapest."""
        return self._frame(self._study.curve, self._study.curve[0])

    def plot_curve(self) -> "Figure":
        """Return the benefit against the budget, with its intervals."""
        return benefit(self._account).figure()

    def to_dict(self) -> dict[str, Any]:
        """Return what tuning.json holds."""
        study, space, goal = self._study, self._study.space, self._study.goal
        policy = study.policy
        is_plan = isinstance(policy, Schedule | Assignment)
        name = type(policy).__name__.lower() if is_plan else getattr(policy, "__name__", policy)
        changes = {
            name: study.estimate(self._winner, name, space.baseline)
            for name in self._names(self._winner)
        }
        return {
            "version": 1,
            "command": "tune",
            "scenario": space.plant.name,
            "time_unit": space.plant.time_unit,
            "status": self.status,
            "message": self.message,
            "objective": "cost" if goal.is_least_cost else goal.metric,
            "targets": dict(goal.targets),
            "budget": space.budget,
            "policy": name if isinstance(name, str) else "custom",
            "seed": study.sampling.seed,
            "replications": study.sampling.replications,
            "chosen": self._record(self._winner, space.baseline),
            "baseline": self._record(space.baseline, space.baseline),
            "change": {
                name: {"mean": each.mean, "interval": each.interval and list(each.interval)}
                for name, each in changes.items()
            },
            "ties": self.ties,
            "designs": [self._record(design, self._winner) for design in self._rivals],
            "curve": [self._record(design, study.curve[0]) for design in study.curve],
            "statistics": self.statistics,
            "reading": self.reading,
        }

    def to_json(self) -> str:
        return json_text(self.to_dict())

    def save(self, folder: str | os.PathLike[str]) -> list[Path]:
        """Write tuning.json, the chosen plant, the tables and the report; return their paths."""
        texts = self.to_json(), scenario_text(self.scenario, "yaml")
        tables = map(frame_text, (self.designs, self.curve))
        contents: list[str | bytes] = [*texts, *tables, self._page().report_html()]
        files = dict(zip(FILES, contents, strict=True))
        if isinstance(policy := self._study.policy, Assignment):
            (files["assignment.csv"],) = files_of(policy, Path("assignment.csv")).values()
        return write_run(Path(folder), files, inputs=self._inputs)

    @property
    def _rivals(self) -> list[Design]:
        study = self._study
        designs = [self._winner, *study.finalists, *self._account.ties, study.space.baseline]
        return list(dict.fromkeys(designs))

    def _names(self, design: Design) -> list[str]:
        study = self._study
        names = reported(study.fresh[design], study.sampling.until is not None)
        return list(dict.fromkeys([*study.goal.metrics, *names]))

    def _values(self, design: Design) -> dict[str, Any]:
        return {path: plain_value(v) for path, v in self._study.space.changes(design).items()}

    def _record(self, design: Design, base: Design) -> dict[str, Any]:
        study, cost = self._study, self._study.space.cost(design)
        estimates = {name: study.estimate(design, name) for name in self._names(design)}
        own, change = estimates[study.goal.metric], study.estimate(design, study.goal.metric, base)
        low, high = own.interval or (None, None)
        change_low, change_high = change.interval or (None, None)
        return {
            "design": self._values(design),
            "cost": cost if math.isfinite(cost) else None,
            "verdict": self._account.verdict(design),
            "is_baseline": design == study.space.baseline,
            "mean": own.mean,
            "low": low,
            "high": high,
            "difference": change.mean,
            "difference_low": change_low,
            "difference_high": change_high,
            "finished_share": 1 - study.unfinished(design) / (study.sampling.replications or 1),
            "metrics": {name: each.mean for name, each in estimates.items()},
            "intervals": {
                n: each.interval and list(each.interval) for n, each in estimates.items()
            },
        }

    def _frame(self, designs: list[Design], base: Design) -> "pd.DataFrame":
        import pandas as pd

        def flat(design: Design) -> dict[str, Any]:
            record = self._record(design, base)
            del record["intervals"]
            values, metrics = record.pop("design"), record.pop("metrics")
            return {**values, **record, **metrics}

        return pd.DataFrame([flat(design) for design in designs])
