"""Tables and pictures of a run with repeated attempts and a batch."""

from dataclasses import replace

import simfactory as sf
from simfactory.report import tables
from simfactory.report.figures.gantt import gantt
from simfactory.report.page.playback import playback
from tests.analysis.by_hand import J1_C_AGAIN, changed, oven_and_rework

TRACE = oven_and_rework()


def subject():
    return replace(sf.simulate(TRACE.shop.scenario, rule="fifo")._subject, trace=TRACE)


def bars(by, name):
    """Return the row, begin, length and tooltip of each bar of a kind."""
    (kind,) = (each for each in gantt(subject(), by).data if each["name"] == name)
    tips = (text.partition("<span")[0] for text in kind["hovertext"])
    return list(zip(kind["y"], kind["base"], kind["x"], tips, strict=True))


def test_the_trace_has_only_the_columns_that_it_uses():
    table = tables.trace_table(TRACE)
    assert table["job"] == ["J1", "J2", "J2", "J1", "J2", "J1", "J2", "J1"]
    assert table["operation"] == list("aaabbccc")
    assert table["attempt"] == [1, 1, 2, 1, 1, 1, 1, 2]
    assert table["batch"] == [None, None, None, "oven-1", "oven-1", None, None, None]
    plain = sf.simulate(TRACE.shop.scenario, rule="fifo").trace
    assert list(table) == [*plain, "attempt", "quantity", "batch"]
    apart = changed(TRACE, 4, batch=4)
    assert list(tables.trace_table(apart)) == [*plain, "attempt"]
    scrapped = changed(apart, J1_C_AGAIN, quantity=0.5)
    assert tables.trace_table(scrapped)["quantity"] == [1] * 7 + [0.5]


def test_a_machine_has_one_bar_for_a_batch():
    tooltip = "Batch of 2 on oven<br>J1 (b)<br>J2 (b)"
    work = bars("machine", "Critical path")
    assert [bar for bar in work if bar[0] == 1] == [(1, 5, 5, tooltip)]
    assert bars("machine", "Rework on the critical path")[-1] == (
        2,
        14,
        2,
        "J1 (c), attempt 2 on C",
    )


def test_each_job_of_a_batch_has_its_own_bar():
    work = [bar for bar in bars("job", "Critical path") if "oven" in bar[3]]
    assert work == [(0, 5, 5, "J1 (b) on oven"), (1, 5, 5, "J2 (b) on oven")]
    assert bars("job", "Blocked") == [(1, 10, 3, "J2 (b) on oven")]


def test_rework_can_miss_a_due_date():
    marks = {each["name"]: each["hovertext"] for each in gantt(subject(), "job").data}
    assert (marks["Due date missed"], marks["Due date met"]) == (["J1"], ["J2"])


def test_the_playback_follows_a_part_through_its_attempts():
    visits = playback(subject())["visits"]
    assert visits["job"] == [0, 0, 0, 1, 1, 1, 1, 0]
    assert visits["operation"] == [*"abcabc", "a, attempt 2", "c, attempt 2"]
    assert visits["nextMachine"] == [1, 2, 2, 0, 2, -1, 1, -1]
    assert visits["nextArrival"] == [2, 10, 14, 3, 13, -1, 5, -1]
