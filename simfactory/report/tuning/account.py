"""Says what a search for a design found, for a terminal and a notebook alike."""

import math
from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from simfactory.experiments.tuning.goal import sign
from simfactory.experiments.tuning.space import Design
from simfactory.experiments.tuning.study import Study
from simfactory.model.errors import some
from simfactory.model.time import plain
from simfactory.report.changes.paired import Amounts
from simfactory.report.timeline import Timeline
from simfactory.report.wording import count, number, percent

Rows = list[dict[str, Any]]

DESIGN, RIVALS = "The design", "Its rivals"
_NEARLY_ALL = 0.9
_VERDICTS = {
    "unclear": "too near the target to tell",
    "missed": "misses the target",
    "overloaded": "is overloaded",
    "unfinished": "does not always finish",
}


def plain_value(value: Any) -> Any:
    """Return a choice's value as JSON can hold it."""
    if isinstance(value, Fraction):
        return plain(value)
    return value if value is None or isinstance(value, str | int | float) else str(value)


class Account:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.space, self.goal, self.winner = study.space, study.goal, study.winner
        self.amounts = Amounts(Timeline.of(self.space.plant))
        lone, *others = self.space.choices
        self.has_costs = bool(others) or lone.price not in (0, 1) or self.space.budget is not None
        """A lone choice without a price, such as a cap, is its own cost."""

    def verdict(self, design: Design) -> str:
        """Return how a design fares against the winner."""
        study, status = self.study, self.study.status(design)
        if design == self.winner:
            return "chosen"
        if status != "confirmed":
            return _VERDICTS[status]
        if self.goal.is_least_cost and self.space.cost(design) != self.space.cost(self.winner):
            return "reaches the target"
        if study.status(self.winner) != "confirmed":
            merits = {"unfinished": "finishes", "overloaded": "keeps up"}
            return merits.get(study.status(self.winner), "reaches the target")
        return ("better", "tie", "worse")[study.order(design, self.winner) + 1]

    @property
    def ties(self) -> list[Design]:
        designs = (design for design in self.study.candidates if self.verdict(design) == "tie")
        return sorted(designs, key=self.space.cost)

    def headline(self) -> str:
        status, design = self.study.status(self.winner), self.spelt(self.winner)
        targets = " and ".join(
            f"{metric} of at {'least' if sign(metric) < 0 else 'most'}"
            f" {self.amounts.say(metric, value)}{self.amounts.unit(metric)}"
            for metric, value in self.goal.targets
        )
        budget = self.space.budget
        within = "" if budget is None else f" within a budget of {number(budget)}"
        if status == "unfinished":
            return f"No design was found{within} that always finishes. The nearest: {design}"
        if status == "overloaded":
            return f"No design was found{within} that keeps up with the orders. The best: {design}"
        if status == "missed":
            return f"No design was found{within} with {targets}. The nearest: {design}"
        if status == "unclear":
            return f"Not confirmed: fresh replications cannot tell if {design} gives {targets}"
        if self.goal.is_least_cost:
            return f"Least cost for {targets}{within}: {design}"
        return f"Best {self.goal.metric}{f' with {targets}' * bool(targets)}{within}: {design}"

    def sentences(self) -> Iterator[str]:
        """Yield what must be known with the headline."""
        study, winner, today = self.study, self.winner, self.space.baseline
        runs = count(study.sampling.replications or 0, "fresh replication")
        if stuck := study.unfinished(winner):
            yield f"{stuck:,} of its {runs} did not finish; `simulate` of it says why."
        else:
            say = self.amounts.in_words
            figures = (f"{m} {say(m, study.estimate(winner, m))}" for m in self.goal.metrics)
            cost = f" It costs {say_cost(self.space.cost(winner))}." * self.has_costs
            yield f"On {runs}, with 95% intervals: {'; '.join(figures)}.{cost}"
        if winner == today:
            yield "That is the plant as it is."
        elif study.unfinished(today):
            yield f"As it is, the plant did not finish in {study.unfinished(today):,} of them."
        elif not stuck:
            yield f"Against the plant as it is: {'; '.join(map(self._change, self.goal.metrics))}."
        if ties := self.ties:
            listed = some([f"({self._values(design)})" for design in ties])
            saving = self.space.cost(ties[0]) < self.space.cost(winner) and self.has_costs
            cheaper = f" The first costs only {say_cost(self.space.cost(ties[0]))}." * saving
            yield f"A tie: these replications cannot tell it from {listed}.{cheaper}"
        yield from self._knee()
        yield from self._doubts()

    def _knee(self) -> Iterator[str]:
        """Say if a much smaller budget buys nearly as much."""
        study, space, metric = self.study, self.space, self.goal.metric
        curve = [design for design in study.curve if study.status(design) == "confirmed"]
        if self.goal.is_least_cost or self.winner not in curve or self.verdict(curve[0]) != "worse":
            return
        gains = {design: study.estimate(design, metric, curve[0]).mean or 0 for design in curve}
        knee = next(design for design in curve if gains[design] / gains[self.winner] >= _NEARLY_ALL)
        if self.has_costs and space.cost(knee) < space.cost(self.winner):
            share = percent(min(1, gains[knee] / gains[self.winner]))
            start, cost = (say_cost(space.cost(design)) for design in (curve[0], knee))
            yield f"Of the gain over a cost of {start}, a cost of {cost} already brings {share}."

    def _doubts(self) -> Iterator[str]:
        study, winner, first = self.study, self.winner, self.study.finalists[0]
        unclear = [d for d in study.candidates if study.status(d) == "unclear"]
        missed_out = [d for d in unclear if d != winner and study.order(d, winner) < 0]
        if first != winner and first not in missed_out:
            verdict = _VERDICTS.get(study.status(first), "worse")
            yield f"The search preferred ({self._values(first)}); on fresh replications: {verdict}."
        if missed_out:
            names = some([f"({self._values(design)})" for design in missed_out])
            better = (
                "Cheaper" if self.space.cost(missed_out[0]) < self.space.cost(winner) else "Better"
            )
            yield f"{better}, but too near the target to tell: {names}."
        if missed_out or winner in unclear:
            yield "More --replications may settle that."
        if cause := study.statistics["stopped_by"]:
            yield f"The search was ended by {cause}, so there may well be a better design."

    def effort(self) -> str:
        facts = self.study.statistics
        designs = count(facts["designs_tried"], "design")
        runs = count(facts["search_replications"], "replication")
        if facts["method"] == "local search":
            words = f"A local search tried {designs} in {runs}; it proves none the best."
        else:
            words = f"Every design that could win has raced. It took {designs} and {runs}."
        if stuck := facts["designs_unfinished"]:
            words += f" {stuck:,} did not always finish."
        if refused := facts["designs_refused"]:
            words += f" Left out {refused:,} that are no valid plant: {self.study.refusals[0]}"
        return words

    def tables(self) -> dict[str, Rows]:
        """Return the tables by title, with cells as they are to be shown."""
        study, space, winner = self.study, self.space, self.winner
        values, costs = space.changes(winner), space.costs(winner)
        choices = [
            {
                "choice": path,
                "chosen": _value(values[path]),
                "as it is": _value(today),
                "cost": say_cost(costs[path]) if self.has_costs else None,
            }
            for path, today in space.today.items()
        ]
        rivals = dict.fromkeys([winner, *study.finalists, *self.ties[:3], space.baseline])
        curve = "Benefit against budget" if len(space.choices) > 1 else "Along the choice"
        tables = {
            DESIGN: choices if len(choices) > 1 else [],
            RIVALS: [self._row(design, winner, "against chosen") for design in rivals],
            curve: [self._row(d, study.curve[0], "against first") for d in study.curve],
        }
        return {title: rows for title, rows in tables.items() if len(rows) > 1}

    def _row(self, design: Design, base: Design, heading: str) -> dict[str, Any]:
        study, metric = self.study, self.goal.metric
        row: dict[str, Any] = {
            "design": self._values(design) + " (as it is)" * (design == self.space.baseline),
            "cost": say_cost(self.space.cost(design)) if self.has_costs else None,
        }
        # A mean over only the runs that finished would flatter a design.
        finishes = not study.unfinished(design)
        for name in self.goal.metrics:
            shown = (
                self.amounts.with_margin(name, study.estimate(design, name)) if finishes else None
            )
            row[f"{name}{self.amounts.unit(name)}"] = shown
        is_paired = finishes and design != base and not study.unfinished(base)
        change = study.estimate(design, metric, base)
        row[heading] = self.amounts.with_margin(metric, change, signed=True) if is_paired else None
        return row | {"verdict": self.verdict(design)}

    def _change(self, metric: str) -> str:
        change = self.study.estimate(self.winner, metric, self.space.baseline)
        before = self.study.estimate(self.space.baseline, metric).mean
        low, high = change.interval or (0, 0)
        words = f"{metric} {self.amounts.in_words(metric, change, signed=True)}"
        if low <= 0 <= high:
            return f"{words}, no clear difference"
        return f"{words}, or {change.mean / abs(before):+.1%}" if before and change.mean else words

    def _values(self, design: Design) -> str:
        values = self.space.changes(design)
        per_choice = ({_value(values[path]): 0 for path in c.paths} for c in self.space.choices)
        return ", ".join("/".join(each) for each in per_choice)

    def spelt(self, design: Design) -> str:
        """Return a design as in ``input_store of saw 2, mill 3; wip_limit 8``."""
        by_key: dict[str, list[str]] = {}
        for choice, position in zip(self.space.choices, design, strict=True):
            value, (_, *rest) = _value(choice.values[position]), choice.name.split(".")
            if len(rest) == 2:
                by_key.setdefault(f"{rest[1]} of", []).append(f"{rest[0]} = {value}")
            else:
                by_key[choice.name] = [f"= {value}"]
        return "; ".join(f"{key} {some(items, 12)}" for key, items in by_key.items())


def _value(value: object) -> str:
    return "none" if value is None else str(plain_value(value))


def say_cost(cost: float) -> str | None:
    return None if math.isnan(cost) else "unlimited" if cost == math.inf else f"{cost:,.10g}"
