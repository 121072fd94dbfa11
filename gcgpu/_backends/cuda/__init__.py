"""The cuda backend. Nothing here imports CuPy until a device is asked for."""
