"""All numba code. Kernels allocate nothing and release the GIL; their callers own the arrays and the threads."""
