"""What the figures and the report are made from."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from simfactory.analysis.metrics.states import Stretches
from simfactory.experiments.outcome import Summary
from simfactory.model.assembly import AssemblyLine
from simfactory.model.errors import InputError
from simfactory.model.scenario import Scenario
from simfactory.model.trace import Trace
from simfactory.report.answers import Answers
from simfactory.report.lots import HeldTool, LimitedWait, held_tools, limited_waits
from simfactory.report.readings import Readings
from simfactory.report.states import shown_stretches
from simfactory.report.tables import Columns
from simfactory.report.timeline import Timeline

OPERATIONS_DRAWN = 20_000
VIOLATIONS_LISTED = 20_000


@dataclass(frozen=True, eq=False)
class Subject:
    scenario: Scenario | AssemblyLine
    summary: Summary
    trace: Trace | None
    tables: dict[str, Columns]
    """The tables of result.json by key, but for what `answers` adds."""
    reading: Readings
    answers: Answers

    @property
    def is_line(self) -> bool:
        return isinstance(self.scenario, AssemblyLine)

    @property
    def is_balance(self) -> bool:
        """Whether this is a line that was only solved or validated, and so never ran full."""
        return self.is_line and self.summary.command != "simulate"

    def all_tables(self) -> dict[str, Columns]:
        answers = self.answers
        tables = {"violation_groups": answers.violation_groups}
        if self.is_line:
            return tables | self.tables
        tables |= {"late": answers.late, "remedies": answers.remedies} | self.tables
        return tables | {"jobs": self.tables["jobs"] | answers.lead_times}

    def run(self) -> Trace:
        if self.trace is None:
            reason = self.summary.message or "it has no schedule"
            raise InputError(f"this result has no run to draw: {reason}")
        return self.trace

    @cached_property
    def timeline(self) -> Timeline:
        if self.trace is None:
            return Timeline.of(self.scenario)
        return Timeline(self.trace.shop.clock, self.trace.end)

    @cached_property
    def drawn_until(self) -> int:
        """The tick at which the Gantt chart and the playback end."""
        trace = self.run()
        if len(trace.order) <= OPERATIONS_DRAWN:
            return trace.end
        return int(np.sort(trace.start[trace.order])[OPERATIONS_DRAWN])

    @cached_property
    def stretches(self) -> Stretches:
        """The machines' states up to `drawn_until`."""
        whole = shown_stretches(self.run())
        part = Stretches(*(column[whole.begin < self.drawn_until] for column in whole))
        return part._replace(end=np.minimum(part.end, self.drawn_until))

    @cached_property
    def waits(self) -> list[LimitedWait]:
        """The waits with a limit, up to `drawn_until`."""
        return [wait for wait in limited_waits(self.run()) if wait.end <= self.drawn_until]

    @cached_property
    def holds(self) -> list[HeldTool]:
        """The tools held up to `drawn_until`, which is also the end of one that is kept longer."""
        end = self.drawn_until
        begun = (held for held in held_tools(self.run()) if held.begin <= end)
        return [held if 0 <= held.end <= end else held._replace(end=end) for held in begun]

    def run_note(self) -> str:
        """Return which run a picture shows, where that needs saying."""
        if self.is_balance:
            return "Two units are run, with planned times. "
        if (risk := self.summary.risk) is None or risk.replications == 1:
            return ""
        which = "first that did not finish" if risk.unfinished else "first"
        return f"Of {risk.replications:,} replications, this is the {which}. "

    def clock_note(self) -> str:
        """Return what a reader should know of a time axis over a change of the clocks."""
        if not (changes := self.timeline.clock_changes):
            return ""
        first = self.timeline.say(changes[0][0] / self.timeline.clock.unit_seconds)
        later = ", and again later" * (len(changes) > 1)
        return f"The clocks change on {first}{later}; a bar across that is drawn in local time. "

    def cut_note(self) -> str:
        """Return what the Gantt chart and the playback leave out, if anything."""
        trace = self.run()
        if self.drawn_until == trace.end:
            return ""
        until = self.timeline.say(trace.shop.clock.plain(self.drawn_until))
        return (
            f"Only the first {OPERATIONS_DRAWN:,} of {len(trace.order):,} operations are drawn,"
            f" up to {until}; trace.csv has all. "
        )
