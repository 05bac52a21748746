"""Keeps a run short when no kernel is cached yet, and a third of its work is compilation.

The kernels are optimized as they are for users, since the optimizer has had faults of its own.
"""

import gc
import os

import pytest

# The engine, which most tests need, compiles while the other workers run tests that do without it.
# Notebooks and the manual wait until their searches are cached, and short files fill the end.
ORDER = [
    "engine/",
    "formats/",
    "plant/",
    "compiled/",
    "optimizers/",
    "test_notebooks.py",
    "experiments/",
    "test_docs.py",
    "report/",
    "cli/",
    "",
]
MOST_WORKERS = 5


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    """Start one worker more than there are cores, to stand in for one that waits for a kernel."""
    return min(os.cpu_count() + 1, MOST_WORKERS)


def pytest_collection_modifyitems(items):
    def rank(item):
        path = item.nodeid.removeprefix("tests/")
        return next(place for place, start in enumerate(ORDER) if path.startswith(start))

    items.sort(key=rank)


def pytest_configure():
    # By default, Python spends a seventh of a compilation looking for garbage.
    gc.set_threshold(100_000)


@pytest.fixture(scope="session", autouse=True)
def each_kernel_is_compiled_by_one_worker(tmp_path_factory):
    """Make a worker wait for a kernel that another is compiling, and then find it in the cache."""
    if "PYTEST_XDIST_WORKER" not in os.environ or os.name == "nt":
        return
    import fcntl

    from numba.core.compiler_lock import global_compiler_lock
    from numba.core.dispatcher import Dispatcher

    compile_now, shared = Dispatcher.compile, tmp_path_factory.getbasetemp().parent

    def compile_in_turn(kernel, signature):
        # Callees take no lock of their own, so that no worker holds one while it waits for another.
        if global_compiler_lock.is_locked():
            return compile_now(kernel, signature)
        name = f"{kernel.py_func.__module__}.{kernel.py_func.__name__}"
        with global_compiler_lock, open(shared / f"{name}.lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            return compile_now(kernel, signature)

    Dispatcher.compile = compile_in_turn
