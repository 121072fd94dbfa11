"""The host's side of each part of kernels/cuda. Arrays are dense, and on the current device."""
