import json
import os
import subprocess
import sys
from pathlib import Path

from simfactory.model.rules import RULES
from simfactory.optimizers.registry import METHODS


def test_every_method_and_the_engine_run_without_the_compiler():
    # NumPy warns where a number overflows, which machine code does in silence.
    command = [sys.executable, "-W", "error::RuntimeWarning", "-m", "tests.compiled.uncompiled"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    values = subprocess.check_output(command, cwd=Path(__file__).parents[2], env=environment)
    assert json.loads(values).keys() == METHODS.keys() - {"auto", "cp-sat", *RULES}
