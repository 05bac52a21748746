import os
import subprocess
import sys

import pytest

from simfactory.model.records import record

OUTER = """
from simfactory.compiled.kernels import kernel
from toy.inner import scaled

@kernel
def answer(number):
    return scaled(number) + 1
"""
INNER = """
from simfactory.compiled.kernels import kernel
from .constants import FACTOR

@kernel(allocates=False)
def scaled(number):
    return FACTOR * number
"""
SCRIPT = """
import numba
from toy.outer import answer
assert not numba.config.CACHE_DIR
print(answer(10), "cached" if answer.stats.cache_hits else "compiled")
"""


@pytest.fixture
def toy(tmp_path):
    package = tmp_path / "toy"
    package.mkdir()
    files = {"__init__": "", "outer": OUTER, "inner": INNER, "constants": "FACTOR = 2"}
    for name, source in files.items():
        (package / f"{name}.py").write_text(source)
    return package


def run(toy, home):
    environment = os.environ | {"HOME": str(home), "XDG_CACHE_HOME": str(home / "cache")}
    environment.pop("NUMBA_CACHE_DIR", None)
    command = [sys.executable, "-B", "-c", SCRIPT]
    return subprocess.check_output(command, cwd=toy.parent, env=environment, text=True).strip()


def test_a_change_two_imports_away_renews_the_cache(toy, tmp_path):
    assert run(toy, tmp_path) == "21 compiled"
    assert run(toy, tmp_path) == "21 cached"
    (toy / "constants.py").write_text("FACTOR = 3")
    assert run(toy, tmp_path) == "31 compiled"
    assert len(list(toy.glob("__pycache__/outer-*/*"))) == 1


@pytest.mark.skipif(os.name == "nt", reason="the user's cache does not follow HOME")
def test_kernels_run_where_the_package_or_even_the_home_cannot_be_written(toy, tmp_path):
    # A file in a folder's place stops the superuser too, which permissions would not.
    (toy / "__pycache__").touch()
    (tmp_path / "no_home").touch()
    assert run(toy, tmp_path / "no_home") == "21 compiled"
    assert run(toy, tmp_path / "home") == "21 compiled"
    assert list((tmp_path / "home").rglob("outer.answer-*.nbc"))


def test_a_damaged_cache_is_compiled_again_and_repaired(toy, tmp_path):
    def damage(pattern, change):
        (file,) = toy.rglob(pattern)
        file.write_bytes(change(file.read_bytes()))

    assert run(toy, tmp_path) == "21 compiled"
    damage("outer.answer-*.nbi", lambda content: content[: len(content) // 2])
    damage("inner.scaled-*.nbc", lambda content: b"")
    assert run(toy, tmp_path) == "21 compiled"
    # Pickle would not notice this change, which is inside the machine code.
    damage("outer.answer-*.nbc", lambda content: content[:300] + bytes(200) + content[500:])
    assert run(toy, tmp_path) == "21 compiled"
    assert run(toy, tmp_path) == "21 cached"


def test_records_are_typed_and_separate():
    class Tally:
        count: int
        share: float

    one, other = record(Tally), record(Tally)
    one.count, one.share = 2**62 + 1, 0.5
    assert (one.count, one.share, other.count) == (2**62 + 1, 0.5, 0)
