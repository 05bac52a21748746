from datetime import datetime

import pytest

import simfactory as sf

HEADER = "case,activity,resource,start,end\n"
LOG = HEADER + (
    "A,turn,L1,2027-01-04 08:00,2027-01-04 08:20\n"
    "A,turn,L1,2027-01-04 06:00,2027-01-04 07:00\n"
    "A,check,QC,2027-01-04 07:00,2027-01-04 07:10\n"
    "B,turn,L2,2027-01-04 06:30,2027-01-04 07:00\n"
    "B,check,QC,2027-01-04 07:05,2027-01-04 07:15\n"
)


def test_a_log_gives_routes_machines_and_times(saved):
    def turn(name, time):
        return sf.Operation(name, {"L1": time, "L2": time})

    start, check = datetime(2027, 1, 4, 6), sf.Operation("check", {"QC": 10})
    jobs = [
        sf.Job("A", [turn("turn", 60), check, turn("turn (2)", 20)], release=start),
        sf.Job("B", [turn("turn", 30), check], release=datetime(2027, 1, 4, 6, 30)),
    ]
    expected = sf.Scenario(["L1", "L2", "QC"], jobs, name="in", time_unit="minutes", start=start)
    assert sf.load(saved(LOG), format="event-log") == expected


def test_the_log_is_the_schedule_as_it_ran(saved):
    path = saved(LOG)
    (overlap,) = sf.validate(sf.load(path, format="event-log"), path).violations
    assert (overlap.kind, overlap.job, overlap.amount) == ("machine_busy", "B", 5)


def test_columns_can_be_mapped_over_the_usual_ones(saved):
    path = saved("Lot,activity,resource,Cell,start,end\nA,turn,W7,L1,0,2.5")
    shop = sf.load(path, format="event-log", columns={"case": "lot", "resource": "Cell"})
    assert shop.jobs == (sf.Job("A", [sf.Operation("turn", {"L1": 2.5})]),)


def test_a_change_of_the_clocks_takes_no_time(saved):
    path = saved(HEADER + "A,a,M,2027-03-28T01:59:30+01:00,2027-03-28T03:00:00+02:00")
    shop = sf.load(path, format="event-log")
    assert (shop.time_unit, shop.jobs[0].operations[0].machines) == ("seconds", {"M": 30})


def test_a_repeat_avoids_the_name_of_another_activity(saved):
    shop = sf.load(saved(HEADER + "A,a,M,0,1\nA,a,M,1,2\nA,a (2),M,2,3"), format="event-log")
    assert [step.id for step in shop.jobs[0].operations] == ["a", "a (3)", "a (2)"]


def test_every_bad_row_is_reported(saved):
    with pytest.raises(sf.InputError) as raised:
        sf.load(saved(HEADER + "A,a,M,5,4\nA,b,,1,2\nA,c,M,1,2027-01-04"), format="event-log")
    assert [problem.place for problem in raised.value.problems] == [
        "in.txt, line 2, column E (end)",
        "in.txt, line 3, column C (resource)",
        "in.txt, line 4, column E (end)",
    ]


@pytest.mark.parametrize("other", ["SAW 1", "saw\u00a01", "saw 1.", "\uff53aw1"])
def test_a_second_spelling_of_a_name_is_pointed_out(saved, caplog, other):
    sf.load(saved(f"{HEADER}A,a,saw 1,0,1\nB,a,{other},1,2\nC,a,saw 1.1,1,2"), format="event-log")
    assert f"another resource: 'saw 1' and {other!a}; if" in caplog.text
