"""What the product stands on: the compiled kernels, CuPy, threads and time limits."""
