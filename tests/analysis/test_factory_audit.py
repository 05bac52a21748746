"""A run that breaks a rule of the factory is caught, and what a true run did is measured."""

from dataclasses import replace

import numpy as np
import pytest

import simfactory as sf
from simfactory.analysis.judge.verdict import judge
from simfactory.analysis.metrics.loads import batch_loads
from simfactory.analysis.metrics.objectives import completions
from simfactory.analysis.metrics.states import machine_times, waiting_times
from simfactory.analysis.metrics.stock import pegging, stock_levels
from simfactory.analysis.metrics.tally import Runs, Tallier
from simfactory.model.errors import ConsistencyError
from simfactory.model.trace import Breakdown, Stretch
from tests.analysis.by_hand import changed, row, trace_of
from tests.shorthand import job, machines

VOID = row(-1, -1, is_void=True, machine=-1, quantity=0.0, good=0.0)


def op(name, machine, time, **keys):
    return sf.Operation(name, {machine: time}, **keys)


def moved(trace, position, by):
    names = ("arrival", "loaded", "start", "finish", "departure", "cleared")
    trace = changed(trace, position, **{k: getattr(trace, k)[position] + by for k in names})
    stretches = [
        x._replace(begin=x.begin + by, end=x.end + by) if x.row == position else x
        for x in trace.stretches
    ]
    order = trace.order[np.argsort(trace.start[trace.order], kind="stable")]
    return replace(trace, order=order, stretches=stretches)


def legs():
    """Of four legs one is scrapped, and the rest are sent back once. The table needs six."""
    turn = op("turn", "A", 5, produces={"leg": 1}, scrap=0.1, rework=sf.Rework(0.5))
    jobs = [
        sf.Job("legs", [turn], quantity=4),
        sf.Job("table", [op("join", "B", 4, consumes={"leg": 6})]),
    ]
    leg = sf.Material("leg", stock=1, receipts=[sf.Receipt(2, 3)])
    return trace_of(
        sf.Scenario(machines("AB"), jobs, materials=[leg]),
        row(0, 5, quantity=4.0, good=3.0),
        row(10, 14),
        row(5, 10, operation=0, attempt=1, quantity=3.0, good=3.0),
    )


def moulds():
    jobs = [job(name, "A:2 B:3", holds=[sf.Hold("mould", "a", "b")]) for name in "JK"]
    scenario = sf.Scenario(machines("AB"), jobs, crews=[sf.Crew("mould")])
    return trace_of(scenario, row(0, 2), row(2, 5), row(5, 7), row(7, 10))


def drying():
    steps = [
        op("a", "A", 2),
        op("b", "A", 1, probability=0.5),
        op("c", "B", 1, min_wait=4, max_wait=4),
    ]
    return trace_of(sf.Scenario(machines("AB"), [sf.Job("J", steps)]), row(0, 2), VOID, row(6, 7))


def relieved():
    """The operator leaves A while it is down, and comes back when B is done."""
    jobs = [sf.Job(name, [op("a", name, 4, crews={"run": 1})]) for name in "AB"]
    crews = [sf.Crew(name, skills=["run"], free_in_pauses=True) for name in ("fitter", "welder")]
    return trace_of(
        sf.Scenario(machines("AB"), jobs, crews=crews),
        row(0, 8, staffing=0),
        row(2, 6, staffing=0),
        breakdowns=[Breakdown(0, 2, 5)],
        stretches=[Stretch(0, 0, 2, False), Stretch(1, 2, 6, False), Stretch(0, 6, 8, False)],
    )


def boxes(is_sampled=True):
    steps = [op("a", "A", {"per_unit": 3}), op("b", "B", {"per_unit": 1})]
    scenario = sf.Scenario(machines("AB"), [sf.Job("J", steps, quantity=3, transfer_size=1)])
    stretches = [Stretch(0, 0, 9, False), *(Stretch(1, t, t + 1, False) for t in (3, 6, 9))]
    return trace_of(scenario, row(0, 9), row(3, 10), stretches=stretches, is_sampled=is_sampled)


def restretched(trace, position, **fields):
    stretches = list(trace.stretches)
    stretches[position] = stretches[position]._replace(**fields)
    return replace(trace, stretches=stretches)


def serviced(begin, end):
    stop = [Breakdown(0, begin, end)]
    return replace(moulds(), breakdowns=stop, maintenance=stop)


def test_true_runs_pass():
    runs = legs(), moulds(), drying(), relieved(), boxes(), boxes(False), serviced(2, 5)
    assert all(judge(trace).is_feasible for trace in runs)


@pytest.mark.parametrize(
    ("corrupt", "fault"),
    [
        (lambda: moved(legs(), 1, -1), "needs 6 of leg with 4 in stock"),
        (lambda: changed(legs(), 2, good=1.0), "needs 6 of leg with 5 in stock"),
        (lambda: changed(legs(), 2, quantity=4.0), "other units than its lot has left"),
        (lambda: changed(legs(), 1, good=0.0), "loses or gains units"),
        (lambda: moved(moulds(), 2, -1), "J holds mould"),
        (lambda: moved(drying(), 2, -1), "must wait 4 after the end of a"),
        (lambda: replace(drying(), is_sampled=False), "left out for no reason"),
        (lambda: changed(moulds(), 3, is_void=True), "though its lot does not come"),
        (lambda: restretched(relieved(), 2, begin=5), "of the 1 in fitter"),
        (lambda: replace(relieved(), stretches=[]), "of the 1 in fitter"),
        (lambda: changed(relieved(), 1, staffing=-1), "nobody who has the skill"),
        (lambda: restretched(relieved(), 2, end=7), "do not run from its start to its end"),
        (lambda: restretched(boxes(), 2, begin=5, end=6), "does not keep pace"),
        (lambda: restretched(boxes(False), 2, begin=7, end=8), "does not keep pace"),
        (lambda: restretched(boxes(False), 2, end=8), "too long or too briefly"),
        (lambda: moved(boxes(), 1, -2), "ends before its last transfer lot"),
        (lambda: serviced(1, 3), "during maintenance"),
        (lambda: serviced(3, 6), "during maintenance"),
        (lambda: replace(serviced(2, 5), breakdowns=[]), "does not count as a stop"),
    ],
)
def test_a_corrupt_run_is_caught(corrupt, fault):
    with pytest.raises(ConsistencyError, match=fault):
        judge(corrupt())


def metrics(trace):
    return Tallier(trace.shop).metrics(Runs.of_traces(trace.shop, [trace]))


def test_a_long_wait_is_a_result_of_a_simulation():
    late = moved(drying(), 2, 3)
    assert judge(late).is_feasible and completions(late).tolist() == [10]
    assert (metrics(late)["wait_excess"], metrics(drying())["wait_exceeded"]) == ([3], [0])


def test_stock_is_fed_first_in_first_out_by_what_has_passed():
    (levels,) = stock_levels(legs())
    assert (levels.time.tolist(), levels.level.tolist()) == ([0, 2, 10], [1, 4, 1])
    pegs = [(peg.source, peg.amount, peg.supplier, peg.available) for peg in pegging(legs())]
    assert pegs == [("stock", 1, -1, 0), ("receipt", 3, -1, 2), ("order", 2, 2, 10)]
    assert metrics(legs())["yield"] == [4 / 5]


def test_a_machine_is_idle_between_stretches():
    assert machine_times(relieved())[0].tolist() == [4, 0, 0, 3, 0, 1]
    assert machine_times(boxes())[1].tolist() == [3, 0, 0, 0, 0, 7]
    assert waiting_times(boxes()).tolist() == [0]


def test_each_batch_has_its_load_and_fill():
    jobs = [
        job(name, "oven:5", family="f", quantity=n) for name, n in (("A", 6), ("B", 2), ("C", 5))
    ]
    scenario = sf.Scenario([sf.Machine("oven", batch=sf.Batch(10))], jobs)
    trace = trace_of(scenario, row(0, 5), row(0, 5, batch=0), row(5, 10))
    assert [(x.rows, x.load, x.fill) for x in batch_loads(trace)] == [
        ([0, 1], 8, 0.8),
        ([2], 5, 0.5),
    ]
