import json
import os
import subprocess
import sys

import pytest

PLAIN = """
from typing import NamedTuple
import numpy as np

FACTOR = 2
OFFSET = 5
STEPS = np.array([1, 2])
UNRELATED = 0

class Pair(NamedTuple):
    low: int
    high: int

class Holder(NamedTuple):
    pair: Pair

class Made(NamedTuple):
    first: int
    second: int

class Tally:
    count: int
    total: int
"""
INNER = """
from simfactory.compiled.kernels import kernel
from .plain import FACTOR

@kernel(allocates=False)
def scaled(number):
    return FACTOR * number
"""
ROUTINES = """
from simfactory.compiled.routines import routine

@routine
def doubled(number):
    return 2 * number
"""
OUTER = """
from simfactory.compiled.kernels import kernel
from toy import plain
from toy.inner import scaled
from toy.plain import STEPS, Made
from toy.routines import doubled

@kernel
def answer(number):
    return scaled(number) + 1

@kernel
def by_routine(number):
    return doubled(number)

@kernel
def by_module(number):
    return number + plain.OFFSET

@kernel
def by_array(index):
    return STEPS[index]

@kernel
def made(number):
    return Made(number, 0).first

@kernel
def by_argument(holder):
    return holder.pair.low

@kernel
def by_record(tallies):
    return tallies[0].count
"""
SCRIPT = """
import json, sys
from simfactory.model.records import table
from toy import outer, plain

arguments = {
    "by_array": 1,
    "by_argument": plain.Holder(plain.Pair(low=3, high=4)),
    "by_record": table(plain.Tally, 1, count=7, total=8),
}
kernels = {name: getattr(outer, name) for name in sys.argv[1:]}
values = {name: kernel(arguments.get(name, 10)) for name, kernel in kernels.items()}
print(json.dumps([values, [name for name in kernels if not kernels[name].stats.cache_hits]]))
"""


@pytest.fixture
def toy(tmp_path):
    package = tmp_path / "toy"
    package.mkdir()
    files = {"__init__": "", "outer": OUTER, "inner": INNER, "routines": ROUTINES, "plain": PLAIN}
    for name, source in files.items():
        (package / f"{name}.py").write_text(source)
    return package


def run(toy, *kernels, home=None):
    """Return the kernels' values, and the names of those that had to be compiled."""
    home = home or toy.parent
    environment = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-B", "-c", SCRIPT, *kernels]
    return tuple(json.loads(subprocess.check_output(command, cwd=toy.parent, env=environment)))


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def test_a_kernel_is_compiled_again_only_when_something_in_it_changes(toy):
    values = {"answer": 21, "by_routine": 20, "by_module": 15, "by_array": 2, "made": 10}
    values |= {"by_argument": 3, "by_record": 7}
    assert run(toy, *values) == (values, list(values))

    edit(toy / "plain.py", "UNRELATED = 0", "UNRELATED = 1\ndef helper(): ...")
    assert run(toy, *values) == (values, [])

    edit(toy / "plain.py", "FACTOR = 2", "FACTOR = 3")
    edit(toy / "plain.py", "[1, 2]", "[1, 9]")
    edit(toy / "plain.py", "low: int\n    high: int", "high: int\n    low: int")
    values |= {"answer": 31, "by_array": 9}
    assert run(toy, *values) == (values, ["answer", "by_array", "by_argument"])

    edit(toy / "routines.py", "2 * number", "4 * number")
    edit(toy / "plain.py", "OFFSET = 5", "OFFSET = 6")
    edit(toy / "plain.py", "first: int\n    second: int", "second: int\n    first: int")
    edit(toy / "plain.py", "count: int\n    total: int", "total: int\n    count: int")
    values |= {"by_routine": 40, "by_module": 16, "made": 0}
    assert run(toy, *values) == (values, ["by_routine", "by_module", "made", "by_record"])

    edit(toy / "inner.py", "FACTOR * number", "FACTOR + number")
    assert run(toy, *values) == (values | {"answer": 14}, ["answer"])
    assert len(list(toy.rglob("answer-*"))) == 1


@pytest.mark.skipif(os.name == "nt", reason="the user's cache does not follow HOME")
def test_kernels_run_where_the_package_or_even_the_home_cannot_be_written(toy, tmp_path):
    # A file in a folder's place stops the superuser too, which permissions would not.
    (toy / "__pycache__").touch()
    (tmp_path / "no_home").touch()
    assert run(toy, "answer", home=tmp_path / "no_home") == ({"answer": 21}, ["answer"])
    assert run(toy, "answer", home=tmp_path / "home") == ({"answer": 21}, ["answer"])
    assert list((tmp_path / "home").rglob("answer-*.nbc"))


def test_a_damaged_cache_is_compiled_again_and_repaired(toy):
    def damage(pattern, change):
        (file,) = toy.rglob(pattern)
        file.write_bytes(change(file.read_bytes()))

    values = {"answer": 21, "made": 10}
    assert run(toy, *values) == (values, list(values))
    damage("made-*.nbc", lambda content: content[: len(content) // 2])
    damage("scaled-*.nbc", lambda content: b"")
    # Pickle would not notice this change, which is inside the machine code.
    damage("answer-*.nbc", lambda content: content[:300] + bytes(200) + content[500:])
    assert run(toy, *values) == (values, list(values))
    assert run(toy, *values) == (values, [])
