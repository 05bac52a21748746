"""The simulated run of a line, for optimizers."""

from simfactory.analysis.judge.line_verdict import LineVerdict, judge_line
from simfactory.model.line import Line, LinePlan
from simfactory.plant.assembly import flow_of, run_line


def verdict_on_line(line: Line, plan: LinePlan) -> LineVerdict:
    return judge_line(run_line(flow_of(line, plan)))
