"""Status 1 is a verdict, and nothing else may give it."""

import os
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import simfactory as sf
from simfactory.optimizers.common.contract import Proposal
from simfactory.optimizers.general import dispatching


@pytest.fixture(autouse=True)
def files(run, monkeypatch):
    monkeypatch.delenv("SIMFACTORY_TRACEBACK", raising=False)
    Path("shop.csv").write_text("job,operation,machine,time\nA,1,M,5\nB,1,M,3\n")
    Path("early.csv").write_text("job,operation,machine,start\nA,1,M,0\nB,1,M,1\n")


def fail_with(monkeypatch, error, cause=None):
    def solve(*_, **__):
        raise error from cause

    monkeypatch.setattr(sf, "solve", solve)


@pytest.mark.parametrize(
    ("error", "words"),
    [
        (KeyError("mill"), "unexpected KeyError: 'mill'"),
        (EOFError("Ran out of input"), "unexpected EOFError: Ran out of input"),
        (MemoryError(), "out of memory"),
        (OSError(28, "No space left on device"), "No space left on device"),
    ],
)
def test_an_unexpected_error_exits_3_and_offers_its_traceback(run, monkeypatch, error, words):
    fail_with(monkeypatch, error)
    status, out, err = run("solve shop.csv")
    assert (status, out) == (3, "")
    assert words in err and "SIMFACTORY_TRACEBACK=1" in err and "Traceback" not in err
    monkeypatch.setenv("SIMFACTORY_TRACEBACK", "1")
    status, _, err = run("solve shop.csv")
    assert status == 3
    assert "Traceback (most recent call last)" in err


def test_ctrl_c_exits_130_also_from_compiled_code(run, monkeypatch):
    fail_with(monkeypatch, KeyboardInterrupt())
    assert run("solve shop.csv").status == 130
    fail_with(monkeypatch, SystemError("returned with an exception set"), KeyboardInterrupt())
    assert run("solve shop.csv").status == 130


def test_ctrl_c_before_any_schedule_is_no_verdict(run, monkeypatch):
    def interrupted(*_):
        signal.raise_signal(signal.SIGINT)
        return Proposal(plan=None)

    monkeypatch.setattr(dispatching, "solve", interrupted)
    assert run("solve shop.csv --algorithm edd").status == 130
    monkeypatch.setattr(dispatching, "solve", lambda *_: Proposal(plan=None))
    assert run("solve shop.csv --algorithm edd").status == 1


@pytest.mark.parametrize(
    ("line", "status"),
    [
        ("simulate shop.csv", 0),
        ("validate shop.csv early.csv --json", 1),
        ("algorithms", 141),
        ("solve absent.csv", 2),
    ],
)
def test_a_reader_that_has_gone_changes_no_verdict_and_makes_none(line, status):
    reader, writer = os.pipe()
    os.close(reader)
    command = [sys.executable, "-m", "simfactory", *line.split()]
    done = subprocess.run(command, stdout=writer, stderr=writer)
    os.close(writer)
    assert done.returncode == status
