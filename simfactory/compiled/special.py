"""SciPy's special functions as kernels can call them, so that both draw the very same numbers.

A kernel takes them as arguments. Built in, their addresses would keep it out of the cache.
"""

from ctypes import CFUNCTYPE, c_double, c_int
from typing import Any

from numba.extending import get_cython_function_address


def special_function(name: str, arguments: int) -> Any:
    """Return a function of so many floats, and of a last argument that is always 0."""
    address = get_cython_function_address("scipy.special.cython_special", name)
    return CFUNCTYPE(c_double, *[c_double] * arguments, c_int)(address)
