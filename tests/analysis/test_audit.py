"""The judge does not take the plant's word."""

from dataclasses import replace

import pytest

import simfactory as sf
from simfactory.analysis.judge.verdict import judge
from simfactory.model.errors import ConsistencyError
from simfactory.model.indexing import shop_of
from simfactory.plant.run import run_rule
from tests.shorthand import job

# J2 sets up on A from 2 to 3, works until 5, and then blocks A until 12.
SCENARIO = sf.Scenario(
    [sf.Machine("A", output_store=0, default_setup=1), sf.Machine("B", input_store=0)],
    [job("J1", "A:2 B:10"), job("J2", "A:2 B:1")],
)
J1_A, J1_B, J2_A, J2_B = range(4)


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ([("finish", J2_A, 4)], "it takes 2"),
        ([("setup_work", J2_A, 0)], "wrong setup"),
        ([("setup_start", J2_A, 1)], "shares its machine"),
        ([("arrival", J2_B, 5)], "two places at once"),
        ([("cleared", J2_B, -1)], "left behind"),
        ([("departure", J2_A, 5)], "output store of A overflows"),
        ([("loaded", J1_A, 1)], "out of order"),
    ],
)
def test_a_faulty_trace_is_an_error(changes, fault):
    trace = run_rule(shop_of(SCENARIO), "fifo")
    assert judge(trace).is_feasible
    for column, operation, time in changes:
        values = getattr(trace, column).copy()
        values[operation] = time
        trace = replace(trace, **{column: values})
    with pytest.raises(ConsistencyError, match=fault):
        judge(trace)
