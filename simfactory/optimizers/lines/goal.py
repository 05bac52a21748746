"""What a search for an assembly line is after, and the best plan so far."""

from functools import partial

from simfactory.analysis.judge.line_verdict import in_units
from simfactory.model.line import IMPOSSIBLE, Line, LinePlan
from simfactory.optimizers.common.contract import LineProposal, LineRequest, Record
from simfactory.optimizers.common.incumbent import Incumbent
from simfactory.optimizers.lines.bounds import lower_bound


def loads_of(line: Line, plan: LinePlan, stations: int) -> list[int] | None:
    """Return each station's load, or None if one has a task that it cannot do."""
    loads = [0] * stations
    for task, station in enumerate(plan.station):
        column = 0 if line.is_uniform else plan.worker[station] if plan.worker else station
        if (time := int(line.times[task, column])) == IMPOSSIBLE:
            return None
        loads[station] += time
    return loads


class Goal(Incumbent[LinePlan]):
    """Both objectives come down to one question: do so many stations suffice at this cycle time?"""

    value: int
    """The best plan's, or one more than any feasible plan can have."""

    def __init__(self, line: Line, request: LineRequest) -> None:
        super().__init__(request.budget, partial(in_units, line, request.objective))
        self.line = line
        self.most_stations = line.stations or len(line.order)
        self.bound = request.bound or lower_bound(line, request.objective)
        self._counts_stations = request.objective == "stations"
        worst = line.cycle_time or int(line.times.max(axis=1).sum())
        self.value = 1 + (self.most_stations if self._counts_stations else worst)
        if request.incumbent:
            self.offer_plan(request.incumbent)

    @property
    def is_met(self) -> bool:
        return self.value <= self.bound

    def limits(self, value: int) -> tuple[int, int]:
        """Return the cycle time and the number of stations with which a plan has that value."""
        if self._counts_stations:
            return self.line.cycle_time or 0, value
        return value, self.most_stations

    def offer_plan(self, plan: LinePlan) -> None:
        if (loads := loads_of(self.line, plan, max(plan.station) + 1)) is None:
            return
        value = len(loads) if self._counts_stations else max(loads)
        if max(loads) <= self.limits(value)[0]:
            self.offer(value, plan)

    def proposal(self, statistics: Record) -> LineProposal:
        if self.solution is None and self.is_met:
            reason = "No assignment keeps precedence, the stations' abilities and the cycle time."
            return LineProposal(plan=None, infeasible=reason)
        return LineProposal(
            plan=self.solution,
            value=self.value if self.solution else None,
            bound=self.bound,
            history=self.history,
            statistics=statistics,
        )
