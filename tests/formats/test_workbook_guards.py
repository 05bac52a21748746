import io
import tracemalloc
import zipfile

import pytest

import simfactory as sf
from simfactory.formats.workbooks import guard as workbook_guard

ROWS = [["job", "operation", "machine", "time"], ["J", "cut", "saw", 5]]
SHEET = "xl/worksheets/sheet1.xml"


def rewritten(path, part, old, new):
    with (
        zipfile.ZipFile(io.BytesIO(path.read_bytes())) as given,
        zipfile.ZipFile(path, "w") as copy,
    ):
        assert old in given.read(part)
        for name in given.namelist():
            copy.writestr(
                name, given.read(name).replace(old, new) if name == part else given.read(name)
            )
    return path


def test_a_stray_cell_far_away_is_refused(book):
    path = book({"a": ROWS}, finish=lambda b: b.worksheets()[0].write("ZZ100000", 1))
    with pytest.raises(sf.InputError, match="limit of 20,000,000 cells"):
        sf.load(path)


def test_a_far_cell_that_is_only_formatted_does_no_harm(book):
    def colour(workbook):
        workbook.worksheets()[0].write_blank("ZZ100000", None, workbook.add_format({"bold": True}))

    assert sf.load(book({"a": ROWS}, finish=colour)).jobs[0].id == "J"


def test_unpacked_size_and_repeated_text_have_a_limit(book, monkeypatch):
    monkeypatch.setattr(workbook_guard, "MAX_UNPACKED_BYTES", 2**20)
    with pytest.raises(sf.InputError, match="the workbook is larger than the limit of 1 MB"):
        sf.load(book({"a": [[f"{n}" * 10_000] for n in range(100)]}))
    with pytest.raises(sf.InputError, match="the text of the cells is larger"):
        sf.load(book({"a": [["x" * 30_000]] * 50}))


def test_rows_for_all_machines_have_a_limit(folder):
    machines = "machine\n" + "".join(f"M{n}\n" for n in range(2000))
    setups = "from,to,time\n" + "".join(f"a,b{n},1\n" for n in range(1100))
    path = folder(operations="job,op,machine,time\nJ,a,M1,1", machines=machines, setups=setups)
    with pytest.raises(sf.InputError, match="limit of 2,000,000 entries"):
        sf.load(path)


def test_a_formula_gives_its_saved_value_and_is_never_calculated(book):
    path = book(
        {"a": ROWS}, finish=lambda b: b.worksheets()[0].write_formula("D2", "=1+1", None, 7)
    )
    assert sf.load(path).jobs[0].operations[0].machines == {"saw": 7}
    with pytest.raises(sf.InputError, match="formula with no saved value"):
        sf.load(rewritten(path, SHEET, b"<v>7</v>", b"<v/>"))


def test_other_archives_and_half_a_workbook_are_refused(book, saved):
    with pytest.raises(sf.InputError, match="damaged"):
        sf.load(saved(book({"a": ROWS}).read_bytes()[:2000]))
    with zipfile.ZipFile("in.ods", "w") as archive:
        archive.writestr("content.xml", "")
    with pytest.raises(sf.InputError, match=r"not an \.xlsx workbook"):
        sf.load("in.ods")


@pytest.mark.parametrize("fault", ["machines: {A: 1}, colour: red", "machines: {A: -1}"])
def test_a_fault_that_aliases_repeat_is_checked_once(refusal, fault):
    steps = ", ".join(f"{{id: o{n}, {fault}}}" for n in range(300))
    jobs = "".join(f"- {{id: j{n}, operations: *steps}}\n" for n in range(300))
    refusal("machines: [A]\njobs: []")
    tracemalloc.start()
    lines = refusal(f"machines: [A]\njobs:\n- {{id: j, operations: &steps [{steps}]}}\n{jobs}")
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert lines[-1] == "... and 250 more problems"
    assert peak < 10 * 2**20
