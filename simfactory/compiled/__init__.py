"""What kernels share. This is the only package that uses Numba's private API."""
