"""The judge does not take the plant's word."""

import pytest

import simfactory as sf
from simfactory.analysis.judge.verdict import judge
from simfactory.model.errors import ConsistencyError
from simfactory.model.indexing import shop_of
from simfactory.model.trace import Breakdown
from simfactory.plant.run import run_rule
from tests.analysis.by_hand import changed, row, setup, trace_of
from tests.shorthand import job

# J2 sets up on A from 2 to 3, works until 5, and then blocks A until 12.
SCENARIO = sf.Scenario(
    [sf.Machine("A", output_store=0, default_setup=1), sf.Machine("B", input_store=0)],
    [job("J1", "A:2 B:10"), job("J2", "A:2 B:1")],
)
J1_A, J1_B, J2_A, J2_B = range(4)


@pytest.mark.parametrize(
    ("position", "columns", "fault"),
    [
        (J2_A, {"finish": 4}, "it takes 2"),
        (J2_A, {"setup_work": 0}, "wrong setup"),
        (J2_A, {"setup_end": 2}, "ends its setup at the wrong time"),
        (J2_A, {"setup_start": 1}, "shares its machine"),
        (J2_B, {"arrival": 5}, "two places at once"),
        (J2_B, {"cleared": -1}, "left behind"),
        (J2_A, {"departure": 5}, "output store of A overflows"),
        (J1_A, {"loaded": 1}, "out of order"),
    ],
)
def test_a_faulty_trace_is_an_error(position, columns, fault):
    trace = run_rule(shop_of(SCENARIO), "fifo")
    assert judge(trace).is_feasible
    with pytest.raises(ConsistencyError, match=fault):
        judge(changed(trace, position, **columns))


def sampled():
    """Return a sound run in which no length is the planned one, and each job has its own rule."""
    fitter, either = {"fitter": 1}, [sf.Operation("a", {"C": 9}), sf.Operation("b", {"D": 9})]
    plant = [
        *("A", "B", "C", "D"),
        sf.Machine("E", unavailable=[(10, 20)]),
        sf.Machine("F", unavailable=[(1, 2)], setup_crews=fitter),
    ]
    jobs = [
        job("released", "A:9 B:9", release=2),
        job("following", "A:9", after=["released"]),
        sf.Job("exclusive", either, routing="concurrent", exclusive=[("a", "b")]),
        sf.Job("whole", [sf.Operation("a", {"E": 4}, crews=fitter, interruptible=False)]),
        sf.Job("set up", [sf.Operation("a", {"F": {"setup": 9, "fixed": 9}})]),
    ]
    crews, legs = [sf.Crew("fitter", unavailable=[(0, 1)])], [sf.Transport("A", "B", 1)]
    return trace_of(
        sf.Scenario(plant, jobs, crews=crews, transport=legs),
        *(row(2, 4), row(5, 6), row(6, 7), row(0, 3), row(3, 5), row(2, 5)),
        row(30, 31, **setup(5, 7)),
        breakdowns=[Breakdown(0, 8, 10), Breakdown(5, 22, 24)],
    )


@pytest.mark.parametrize(
    ("position", "columns", "fault"),
    [
        (0, row(1, 4), "not released until 2"),
        (1, row(4, 6), "on the way from released"),
        (2, row(5, 7), r"must follow released \(b\), which ends at 6"),
        (4, row(2, 5), r"may not overlap exclusive \(a\)"),
        (5, row(12, 22), "not available for it until 20"),
        (5, row(0, 5), "E or fitter is not available for it until 1"),
        (5, row(7, 9), "may not pause"),
        (6, setup(1, 3), "begins its setup in closed hours"),
        (2, row(8, 11), "during a repair"),
        (6, setup(23, 25), "during a repair"),
        (5, row(2, 6), "Its setup needs 1 of the 1 in fitter"),
    ],
)
def test_a_fault_in_a_sampled_run_is_an_error(position, columns, fault):
    assert judge(sampled()).is_feasible
    with pytest.raises(ConsistencyError, match=fault):
        judge(changed(sampled(), position, **columns))


def test_a_setup_keeps_its_crew_through_a_repair():
    trace = changed(sampled(), 6, setup_start=21, setup_end=25)
    assert judge(changed(trace, 5, **row(25, 26))).is_feasible
    with pytest.raises(ConsistencyError, match="It needs 1 of the 1 in fitter"):
        judge(changed(trace, 5, **row(24, 25)))
