"""Compiling the flowline's kernels to machine code, and calling that without Numba."""
