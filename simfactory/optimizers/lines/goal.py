"""What a search for an assembly line is after, and the best plan so far."""

from simfactory.analysis.judge.line_verdict import in_units
from simfactory.model.line import IMPOSSIBLE, Line, LinePlan
from simfactory.optimizers.common.contract import LineProposal, LineRequest, Record
from simfactory.optimizers.lines.bounds import lower_bound


class Goal:
    """Both objectives come down to one question: do so many stations suffice at this cycle time?"""

    def __init__(self, line: Line, request: LineRequest) -> None:
        self.line = line
        self.most_stations = line.stations or len(line.order)
        self.bound = request.bound or lower_bound(line, request.objective)
        self.plan: LinePlan | None = None
        self._request = request
        self._history: list[Record] = []
        self._counts_stations = request.objective == "stations"
        worst = line.cycle_time or int(line.times.max(axis=1).sum())
        self.value = 1 + (self.most_stations if self._counts_stations else worst)
        """The best plan's, or one more than any feasible plan can have."""
        if request.incumbent:
            self.offer(request.incumbent)

    @property
    def is_met(self) -> bool:
        return self.value <= self.bound

    def limits(self, value: int) -> tuple[int, int]:
        """Return the cycle time and the number of stations with which a plan has that value."""
        if self._counts_stations:
            return self.line.cycle_time or 0, value
        return value, self.most_stations

    def offer(self, plan: LinePlan) -> None:
        line, loads = self.line, [0] * (max(plan.station) + 1)
        for task, station in enumerate(plan.station):
            column = 0 if line.is_uniform else plan.worker[station] if plan.worker else station
            if (time := int(line.times[task, column])) == IMPOSSIBLE:
                return
            loads[station] += time
        value = len(loads) if self._counts_stations else max(loads)
        if value < self.value and max(loads) <= self.limits(value)[0]:
            self.plan, self.value = plan, value
            best, budget = in_units(line, self._request.objective, value), self._request.budget
            self._history.append({"seconds": budget.elapsed, "best": best})
            budget.report(best)

    def proposal(self, statistics: Record) -> LineProposal:
        if self.plan is None and self.is_met:
            reason = "No assignment keeps precedence, the stations' abilities and the cycle time."
            return LineProposal(plan=None, infeasible=reason)
        return LineProposal(
            plan=self.plan,
            value=self.value if self.plan else None,
            bound=self.bound,
            history=self._history,
            statistics=statistics,
        )
