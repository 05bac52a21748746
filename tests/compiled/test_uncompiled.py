import ast
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np

import simfactory as sf
from simfactory.model.rules import RULES
from simfactory.optimizers.registry import METHODS


def test_every_method_and_the_engine_run_without_the_compiler():
    # NumPy warns where a number overflows, which machine code does in silence.
    command = [sys.executable, "-W", "error::RuntimeWarning", "-m", "tests.compiled.uncompiled"]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    values = subprocess.check_output(command, cwd=Path(__file__).parents[2], env=environment)
    assert json.loads(values).keys() == METHODS.keys() - {"auto", "cp-sat", *RULES}


def test_no_field_of_a_record_is_hidden_by_an_attribute_of_numpy():
    # A kernel reads the field `size`, but plain Python would read NumPy's own.
    sources = Path(sf.__file__).parent.rglob("*.py")
    nodes = (node for path in sources for node in ast.walk(ast.parse(path.read_text())))
    records = (n for n in nodes if isinstance(n, ast.ClassDef) and not n.bases + n.decorator_list)
    fields = {f.target.id for n in records for f in n.body if isinstance(f, ast.AnnAssign)}
    assert "start" in fields
    assert not fields & set(dir(np.record))
