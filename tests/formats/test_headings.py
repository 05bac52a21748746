import pytest

from simfactory.formats.dialect import Dialect
from simfactory.formats.tables import layout
from simfactory.formats.tables.columns import matching
from simfactory.formats.tables.headings import understood

SPELLINGS = {
    "job": ["Prod. Order", "WorkOrderNo", "WO#", "job_code", "MO Number", "orderid"],
    "product": ["Item", "Part No.", "product_id", "SKU", "MaterialNumber"],
    "operation": ["operation_name", "OpNo", "Task ID", "Process step"],
    "machine": ["Work Ctr", "workcenter_id", "Eligible machines", "WC", "Machine name"],
    "time": ["Proc. time (h)", "run_hrs", "durationMinutes", "Time required", "Hours per lot"],
    "per_unit": [
        *("minutes_per_unit", "Time (min/pc)", "RunHrs/Pc", "Cycle time (s)", "sec per piece"),
        *("Duration Per Unit", "Unit time", "Run time each", "smv_min", "Hours per 100"),
    ],
    "rate": ["Pieces per hour", "units/hr", "Run rate (pcs/h)", "PPH"],
    "setup": ["setup_minutes", "Set-up (h)", "SetupHrs", "setup_hours_per_batch", "Time (setup)"],
    "position": ["operation_sequence", "Op Seq", "SeqNo"],
    "after": ["IMMEDIATE PREDECESSOR(S)", "preds", "Previous Operation", "Depends on"],
    "quantity": ["Order qty", "QTY", "Lot size", "No. of pieces"],
    "due": ["due_minute", "Needed on", "Delivery date", "DUEDATE", "Due (dd/mm/yyyy)", "Promised"],
    "release": ["release_minute", "Earliest start", "Ready time"],
}
OTHERS = ["Cost per unit", "Lead time", "Min time", "Week", "Scrap qty", "Order date", "Rate/h"]


def columns_of(*headings):
    return list(matching(headings, layout.OPERATIONS.columns, Dialect()))


@pytest.mark.parametrize("name", SPELLINGS)
def test_a_heading_is_understood_from_its_words(name):
    assert {each: columns_of(each) for each in SPELLINGS[name]} == {
        each: [name] for each in SPELLINGS[name]
    }


@pytest.mark.parametrize("heading", OTHERS)
def test_a_further_word_makes_it_another_column(heading):
    assert columns_of(heading) == []


@pytest.mark.parametrize(
    ("heading", "unit"),
    [
        ("Time (h)", "hours"),
        ("setup_min", "minutes"),
        ("RunHrs/Pc", "hours"),
        ("Time(s)", "seconds"),
        ("pcs per hour", "hours"),
        ("Due [days]", "days"),
        ("Start (h:mm)", None),
        ("Due (d/m/y)", None),
        ("Min stock", None),
        ("M 1", None),
    ],
)
def test_a_unit_may_stand_anywhere_in_a_heading(heading, unit):
    assert understood(heading).unit == unit


def test_an_id_beats_a_name_and_a_machine_its_work_centre():
    headings = ["order_name", "order_code", "Work center", "Machine ID"]
    found = matching(headings, layout.OPERATIONS.columns, Dialect())
    assert (found["job"], found["machine"]) == ([1], [3])
